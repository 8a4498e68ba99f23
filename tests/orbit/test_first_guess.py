"""First guesses, against the orbits that made the data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statod.errors import EstimationError, InputError
from statod.model.simulation import simulate
from statod.orbit import (
    ClassicalElements,
    Earth,
    OrbitModel,
    Spacecraft,
    Station,
    first_guess,
    gibbs,
    herrick_gibbs,
)


def model_of(a=7e6, e=0.01, **parts):
    x = ClassicalElements(a, e, 0.9, 0.3, 0.2, 0.1).state()
    return OrbitModel(Spacecraft(x[:3], x[3:]), **parts)


def errors(found, truth):
    return np.linalg.norm((found - truth).reshape(2, 3), axis=1)


@given(st.floats(0, 0.7), st.floats(0, np.pi), st.floats(0, 6), st.floats(0.2, 2.5))
def test_gibbs_is_exact_on_a_conic(e, i, M, arc):
    x = ClassicalElements(3e7, e, i, 1, 2, M + arc * np.array([-1, 0, 0.7])).state()
    np.testing.assert_allclose(gibbs(x[:, :3]), x[1, 3:], atol=1e-6)


def test_herrick_gibbs_is_of_fourth_order():
    def error(arc):
        orbit = ClassicalElements(9e6, 0.2, 1, 1, 2, 1 + arc * np.array([-1, 0, 0.6]))
        x, t = orbit.state(), orbit.mean_anomaly / (2 * np.pi) * orbit.period
        return np.linalg.norm(herrick_gibbs(t, x[:, :3]) - x[1, 3:])

    assert error(0.02) < 1e-3 and error(0.04) / error(0.02) == pytest.approx(16, rel=0.05)


@pytest.mark.parametrize(
    ("a", "e", "step", "count", "noise", "limit"),
    [
        (7e6, 0.01, 1, 6000, 10, 0.3),
        (7e6, 0.01, 60, 3, 0, 0.05),
        (7e6, 0.01, 1500, 3, 0, 10),
        (2.66e7, 0.01, 900, 96, 0.05, 0.1),
        (2.66e7, 0.72, 600, 144, 10, 0.3),
        (4.2e7, 0.0, 3600, 24, 100, 0.1),
    ],
)
def test_from_positions(a, e, step, count, noise, limit):
    # Both methods leave out J2, which sets the error (m/s) where the noise does not.
    model, t = model_of(a, e), step * np.arange(count)
    rng = np.random.default_rng(0)
    r, order = model.propagate(t)[:, :3] + rng.normal(0, noise, (count, 3)), rng.permutation(count)
    epoch = t[count // 2]
    position, velocity = errors(
        first_guess((t[order], r[order]), epoch=epoch), model.propagate([epoch])[0]
    )
    assert velocity < limit and position < limit * model.prior.x[:3].max() / 1000


def test_wild_points_are_passed_over():
    model, t = model_of(), np.arange(0, 6000, 60)
    r = model.propagate(t)[:, :3]
    r[::9] += 3e5
    r[12] = 0
    assert errors(first_guess((t, r)), model.prior.x)[0] < 100


@pytest.mark.parametrize(
    "sigmas",
    [
        [{"range": 1, "azimuth": 1e-5, "elevation": 1e-5}],
        [{"range": 1}, {"right_ascension": 1e-5, "declination": 1e-5}],
        [{"position": 10}],
    ],
)
def test_from_observations_made_with_a_placeholder_orbit(sigmas):
    station = Station.from_geodetic("S", 0.7, 1.2, biases={"range": 5000})
    truth, t = model_of(earth=Earth(), stations=station), np.arange(0, 1500, 20)
    options = {"frame": "earth-fixed"} if "position" in sigmas[0] else {}
    plan = truth.problem([truth.plan(t, sigma, **options) for sigma in sigmas])
    data = simulate(plan, 0, truth=truth.prior.x).problem.observations
    placeholder = truth.with_orbit([0, 0, 3e7, 3000, 0, 0])
    position, velocity = errors(first_guess(placeholder.problem(data).observations), truth.prior.x)
    assert position < 300 and velocity < 0.5


def test_refusals():
    model, t = model_of(stations=Station.from_geodetic("S", 0.7, 1.2)), np.arange(0, 1500, 60)
    r = model.propagate(t)[:, :3]
    with pytest.raises(InputError, match="range with two angles"):
        first_guess(model.plan(t, {"range": 1, "azimuth": 1}))
    with pytest.raises(InputError, match="kilometers"):
        first_guess((t, r / 1000))
    with pytest.raises(EstimationError, match="Check the units and the times"):
        first_guess((t / 60, r))
    with pytest.raises(EstimationError, match="within one revolution"):
        first_guess((t * 200, model.propagate(t * 200)[:, :3]))
    with pytest.raises(EstimationError, match="on a line"):
        gibbs([[7e6, -1e3, 0], [7e6, 0, 0], [7e6, 1e3, 0]])
