"""Station positions, velocities and eccentricities from SINEX files."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import erfa
import numpy as np

from statod.errors import InputError, nearest
from statod.io.text import FilePath, line_error, read_lines, to_number
from statod.linalg.arrays import Array
from statod.orbit.time import Epoch

_YEAR = 365.25 * 86_400
_PARAMETERS = ("STAX", "STAY", "STAZ", "VELX", "VELY", "VELZ")
_UNITS = {"STA": {"m": 1.0}, "VEL": {"m/y": 1 / _YEAR, "m/yr": 1 / _YEAR}}
_CUT = "The file is cut off or damaged: get a new copy."


@dataclass(frozen=True, eq=False)
class _Span:
    point: str  # which of a site's monuments
    start: Epoch | None  # None is open
    stop: Epoch | None

    def covers(self, when: Epoch) -> bool:
        # A span runs to the end of its last second, which is written 86399.
        return (self.start is None or self.start <= when) and (
            self.stop is None or when < self.stop + 1
        )


@dataclass(frozen=True, eq=False)
class StationSolution(_Span):
    """A monument's `position` (3,) in m at `epoch`, and its `velocity` in m/s, in the ITRF."""

    epoch: Epoch
    position: Array
    velocity: Array

    def at(self, when: Epoch) -> Array:
        """The position r + v (when - epoch), shape (3,)."""
        return self.position + self.velocity * (when - self.epoch)


@dataclass(frozen=True, eq=False)
class Eccentricity(_Span):
    """The `offset` (3,) in m from a monument to the instrument, on `axes` "UNE" or "XYZ"."""

    axes: str
    offset: Array
    occupation: str

    def earth_fixed(self, position: Array) -> Array:
        """The offset on ITRF axes. Up, north and east are those of GRS 80 at `position`."""
        if self.axes == "XYZ":
            return self.offset.copy()
        longitude, latitude, _ = erfa.gc2gd(2, position)
        up = erfa.s2c(longitude, latitude)
        east = erfa.s2c(longitude + np.pi / 2, 0.0)
        return self.offset @ np.array([up, np.cross(up, east), east])


_Entry = TypeVar("_Entry", bound=_Span)


@dataclass(frozen=True, eq=False)
class Sinex:
    """What a SINEX file says of each station, by its four-character code."""

    path: str
    solutions: Mapping[str, Sequence[StationSolution]]
    eccentricities: Mapping[str, Sequence[Eccentricity]]

    def _valid(
        self, what: str, table: Mapping[str, Sequence[_Entry]], code: str, when: Epoch
    ) -> list[_Entry]:
        if code not in table:
            raise InputError(f"{self.path} has no {what} of station {code}. {nearest(code, table)}")
        valid = [entry for entry in table[code] if entry.covers(when)]
        if not valid:
            raise InputError(
                f"{self.path} has no {what} of station {code} that is valid at {when}. "
                "Use a file that covers this date, or give the station in the case."
            )
        return sorted(valid, key=lambda entry: entry.start or Epoch(0))

    def solution(self, code: str, when: Epoch) -> StationSolution:
        """The station's solution that is valid at `when`; of several, the last to begin."""
        return self._valid("position", self.solutions, code, when)[-1]

    def eccentricity(self, code: str, when: Epoch, occupation: str = "") -> Eccentricity:
        """The eccentricity valid at `when`. `occupation` decides among instruments on one pad."""
        valid = self._valid("eccentricity", self.eccentricities, code, when)
        valid = [entry for entry in valid if entry.occupation == occupation] or valid
        rivals = {e.occupation for e in valid if (e.offset != valid[-1].offset).any()}
        if rivals - {valid[-1].occupation}:
            raise InputError(
                f"{self.path} has several eccentricities of station {code} at {when}, for "
                f"{', '.join(e.occupation for e in valid)}. Remove those that do not apply."
            )
        return valid[-1]


def _date(text: str) -> Epoch | None:
    """YY:DDD:SSSSS, with years from 1951 to 2050. All zeros leave a span open."""
    match = re.fullmatch(r"(\d\d|\d{4}):(\d{3}):(\d{5})", text, re.ASCII)
    if match is None or int(match[2]) > 366:
        raise InputError(f"{text!r} is not a date of the form YY:DDD:SSSSS. {_CUT}")
    year, day, second = map(int, match.groups())
    if year == day == second == 0:
        return None
    year += 0 if year > 99 else 2000 if year <= 50 else 1900
    return Epoch.parse(f"{year:04}-{max(day, 1):03}") + second


@contextmanager
def _at(path: FilePath, line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise line_error(path, line, error) from None


def _blocks(path: FilePath) -> dict[str, list[tuple[int, str]]]:
    """The numbered data lines of each block."""
    lines = read_lines(path)
    if not next(line for line in lines if line.strip()).startswith("%=SNX"):
        raise line_error(path, 1, "a SINEX file starts with %=SNX. Check that this is the file.")
    blocks: dict[str, list[tuple[int, str]]] = defaultdict(list)
    block = ""
    for number, line in enumerate(lines, 1):
        if line.startswith(("+", "-")):
            block = line[1:].strip().upper() if line[0] == "+" else ""
        elif line.startswith("%ENDSNX"):
            return blocks
        elif line.strip() and not line.startswith("*"):
            blocks[block].append((number, line))
    raise line_error(path, len(lines), f"the closing %ENDSNX is missing. {_CUT}")


def _fields(line: str, count: int) -> list[str]:
    fields = line.split()
    if len(fields) < count:
        raise InputError(f"the record has {len(fields)} fields, not {count}. {_CUT}")
    return fields


def _eccentricity(line: str) -> tuple[str, Eccentricity]:
    code, point, _, _, start, stop, axes, *rest = _fields(line, 8)
    # Large offsets overflow their columns and run together, as in -17.6930-1490.101.
    numbers = " ".join(rest).replace("-", " -").split()
    if axes not in ("UNE", "XYZ") or len(numbers) < 3:
        raise InputError(f"an eccentricity needs UNE or XYZ, and three numbers. {_CUT}")
    offset = np.array([to_number(text) for text in numbers[:3]])
    return code, Eccentricity(point, _date(start), _date(stop), axes, offset, "".join(numbers[3:4]))


def read_sinex(path: FilePath) -> Sinex:
    """The blocks SOLUTION/ESTIMATE, SOLUTION/EPOCHS and SITE/ECCENTRICITY of a file.

    A station without a velocity stands still. Post-seismic motion is not applied.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tiny.snx")
    ...     _ = path.write_text('''%=SNX 2.02
    ... +SOLUTION/ESTIMATE
    ...  1 STAX 1234 A 1 10:001:00000 m 2 0 0.001
    ...  2 STAY 1234 A 1 10:001:00000 m 2 6378137 0.001
    ...  3 STAZ 1234 A 1 10:001:00000 m 2 0 0.001
    ... -SOLUTION/ESTIMATE
    ... %ENDSNX''')
    ...     sinex, when = read_sinex(path), Epoch.parse("2016-02-13")
    >>> sinex.solution("1234", when).at(when).tolist()
    [0.0, 6378137.0, 0.0]
    """
    blocks = _blocks(path)
    spans = {}
    for number, line in blocks["SOLUTION/EPOCHS"]:
        with _at(path, number):
            code, point, solution, _, start, stop, *_ = _fields(line, 6)
            spans[code, point, solution] = _date(start), _date(stop)
    estimates: dict[tuple[str, str, str], dict[str, float]] = defaultdict(dict)
    origins: dict[tuple[str, str, str], tuple[int, Epoch | None]] = {}
    for number, line in blocks["SOLUTION/ESTIMATE"]:
        with _at(path, number):
            if (name := _fields(line, 2)[1]) not in _PARAMETERS:
                continue
            code, point, solution, date, unit, _, value = _fields(line, 9)[2:9]
            if unit not in _UNITS[name[:3]]:
                raise InputError(f"{name} is in {unit!r}. Give positions in m, velocities in m/y.")
            estimates[code, point, solution][name] = to_number(value) * _UNITS[name[:3]][unit]
            if name == "STAX" or (code, point, solution) not in origins:
                origins[code, point, solution] = number, _date(date)
    solutions = defaultdict(list)
    for key, values in estimates.items():
        number, epoch = origins[key]
        if epoch is None or set(values) not in (set(_PARAMETERS[:3]), set(_PARAMETERS)):
            raise line_error(path, number, f"station {key[0]} lacks a component or date. {_CUT}")
        r, v = np.reshape([values.get(name, 0.0) for name in _PARAMETERS], (2, 3))
        since, until = spans.get(key, (None, None))
        solutions[key[0]].append(StationSolution(key[1], since, until, epoch, r, v))
    eccentricities = defaultdict(list)
    for number, line in blocks["SITE/ECCENTRICITY"]:
        with _at(path, number):
            code, eccentricity = _eccentricity(line)
            eccentricities[code].append(eccentricity)
    return Sinex(str(path), dict(solutions), dict(eccentricities))
