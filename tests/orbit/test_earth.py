import pickle
import warnings

import astropy_iers_data
import erfa
import numpy as np
import pytest

from statod.errors import InputError, StatodWarning
from statod.orbit import Earth, Epoch, Spacecraft
from statod.orbit.dates import calendar_day
from statod.orbit.orientation import orientation_parameters, table_days
from tests.orbit_reference import R0, RADIUS, V0, build

TIMES = np.random.default_rng(0).uniform(-2e5, 2e5, 60)


def erfa_rotation(epoch, t, x, y, ut1_minus_utc, dX, dY):
    tt, ut1 = epoch.julian("TT", t), erfa.utcut1(*epoch.julian("UTC", t), ut1_minus_utc)
    X, Y = erfa.xy06(*tt)
    return erfa.c2txy(*tt, *ut1, X + dX, Y + dY, x, y).mT


def test_rotation_at_midnight_uses_the_published_values():
    table = np.loadtxt(astropy_iers_data.IERS_B_FILE, skiprows=19000, max_rows=2000)
    x, y, ut1, dX, dY = table[table[:, 4] == 57460][0, 5:10]
    epoch, rad = Epoch.parse("2016-03-13"), erfa.DAS2R
    expected = erfa_rotation(epoch, 0.0, x * rad, y * rad, ut1, dX * rad, dY * rad)
    assert RADIUS * abs(Earth(epoch=epoch).rotation(0.0) - expected).max() < 2e-4


@pytest.mark.parametrize("date", ["2016-03-13T05:17:00", "2016-12-31T20:00:00"])
def test_the_table_follows_erfa_between_its_hours_and_across_a_leap_second(date):
    earth = Earth(epoch=date)
    x, y, ut1_minus_tai, dX, dY = orientation_parameters(earth.epoch, TIMES)
    leaps = erfa.dat(*erfa.jd2cal(*earth.epoch.julian("UTC", TIMES)))
    expected = erfa_rotation(earth.epoch, TIMES, x, y, ut1_minus_tai + leaps, dX, dY)
    assert RADIUS * abs(earth.rotation(TIMES) - expected).max() < 5e-4
    assert np.ptp(ut1_minus_tai) < 0.02
    tt = earth.epoch.julian("TT", TIMES)
    assert abs(earth.sun(TIMES) + erfa.DAU * erfa.epv00(*tt)[0]["p"]).max() < 1
    assert abs(earth.moon(TIMES) - erfa.DAU * erfa.moon98(*tt)["p"]).max() < 1


def test_the_rapid_series_joins_the_final_one():
    with open(astropy_iers_data.IERS_B_FILE) as file:
        last = int(float(file.readlines()[-1].split()[4]))
    epoch = Epoch.parse(str(calendar_day(last)))
    values = orientation_parameters(epoch, 86400.0 * np.arange(-3, 4))
    bends = abs(np.diff(values, 2)).max(axis=1)
    assert np.all(bends < [1e-8, 1e-8, 1e-3, 1e-8, 1e-8])  # 2 mas and 1 ms


@pytest.mark.parametrize("earth", [Earth(), Earth(epoch="2021-03-04")])
def test_angular_velocity_is_the_rate_of_the_rotation(earth):
    rate = (earth.rotation(TIMES + 0.5) - earth.rotation(TIMES - 0.5)) @ earth.rotation(TIMES).mT
    assert abs(rate[:, [2, 0, 1], [1, 2, 0]] - earth.angular_velocity(TIMES)).max() < 5e-13


@pytest.mark.parametrize("earth", [Earth(), Earth(epoch="2021-03-04")])
@pytest.mark.parametrize("name", ["rotation", "angular_velocity", "sun", "moon"])
def test_one_time_equals_many_even_after_pickling(earth, name):
    many, one = getattr(earth, name)(TIMES), getattr(pickle.loads(pickle.dumps(earth)), name)
    assert np.allclose([one(t) for t in TIMES], many, rtol=0, atol=1e-13 * abs(many).max())
    assert one(7).shape == many.shape[1:] and len(one([])) == 0


def test_an_undated_earth_has_the_sky_of_j2000():
    dated = Earth(epoch=Epoch.parse("2000-01-01T12:00:00", "TT"))
    assert np.array_equal(Earth().sun(TIMES), dated.sun(TIMES))
    assert np.array_equal(Earth().rotation(0), np.eye(3))


def test_a_date_past_the_table_warns_once():
    earth = Earth(epoch=f"{calendar_day(table_days()[1] - 1)}T12:00:00")
    dynamics, x = build(Spacecraft(R0, V0), earth)
    dynamics.advance(0, x, 4e4)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        dynamics.advance(4e4, x, 5e4)
        assert len(caught) == 1
        earth.rotation(1e9), earth.rotation(np.array([1e6, 2e6]))
    (warning,) = caught
    assert warning.category is StatodWarning
    assert "held at" in str(warning.message) and "astropy-iers-data" in str(warning.message)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"mu": 398600.4415}, "kilometers"),
        ({"radius": 6378.137}, "kilometers"),
        ({"epoch": "2020-01-01", "rotation_rate": 7e-5}, "Leave out"),
        ({"epoch": 2020}, "Give a date"),
        ({"gravity": "JGM3.gfc"}, "read_gravity"),
    ],
)
def test_a_bad_earth_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Earth(**options)
