"""Finding the outliers in a fit, without letting them condemn their neighbors."""

import numpy as np

from statod.batch.equations import Pass, linearize
from statod.batch.solvers import SingularError
from statod.errors import InputError
from statod.linalg.arrays import Array, Mask

# The most suspects that are weighed against each other in one round; it bounds the memory.
SUSPECTS = 4096


def without_wild_points(fit: Pass, limits: Array) -> Pass:
    """The first pass, less what lies a hundred times further from the guess than is typical.

    Such a value can throw the iteration off before it converges. `outliers` hears it again.
    """
    y, R = fit.equations.y, fit.equations.problem.observations.R
    sigmas = np.abs(y) / np.sqrt(np.where(np.isnan(y), 1, np.diagonal(R, axis1=1, axis2=2)))
    if np.isnan(y).all():
        return fit
    wild = sigmas > 100 * np.maximum(np.nanmedian(sigmas), limits)
    try:
        return fit.moved(np.zeros_like(fit.solved.x), wild) if wild.any() else fit
    except (InputError, SingularError):  # the rest do not determine the state
        return fit


def outliers(fit: Pass, limits: Array, *, readmit: bool) -> Mask:
    """Which entries, (N, m), to leave out of the next fit.

    A residual is compared with its own sigma, whose square is R - H P H^T for a measurement
    that was used and R + H P H^T for one that was not. With `readmit`, one that was left out
    comes back if it now fits.
    """
    problem, rejected = fit.equations.problem, fit.equations.rejected
    root, correction = fit.in_full(fit.solved.root), fit.in_full(fit.solved.x)
    consider_root = fit.sensitivity @ problem.prior.root[fit.equations.unknowns.considered]
    verdict = rejected.copy()
    # A row for each suspect: its excess over the limit, flat index, residual, variance, H root.
    suspects = np.empty((0, 4 + root.shape[1]))
    for rows, y, H in linearize(problem, fit.X0):
        residual, A, out = y - H @ correction, H @ root, rejected[rows]
        R = np.diagonal(problem.observations.R[rows], axis1=1, axis2=2)
        variance = R + np.where(out, 1, -1) * np.sum(A**2, axis=2)
        variance += np.sum((H @ consider_root) ** 2, axis=2)
        # A measurement that alone determines something cannot be checked.
        excess = np.abs(residual) / np.sqrt(np.where(variance > 1e-9 * R, variance, np.inf))
        excess /= limits[rows]
        if readmit:
            verdict[rows] = out & (excess > 1)
        k, i = np.nonzero(~out & (excess > 1))
        columns = [excess[k, i], rows[k] * y.shape[1] + i, residual[k, i], variance[k, i], A[k, i]]
        suspects = np.vstack([suspects, np.column_stack(columns)])
        suspects = suspects[np.argsort(-suspects[:, 0], kind="stable")[:SUSPECTS]]
    index = suspects[:, 1].astype(np.intp)
    guilty = _one_by_one(suspects[:, 2], suspects[:, 3], suspects[:, 4:], limits.flat[index])
    verdict.flat[index[guilty]] = True
    return verdict


def _one_by_one(residual: Array, variance: Array, A: Array, limits: Array) -> Mask:
    """Take out the worst, work out what the others' residuals would be without it, and repeat."""
    guilty, P, floor = np.zeros(len(A), bool), np.eye(A.shape[1]), 1e-9 * variance
    # Errors far below the worst may be only its nonlinear effect: they wait for the next round.
    limits = np.maximum(limits, 0.02 * np.max(np.abs(residual) / np.sqrt(variance), initial=0))
    while not guilty.all():
        checkable = ~guilty & (variance > floor)
        sigmas = np.abs(residual) / np.sqrt(np.where(checkable, variance, np.inf))
        k = int(np.argmax(np.where(sigmas > limits, sigmas, 0)))
        if sigmas[k] <= limits[k]:
            break
        guilty[k] = True
        # A Kalman update in reverse, in coordinates in which the fit's covariance was I.
        gain = P @ A[k] / variance[k]
        P = P + np.outer(gain, gain) * variance[k]
        effect = A @ gain
        residual, variance = residual + effect * residual[k], variance - effect**2 * variance[k]
    return guilty
