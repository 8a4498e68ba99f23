"""The tests of whether a fit's covariance can be believed."""

from contextlib import suppress

import numpy as np

from statod.batch.solution import BatchSolution
from statod.cli.result import Fit
from statod.diagnostics import Check, chi_square_bounds, filter_smoother_consistency, nis, whiteness
from statod.diagnostics.check import size_verdict
from statod.errors import InputError

CAUTION = (
    "The sigmas assume a complete model, and white noise of the size given. A failed test says "
    "that this is not quite so, as is usual with real data. Where the residuals are too large or "
    "correlated, the true errors may be many times the sigmas."
)


def verdicts(fit: Fit) -> list[Check]:
    """Each test that suits the method, and that there are data enough to make."""
    solution, run, checks = fit.solution, fit.run, []
    if isinstance(solution, BatchSolution) and solution.degrees_of_freedom > 0:
        checks.append(_cost(solution))
    with suppress(InputError):
        checks += [] if run is None else [nis(run)]
    with suppress(InputError):
        checks.append(whiteness(fit.residuals if run is None else run))
    if run is not None and fit.method in ("rts", "sris", "vls"):
        with suppress(InputError):
            checks.append(filter_smoother_consistency(run, solution))
    return checks


def _cost(fit: BatchSolution) -> Check:
    dof = fit.degrees_of_freedom
    low, high = map(float, chi_square_bounds(dof))
    statistic = fit.sum_of_squares / dof
    verdict = size_verdict("residuals", statistic, (low, high))
    if fit.problem.consider:
        verdict += " This test allows nothing for the considered parameters."
    each = (np.array([value]) for value in (fit.estimate.t, statistic, low, high))
    return Check("Cost per degree of freedom", statistic, (low, high), 0.99, verdict, *each)
