"""Two small problems of Tapley, Schutz and Born, Statistical Orbit Determination (2004).

Their lengths and times are in no particular units.
"""

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_number, as_vector
from statod.model import Dynamics, Estimate, Prediction, Problem, Sensor, Transition, observe
from statod.model.trajectory import trajectory

__all__ = [
    "FLAT_EARTH_TRUTH",
    "SPRING_BLOCK_TRUTH",
    "BlockObserver",
    "FlatEarthRange",
    "Projectile",
    "SpringBlock",
    "flat_earth",
    "spring_block",
]

FLAT_EARTH_TRUTH = (1.0, 8.0, 2.0, 1.0, 0.5)
SPRING_BLOCK_TRUTH = (3.0, 0.0)


class Projectile(Dynamics):
    """Flight over a flat Earth, with the state (x, y, vx, vy, g).

        x = x0 + vx0 t        y = y0 + vy0 t - g t^2 / 2

    >>> Projectile().advance(0, np.array([1, 8, 2, 1, 0.5]), 2)
    array([5. , 9. , 2. , 0. , 0.5])
    """

    names = ("x", "y", "vx", "vy", "g")
    noisy, linear = False, True

    def propagate(self, t0: float, x0: Array, t1: float) -> Transition:
        dt = t1 - t0
        Phi = np.eye(5)
        Phi[0, 2] = Phi[1, 3] = dt
        Phi[1, 4], Phi[3, 4] = -(dt**2) / 2, -dt
        return Transition(Phi @ x0, Phi)


class FlatEarthRange(Sensor):
    """The range to a `Projectile` from a station at (xs, ys): sqrt((x - xs)^2 + (y - ys)^2).

    >>> FlatEarthRange().predict(0, np.array([4, 5, 0, 0, 0.5])).y
    array([5.])
    """

    kinds = ("range",)

    def __init__(self, station: ArrayLike = (1, 1), name: str = "station") -> None:
        self.station, self.name = as_vector("station", station, 2), name

    def predict(self, t: float, x: Array) -> Prediction:
        offset = x[:2] - self.station
        rho = np.linalg.norm(offset)
        return Prediction(np.array([rho]), np.array([[*offset / rho, 0, 0, 0]]))


class SpringBlock(Dynamics):
    """A block of mass `m` between springs of stiffness `k1` and `k2`, with the state (x, v).

        d^2x/dt^2 = -omega^2 x        omega^2 = (k1 + k2) / m

    >>> SpringBlock(k1=1, k2=3, m=1).advance(0, np.array([3.0, 0.0]), np.pi / 6).round(3)
    array([ 1.5  , -5.196])
    """

    names = ("x", "v")
    noisy, linear = False, True

    def __init__(self, k1: float = 2.5, k2: float = 3.7, m: float = 1.5) -> None:
        k, m = as_number("k1", k1) + as_number("k2", k2), as_number("m", m)
        if min(k, m) <= 0:
            raise InputError(f"k1 + k2 is {k:g} and m is {m:g}. Both must be positive.")
        self.omega = float(np.sqrt(k / m))

    def propagate(self, t0: float, x0: Array, t1: float) -> Transition:
        C, S = np.cos(self.omega * (t1 - t0)), np.sin(self.omega * (t1 - t0))
        Phi = np.array([[C, S / self.omega], [-self.omega * S, C]])
        return Transition(Phi @ x0, Phi)


class BlockObserver(Sensor):
    """Range and range rate of a `SpringBlock`, from the height `h` above its rest point.

        rho = sqrt(x^2 + h^2)        rho_dot = x v / rho

    >>> BlockObserver(h=4).predict(0, np.array([3.0, 1.0])).y
    array([5. , 0.6])
    """

    name, kinds = "observer", ("range", "range_rate")

    def __init__(self, h: float = 5.4) -> None:
        self.h = as_number("h", h)

    def predict(self, t: float, x: Array) -> Prediction:
        s, v = x
        rho = np.hypot(s, self.h)
        H = [[s / rho, 0], [v / rho - s**2 * v / rho**3, s / rho]]
        return Prediction(np.array([rho, s * v / rho]), np.array(H))


def flat_earth(guess: ArrayLike = (1.5, 10, 2.2, 0.5, 0.3), sigma: float = 1.0) -> Problem:
    """Five ranges to a projectile, for five unknowns with no prior (their chapter 1).

    The ranges are those of `FLAT_EARTH_TRUTH`, to nine decimals. `sigma` only scales the
    covariance.

    >>> import statod
    >>> statod.batch_least_squares(flat_earth()).estimate.x.round(4)
    array([1. , 8. , 2. , 1. , 0.5])
    """
    ranges = [7.0, 8.003905297, 8.94427191, 9.801147892, 10.630145813]
    observations = observe(FlatEarthRange(), np.arange(5), ranges, sigma=sigma)
    return Problem(Estimate(0, as_vector("guess", guess, 5), None), Projectile(), observations)


def spring_block(guess: ArrayLike = (4, 0.2), times: ArrayLike = range(11)) -> Problem:
    """Exact range and range rate of a block between springs (their example 4.8.2).

    The block starts from `SPRING_BLOCK_TRUTH`. The prior is `guess` with P = diag(1000, 100),
    and R = I.

    >>> import statod
    >>> statod.batch_least_squares(spring_block(), iterations=4).estimate.x.round(5)
    array([3.00019e+00, 1.18000e-03])
    """
    block, observer, t = SpringBlock(), BlockObserver(), as_vector("times", times)
    y = observer.predict_many(t, trajectory(block, 0, SPRING_BLOCK_TRUTH, t)[0]).y
    prior = Estimate(0, as_vector("guess", guess, 2), np.diag([1000, 100]))
    return Problem(prior, block, observe(observer, t, y, sigma=1))
