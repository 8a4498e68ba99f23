"""The Rauch-Tung-Striebel smoother."""

import numpy as np

from statod.errors import EstimationError, InputError, require_choice
from statod.filters import Filter, FilterRun
from statod.filters.drive import begin, drive
from statod.filters.iteration import CONVERGED
from statod.filters.run import Points, SequentialSolution
from statod.linalg.arrays import Array, as_count
from statod.model import Solution
from statod.model.residuals import listed
from statod.smoothers.arcs import arc_start
from statod.smoothers.gain import smoother_gain


def rts_smoother(
    run: FilterRun,
    form: str = "square-root",
    *,
    back_to: float | None = None,
    max_gap: float | None = None,
    stop_at_prediction: bool = False,
    iterations: int = 1,
) -> Solution:
    """The estimate at each time of a filter's run, given all of its data.

    From the last step N back, with the filter's own prediction, process noise included:

        A = P_k Phi^T P_bar^-1
        x(k|N) = x_hat_k + A (x(k+1|N) - x_bar)      P(k|N) = P_k + A (P(k+1|N) - P_bar) A^T

    That is `form="textbook"`. The "square-root" form gives the same by joining the steps' links,
    with no inverse and no subtraction of covariances.

    The rows cover the whole run, unless the arc is cut: `back_to` a time (s), back to a gap
    between measurements longer than `max_gap` (s), or with `stop_at_prediction` back to a time
    at which the filter only predicted. With `iterations` above 1, the filter is run again about
    the smoothed trajectory, until that settles; it is an error if that many passes do not do.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[3, 9], R=[[1]], Q=[[1]])
    >>> rts_smoother(statod.kalman_filter(problem)).x.round(6).ravel()
    array([1.875, 3.75 , 6.375])
    """
    if not isinstance(run, FilterRun):
        raise InputError(
            f"run is a {type(run).__name__}. Run a filter first, and give its result: "
            "rts_smoother(kalman_filter(problem))."
        )
    require_choice("form", form, ("square-root", "textbook"))
    first = arc_start(run, run.points.first, back_to, max_gap, stop_at_prediction)
    last = run if as_count("iterations", iterations) == 1 else _relinearized(run, iterations)
    points = last.smoothed(first) if form == "square-root" else _textbook(last, first)
    return SequentialSolution(run.problem, run.schedule, points, run.rejected, "RTS smoother", 0)


def _textbook(run: FilterRun, first: int) -> Points:
    last = run.point(len(run.steps))
    x, P, change = [last.x], [last.P], np.zeros(len(last.x))
    for k in reversed(range(first, len(run.steps))):
        step, filtered = run.steps[k], run.point(k)
        P_bar = step.predicted.P
        A = smoother_gain(filtered.P, step.Phi, P_bar, step.t)
        # x(k+1|N) - x_bar, summed from small parts, since the full states would cancel.
        change = A @ (change + step.correction)
        x.append(filtered.x + change)
        P.append(filtered.P + A @ (P[-1] - P_bar) @ A.T)
    return Points(first, np.array(x[::-1]), P=np.array(P[::-1]))


def _relinearized(run: FilterRun, iterations: int) -> FilterRun:
    """The filter about its own smoothed trajectory, once the two agree: Gauss-Newton's method."""
    observations = run.problem.observations
    kept = observations.replace(y=np.where(run.rejected, np.nan, observations.y))
    problem = run.problem.replace(observations=kept)
    path: Array = run.smoothed(run.points.first).x
    for _ in range(iterations - 1):
        stream = Filter(problem.prior, problem.dynamics, extended=False)
        begin(stream, problem, run.schedule.start, path[run.epoch_point])
        run = drive(stream, problem, run.schedule, run.method, along=path[1:])
        smoothed = run.smoothed(0)
        assert smoothed.root is not None
        slack = CONVERGED * np.linalg.norm(smoothed.root, axis=2) + 1e-14 * np.abs(path)
        if np.all(np.abs(smoothed.x - path) <= slack):
            return run
        path = smoothed.x
    rms = listed(run.reference_residuals.rms)
    raise EstimationError(
        f"The smoother had not settled after {iterations} iterations. The last RMS was: {rms}. "
        "Allow more iterations, or start from a better guess."
    )
