"""The batch processor."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from statod.batch.editing import outliers, without_wild_points
from statod.batch.equations import Equations, Pass
from statod.batch.iteration import Iteration, has_converged, undamped, until_converged
from statod.batch.solution import BatchSolution
from statod.batch.solvers import SOLVERS, SQUARING
from statod.batch.unknowns import unknowns_of
from statod.errors import EstimationError, InputError, StatodWarning, require_choice
from statod.linalg.arrays import Array, as_count, as_number
from statod.model.problem import Problem, require_problem
from statod.model.residuals import editing_limits
from statod.model.schedule import output_times
from statod.model.trajectory import has_process_noise

# After this many rounds of editing a rejection is final, so that no measurement flips forever.
ROUNDS_OF_APPEAL = 5


def batch_least_squares(
    problem: Problem,
    solver: str = "householder",
    *,
    times: ArrayLike | None = None,
    iterations: int | None = None,
    max_iterations: int = 50,
    tolerance: float = 1e-3,
    reject_sigma: ArrayLike | None = None,
    progress: Callable[[Iteration], object] | None = None,
) -> BatchSolution:
    """Estimate the state at the epoch from all the observations at once.

    Each iteration follows the reference X* through the observations and solves

        (H^T R^-1 H + P_bar^-1) x_hat = H^T R^-1 y + P_bar^-1 x_bar,    H = H-tilde Phi(t, t0)

    and then moves X* by x_hat and x_bar by -x_hat, which keeps the prior where it was. The prior
    may be absent, partial or singular. Process noise is ignored, with a warning.

    `solver` is "householder" or "givens", which never form H^T H, or "cholesky" or "normal",
    which do. `times` (s) adds rows to the result. `progress` is called with each `Iteration`.

    The fit ends when a correction is under `tolerance` sigmas, scaled by the weighted RMS, or is
    lost in the integrator's error. A step that would raise the cost is damped. If none helps, or
    `max_iterations` do not suffice, it raises `EstimationError`. With `iterations=k` it takes
    exactly k full steps instead, as textbook examples do.

    With `reject_sigma` (one number, or one for each observation), measurements whose residuals
    exceed that many of their own sigmas are left out, the worst first, and the fit is repeated.
    They are marked in `residuals.rejected`. To reject more than half is an error.

    >>> import statod
    >>> line = statod.linear_problem(
    ...     [0, 0], None, [[1, 1], [0, 1]], [[1, 0]], [5, 7, 9], [[0.01]], names=["x", "v"]
    ... )
    >>> batch_least_squares(line)
    Batch least squares (householder), 1 iteration. At t = 0 s:
    state  value  sigma
    x       3.00   0.15
    v      2.000  0.071
    """
    require_problem(problem)
    require_choice("solver", solver, SOLVERS)
    extra, shape = output_times(times), problem.observations.y.shape
    _check_options(iterations, max_iterations, tolerance, reject_sigma)
    limits = np.broadcast_to(editing_limits(reject_sigma, shape[0])[:, None], shape)
    warn_of_process_noise(problem, extra)

    unknowns = unknowns_of(problem.prior, problem.consider)
    fit = Pass(Equations(problem, unknowns, problem.prior.x.copy(), np.zeros(shape, bool)), solver)
    if reject_sigma is not None:
        fit = without_wild_points(fit, limits)
    history: list[Iteration] = []
    for editing_round in range(max_iterations):
        if iterations is not None or problem.linear:
            steps = undamped(fit, iterations or 1)
        else:
            steps = until_converged(fit, tolerance, max_iterations)
        for step in steps:
            history.append(Iteration(len(history) + 1, step))
            if progress is not None:
                progress(history[-1])
        fit, x_hat, _ = step
        if reject_sigma is None:
            break
        rejected = outliers(fit, limits, readmit=editing_round < ROUNDS_OF_APPEAL)
        if np.array_equal(rejected, fit.equations.rejected):
            break
        if 2 * rejected.sum() > np.isfinite(problem.observations.y).sum():
            raise _too_few(fit, f"it rejects {rejected.sum()} of them, more than half")
        try:
            fit = fit.moved(x_hat, rejected)
        except InputError as error:
            raise _too_few(fit, "the rest do not determine the state") from error
    else:
        raise _too_few(fit, f"it was still rejecting more after {max_iterations} rounds")

    warn_of_round_off(fit)
    if fit.scatter > 100 and any(0 < past.damping < np.inf for past in history):
        warnings.warn(
            f"The fit needed damping and settled far from the data. {fit.last_rms()} This may be "
            "a false minimum: start from a better guess, or fit a shorter arc first.",
            StatodWarning,
            stacklevel=2,
        )
    converged = iterations is None or problem.linear or has_converged(fit, tolerance)
    return BatchSolution(fit, history, extra, f"Batch least squares ({solver})", converged)


def warn_of_process_noise(problem: Problem, times: Array) -> None:
    """Say that a batch ignores process noise, if the dynamics have any."""
    prior, observed = problem.prior, problem.observations.t
    span = np.concatenate([[prior.t], observed[:1], observed[-1:], times])
    ends = {float(span.min()), float(span.max())}
    if any(has_process_noise(problem.dynamics, prior.t, prior.x, end) for end in ends):
        warnings.warn(
            "A batch ignores process noise, so its covariance will be too small. To use the "
            "noise, run a filter and rts_smoother.",
            StatodWarning,
            stacklevel=3,
        )


def warn_of_round_off(fit: Pass) -> None:
    """Say so if the normal equations have left only a digit or two."""
    if fit.solver in SQUARING and fit.conditioning.condition > 1e7:
        warnings.warn(
            f"The normal matrix has condition number {fit.conditioning.condition**2:.0e} after "
            "scaling, so few digits of the result are right. Use solver='householder'.",
            StatodWarning,
            stacklevel=3,
        )


def _check_options(
    iterations: int | None, max_iterations: int, tolerance: float, reject_sigma: object
) -> None:
    as_count("iterations", 1 if iterations is None else iterations)
    as_count("max_iterations", max_iterations)
    if as_number("tolerance", tolerance) <= 0:
        raise InputError(f"tolerance is {tolerance}. Give a positive number of sigmas.")
    if iterations is not None and reject_sigma is not None:
        raise InputError(
            "Editing repeats the fit as often as it needs, so reject_sigma cannot go with "
            "iterations. Give max_iterations instead."
        )


def _too_few(fit: Pass, cause: str) -> EstimationError:
    return EstimationError(
        f"Editing leaves too few measurements: {cause}. {fit.last_rms()} Check the model and "
        "the measurements' sigmas, or raise reject_sigma."
    )
