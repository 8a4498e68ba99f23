"""A whole problem as one tall linear system, for trying the least-squares formulas on an orbit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array
from statod.model import Problem, trajectory
from statod.model.problem import require_problem

__all__ = ["Stacked", "stack"]


class Stacked(NamedTuple):
    """y = H x + epsilon for M measured numbers: `H`, (M, n), `y` and the noise `sigma`, (M,).

    >>> H, y, sigma = Stacked(np.array([[1.0, 2.0]]), np.array([3.0]), np.array([0.5]))
    >>> H / sigma[:, None], y / sigma
    (array([[2., 4.]]), array([6.]))
    """

    H: Array
    y: Array
    sigma: Array


def stack(problem: Problem, reference: ArrayLike | None = None) -> Stacked:
    """One row for each measured number, in order of time, about `reference`, (n,), at the epoch.

        y = Y - G(X*)        H = H-tilde Phi(t, t0)

    The reference is by default the prior's state. The noise must be uncorrelated.

    >>> import statod
    >>> coasting = statod.linear_problem([0, 1], None, [[1, 1], [0, 1]], [[1, 0]], [3, 5], [[4]])
    >>> H, y, sigma = stack(coasting)
    >>> H.tolist(), y.tolist(), sigma.tolist()
    ([[1.0, 1.0], [1.0, 2.0]], [2.0, 3.0], [2.0, 2.0])
    """
    require_problem(problem)
    prior, observations = problem.prior, problem.observations
    if np.triu(observations.R, 1).any():
        raise InputError(
            "The measurements' noise is correlated, which one sigma for each cannot describe. "
            "Use batch_least_squares."
        )
    X0 = prior.x if reference is None else reference
    X, Phi = trajectory(problem.dynamics, prior.t, X0, observations.t)
    y, H_tilde = observations.linearize(X)
    measured = ~np.isnan(y)
    variance = np.diagonal(observations.R, axis1=1, axis2=2)
    return Stacked((H_tilde @ Phi)[measured], y[measured], np.sqrt(variance[measured]))
