"""An orbit's process noise: unmodeled acceleration, continuous or discrete, or a matrix."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, as_array, as_number, as_vector
from statod.orbit.earth import MU, RADIUS
from statod.orbit.gravity import GravityField
from statod.orbit.maneuvers import checked_covariance
from statod.orbit.rsw import covariance_from_rsw, rsw_axes

AXES = ("inertial", "rsw")


def by_axis(name: str, value: ArrayLike) -> Array:
    """One number for all three axes, or one for each, as (3,). None may be negative."""
    array = as_array(name, value)
    if array.shape not in ((), (3,)) or (array < 0).any():
        raise InputError(
            f"{name} is {array.tolist()}. Give one number or three, and none negative."
        )
    return array * np.ones(3)


@dataclass(frozen=True, eq=False)
class WhiteNoise:
    """Continuous white acceleration, integrated through the transition matrix.

        Q = integral of Phi(t1, s) B diag(psd(s)) B^T Phi(t1, s)^T ds,        B = [0; C(s)]

    `psd` (m^2/s^3) is one number, three, or a function of the time (s) that returns either. C is
    the identity for `axes="inertial"`, and for "rsw" holds the RSW axes, which turn with the
    orbit. `breaks` lists the times at which a function jumps, so that no short burst is missed.

    >>> WhiteNoise(lambda t: 1e-12 if t < 600 else 1e-8, "rsw", breaks=[600]).psd_at(900.0)
    array([1.e-08, 1.e-08, 1.e-08])
    """

    psd: ArrayLike | Callable[[float], ArrayLike]
    axes: str = "inertial"
    _: KW_ONLY
    breaks: Sequence[float] = ()

    def __post_init__(self) -> None:
        require_choice("axes", self.axes, AXES)
        if not callable(self.psd):
            object.__setattr__(self, "psd", by_axis("psd", self.psd))
        object.__setattr__(self, "breaks", tuple(as_vector("breaks", self.breaks).tolist()))

    def psd_at(self, t: float) -> Array:
        """The three spectral densities (m^2/s^3) at the time `t`."""
        return by_axis(f"psd({t:g})", self.psd(t)) if callable(self.psd) else np.array(self.psd)


@dataclass(frozen=True, eq=False)
class DiscreteNoise:
    """The textbook's state noise compensation: one random acceleration, held for a whole step.

        noise = Gamma Q Gamma^T,    Gamma = [dt^2 / 2 C; dt C],    Q = diag(sigma^2)

    `sigma` (m/s^2) is one number or three. C is the identity, or the RSW axes at the step's
    start. The result depends on where the steps fall, and a long one gets far too much: steps
    longer than `max_step` (s) get none. `WhiteNoise` has neither fault.

    >>> DiscreteNoise(1e-3).covariance([7e6, 0, 0, 0, 7500, 0], 10.0)[0, [0, 3]]
    array([0.0025, 0.0005])
    """

    sigma: ArrayLike
    axes: str = "inertial"
    _: KW_ONLY
    max_step: float | None = None

    def __post_init__(self) -> None:
        require_choice("axes", self.axes, AXES)
        object.__setattr__(self, "sigma", by_axis("sigma", self.sigma))
        if self.max_step is not None and as_number("max_step", self.max_step) <= 0:
            raise InputError(f"max_step is {self.max_step}. Give a positive time in seconds.")

    def covariance(self, x: ArrayLike, dt: ArrayLike) -> Array:
        """Gamma Q Gamma^T, (..., 6, 6), for steps of `dt` (...) seconds from states (..., 6)."""
        x, dt = np.asarray(x, float), np.asarray(dt, float)[..., None, None]
        if self.max_step is not None:
            dt = np.where(abs(dt) > self.max_step, 0.0, dt)
        C = rsw_axes(x[..., :3], x[..., 3:6]) if self.axes == "rsw" else np.eye(3)
        scaled = C * np.asarray(self.sigma)
        root = np.concatenate([dt**2 / 2 * scaled, dt * scaled], axis=-2)
        Q = root @ root.mT
        return (Q + Q.mT) / 2


@dataclass(frozen=True, eq=False)
class MatrixNoise:
    """Your own covariance of position and velocity, added at the end of each step.

        Q = J function(t0, t1) J^T

    `function` takes the step's start and end (s) and returns a (6, 6) matrix, in m and m/s. J is
    the identity for `axes="inertial"`, and for "rsw" is `rsw_to_inertial_jacobian` at the step's
    end, with its `rotating`. As with `DiscreteNoise`, the result depends on where the steps fall.

    >>> drift = MatrixNoise(lambda t0, t1: np.diag([0, t1 - t0, 0, 0, 0, 0]) ** 2, "rsw")
    >>> drift.covariance(0.0, 3.0, [0, 7e6, 0, 0, 0, 7500]).diagonal()
    array([0., 0., 9., 0., 0., 0.])
    """

    function: Callable[[float, float], ArrayLike]
    axes: str = "inertial"
    _: KW_ONLY
    rotating: bool = False

    def __post_init__(self) -> None:
        require_choice("axes", self.axes, AXES)
        if not callable(self.function):
            raise InputError("MatrixNoise takes a function. Write lambda t0, t1: Q * (t1 - t0).")
        if self.rotating and self.axes != "rsw":
            raise InputError("Inertial axes do not rotate. Give axes='rsw', or drop rotating.")

    def covariance(self, t0: float, t1: float, x: ArrayLike) -> Array:
        """The inertial Q, (6, 6), of a step that ends at the position and velocity `x`, (6,)."""
        Q = checked_covariance(f"The noise from {t0:g} to {t1:g} s", self.function(t0, t1), 6)
        return covariance_from_rsw(Q, x, rotating=self.rotating) if self.axes == "rsw" else Q


def gravity_noise(radius: float, degree: int, field: GravityField | None = None) -> WhiteNoise:
    """RSW noise that stands for the gravity above `degree`, on a near-circular orbit of `radius`.

    Degree n, of power c_n^2 = sum over m of C_nm^2 + S_nm^2, gives a radial acceleration of
    variance (n + 1)^2 a_n^2 and two horizontal ones of n (n + 1) a_n^2 / 2, where
    a_n = (mu / radius^2) (R / radius)^n c_n. It stays correlated for about 1 / n radians of the
    orbit to either side, so its spectral density is 2 / (n omega) times the variance, with omega
    the mean motion.

    c_n comes from `field` as far as that goes, and then from Kaula's rule, 1e-5 sqrt(2n + 1) / n^2.
    `radius` is in meters from the Earth's center. A `degree` of 1 stands for a model with J2 alone:
    J2 itself is never counted.

    >>> print(f"{gravity_noise(7.078e6, 20).psd[0]:.0e}")
    3e-09
    """
    mu, R = (field.mu, field.radius) if field else (MU, RADIUS)
    if as_number("radius", radius) <= R:
        raise InputError(
            f"radius is {radius:g}. Give meters from the Earth's center, not a height."
        )
    if degree not in range(1, 2000):
        raise InputError(f"degree is {degree!r}. Give the model's highest degree, 1 for J2 alone.")
    n = np.arange(2, 3000)
    power = (2 * n + 1) * (1e-5 / n**2) ** 2
    if field is not None and field.degree >= 2:
        C, S = field.C.copy(), field.S.copy()
        if not C[2, 0]:  # every term is time-variable, with limits
            C, S = field.coefficients(slack=np.inf)
        C[2, 0] = 0.0
        power[: field.degree - 1] = np.sum(C**2 + S**2, axis=1)[2:]
    variance = (n > degree) * (mu / radius**2) ** 2 * (R / radius) ** (2 * n) * power
    psd = variance * 2 / (n * np.sqrt(mu / radius**3))
    horizontal = psd @ (n * (n + 1) / 2)
    return WhiteNoise([psd @ (n + 1) ** 2, horizontal, horizontal], "rsw")
