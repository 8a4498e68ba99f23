"""When each station can see a spacecraft."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from statod.errors import InputError
from statod.linalg.arrays import Array, as_number
from statod.orbit.station_sensor import StationSensor
from statod.orbit.tracking import spacecraft_index, station_names

if TYPE_CHECKING:
    from statod.orbit.model import OrbitModel


class Pass(NamedTuple):
    """The times (s) of `rise`, `culmination` and `set`, and the highest `elevation` (rad).

    >>> overhead = Pass("Isle", rise=573.0, culmination=993.0, set=1413.0, elevation=1.57)
    >>> overhead.set - overhead.rise
    840.0
    """

    station: str
    rise: float
    culmination: float
    set: float
    elevation: float


def find_passes(
    model: "OrbitModel",
    start: float,
    stop: float,
    stations: Sequence[str] | str | None = None,
    *,
    spacecraft: str | None = None,
    step: float = 30.0,
) -> list[Pass]:
    """The passes of the prior's orbit above each station's mask, in order of rise.

    A pass under way at `start` or `stop` (s) is cut there. The orbit is sampled every `step`
    seconds and each peak of elevation is refined, so a pass shorter than the step is still found.

    >>> from statod.orbit import Earth, OrbitModel, Spacecraft, Station
    >>> craft = Spacecraft(position=[7e6, 0, 0], velocity=[0, 7546, 0])
    >>> model = OrbitModel(craft, Earth(), stations=[Station.from_geodetic("Isle", 0, 1)])
    >>> (first,) = find_passes(model, 0, 3600)
    >>> round(first.rise), round(first.set), round(np.degrees(first.elevation))
    (573, 1413, 90)
    """
    from scipy.interpolate import CubicHermiteSpline

    start, stop, step = as_number("start", start), as_number("stop", stop), as_number("step", step)
    if stop <= start or step <= 0:
        raise InputError("Give a stop that is later than the start, and a positive step.")
    t = np.linspace(start, stop, int(np.ceil((stop - start) / step)) + 1)
    first = 6 * spacecraft_index(model, spacecraft)
    x = model.propagate(t)[:, first : first + 6]
    orbit = CubicHermiteSpline(t, x[:, :3], x[:, 3:])

    passes = []
    for name in station_names(model, stations):
        sensor = model.sensor("elevation", station=name, spacecraft=spacecraft)
        assert isinstance(sensor, StationSensor)

        def elevation(t: float | Array, sensor: StationSensor = sensor) -> Array:
            x = np.tile(model.prior.x, (*np.shape(t), 1))
            x[..., first : first + 3] = orbit(t)
            return sensor.elevation(t, x)

        passes += [Pass(name, *p) for p in _above(elevation, t, sensor.site.station.mask)]
    return sorted(passes, key=lambda p: p.rise)


def _above(
    elevation: Callable[[float | Array], Array], t: Array, mask: float
) -> Iterator[tuple[float, float, float, float]]:
    from scipy.optimize import brentq, minimize_scalar

    sampled = np.r_[-np.inf, elevation(t), -np.inf]
    peaks = np.flatnonzero((sampled[1:-1] > sampled[:-2]) & (sampled[1:-1] >= sampled[2:]))
    refined = []
    for k in peaks.tolist():
        # The search's tolerance is relative, so it works in time from the sample.
        bounds = t[[max(k - 1, 0), min(k + 1, len(t) - 1)]] - t[k]
        found = minimize_scalar(lambda dt, at: -elevation(at + dt), bounds=bounds, args=(t[k],))
        refined.append(t[k] + found.x)

    t = np.union1d(t, refined)
    angle = elevation(t)

    def crossing(k: int) -> float:
        """The time between samples k - 1 and k at which the mask is crossed."""
        if k in (0, len(t)):
            return float(t[min(k, len(t) - 1)])
        return brentq(lambda time: elevation(time) - mask, t[k - 1], t[k], xtol=1e-6)

    for begin, end in np.flatnonzero(np.diff(np.r_[False, angle >= mask, False])).reshape(-1, 2):
        top = begin + np.argmax(angle[begin:end])
        yield crossing(begin), float(t[top]), crossing(end), float(angle[top])
