import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import c

from statod.errors import InputError
from statod.io import read_sinex, read_tracking
from statod.orbit.time import Epoch
from tests.format_samples import CRD, SINEX


def test_a_pass_across_midnight(read):
    laser = read(CRD)
    assert laser.epoch == Epoch.parse("2020-01-02T23:59:00.5")
    assert laser.t.tolist() == [0, 120, 239.5]
    assert_allclose(laser.values["range"], [0.02 * c, 0.025 * c, 0.03 * c], rtol=1e-15)
    assert_allclose(laser.reception_times(), [0.04, 120, 239.53], rtol=1e-15)
    assert_allclose(laser.wavelength, [532e-9, 1064e-9, 532e-9])
    assert (laser.station[0], laser.occupation[0], laser.satellite[0]) == (
        "1234",
        "12340513",
        "ball",
    )
    assert laser.center_of_mass_applied.all()
    assert not laser.troposphere_applied.any()
    assert laser.skipped == {"ranges that are not two-way": 1}


def test_weather_is_interpolated_and_then_held(read):
    laser, share = read(CRD), np.array([60.5 / 240, 180.5 / 240, 1])
    assert_allclose(laser.pressure, 100_000 + 400 * share)
    assert_allclose(laser.temperature, 280 + 4 * share)
    assert_allclose(laser.humidity, 0.5 + 0.2 * share)
    assert np.isnan(read(CRD.replace("1000.00", "na").replace("1004.00", "-1")).pressure).all()


def test_a_day_with_a_leap_second(read):
    text = CRD.replace("2020 1 2 23", "2016 12 31 23").replace("11 180.0", "11 86400.5")
    assert read(text).t.tolist() == [0, 121, 60]


def test_full_rate_records_and_a_name_with_a_space(read):
    laser = read(CRD.replace("HOME", "MY HOME").replace("\n11", "\n10").replace("0 120.0", "0 1"))
    assert laser.station.tolist() == ["1234", "1234"]
    assert laser.skipped["returns that the station flagged as noise"] == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CRD[: CRD.index("0000 red")], "line 10: the 11 record has only 3 fields"),
        (CRD[: CRD.index("H8")], "line 13: the last pass has no H8"),
        (CRD.replace("1 0 2 0\n", "0 0 2 0\n"), "4 ranges without the station's system delay"),
        (CRD.replace("CRD 2", "CRD 3"), "line 1: this is CRD version 3"),
        (SINEX, "station_file"),
    ],
)
def test_refusals(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_the_solution_that_is_valid_moves_with_its_velocity(saved):
    sinex = read_sinex(saved(SINEX))
    early, late = Epoch.parse("2009-12-31T23:59:59.5"), Epoch.parse("2014-01-01")
    assert sinex.solution("1234", early).at(early).tolist() == [0, 6378137, 0]
    assert_allclose(sinex.solution("1234", late).at(late), [0.92, 6378137, 0.2], atol=1e-8, rtol=0)
    with pytest.raises(InputError, match="valid at 1990"):
        sinex.solution("1234", Epoch.parse("1990-01-01"))
    with pytest.raises(InputError, match="Did you mean '1234'"):
        sinex.solution("1235", late)


def test_eccentricities(saved):
    sinex, r = read_sinex(saved(SINEX)), np.array([0, 6378137.0, 0])
    early, late = Epoch.parse("2014-01-01"), Epoch.parse("2020-01-01")
    assert_allclose(sinex.eccentricity("1234", early).earth_fixed(r), [-0.1, 3, 0.2])
    second = sinex.eccentricity("1234", late, "12340601")
    assert second.earth_fixed(r).tolist() == [-10.5, -2000.1, -3000.2]
    with pytest.raises(InputError, match="several eccentricities"):
        sinex.eccentricity("1234", late)


def test_a_sinex_file_that_is_cut_off(saved):
    with pytest.raises(InputError, match=r"line 20: .* cut off"):
        read_sinex(saved(SINEX[:-50]))


@pytest.mark.parametrize(("name", "count"), [("20160214", 95), ("201802", 300)])
def test_real_normal_points(data, name, count):
    laser = read_tracking(data / f"laser/lageos2_{name}.npt")
    assert (len(laser), laser.skipped) == (count, {})
    # LAGEOS-2 is 5,600 to 5,950 km up, and is tracked well above the horizon.
    assert np.all((laser.values["range"] > 5.5e6) & (laser.values["range"] < 9.5e6))
    assert np.all((laser.pressure > 65e3) & (laser.pressure < 105e3))
    assert_allclose(laser.wavelength, 532e-9, rtol=1e-3)


def test_real_stations(data):
    laser = read_tracking(data / "laser/lageos2_20160214.npt")
    stations = read_sinex(data / "laser/slrf2014.snx")
    offsets = read_sinex(data / "laser/ecc_une.snx")
    heights = {}
    for code, occupation in zip(laser.station, laser.occupation, strict=True):
        r = stations.solution(code, laser.epoch).at(laser.epoch)
        offset = offsets.eccentricity(code, laser.epoch, occupation).earth_fixed(r)
        heights[code] = round(offset @ r / np.linalg.norm(r), 2)
    assert heights == {"7090": 3.18, "7119": 2.63, "7825": 0, "7941": 0}
    # Australia moves about 7 cm a year.
    speed = np.linalg.norm(stations.solution("7090", laser.epoch).velocity)
    assert speed * 365.25 * 86400 == pytest.approx(0.07, abs=0.002)
