"""Tern with an engine: eighteen hours of tracking, and a burn between two passes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from statod.linalg.arrays import Array
from statod.model import Simulation
from statod.model.simulation import Seed
from statod.orbit import FiniteBurn, Maneuver, OrbitModel, Parameter, WhiteNoise
from statod.scenarios import tern

__all__ = ["BURN_TIME", "VELOCITY", "candidates", "finite_burn", "impulse", "model", "simulation"]

HOURS, EVERY = 18.0, 40.0
PSD = 1e-10  # m^2/s^3
BURN_TIME = 5.25 * 3600
VELOCITY = ("vx", "vy", "vz")


def model(*burns: Maneuver | FiniteBurn, psd: float = PSD) -> OrbitModel:
    """Tern with these burns, a prior of 100 m and 0.1 m/s, and white noise of `psd` (m^2/s^3).

    >>> len(model(impulse([0, 0.1, 0])).dynamics.jumps)
    1
    """
    return tern.model(100.0, 0.1, maneuvers=burns, process_noise=WhiteNoise(psd))


def impulse(delta_v: ArrayLike, sigma: ArrayLike | None = None, t: float = BURN_TIME) -> Maneuver:
    """A maneuver at `t` (s) of `delta_v` (m/s) in RSW axes, give or take `sigma` on each.

    >>> impulse([0, 0.1, 0], t=600).t
    600.0
    """
    return Maneuver(t, Parameter(delta_v, sigma, axes="rsw"))


def finite_burn(delta_v: Sequence[float], length: float, t: float = BURN_TIME) -> FiniteBurn:
    """A burn of `length` (s), centered on `t` (s), that adds up to `delta_v` (m/s) in RSW axes.

    >>> burn = finite_burn([0, 0.1, 0], length=200, t=600)
    >>> burn.start, burn.stop
    (500.0, 700.0)
    """
    acceleration = Parameter(np.divide(delta_v, length), axes="rsw")
    return FiniteBurn(t - length / 2, t + length / 2, acceleration)


def simulation(
    world: OrbitModel, seed: Seed = 1, times: ArrayLike | None = None, hours: float = HOURS
) -> Simulation:
    """A truth in `world`, with a range (5 m) and a range rate (1 cm/s) every 40 s when in view.

    >>> simulation(model()).problem.names
    ('x', 'y', 'z', 'vx', 'vy', 'vz')
    """
    return tern.simulation(world, seed=seed, hours=hours, every=EVERY, times=times)


def candidates(every: float = 120.0) -> Array:
    """The times (s) at which to look for a burn.

    >>> set(np.diff(candidates(every=600)).tolist()) == {600}
    True
    """
    return np.arange(0, 3600 * HOURS, every)
