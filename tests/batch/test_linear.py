"""Every solver against the dense oracle, and where the normal equations give out."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statod
from statod import batch_least_squares
from statod.batch.solvers import SOLVERS
from tests.oracle import Oracle, assert_same
from tests.systems import problem_of, random_system, systems

solvers = pytest.mark.parametrize("solver", SOLVERS)


def assert_equals_oracle(fit, system, tolerance=1e-8, digits=None):
    oracle = Oracle(system, digits)
    assert_same(fit.estimate, oracle.state(0), tolerance)
    for k, t in enumerate(fit.t):
        assert_same(fit[k], oracle.at(t), tolerance)
        assert_same(fit.at(t), oracle.at(t), tolerance)
    assert fit.sum_of_squares == pytest.approx(oracle.sum_of_squares(), rel=1e-6, abs=1e-7)


@solvers
@given(systems(noise=False, singular_prior=st.booleans()))
def test_equals_the_oracle(solver, system):
    fit = batch_least_squares(problem_of(system), solver, times=[0.77])
    assert_array_equal(fit.t, np.unique([0, 0.77, *system.t]))
    assert_equals_oracle(fit, system)


@solvers
@given(systems(noise=False, awkward=False, steps=st.integers(6, 8)))
def test_needs_no_prior(solver, system):
    system = system.without_prior()
    fit = batch_least_squares(problem_of(system), solver)
    assert_equals_oracle(fit, system)
    assert fit.degrees_of_freedom == system.y.size - len(system.x0)


@solvers
def test_a_partial_prior_is_the_limit_of_a_wide_one(solver):
    system = replace(random_system(5, noise=False), L0=np.diag([0.5, 1e15, 0.0]))
    prior = statod.Estimate.from_sigma(0, system.x0, [0.5, np.inf, 0])
    fit = batch_least_squares(problem_of(system).replace(prior=prior), solver)
    assert fit.estimated == ("x0", "x1")
    assert_equals_oracle(fit, system, digits=60)


@solvers
def test_the_units_of_the_states_do_not_matter(solver):
    system, scale = random_system(2, noise=False), np.array([1e-12, 1, 1e14])
    scaled = replace(
        system,
        x0=scale * system.x0,
        L0=scale[:, None] * system.L0,
        Phi=scale[:, None] * system.Phi / scale,
        H=system.H / scale,
    )
    x, P = Oracle(system).state(0)
    estimate = batch_least_squares(problem_of(scaled), solver).estimate
    assert_allclose(estimate.x / scale, x)
    assert_allclose(estimate.P / np.outer(scale, scale), P)


def test_unsorted_times_and_the_callers_arrays():
    system, order = random_system(3, noise=False, awkward=False), [3, 0, 5, 1, 4, 2]
    arguments = system.arguments()
    arguments |= {name: arguments[name][order] for name in ("Phi", "H", "y", "R", "t")}
    kept = {name: value.copy() for name, value in arguments.items()}
    problem = statod.linear_problem(**arguments)
    assert_equals_oracle(batch_least_squares(problem), system)
    assert_array_equal(problem.prior.x, system.x0)
    for name in kept:
        assert_array_equal(arguments[name], kept[name])


def test_residuals_and_the_state_before_a_jump():
    system = replace(random_system(4, noise=False), t=np.array([0, 1, 1, 2, 3, 3.0]))
    fit, oracle = batch_least_squares(problem_of(system)), Oracle(system)
    assert_same(fit.at(0, before=True), oracle.state(0))
    assert_same(fit.at(1, before=True), oracle.state(2))
    expected = system.y - [system.H[k] @ oracle.state(k + 1)[0] for k in range(6)]
    assert_allclose(fit.residuals.value, expected[~np.isnan(expected)])


def test_process_noise_is_ignored_aloud():
    system = random_system(1, awkward=False)
    with pytest.warns(statod.StatodWarning, match="ignores process noise"):
        fit = batch_least_squares(problem_of(system))
    assert_equals_oracle(fit, replace(system, C=0 * system.C, mean=0 * system.mean))


def test_no_observations_return_the_prior():
    problem = problem_of(random_system(1, noise=False, awkward=False)).replace(observations=[])
    fit = batch_least_squares(problem)
    assert_same(fit[0], (problem.prior.x, problem.prior.P))
    assert len(fit.residuals) == 0


def nearly_parallel(epsilon):
    H = np.array([[1, 1], [epsilon, 0], [0, epsilon]])
    return statod.linear_problem([0, 0], None, np.eye(2), H, [H @ [1, 2]], np.eye(3))


@pytest.mark.parametrize(
    ("squares", "does_not"), [("normal", "householder"), ("cholesky", "givens")]
)
def test_the_normal_equations_fail_first(squares, does_not):
    with pytest.warns(statod.StatodWarning, match="few digits"):
        poor = batch_least_squares(nearly_parallel(5e-8), squares)
    assert abs(poor.estimate.P[0, 0] * 2 * 5e-8**2 - 1) > 1e-3
    with pytest.raises(statod.EstimationError, match="solver='householder'"):
        batch_least_squares(nearly_parallel(1e-9), squares)
    good = batch_least_squares(nearly_parallel(1e-9), does_not)
    assert_allclose(good.estimate.x, [1, 2], rtol=1e-6)
    assert good.estimate.P[0, 0] == pytest.approx(0.5e18)


def test_memory_holds_the_residuals_and_little_more():
    def peak(count, n=12):
        H = np.ones((1, n))
        problem = statod.linear_problem(np.zeros(n), np.eye(n), np.eye(n), H, np.ones(count), [[1]])
        tracemalloc.start()
        batch_least_squares(problem)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(10)
    # One row of H alone would take 12 floats for each measurement.
    assert (peak(42_000) - peak(2_000)) / 40_000 < 4 * 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "housholder"}, "Did you mean 'householder'"),
        ({"iterations": 0}, "iterations is 0"),
        ({"max_iterations": 2.5}, "max_iterations is 2.5"),
        ({"tolerance": 0}, "tolerance"),
        ({"times": [np.nan]}, "times"),
        ({"reject_sigma": -1}, "reject_sigma must be"),
        ({"reject_sigma": [3, 3, 3, 3]}, "reject_sigma must be"),
        ({"reject_sigma": 3, "iterations": 2}, "cannot go with"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(statod.InputError, match=message):
        batch_least_squares(nearly_parallel(1), **options)


def test_problems_that_a_batch_cannot_take():
    with pytest.raises(statod.InputError, match=r"R is singular.*kalman_filter"):
        batch_least_squares(statod.linear_problem([0], [[1]], [[1]], [[1]], [1], [[0]]))
    with pytest.raises(statod.InputError, match="nothing to estimate"):
        batch_least_squares(statod.linear_problem([0], [[0]], [[1]], [[1]], [1], [[1]]))
