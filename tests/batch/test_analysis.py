"""Observability, planning without data, and consider parameters."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statod
from statod import batch_least_squares, covariance_analysis, observability
from statod.batch.solvers import SOLVERS
from tests.oracle import Oracle, assert_same
from tests.systems import problem_of, random_system, systems

solvers = pytest.mark.parametrize("solver", SOLVERS)


def two_biases(sigma=(np.inf,) * 4, count=300):
    H = np.zeros((count, 1, 4))
    H[:, 0, 0], H[:, 0, 1] = np.linspace(0, 1e9, count), 0.3
    H[:, 0, 2] = 7e-7
    names = ["rate", "bias", "delay", "idle"]
    problem = statod.linear_problem(np.zeros(4), None, np.eye(4), H, np.ones(count), [[1]])
    return problem.replace(prior=statod.Estimate.from_sigma(0, np.zeros(4), sigma, names))


@solvers
def test_states_that_cannot_be_told_apart_are_named(solver):
    message = "no measurement depends on 'idle', and the measurements cannot tell 'bias', 'delay' "
    with pytest.raises(statod.InputError, match=message + r"apart.*at least 2"):
        batch_least_squares(two_biases(), solver)
    with pytest.raises(statod.InputError, match="observable: the measurements cannot tell 'bias'"):
        batch_least_squares(two_biases([np.inf, np.inf, np.inf, 1]), solver)
    fit = batch_least_squares(two_biases([np.inf, np.inf, 1e5, 1]), solver)
    assert fit.estimate.sigma[2] == pytest.approx(1e5)


def test_the_report_is_of_the_scaled_matrix():
    blind = observability(two_biases([1, 1, 1, 1]))
    assert (blind.rank, blind.unobservable) == (2, ("bias", "delay", "idle"))
    assert blind.condition == np.inf and "Rank 2 of 4" in repr(blind)
    assert observability(two_biases([1, 1, 1, 1]), prior=True).observable
    H = np.random.default_rng(0).normal(size=(5, 3))
    units = statod.linear_problem(
        [0] * 3, None, np.eye(3), H * [1e-9, 1, 1e9], [[0] * 5], np.eye(5)
    )
    expected = np.linalg.cond(H / np.linalg.norm(H, axis=0))
    assert observability(units).condition == pytest.approx(expected)


@given(systems(noise=False, singular_prior=st.booleans()))
def test_covariance_analysis_needs_no_data(system):
    plan = covariance_analysis(problem_of(system))
    oracle = Oracle(system)
    for k, t in enumerate(plan.t):
        assert_same(plan[k], (oracle.at(t, until=-1)[0], oracle.at(t)[1]))
    with pytest.raises(statod.InputError, match="no residuals"):
        _ = plan.residuals


def test_a_plan_counts_only_what_can_be_seen():
    class Daytime(statod.LinearSensor):
        def visible(self, t, x):
            return np.abs(t) < 4.5

    still = statod.DifferentialEquation(lambda t, x: [0])
    plan = statod.observe(Daytime([[1]]), np.arange(-6, 9), sigma=6)
    result = covariance_analysis(statod.Problem(statod.Estimate(0, [1], None), still, plan))
    assert result.estimate.sigma == pytest.approx([2])


@solvers
@given(systems(noise=False, n=4), st.integers(1, 3))
def test_consider_covariance_is_that_of_the_actual_error(solver, system, c):
    """The estimate is the oracle's with the parameters held, and is linear in what is assumed."""
    P0, e = system.L0 @ system.L0.T, 4 - c
    gain = P0[:, e:] @ np.linalg.inv(P0[e:, e:])
    held = np.zeros((4, e))
    held[:e] = np.linalg.cholesky((P0 - gain @ P0[e:])[:e, :e])
    oracles = [Oracle(replace(system, L0=held, x0=system.x0 + dx)) for dx in (0, *gain.T)]
    problem = problem_of(system)
    fit = batch_least_squares(problem.replace(consider=problem.names[e:]), solver)
    assert fit.sum_of_squares == pytest.approx(oracles[0].sum_of_squares(), abs=1e-7)
    for t in (0, system.t[-1]):
        x, P_noise = oracles[0].at(t)
        S = np.column_stack([oracle.at(t)[0] - x for oracle in oracles[1:]])
        analysis = fit.consider_at(t)
        assert_allclose(analysis.sensitivity, S, atol=1e-8)
        assert_allclose(analysis.P_noise, P_noise, atol=1e-8)
        assert_allclose(analysis.contributions, S * np.sqrt(np.diag(P0)[e:]), atol=1e-8)
        assert_same(fit.at(t), (x, P_noise + S @ P0[e:, e:] @ S.T))
        assert_allclose(analysis.P, fit.at(t).P, atol=1e-8)


@pytest.mark.parametrize("rank", [4, 3])
def test_consider_covariance_by_monte_carlo(rank):
    system, runs = random_system(8, n=4, steps=3, noise=False, awkward=False), 300
    problem = problem_of(replace(system, L0=system.L0[:, :rank])).replace(consider=["x0", "x2"])
    end, errors = system.t[-1], []
    for seed in range(runs):
        truth = statod.simulate(problem, seed)
        errors.append(batch_least_squares(truth.problem).at(end).x - truth.at(end))
    budget = covariance_analysis(problem).consider_at(end)
    sample, variance = np.transpose(errors) @ errors / runs, np.diag(budget.P)
    standard_error = np.sqrt((np.outer(variance, variance) + budget.P**2) / runs)
    assert np.abs((sample - budget.P) / standard_error).max() < 4
    assert np.abs((sample - budget.P_noise) / standard_error).max() > 8
