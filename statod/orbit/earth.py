"""The Earth: its gravity, how it turns, and where the Sun and the Moon stand."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import erfa
import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, StatodWarning
from statod.linalg.arrays import Array, as_number, as_vector
from statod.orbit.dates import calendar_day
from statod.orbit.gravity import GravityField
from statod.orbit.orientation import table_days
from statod.orbit.parameters import Parameter, as_parameter
from statod.orbit.tables import ANGLE, DAY, MOON, POLAR_MOTION, SPIN, SUN, SkyTable
from statod.orbit.time import Epoch

MU = 3.986004415e14
RADIUS = 6378136.3
J2 = 1.082626925638815e-3
ROTATION_RATE = 7.2921158553e-5


@dataclass(frozen=True, eq=False, init=False)
class Earth:
    """The central body, and the link between its own axes and the inertial ones.

        U = (mu / r) (1 - j2 (radius / r)^2 P_2(sin lat)) + the rest of `gravity`

    With no `epoch` it turns uniformly about z at `rotation_rate` (rad/s), its axes aligned at
    t = 0, and the Sun and Moon stand as if t = 0 were J2000 (2000-01-01 12:00 TT). With an
    `epoch` (an `Epoch`, or a UTC date) it has the IERS orientation, and inertial means the GCRF.

    `mu` (m^3/s^2) and `j2` may be `Parameter`s. They and `radius` (m) default to the values
    of the field `gravity`, or without one to the usual constants; `j2=0` leaves a point mass.

    >>> quarter_turn = np.pi / 2 / Earth().rotation_rate
    >>> (Earth().rotation(quarter_turn) @ [1, 0, 0]).round(12)
    array([0., 1., 0.])
    >>> round(float(np.linalg.norm(Earth(epoch="2016-03-13").moon(0.0))) / 1e6)
    365
    """

    mu: float | Parameter
    radius: float
    j2: float | Parameter
    rotation_rate: float
    epoch: Epoch | None
    gravity: GravityField | None

    def __init__(
        self,
        mu: float | Parameter | None = None,
        radius: float | None = None,
        j2: float | Parameter | None = None,
        rotation_rate: float = ROTATION_RATE,
        epoch: Epoch | str | None = None,
        gravity: GravityField | None = None,
    ) -> None:
        epoch = Epoch.parse(epoch) if isinstance(epoch, str) else epoch
        if not isinstance(epoch, Epoch | None):
            raise InputError(f"epoch is {epoch!r}. Give a date such as '2016-03-13T00:00:00'.")
        if not isinstance(gravity, GravityField | None):
            raise InputError(f"gravity is {gravity!r:.60}. Give a field from read_gravity(path).")
        if epoch is not None and rotation_rate != ROTATION_RATE:
            raise InputError(
                "An Earth with an epoch turns as the IERS measured. Leave out rotation_rate, or "
                "leave out the epoch."
            )
        usual_mu, usual_radius = (gravity.mu, gravity.radius) if gravity else (MU, RADIUS)
        radius = as_number("radius", usual_radius if radius is None else radius)
        if j2 is None:  # a field's J2 is referred to the field's radius
            j2 = gravity.j2(epoch) * (usual_radius / radius) ** 2 if gravity and radius else J2
        self.__dict__.update(
            mu=usual_mu if mu is None else mu,
            radius=radius,
            j2=j2,
            rotation_rate=as_number("rotation_rate", rotation_rate),
            epoch=epoch,
            gravity=gravity,
        )
        mu_value = as_number("mu", self.parameters()["mu"].value)
        if self.radius <= 0 or mu_value <= 0:
            raise InputError("The Earth's mu and radius must be positive. Check them.")
        if 6300 < self.radius < 6400 or 3.9e5 < mu_value < 4.1e5:
            raise InputError(
                f"mu is {mu_value:g} and radius {self.radius:g}: these look like kilometers. "
                "Give m^3/s^2 and meters."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "sky"}

    def parameters(self) -> dict[str, Parameter]:
        """`mu` and `j2`, by name."""
        return as_parameter(self.mu).components("mu") | as_parameter(self.j2).components("j2")

    def rotation(self, t: ArrayLike) -> Array:
        """The matrix from Earth-fixed to inertial axes at `t` (s): (3, 3) or (N, 3, 3)."""
        t = _times(t)
        if self.epoch is None:
            return _about_z(self.rotation_rate * t)
        row = self._row(t)
        shape = (*row.shape[:-1], 3, 3)
        Q, W = row[..., :POLAR_MOTION].reshape(shape), row[..., POLAR_MOTION:ANGLE].reshape(shape)
        return Q @ _about_z(self.sky.rate * t + row[..., ANGLE]) @ W

    def angular_velocity(self, t: ArrayLike) -> Array:
        """The Earth's angular velocity in inertial axes (rad/s): (3,) or (N, 3)."""
        t = _times(t)
        if self.epoch is None:
            spin = np.array([0.0, 0.0, self.rotation_rate])
            return spin if isinstance(t, float) else np.tile(spin, (len(t), 1))
        return self._row(t)[..., SPIN : SPIN + 3]

    def sun(self, t: ArrayLike) -> Array:
        """The Sun's geometric position from the Earth's center, inertial (m): (3,) or (N, 3)."""
        return self._row(_times(t))[..., SUN : SUN + 3]

    def moon(self, t: ArrayLike) -> Array:
        """The Moon's geometric position from the Earth's center, inertial (m): (3,) or (N, 3)."""
        return self._row(_times(t))[..., MOON : MOON + 3]

    @cached_property
    def sky(self) -> SkyTable:
        """The hourly table behind the methods above, which the propagator reads too."""
        date = self.epoch or Epoch.parse("2000-01-01T12:00:00", "TT")
        return SkyTable(date, self.epoch is not None, self.rotation_rate)

    @cached_property
    def known_times(self) -> tuple[float, float]:
        """The first and last time (s) for which the Earth's orientation is measured or given."""
        if self.epoch is None:
            return -math.inf, math.inf
        mjd = float(sum(self.epoch.julian("UTC")) - erfa.DJM0)
        first, last = table_days()
        return (first - mjd) * DAY, (last - mjd) * DAY

    def check_times(self, earliest: float, latest: float) -> None:
        """Warn, once for this Earth, if the times reach outside the IERS table."""
        first, last = self.known_times
        if (first <= earliest and latest <= last) or "_warned" in self.__dict__:
            return
        self.__dict__["_warned"] = True
        days = " to ".join(str(calendar_day(day)) for day in table_days())
        warnings.warn(
            f"The Earth-orientation table covers {days}, and the times reach outside it. UT1 and "
            "polar motion are held at the nearest values, which can misplace a station by "
            "hundreds of meters. For newer dates: pip install --upgrade astropy-iers-data",
            StatodWarning,
            stacklevel=3,
        )

    def _row(self, t: float | Array) -> Array:
        if isinstance(t, float):
            self.check_times(t, t)
        elif len(t):
            self.check_times(t.min(), t.max())
        return self.sky.at(t)


def _times(t: ArrayLike) -> float | Array:
    if isinstance(t, float) and math.isfinite(t):
        return t
    return as_vector("t", t) if np.ndim(t) else as_number("t", t)


def _about_z(angle: float | Array) -> Array:
    if isinstance(angle, float):
        c, s = math.cos(angle), math.sin(angle)
        return np.array([[c, -s, 0.0], [s, c, 0.0], [0.0, 0.0, 1.0]])
    R = np.zeros((len(angle), 3, 3))
    R[:, 0, 0] = R[:, 1, 1] = np.cos(angle)
    R[:, 1, 0] = np.sin(angle)
    R[:, 0, 1] = -R[:, 1, 0]
    R[:, 2, 2] = 1.0
    return R
