"""Problems on which round-off shows, and the measures of the damage."""

import warnings
from typing import Any

import numpy as np

from statod.errors import StatodWarning
from statod.filters import FilterRun, kalman_filter
from statod.linalg.arrays import Array
from statod.model import Problem, Simulation, Solution, linear_problem
from statod.model.simulation import Seed
from statod.scenarios import tern

__all__ = ["bierman", "departure", "precise_tracking", "smallest_eigenvalue", "unwarned_filter"]


def bierman(e: float, turn: float = 0.0) -> tuple[Problem, Array]:
    """Bierman's example, and the covariance, (2, 2), that a filter should end with.

    Two constants with the prior covariance I / e^2 are measured with unit noise by the rows
    (1, e) and (1, 1). `turn` (rad) rotates the axes of the state, which changes only the round-off.

    >>> bierman(1e-9)[1].round(6)
    array([[ 1., -1.],
           [-1.,  2.]])
    """
    c, s = np.cos(turn), np.sin(turn)
    axes = np.array([[c, -s], [s, c]])
    H = np.array([[1, e], [1, 1]]) @ axes
    P = np.array([[1 + 2 * e**2, -1 - e], [-1 - e, 2 + e**2]]) / (1 - 2 * e + 2 * e**2 * (2 + e**2))
    problem = linear_problem([0, 0], np.eye(2) / e**2, np.eye(2), H[:, None], [0, 0], [[1]])
    return problem, axes.T @ P @ axes


def precise_tracking(
    range_sigma: float = 0.05, position_sigma: float = 1000.0, *, seed: Seed = 1
) -> Simulation:
    """Seven hours of Tern, truly on its prior's orbit, so that linearization costs nothing.

    The sigmas are in meters. Range rate is good to `range_sigma` per 500 s, and the prior's
    velocity to `position_sigma` per 1000 s.

    >>> precise_tracking().problem.observations[0].root.max()
    np.float64(0.05)
    """
    world = tern.model(position_sigma, position_sigma / 1000)
    sigma = {"range": range_sigma, "range_rate": range_sigma / 500}
    return tern.simulation(world, seed=seed, sigma=sigma, truth=world.prior.x)


def unwarned_filter(problem: Problem, update: str, **options: Any) -> FilterRun:
    """`kalman_filter` without its warning of a damaged covariance, for runs meant to fail.

    >>> unwarned_filter(bierman(2.0**-30)[0], "conventional").at(1).P[0, 0]
    np.float64(0.0)
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StatodWarning)
        return kalman_filter(problem, update, **options)


def departure(run: Solution, good: Solution) -> Array:
    """The distance between two runs' positions, in units of `good`'s RMS position error: (N,).

    >>> good = kalman_filter(precise_tracking().problem)
    >>> bool(departure(kalman_filter(good.problem, "potter"), good).max() < 1e-4)
    True
    """
    distance = np.linalg.norm((run.x - good.x)[:, :3], axis=1)
    return distance / np.linalg.norm(good.sigma[:, :3], axis=1)


def smallest_eigenvalue(P: Array) -> Array:
    """The least eigenvalue of each covariance, (..., n, n), once it is scaled to unit variances.

    It is 1 for uncorrelated states, near 0 for a thin ellipsoid, and negative for no covariance.

    >>> smallest_eigenvalue(np.array([[4.0, 3.0], [3.0, 1.0]])).round(6)
    np.float64(-0.5)
    """
    scale = np.sqrt(np.abs(np.diagonal(P, axis1=-2, axis2=-1)))
    scale = np.where(scale > 0, scale, 1.0)
    C = P / scale[..., None] / scale[..., None, :]
    return np.linalg.eigvalsh((C + C.mT) / 2).min(axis=-1)
