"""The tables that compiled code reads in place of ERFA, a gravity file and MSIS."""

import math
from functools import lru_cache

import erfa
import numpy as np

from statod.linalg.arrays import Array, Indices
from statod.orbit.atmosphere import MsisAtmosphere
from statod.orbit.earth import Earth
from statod.orbit.kernel import workspace as at
from statod.orbit.orientation import iers_orientation
from statod.orbit.tables import DAY, HOUR, WIDTH, Blocks
from statod.orbit.time import Epoch


def _terms(degree: int) -> tuple[Indices, Indices]:
    """The degree and order of each term, order by order."""
    m, n = np.triu_indices(degree + 1)
    return n, m


def legendre_recursion(degree: int) -> Array:
    """For each term, a and b in A(n + 1, m) = a u A(n, m) - b A(n - 1, m): shape (terms, 2)."""
    degrees, m = _terms(degree)
    n = degrees + 1.0
    a = (2 * n + 1) * (2 * n - 1) / ((n - m) * (n + m))
    b = (2 * n + 1) * (n + m - 1) * (n - m - 1) / (abs(2 * n - 3) * (n - m) * (n + m))
    return np.sqrt(np.column_stack([a, b]))


def field_terms(earth: Earth, day: int) -> Array:
    """C and S at the start of a day, (terms, 2), without the point mass and the epoch's J2."""
    field = earth.gravity
    assert field is not None
    C, S = field.coefficients(earth.epoch + day * DAY if earth.epoch else None, slack=1.0)
    C[0, 0] = 0.0
    if field.degree >= 2:
        C[2, 0] += field.j2(earth.epoch) / math.sqrt(5)
    n, m = _terms(field.degree)
    return np.column_stack([C[n, m], S[n, m]]) * (field.radius / earth.radius) ** n[:, None]


@lru_cache(maxsize=256)  # the models of one study, which differ in other things, share these
def air_spline(epoch: Epoch, atmosphere: MsisAtmosphere, t: float) -> Array:
    """Cubic B-spline coefficients of the log density at one time, on an inertial grid.

    In inertial axes the day-night pattern hardly moves, so a few tables a day are enough.
    """
    from scipy.ndimage import spline_filter1d

    rings, places = at.AIR_DECLINATIONS, at.AIR_ASCENSIONS
    lat = (np.arange(rings // 2 + 1) / rings - 0.25)[:, None, None] * math.tau
    lon = np.arange(places)[:, None] / places * math.tau
    height = at.AIR_HEIGHT * np.expm1(at.AIR_LEVEL * np.arange(at.AIR_LEVELS))
    r = erfa.s2p(lon, lat, at.AIR_RADIUS * (1 - at.AIR_FLATTENING * np.sin(lat) ** 2) + height)
    Q, angle, W = (part[0] for part in iers_orientation(epoch, np.array([t])))
    lon, lat, height = erfa.gc2gd(erfa.WGS84, r @ Q @ erfa.rz(-angle, np.eye(3)) @ W)
    # MSIS is much faster up a column, along which the latitude varies by hundredths of a degree.
    lon, lat = (np.repeat(x[..., at.AIR_LEVELS // 2], at.AIR_LEVELS) for x in (lon, lat))
    density = atmosphere._geodetic(epoch, t, lon, lat, height.ravel()).reshape(height.shape)
    half = np.log(np.moveaxis(density, -1, 0))
    # Declination carries on over the pole and down the far side, which makes it periodic.
    values = np.concatenate([half, np.roll(half[:, -2:0:-1], places // 2, axis=2)], axis=1)
    values = np.pad(values, [(at.AIR_PAD,) * 2, (0, 0), (0, 0)], "reflect", reflect_type="odd")
    for axis, mode in enumerate(["mirror", "grid-wrap", "grid-wrap"]):
        values = spline_filter1d(values, axis=axis, mode=mode)
    return values


class Environment:
    """The sky, the gravity terms and the air, over the times most recently asked for."""

    def __init__(self, model: np.ndarray, earth: Earth, air: MsisAtmosphere | None) -> None:
        self._model, self._earth, self._atmosphere = model, earth, air
        self._field = Blocks(lambda day: field_terms(earth, day), keep=32)
        self.sky, self.air = np.zeros((0, WIDTH)), np.zeros((0, 0, 0, 0))
        degree = int(model["degree"][0])
        self.field = self._field[0][None] if degree else np.zeros((0, 0, 2))
        self.recursion = legendre_recursion(degree)
        # Empty until `cover` is called, unless nothing depends on the time.
        self.first, self.last = (math.inf, -math.inf) if model["use_sky"] else (-math.inf, math.inf)

    def cover(self, earliest: float, latest: float) -> None:
        """Make the tables reach from `earliest` to `latest` (s)."""
        earth, model = self._earth, self._model
        self.first, self.last = math.inf, -math.inf
        earth.check_times(earliest, latest)
        spacing = at.AIR_INTERVAL if self._atmosphere else DAY
        low = math.floor(earliest / spacing)
        high = max(math.ceil(latest / spacing), low + 1)
        first_day, end_day = math.floor(low * spacing / DAY), math.ceil(high * spacing / DAY)
        self.sky = earth.sky.rows(first_day, end_day - 1)
        model["sky_start"] = first_day * DAY - HOUR
        if model["degree"] and earth.epoch and earth.gravity and len(earth.gravity.variations):
            self.field = np.array([self._field[day] for day in range(first_day, end_day + 1)])
            model["field_start"] = first_day * DAY
        if self._atmosphere:
            times = [k * spacing for k in range(low, high + 1)]
            self.air = np.array([air_spline(earth.epoch, self._atmosphere, t) for t in times])
            model["air_start"] = low * spacing
        known = earth.known_times  # crossing an end of it must come back here, for the warning
        self.first = max(low * spacing, known[0] if known[0] <= earliest else -math.inf)
        self.last = min(high * spacing, known[1] if latest <= known[1] else math.inf)
