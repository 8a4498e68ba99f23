"""Sensors against finite differences, ERFA's angles and a light-time solution by brute force."""

import pickle

import erfa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

from statod.errors import InputError
from statod.orbit import (
    ClassicalElements,
    Earth,
    OpticalTroposphere,
    OrbitModel,
    Parameter,
    Relativity,
    SolidTides,
    Spacecraft,
    Station,
    from_geodetic,
    ground_track,
    to_geodetic,
)
from statod.orbit.sight import STATION_KINDS
from statod.orbit.station_tides import tidal_displacement

C = 299792458.0
LATITUDE, LONGITUDE = 0.6, -0.4
UNIFORM, DATED = Earth(), Earth(epoch="2016-02-13T16:00:00")
AIR = OpticalTroposphere(98000, 290, 0.6)
T = 500.0


def tracked(earth=UNIFORM, distance=1.5e6, forces=(), **station):
    """A model whose state, taken at the time T, is at 25 degrees of elevation."""
    site = Station.from_geodetic("S", LATITUDE, LONGITUDE, 300, **station)
    hour_angle, declination = erfa.ae2hd(2.0, np.radians(25), LATITUDE)
    fixed = site.position.value + distance * erfa.s2c(LONGITUDE - hour_angle, declination)
    r = earth.rotation(T) @ fixed
    v = np.cross([0.3, -0.5, 0.8], r)
    v *= np.sqrt(earth.mu / np.linalg.norm(r)) / np.linalg.norm(v)
    return OrbitModel(Spacecraft(r, v + 1e-5 * r), earth, forces=forces, stations=site)


def measure(model, kinds, **options):
    return model.sensor(kinds, **options).predict(T, model.prior.x).y


def assert_partials(sensor, x, steps):
    H = sensor.predict(T, x).H
    changes = [
        sensor.subtract(sensor.predict(T, x + dx).y, sensor.predict(T, x - dx).y) / 2
        for dx in np.diag(steps)
    ]
    # Position, velocity and the rest are judged apart, each against its own largest partial.
    for columns in np.split(np.arange(len(x)), [3, 6, 9]):
        if len(columns):
            found, expected = (H * steps)[:, columns], np.transpose(changes)[:, columns]
            limit = 2e-7 * np.abs(expected).max(axis=1) + 1e-14 * np.abs(sensor.predict(T, x).y)
            assert np.all(np.abs(found - expected) <= limit[:, None])


@pytest.mark.parametrize("earth", [UNIFORM, DATED], ids=["uniform", "dated"])
@pytest.mark.parametrize("light_time", [False, "one-way", "two-way"])
def test_partials_of_every_kind_by_every_state(earth, light_time):
    biases = {kind: Parameter(1e-3, 1) for kind in STATION_KINDS}
    model = tracked(earth, forces=[SolidTides(), Relativity()], sigma=10, biases=biases)
    sensor = model.sensor(STATION_KINDS[::-1], light_time=light_time, troposphere=AIR)
    assert_partials(sensor, model.prior.x, np.array([100] * 3 + [10] * 3 + [100] * 3 + [0.1] * 6))


def test_partials_with_one_coordinate_of_the_station_in_the_state():
    model = tracked().with_parameters({"S.y": Parameter(-2.05e6, 10)})
    assert model.names[6:] == ("S.y",)
    assert_partials(model.sensor(STATION_KINDS), model.prior.x, np.full(7, 10.0))


@pytest.mark.parametrize("frame", ["inertial", "earth-fixed"])
def test_partials_of_a_fix(frame):
    model = tracked(DATED).replace(parameters={"offset": Parameter(3, 1)})
    sensor = model.sensor(["vz", "position", "vx"], frame=frame, biases={"y": "offset"})
    assert_partials(sensor, model.prior.x, np.full(7, 10.0))


def test_an_earth_fixed_velocity_is_the_rate_of_the_earth_fixed_position():
    model = tracked(DATED)
    t = T + np.array([-0.1, 0, 0.1])
    x = model.propagate(t - T)
    y = model.sensor(["position", "velocity"], frame="earth-fixed").predict_many(t, x).y
    np.testing.assert_allclose(y[1, 3:], (y[2, :3] - y[0, :3]) / 0.2, atol=1e-4)
    np.testing.assert_allclose(from_geodetic(*ground_track(DATED, t, x)), y[:, :3], atol=1e-4)
    assert np.array_equal(measure(model, ["vy", "x"]), model.prior.x[[4, 0]])


@pytest.mark.parametrize("earth", [UNIFORM, DATED], ids=["uniform", "dated"])
def test_range_and_angles_equal_those_that_placed_the_spacecraft(earth):
    model = tracked(earth)
    found = measure(model, ["range", "azimuth", "elevation"])
    np.testing.assert_allclose(found, [1.5e6, 2.0, np.radians(25)], rtol=1e-10)
    rho = model.prior.x[:3] - earth.rotation(T) @ model.stations[0].position.value
    around, above = erfa.c2s(rho)
    found = measure(model, ["right_ascension", "declination"])
    np.testing.assert_allclose(found, [erfa.anp(around), above], rtol=1e-12)


@pytest.mark.parametrize("distance", [1.5e6, 7e6, 3.8e7])
@pytest.mark.parametrize("light_time", [False, "one-way", "two-way"])
def test_light_time_equals_a_solution_by_brute_force(distance, light_time):
    model = tracked(DATED, distance)
    pole = DATED.rotation(T)[:, 2]

    def potential(r):
        size = np.sqrt(r @ r)
        P2 = 1.5 * (r @ pole / size) ** 2 - 0.5
        return DATED.mu / size * (1 - DATED.j2 * (DATED.radius / size) ** 2 * P2)

    def rate(t, x):
        return np.r_[x[3:], [potential(x[:3] + 1e-9j * axis).imag / 1e-9 for axis in np.eye(3)]]

    def craft(t):
        path = solve_ivp(rate, (T, t), model.prior.x, "DOP853", first_step=abs(t - T) or None)
        return path.y[:3, -1]

    def station(t):
        return DATED.rotation(t) @ model.stations[0].position.value

    def solve(t):
        if not light_time:
            return np.linalg.norm(craft(t) - station(t)), craft(t) - station(t)

        def flight(gap):
            return brentq(lambda tau: C * tau - np.linalg.norm(gap(tau)), 1e-4, 1, xtol=1e-16)

        down = flight(lambda tau: craft(t - tau) - station(t))
        bounce = craft(t - down)
        up = flight(lambda tau: bounce - station(t - down - tau))
        return C * (down if light_time == "one-way" else (down + up) / 2), bounce - station(t)

    ranges = [solve(T + dt)[0] for dt in (-2, -1, 1, 2)]
    expected, rho = solve(T)
    y = measure(model, ["range", "range_rate", "right_ascension"], light_time=light_time)
    assert y[0] == pytest.approx(expected, abs=1e-6, rel=0)
    assert y[1] == pytest.approx(np.dot([1, -8, 8, -1], ranges) / 12, abs=3e-6, rel=0)
    assert y[2] == pytest.approx(erfa.anp(erfa.c2s(rho)[0]), abs=1e-12, rel=0)


def test_each_correction_of_a_laser_range():
    model = tracked(DATED, 7e6)
    x, marker = model.prior.x, model.stations[0].position.value
    rotation = DATED.rotation(T)
    s = rotation @ marker
    u = (x[:3] - s) / 7e6

    def change(model=model, **options):
        return measure(model, "range", **options)[0] - 7e6

    def near(value):
        return pytest.approx(value, abs=1e-6)

    assert change(center_of_mass=0.251) == near(-0.251)
    assert change(troposphere=AIR) == near(AIR.delay(T, np.radians(25), LATITUDE, 300))
    slowing = quad(lambda d: 2 * DATED.mu / C**2 / np.linalg.norm(s + d * u), 0, 7e6)[0]
    assert change(relativity=True) == near(slowing)
    level, up = np.cos(np.radians(25)), np.sin(np.radians(25))
    toward = level * np.sin(2.0), level * np.cos(2.0), up
    assert change(eccentricity=[0.1, 0.2, 0.3]) == near(-np.dot([0.1, 0.2, 0.3], toward))
    drifting = tracked(DATED, 7e6, velocity=[1e-9, -2e-9, 0], reference_time=T - 2e8)
    assert change(drifting) == near(-u @ rotation @ [0.2, -0.4, 0])
    sun, moon = DATED.sun(T) @ rotation, DATED.moon(T) @ rotation
    tide = tidal_displacement(marker, sun, moon, np.array(2457431.5 + (57600 + T) / 86400))
    assert change(model.replace(forces=[SolidTides()])) == near(-u @ rotation @ tide)
    assert change(model.replace(forces=[SolidTides()]), tides=False) == near(0)
    assert change(tracked(DATED, 7e6, biases={"range": 2.5})) == near(2.5)
    curved = change(model.replace(forces=[Relativity()]), light_time="two-way")
    assert curved - change(light_time="two-way") == near(slowing)


@pytest.mark.parametrize("sigma", [None, 10])
@pytest.mark.parametrize("light_time", [False, "two-way"])
def test_many_equal_one_at_a_time_after_pickling(sigma, light_time):
    options = {"sigma": sigma, "velocity": [1e-9, 0, 0], "biases": {"range": Parameter(1, 1)}}
    model = tracked(DATED, forces=[SolidTides(), Relativity()], **options)
    sensor = model.sensor(STATION_KINDS, light_time=light_time, troposphere=AIR)
    t = np.linspace(0, 300, 4100)
    x = model.propagate(t)
    x[:, 6:] += np.random.default_rng(0).normal(size=x[:, 6:].shape)
    y, H = pickle.loads(pickle.dumps(sensor)).predict_many(t + T, x)
    for k in 0, 2000, 4099:
        np.testing.assert_allclose(sensor.predict(t[k] + T, x[k]).y, y[k], rtol=1e-12)
        np.testing.assert_allclose(sensor.predict(t[k] + T, x[k]).H, H[k], rtol=1e-7, atol=1e-18)


def test_azimuth_and_right_ascension_wrap_and_range_does_not():
    sensor = tracked().sensor(["azimuth", "range", "right_ascension"])
    observed, computed = np.radians([359.9, 359.9, 0.1]), np.radians([0.1, 0.1, 359.9])
    np.testing.assert_allclose(np.degrees(sensor.subtract(observed, computed)), [-0.2, 359.8, 0.2])
    stacked = sensor.subtract(np.array([observed, [np.nan, 1, 1]]), np.array([computed] * 2))
    assert np.isnan(stacked).tolist() == [[False] * 3, [True, False, False]]
    assert np.degrees(stacked[0, 0]) == pytest.approx(-0.2)


def test_straight_overhead_is_finite():
    craft = Spacecraft([7e6, 0, 0], [0, 7546, 0])
    model = OrbitModel(craft, stations=Station.from_geodetic("S", 0, 0))
    y, H = model.sensor(STATION_KINDS).predict(0.0, model.prior.x)
    assert y[3] == pytest.approx(np.pi / 2) and np.isfinite(H).all()


@pytest.mark.parametrize(("mask", "seen"), [(24.9, True), (25.1, False)])
def test_visible_applies_the_mask(mask, seen):
    model = tracked(mask=np.radians(mask))
    assert model.sensor("range").visible(np.array([T]), model.prior.x[None]).tolist() == [seen]


def test_a_sensor_reads_its_own_spacecraft():
    model = tracked()
    x, other = model.prior.x, ClassicalElements(8e6).state()
    both = model.replace(
        spacecraft=[Spacecraft(other[:3], other[3:], name="A"), Spacecraft(x[:3], x[3:], name="B")]
    )
    for kinds in STATION_KINDS, "position":
        y, H = both.sensor(kinds, spacecraft="B").predict(T, both.prior.x)
        alone = model.sensor(kinds).predict(T, x)
        assert np.array_equal(y, alone.y) and np.array_equal(H, np.c_[0 * alone.H, alone.H])


@given(st.floats(-np.pi / 2, np.pi / 2), st.floats(-3.14, 3.14), st.floats(-500, 2e6))
def test_geodetic_coordinates(latitude, longitude, height):
    e2 = 6.69437999014e-3
    N = 6378137 / np.sqrt(1 - e2 * np.sin(latitude) ** 2)
    expected = erfa.s2c(longitude, latitude) * [N + height, N + height, N * (1 - e2) + height]
    np.testing.assert_allclose(from_geodetic(latitude, longitude, height), expected, atol=1e-6)
    np.testing.assert_allclose(from_geodetic(*to_geodetic(expected)), expected, atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.sensor("rnage"), "Did you mean 'range'"),
        (lambda m: m.sensor("range", station="s"), "Did you mean 'S'"),
        (lambda m: m.sensor(["range", "x"]), "two sensors"),
        (lambda m: m.sensor(["range", "range"]), "only once"),
        (lambda m: m.sensor("range", light_time=True), "'one-way' or 'two-way'"),
        (lambda m: m.sensor("azimuth", troposphere=AIR), "correct a range"),
        (lambda m: m.sensor("position", station="S"), "takes no station"),
        (lambda m: m.sensor("range", biases={"range": "nothing"}), "'nothing' is unknown"),
        (lambda m: Station.from_geodetic("S", 40, -105), "degrees"),
        (lambda m: Station.from_geodetic("S", 0, 0, mask=5), "degrees"),
        (lambda m: Station.from_geodetic("S", 0, 0, velocity=[0.02, 0, 0]), "per year"),
        (lambda m: Station.from_geodetic("S", 0, 0, biases={"rang": 1}), "Did you mean 'range'"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call(tracked())
