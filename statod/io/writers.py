"""Writing ephemerides as OEM, and measurements as TDM or CSV. Every write is atomic."""

import csv
import datetime
import io
import math
import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, require_choice
from statod.io.tdm import ANGLE_TYPES
from statod.io.text import FilePath, write_text
from statod.io.tracking import STATE, Tracking
from statod.linalg.arrays import as_array, as_matrix, as_vector
from statod.orbit.time import Epoch

_FORMULA = re.compile(r"'*\s*[-=+@]|[\t\r]")
_CHUNK = 5000  # rows held as text at one time
_LONGEST_NAME = 230  # A line of a CCSDS message holds at most 254 characters.


def _cell(value: object) -> object:
    if isinstance(value, str):
        return "'" + value if _FORMULA.match(value) else value
    return "" if isinstance(value, float | np.floating) and math.isnan(value) else value


def _cells(column: Sequence[object] | np.ndarray) -> Iterable[object]:
    """`_cell` of each value, without a call for each where that can be helped."""
    values = column
    if isinstance(column, np.ndarray) and column.dtype in (float, int, object):
        values = column.tolist()
        if column.dtype != object and not np.isnan(column).any():
            return values
    if set(map(type, values)) == {str}:
        known = {text: _cell(text) for text in set(values)}
        return map(known.get, values)
    return map(_cell, values)


def _csv(columns: Sequence[Sequence[object] | np.ndarray]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(zip(*map(_cells, columns), strict=True))
    return text.getvalue()


def write_csv(
    path: FilePath, columns: Mapping[str, Sequence[object] | np.ndarray], *, overwrite: bool = False
) -> None:
    """Write columns of equal length under their headings. Floats keep every digit; NaN is blank.

    Text that a spreadsheet would take for a formula, such as =1+1, gets a leading apostrophe,
    which `read_tracking` removes.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_csv(path := pathlib.Path(folder, "a.csv"), {"t": [0.5], "station": ["=1+1"]})
    ...     path.read_text("utf-8-sig").split()
    ['t,station', "0.5,'=1+1"]
    """
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(column)}" for name, column in columns.items())
        raise InputError(f"columns must be equally long, but {lengths}.")

    def pieces() -> Iterator[str]:
        yield _csv([[heading] for heading in columns])
        for start in range(0, max(map(len, columns.values()), default=0), _CHUNK):
            yield _csv([column[start : start + _CHUNK] for column in columns.values()])

    write_text(path, pieces(), overwrite=overwrite)


def write_table(path: FilePath, tracking: Tracking, *, overwrite: bool = False) -> None:
    """Write measurements as a CSV table in SI units, with plain seconds or UTC dates.

    A table has no place for the time tag, so the times written are those of reception.

    >>> import pathlib, tempfile
    >>> from statod.io import read_tracking
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pass.csv")
    ...     write_table(path, Tracking([0, 60], {"range": [7e6, 7.1e6]}, station="Hill"))
    ...     read_tracking(path)
    <Tracking: 2 rows of range>
    """
    if tracking.frame == "ITRF":
        raise InputError("A table's positions are inertial. Write ITRF states with `write_oem`.")
    t = tracking.reception_times()
    columns: dict[str, Sequence[object] | np.ndarray] = {
        "time": t if tracking.epoch is None else tracking.epoch.dates(t, digits=9)
    }
    for name in ("station", "satellite"):
        if any(getattr(tracking, name)):
            columns[name] = getattr(tracking, name)
    write_csv(path, columns | dict(tracking.values), overwrite=overwrite)


def _value(name: str, text: str) -> str:
    if not (text.strip() and text.isprintable() and text.isascii() and len(text) <= _LONGEST_NAME):
        raise InputError(
            f"{name} is {text!r:.60}. A CCSDS message needs a name on one line, of at most "
            f"{_LONGEST_NAME} ASCII characters. Rename it, or write a CSV table."
        )
    return text


def _header(kind: str, comment: str) -> Iterator[str]:
    yield f"CCSDS_{kind}_VERS = 2.0"
    for line in comment.expandtabs().splitlines():
        plain = re.sub("[^ -~]", lambda other: ascii(other[0])[1:-1], line)
        yield from (f"COMMENT {part}" for part in textwrap.wrap(plain, _LONGEST_NAME))
    yield f"CREATION_DATE = {datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}"
    yield "ORIGINATOR = STATOD"


def _require_epoch(kind: str, epoch: Epoch | None) -> Epoch:
    if not isinstance(epoch, Epoch):
        raise InputError(f"{kind} needs dates. Give an `epoch`, or write a CSV table instead.")
    return epoch


def _numbers(values: ArrayLike) -> str:
    # The standard allows 16 significant digits.
    return " ".join(f"{value:.15e}" for value in np.ravel(values).tolist())


def write_oem(
    path: FilePath,
    epoch: Epoch,
    t: ArrayLike,
    states: ArrayLike,
    covariance: ArrayLike | None = None,
    *,
    name: str = "SPACECRAFT",
    identifier: str = "UNKNOWN",
    frame: str = "GCRF",
    comment: str = "",
    overwrite: bool = False,
) -> None:
    """Write an Orbit Ephemeris Message, version 2.0, as KVN with UTC dates.

    `t` (N,) are increasing seconds from `epoch`; `states` (N, 6) are in m and m/s, and
    `covariance` (N, 6, 6) in their products. A time given twice, as before and after a
    maneuver, starts a new segment, so that no reader interpolates across it.

    >>> import pathlib, tempfile
    >>> from statod.io import read_tracking
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "orbit.oem")
    ...     write_oem(path, Epoch.parse("2021-03-04"), [0], [[7e6, 0, 0, 0, 7546, 0]])
    ...     read_tracking(path).values["vy"]
    array([7546.])
    """
    epoch = _require_epoch("An OEM", epoch)
    require_choice("frame", frame, ("GCRF", "ITRF"))
    t = as_vector("t", t)
    x = as_matrix("states", states, len(t), 6) / 1e3
    P = None if covariance is None else as_array("covariance", covariance) / 1e6
    if P is not None and P.shape != (len(t), 6, 6):
        raise InputError(f"covariance has shape {P.shape}. Give one of shape ({len(t)}, 6, 6).")
    if not len(t) or (np.diff(t) < 0).any():
        raise InputError("t is empty or goes backward. Give one or more times, sorted.")
    dates = epoch.dates(t, digits=9)
    repeats = [k for k in range(1, len(t)) if dates[k] == dates[k - 1]]

    def segment(rows: range) -> Iterator[str]:
        yield "\nMETA_START"
        yield f"OBJECT_NAME = {_value('name', name)}"
        yield f"OBJECT_ID = {_value('identifier', identifier)}"
        yield f"CENTER_NAME = EARTH\nREF_FRAME = {frame}\nTIME_SYSTEM = UTC"
        yield f"START_TIME = {dates[rows[0]]}\nSTOP_TIME = {dates[rows[-1]]}\nMETA_STOP\n"
        yield from (f"{dates[k]} {_numbers(x[k])}" for k in rows)
        if P is not None:
            yield "\nCOVARIANCE_START"
            for k in rows:
                yield f"EPOCH = {dates[k]}"
                yield from (_numbers(P[k, i, : i + 1]) for i in range(6))
            yield "COVARIANCE_STOP"

    segments = map(segment, map(range, [0, *repeats], [*repeats, len(t)]))
    lines = chain(_header("OEM", comment), chain.from_iterable(segments))
    write_text(path, (line + "\n" for line in lines), overwrite=overwrite)


def _tdm_segment(part: Tracking, dates: list[str], angles: str, ranges: bool) -> Iterator[str]:
    keywords = {"range": ("RANGE", 1e-3), "range_rate": ("DOPPLER_INSTANTANEOUS", 1e-3)}
    keywords = keywords if ranges else {}
    for k, kind in enumerate(ANGLE_TYPES.get(angles, ()), 1):
        keywords[kind] = f"ANGLE_{k}", 180 / np.pi
    yield "\nMETA_START"
    if ranges and part.legs[0] == 2:  # The standard leaves this to the two parties.
        yield "COMMENT Range and Doppler are half those of the round trip"
    yield "TIME_SYSTEM = UTC"
    yield f"PARTICIPANT_1 = {_value('station', part.station[0])}"
    yield f"PARTICIPANT_2 = {_value('satellite', part.satellite[0] or 'SPACECRAFT')}"
    if part.legs[0]:
        yield f"MODE = SEQUENTIAL\nPATH = {'1,2,1' if part.legs[0] == 2 else '2,1'}"
    yield "TIMETAG_REF = RECEIVE\nRANGE_UNITS = km"
    if angles:
        yield f"ANGLE_TYPE = {angles}" + "\nREFERENCE_FRAME = ICRF" * (angles == "RADEC")
    yield "META_STOP\nDATA_START"
    for date, values in zip(dates, part.stack(*keywords).tolist(), strict=True):
        for (keyword, factor), value in zip(keywords.values(), values, strict=True):
            if not math.isnan(value):
                # The standard has no -0, and no angle of 360, which rounding could give.
                value = value * factor + 0.0
                value = round(value % 360, 13) % 360 if keyword == "ANGLE_1" else value
                yield f"{keyword} = {date} {value:.15e}"
    yield "DATA_STOP"


def write_tdm(
    path: FilePath, tracking: Tracking, *, comment: str = "", overwrite: bool = False
) -> None:
    """Write a Tracking Data Message, version 2.0, as KVN, tagged in UTC at reception.

    There is a segment for each station, satellite, number of legs and type of angles. Rows
    that repeat a time go in a further one, since a segment may hold each time once.

    >>> import pathlib, tempfile
    >>> from statod.io import read_tracking
    >>> rows = Tracking([0], {"range": [7e6]}, Epoch.parse("2021-03-04"), station="A", legs=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_tdm(path := pathlib.Path(folder, "pass.tdm"), rows)
    ...     read_tracking(path).values
    {'range': array([7000000.])}
    """
    epoch = _require_epoch("A TDM", tracking.epoch)
    if not tracking.values or set(STATE) & set(tracking.values):
        raise InputError("A TDM holds ranges, rates and angles. Write states as an OEM or a table.")
    if np.isinf(tracking.stack(*tracking.values)).any():
        raise InputError("A TDM cannot hold infinity. Give NaN for what was not measured.")
    t = tracking.reception_times()
    dates = epoch.dates(t, digits=9)
    groups: dict[tuple[object, ...], list[int]] = {}
    seen: Counter[tuple[object, ...]] = Counter()
    for k in np.argsort(t, kind="stable").tolist():
        link = tracking.station[k], tracking.satellite[k], tracking.legs[k]
        seen[*link, dates[k]] += 1
        groups.setdefault((*link, seen[*link, dates[k]]), []).append(k)

    def lines() -> Iterator[str]:
        yield from _header("TDM", comment)
        for rows in groups.values():
            part = tracking.select(np.array(rows))
            kinds = set(part.values)
            types = [name for name, pair in ANGLE_TYPES.items() if kinds & set(pair)]
            for k, angles in enumerate(types or [""] * bool(kinds)):
                yield from _tdm_segment(part, [dates[row] for row in rows], angles, ranges=k == 0)

    write_text(path, (line + "\n" for line in lines()), overwrite=overwrite)
