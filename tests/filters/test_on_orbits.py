"""The filters on simulated orbits, against the truth, the batch and each other."""

import numpy as np
import pytest
from scipy.stats import chi2

import statod
from statod.orbit import DiscreteNoise, Parameter, WhiteNoise
from statod.scenarios import filtering, tern

ORBITS = 50
FIRST_PASS, FIRST_TWO_PASSES = 600.0, 1800.0


def nees(estimate, x):
    return np.sum(np.linalg.solve(estimate.root, estimate.x - x) ** 2)


def assert_same(a, b, sigmas):
    """Two estimates agree, in state and covariance, to so many of their sigmas."""
    np.testing.assert_allclose((a.x - b.x) / b.sigma, 0, atol=sigmas)
    np.testing.assert_allclose((a.P - b.P) / np.outer(b.sigma, b.sigma), 0, atol=sigmas)


def after_a_batch_fit(problem, until):
    """The rest of the problem, whose prior is the batch's fit of the data up to `until`."""
    data = problem.observations
    first, rest = data[data.t <= until], data[data.t > until]
    fit = statod.batch_least_squares(problem.replace(observations=first))
    return problem.replace(prior=fit.at(first.t[-1]), observations=rest)


# One station's pass leaves a curved valley, which no covariance describes once the prior is
# kilometers wide. So the wider prior is given a second station's pass too.
@pytest.mark.parametrize(("sigma", "until"), [(300, FIRST_PASS), (5000, FIRST_TWO_PASSES)])
def test_extended_and_unscented_are_consistent_where_linearized_is_not(sigma, until):
    world = tern.model(sigma, sigma / 1000)
    filters = statod.kalman_filter, statod.extended_kalman_filter, statod.unscented_kalman_filter
    scores = []
    for seed in range(ORBITS):
        truth = tern.simulation(world, seed=seed, every=40)
        rest = after_a_batch_fit(truth.problem, until)
        ends = [run(rest)[-1] for run in filters]
        scores.append([nees(end, truth.at(end.t)) for end in ends])
    linearized, extended, unscented = np.mean(scores, axis=0)
    low, high = chi2.ppf([0.005, 0.995], 6 * ORBITS) / ORBITS
    assert low < extended < high
    assert low < unscented < high
    assert linearized > 100 * high


def test_warm_start_equals_a_batch_fit_and_then_the_extended_filter():
    problem = filtering.far_start(hours=7).problem
    by_hand = statod.extended_kalman_filter(after_a_batch_fit(problem, FIRST_TWO_PASSES))
    warm = statod.extended_kalman_filter(problem, warm_start=FIRST_TWO_PASSES)
    assert_same(warm[-1], by_hand[-1], 0.01)
    cold = statod.extended_kalman_filter(problem)
    assert np.abs((cold.x[-1] - warm.x[-1]) / warm.sigma[-1]).max() > 10


def test_linearized_filter_equals_the_batch_pass_for_pass():
    problem = tern.simulation().problem
    for passes in (1, 2, 3):
        run = statod.kalman_filter(problem, iterations=passes)
        fit = statod.batch_least_squares(problem, iterations=passes)
        assert_same(run.at_epoch(), fit.estimate, 0.01)


NOISES = {
    "inertial": {"process_noise": WhiteNoise(1e-9)},
    "rsw": {"process_noise": WhiteNoise([1e-10, 1e-9, 0], "rsw")},
    "burst": {
        "process_noise": WhiteNoise(lambda t: 1e-7 * (9000 <= t < 9100), "rsw", breaks=[9000, 9100])
    },
    "dmc": {"acceleration": Parameter([0, 0, 0], 4e-7, half_life=3600, axes="rsw")},
    "density": {"cd": 2.2, "density_scale": Parameter(1, 0.3, half_life=3600)},
}


def without_and_with_extra_times(estimator, spacecraft):
    data = filtering.unmodeled_drag(hours=7)[0].problem.observations
    problem = tern.model(10, 0.01, **spacecraft).problem(data)
    plain, dense = estimator(problem), estimator(problem, times=np.arange(7, data.t[-1], 97))
    assert len(dense) > len(plain) + 200
    return plain, dense


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    "estimator", [statod.kalman_filter, statod.extended_kalman_filter, statod.srif]
)
def test_extra_output_times_leave_the_estimate_unchanged(estimator, noise):
    plain, dense = without_and_with_extra_times(estimator, NOISES[noise])
    for k, t in enumerate(plain.t):
        assert_same(dense.at(t), plain[k], 1e-3)


def test_extra_output_times_barely_move_the_unscented_filter():
    plain, dense = without_and_with_extra_times(statod.unscented_kalman_filter, NOISES["rsw"])
    assert_same(dense[-1], plain[-1], 0.01)


def test_extra_output_times_do_change_the_textbooks_discrete_noise():
    noise = {"process_noise": DiscreteNoise(1e-6)}
    plain, dense = without_and_with_extra_times(statod.kalman_filter, noise)
    assert (plain.sigma[-1] / dense.sigma[-1]).max() > 2


def epoch_in_the_middle(**spacecraft):
    world = tern.model(10, 0.01, **spacecraft)
    plan = world.plan(np.arange(-43200, 7400, 40), tern.SIGMA)
    assert min(np.sum(plan.t < 0), np.sum(plan.t > 0)) > 20
    return world.problem(plan)


@pytest.mark.parametrize(
    "estimator",
    [
        lambda problem: statod.kalman_filter(problem, iterations=5),
        lambda problem: statod.extended_kalman_filter(problem, warm_start=0),
        lambda problem: statod.srif(problem, iterations=5),
    ],
    ids=["linearized", "extended", "srif"],
)
def test_times_on_both_sides_of_the_epoch(estimator):
    problem = statod.simulate(epoch_in_the_middle(), seed=1).problem
    run, fit = estimator(problem), statod.batch_least_squares(problem)
    assert run.t[0] == problem.observations.t[0] < 0
    assert_same(run[-1], fit.at(run.t[-1]), 0.01)
    assert_same(run.at_epoch(), fit.estimate, 0.01)


@pytest.mark.parametrize(
    "estimator",
    [
        statod.kalman_filter,
        statod.extended_kalman_filter,
        statod.unscented_kalman_filter,
        statod.srif,
    ],
)
def test_a_prior_is_not_carried_back_through_process_noise(estimator):
    with pytest.raises(statod.InputError, match="Move the epoch"):
        estimator(epoch_in_the_middle(process_noise=WhiteNoise(1e-12)))


def test_the_scenarios_drag_is_the_acceleration_that_the_truth_feels():
    truth, drag = filtering.unmodeled_drag(hours=1, times=[3000, 3001])
    coasted = tern.model().dynamics.advance(3000, truth.at(3000), 3001)
    felt = np.linalg.norm(truth.at(3001)[3:] - coasted[3:])
    assert drag[truth.t == 3000] == pytest.approx(felt, rel=0.01)
