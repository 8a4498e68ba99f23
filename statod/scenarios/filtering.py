"""Two hard cases for a filter, both on Tern, and the measures by which the book scores a run."""

import numpy as np
from numpy.typing import ArrayLike

from statod.linalg.arrays import Array
from statod.model import Simulation, Solution
from statod.model.simulation import Seed
from statod.model.solution import row_at
from statod.scenarios import tern

__all__ = ["far_start", "position_error", "position_sigma", "unmodeled_drag"]


def far_start(
    offset: float = 5000.0, *, seed: Seed = 1, hours: float = 24.0, times: ArrayLike | None = None
) -> Simulation:
    """Tern, truly `offset` (m) times (1, -1, 1) away from where its prior puts it.

    The prior is honest: its sigma is `offset` on each axis, and 1 m/s. The true velocity is the
    prior's. The other arguments are those of `tern.simulation`.

    >>> truth = far_start(hours=0.5)
    >>> truth.at(0) - truth.problem.prior.x
    array([ 5000., -5000.,  5000.,     0.,     0.,     0.])
    """
    world = tern.model(position_sigma=offset)
    start = world.prior.x + offset * np.array([1, -1, 1, 0, 0, 0])
    return tern.simulation(world, seed=seed, hours=hours, truth=start, times=times)


def unmodeled_drag(
    *, seed: Seed = 1, hours: float = 24.0, times: ArrayLike | None = None
) -> tuple[Simulation, Array]:
    """Tern slowed by the air, and the size (m/s^2) of that drag at the simulation's times, (N,).

    The start is known to 10 m and 1 cm/s, so that linearization is no issue. Fit the data with
    `tern.model(10, 0.01)`, which has no drag.

    >>> truth, drag = unmodeled_drag(hours=1)
    >>> print(f"{drag[0]:.0e}")
    5e-07
    """
    cd = 2.2
    world = tern.model(10.0, 0.01, cd=cd)
    truth = tern.simulation(world, seed=seed, hours=hours, times=times)
    (craft,), r, v = world.spacecraft, truth.x[:, :3], truth.x[:, 3:]
    assert craft.area is not None and craft.mass is not None
    wind = v - np.cross([0, 0, world.earth.rotation_rate], r)
    density = tern.ATMOSPHERE.density_at(world.earth, truth.t, r)
    return truth, density * cd * craft.area / craft.mass * np.sum(wind**2, axis=1) / 2


def position_error(solution: Solution, truth: Simulation) -> Array:
    """The distance (m) from the estimated position to the true one at each row, (N,).

    >>> import statod
    >>> truth = far_start(hours=0.5)
    >>> round(position_error(statod.kalman_filter(truth.problem), truth)[0])
    8660
    """
    rows = [row_at(truth.t, t) for t in solution.t]
    return np.linalg.norm(solution.x[:, :3] - truth.x[rows, :3], axis=1)


def position_sigma(solution: Solution) -> Array:
    """The RMS position error (m) that a solution claims, sqrt(P_xx + P_yy + P_zz): (N,).

    >>> import statod
    >>> round(position_sigma(statod.kalman_filter(far_start(hours=0.5).problem))[0])
    8660
    """
    return np.linalg.norm(solution.sigma[:, :3], axis=1)
