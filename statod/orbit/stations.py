"""Ground stations: their description, and where one is at a given time and state."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, as_number, as_vector
from statod.orbit.earth import Earth
from statod.orbit.geodesy import from_geodetic, horizon_axes, to_geodetic
from statod.orbit.parameters import Layout, Parameter, as_parameter
from statod.orbit.sight import STATION_KINDS
from statod.orbit.station_tides import tidal_displacement

# An undated Earth has the sky of J2000, with its axes aligned at t = 0. The tide takes the Earth's
# angle from a Julian date, so it gets the nearest one at which the sidereal time was zero.
_ALIGNED = 2451545.22034


@dataclass(frozen=True, eq=False)
class Station:
    """A tracking station. In Earth-fixed axes its instrument is at

        position + velocity (t - reference_time) + eccentricity + solid tide

    `position` (m) is the marker's; a `Parameter` with a sigma makes the states NAME.x, NAME.y and
    NAME.z. `velocity` (m/s) is its drift, and `reference_time` is in seconds from the epoch.
    `eccentricity` (m) goes from the marker to the instrument: east, north, up. `mask` is the
    lowest elevation (rad) that the station can see. `biases` maps a kind of measurement to what
    is added to it: a number, or a `Parameter`, which makes a state such as NAME.range_bias.

    >>> station = Station.from_geodetic("Hill", 0.7, -1.8, 1650, biases={"range": Parameter(0, 5)})
    >>> list(station.parameters())
    ['Hill.x', 'Hill.y', 'Hill.z', 'Hill.range_bias']
    """

    name: str
    position: Parameter | ArrayLike
    _: KW_ONLY
    mask: float = 0.0
    biases: Mapping[str, Parameter | float] = field(default_factory=dict)
    velocity: ArrayLike = (0.0, 0.0, 0.0)
    reference_time: float = 0.0
    eccentricity: ArrayLike = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"A station is named {self.name!r}. Give text, such as '337'.")
        for key in ("velocity", "eccentricity"):
            object.__setattr__(self, key, as_vector(f"{self.name}: {key}", getattr(self, key), 3))
        for key in ("mask", "reference_time"):
            object.__setattr__(self, key, as_number(f"{self.name}: {key}", getattr(self, key)))
        object.__setattr__(self, "biases", dict(self.biases))
        if abs(self.mask) > np.pi / 2:
            raise InputError(
                f"{self.name}: mask is {self.mask:g}, which looks like degrees. Give radians."
            )
        if np.abs(np.asarray(self.velocity)).max() > 1e-6:
            raise InputError(
                f"{self.name}: velocity looks like meters per year. Give meters per second."
            )
        if as_parameter(self.position).axes != "inertial":
            raise InputError(f"{self.name}: a station's position is Earth-fixed. Leave out axes.")
        for kind in self.biases:
            require_choice(f"{self.name}: biases", kind, STATION_KINDS)
        self.parameters()

    @classmethod
    def from_geodetic(
        cls,
        name: str,
        latitude: float,
        longitude: float,
        height: float = 0.0,
        *,
        sigma: float | None = None,
        consider: bool = False,
        **options: Any,
    ) -> Self:
        """A station at a WGS 84 latitude, east longitude (rad) and height (m).

        With `sigma` (m) its position is in the state. The `options` are those of `Station`.
        """
        position = from_geodetic(latitude, longitude, height)
        return cls(name, Parameter(position, sigma, consider=consider), **options)

    def parameters(self) -> dict[str, Parameter]:
        """Its coordinates and biases as scalar parameters, by full name."""
        found = as_parameter(self.position).components(*(f"{self.name}.{axis}" for axis in "xyz"))
        for kind, bias in self.biases.items():
            found |= as_parameter(bias).components(f"{self.name}.{kind}_bias")
        return found


class Site:
    """A station within one model, whose state may hold some of its coordinates.

    Times are one number or (N,), and states (n,) or (N, n).
    """

    def __init__(self, station: Station, earth: Earth, layout: Layout, tides: bool) -> None:
        self.station, self.earth, self.tides = station, earth, tides
        names = [f"{station.name}.{axis}" for axis in "xyz"]
        self.nominal = np.array([layout.parameters[name].value for name in names])
        self.axes = [axis for axis in range(3) if names[axis] in layout.names]
        self.columns = [layout.names.index(names[axis]) for axis in self.axes]
        self._date = float(sum(earth.epoch.julian("UTC"))) if earth.epoch else _ALIGNED
        self._horizon = horizon_axes(*to_geodetic(self.nominal)[:2])
        self._offset = self._horizon @ np.asarray(station.eccentricity)
        self._drift = np.asarray(station.velocity) if np.any(station.velocity) else None

    def marker(self, x: Array) -> Array:
        """The Earth-fixed coordinates (m) that the state gives."""
        if not self.axes:
            return self.nominal
        marker = np.empty((*x.shape[:-1], 3))
        marker[...] = self.nominal
        marker[..., self.axes] = x[..., self.columns]
        return marker

    def horizon(self, x: Array) -> Array:
        """East, north and up as the columns of a matrix, in Earth-fixed axes."""
        return horizon_axes(*to_geodetic(self.marker(x))[:2]) if self.axes else self._horizon

    def position(self, t: float | Array, x: Array, rotation: Array) -> Array:
        """The instrument's inertial position (m), given the Earth's `rotation` at `t`."""
        fixed = self.marker(x) + self._offset
        if self._drift is not None:
            fixed = fixed + np.multiply.outer(t - self.station.reference_time, self._drift)
        if self.tides:
            sun = np.vecdot(rotation.mT, self.earth.sun(t)[..., None, :])
            moon = np.vecdot(rotation.mT, self.earth.moon(t)[..., None, :])
            date = self._date + t / 86400
            fixed = fixed + tidal_displacement(self.nominal, sun, moon, np.asarray(date))
        return np.vecdot(rotation, fixed[..., None, :])
