"""Forces that a model can add to the Earth's gravity, drag and solar pressure."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_matrix, as_number, as_vector

MU_SUN = 1.32712440041e20
MU_MOON = 4.902800066e12


class Force:
    """The base of the forces below."""


@dataclass(frozen=True)
class Sun(Force):
    """The Sun's pull on the spacecraft less its pull on the Earth, with `mu` in m^3/s^2.

        a = mu ((s - r) / |s - r|^3 - s / |s|^3),        s = earth.sun(t)

    >>> forces = [Sun(), Moon()]
    """

    mu: float = MU_SUN


@dataclass(frozen=True)
class Moon(Force):
    """The Moon's pull, in the same form as `Sun`'s, with `mu` in m^3/s^2.

    >>> round(Sun().mu / Moon().mu / 1e6)
    27
    """

    mu: float = MU_MOON


@dataclass(frozen=True)
class SolidTides(Force):
    """The pull of the bulges that the Sun and the Moon raise on an elastic Earth, of degree 2.

        U = k2 (mu_body / |s|^3) (radius^5 / r^3) P_2(cos psi)

    psi is the angle between the body at s and the spacecraft, and `k2` is the Love number. The
    permanent part is left out where the gravity field already holds it.

    >>> SolidTides().k2
    0.302
    """

    k2: float = 0.302


@dataclass(frozen=True)
class Relativity(Force):
    """The Schwarzschild correction to the Earth's attraction.

        a = mu / (c^2 r^3) ((4 mu / r - v.v) r + 4 (r.v) v)

    >>> forces = [Relativity()]
    """


@dataclass(frozen=True, eq=False)
class PythonForce(Force):
    """Your own acceleration, added to the built-in ones and run at Python's speed.

    `acceleration(t, r, v, *values)` gives the inertial acceleration, (3,) in m/s^2, from the time
    (s) and the inertial position and velocity. `values` are the current values of the model's
    parameters named in `reads`; their sensitivities appear in Phi.

    `jacobian`, with the same arguments, gives [da/dr, da/dv, da/dvalues], (3, 6 + len(reads)).
    Without it they come from central differences. `breaks` lists the times at which the force
    jumps, and `spacecraft` names the only one that feels it.

    >>> def thrust(t, r, v, level):
    ...     return level * v / np.linalg.norm(v)
    >>> force = PythonForce(thrust, reads=["level"])
    >>> force.differentiate(0.0, np.array([7e6, 0, 0, 0, 7500, 0, 1e-6]))[:, 6].round(6)
    array([0., 1., 0.])
    """

    acceleration: Callable[..., ArrayLike]
    jacobian: Callable[..., ArrayLike] | None = None
    _: KW_ONLY
    reads: Sequence[str] = ()
    breaks: Sequence[float] = ()
    spacecraft: str | None = None

    def __post_init__(self) -> None:
        if not callable(self.acceleration) or not (
            self.jacobian is None or callable(self.jacobian)
        ):
            raise InputError("A force and its jacobian are functions of (t, r, v). Give functions.")
        reads = (self.reads,) if isinstance(self.reads, str) else tuple(self.reads)
        object.__setattr__(self, "reads", reads)
        object.__setattr__(self, "breaks", tuple(as_vector("breaks", self.breaks).tolist()))

    def evaluate(self, t: float, z: Array) -> Array:
        """The acceleration, (3,), at z = (r, v, values)."""
        a = self.acceleration(t, z[:3].copy(), z[3:6].copy(), *z[6:].tolist())
        if isinstance(a, np.ndarray) and a.shape == (3,) and a.dtype == float:
            return a  # the usual case, unchecked: the propagator notices a NaN
        return as_vector("The acceleration that your force returned", a, 3)

    def differentiate(self, t: float, z: Array, scales: Array | None = None) -> Array:
        """da/dz, (3, len(z)). `scales` are typical sizes of the values, for the differences."""
        if self.jacobian is not None:
            J = self.jacobian(t, z[:3].copy(), z[3:6].copy(), *z[6:].tolist())
            return as_matrix("The matrix that your force's jacobian returned", J, 3, len(z))
        sizes = np.maximum(abs(z[6:]), 0.0 if scales is None else scales)
        steps = np.concatenate([[2.0] * 3, [0.01] * 3, 1e-5 * np.where(sizes > 0, sizes, 1.0)])
        changes = [+self.evaluate(t, z + dz) - self.evaluate(t, z - dz) for dz in np.diag(steps)]
        return np.transpose(changes) / (2 * steps)


def as_forces(forces: Sequence[Force | Callable[..., ArrayLike]]) -> list[Force]:
    """The forces, with each bare function of (t, r, v) made a `PythonForce`."""
    checked: list[Force] = []
    for force in forces:
        if isinstance(force, type):
            raise InputError(f"forces holds the class {force.__name__}. Write {force.__name__}().")
        if isinstance(force, Sun | Moon | SolidTides | Relativity):
            if any(type(other) is type(force) for other in checked):
                raise InputError(f"forces holds {type(force).__name__} twice. Give it once.")
            for name, value in vars(force).items():
                as_number(f"{type(force).__name__}.{name}", value)
        elif not isinstance(force, PythonForce):
            if not callable(force):
                raise InputError(
                    f"forces holds {force!r:.60}. Give Sun(), Moon(), SolidTides(), Relativity(), "
                    "a PythonForce, or a function of (t, r, v)."
                )
            force = PythonForce(force)
        checked.append(force)
    return checked
