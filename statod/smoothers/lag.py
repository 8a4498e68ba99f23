"""The fixed-lag and variable-lag smoothers, on a whole problem."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.filters import extended_kalman_filter
from statod.filters.drive import begin, plan, up_to
from statod.linalg.arrays import as_number
from statod.model import Problem, Residuals
from statod.model.residuals import editing_limits
from statod.smoothers.results import LagSolution, Smoothed
from statod.smoothers.rules import Sigmas, as_length, timetable
from statod.smoothers.stream import VariableLagSmoother


def variable_lag_smoother(
    problem: Problem,
    epochs: ArrayLike,
    window: ArrayLike,
    form: str = "square-root",
    *,
    threshold: Sigmas | None = None,
    reject_sigma: ArrayLike | None = None,
    warm_start: float | None = None,
) -> LagSolution:
    """The state at each of the `epochs` (s), given the data up to epoch + `window`, inclusive.

    It is one forward pass of the extended filter, with a fixed-epoch smoother in each window.
    With (e, M, N) the join of the links of the steps in the window of epoch k:

        x(k|j) = x_hat_k + L_k e            root of P(k|j) = L_k [M  N]

    `window` (s) is one length or one for each epoch; `inf` means all the data. A `threshold`,
    such as `{"vx": 0.01, ("x", "y", "z"): 10.0}`, closes a window early, as soon as every sigma
    named is at or below its value; a tuple stands for the root of the sum of its variances.
    `form` is as in `fixed_epoch_smoother`, and `reject_sigma` and `warm_start` go to
    `extended_kalman_filter`. Windows that the data do not fill are marked `partial`.

    In the square-root form with no threshold, the cost does not depend on the windows' length,
    provided that they end in order. Otherwise each step costs something for each open window.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[3, 9], R=[[1]], Q=[[1]])
    >>> variable_lag_smoother(problem, epochs=[0, 1], window=[2, 0]).x.round(6).ravel()
    array([1.875, 2.   ])
    """
    table = timetable(epochs, window)
    if not len(table):
        raise InputError("epochs is empty. Give at least one time at which to estimate the state.")
    start = plan(problem, table[:, 0]).start
    stream = VariableLagSmoother(
        problem.prior, problem.dynamics, epochs=[], window=0, form=form, threshold=threshold
    )
    observations, reference = problem.observations, None
    limits = editing_limits(reject_sigma, len(observations)).tolist()
    if warm_start is not None:
        until = as_number("warm_start", warm_start)
        arc, early = up_to(problem, until, reject_sigma)
        first = extended_kalman_filter(arc, warm_start=warm_start, reject_sigma=early)
        reference, stream._extend_after = first.passes[-1].at_epoch().x, until
    begin(stream.filter, problem, start, reference)
    stream._pass.stand_at(stream.filter)
    stream._reached = start
    stream.add_epochs(*table.T)

    rows: list[Smoothed] = []
    x = np.empty((len(observations), len(problem.names)))
    rejected = np.zeros(observations.y.shape, bool)
    for k, observation in enumerate(observations):
        stream.filter.limit = limits[k]
        rows += stream.update(observation)
        x[k] = stream.filter.reference + stream.filter.belief.x
        if reject_sigma is not None and stream.step is not None:
            rejected[k, : len(observation.y)] = stream.step.rejected
    if rejected.sum() > np.sum(~np.isnan(observations.y)) / 2:
        # The filter keeps its innovations, so it is the one to warn of this, or refuse.
        extended_kalman_filter(
            problem, times=table[:, 0], reject_sigma=reject_sigma, warm_start=warm_start
        )
    residuals = partial(Residuals.about, observations, x, rejected)
    return LagSolution(rows + stream.finish(), residuals=residuals)


def fixed_lag_smoother(
    problem: Problem,
    lag: float,
    form: str = "square-root",
    *,
    times: ArrayLike | None = None,
    reject_sigma: ArrayLike | None = None,
    warm_start: float | None = None,
) -> LagSolution:
    """The state at each of the filter's rows, given the data up to `lag` seconds later.

    It is `variable_lag_smoother` with an epoch at the prior's time, at each observation and
    jump, and at the extra `times` (s). A lag of 0 gives the filter, and `inf` the RTS smoother.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[3, 9], R=[[1]], Q=[[1]])
    >>> fixed_lag_smoother(problem, lag=1).x.round(6).ravel()
    array([1.   , 3.75 , 6.375])
    """
    schedule, lag = plan(problem, times), as_length("lag", lag)
    epochs = np.unique(np.append(schedule.start, schedule.t))
    solution = variable_lag_smoother(
        problem, epochs, lag, form, reject_sigma=reject_sigma, warm_start=warm_start
    )
    solution.method = "Fixed-lag smoother"
    return solution
