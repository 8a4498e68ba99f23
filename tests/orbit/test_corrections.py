"""The troposphere and the station tide, against the test cases of the IERS Conventions software."""

import numpy as np
import pytest

from statod.errors import InputError
from statod.orbit import troposphere
from statod.orbit.station_tides import tidal_displacement
from statod.orbit.troposphere import OpticalTroposphere

MCDONALD = np.radians(30.67166667)


def test_zenith_delay_of_fculzd_hpa():
    dry, wet = troposphere.zenith_delay(79841.88, 1432.2, 532e-9, MCDONALD, 2010.344)
    # The published outputs are 2 parts in a million below what their published inputs give.
    assert dry == pytest.approx(1.932992176591644, rel=3e-6)
    assert wet == pytest.approx(0.002233748255158704, rel=3e-6)


def test_mapping_of_fcul_a():
    found = troposphere.mapping(np.radians(15), 300.15, MCDONALD, 2075)
    assert found == pytest.approx(3.800243667312344, rel=1e-13)


def test_vapor_pressure_at_the_triple_point_and_at_boiling():
    T = np.array([273.16, 373.124])
    saturated = troposphere.vapor_pressure(0.0, T, 1.0)
    assert saturated[0] == pytest.approx(611.657, rel=1e-3)
    assert saturated[1] == pytest.approx(101325, rel=1e-2)


def test_weather_is_interpolated_and_held():
    def delay(air, t):
        return air.delay(t, 0.5, MCDONALD, 2000)

    records = OpticalTroposphere([81000, 80000], [290, 280], 0.4, t=[100, 0])
    steady = [OpticalTroposphere(P, T, 0.4) for P, T in [(8e4, 280), (80500, 285), (81e3, 290)]]
    np.testing.assert_allclose(delay(records, [-50, 50, 500]), [delay(air, 0) for air in steady])


def test_delay_is_bounded_below_the_horizon():
    delay = OpticalTroposphere(1e5, 288, 0.5).delay(0, np.linspace(-1.5, 0, 1000), 0.5, 0)
    assert np.all((delay > 30) & (delay < 40))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"pressure": 1013}, "pascals"),
        ({"temperature": 15}, "kelvins"),
        ({"humidity": 50}, "fraction"),
        ({"wavelength": 532}, "meters"),
        ({"pressure": [1e5, 1e5]}, "2 records"),
    ],
)
def test_weather_in_other_units_is_refused(wrong, message):
    with pytest.raises(InputError, match=message):
        OpticalTroposphere(**{"pressure": 1e5, "temperature": 288, "humidity": 0.5} | wrong)


def test_tide_of_dehanttideinel():
    found = tidal_displacement(
        np.array([4075578.385, 931852.890, 4801570.154]),
        np.array([137859926952.015, 54228127881.4350, 23509422341.6960]),
        np.array([-179996231.920342, -312468450.131567, -169288918.592160]),
        np.array(2454934.5),  # 13 April 2009
    )
    np.testing.assert_allclose(found, [0.07700420357, 0.06304056322, 0.05516568153], atol=1e-4)
