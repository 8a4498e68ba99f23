from functools import partial

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import statod
from statod.filters.forms import UPDATES
from tests.oracle import Oracle, assert_same
from tests.systems import problem_of, random_system, systems

COVARIANCE_FORMS = {
    **{update: partial(statod.kalman_filter, update=update) for update in UPDATES},
    "extended": statod.extended_kalman_filter,
    "extended ud": partial(statod.extended_kalman_filter, update="ud"),
    "unscented": statod.unscented_kalman_filter,
}
INFORMATION_FORMS = {"srif": statod.srif, "extended srif": partial(statod.srif, extended=True)}
FILTERS = COVARIANCE_FORMS | INFORMATION_FORMS


def assert_run_is_right(run, system):
    oracle = Oracle(system)
    for t in run.t:
        assert_same(run.at(t), oracle.at(t, until=t))


@pytest.mark.parametrize("name", FILTERS)
@given(system=systems(noise=st.booleans()))
def test_every_filter_equals_the_oracle(name, system):
    run = FILTERS[name](problem_of(system))
    np.testing.assert_array_equal(run.t, np.union1d(system.t, [0]))
    assert_run_is_right(run, system)
    assert_same(run.at_epoch(), Oracle(system).state(0))


@pytest.mark.parametrize("name", COVARIANCE_FORMS)
@given(system=systems(noise=st.booleans(), singular_prior=True))
def test_a_singular_prior_works(name, system):
    assert_run_is_right(COVARIANCE_FORMS[name](problem_of(system)), system)


@pytest.mark.parametrize("name", INFORMATION_FORMS)
@given(system=systems(noise=st.booleans(), steps=st.integers(6, 9)))
def test_the_srif_needs_no_prior(name, system):
    system, n = system.without_prior(), len(system.x0)
    measured = np.cumsum((~np.isnan(system.y)).sum(axis=1))
    assume(measured[-1] > n)
    run, oracle = INFORMATION_FORMS[name](problem_of(system)), Oracle(system)
    assert run.t[0] == system.t[np.argmax(measured >= n)]
    assert_same(run[-1], oracle.state(len(system.t)), 1e-7)
    assert_same(run.at_epoch(), oracle.state(0), 1e-7)
    assert run.sum_of_squares == pytest.approx(oracle.sum_of_squares(), rel=1e-7)


@given(system=systems())
def test_the_sum_of_squares_includes_the_prior_and_the_noise(system):
    expected = Oracle(system).sum_of_squares()
    assert statod.srif(problem_of(system)).sum_of_squares == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("extended", [True, False])
@given(system=systems())
def test_stepping_equals_the_oracle_after_each_observation(extended, system):
    problem, oracle = problem_of(system), Oracle(system)
    stream = statod.Filter(problem.prior, problem.dynamics, extended=extended)
    for k, observation in enumerate(problem.observations, start=1):
        stream.update(observation)
        assert_same(stream.estimate, oracle.state(k, k))


@pytest.mark.parametrize("name", FILTERS)
def test_each_step_records_what_it_used_and_found(name):
    system = random_system(3, awkward=False)
    run, oracle = FILTERS[name](problem_of(system)), Oracle(system)
    assert len(run.steps) == len(system.t)
    for k, step in enumerate(run.steps):
        (x_bar, P_bar), H, Phi = oracle.state(k + 1, k), system.H[k], system.Phi[k]
        S, G = H @ P_bar @ H.T + system.R[k], system.Gamma[k] @ system.C[k]
        assert_same(step.predicted, (x_bar, P_bar))
        assert_same(step.updated, oracle.state(k + 1, k + 1))
        assert_same(step.predicted_without_noise, (x_bar, Phi @ oracle.state(k, k)[1] @ Phi.T))
        for recorded, expected in [
            (step.Phi, Phi),
            (step.H, H),
            (step.Gamma @ step.Q @ step.Gamma.T, G @ G.T),
            (step.S, S),
            (step.K, P_bar @ H.T @ np.linalg.inv(S)),
            (step.residual, system.y[k] - H @ x_bar),
            (step.correction, step.updated.x - x_bar),
            (run.innovations.sigma[run.innovations.observation == k], np.sqrt(np.diag(S))),
            (run.residuals.value[run.residuals.observation == k], system.y[k] - H @ step.updated.x),
        ]:
            np.testing.assert_allclose(recorded, expected, atol=1e-9)


@pytest.mark.parametrize("name", FILTERS)
def test_extra_times_and_dropped_observations_change_nothing_else(name):
    system = random_system(5, steps=7, awkward=False)
    system.y[[2, 3]] = np.nan
    problem = problem_of(system)
    thinned = problem.replace(observations=problem.observations[[0, 1, 4, 5, 6]])
    extra = [system.t[0] / 2, system.t[4], system.t[-1] + 1]
    run = FILTERS[name](thinned, times=extra)
    assert set(extra) <= set(run.t)
    assert_run_is_right(run, system)


def test_unsorted_times_carry_their_matrices_with_them():
    system = random_system(8, awkward=False)
    order = [3, 0, 5, 1, 4, 2]
    shuffled = {k: v if k in ("x0", "P0") else v[order] for k, v in system.arguments().items()}
    assert_run_is_right(statod.kalman_filter(statod.linear_problem(**shuffled)), system)
