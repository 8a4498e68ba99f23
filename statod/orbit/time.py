"""Instants of time, and the scales UTC, TAI, TT and GPS that label them.

    TT = TAI + 32.184 s,    GPS = TAI - 19 s,    UTC = TAI - (leap seconds)

Leap seconds come from ERFA and astropy-iers-data, whichever knows more; after the last one,
none is assumed. ERFA's own table, which is global, is only read.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from numbers import Real
from typing import overload

import astropy_iers_data
import erfa
import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array
from statod.orbit.dates import NANO, calendar_day, day_number, split_date

SCALES = ("UTC", "TAI", "TT", "GPS")
_BEHIND_TAI = {"TAI": 0, "TT": -32_184_000_000, "GPS": 19 * NANO}
_MINUTE = 60 * NANO
_DAY = 86_400 * NANO
_MJD_1972 = 41_317


@cache
def _leap_seconds() -> tuple[Array, Array]:
    """The days (MJD) from 1972 on which TAI - UTC steps, and its new values in seconds."""
    table = {day_number(y, m, 1): step for y, m, step in erfa.leap_seconds.get() if y >= 1972}
    table.update(np.loadtxt(astropy_iers_data.IERS_LEAP_SECOND_FILE, usecols=(0, 4)).tolist())
    days, steps = np.array(sorted(table.items())).T
    return days, steps


def tai_minus_utc(mjd: ArrayLike) -> Array:
    """TAI - UTC in seconds at modified Julian dates of UTC, of any shape.

    >>> tai_minus_utc([57753, 57754])
    array([36., 37.])
    """
    mjd = np.asarray(mjd, dtype=float)
    days, steps = _leap_seconds()
    offset = steps[np.searchsorted(days, mjd, side="right") - 1]
    if np.any(mjd < _MJD_1972):  # UTC then ran at a rate of its own
        early, _ = erfa.ufunc.dat(*erfa.ufunc.jd2cal(erfa.DJM0, np.clip(mjd, 0, _MJD_1972))[:4])
        offset = np.where(mjd < _MJD_1972, early, offset)
    return offset


@lru_cache(maxsize=4096)
def _day(mjd: int, scale: str) -> tuple[int, int, float]:
    """A day's start in TAI (ns), its length in its own ns, and how much longer those are."""
    if scale != "UTC":
        return mjd * _DAY + _BEHIND_TAI[scale], _DAY, 0.0
    start, noon, end = (round(s * NANO) for s in tai_minus_utc([mjd, mjd + 0.5, mjd + 1]).tolist())
    drift = 2 * (noon - start)
    return mjd * _DAY + start, _DAY + end - start - drift, drift / _DAY


def _to_tai(mjd: int, minute: int, nanosecond: int, scale: str) -> int:
    start, length, rate = _day(mjd, scale)
    elapsed = minute * _MINUTE + nanosecond
    if elapsed >= length or (nanosecond >= _MINUTE and minute != 1439):
        raise InputError(
            f"{calendar_day(mjd)}T{minute // 60:02}:{minute % 60:02} {scale} has no second "
            f"{nanosecond // NANO}. Only a leap second of UTC is numbered 60: check the date."
        )
    return start + elapsed + round(rate * elapsed)


def _parse(text: str, scale: str) -> int:
    mjd, minute, nanosecond, named = split_date(text)
    return _to_tai(mjd, minute, nanosecond, named or scale)


def _format(tai: int, scale: str, digits: int) -> str:
    mjd = tai // _DAY + 1
    while _day(mjd, scale)[0] > tai:
        mjd -= 1
    start, length, rate = _day(mjd, scale)
    unit = 10 ** (9 - digits)
    elapsed = (round((tai - start) / (1 + rate)) + unit // 2) // unit * unit
    if elapsed >= length:
        mjd, elapsed = mjd + 1, 0
    minute = min(elapsed // _MINUTE, 1439)
    second, fraction = divmod(elapsed - minute * _MINUTE, NANO)
    decimals = f".{fraction // unit:0{digits}}" if digits else ""
    return f"{calendar_day(mjd)}T{minute // 60:02}:{minute % 60:02}:{second:02}{decimals}"


def _nanoseconds(seconds: float) -> int:
    if not math.isfinite(seconds):
        raise InputError(f"A time of {seconds} seconds has no date. Give a finite number.")
    whole, fraction = divmod(float(seconds), 1.0)
    return int(whole) * NANO + round(fraction * NANO)


@dataclass(frozen=True, order=True, repr=False)
class Epoch:
    """An instant, exact to the nanosecond. It has no scale until it is read or written.

    >>> before = Epoch.parse("2016-12-31T23:59:59")
    >>> Epoch.parse("2017-01-01") - before
    2.0
    >>> (before + 1.5).iso()
    '2016-12-31T23:59:60.500000'
    >>> before.iso("TAI")
    '2017-01-01T00:00:35'
    """

    _tai: int  # nanoseconds since MJD 0 of TAI

    def __post_init__(self) -> None:
        if not isinstance(self._tai, int | np.integer):
            raise InputError(f'Epoch({self._tai!r:.40}): write Epoch.parse("2021-03-04T12:00:00").')

    @classmethod
    def parse(cls, text: str, scale: str = "UTC") -> "Epoch":
        """Read `2021-03-04T12:00:00.5`, `2021-03-04 12:00+01:00`, `2021-063T12:00:00Z` and so on.

        A scale that the text names (`... TAI`) wins over `scale`. An offset means UTC.
        """
        require_choice("scale", scale, SCALES)
        return cls(_parse(text, scale))

    @classmethod
    def from_calendar(
        cls, y: int, m: int, d: int, h: int = 0, minute: int = 0, s: float = 0.0, scale: str = "UTC"
    ) -> "Epoch":
        """The instant at which a clock in `scale` shows this date and time."""
        require_choice("scale", scale, SCALES)
        if h not in range(24) or minute not in range(60) or not 0 <= s < 61:
            raise InputError(f"{h}:{minute}:{s} is not a time of day. Check the order.")
        return cls(_to_tai(day_number(y, m, d), 60 * int(h) + int(minute), _nanoseconds(s), scale))

    def __add__(self, seconds: float) -> "Epoch":
        if not isinstance(seconds, Real):
            return NotImplemented
        return Epoch(self._tai + _nanoseconds(seconds))

    @overload
    def __sub__(self, other: "Epoch") -> float: ...
    @overload
    def __sub__(self, other: float) -> "Epoch": ...
    def __sub__(self, other: "Epoch | float") -> "float | Epoch":
        return (self._tai - other._tai) / NANO if isinstance(other, Epoch) else self + -other

    def __repr__(self) -> str:
        return f"Epoch.parse({self.iso()!r})"

    def __str__(self) -> str:
        return self.iso()

    def iso(self, scale: str = "UTC") -> str:
        """The date in ISO 8601, with as many decimals as it needs: none, 6 or 9."""
        (text,) = self.dates([0.0], scale, digits=9)
        return text.removesuffix("000").removesuffix(".000000")

    def dates(self, t: ArrayLike, scale: str = "UTC", digits: int = 6) -> list[str]:
        """The ISO 8601 dates at `t` (N,) seconds after this epoch, with 0 to 9 decimals."""
        require_choice("scale", scale, SCALES)
        if digits not in range(10):
            raise InputError(f"digits is {digits!r}. Give 0 to 9.")
        return [_format(self._tai + _nanoseconds(s), scale, digits) for s in np.ravel(t).tolist()]

    def seconds_to(
        self, dates: Iterable[str], scale: str = "UTC", where: Callable[[int], str] | None = None
    ) -> Array:
        """Seconds (N,) from this epoch to each date. In an error, `where(k)` names date k.

        >>> Epoch.parse("2024-12-31").seconds_to(["2024-366T00:01:00", "2025-01-01"]).tolist()
        [60.0, 86400.0]
        """
        require_choice("scale", scale, SCALES)
        t: list[float] = []
        try:
            for text in dates:
                t.append((_parse(text, scale) - self._tai) / NANO)
        except InputError as error:
            raise InputError(f"{where(len(t)) if where else f'dates[{len(t)}]'}: {error}") from None
        return np.array(t)

    def julian(self, scale: str, t: ArrayLike = 0.0) -> tuple[Array, Array]:
        """The Julian date `t` seconds later, as midnight and fraction of a day, shaped like `t`.

        As in ERFA, the fraction of a UTC day with a leap second is out of 86,401 s.

        >>> [float(part) for part in Epoch.parse("2000-01-01T12:00:00", "TT").julian("TT")]
        [2451544.5, 0.5]
        """
        require_choice("scale", scale, SCALES)
        mjd, elapsed = divmod(self._tai - _BEHIND_TAI.get(scale, 0), _DAY)
        days, s = np.divmod(np.asarray(t, dtype=float), 86_400.0)
        carry, s = np.divmod(s + elapsed / NANO, 86_400.0)
        day = mjd + days + carry
        if scale != "UTC":
            return erfa.DJM0 + day, s / 86_400.0
        early = s < tai_minus_utc(day)
        day, s = day - early, s + 86_400.0 * early
        start, end = tai_minus_utc(day), tai_minus_utc(day + 1)
        return erfa.DJM0 + day, (s - start) / (86_400.0 + end - start)
