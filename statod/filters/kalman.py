"""The linearized, extended and unscented Kalman filters."""

from typing import Any

from numpy.typing import ArrayLike

from statod.errors import EstimationError, InputError
from statod.filters.drive import begin, drive, plan, up_to
from statod.filters.editing import judged
from statod.filters.iteration import diverged, iterate
from statod.filters.loop import Filter
from statod.filters.remedies import Remedies
from statod.filters.run import FilterRun
from statod.filters.unscented import SigmaPoints
from statod.linalg.arrays import Array, as_number
from statod.model import Problem

WARM_START_PASSES = 20


def kalman_filter(
    problem: Problem,
    update: str = "square-root",
    *,
    times: ArrayLike | None = None,
    iterations: int = 1,
    reject_sigma: ArrayLike | None = None,
    precision: str = "double",
    remedies: Remedies | None = None,
) -> FilterRun:
    """The linearized (conventional) Kalman filter, about the trajectory of the prior's mean.

        x_bar = Phi x_hat                    P_bar = Phi P Phi^T + Gamma Q Gamma^T
        x_hat = x_bar + K (y - H x_bar)      P = (I - K H) P_bar
        K = P_bar H^T (H P_bar H^T + R)^-1

    `update` is the form in which that is computed: "square-root", "conventional", "joseph",
    "potter", "andrews" or "ud". `times` (s) asks for more rows. With `iterations` above 1, the
    estimate is mapped back to the epoch and becomes the next reference, until it settles or
    that many passes are made. `reject_sigma` leaves out each component whose innovation is over
    that many times sqrt(S_ii): one number, or one for each of `problem.observations`.
    `precision="single"` and `remedies` are for studying round-off.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> kalman_filter(problem)
    Kalman filter: 3 rows from t = 0 to 2 s. At t = 2 s:
    state  value  sigma
    x0      2.00   0.58
    """
    schedule = plan(problem, times)
    options: dict[str, Any] = dict(update=update, precision=precision, remedies=remedies)

    def one_pass(reference: Array | None) -> FilterRun:
        stream = Filter(problem.prior, problem.dynamics, extended=False, **options)
        begin(stream, problem, schedule.start, reference)
        return drive(stream, problem, schedule, "Kalman filter", reject_sigma)

    return judged(iterate(one_pass, iterations))


def extended_kalman_filter(
    problem: Problem,
    update: str = "square-root",
    *,
    times: ArrayLike | None = None,
    warm_start: float | None = None,
    reject_sigma: ArrayLike | None = None,
    precision: str = "double",
    remedies: Remedies | None = None,
) -> FilterRun:
    """The extended Kalman filter: `kalman_filter`, with the reference moved to each new estimate.

        X_bar = the state X_hat, propagated        X_hat = X_bar + K (Y - G(X_bar))

    A poor first estimate can ruin it. `warm_start` is a time (s) up to which the filter stays
    linearized, about a reference found by smoothing and iterating over that first arc. The
    iteration only chooses the reference, so each measurement is still used once.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> extended_kalman_filter(problem).at(2).x.round(6)
    array([2.])
    """
    schedule, method = plan(problem, times), "Extended Kalman filter"
    options: dict[str, Any] = dict(update=update, precision=precision, remedies=remedies)
    stream = Filter(problem.prior, problem.dynamics, extended=warm_start is None, **options)
    if warm_start is None:
        begin(stream, problem, schedule.start)
        return judged(drive(stream, problem, schedule, method, reject_sigma))

    until = as_number("warm_start", warm_start)
    arc, limits = up_to(problem, until, reject_sigma)
    if not len(arc.observations):
        raise InputError(
            f"warm_start: there is no observation up to t = {until:g} s. Give the time at which "
            "the first pass ends."
        )
    first = kalman_filter(arc, iterations=WARM_START_PASSES, reject_sigma=limits, **options)
    if not first.converged:
        raise EstimationError(f"warm_start: {diverged([*first.passes, first])}")
    begin(stream, problem, schedule.start, first.at_epoch().x)
    run = drive(stream, problem, schedule, method, reject_sigma, extend_after=until)
    run.passes = (*first.passes, first)
    return judged(run)


def unscented_kalman_filter(
    problem: Problem,
    *,
    times: ArrayLike | None = None,
    sigma_points: SigmaPoints | None = None,
    reject_sigma: ArrayLike | None = None,
) -> FilterRun:
    """The unscented Kalman filter, which carries `SigmaPoints` through the nonlinear models.

    Each step records as `Phi` and `H` the lines that best fit the models over those points, and
    adds their misfit to `Q` and `R`. The points are drawn afresh at every step, so unlike the
    other filters its estimate depends slightly on the `times` asked for.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> unscented_kalman_filter(problem).at(2).x.round(6)
    array([2.])
    """
    schedule, points = plan(problem, times), sigma_points or SigmaPoints()
    stream = Filter(problem.prior, problem.dynamics, sigma_points=points)
    begin(stream, problem, schedule.start)
    return judged(drive(stream, problem, schedule, "Unscented Kalman filter", reject_sigma))
