"""The filter-smoother consistency test."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from statod.diagnostics.check import Check, false_alarm_rate
from statod.errors import InputError
from statod.model import Solution
from statod.model.solution import rows_at

# A variance that falls by less than this share has not changed enough to divide by.
LEAST_GAIN = 1e-4


def filter_smoother_consistency(
    run: Solution,
    smoothed: Solution,
    states: Sequence[str] | str | None = None,
    *,
    confidence: float = 0.99,
) -> Check:
    """Did later data move each estimate no more than the covariances allow? It needs no truth.

        ratio = (x_filter - x_smoothed) / sqrt(diag(P_filter - P_smoothed))

    is N(0, 1) for each state and time, if the model is right. `smoothed` is any smoothing of
    that very `run`, not iterated. `values` holds the ratios, (N, number of `states`), masked
    where the smoother gained nothing, as at the last time.

    The statistic is the largest ratio in size. Its limit is one that K independent ratios would
    all stay under, and correlation among them only makes that safer (Sidak's inequality).

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2], R=[[3]])
    >>> run = statod.kalman_filter(problem)
    >>> filter_smoother_consistency(run, statod.rts_smoother(run))
    Largest filter-smoother ratio: 1.00 (99% limit 2.58)
    Passed. The smoother moved no estimate more than the covariances allow.
    """
    if not (isinstance(run, Solution) and isinstance(smoothed, Solution)):
        raise InputError("Give a filter's run, and then the result of smoothing it.")
    if run.names != smoothed.names:
        raise InputError("smoothed has other states than run. Give a smoothing of that run.")
    wanted = [states] if isinstance(states, str) else run.names if states is None else states
    columns, alpha = [run.index(state) for state in wanted], false_alarm_rate(confidence)
    # An information smoother reaches back to times at which the filter had no estimate yet.
    shared = smoothed.t >= run.t[0]
    t = smoothed.t[shared]
    rows = rows_at(run.t, t)
    x, variance = run.x[rows][:, columns], run.P[rows][:, columns, columns]
    change = x - smoothed.x[shared][:, columns]
    gain = variance - smoothed.P[shared][:, columns, columns]

    least = LEAST_GAIN * variance + (1e-14 * x) ** 2
    defined, grew = gain > least, gain < -least
    if not (defined.any() or grew.any()):
        raise InputError(
            "smoothed has the same variances as run, so there is nothing to compare. Give the "
            "filter's run and then its smoothing, over an arc with later data."
        )
    ratio = np.ma.array(change / np.sqrt(np.where(defined, gain, 1.0)), mask=~defined)
    normal = NormalDist()
    limit = -normal.inv_cdf(-np.expm1(np.log1p(-alpha) / max(defined.sum(), 1)) / 2)
    size = np.where(grew, np.inf, np.abs(ratio.filled(0.0)))
    k, i = np.unravel_index(size.argmax(), size.shape)
    where = f"{run.names[columns[i]]} at t = {t[k]:g} s"
    if grew.any():
        verdict = (
            f"The smoothed variance of {where} exceeds the filter's, which no correct smoother "
            "allows. Are the two in the right order, and from one run?"
        )
    elif size[k, i] > limit:
        verdict = f"The smoother moved {where} more than the covariances allow."
    else:
        verdict = "The smoother moved no estimate more than the covariances allow."
    name, reach = "Largest filter-smoother ratio", np.full(len(t), normal.inv_cdf(1 - alpha / 2))
    return Check(
        name, float(size[k, i]), (0.0, limit), confidence, verdict, t, ratio, -reach, reach
    )
