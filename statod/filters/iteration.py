"""Repeating a linearized filter until its reference settles."""

from collections.abc import Callable

import numpy as np

from statod.errors import EstimationError, InputError
from statod.filters.run import FilterRun
from statod.linalg.arrays import Array, as_count
from statod.model.residuals import listed

# An iteration has converged once it moves no state by more than this many of its sigmas.
CONVERGED = 1e-2


def iterate(one_pass: Callable[[Array | None], FilterRun], iterations: int) -> FilterRun:
    """Repeat a linearized filter, each time about the last pass's estimate at the epoch.

    Only the reference moves. The prior stays where it was, so no measurement counts twice.
    """
    iterations = as_count("iterations", iterations)
    runs = [one_pass(None)]
    if iterations == 1:
        return runs[0]
    reference = runs[0].problem.prior.x
    while True:
        estimate = runs[-1].at_epoch()
        slack = CONVERGED * estimate.sigma + 1e-14 * np.abs(reference)
        converged = runs[-1].problem.linear or np.all(np.abs(estimate.x - reference) <= slack)
        if converged or len(runs) == iterations:
            break
        reference = estimate.x
        try:
            runs.append(one_pass(reference))
        except (EstimationError, InputError) as error:
            raise EstimationError(f"{diverged(runs)} The next pass failed: {error}") from None
    misfit = [np.linalg.norm(run.reference_residuals.normalized) for run in (runs[0], runs[-1])]
    if not converged and misfit[1] > 10 * misfit[0]:
        raise EstimationError(diverged(runs))
    runs[-1].passes, runs[-1].converged = tuple(runs[:-1]), bool(converged)
    return runs[-1]


def diverged(runs: list[FilterRun]) -> str:
    """The message for an iteration that did not settle."""
    return (
        f"The iteration diverged: on pass {len(runs)} the RMS about the reference was: "
        f"{listed(runs[-1].reference_residuals.rms)}. Start from a better guess or a shorter "
        "arc, or use batch_least_squares, which damps its corrections."
    )
