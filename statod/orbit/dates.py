"""Dates as people write them, split into a day and a time of day. No time scale is applied."""

import datetime
import re
from functools import lru_cache

from statod.errors import InputError

NANO = 1_000_000_000
_MJD_ZERO = datetime.date(1858, 11, 17).toordinal()
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CURE = "Write a date as 2021-03-04T12:00:00, year first."

_STAMP = re.compile(
    r"(?P<day>\d{4}[-/.]\d\d?[-/.]\d\d?|\d{4}-\d{3}|\d\d?[-/.]\d\d?[-/.]\d{2,4}"
    r"|\d\d?[- ][a-z]{3}[- ]\d{4})"
    r"(?:(?:T| +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d*))?)?"
    r"(?: *([ap])m)? *(?:Z|([-+])(\d\d)(?::?([0-5]\d))?)?)?"
    r"(?: *(UTC|TAI|TT|GPS))?",
    re.ASCII | re.IGNORECASE,
)


def looks_like_date(text: str) -> bool:
    """Whether `text` has the shape of a date, be it a valid or an ambiguous one."""
    return _STAMP.fullmatch(text.strip()) is not None


def day_number(year: int, month: int, day: int) -> int:
    """The modified Julian date of a day of the Gregorian calendar.

    >>> day_number(2000, 1, 1)
    51544
    """
    try:
        return datetime.date(year, month, day).toordinal() - _MJD_ZERO
    except (ValueError, OverflowError, TypeError):
        raise InputError(
            f"The calendar has no year {year}, month {month}, day {day}. Check their order."
        ) from None


@lru_cache(maxsize=4096)
def calendar_day(mjd: int) -> datetime.date:
    """The inverse of `day_number`."""
    if not 1 <= mjd + _MJD_ZERO <= datetime.date.max.toordinal():
        raise InputError("The date is outside the years 1 to 9999. Check the unit of time.")
    return datetime.date.fromordinal(mjd + _MJD_ZERO)


@lru_cache(maxsize=4096)
def _parse_day(text: str) -> int:
    parts = re.split(r"[-/. ]", text.lower())
    if len(parts) == 2:
        year, day = map(int, parts)
        mjd = day_number(year, 1, 1) + day - 1
        if calendar_day(mjd).year != year:
            raise InputError(f"The year {year} has no day {day}. Count the days from 001.")
        return mjd
    if parts[1] in _MONTHS:
        return day_number(int(parts[2]), _MONTHS.index(parts[1]) + 1, int(parts[0]))
    if not parts[1].isdigit():
        raise InputError(f"{parts[1]!r} is not a month. {_CURE}")
    if len(parts[0]) == 4:
        return day_number(*map(int, parts))
    if text.count(".") == 2 and len(parts[2]) == 4:  # dots always put the day first
        return day_number(*map(int, reversed(parts)))
    raise InputError(f"{text!r} is ambiguous: the day or the month may come first. {_CURE}")


def split_date(text: str) -> tuple[int, int, int, str | None]:
    """The day (MJD), minute of the day, nanosecond of the minute, and any time scale named.

    An offset from Greenwich is removed. The seconds stay apart, since they may reach 60.

    >>> split_date("2017-001T00:59:60.5+01:00")
    (57753, 1439, 60500000000, 'UTC')
    """
    match = _STAMP.fullmatch(text.strip()) if isinstance(text, str) else None
    if match is None:
        raise InputError(f"{text!r:.60} is not a date. {_CURE}")
    day, h, m, s, fraction, half, sign, zone_h, zone_m, scale = match.groups()
    hour, minute = int(h or 0), int(m or 0)
    if hour > (12 if half else 23) or minute > 59 or int(zone_h or 0) > 14:
        raise InputError(f"{text!r} has no such time of day. {_CURE}")
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    minute += 60 * hour
    scale = scale and scale.upper()
    if sign:
        minute -= int(sign + "1") * (60 * int(zone_h) + int(zone_m or 0))
        scale = scale or "UTC"
    nanosecond = int(s or 0) * NANO + (int(fraction[:9].ljust(9, "0")) if fraction else 0)
    return _parse_day(day) + minute // 1440, minute % 1440, nanosecond, scale
