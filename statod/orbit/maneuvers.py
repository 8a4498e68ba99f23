"""Thrust: impulsive maneuvers and finite burns."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_matrix, as_number, as_vector
from statod.model.dynamics import Transition
from statod.orbit.parameters import Parameter, as_parameter
from statod.orbit.rsw import rsw_axes


def checked_covariance(name: str, value: ArrayLike, size: int) -> Array:
    """`value` as a symmetric, positive semidefinite matrix, judged after scaling."""
    P = as_matrix(name, value, size, size)
    sigma = np.sqrt(abs(np.diag(P)))
    scaled = P / np.outer(*[np.where(sigma > 0, sigma, 1.0)] * 2)
    if abs(scaled - scaled.T).max() > 1e-8 or np.linalg.eigvalsh(scaled)[0] < -1e-8:
        raise InputError(f"{name} must be symmetric, with no negative eigenvalue. Check it.")
    return (P + P.T) / 2


@dataclass(frozen=True, eq=False)
class Maneuver:
    """A change of velocity that takes no time, at `t` (s).

        v+ = v- + C (delta_v + u),        u ~ N(0, covariance)

    `delta_v` (m/s) is three inertial numbers, or a `Parameter` with its `sigma` and `axes`; C is
    the identity or the RSW axes just before the maneuver. A (3, 3) `covariance`, in the same
    axes, can stand in for `sigma`. The uncertainty is the jump's process noise, not a state: a
    smoother gives the delta-v as the difference across the jump.

    >>> burn = Maneuver(600.0, Parameter([0, 0.1, 0], sigma=0.01, axes="rsw"))
    >>> burn.apply(np.array([7e6, 0, 0, 0, 0, 7500])).x[3:].tolist()
    [0.0, 0.0, 7500.1]
    """

    t: float
    delta_v: ArrayLike | Parameter
    covariance: ArrayLike | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "t", as_number("A maneuver's time", self.t))
        dv = as_parameter(self.delta_v)
        as_vector("delta_v", dv.value, 3)
        if dv.consider or dv.half_life is not None or dv.psd is not None:
            raise InputError("delta_v takes a value, a sigma and axes. Leave out the rest.")
        if dv.sigma is not None and not np.isfinite(dv.sigma).all():
            raise InputError("delta_v needs a finite sigma. Give a large one if it is unknown.")
        if self.covariance is not None:
            if dv.sigma is not None:
                raise InputError("A maneuver has both a sigma and a covariance. Give only one.")
            P = checked_covariance("A maneuver's covariance", self.covariance, 3)
            object.__setattr__(self, "covariance", P)

    @property
    def noise(self) -> Array | None:
        """The covariance (m^2/s^2) of the delta-v in its own axes, or None if it is exact."""
        sigma = as_parameter(self.delta_v).sigma
        P = self.covariance if sigma is None else np.diag(np.square(sigma) * np.ones(3))
        return np.array(P) if P is not None and np.any(P) else None

    def apply(self, x: Array, start: int = 0) -> Transition:
        """The jump from the state `x`, (n,), whose position begins at the index `start`."""
        after, dv = np.array(x, dtype=float), as_parameter(self.delta_v)
        position, velocity = slice(start, start + 3), slice(start + 3, start + 6)
        r, v = after[position], after[velocity]
        C = rsw_axes(r, v) if dv.axes == "rsw" else np.eye(3)
        kick = C @ np.asarray(dv.value)
        Phi = np.eye(len(after))
        if dv.axes == "rsw":
            # A change of state turns the axes, and the kick with them, about R, S and W.
            R, S, W = C.T
            about_R, about_S, about_W = np.cross(C.T, kick)
            roll = np.outer(about_R, W) / (v @ S)
            turn = np.outer(about_W, S) - np.outer(about_S, W) - (v @ R) * roll
            Phi[velocity, position] = turn / (r @ R)
            Phi[velocity, velocity] += roll
        after[velocity] += kick
        Q = self.noise
        if Q is None:
            return Transition(after, Phi)
        Gamma = np.zeros((len(after), 3))
        Gamma[velocity] = C
        return Transition(after, Phi, Gamma, Q)


@dataclass(frozen=True, eq=False)
class FiniteBurn:
    """An `acceleration` (m/s^2) that is on from `start` to `stop` (s).

    It is three inertial numbers, or a `Parameter` with its `axes`; RSW axes turn with the orbit.
    With a sigma it is estimated, as the states `burn1.ax`, `burn1.ay` and `burn1.az` for the
    spacecraft's first finite burn. The mass does not change.

    >>> burn = FiniteBurn(600, 900, Parameter([0, 1e-3, 0], sigma=1e-4, axes="rsw"))
    >>> list(burn.parameters("burn1."))
    ['burn1.ax', 'burn1.ay', 'burn1.az']
    """

    start: float
    stop: float
    acceleration: ArrayLike | Parameter

    def __post_init__(self) -> None:
        if as_number("A burn's start", self.start) >= as_number("A burn's stop", self.stop):
            raise InputError(
                f"A burn starts at {self.start} s and stops at {self.stop} s. Give a later stop, "
                "or use a Maneuver for an impulse."
            )
        self.parameters()

    def parameters(self, prefix: str = "") -> dict[str, Parameter]:
        """The three components of the acceleration, by name."""
        return as_parameter(self.acceleration).components(*(f"{prefix}a{k}" for k in "xyz"))
