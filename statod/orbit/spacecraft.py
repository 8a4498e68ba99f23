"""A spacecraft: where it starts, what the forces need to know of it, and its noise."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_number, as_vector
from statod.orbit.maneuvers import FiniteBurn, Maneuver, checked_covariance
from statod.orbit.noise import DiscreteNoise, MatrixNoise, WhiteNoise
from statod.orbit.parameters import Parameter, as_parameter
from statod.orbit.rsw import rsw_axes

ORBIT_NAMES = ("x", "y", "z", "vx", "vy", "vz")


@dataclass(frozen=True, eq=False)
class Spacecraft:
    """One spacecraft, with its inertial `position` (m) and `velocity` (m/s) at t = 0.

    Those six are always states. Their prior is the sigmas of two `Parameter`s, whose `axes="rsw"`
    applies to the sigmas alone, or one inertial (6, 6) `covariance`; with neither they are exact.

    `cd` turns drag on, in a model with an atmosphere, and `density_scale` multiplies the density
    that this spacecraft meets. `cr` turns solar pressure on. Both need `mass` (kg) and `area`
    (m^2). `acceleration` (m/s^2) is an empirical one, the states ax, ay and az; give it a
    `half_life` for dynamic model compensation. Any of these four may be a `Parameter`.

    A `name` is put before each of its states' names, as in `A.x`.

    >>> craft = Spacecraft(Parameter([7e6, 0, 0], 100), Parameter([0, 7546, 0], 0.1),
    ...                    mass=970, area=3, cd=Parameter(2.0, 0.2))
    >>> [name for name, parameter in craft.parameters().items() if parameter.in_state]
    ['x', 'y', 'z', 'vx', 'vy', 'vz', 'cd']
    """

    position: ArrayLike | Parameter
    velocity: ArrayLike | Parameter
    _: KW_ONLY
    covariance: ArrayLike | None = None
    mass: float | None = None
    area: float | None = None
    cd: float | Parameter | None = None
    cr: float | Parameter | None = None
    density_scale: float | Parameter = 1.0
    process_noise: WhiteNoise | DiscreteNoise | MatrixNoise | None = None
    acceleration: ArrayLike | Parameter | None = None
    maneuvers: Sequence[Maneuver | FiniteBurn] = ()
    name: str = ""

    def __post_init__(self) -> None:
        for name in ("position", "velocity"):
            p = as_parameter(getattr(self, name))
            as_vector(name, p.value, 3)
            if p.half_life is not None or p.psd is not None:
                raise InputError(f"{name} takes no half_life or psd. Give process_noise instead.")
            if p.in_state and self.covariance is not None:
                raise InputError(f"There is a covariance, and a sigma for {name}. Give only one.")
            if p.axes == "rsw" and p.in_state and np.isinf(p.sigma).sum() % np.size(p.sigma):  # type: ignore[arg-type]
                raise InputError(f"{name} in RSW axes needs all sigmas finite, or all infinite.")
        if self.covariance is not None:
            P = checked_covariance("covariance", self.covariance, 6)
            object.__setattr__(self, "covariance", P)
        for name in ("mass", "area"):
            value = getattr(self, name)
            if value is None and (self.cd is not None or self.cr is not None):
                raise InputError(f"cd and cr need the spacecraft's mass and area. Give {name}.")
            if value is not None and as_number(name, value) <= 0:
                raise InputError(f"{name} is {value}. Give a positive number.")
        if self.cd is None and self.density_scale != 1.0:
            raise InputError("density_scale scales the drag, and there is none. Give cd.")
        if not isinstance(self.process_noise, WhiteNoise | DiscreteNoise | MatrixNoise | None):
            raise InputError("process_noise must be a WhiteNoise, DiscreteNoise or MatrixNoise.")
        given = self.maneuvers
        burns = (given,) if isinstance(given, Maneuver | FiniteBurn) else tuple(given)
        if not all(isinstance(burn, Maneuver | FiniteBurn) for burn in burns):
            raise InputError("maneuvers must be a list of Maneuver and FiniteBurn objects.")
        object.__setattr__(self, "maneuvers", burns)
        if not isinstance(self.name, str):
            raise InputError(f"A spacecraft's name is {self.name!r}. Give text.")
        self.parameters()

    @property
    def prefix(self) -> str:
        """What its parameters' names start with: `"A."`, or nothing if it has no name."""
        return f"{self.name}." if self.name else ""

    @property
    def state(self) -> Array:
        """Position and velocity at t = 0, (6,)."""
        return np.hstack([as_parameter(self.position).value, as_parameter(self.velocity).value])

    @property
    def state_covariance(self) -> Array:
        """The inertial covariance of `state`, (6, 6), with inf on the diagonal for no prior."""
        if self.covariance is not None:
            return np.array(self.covariance)
        P, x = np.zeros((6, 6)), self.state
        for block, given in ((slice(3), self.position), (slice(3, 6), self.velocity)):
            p = as_parameter(given)
            sigma = np.ones(3) * (0.0 if p.sigma is None else np.asarray(p.sigma))
            if p.axes == "rsw" and np.isfinite(sigma).all():
                root = rsw_axes(x[:3], x[3:]) * sigma
                P[block, block] = root @ root.T
            else:
                P[block, block] = np.diag(sigma**2)
        return P

    @property
    def burns(self) -> dict[str, FiniteBurn]:
        """Its finite burns in the order given, each under the prefix of its states' names."""
        burns = [burn for burn in self.maneuvers if isinstance(burn, FiniteBurn)]
        return {f"{self.prefix}burn{k}.": burn for k, burn in enumerate(burns, 1)}

    def parameters(self) -> dict[str, Parameter]:
        """Its scalar parameters by full name, the six of the orbit first, with inertial sigmas."""
        sigma = np.sqrt(np.diag(self.state_covariance)).reshape(2, 3)
        names = [self.prefix + name for name in ORBIT_NAMES]
        found = replace(as_parameter(self.position), sigma=sigma[0]).components(*names[:3])
        found |= replace(as_parameter(self.velocity), sigma=sigma[1]).components(*names[3:])
        scale = None if self.cd is None else self.density_scale
        for name, value in (("cd", self.cd), ("cr", self.cr), ("density_scale", scale)):
            if value is not None:
                found |= as_parameter(value).components(self.prefix + name)
        if self.acceleration is not None:
            found |= as_parameter(self.acceleration).components(
                *(f"{self.prefix}a{k}" for k in "xyz")
            )
        for prefix, burn in self.burns.items():
            found |= burn.parameters(prefix)
        return found
