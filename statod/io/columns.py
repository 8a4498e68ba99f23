"""What a table's headings mean: names, their synonyms, and units."""

import math
import re
import unicodedata
from typing import NamedTuple

from statod.errors import InputError, nearest
from statod.io.tracking import ANGLES, KINDS

_LENGTH = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
_SPEED = {f"{unit}/s": factor for unit, factor in _LENGTH.items()}
_ANGLE = {"rad": 1.0, "mrad": 1e-3, "deg": math.pi / 180, "arcsec": math.pi / 648_000}
_SCALES = {"utc": 1.0, "tai": 1.0, "tt": 1.0, "gps": 1.0}
_UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "d": 86_400.0, **_SCALES},
    "date": _SCALES,
    **dict.fromkeys(("range", "x", "y", "z"), _LENGTH),
    **dict.fromkeys(("range_rate", "vx", "vy", "vz"), _SPEED),
    **dict.fromkeys(ANGLES, _ANGLE),
}
_SYNONYMS = {
    "time": "t epoch timestamp time_stamp datetime date_time",
    "date": "",
    "station": "station_id station_name stationid site site_id stn",
    "satellite": "satellite_id sat sat_id spacecraft",
    **dict.fromkeys(KINDS, ""),
    "range": "rho",
    "range_rate": "rangerate range_dot rho_dot rhodot",
    "azimuth": "az",
    "elevation": "el elev",
    "right_ascension": "ra rightascension",
    "declination": "dec",
    **{f"v{axis}": f"v_{axis} {axis}_dot {axis}dot" for axis in "xyz"},
}
_NAMES = {word: name for name, words in _SYNONYMS.items() for word in (name, *words.split())}
_SPELLINGS = {
    r"met(er|re)s?": "m",
    r"kilo": "k",
    r"degrees?|°|^o$": "deg",
    r"radians?": "rad",
    r"sec(ond)?s?(?<!arcsec)": "s",
    r"^arcs$": "arcsec",
    r"minutes?": "min",
    r"hours?|hrs?": "h",
    r"days?": "d",
    r"(_per_|_|p|_?/_?)s$|_s_1$": "/s",
    r"^g/s$|^gpst$": "gps",
}
# A column such as range_sigma is about a measurement, but is not one.
_ABOUT = re.compile(r"(^|_)(sig|std|sd$|err|res|bias|noise|true|truth|unc|var|rms|flag|zone|comp)")


class Column(NamedTuple):
    """A column's meaning ("" for one that is not read), its unit, and the factor to SI."""

    name: str = ""
    unit: str = ""
    factor: float = 1.0


def _words(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text).lower()
    return re.sub(r"[\s_\-()\[\],:\"'#%]+", "_", plain).strip("_")


def split_heading(heading: str) -> tuple[str, str]:
    """The name that a heading starts with, or "", and what follows it.

    >>> split_heading("Range Rate (km/s)")
    ('range_rate', 'km/s')
    """
    words = _words(heading[:100].replace("°", " deg")).split("_")
    for count in (2, 1):
        name, rest = _NAMES.get("_".join(words[:count]), ""), "_".join(words[count:])
        if name and not _ABOUT.search(rest) and (name in _UNITS or not rest):
            return name, rest
    return "", ""


def with_unit(name: str, unit: str) -> Column:
    """The column `name` in a unit as people spell it. An unknown unit is refused."""
    spelled = _words(unit).removeprefix("in_")
    if not spelled or name not in _UNITS:
        return Column(name)
    for pattern, short in _SPELLINGS.items():
        spelled = re.sub(pattern, short, spelled)
    if spelled not in _UNITS[name]:
        known = ", ".join(_UNITS[name])
        raise InputError(f"{unit!r} is not a known unit of {name}. Use one of {known}.")
    return Column(name, spelled, _UNITS[name][spelled])


def parse_headings(headings: list[str]) -> list[Column]:
    """The columns of a table, which must have a time, a measurement, and nothing twice."""
    columns = [with_unit(*split_heading(heading)) for heading in headings]
    names = [column.name for column in columns if column.name]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two columns are called {twice[0]}. Rename or remove one.")
    if not {"time", "date"} & set(names):
        raise InputError("no column is called time. Name the column of seconds or dates so.")
    if not set(KINDS) & set(names):
        raise InputError(f"no column is a measurement. Name one {', '.join(KINDS)}.")
    return columns


def suggestion(heading: str) -> str:
    """An offer of the name that an unknown heading resembles, or ""."""
    hint = nearest(_words(heading), list(_SYNONYMS))
    return f" {hint}" if hint.startswith("Did") and not _ABOUT.search(_words(heading)) else ""
