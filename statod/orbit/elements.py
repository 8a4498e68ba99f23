"""Classical and equinoctial orbital elements, with their Jacobians.

Each element is one number, or an array of N for N orbits. Lengths are in meters, angles in radians.
"""

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_array
from statod.orbit import kepler
from statod.orbit.earth import MU
from statod.orbit.rsw import as_states, map_covariance, rsw_axes

# An eccentricity or sine of inclination below this is round-off, and counts as zero.
_ROUND_OFF = 1e-12


class _Elements(ABC):
    """What both sets share: an ellipse drawn on two axes of its plane."""

    names: ClassVar[tuple[str, ...]]
    a: Any
    mu: float

    def __post_init__(self) -> None:
        values = [as_array(name, getattr(self, name)) for name in self.names]
        if len({value.shape for value in values} - {()}) > 1:
            raise InputError("The elements differ in length. Give each one number, or N.")
        for name, value in zip(self.names, np.broadcast_arrays(*values), strict=True):
            object.__setattr__(self, name, value if value.ndim else float(value))
        if np.any(self.a <= 0):
            raise InputError(f"a is {np.min(self.a)}. Give a positive semimajor axis in meters.")

    @property
    def vector(self) -> Array:
        """The six elements in the order of `names`: (6,) or (N, 6)."""
        return np.stack([getattr(self, name) for name in self.names], axis=-1)

    @property
    def period(self) -> Array:
        """2 pi sqrt(a^3 / mu), in seconds."""
        return 2 * np.pi * np.sqrt(self.a**3 / self.mu)

    @abstractmethod
    def state(self) -> Array:
        """The inertial position and velocity: (6,) or (N, 6)."""

    @abstractmethod
    def state_jacobian(self) -> Array:
        """d(state) / d(elements): (6, 6) or (N, 6, 6)."""

    def jacobian(self) -> Array:
        """d(elements) / d(state): (6, 6) or (N, 6, 6)."""
        J = self.state_jacobian()
        # Positions, velocities and elements differ by many orders: invert in the orbit's units.
        a, speed = np.asarray(self.a), np.sqrt(self.mu / self.a)
        rows = np.stack([a, a, a, speed, speed, speed], axis=-1)
        columns = np.stack([a, *[np.ones_like(a)] * 5], axis=-1)
        inverse = np.linalg.inv(J * columns[..., None, :] / rows[..., :, None])
        return inverse * columns[..., :, None] / rows[..., None, :]


@dataclass(frozen=True, eq=False)
class ClassicalElements(_Elements):
    """Semimajor axis, eccentricity, inclination, node, argument of perigee and mean anomaly.

    An equatorial orbit has no node, and a circular one no perigee. `from_state` then sets `raan`
    or `argp` to zero and counts the next angle from there, so the state always comes back.

    >>> x = ClassicalElements(a=7e6, e=0.01, i=np.radians(51.6)).state()
    >>> x.round()
    array([6.930e+06, 0.000e+00, 0.000e+00, 0.000e+00, 4.734e+03, 5.973e+03])
    >>> round(ClassicalElements.from_state(x).e, 9)
    0.01
    """

    names: ClassVar = ("a", "e", "i", "raan", "argp", "mean_anomaly")
    a: Any
    e: Any = 0.0
    i: Any = 0.0
    raan: Any = 0.0
    argp: Any = 0.0
    mean_anomaly: Any = 0.0
    _: KW_ONLY
    mu: float = MU

    def __post_init__(self) -> None:
        super().__post_init__()
        kepler.as_eccentricity(self.e)
        if np.any(np.abs(self.i) > np.pi + 0.1):
            raise InputError(f"i is {np.max(self.i)}: this looks like degrees. Give radians.")

    @classmethod
    def from_state(cls, x: ArrayLike, mu: float = MU) -> Self:
        """The osculating elements of inertial states, (6,) or (N, 6). Angles are in [0, 2 pi)."""
        r, a, e_vector, W = _ellipse(x, mu)
        sin_i, e = np.hypot(W[..., 0], W[..., 1]), np.linalg.norm(e_vector, axis=-1)
        raan = np.where(sin_i < _ROUND_OFF, 0, np.arctan2(W[..., 0], -W[..., 1]))
        node = np.stack([np.cos(raan), np.sin(raan), 0 * raan], axis=-1)
        ahead = np.cross(W, node)
        argp = np.where(e < _ROUND_OFF, 0, _angle(e_vector, node, ahead))
        M = kepler.mean_anomaly(_angle(r, node, ahead) - argp, e)
        return cls(a, e, np.arctan2(sin_i, W[..., 2]), _turn(raan), _turn(argp), _turn(M), mu=mu)

    @property
    def true_anomaly(self) -> Array:
        """The angle from perigee to the spacecraft."""
        return kepler.true_anomaly(self.mean_anomaly, self.e)

    def state(self) -> Array:
        axes, (state, _) = self._axes()[0], self._in_plane()
        return _flat(state @ axes)

    def state_jacobian(self) -> Array:
        (axes, node, W), (state, partials) = self._axes(), self._in_plane()
        by_a, _, by_e, by_M = np.moveaxis(_flat(partials @ axes[..., None, :, :]), -2, 0)
        # Each of the three angles turns the whole orbit about an axis.
        turns = [_turned(state @ axes, axis) for axis in (node, np.array([0.0, 0.0, 1.0]), W)]
        return np.stack([by_a, by_e, *turns, by_M], axis=-1)

    def jacobian(self) -> Array:
        """d(elements) / d(state), which exists only if the orbit has a perigee and a node."""
        if np.any(self.e < 1e-9) or np.any(np.abs(np.sin(self.i)) < 1e-9):
            raise InputError(
                "The orbit is circular or equatorial, where classical elements have no "
                "derivative. Use EquinoctialElements.from_state(x), which has one."
            )
        return super().jacobian()

    def _in_plane(self) -> tuple[Array, Array]:
        a, e, *_, M = self.vector.T
        return kepler.in_plane(a, 0 * e, e, M, self.mu)

    def _axes(self) -> tuple[Array, Array, Array]:
        _, _, i, raan, argp, _ = self.vector.T
        node = np.stack([np.cos(raan), np.sin(raan), 0 * raan], axis=-1)
        W = np.stack([np.sin(i) * np.sin(raan), -np.sin(i) * np.cos(raan), np.cos(i)], axis=-1)
        perigee = np.cos(argp)[..., None] * node + np.sin(argp)[..., None] * np.cross(W, node)
        return np.stack([perigee, np.cross(W, perigee)], axis=-2), node, W


@dataclass(frozen=True, eq=False)
class EquinoctialElements(_Elements):
    """Elements that stay smooth on circular and equatorial orbits.

        h = e sin(argp + I raan)      p = tan(i / 2)^I sin(raan)
        k = e cos(argp + I raan)      q = tan(i / 2)^I cos(raan)
        mean_longitude = mean_anomaly + argp + I raan

    I is 1, or -1 in the `retrograde` form. The first fails only at i = 180 degrees and the second
    only at i = 0.

    >>> elements = EquinoctialElements.from_state([7e6, 0, 0, 0, -7546.053, 0])
    >>> bool(elements.retrograde), bool(np.isfinite(elements.jacobian()).all())
    (True, True)
    """

    names: ClassVar = ("a", "h", "k", "p", "q", "mean_longitude")
    a: Any
    h: Any = 0.0
    k: Any = 0.0
    p: Any = 0.0
    q: Any = 0.0
    mean_longitude: Any = 0.0
    _: KW_ONLY
    retrograde: Any = False
    mu: float = MU

    def __post_init__(self) -> None:
        super().__post_init__()
        kepler.as_eccentricity(np.hypot(self.h, self.k))

    @classmethod
    def from_state(cls, x: ArrayLike, mu: float = MU, *, retrograde: bool | None = None) -> Self:
        """The osculating elements of inertial states, (6,) or (N, 6).

        Unless `retrograde` is given, that form is used for inclinations above 150 degrees.
        """
        r, a, e_vector, W = _ellipse(x, mu)
        backward = W[..., 2] < np.cos(np.radians(150)) if retrograde is None else retrograde
        scale = 1 + np.where(backward, -1, 1) * W[..., 2]
        if np.any(scale < 1e-9):
            raise InputError(
                f"retrograde={retrograde} is singular at this inclination. Leave it out."
            )
        p, q = W[..., 0] / scale, -W[..., 1] / scale
        f, g, _ = _equinoctial_axes(p, q, backward)
        h, k = np.vecdot(e_vector, g), np.vecdot(e_vector, f)
        perigee = np.arctan2(h, k)
        longitude = perigee + kepler.mean_anomaly(_angle(r, f, g) - perigee, np.hypot(h, k))
        return cls(a, h, k, p, q, _turn(longitude), retrograde=backward, mu=mu)

    def state(self) -> Array:
        a, h, k, p, q, longitude = self.vector.T
        axes = np.stack(_equinoctial_axes(p, q, self.retrograde)[:2], axis=-2)
        return _flat(kepler.in_plane(a, h, k, longitude, self.mu)[0] @ axes)

    def state_jacobian(self) -> Array:
        a, h, k, p, q, longitude = self.vector.T
        f, g, w = _equinoctial_axes(p, q, self.retrograde)
        axes, (state, partials) = np.stack([f, g], -2), kepler.in_plane(a, h, k, longitude, self.mu)
        by_a, by_h, by_k, by_M = np.moveaxis(_flat(partials @ axes[..., None, :, :]), -2, 0)
        I, p, q = np.where(self.retrograde, -1, 1)[..., None], p[..., None], q[..., None]
        by_p = _turned(state @ axes, 2 * (g - I * q * w) / (1 + p**2 + q**2))
        by_q = _turned(state @ axes, 2 * I * (f + p * w) / (1 + p**2 + q**2))
        return np.stack([by_a, by_h, by_k, by_p, by_q, by_M], axis=-1)


def covariance_to_elements(
    P: ArrayLike, elements: ClassicalElements | EquinoctialElements
) -> Array:
    """An inertial covariance or process noise, mapped to the elements: J P J^T.

    J is `elements.jacobian()`. `P` is (n, n) with n >= 6, or a stack of N; states after the sixth
    keep their variances. For noise given in RSW, apply `covariance_from_rsw` first.

    >>> P = np.diag([0, 0, 0, 0, 1e-6, 0])  # 1 mm/s along the track is 1.86 m of semimajor axis
    >>> print(np.sqrt(covariance_to_elements(P, EquinoctialElements(7e6))[0, 0]).round(2))
    1.86
    """
    return map_covariance(elements.jacobian(), _whole(P))


def covariance_from_elements(
    P: ArrayLike, elements: ClassicalElements | EquinoctialElements
) -> Array:
    """The inverse of `covariance_to_elements`, with the same shapes.

    >>> P = np.diag([0, 0, 0, 0, 0, 1e-12])  # a microradian of mean anomaly is 7 m
    >>> print(np.sqrt(covariance_from_elements(P, ClassicalElements(7e6))[1, 1]).round(2))
    7.0
    """
    return map_covariance(elements.state_jacobian(), _whole(P))


def _whole(P: ArrayLike) -> Array:
    P = as_array("P", P)
    if P.ndim < 2 or P.shape[-1] < 6:
        raise InputError(f"P has shape {P.shape}. Elements need a covariance of 6 x 6 or more.")
    return P


def _ellipse(x: ArrayLike, mu: float) -> tuple[Array, Array, Array, Array]:
    """The position, semimajor axis, eccentricity vector and orbit normal."""
    x = as_states("x", x)
    r, v = x[..., :3], x[..., 3:]
    C = rsw_axes(r, v)
    inverse_a = 2 / np.linalg.norm(r, axis=-1) - np.vecdot(v, v) / mu
    if np.any(inverse_a <= 0):
        raise InputError(
            "The speed is above escape speed, and elements are handled only for ellipses. "
            "Check that x is in meters and meters per second."
        )
    return r, 1 / inverse_a, np.cross(v, np.cross(r, v)) / mu - C[..., 0], C[..., 2]


def _equinoctial_axes(p: Array, q: Array, retrograde: ArrayLike) -> tuple[Array, Array, Array]:
    I, C = np.where(retrograde, -1, 1), np.asarray(1 + p**2 + q**2)[..., None]
    f = np.stack([1 - p**2 + q**2, 2 * p * q, -2 * I * p], axis=-1) / C
    w = np.stack([2 * p, -2 * q, I * (1 - p**2 - q**2)], axis=-1) / C
    return f, np.cross(w, f), w


def _angle(u: Array, first: Array, second: Array) -> Array:
    return np.arctan2(np.vecdot(u, second), np.vecdot(u, first))


def _turn(angle: Array) -> Array:
    """The angle in [0, 2 pi), where round-off just below zero gives zero."""
    angle = np.mod(angle, 2 * np.pi)
    return np.where(angle > 2 * np.pi - 1e-14, 0.0, angle)


def _turned(state: Array, axis: Array) -> Array:
    return _flat(np.cross(axis[..., None, :], state))


def _flat(state: Array) -> Array:
    return state.reshape(*state.shape[:-2], 6)
