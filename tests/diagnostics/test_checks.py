import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import statod
from statod import InputError
from statod.diagnostics import filter_smoother_consistency, monte_carlo, nees, nis, whiteness
from tests.systems import problem_of, random_system, systems

STEPS, RUNS = 60, 200


def cart(q=1.0, y=None, R=((4.0, 1.2), (1.2, 1.0))):
    """A cart pushed at random, seen twice over with correlated noise."""
    return statod.linear_problem(
        [0, 0],
        np.diag([25.0, 1.0]),
        [[1, 1], [0, 1]],
        [[1, 0], [1, 1]],
        np.zeros((STEPS, 2)) if y is None else y,
        R,
        Q=[[0.05 * q]],
        Gamma=[[0.5], [1]],
    )


def checks(run, truth, confidence):
    return {
        "nees": nees(run, truth, confidence=confidence),
        "nees at one time": nees(run, truth, times=[STEPS], confidence=confidence),
        "nis": nis(run, confidence=confidence),
        "whiteness": whiteness(run, confidence=confidence),
        "ratio": filter_smoother_consistency(run, statod.rts_smoother(run), confidence=confidence),
    }


@pytest.fixture(scope="module")
def truths():
    return monte_carlo(lambda rng: statod.simulate(cart(), rng), RUNS, seed=1)


@pytest.fixture(scope="module")
def honest(truths):
    return [checks(statod.kalman_filter(truth.problem), truth, 0.9) for truth in truths]


def filtered(truth, q):
    return statod.kalman_filter(cart(q, truth.problem.observations.y))


@pytest.mark.parametrize("name", ["nees at one time", "nis", "whiteness"])
def test_exact_tests_raise_false_alarms_at_the_stated_rate(honest, name):
    low, high = stats.binom.interval(0.999, RUNS, 0.1)
    assert low <= sum(not found[name].passed for found in honest) <= high


@pytest.mark.parametrize("name", ["nees", "ratio"])
def test_safe_tests_raise_no_more_false_alarms_than_stated(honest, name):
    assert sum(not found[name].passed for found in honest) <= stats.binom.ppf(0.999, RUNS, 0.1)


@pytest.mark.parametrize("name", ["nees", "nis", "whiteness", "ratio"])
def test_each_value_is_inside_its_own_bounds_as_often_as_stated(honest, name):
    shares = [found[name].share_inside for found in honest]
    assert abs(np.mean(shares) - 0.9) < 3.5 * stats.sem(shares)


def test_nees_stays_right_where_the_errors_never_change():
    """With no data and no noise a run has one independent error, however many rows."""
    still = statod.linear_problem([0], [[1]], [[1]], [[1]], np.full(30, np.nan), [[1]])
    run = statod.kalman_filter(still)
    errors = np.random.default_rng(1).normal(size=RUNS)
    alarms = sum(not nees(run, np.full((31, 1), e), confidence=0.9) for e in errors)
    low, high = stats.binom.interval(0.999, RUNS, 0.1)
    assert low <= alarms <= high


def test_every_test_catches_a_q_100_times_too_small(truths):
    found = [checks(filtered(truth, 0.01), truth, 0.99) for truth in truths[:40]]
    for name in ("nees", "nis", "whiteness", "ratio"):
        assert sum(not one[name].passed for one in found) >= 36, name
    assert "FAILED" in repr(found[0]["nis"]) and "optimistic" in found[0]["nees"].verdict


def test_many_runs_catch_what_one_cannot(truths):
    R = 3 * cart().observations.R[0]
    timid = [statod.kalman_filter(cart(3, one.problem.observations.y, R)) for one in truths[:50]]
    assert nees(timid[0], truths[0]).passed
    assert "pessimistic" in nees(timid, truths[:50]).verdict
    runs = [filtered(truth, 1) for truth in truths[:50]]
    assert nees(runs, truths[:50]) and nis(runs) and whiteness(runs)
    assert nees(runs, truths[:50]).bounds == pytest.approx(
        np.divide(stats.chi2.interval(0.99, 100), 100)
    )


@given(systems(singular_prior=True))
def test_nees_with_singular_covariances_uses_the_pseudoinverse(system):
    truth = statod.simulate(problem_of(system), 1)
    run = statod.kalman_filter(truth.problem)
    e, P = truth.errors(run)[-1], run.P[-1]
    rank = np.linalg.matrix_rank(P, rtol=1e-13)
    expected = e @ np.linalg.pinv(P, rtol=1e-13) @ e / rank
    assert nees(run, truth).values[-1] == pytest.approx(expected, rel=1e-4)


def test_nees_of_a_subset_in_any_units_and_of_a_false_claim_of_exactness():
    P = np.diag([1e18, 1e-18, 0])
    run = statod.Solution(np.zeros(1), np.array([[2e9, 1e-9, 5]]), tuple("abc"), "", P=P[None])
    assert nees(run, [[0, 0, 5]]).statistic == pytest.approx((4 + 1) / 2)
    assert nees(run, [[0, 0, 4]], "a").statistic == pytest.approx(4)
    assert "calls exact" in nees(run, [[0, 0, 4]]).verdict and not nees(run, [[0, 0, 4]])


@pytest.mark.parametrize("seed", range(4))
def test_the_innovations_add_up_to_the_least_sum_of_squares(seed):
    problem = problem_of(random_system(seed, m=3, steps=10))
    count = np.isfinite(problem.observations.y).sum()
    least = statod.srif(problem).sum_of_squares
    for run in (statod.kalman_filter(problem, times=[0.05]), statod.srif(problem)):
        assert nis(run).statistic * count == pytest.approx(least)


def test_nis_of_one_kind_and_with_an_outlier_rejected(truths):
    y = truths[0].problem.observations.y.copy()
    y[30, 0] += 100
    assert not nis(statod.kalman_filter(cart(y=y)))
    run = statod.kalman_filter(cart(y=y), reject_sigma=5)
    assert nis(run) and "leaves out 1 that" in nis(run).verdict
    z = run.innovations.select("y1").normalized
    assert nis(run, kind="y1").statistic == pytest.approx(np.mean(z**2))


def test_whiteness_of_one_series_is_the_ljung_box_statistic(truths):
    residuals = filtered(truths[0], 0.1).innovations.select("y0")
    z, N = residuals.normalized, STEPS
    r = np.correlate(z, z, "full")[N : N + 4] / (z @ z)
    expected = N * (N + 2) * np.sum(r**2 / (N - np.arange(1, 5)))
    assert whiteness(residuals, 4).statistic == pytest.approx(expected)


def test_the_ratio_is_masked_at_the_end_and_notices_a_variance_that_grew(truths):
    run = filtered(truths[0], 1)
    smoothed = statod.rts_smoother(run, back_to=50)
    ratio = filter_smoother_consistency(run, smoothed, "x1").values
    assert ratio.shape == (11, 1) and ratio.mask[-1] and not ratio.mask[0]
    swapped = filter_smoother_consistency(statod.rts_smoother(run), run)
    assert not swapped and "exceeds the filter's" in swapped.verdict


def test_bad_input_is_refused_by_name(truths):
    run = filtered(truths[0], 1)
    for call, words in [
        (lambda: nees([run, run], truths[0]), "one for each of the 2"),
        (lambda: nees(run, np.zeros(2)), "truth has shape"),
        (lambda: nees(run, truths[0], ["x7"]), "unknown"),
        (lambda: nees(run, truths[0], times=[0.5]), "no row"),
        (lambda: nis(run, confidence=95), "such as 0.99"),
        (lambda: nis(statod.rts_smoother(run)), "only a filter"),
        (lambda: whiteness(run, 40), "fewer lags"),
        (lambda: filter_smoother_consistency(run, run), "nothing to compare"),
    ]:
        with pytest.raises(InputError, match=words):
            call()
