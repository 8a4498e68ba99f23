"""Plain tables of measurements, as people and spreadsheets save them."""

import re
import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from statod.errors import InputError, StatodWarning
from statod.io.cells import BLANK, decimal_mark, to_numbers
from statod.io.columns import Column, suggestion
from statod.io.layout import COMMENTS, Layout, find_layout, splitter
from statod.io.text import FilePath, line_error, split_lines
from statod.io.tracking import ANGLES, KINDS, Tracking
from statod.linalg.arrays import Array
from statod.orbit.dates import looks_like_date
from statod.orbit.time import Epoch

_CHUNK = 5000  # rows held as text at one time
_RULE = re.compile(r"[-=_+|:,;\"\s]*")


def _join_quoted(lines: list[str]) -> list[str]:
    """Make one line of a row with line breaks in a quoted cell. Blank lines keep the count."""
    for k, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;|\t])"(?:[^"]|"")*$', line):
            below = range(k + 1, min(k + 10, len(lines)))
            end = next((j for j in below if lines[j].count('"') % 2), k)
            if re.match(r'(?:[^"]|"")*"($|[,;|\t])', lines[end]):
                lines[k : end + 1] = [" ".join(lines[k : end + 1])] + [""] * (end - k)
    return lines


def _warn_of_day_numbers(path: FilePath, t: Array) -> None:
    """Spreadsheet dates and Julian dates, modified or not, would pass for seconds."""
    plausible = 36_526 < t[0] < 66_000 or 2_436_000 < t[0] < 2_470_000
    if plausible and 0 < np.ptp(t) < 40 and (np.abs(10 * t - np.rint(10 * t)) > 1e-6).any():
        warnings.warn(
            f"{path}: times near {t[0]:.0f} were read as seconds, but look like day numbers. "
            "Write them as dates, or name the column time_s if they are seconds.",
            StatodWarning,
            stacklevel=3,
        )


def _rows(path: FilePath, text: str, lines: list[str], layout: Layout) -> Iterator[list[Any]]:
    """Each row's cells, followed by its line number."""
    names = [column.name for column in layout.columns]
    split = splitter(layout.separator, join_dates=not {"date", "time"} <= set(names))
    width = len(names)
    needed = max(k for k, heading in enumerate(layout.headings) if heading) + 1
    for number, line in enumerate(islice(lines, layout.start, None), layout.start + 1):
        if not line[:1].isdigit() and (
            line.lstrip().startswith(COMMENTS)
            or _RULE.fullmatch(line)
            or (line == lines[layout.start - 1] and not re.search(r"\d", line))  # header again
        ):
            continue
        cells: list[Any] = split(line)
        if len(cells) != width:
            cut = number == len(lines) and not text.endswith("\n")
            trimmed = layout.separator == "\t" and not cut  # editors drop trailing tabs
            if (len(cells) < needed and not trimmed) or "".join(cells[width:]).strip():
                cure = "The file is cut off: get a new copy." if cut and len(cells) < width else ""
                raise line_error(
                    path,
                    number,
                    f"the row has {len(cells)} cells, not {needed}. "
                    + (cure or "Write NaN for what was not measured, and # before a remark."),
                )
            cells = (cells + [""] * width)[:width]
        cells.append(number)
        yield cells


def _labels(cells: Sequence[str]) -> list[str]:
    """Names, without the guard of `write_csv` or the ".0" of a column of floats."""
    known = {
        cell: sys.intern(re.sub(r"^'(?='*[-=+@])|^(\d+)[.,]0+$", r"\1", cell.strip()))
        for cell in set(cells)
    }
    return [known[cell] for cell in cells]


class _Reader:
    """Turns rows into columns, a chunk at a time, remembering what the first chunk showed."""

    def __init__(self, path: FilePath, layout: Layout, scale: str) -> None:
        self.path, self.layout = path, layout
        self.columns = {column.name: column for column in layout.columns if column.name}
        units = {self.columns.get(name, Column()).unit.upper() for name in ("time", "date")}
        self.scale = next(iter(units & {"UTC", "TAI", "TT", "GPS"}), scale)
        self.mark: str | None = None
        self.dated: bool | None = None
        self.epoch: Epoch | None = None
        self.parts: dict[str, list[Any]] = defaultdict(list)

    def add(self, rows: list[list[Any]]) -> None:
        *by_position, self.lines = zip(*rows, strict=True)
        cells = {c.name: v for c, v in zip(self.layout.columns, by_position, strict=True) if c.name}
        stamps: Sequence[str] = cells.get("time") or cells["date"]
        if "date" in cells and re.match(r"\s*\d\d?:", stamps[0]):
            stamps = [f"{d.strip()} {t}" for d, t in zip(cells["date"], stamps, strict=True)]
        if self.dated is None:
            self.dated = looks_like_date(stamps[0]) or ":" in stamps[0] or "time" not in cells
        numeric = [cells[kind] for kind in KINDS if kind in cells]
        self.mark = self.mark or decimal_mark(chain(*numeric, [] if self.dated else stamps))
        if not self.mark and self.layout.separator == ";" and "," in "".join(chain(*numeric)):
            self.mark = ","
        self.parts["t"].append(self._times(stamps))
        self.parts["line"].append(np.array(self.lines))
        for name, column in cells.items():
            if name in KINDS:
                self.parts[name].append(self._numbers(name, column))
            elif name in ("station", "satellite"):
                self.parts[name].append(np.array(_labels(column), dtype=object))

    def _where(self, k: int) -> str:
        return f"{self.path}, line {self.lines[k]}"

    def _numbers(self, name: str, cells: Sequence[str]) -> Array:
        column = self.columns[name]
        values = column.factor * to_numbers(cells, self.mark, lambda k: f"{self._where(k)}, {name}")
        limit = np.pi / 2 if name in ("elevation", "declination") else 2 * np.pi
        if name in ANGLES and (wide := np.abs(values) > limit + 0.01).any():
            k = int(wide.argmax())
            cure = "Check it." if column.unit else f"For degrees, name the column {name}_deg."
            raise InputError(
                f"{self._where(k)}: {cells[k].strip()} {column.unit or 'rad'} is too large "
                f"for {name}. {cure}"
            )
        return values

    def _times(self, stamps: Sequence[str]) -> Array:
        if self.dated:
            if self.epoch is None:
                Epoch(0).seconds_to(stamps[:1], self.scale, self._where)  # refuses with the line
                self.epoch = Epoch.parse(stamps[0], self.scale)
            return self.epoch.seconds_to(stamps, self.scale, self._where)
        t = self._numbers("time", stamps)
        if np.isnan(t).any():
            where = self._where(int(np.isnan(t).argmax()))
            raise InputError(f"{where}: the time is blank. Fill it in, or remove the row.")
        return t


def parse_table(
    path: FilePath, text: str, columns: Sequence[str] | None = None, scale: str = "UTC"
) -> Tracking:
    """The measurements in the `text` of a table. `columns` stands in for a header.

    >>> table = parse_table("pass.csv", "Time;Range (km)\\n0;7000,5\\n60;7001,5\\n")
    >>> table.values["range"].tolist()
    [7000500.0, 7001500.0]
    """
    lines = _join_quoted(split_lines(text)) if '"' in text else split_lines(text)
    layout = find_layout(path, lines, columns)
    reader = _Reader(path, layout, scale)
    rows = _rows(path, text, lines, layout)
    while chunk := list(islice(rows, _CHUNK)):
        reader.add(chunk)
    if not reader.parts:
        raise line_error(path, len(lines), "the table has no rows. Check that it is complete.")
    found: dict[str, Any] = {
        name: np.concatenate(reader.parts.pop(name)) for name in list(reader.parts)
    }
    if not reader.dated and not reader.columns["time"].unit:
        _warn_of_day_numbers(path, found["t"])
    values = {kind: found.pop(kind) for kind in KINDS if kind in found}
    measured = np.any([~np.isnan(column) for column in values.values()], axis=0)
    skipped: Counter[str] = Counter()
    for heading, column in zip(layout.headings, layout.columns, strict=True):
        if not column.name and heading.lower() not in BLANK:
            skipped[
                f"cells of the unknown column {heading!r}.{suggestion(heading)}".rstrip(".")
            ] = len(measured)
    skipped["rows with no measurement"] = int((~measured).sum())
    table = Tracking(values=values, epoch=reader.epoch, path=str(path), skipped=+skipped, **found)
    return table if measured.all() else table.select(measured)
