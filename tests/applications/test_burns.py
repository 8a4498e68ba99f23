from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import beta, chi2, kstest

import statod
from statod.applications import delta_v, fit_finite_burn, fit_impulse
from statod.diagnostics import detect_jump
from statod.orbit import to_rsw
from statod.scenarios import maneuvers
from statod.scenarios.maneuvers import BURN_TIME, VELOCITY, candidates, finite_burn, impulse

HOURS = 10.2  # six passes
QUIET = maneuvers.model()
ANNOUNCED = maneuvers.model(impulse([0, 0.1, 0], 0.01))


def squared(error, P):
    return error @ np.linalg.solve(P, error)


def assert_chi_square(squares, dof):
    total = dof * len(squares)
    assert chi2.ppf(0.005, total) < np.sum(squares) < chi2.ppf(0.995, total)


def data_of(burn, rng, hours=HOURS):
    return maneuvers.simulation(maneuvers.model(burn), rng, hours=hours).problem.observations


def search(data):
    return detect_jump(statod.extended_kalman_filter(QUIET.problem(data)), VELOCITY, candidates())


def test_delta_v_errors_agree_with_their_covariance_and_not_with_the_sum_of_the_two_sides():
    def trial(rng):
        truth = maneuvers.simulation(ANNOUNCED, rng, hours=HOURS)
        solution = statod.variable_lag_smoother(truth.problem, [BURN_TIME], np.inf)
        before = truth.at(BURN_TIME, before=True)
        change, found = (truth.at(BURN_TIME) - before)[3:], delta_v(solution, BURN_TIME)
        added = solution.at(BURN_TIME).P + solution.at(BURN_TIME, before=True).P
        return (
            squared(found.x - to_rsw(change, before), found.P),
            squared(solution.change(BURN_TIME).x[3:] - change, added[3:, 3:]),
        )

    right, added = np.transpose(statod.monte_carlo(trial, 100, seed=1))
    assert_chi_square(right, 3)
    assert added.sum() < chi2.ppf(0.005, 300)


@pytest.mark.parametrize("seed", range(3))
def test_delta_v_equals_the_fixed_interval_smoothers(seed):
    problem = maneuvers.simulation(ANNOUNCED, seed, hours=HOURS).problem
    run = statod.extended_kalman_filter(problem)
    interval = statod.rts_smoother(run, "textbook")
    after, before = interval.at(BURN_TIME), interval.at(BURN_TIME, before=True)
    (step,) = (step for step in run.steps if step.jump)
    A = run.at(BURN_TIME, before=True).P @ step.Phi.T @ np.linalg.inv(step.predicted.P)
    P = (after.P + before.P - A @ after.P - after.P @ A.T)[3:, 3:]
    C = to_rsw(np.eye(3), before.x)
    for forward in (
        statod.variable_lag_smoother(problem, [BURN_TIME], np.inf),
        statod.fixed_epoch_smoother(problem, BURN_TIME),
    ):
        found = delta_v(forward, BURN_TIME)
        np.testing.assert_allclose(found.x, (after.x - before.x)[3:] @ C, atol=1e-8)
        np.testing.assert_allclose(found.P, C.T @ P @ C, atol=1e-11)


def test_an_unannounced_burn_of_any_direction_and_time_is_found():
    def trial(rng):
        direction = rng.normal(size=3)
        dv, t = 0.1 * direction / np.linalg.norm(direction), rng.uniform(0.5, 9.5) * 3600
        return search(data_of(impulse(dv, t=t), rng)).found

    found = sum(statod.monte_carlo(trial, 100, seed=1))
    assert beta.ppf(0.05, found, 101 - found) >= 0.95  # the rate, with 95% confidence


def test_false_alarms_keep_to_one_arc_in_a_hundred():
    plan = QUIET.problem(QUIET.plan(np.arange(0, 3600 * HOURS, 40), maneuvers.tern.SIGMA))

    def trial(rng):
        result = search(statod.simulate(plan, rng).problem.observations)
        return result.found, result.values[150], result.statistic > chi2.isf(0.01, 3)

    alarms, one_time, careless = np.transpose(statod.monte_carlo(trial, 600, seed=1))
    assert beta.ppf(0.95, alarms.sum() + 1, 600 - alarms.sum()) <= 0.01
    assert kstest(one_time, chi2(3).cdf).pvalue > 0.01
    assert careless.mean() > 0.05  # a threshold for one time would not do


def test_the_time_of_an_unannounced_burn_agrees_with_its_covariance():
    def trial(rng):
        data = data_of(impulse([0.2, 1, -0.3]), rng, hours=18)
        found = fit_impulse(QUIET, data, search(data).best_time, fit_time=True)
        assert found.sigma[3] < 30
        return squared(found.x - [0.2, 1, -0.3, BURN_TIME], found.P)

    assert_chi_square(statod.monte_carlo(trial, 8, seed=1), 4)


@pytest.mark.parametrize("fit_times", [False, True])
def test_a_finite_burn_agrees_with_its_covariance(fit_times):
    true = np.array([0, 1, 0.2, BURN_TIME - 450, BURN_TIME + 450])
    times = true[3:] + fit_times * np.array([250, -150])

    def trial(rng):
        data = data_of(finite_burn(true[:3], 900), rng, hours=18)
        found = fit_finite_burn(QUIET, data, *times, fit_times=fit_times)
        assert found.sigma[1] < 0.002
        return squared(found.x - true[: len(found.x)], found.P)

    assert_chi_square(statod.monte_carlo(trial, 8, seed=1), 5 if fit_times else 3)


def test_the_burn_of_one_of_two_spacecraft():
    (craft,) = QUIET.spacecraft
    still, moved = replace(craft, name="A"), replace(craft, name="B")
    pair = QUIET.replace(spacecraft=[still, moved])
    burn = impulse([0.1, 0.3, -0.2], 1.0, t=1000)
    world = pair.replace(spacecraft=[still, replace(moved, maneuvers=[burn])])
    plan = world.problem(world.plan(np.arange(0, 4000, 300), {"position": 1.0}))
    problem = statod.simulate(plan, 1, truth=world.prior.x, noise=False).problem
    solution = statod.fixed_epoch_smoother(problem, 1000)
    np.testing.assert_allclose(delta_v(solution, 1000, "B").x, [0.1, 0.3, -0.2], atol=1e-6)
    found = fit_impulse(pair, problem.observations, 1100, fit_time=True, spacecraft="B")
    assert np.all(np.abs(found.x - [0.1, 0.3, -0.2, 1000]) < 0.05 * found.sigma)


def test_bad_input_names_the_cure():
    problem = maneuvers.simulation(ANNOUNCED, hours=7).problem
    data, run = problem.observations, statod.extended_kalman_filter(problem)
    for call, message in [
        (lambda: delta_v(statod.rts_smoother(run), BURN_TIME), "variable_lag_smoother"),
        (lambda: delta_v(statod.fixed_epoch_smoother(problem, BURN_TIME), 5), "epoch"),
        (lambda: fit_impulse(QUIET, data, 1e6), "after t"),
        (lambda: fit_finite_burn(QUIET, data, 900, 600), "later stop"),
    ]:
        with pytest.raises(statod.InputError, match=message):
            call()
    with pytest.raises(statod.EstimationError, match="not settled"):
        fit_impulse(QUIET, data, BURN_TIME, iterations=1)
