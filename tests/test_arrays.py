"""Awkward and bad arrays: each has one right outcome, whichever estimator meets it."""

import copy
from dataclasses import replace

import numpy as np
import pytest

import statod
from statod import EstimationError, InputError
from tests.estimators import distinct, each
from tests.oracle import Oracle, assert_same
from tests.systems import problem_of, random_system

STILL = statod.DifferentialEquation(lambda t, x: 0 * x, lambda t, x: np.zeros((len(x), len(x))))


def system_for(estimator, **changes):
    """Uneven times, matrices that differ by step, a correlated R and a full P0."""
    system = random_system(3, steps=4, noise=estimator.takes_noise, awkward=False)
    return replace(system, **{"t": np.array([0, 1, 4, 4.5])} | changes)


def assert_right(estimator, system, problem=None):
    problem, oracle = problem or problem_of(system), Oracle(system)
    for t in (1.0, 4.5):
        expected = oracle.at(t, until=np.inf if estimator.smooths else t)
        assert_same(estimator.at(problem, t), expected, 1e-7)


def assert_right_or_names_the_cure(estimator, system):
    """Only a form that is taught with an inverse may refuse."""
    try:
        assert_right(estimator, system)
    except (InputError, EstimationError) as error:
        assert "'square-root'" in str(error)
        assert any(w in estimator.name for w in ("sri", "textbook", "carlton", "frazer")), error


@each()
def test_uneven_times_and_correlated_noise(estimator):
    assert_right(estimator, system_for(estimator))


@each()
def test_the_other_components_of_a_measurement_with_a_nan_are_used(estimator):
    system = system_for(estimator)
    system.y[1, 0] = system.y[3, 1] = system.y[2] = np.nan
    assert_right(estimator, system)
    residuals = estimator.solve(problem_of(system)).residuals
    assert len(residuals) == 4 and np.isfinite(residuals.value).all()


@each()
def test_unsorted_observations_and_two_at_one_time(estimator):
    system = system_for(estimator, t=np.array([1, 1, 4, 4.5]))
    arguments, order = system.arguments(), [3, 0, 2, 1]
    shuffled = {k: v if k in ("x0", "P0") else v[order] for k, v in arguments.items()}
    assert_right(estimator, system, statod.linear_problem(**shuffled))


@each(lambda e: e.takes_noise)
@pytest.mark.parametrize("rank", [0, 1])
def test_process_noise_of_low_rank(estimator, rank):
    system = system_for(estimator)
    assert_right(estimator, replace(system, C=rank * system.C[:, :, :1]))


@each()
@pytest.mark.parametrize("rank", [1, 2])
def test_a_prior_of_low_rank(estimator, rank):
    system = system_for(estimator)
    assert_right_or_names_the_cure(
        estimator, replace(system, L0=system.L0[:, :rank], C=0 * system.C)
    )


@each(lambda e: e.takes_noise)
@pytest.mark.parametrize("survival", [1e-6, 1e-30, 0])
def test_a_state_that_decays_to_nothing(estimator, survival):
    system = system_for(estimator, Gamma=np.tile(np.eye(3), (4, 1, 1)), mean=np.zeros((4, 3)))
    system.Phi[2] = np.diag([1, 1, survival])
    assert_right_or_names_the_cure(estimator, replace(system, C=system.Gamma / 2))


@each()
def test_a_measurement_with_no_noise_is_taken_or_refused_with_the_cure(estimator):
    problem = statod.linear_problem([0, 0], np.eye(2), np.eye(2), [[1, 1]], [4], R=0)
    try:
        estimate = estimator.at(problem, 1.0)
    except (InputError, EstimationError) as error:
        assert "'square-root'" in str(error) and "square-root" not in estimator.name
    else:
        assert_same(estimate, ([2, 2], np.array([[0.5, -0.5], [-0.5, 0.5]])))


@each()
def test_two_exact_measurements_that_disagree_are_an_error(estimator):
    problem = statod.linear_problem([0], 1, 1, 1, [4, 5], R=0)
    with pytest.raises((InputError, EstimationError)):
        estimator.at(problem, 2.0)


@each()
@pytest.mark.parametrize("y", [np.empty((0, 1)), [np.nan, np.nan]], ids=["none", "all NaN"])
def test_with_nothing_measured_the_prior_stands(estimator, y):
    problem = statod.linear_problem([3], 4, 1, 1, y, R=1)
    assert_same(estimator.at(problem, 2.0), ([3], np.array([[4.0]])))
    assert estimator.solve(problem).residuals.rms == {}


@each()
@pytest.mark.parametrize("x0", [0, 1])
def test_numbers_that_overflow_are_an_error_and_never_a_nan(estimator, x0):
    problem = statod.linear_problem([x0], 1, 1e100, 1, [np.nan, np.nan, np.nan], R=1)
    with pytest.raises(EstimationError):
        estimator.at(problem, 3.0).P  # noqa: B018


@each()
def test_two_biases_that_cannot_be_told_apart_are_named(estimator):
    H, names = [[1, 1, 0], [0, 0, 1]], ["bias", "delay", "x"]
    problem = statod.linear_problem(
        [0] * 3, None, np.eye(3), H, np.ones((3, 2)), np.eye(2), names=names
    )
    with pytest.raises(InputError, match=r"bias.*delay"):
        estimator.solve(problem)


class Compass(statod.Sensor):
    """As a student would write it, with one measurement in mind."""

    def predict(self, t, x):
        return x, np.eye(2)

    def subtract(self, observed, computed):
        return np.array(
            [(observed[0] - computed[0] + np.pi) % (2 * np.pi) - np.pi, observed[1] - computed[1]]
        )


@each()
@pytest.mark.parametrize("sensor", [Compass(), statod.FunctionSensor(lambda t, x: x, angles=[0])])
def test_an_azimuth_wraps(estimator, sensor):
    sigma, y = np.radians(0.1), [[np.radians(359.9), 50]] * 3
    prior = statod.Estimate.from_sigma(0, [np.radians(0.1), 10], [sigma, 1])
    data = statod.observe(sensor, [1, 2, 3], y, sigma=[sigma, 1])
    problem = statod.Problem(prior, STILL, data)
    assert estimator.at(problem, 3.0).x == pytest.approx([np.radians(-0.05), 40], rel=1e-6)
    assert np.abs(estimator.solve(problem).residuals.select("y0").value).max() < 2 * sigma


@each()
def test_only_the_station_that_is_100_sigma_off_is_rejected(estimator):
    good, bad = (statod.LinearSensor([[1]], name=name) for name in "AB")
    y = np.array([0.3, -0.2, 100, 0.1, 0.4])
    data = statod.observe(bad, range(5), y, sigma=1) + statod.observe(
        good, range(5), 0 * y, sigma=1
    )
    problem = statod.Problem(statod.Estimate(0, [0], 1), STILL, data)
    residuals = estimator.solve(problem, reject_sigma=4).residuals
    out = residuals[residuals.rejected]
    assert (out.t.tolist(), out.stations) == ([2], ("B",))
    assert_same(estimator.at(problem, 4.0, reject_sigma=4), ([0.06], np.array([[0.1]])))


@each()
def test_each_observation_can_have_a_limit_of_its_own(estimator):
    problem = statod.linear_problem([0], 1, 1, 1, [0, 9, 0, 0, -9, 0], R=1)
    limits = [20, 4, 20, 20, np.inf, 20]
    assert_same(estimator.at(problem, 6.0, reject_sigma=limits), ([-1.5], np.array([[1 / 6]])))
    with pytest.raises(InputError, match="one for each of the 6 observations"):
        estimator.solve(problem, reject_sigma=limits[:2])


@each()
def test_editing_that_leaves_too_few_is_an_error_with_the_rms(estimator):
    problem = statod.linear_problem([0], 1e-4, 1, 1, [100, -200, 300, -400], R=1)
    with pytest.raises(EstimationError, match="RMS"):
        estimator.solve(problem, reject_sigma=3)


def coasting(psd=None):
    noise = {} if psd is None else {"psd": psd, "B": [[0], [1]]}
    dynamics = statod.DifferentialEquation(lambda t, x: [x[1], 0], **noise)
    data = statod.observe(statod.LinearSensor([[1, 0]]), [2, -3, -1], [5, -4, 0.5], sigma=1)
    return statod.Problem(statod.Estimate(0, [0, 1], np.diag([4, 1])), dynamics, data)


@each()
def test_times_on_both_sides_of_the_epoch(estimator):
    H, Phi = np.array([[1, 2], [1, -3], [1, -1]]), np.array([[1, 2], [0, 1]])
    P = np.linalg.inv(H.T @ H + np.diag([0.25, 1]))
    x = P @ (H.T @ [5, -4, 0.5] + [0, 1])
    assert_same(estimator.at(coasting(), 2.0), (Phi @ x, Phi @ P @ Phi.T), 1e-6)


@each(lambda e: e.takes_noise)
def test_process_noise_before_the_epoch_says_to_move_it(estimator):
    with pytest.raises(InputError, match="Move the epoch"):
        estimator.solve(coasting(psd=0.1))


@each()
def test_the_callers_arrays_are_never_changed(estimator):
    arguments, times = system_for(estimator).arguments(), np.array([2.0, 0.5])
    kept = copy.deepcopy(arguments)
    problem = statod.linear_problem(**arguments)
    first = estimator.solve(problem, times=times)
    x, P = first.x.copy(), first.P.copy()
    np.testing.assert_equal((arguments, times), (kept, [2.0, 0.5]))

    # Nor does writing on a result reach the problem.
    first.x[:] = first.P[:] = first[0].x[:] = first.residuals.value[:] = 0
    first.t[:] = first.residuals.t[:] = -1
    again = estimator.solve(problem, times=times)
    np.testing.assert_equal((again.x, again.P), (x, P))


@each(distinct)
@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"times": [np.nan]}, "times|epoch"),
        ({"times": ["noon"]}, "times|epoch"),
        ({"times": [[1, 2]]}, "times|epoch"),
        ({"reject_sigma": -1}, "reject_sigma"),
        ({"reject_sigma": "4 sigma"}, "reject_sigma"),
        ({"reject_sigma": True}, "reject_sigma"),
        ({"problem": "case.toml"}, "problem"),
    ],
)
def test_bad_options_are_refused_by_name(estimator, options, name):
    with pytest.raises(InputError, match=name):
        estimator.solve(**{"problem": problem_of(system_for(estimator))} | options)


@each()
def test_an_infinite_reject_sigma_means_no_editing(estimator):
    problem = statod.linear_problem([0], 1, 1, 1, [100], R=1)
    assert estimator.at(problem, 1.0, reject_sigma=np.inf).x == pytest.approx([50])
