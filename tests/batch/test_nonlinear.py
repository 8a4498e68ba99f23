"""Iteration, damping and editing, on models of a user's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import statod
from statod import Estimate, FunctionSensor, Problem, batch_least_squares, observe


class Still(statod.Dynamics):
    noisy = False

    def propagate(self, t0, x0, t1):
        return statod.Transition(x0, np.eye(len(x0)))


def static(G, guess, y, jacobian=None, sigma=0.1, **options):
    data = observe(FunctionSensor(G, jacobian, **options), np.arange(len(y)), y, sigma=sigma)
    return Problem(Estimate(0, guess, None), Still(), data)


def pendulum(t, x):
    return [x[1], -np.sin(x[0])]


@pytest.mark.parametrize("jacobian", [None, lambda t, x: [[0, 1], [-np.cos(x[0]), 0]]])
def test_a_pendulum_on_both_sides_of_its_epoch_equals_scipy(jacobian):
    t, x_bar, sigma = np.array([-2, -1, 0, 0.5, 2]), np.array([0.8, 0.3]), np.array([0.1, 0.2])

    def path(x0, t1):
        return solve_ivp(pendulum, (0, t1), x0, "DOP853", rtol=1e-11, atol=1e-11).y[:, -1]

    def offsets(x0):
        return np.sin([path(x0, t1)[0] for t1 in t])

    y = offsets([1.0, 0.1]) + np.random.default_rng(0).normal(0, 0.02, len(t))
    best = least_squares(
        lambda x: np.append((offsets(x) - y) / 0.02, (x - x_bar) / sigma), x_bar, diff_step=1e-6
    )
    data = observe(FunctionSensor(lambda t, x: np.sin(x[0])), t, y, sigma=0.02)
    dynamics = statod.DifferentialEquation(pendulum, jacobian)
    seen = []
    problem = Problem(Estimate.from_sigma(0, x_bar, sigma), dynamics, data)
    fit = batch_least_squares(problem, progress=seen.append)

    P = np.linalg.inv(best.jac.T @ best.jac)
    assert_allclose(fit.estimate.x, best.x, atol=1e-5)
    assert_allclose(fit.estimate.P, P, rtol=1e-3)
    assert fit.sum_of_squares == pytest.approx(2 * best.cost)
    Phi = statod.numerical_jacobian(lambda x: path(x, -1.3), best.x)
    assert_allclose(fit.at(-1.3).x, path(best.x, -1.3), atol=1e-5)
    assert_allclose(fit.at(-1.3).P, Phi @ P @ Phi.T, rtol=1e-3)

    assert tuple(seen) == fit.iterations
    assert_allclose(seen[0].residuals.value, y - offsets(x_bar), atol=1e-8)
    assert seen[0].rms["y0"] == pytest.approx(np.sqrt(np.mean((y - offsets(x_bar)) ** 2)))
    assert_array_equal(seen[1].state, x_bar + seen[0].correction)


def test_damping_recovers_where_full_steps_run_away():
    problem = static(lambda t, x: np.arctan(x[0]), [3.0], [0.1, -0.1])
    assert not batch_least_squares(problem, iterations=3).converged
    fit = batch_least_squares(problem)
    assert abs(fit.estimate.x[0]) < 1e-6
    assert fit.iterations[0].damping > 0 and fit.iterations[-1].damping == 0


def hits_the_ground(t, x):
    if x[0] <= 0:
        raise statod.EstimationError("The ground was reached.")
    return np.log(x[0])


@pytest.mark.parametrize(
    ("G", "guess", "y"),
    [
        (hits_the_ground, 50, 0),
        (lambda t, x: np.log(x[0]), 50, 0),
        (lambda t, x: np.exp(x[0]), -8, np.e),
    ],
)
def test_a_trial_that_fails_is_only_rejected(G, guess, y):
    problem = static(G, [guess], [y - 0.01, y + 0.01])
    assert batch_least_squares(problem).estimate.x[0] == pytest.approx(1, abs=1e-6)
    with pytest.raises(statod.EstimationError, match=r"diverged.*last RMS"):
        batch_least_squares(problem, iterations=2)


def test_divergence_is_an_error_with_the_last_rms():
    wrong_sign = static(lambda t, x: x[0], [5.0], [0, 0], lambda t, x: [[-1]], kinds=["range"])
    with pytest.raises(statod.EstimationError, match=r"diverged.*range 5,.*partial derivatives"):
        batch_least_squares(wrong_sign)
    slow = static(lambda t, x: np.exp(x[0]), [20.0], [1, 1.1])
    with pytest.raises(statod.EstimationError, match=r"after 3 iterations.*last RMS"):
        batch_least_squares(slow, max_iterations=3)


@pytest.mark.parametrize("scatter", [0.0, 0.1])
@pytest.mark.parametrize("floor", [1e-8, 1e-5, 3e-3])
def test_converges_on_a_noisy_model(floor, scatter):
    def G(t, x):
        return x[0] + x[1] * t + floor * np.sin(1e13 * (x[0] + x[1]) + t * t)

    t = np.arange(20)
    y = 1 + 2 * t + np.random.default_rng(1).normal(0, scatter, 20)
    fit = batch_least_squares(static(G, [0, 0], y, lambda t, x: [[1, t]]))
    assert_allclose(fit.estimate.x, np.polyfit(t, y, 1)[::-1], atol=3 * floor)
    assert len(fit.iterations) < 10


def test_a_false_minimum_after_damping_is_not_silent():
    # The data are those of x = 100, beyond a hill from the valley at x = 0.
    def G(t, x):
        return [np.arctan(x[0]) * (1 - (x[0] / 100) ** 2) if t else np.exp(-((x[0] / 20) ** 4))]

    problem = static(G, [3.0], [0, 0], sigma=1e-3)
    with pytest.warns(statod.StatodWarning, match="false minimum"):
        batch_least_squares(problem)


def test_angles_wrap():
    problem = static(lambda t, x: x[0], [np.radians(0.1)], [np.radians(359.9)], angles=[0])
    fit = batch_least_squares(problem)
    assert np.degrees(fit.iterations[0].residuals.value) == pytest.approx([-0.2])
    assert np.degrees(fit.estimate.x) == pytest.approx([-0.1])


def two_stations(errors, linear=False):
    t = np.arange(6.0)
    y = 1 + 2 * t + np.random.default_rng(3).normal(size=(2, 6)) + errors
    if linear:
        return statod.linear_problem(
            [0, 0], None, [[1, 1], [0, 1]], [[1, 0], [1, 0]], y.T, np.eye(2)
        )
    data = [
        observe(FunctionSensor(lambda t, x: x[0] + x[1] * t, name=name), t, values, sigma=1)
        for name, values in zip("AB", y, strict=True)
    ]
    return Problem(Estimate(0, [0, 0], None), Still(), data)


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize(
    "bad", [[], [(1, 5)], [(0, 0)], [(0, 2), (1, 4)], [(0, 0), (0, 1), (1, 3)]]
)
def test_outliers_take_no_good_points_with_them(bad, linear):
    errors = np.zeros((2, 6))
    for place in bad:
        errors[place] = 100
    fit = batch_least_squares(two_stations(errors, linear), reject_sigma=4)
    assert_array_equal(fit.residuals.rejected, errors.T.ravel() > 0)
    clean = batch_least_squares(two_stations(np.where(errors, np.nan, 0), linear))
    assert_allclose(fit.estimate.x, clean.estimate.x)
    assert_allclose(fit.estimate.P, clean.estimate.P)


def test_the_rejected_are_reported_and_limits_go_by_observation():
    errors = np.zeros((2, 6))
    errors[1, 2] = 100
    problem = two_stations(errors)
    fit = batch_least_squares(problem, reject_sigma=4)
    rejected = fit.residuals[fit.residuals.rejected]
    assert (list(rejected.station), list(rejected.t)) == (["B"], [2])
    assert "1 rejected" in repr(fit)
    lenient = batch_least_squares(problem, reject_sigma=[np.inf, 200] * 6)
    assert not lenient.residuals.rejected.any()


def test_precise_points_far_from_the_guess_get_their_place_back():
    y = 50 + np.array([0.5, -0.3, 0.2, 0.9, -1, 1e-4, -1e-4])
    problem = static(lambda t, x: x[0], [0.0], y, sigma=[1] * 5 + [1e-4] * 2)
    fit = batch_least_squares(problem, reject_sigma=4)
    assert fit.iterations[0].residuals.rejected.sum() == 2
    assert not fit.residuals.rejected.any()
    assert fit.estimate.x == pytest.approx([50], abs=1e-6)


def test_editing_with_correlated_noise():
    R = np.array([[1, 0.9], [0.9, 1]])
    y = np.random.default_rng(2).multivariate_normal([1, 2], R, 12)
    y[4, 1] += 100
    problem = statod.linear_problem([0, 0], None, np.eye(2), np.eye(2), y, R)
    fit = batch_least_squares(problem, reject_sigma=4)
    assert list(np.flatnonzero(fit.residuals.rejected)) == [9]


def test_editing_that_leaves_too_few_is_an_error():
    errors = np.random.default_rng(0).normal(0, 1000, (2, 6))
    with pytest.raises(statod.EstimationError, match=r"too few.*last RMS"):
        batch_least_squares(two_stations(errors), reject_sigma=3)
