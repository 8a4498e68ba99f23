import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import statod
from statod import EstimationError, InputError
from tests.filters.test_against_oracle import FILTERS, INFORMATION_FORMS
from tests.oracle import Oracle, assert_same
from tests.systems import pendulum, problem_of, random_system, systems


def assert_smoothed(solution, system, tolerance=1e-8):
    oracle = Oracle(system)
    for t in solution.t:
        assert_same(solution.at(t), oracle.at(t), tolerance)


@pytest.mark.parametrize("form", ["square-root", "textbook"])
@given(system=systems(noise=st.booleans()), name=st.sampled_from(list(FILTERS)))
def test_rts_equals_the_oracle_and_never_exceeds_the_filter(form, system, name):
    run = FILTERS[name](problem_of(system))
    smoothed = statod.rts_smoother(run, form)
    np.testing.assert_array_equal(smoothed.t, run.t)
    assert_smoothed(smoothed, system)
    assert np.linalg.eigvalsh(run.P - smoothed.P).min() > -1e-9


@pytest.mark.parametrize("name", FILTERS)
def test_rts_follows_every_filter(name):
    system = random_system(11, steps=8)
    for form in ("square-root", "textbook"):
        assert_smoothed(statod.rts_smoother(FILTERS[name](problem_of(system)), form), system)


@given(system=systems(noise=st.booleans(), singular_prior=True))
def test_the_square_root_form_takes_singular_covariances(system):
    assert_smoothed(statod.rts_smoother(statod.kalman_filter(problem_of(system))), system)


def test_the_textbook_form_says_that_it_needs_an_inverse():
    problem = statod.linear_problem([0, 0], np.ones((2, 2)), np.eye(2), [[1, 0]], [1, 2], R=1)
    with pytest.raises(InputError, match=r"singular.*square-root"):
        statod.rts_smoother(statod.kalman_filter(problem), "textbook")


@pytest.mark.parametrize("name", INFORMATION_FORMS)
@given(system=systems(steps=st.integers(6, 8)), prior=st.booleans())
def test_sris_gives_the_oracles_states_and_noise(name, system, prior):
    system = system if prior else system.without_prior()
    assume(np.isfinite(system.y).sum() > len(system.x0) and system.C.any())
    run = FILTERS[name](problem_of(system))
    smoothed, oracle = statod.sris(run), Oracle(system)
    assert smoothed.t[0] == 0
    assert_smoothed(smoothed, system, 1e-7)
    assert_smoothed(statod.rts_smoother(run), system, 1e-6)
    np.testing.assert_array_equal(smoothed.noise.t, system.t)
    for k in range(len(system.t)):
        u, P = oracle.noise(k)
        np.testing.assert_allclose(smoothed.noise.u[k], u, atol=1e-7)
        np.testing.assert_allclose(smoothed.noise.P[k], P, atol=1e-7)


@pytest.mark.parametrize("smoother", [statod.rts_smoother, statod.sris])
@pytest.mark.parametrize(
    ("arc", "rows"),
    [
        ({}, [0, 1, 2, 10, 11, 12, 13, 14]),
        ({"back_to": 2}, [2, 10, 11, 12, 13, 14]),
        ({"back_to": 2.5}, [10, 11, 12, 13, 14]),
        ({"max_gap": 5}, [10, 11, 12, 13, 14]),
        ({"max_gap": 8}, [0, 1, 2, 10, 11, 12, 13, 14]),
        ({"stop_at_prediction": True}, [13, 14]),
    ],
)
def test_the_four_arcs(smoother, arc, rows):
    system = random_system(2, steps=7, awkward=False)
    system.t[:] = [1, 2, 10, 11, 12, 13, 14]
    system.y[4] = np.nan
    smoothed = smoother(statod.srif(problem_of(system)), **arc)
    assert smoothed.t.tolist() == rows
    assert_smoothed(smoothed, system)
    assert smoothed.residuals.t.min() == max(rows[0], 1)


def test_the_state_before_a_jump_is_smoothed_too():
    system = random_system(9, awkward=False)
    system.t[3] = system.t[2]
    smoothed = statod.rts_smoother(statod.kalman_filter(problem_of(system)))
    assert_same(smoothed.at(system.t[3], before=True), Oracle(system).state(3))


def test_precise_data_and_a_wide_prior_keep_their_digits():
    system = random_system(4, m=1, noise=False, awkward=False)
    system.L0[:] = 1e5 * np.eye(3)
    system.R[:] = 1e-10
    system.y[:] *= 1e-5
    smoothed, oracle = (
        statod.rts_smoother(statod.kalman_filter(problem_of(system))),
        Oracle(system, 60),
    )
    for k in range(7):
        P = oracle.state(k)[1]
        assert np.abs((smoothed.P[k] - P) / np.sqrt(np.outer(np.diag(P), np.diag(P)))).max() < 1e-10


def test_iterated_smoothing_reaches_one_trajectory_from_any_filter():
    problem = pendulum(psd=1e-3).problem
    runs = [FILTERS[name](problem) for name in ("square-root", "extended")]
    once, settled = ([statod.rts_smoother(r, iterations=k) for r in runs] for k in (1, 15))
    assert np.abs((once[0].x - once[1].x) / once[0].sigma).max() > 0.1
    assert np.abs((settled[0].x - settled[1].x) / settled[0].sigma).max() < 0.01
    with pytest.raises(EstimationError, match=r"not settled after 2.*RMS"):
        statod.rts_smoother(runs[0], iterations=2)


def test_without_noise_iterated_smoothing_is_the_iterated_filter():
    problem = pendulum().problem
    expected = statod.kalman_filter(problem, iterations=10).at_epoch()
    smoothed = statod.rts_smoother(statod.extended_kalman_filter(problem), iterations=10)
    assert_same(smoothed.at(0), (expected.x, expected.P), 2e-3)


def test_each_smoother_says_which_run_it_needs():
    problem = problem_of(random_system(1))
    with pytest.raises(InputError, match="Run a filter first"):
        statod.rts_smoother(problem)
    with pytest.raises(InputError, match=r"sris\(srif"):
        statod.sris(statod.kalman_filter(problem))
