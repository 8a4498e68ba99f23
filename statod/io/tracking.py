"""The record that every reader of tracking data returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from statod.errors import InputError, nearest
from statod.io.text import line_error
from statod.linalg.arrays import Array, Indices, Mask
from statod.orbit.time import Epoch

Names = NDArray[np.object_]

LIGHT_SPEED = 299_792_458.0
ANGLES = ("azimuth", "elevation", "right_ascension", "declination")
STATE = ("x", "y", "z", "vx", "vy", "vz")
KINDS = ("range", "range_rate", *ANGLES, *STATE)

_DEFAULTS: dict[str, tuple[object, type]] = {
    "line": (0, np.intp),
    "station": ("", object),
    "satellite": ("", object),
    "legs": (0, np.int8),
    "time_tag": ("receive", object),
    "occupation": ("", object),
    "troposphere_applied": (False, bool),
    "center_of_mass_applied": (False, bool),
}


@dataclass(frozen=True, eq=False, repr=False)
class Tracking:
    """N rows of measurements, in the order of their file, in SI units and radians.

    A row is what one station measured of one satellite at one time, or one state of an
    ephemeris. Each array has N rows; one value given to the constructor stands for them all.

    Attributes:
        t: Seconds from `epoch`. With no `epoch`, the file's own plain seconds.
        values: For each of `KINDS` that occurs, its values; NaN where it was not measured.
            A two-way range or range rate is half that of the round trip.
        path, format, line: Where each row starts; "table", "SP3", "CRD", "TDM" or "OEM".
        station, satellite: Names; "" where the file gives none.
        frame: "GCRF" or "ITRF", for states and for right ascension and declination. None
            where the file does not say, as in a table. An ITRF velocity is Earth-relative.
        center: The origin of the states.
        legs: 2 for up and down, 1 for down only, 0 where the file does not say.
        time_tag: The event at `t`: "receive", "bounce" or "transmit". See `reception_times`.
        covariance: (N, 6, 6), of `STATE` in `frame`; NaN in rows that have none.
        pressure, temperature, humidity, wavelength: Pa, K, 0 to 1, m; NaN where unknown.
        occupation: A laser station's eight-digit code, which selects its eccentricity.
        troposphere_applied, center_of_mass_applied: The range is already corrected for it.
        skipped: How many records were left out, by reason.

    >>> tracking = Tracking(t=[0, 60], values={"range": [7e6, 7.1e6]}, station="A")
    >>> tracking.select(tracking.t > 0)
    <Tracking: 1 rows of range>
    """

    t: Array
    values: Mapping[str, Array]
    epoch: Epoch | None = None
    path: str = "tracking"
    format: str = "table"
    line: Any = None
    station: Any = None
    satellite: Any = None
    frame: str | None = None
    center: str = "EARTH"
    legs: Any = None
    time_tag: Any = None
    covariance: Array | None = None
    pressure: Array | None = None
    temperature: Array | None = None
    humidity: Array | None = None
    wavelength: Array | None = None
    occupation: Any = None
    troposphere_applied: Any = None
    center_of_mass_applied: Any = None
    skipped: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        t = np.asarray(self.t, dtype=float)
        values = {kind: np.asarray(column, dtype=float) for kind, column in self.values.items()}
        for kind, column in values.items():
            if kind not in KINDS:
                raise InputError(f"values: {kind!r} is unknown. {nearest(kind, KINDS)}")
            if t.ndim != 1 or column.shape != t.shape:
                raise InputError(f"{kind} has shape {column.shape}. Give one value for each time.")
        measured = {k: values[k] for k in KINDS if k in values and not np.isnan(values[k]).all()}
        object.__setattr__(self, "t", t)
        object.__setattr__(self, "values", measured)
        object.__setattr__(self, "skipped", dict(self.skipped))
        for name, (default, dtype) in _DEFAULTS.items():
            given = getattr(self, name)
            column = np.asarray(default if given is None else given, dtype=dtype)
            if column.shape not in ((), t.shape):
                raise InputError(f"{name} has shape {column.shape}. Give one, or one a time.")
            object.__setattr__(self, name, np.broadcast_to(column, t.shape))

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        return f"<Tracking: {len(self)} rows of {', '.join(self.values) or 'nothing'}>"

    def error(self, row: int, message: str) -> InputError:
        """An error that names the file and line of a row."""
        return line_error(self.path, self.line[row], message)

    def stack(self, *kinds: str) -> Array:
        """The values (N, len(kinds)) side by side, with NaN for a kind that is absent."""
        absent = np.full(len(self), np.nan)
        return np.column_stack([self.values.get(kind, absent) for kind in kinds])

    def select(self, rows: Mask | Indices) -> "Tracking":
        """The rows that a mask or a list of indices picks."""
        columns = {f.name: getattr(self, f.name) for f in fields(self)}
        picked: dict[str, Any] = {
            name: column[rows] for name, column in columns.items() if isinstance(column, np.ndarray)
        }
        return replace(self, values={k: v[rows] for k, v in self.values.items()}, **picked)

    def of_satellite(self, name: str | None = None) -> "Tracking":
        """The rows of one satellite. The name may be left out where there is only one."""
        names = list(dict.fromkeys(self.satellite.tolist()))
        if name is None and len(names) <= 1:
            return self
        if name not in names:
            problem = f"holds {len(names)} satellites" if name is None else f"has no {name!r}"
            hint = nearest(name or "", [known for known in names if known])
            raise InputError(f"{self.path} {problem}. Name one with `satellite`. {hint}")
        return self.select(self.satellite == name)

    def reception_times(self) -> Array:
        """When each signal reached the station: `t`, plus the light time still to go.

        That is legs * range / c after transmission, and range / c after the bounce.
        """
        to_go = np.where(self.time_tag == "transmit", self.legs, self.time_tag == "bounce")
        t = self.t + np.where(to_go, to_go * self.stack("range")[:, 0] / LIGHT_SPEED, 0.0)
        if np.isnan(t).any():
            raise self.error(
                int(np.isnan(t).argmax()),
                "the time is that of transmission, and no range gives the light time. "
                "Tag these measurements at reception.",
            )
        return t
