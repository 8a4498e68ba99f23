"""Outputs inside a step, against Kepler's equation and against a step that ends at each."""

import numpy as np
import pytest

from statod.errors import EstimationError, InputError
from statod.orbit import Earth, ExponentialAtmosphere, Parameter, PythonForce, Spacecraft
from tests.orbit.test_propagator import BODY, everything
from tests.orbit_reference import MU, R0, V0, build, kepler, random_field


def eccentric(e, earth=None, **options):
    speed = np.sqrt(MU * (1 + e) / 6.6e6)
    return build(Spacecraft([6.6e6, 0, 0], [0, 0.6 * speed, 0.8 * speed]), earth, **options)


def pair():
    first = Spacecraft(R0, V0, cd=Parameter(2.0, 1), cr=1.5, name="A", **BODY)
    second = Spacecraft([0, 6.9e6, 0], [7700, 0, 500], cd=Parameter(2.4, 1), name="B", **BODY)
    return build([first, second], air=ExponentialAtmosphere(density=Parameter(4e-13, 1e-13)))


def switched():
    def force(t, r, v, mu):
        return -1e-22 * mu * v * (500 < t < 777)

    forces = [PythonForce(force, reads=["mu"], breaks=[500, 777])]
    return build(Spacecraft(R0, V0), Earth(Parameter(MU, 1)), forces=forces)


MODELS = {
    "eccentric": lambda: eccentric(0.73),
    "rough field": lambda: build(Spacecraft(R0, V0), Earth(gravity=random_field(24))),
    "every force": everything,
    "two spacecraft": pair,
    "a force that switches": switched,
}


@pytest.mark.parametrize("e", [0.01, 0.73])
def test_every_output_is_keplers(e):
    dynamics, x = eccentric(e, Earth(j2=0))
    times = np.arange(1, 700) * 13.0
    error = abs(dynamics.propagate_through(0, x, times).x - [kepler(x, t) for t in times])
    assert error[:, :3].max() < 1e-6 and error[:, 3:].max() < 2e-9


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", MODELS)
def test_each_move_is_that_of_a_step_of_its_own(name, sign):
    dynamics, x = MODELS[name]()
    t = sign * np.append(0, np.sort(np.random.default_rng(0).uniform(0, 3000, 200)))
    moves = dynamics.propagate_through(0, x, t[1:], noise=False)
    alone = list(map(dynamics.propagate, t[:-1], [x, *moves.x[:-1]], t[1:]))
    expected_x, expected_Phi = (np.array([move[k] for move in alone]) for k in (0, 1))
    error = abs(moves.x - expected_x)
    assert error[:, :3].max() < 1e-7 and error[:, 3:6].max() < 2e-9
    assert np.allclose(moves.x[:, 6:], expected_x[:, 6:], rtol=1e-10, atol=0)
    # Each entry against its largest over the run. Solar pressure's column has kinks.
    error, largest = abs(moves.Phi - expected_Phi).max(axis=0), abs(expected_Phi).max(axis=0)
    assert np.all(error <= 2e-5 * largest)
    seconds = np.repeat([1, 1000], 3)
    assert (error[:6, :6] * seconds[:, None] / seconds).max() < 1e-9


def test_close_times_share_a_step():
    calls = []

    def force(t, r, v):
        calls.append(t)
        return np.zeros(3)

    dynamics, x = eccentric(0.73, forces=[PythonForce(force, lambda *_: np.zeros((3, 6)))])
    dynamics.propagate_through(0, x, np.arange(1, 1441) * 60.0)
    assert len(set(calls)) < 8 * 1440 / 4


def test_a_repeated_time_is_a_move_of_no_length():
    dynamics, x = everything()
    times = np.array([0, 0, *range(1, 8), 7, 7, 8, 9, 9], float)
    moves = dynamics.propagate_through(0, x, times, noise=False)
    before = [x, *moves.x[:-1]]
    for k in np.flatnonzero(np.diff(times, prepend=0) == 0):
        assert np.array_equal(moves.x[k], before[k])
        assert np.array_equal(moves.Phi[k], np.eye(len(x)))


def test_a_fall_to_the_ground_between_outputs_is_found():
    dynamics, x = build(Spacecraft([7e6, 0, 0], [0, 5000, 0]))
    messages = []
    for times in ([2000.0], np.arange(2001.0)):
        with pytest.raises(EstimationError, match="reaches the ground") as caught:
            dynamics.propagate_through(0, x, times)
        messages.append(float(str(caught.value).split("t = ")[1].split()[0]))
    assert abs(messages[0] - messages[1]) < 0.01


@pytest.mark.parametrize("times", [[1, 3, 2], [-1, 1], [[1, 2]], 5, [np.nan]])
def test_times_that_do_not_lead_away_are_refused(times):
    dynamics, x = eccentric(0.01)
    with pytest.raises(InputError, match="leads away"):
        dynamics.propagate_through(0, x, times)
