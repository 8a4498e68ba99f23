"""Slowly changing quantities, computed once at fixed times and interpolated.

The times are multiples of a fixed spacing from t = 0, so a value never depends on which
others were asked for first.
"""

import math
from collections.abc import Callable

import erfa
import numpy as np

from statod.linalg.arrays import Array
from statod.orbit.orientation import ERA_RATE, cubic_weights, iers_orientation
from statod.orbit.time import Epoch

HOUR = 3600.0
DAY = 86400.0

# Where each quantity starts in a row of the sky table. ANGLE has the uniform turning taken out.
PRECESSION, POLAR_MOTION, ANGLE, SUN, MOON, SPIN, WIDTH = 0, 9, 18, 19, 22, 25, 28


class Blocks:
    """Arrays numbered along the time axis, each made by `make(k)` when first needed."""

    def __init__(self, make: Callable[[int], Array], keep: int = 512) -> None:
        self._make, self._keep = make, keep
        self._made: dict[int, Array] = {}

    def __getitem__(self, k: int) -> Array:
        block = self._made.get(k)
        if block is None:
            if len(self._made) >= self._keep:
                self._made.clear()
            block = self._made[k] = self._make(k)
        return block


class SkyTable:
    """The Earth's orientation, the Sun and the Moon, hour by hour from `date`.

    Unless `real`, the Earth turns uniformly about z at `rate` (rad/s).
    """

    def __init__(self, date: Epoch, real: bool, rate: float) -> None:
        self.date, self.real, self.rate = date, real, ERA_RATE if real else rate
        self._days = Blocks(self._make_day)

    def _make_day(self, day: int) -> Array:
        """Rows for the hours -1 to 25 of a day: all that its cubics need."""
        t = day * DAY + HOUR * np.arange(-1, 26)
        rows = np.zeros((len(t), WIDTH))
        tt = self.date.julian("TT", t)
        rows[:, SUN : SUN + 3] = -erfa.DAU * erfa.ufunc.epv00(*tt)[0]["p"]
        rows[:, MOON : MOON + 3] = erfa.DAU * erfa.moon98(*tt)["p"]
        if not self.real:
            rows[:, :ANGLE] = np.tile(np.eye(3).ravel(), 2)
            rows[:, SPIN + 2] = self.rate
            return rows
        Q, angle, W = iers_orientation(self.date, t)
        rows[:, :ANGLE] = np.hstack([Q.reshape(-1, 9), W.reshape(-1, 9)])
        # Measured from the angle at t = 0, the remainder is tiny and never wraps.
        start = erfa.era00(*self.date.julian("UTC"))
        rows[:, ANGLE] = start + (angle - self.rate * t - start + np.pi) % (2 * np.pi) - np.pi
        pole = Q[:, :, 2]
        spin = self.rate + np.gradient(rows[:, ANGLE], HOUR, edge_order=2)
        nodding = np.cross(pole, np.gradient(pole, HOUR, axis=0, edge_order=2))
        rows[:, SPIN:] = spin[:, None] * pole + nodding
        return rows

    def at(self, t: float | Array) -> Array:
        """The interpolated row at one time, (WIDTH,), or at N of them, (N, WIDTH)."""
        if isinstance(t, float):
            hour = math.floor(t / HOUR)
            day, k = divmod(hour, 24)
            return cubic_weights(t / HOUR - hour) @ self._days[day][k : k + 4]  # type: ignore[arg-type]
        if not len(t):
            return np.empty((0, WIDTH))
        hours = np.floor(t / HOUR).astype(int)
        days, which = np.unique(hours // 24, return_inverse=True)
        blocks = np.array([self._days[day] for day in days.tolist()])
        weights = cubic_weights(t / HOUR - hours)
        return np.sum([weights[k, :, None] * blocks[which, hours % 24 + k] for k in range(4)], 0)

    def rows(self, first_day: int, last_day: int) -> Array:
        """Consecutive rows, from an hour before the first day to an hour after the last."""
        days = [self._days[day] for day in range(first_day, last_day + 1)]
        return np.concatenate([block[:24] for block in days] + [days[-1][24:]])
