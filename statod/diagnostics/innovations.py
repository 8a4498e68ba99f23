"""The tests that need only the filter's innovations: their size, and their whiteness."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import NormalDist
from weakref import WeakKeyDictionary

import numpy as np

from statod.diagnostics.check import Check, chi_square_bounds, false_alarm_rate, size_verdict
from statod.errors import EstimationError, InputError
from statod.filters import FilterRun
from statod.linalg.arrays import Array, as_count
from statod.model import Residuals

# Forming every S costs about as much as the run did, and a run is usually tested several ways.
_GATHERED: "WeakKeyDictionary[FilterRun, tuple[Array, Array]]" = WeakKeyDictionary()


def nis(
    run: FilterRun | Sequence[FilterRun],
    *,
    kind: str | None = None,
    station: str | None = None,
    confidence: float = 0.99,
) -> Check:
    """Are the innovations as large as S says? The normalized innovation squared, per component:

        dy^T S^-1 dy / m,        S = H P_bar H^T + R

    `values` has one for each observation of a run, or of a list of independent runs, and of one
    `kind` or `station` if named. A truthful filter's innovations are independent, so their mean,
    the statistic, is chi-square over its K degrees of freedom: one for each measured number.

    What editing rejected is left out, and counted in the verdict. That lowers the statistic of
    a truthful filter by 2.7% at `reject_sigma=3`, and by 0.1% at 4.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[1, 2], R=[[1]])
    >>> nis(statod.kalman_filter(problem))
    NIS per component, 2 measurements: 1.00 (99% bounds 0.00501 to 5.30)
    Passed. The innovations are as large as the covariance says, within chance.
    """
    t, squares, dof, rejected = [], [], [], 0
    for one in _runs(run):
        white = _whitened(one, kind, station)
        rejected += int(white.rejected.sum())
        white = white[~white.rejected]
        _, first, group, m = np.unique(white.observation, True, True, True)
        t.append(white.t[first])
        squares.append(np.bincount(group, white.value**2, len(m)))
        dof.append(m)
    order = np.argsort(np.concatenate(t), kind="stable")
    times, total, m = (np.concatenate(parts)[order] for parts in (t, squares, dof))
    count = int(m.sum())
    if not count:
        raise InputError("run: the filter used no measurement, so there is nothing to test.")

    statistic = float(total.sum() / count)
    low, high = map(float, chi_square_bounds(count, confidence))
    verdict = size_verdict("innovations", statistic, (low, high))
    if rejected:
        verdict += f" That leaves out {rejected} that editing rejected."
    name = f"NIS per component, {count} measurement{'s' * (count > 1)}"
    each = total / m, *chi_square_bounds(m, confidence)
    return Check(name, statistic, (low, high), confidence, verdict, times, *each)


def whiteness(
    run: FilterRun | Sequence[FilterRun] | Residuals,
    lags: int = 5,
    *,
    kind: str | None = None,
    station: str | None = None,
    confidence: float = 0.99,
) -> Check:
    """Does an innovation tell you anything about the next ones? It should not.

    Each station's whitened innovations z of each kind are a series, scaled to a mean square of 1.
    `values` holds r_l, the mean of z_k z_(k+l) over all N_l pairs that lie l = 1 to `lags`
    measurements apart in a series. No mean is removed, so a bias shows. The statistic is

        sum of r_l^2 / var(r_l),        var(r_l) about 1 / N_l

    which is nearly chi-square with `lags` degrees of freedom (the Ljung-Box test).

    `Residuals` are taken as they are. A batch's are nearly white if they far outnumber the
    states; a smoother's are not white even when it is right.

    >>> import statod
    >>> stuck = statod.linear_problem([0], [[0]], [[1]], [[1]], y=np.ones(30), R=[[1]])
    >>> whiteness(statod.kalman_filter(stuck), lags=1)
    Whiteness over 1 lag: 30.9 (99% limit 6.63)
    FAILED. The residuals are correlated (+1.00 at lag 1): they hold a signal that
    the model misses.
    """
    from scipy.special import chdtri

    alpha, lag = false_alarm_rate(confidence), np.arange(1, as_count("lags", lags) + 1)
    if isinstance(run, Residuals):
        sets = [run.select(kind, station)]
    else:
        sets = [_whitened(one, kind, station) for one in _runs(run)]
    products, pairs, variance = np.zeros((3, lags))
    for residuals in sets:
        used = residuals[~residuals.rejected]
        for labels in dict.fromkeys(zip(used.kind, used.station, strict=True)):
            z = used.select(*labels).normalized
            if z.any():
                z, N = z / np.sqrt(np.mean(z**2)), len(z)
                products += [z[:-l] @ z[l:] for l in lag]
                pairs += np.maximum(N - lag, 0)
                # The scaling used the same N numbers, which takes a little variance away.
                variance += np.maximum(N - lag, 0) * N / (N + 2)
    if pairs[-1] < 3 * lags:
        raise InputError(
            f"lags: only {pairs[-1]:.0f} pairs of residuals lie {lags} apart, and the test needs "
            f"{3 * lags}. Give fewer lags, or more data."
        )

    r, sigma = products / pairs, np.sqrt(variance) / pairs
    statistic, limit = float(np.sum((r / sigma) ** 2)), float(chdtri(lags, alpha))
    worst = np.argmax(np.abs(r / sigma))
    verdict = (
        "The residuals show no correlation beyond chance."
        if statistic <= limit
        else f"The residuals are correlated ({r[worst]:+.2f} at lag {lag[worst]}): they hold a "
        "signal that the model misses."
    )
    name = f"Whiteness over {lags} lag{'s' * (lags > 1)}"
    reach = NormalDist().inv_cdf(1 - alpha / 2) * sigma
    return Check(name, statistic, (0.0, limit), confidence, verdict, 1.0 * lag, r, -reach, reach)


def _runs(run: FilterRun | Sequence[FilterRun]) -> Sequence[FilterRun]:
    runs = run if isinstance(run, Sequence) else [run]
    if not runs or not all(isinstance(one, FilterRun) for one in runs):
        raise InputError(
            "run: only a filter has innovations. Give a filter's result, or a list of them."
        )
    return runs


def _whitened(run: FilterRun, kind: str | None, station: str | None) -> Residuals:
    """The chosen innovations. Those that each update used are whitened together, by their S."""
    dy, S = _innovations(run)
    # Each entry holds its own place in `dy`, so that a selection says where it came from.
    places = np.where(np.isnan(dy), np.nan, np.arange(dy.size).reshape(dy.shape))
    chosen = Residuals.of(run.problem.observations, places, rejected=run.rejected)
    chosen = chosen.select(kind, station)
    place, keep = chosen.value.astype(int), np.zeros(dy.shape, bool)
    keep.flat[place] = ~chosen.rejected
    try:
        L = np.linalg.cholesky(np.where(keep[:, None] & keep[..., None], S, np.eye(dy.shape[1])))
    except np.linalg.LinAlgError:
        raise EstimationError(
            "Round-off has ruined an S, so its innovation cannot be whitened. Use "
            "update='square-root'."
        ) from None
    z = np.linalg.solve(L, np.where(keep, dy, 0.0)[..., None])
    return replace(chosen, value=z.ravel()[place], sigma=np.ones(len(place)))


def _innovations(run: FilterRun) -> tuple[Array, Array]:
    """dy, (N, m), and S, (N, m, m), for each observation; NaN where there is none."""
    if run not in _GATHERED:
        N, m = run.problem.observations.y.shape
        dy, S = np.full((N, m), np.nan), np.full((N, m, m), np.nan)
        for k, row in enumerate(np.flatnonzero(run.schedule.observation >= 0).tolist()):
            step = run.steps[row]
            if not np.isnan(step.residual).all():
                size = len(step.residual)
                dy[k, :size], S[k, :size, :size] = step.residual, step.S
        _GATHERED[run] = dy, S
    return _GATHERED[run]
