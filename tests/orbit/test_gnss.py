"""Clocks, phase biases, and the sensors that read them."""

import numpy as np
import pytest
from scipy.linalg import expm

import statod
from statod.orbit import (
    Clock,
    GnssModel,
    Maneuver,
    OrbitModel,
    Parameter,
    PhaseBias,
    Spacecraft,
    Station,
    WhiteNoise,
)

CLOCK = Clock(10, 1e-3, offset_psd=2e-6, drift_psd=3e-12, offset=7, drift=0.002)


def model(biases=None, **craft):
    first = Spacecraft(
        Parameter([26.56e6, 0, 0], 5), Parameter([0, 2200, 3190], 1e-3), name="A", **craft
    )
    second = Spacecraft([0, 26.56e6, 0], [-3874, 0, 0], name="B")
    stations = [Station.from_geodetic("Home", 0, 0), Station.from_geodetic("Away", 0.3, 0.4)]
    clocks = {"A": CLOCK, "B": CLOCK, "Away": Clock(10, 1e-3, offset=100)}
    orbits = OrbitModel([first, second], stations=stations)
    return GnssModel(orbits, clocks, biases or {"N": PhaseBias(100, 0.5)})


def test_the_clock_matches_van_loans_integral_and_leaves_the_orbit_alone():
    whole = model(process_noise=WhiteNoise(1e-12))
    move = whole.dynamics.propagate(0, whole.prior.x, 900)
    A, density = np.array([[0, 1], [0, 0]]), np.diag([CLOCK.offset_psd, CLOCK.drift_psd])
    E = expm(900 * np.block([[-A, density], [0 * A, A.T]]))
    assert np.allclose(move.Phi[12:14, 12:14], E[2:, 2:].T)
    assert np.allclose(move.Q[12:14, 12:14], E[2:, 2:].T @ E[:2, 2:], 1e-9, 0)
    assert np.allclose(move.x[12:], [8.8, 0.002, 8.8, 0.002, 100, 0, 0.5])
    orbit = whole.orbits.dynamics.propagate(0, whole.orbits.prior.x, 900)
    assert np.array_equal(move.x[:12], orbit.x) and np.array_equal(move.Q[:12, :12], orbit.Q)
    assert not move.Q[:12, 12:].any() and not move.Q[16:].any()


def test_the_signs_of_clocks_and_bias():
    whole = model()
    x = whole.prior.x

    def beyond_range(sensor, station):
        return (
            sensor.predict(0, x).y - whole.orbits.sensor("range", station, "A").predict(0, x).y
        )[0]

    assert beyond_range(whole.pseudorange("Home", "A"), "Home") == pytest.approx(-7)
    assert beyond_range(whole.pseudorange("Away", "A"), "Away") == pytest.approx(93)
    assert beyond_range(whole.phase("Away", "A", "N"), "Away") == pytest.approx(93.5)


@pytest.mark.parametrize("light_time", [False, "one-way"])
def test_partials_match_finite_differences(light_time):
    whole = model()
    sensor, x = whole.phase("Away", "B", "N", light_time=light_time), whole.prior.x
    differences = [
        (sensor.predict(50, x + step).y - sensor.predict(50, x - step).y)[0] / 20
        for step in 10 * np.eye(len(x))
    ]
    y, H = sensor.predict(50, x)
    assert np.allclose(H[0], differences, 0, 1e-8)
    many = sensor.predict_many(np.array([50.0]), x[None])
    assert np.allclose(many.y[0], y, 0, 1e-7) and np.allclose(many.H[0], H)


def test_a_link_holds_its_own_states_and_predicts_the_same():
    whole = model()
    small = whole.link("Away", "B", "N")
    assert small.names[6:] == ("B.clock", "B.drift", "Away.clock", "Away.drift", "N")
    assert whole.link("Home", "A").names[6:] == ("A.clock", "A.drift")
    data = statod.observe(whole.phase("Away", "B", "N"), [0], sigma=1)
    found = small.problem(data).observations.predict(small.prior.x[None]).y
    assert np.allclose(found, data.predict(whole.prior.x[None]).y, 0, 1e-7)


def test_a_restart_forgets_the_bias_and_a_maneuver_passes_the_clocks_by():
    whole = model({"N": PhaseBias(100, 0.5, [60])}, maneuvers=[Maneuver(30, [0, 1, 0])])
    sensor = whole.phase("Home", "A", "N")
    truth = statod.simulate(whole.problem(statod.observe(sensor, [0, 90], sigma=0.01)), seed=1)
    run = statod.extended_kalman_filter(truth.problem)
    assert run.at(60, before=True).sigma[-1] < 20
    assert np.allclose(run.at(60).P[-1], 1e4 * np.eye(len(whole.names))[-1])
    assert run.at(60).x[-1] == pytest.approx(0.5) and truth.at(60)[-1] != truth.at(0)[-1]
    kick = truth.at(30) - truth.at(30, before=True)
    assert np.linalg.norm(kick[3:6]) == pytest.approx(1) and not kick[6:].any()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Clock(-1, 0), "offset_sigma"),
        (lambda: PhaseBias(-1), "sigma"),
        (lambda: GnssModel(model().orbits, {"Awy": CLOCK}), "Away"),
        (lambda: GnssModel(model().orbits, {"A": 3.0}), "Clock"),
        (lambda: GnssModel(model(), {}), "OrbitModel"),
        (lambda: model({"A.clock": PhaseBias(1)}), "different names"),
        (lambda: model().phase("Home", "A", "M"), "bias"),
        (lambda: model().link("Home", "C"), "satellite"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(statod.InputError, match=message):
        make()
