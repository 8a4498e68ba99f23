from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2

import statod
from statod.diagnostics import detect_jump
from tests.oracle import Oracle
from tests.systems import problem_of, random_system


def dense_jump(system, point, columns):
    """Least squares on the oracle's equations, with more unknowns for a jump after `point`."""
    A, b = Oracle(system).equations(len(system.t))
    rows, d = [np.zeros((A.shape[1], len(columns)))], np.zeros((len(system.x0), len(columns)))
    for k in range(len(system.t)):
        if k == point:
            d = np.eye(len(system.x0))[:, columns]
        d, seen = system.Phi[k] @ d, ~np.isnan(system.y[k])
        if seen.any():
            root = np.linalg.cholesky(system.R[k][np.ix_(seen, seen)])
            rows.append(np.linalg.solve(root, system.H[k][seen] @ d))
    wide = np.hstack([A, np.vstack(rows)])
    w = np.linalg.lstsq(wide, b)[0]
    gain = Oracle(system).sum_of_squares() - np.sum((b - wide @ w) ** 2)
    return gain, w[-len(columns) :], np.linalg.pinv(wide.T @ wide)[-len(columns) :, -len(columns) :]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("update", ["square-root", "joseph"])
def test_equals_dense_least_squares(seed, update):
    system = random_system(seed, n=3, m=2, steps=9, singular_prior=seed % 2)
    search = detect_jump(statod.kalman_filter(problem_of(system), update), ["x0", "x2"])
    expected = [dense_jump(system, system.point_at(t), [0, 2]) for t in search.t]
    np.testing.assert_allclose(search.values, [each[0] for each in expected], atol=1e-7)
    jump = search.at(search.t[1])
    np.testing.assert_allclose(jump.x, expected[1][1], atol=1e-7)
    np.testing.assert_allclose(jump.P, expected[1][2], atol=1e-7)


def cart(kick=0.0, at=20.37):
    """A cart whose position is read each second, and what it would be without the kick."""

    class Coasting(statod.Dynamics):
        names, linear, noisy = ("x", "v"), True, False

        def propagate(self, t0, x0, t1):
            Phi = np.array([[1.0, t1 - t0], [0.0, 1.0]])
            return statod.Transition(Phi @ x0, Phi)

    def run(rng):
        t = np.arange(1.0, 41)
        y = rng.normal() + rng.normal() * t + kick * np.maximum(t - at, 0) + rng.normal(size=40)
        data = statod.observe(statod.LinearSensor([[1, 0]]), t, y, sigma=1.0)
        prior = statod.Estimate(0, [0, 0], np.eye(2))
        return statod.kalman_filter(statod.Problem(prior, Coasting(), data))

    return run


@pytest.mark.parametrize("kick", [1.0, 100.0])
def test_time_and_size_between_the_candidates_agree_with_their_doubt(kick):
    def trial(rng):
        search = detect_jump(cart(kick)(rng), "v", np.arange(0, 40, 5))
        early, late = search.window
        return early <= 20.37 <= late, late - early, (search.jump.x - kick) / search.jump.sigma

    inside, width, z = map(np.array, zip(*statod.monte_carlo(trial, 80, seed=1), strict=True))
    assert inside.mean() >= 0.95
    assert np.median(width) < 6 / kick
    assert chi2.ppf(0.001, 80) < np.sum(z**2) < chi2.ppf(0.999, 80)


def test_the_threshold_shares_the_rate_among_the_candidates_inside_the_run():
    search = detect_jump(cart()(np.random.default_rng(1)), ["x", "v"], [-5, 3, 3, 9, 40, 99])
    assert search.t.tolist() == [3, 9]
    assert search.threshold == pytest.approx(-2 * np.log(0.005))
    assert not search and "None found" in repr(search)


def test_edited_measurements_are_not_evidence():
    system = random_system(1, n=2, m=1, steps=12, awkward=False)
    y = 0.1 * system.y
    y[6] = 1e4
    edited = statod.kalman_filter(problem_of(replace(system, y=y)), reject_sigma=50)
    y[6] = np.nan
    missing = statod.kalman_filter(problem_of(replace(system, y=y)))
    np.testing.assert_allclose(detect_jump(edited, "x0").values, detect_jump(missing, "x0").values)


def test_bad_input_names_the_cure():
    run = cart()(np.random.default_rng(1))
    for call, message in [
        (lambda: detect_jump(statod.rts_smoother(run), "v"), "only a filter"),
        (lambda: detect_jump(run, "vx"), "vx"),
        (lambda: detect_jump(run, ["v", "v"]), "once"),
        (lambda: detect_jump(run, "v", false_alarm=5), "probability"),
        (lambda: detect_jump(run, "v", [100]), "inside the run"),
    ]:
        with pytest.raises(statod.InputError, match=message):
            call()
    with pytest.raises(statod.EstimationError, match="do not determine"):
        detect_jump(run, ["x", "v"]).at(39.5)
