"""How far back a backward smoother goes."""

import numpy as np

from statod.errors import InputError
from statod.filters import FilterRun
from statod.linalg.arrays import as_number


def arc_start(
    run: FilterRun,
    earliest: int,
    back_to: float | None,
    max_gap: float | None,
    stop_at_prediction: bool,
) -> int:
    """The number of the first point to smooth: the latest that any of the rules gives."""
    schedule, observations = run.schedule, run.problem.observations
    t = np.append(schedule.start, schedule.t)
    used = (~np.isnan(observations.y) & ~run.rejected).any(axis=1)
    updates = np.flatnonzero(schedule.observation >= 0)[used] + 1
    starts = [earliest]
    if back_to is not None:
        if as_number("back_to", back_to) > t[-1]:
            raise InputError(
                f"back_to is after the run's end at {t[-1]:g} s. Give an earlier time."
            )
        starts.append(int(np.searchsorted(t, back_to)))
    if max_gap is not None:
        if as_number("max_gap", max_gap) < 0:
            raise InputError("max_gap is negative. Give a duration in seconds.")
        starts += updates[1:][np.diff(t[updates]) > max_gap].tolist()
    if stop_at_prediction:
        predictions = np.flatnonzero(~np.isin(t, t[updates]))
        starts += np.minimum(predictions[predictions > 0] + 1, len(t) - 1).tolist()
    return max(starts)
