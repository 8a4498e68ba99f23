import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import statod
from statod import EstimationError, InputError, StatodWarning
from statod.smoothers.anchors import FORMS
from tests.oracle import Oracle, assert_same
from tests.systems import pendulum, problem_of, random_system, systems

every_form = pytest.mark.parametrize("form", FORMS)
seeds = st.integers(0, 2**32 - 1)


def some_epochs(system, rng):
    """Times of measurements, and times between, before and after them."""
    between = rng.uniform(0, system.t[-1] + 1, 4)
    return np.unique(np.concatenate([[0.0], rng.choice(system.t, 4), between]))


def point_before(system, t):
    """The oracle's point ahead of the first step of no length at t; None if there is none."""
    jumps = np.flatnonzero((system.t == t) & (np.diff(system.t, prepend=0) == 0))
    return int(jumps[0]) if len(jumps) else None


def assert_rows(solution, system, tolerance=1e-7):
    oracle = Oracle(system)
    for t, window in zip(solution.t, solution.window, strict=True):
        until = t + window + 1e-9
        assert_same(solution.at(t), oracle.at(t, until), tolerance)
        assert_same(solution.filtered.at(t), oracle.at(t, t))
        if (k := point_before(system, t)) is not None:
            expected = oracle.state(k, system.point_at(until))
            assert_same(solution.at(t, before=True), expected, tolerance)
    assert np.linalg.eigvalsh(solution.filtered.P - solution.P).min() > -1e-8


@every_form
@given(system=systems(noise=st.booleans()), seed=seeds, before=st.booleans())
def test_a_fixed_epoch_equals_the_oracle_as_the_data_arrive(form, system, seed, before):
    rng = np.random.default_rng(seed)
    epoch = rng.choice(some_epochs(system, rng))
    solution = statod.fixed_epoch_smoother(problem_of(system), epoch, form, before=before)
    assert solution.t.tolist() == [epoch, *np.unique(system.t[system.t > epoch])]
    oracle, after, ahead = Oracle(system), system.point_at(epoch), point_before(system, epoch)
    ahead = after if ahead is None else ahead
    for t in solution.t:
        given = system.point_at(t)
        assert_same(solution.at(t), oracle.state(ahead if before else after, given), 1e-7)
        assert_same(solution.at(t, before=True), oracle.state(ahead, given), 1e-7)
    assert np.linalg.eigvalsh(-np.diff(solution.P, axis=0)).min(initial=0) > -1e-8
    assert solution.final.t == epoch


@every_form
@given(system=systems(noise=st.booleans()), seed=seeds, each=st.booleans())
def test_a_variable_lag_equals_the_oracle(form, system, seed, each):
    rng = np.random.default_rng(seed)
    epochs = rng.permutation(some_epochs(system, rng))
    window = rng.uniform(0, 6, len(epochs) if each else ())
    solution = statod.variable_lag_smoother(problem_of(system), epochs, window, form)
    asked = np.broadcast_to(window, epochs.shape)[np.argsort(epochs)]
    np.testing.assert_array_equal(solution.t, np.sort(epochs))
    np.testing.assert_array_equal(solution.partial, solution.t + asked > system.t[-1])
    np.testing.assert_allclose(solution.window, np.clip(system.t[-1] - solution.t, 0, asked))
    assert_rows(solution, system)


@pytest.mark.parametrize("lag", [0.5, 3, 11, 40])
def test_the_queue_is_right_through_many_turnovers(lag):
    system = random_system(5, steps=60)
    assert_rows(statod.fixed_lag_smoother(problem_of(system), lag), system)


@pytest.mark.parametrize("form", ["square-root", "frazer", "frazer-innovation"])
@given(system=systems(noise=st.booleans(), singular_prior=True))
def test_singular_covariances_are_accepted(form, system):
    problem = problem_of(system)
    assert_rows(statod.fixed_lag_smoother(problem, 3, form), system)
    assert_same(statod.fixed_epoch_smoother(problem, 0, form).final, Oracle(system).at(0), 1e-7)


def test_a_form_that_needs_an_inverse_names_the_one_that_does_not():
    singular = statod.linear_problem([0, 0], np.ones((2, 2)), np.eye(2), [[1, 0]], [1, 2], R=1)
    with pytest.raises(InputError, match=r"singular.*square-root"):
        statod.fixed_epoch_smoother(singular, 0, "carlton-rauch")
    for R in (np.diag([1, 0]), np.ones((2, 2))):
        exact = statod.linear_problem([0, 0], np.eye(2), np.eye(2), np.eye(2), [[1, 2]], R)
        with pytest.raises(InputError, match=r"R is singular.*square-root"):
            statod.fixed_epoch_smoother(exact, 0, "frazer")
        gain = np.linalg.inv(np.eye(2) + R)
        assert_same(statod.fixed_epoch_smoother(exact, 0).final, (gain @ [1, 2], np.eye(2) - gain))


def test_a_state_that_is_forgotten_across_a_gap():
    system = random_system(3, awkward=False)
    system.Phi[2, 0] = 0
    assert_rows(statod.fixed_lag_smoother(problem_of(system), 5), system)


@every_form
def test_no_lag_is_the_filter_and_a_long_one_is_rts(form):
    kick = statod.Jump(
        1.7, lambda x: statod.Transition(x + np.array([0, 0.1]), np.eye(2), Q=1e-2 * np.eye(2))
    )
    problem, times = pendulum(psd=1e-3, jumps=[kick]).problem, [0.2, 4.4]
    run = statod.extended_kalman_filter(problem, times=times)
    for lag, expected in (
        (0, run),
        (100, statod.rts_smoother(run)),
        (np.inf, statod.rts_smoother(run)),
    ):
        solution = statod.fixed_lag_smoother(problem, lag, form, times=times)
        np.testing.assert_array_equal(solution.t, run.t)
        for t in run.t:
            assert_same(solution.at(t), (expected.at(t).x, expected.at(t).P))
    ahead = expected.at(1.7, before=True)
    assert_same(solution.at(1.7, before=True), (ahead.x, ahead.P))
    np.testing.assert_allclose(solution.residuals.value, run.residuals.value, atol=1e-12)


def test_a_warm_start_and_an_epoch_before_the_prior_are_the_filters():
    problem, options = pendulum().problem, {"times": [-1.0, 2.2], "warm_start": 2.0}
    expected = statod.rts_smoother(statod.extended_kalman_filter(problem, **options))
    cold = statod.fixed_lag_smoother(problem, np.inf, times=options["times"])
    warm = statod.fixed_lag_smoother(problem, np.inf, **options)
    np.testing.assert_allclose(warm.x, expected.x, atol=1e-10)
    assert np.abs(cold.x - expected.x).max() > 1e-4
    first = statod.fixed_epoch_smoother(problem, -1, warm_start=2.0).final
    assert_same(first, (expected.x[0], expected.P[0]), 1e-5)


@given(system=systems(steps=st.integers(3, 8), singular_prior=st.booleans()), seed=seeds)
def test_a_jump_has_the_oracles_covariance(system, seed):
    rng = np.random.default_rng(seed)
    system.t[:] = np.arange(1, len(system.t) + 1)
    k = rng.integers(1, len(system.t))
    t = system.t[k] = system.t[k - 1]
    problem, window, oracle = problem_of(system), rng.uniform(0, 5), Oracle(system)
    expected = oracle.change(k, system.point_at(t + window))
    for windows in (window, [9, window]):  # by the queue, and side by side
        assert_same(statod.variable_lag_smoother(problem, [0, t], windows).change(t), expected)
    fixed = statod.fixed_epoch_smoother(problem, t, window=window)
    assert_same(fixed.change(), expected)
    assert_same(fixed.change(t), oracle.change(k, k + 1))


def test_two_jumps_at_one_time_count_as_one():
    system = random_system(8, awkward=False)
    system.t[2:4] = system.t[1]
    oracle = Oracle(system)
    both = oracle.estimate([oracle.states[4][i] - oracle.states[2][i] for i in (0, 1)], None)
    solution = statod.fixed_lag_smoother(problem_of(system), np.inf)
    assert_same(solution.change(system.t[1]), both)
    with pytest.raises(InputError, match="no jump at t = 0"):
        solution.change(0)
    with pytest.raises(InputError, match=r"correlation.*square-root"):
        statod.fixed_lag_smoother(problem_of(system), 1, "frazer").change(system.t[1])


@every_form
@given(system=systems(n=st.integers(2, 4), steps=8), share=st.floats(0.3, 1.5))
def test_a_threshold_closes_each_window_as_soon_as_it_is_met(form, system, share):
    oracle, longest = Oracle(system), 6.0
    P = oracle.state(4)[1] * 1.001
    limits = share * np.sqrt([P[0, 0], P[0, 0] + P[1, 1]])
    threshold = {"x0": limits[0], ("x0", "x1"): limits[1]}
    epochs = np.unique([0, *system.t])
    solution = statod.variable_lag_smoother(
        problem_of(system), epochs, longest, form, threshold=threshold
    )
    assert_rows(solution, system)
    for row in (solution[k] for k in range(len(epochs))):
        times = epochs[(epochs >= row.t) & (epochs <= row.t + longest)]
        met = [
            t for t in times if np.all(np.cumsum(np.diag(oracle.at(row.t, t)[1])[:2]) <= limits**2)
        ]
        end = met[0] if met else row.t + longest
        assert row.window == pytest.approx(min(end, epochs[-1]) - row.t)
        assert row.partial == (end > epochs[-1])


def test_a_window_includes_its_end_in_spite_of_round_off():
    problem = statod.linear_problem([0], 1, 1, 1, [5], R=1, t=[0.8])
    assert 0.7 + 0.1 < 0.8 < 0.68 + 0.12000000000000011
    for epoch, window in ((0.7, 0.1), (0.68, 0.12000000000000011)):
        solution = statod.variable_lag_smoother(problem, [epoch], window)
        assert solution.x[0, 0] == pytest.approx(2.5) and not solution.partial[0]
        assert statod.fixed_epoch_smoother(problem, epoch, window=window).t[-1] == 0.8


@every_form
def test_a_rejected_component_is_reported_and_left_out(form):
    system = random_system(6, awkward=False)
    system.y[:] = statod.simulate(problem_of(system), 1).problem.observations.y
    system.y[3, 1] += 1e3
    solution = statod.fixed_lag_smoother(problem_of(system), 4, form, reject_sigma=6)
    fixed = statod.fixed_epoch_smoother(problem_of(system), 0, form, reject_sigma=6)
    for residuals in (solution.residuals, fixed.residuals):
        assert np.flatnonzero(residuals.rejected).tolist() == [7]
    system.y[3, 1] = np.nan
    assert_rows(solution, system)
    assert_same(fixed.final, Oracle(system).at(0))


def test_editing_that_leaves_nothing_is_an_error():
    problem = statod.linear_problem([0], 1, 1, 1, [500, 500], R=1)
    with pytest.raises(EstimationError, match="rejected 2 of 2"):
        statod.fixed_lag_smoother(problem, 1, reject_sigma=3)


def test_on_precise_data_the_square_root_form_keeps_its_digits_and_frazers_warns():
    system = random_system(4, m=1, noise=False, awkward=False)
    system.L0[:], system.R[:] = 1e5 * np.eye(3), 1e-10
    system.y[:] *= 1e-5
    problem, P = problem_of(system), Oracle(system, 60).state(0)[1]
    for found in (
        statod.fixed_epoch_smoother(problem, 0).P[-1],
        statod.fixed_lag_smoother(problem, np.inf).P[0],
    ):
        assert np.abs((found - P) / np.sqrt(np.outer(np.diag(P), np.diag(P)))).max() < 1e-10
    with pytest.warns(StatodWarning, match=r"negative eigenvalue.*square-root"):
        statod.fixed_epoch_smoother(problem, 0, "frazer")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"epochs": []}, "epochs is empty"),
        ({"epochs": [0, np.nan]}, r"epochs\[1\] is nan"),
        ({"epochs": [-1]}, "Move the epoch"),
        ({"epochs": [1, 1], "window": [2, 3]}, "twice"),
        ({"window": -1}, "window is -1"),
        ({"window": np.nan}, "window is nan"),
        ({"window": None}, "window is None"),
        ({"window": [1, 2, 3]}, "one for each epoch"),
        ({"form": "fraser"}, "Did you mean 'frazer'"),
        ({"threshold": 3.0}, "for each state"),
        ({"threshold": {"x9": 1}}, "threshold: 'x9' is unknown"),
        ({"threshold": {"x0": 0}}, "positive sigma"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    problem = problem_of(random_system(1, awkward=False))
    with pytest.raises(InputError, match=message):
        statod.variable_lag_smoother(problem, **{"epochs": [0, 1], "window": 2} | arguments)


def test_other_mistakes_are_refused_by_name():
    problem = problem_of(random_system(1))
    for smoother in (statod.fixed_epoch_smoother, statod.fixed_lag_smoother):
        with pytest.raises(InputError, match=r"Give a statod\.Problem"):
            smoother(statod.kalman_filter(problem), 1)
    with pytest.raises(InputError, match="Add it to the epochs"):
        statod.variable_lag_smoother(problem, [0], 1).at(0.5)
