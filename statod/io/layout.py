"""Finding a table in a file: its separator, its headings, and where its rows begin."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from statod.errors import InputError
from statod.io.cells import BLANK, looks_like_data
from statod.io.columns import Column, parse_headings, split_heading, with_unit
from statod.io.text import FilePath, line_error
from statod.io.tracking import KINDS

SEPARATORS = ("\t", ";", ",", "|", " ")
COMMENTS = ("#", "%", "//", "```")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_DATE_THEN_TIME = re.compile(r"(?<![\d.:])(\d{1,4}[-/.][-/.\d]{3,7}) +(?=\d\d?:\d\d)")


class Layout(NamedTuple):
    """A table's columns and separator. Its rows begin at index `start` of the lines."""

    headings: list[str]
    columns: list[Column]
    separator: str
    start: int


def splitter(separator: str, *, join_dates: bool = True) -> Callable[[str], list[str]]:
    """A function from a line to its cells. A space stands for any run of blanks."""

    def by_blanks(line: str) -> list[str]:
        if join_dates and ":" in line:
            line = _DATE_THEN_TIME.sub(r"\1T", line)
        if '"' not in line:
            return line.split()
        return [quoted.replace('""', '"') or bare for quoted, bare in _WORD.findall(line)]

    def by_separator(line: str) -> list[str]:
        if '"' not in line or len(line) > csv.field_size_limit():
            return line.split(separator)
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))

    return by_blanks if separator == " " else by_separator


def _headings(line: str, separator: str) -> list[str]:
    line = line.lstrip("#%/ ")
    if separator == " ":  # keep "Range rate (km/s)" in one piece
        line = re.sub(r"(?i)\b(range|right) (rate|ascension)", r"\1_\2", line)
        line = re.sub(r"(?<=\S) +(?=[(\[])", "", line)
    return [cell.strip() for cell in splitter(separator)(line)]


def _is_data(line: str, separator: str) -> bool:
    cells = [cell for cell in splitter(separator)(line) if cell.strip().lower() not in BLANK]
    count = sum(map(looks_like_data, cells))
    return count >= 2 and (2 * count > len(cells) or looks_like_data(cells[0]))


def _header_candidates(lines: Sequence[str], stop: int) -> Iterator[tuple[int, int, int, str]]:
    for k in range(stop):
        for rank, separator in enumerate(SEPARATORS):
            if separator == " " and re.search(r"\w[,;|]\s*\w.*[,;|]|\w[,;|]\w", lines[k]):
                continue
            names = {split_heading(cell)[0] for cell in _headings(lines[k], separator)}
            if score := bool(names & {"time", "date"}) + bool(names & set(KINDS)):
                yield score, k, -rank, separator


def likeness(text: str) -> int:
    """How much a sheet is like a table: 2 with a header, 1 with rows of numbers, or else 0."""
    head = text[:100_000].split("\n")[:1000]
    if not any(_is_data(line, "\t") for line in head):
        return 0
    return 1 + any(score == 2 for score, *_ in _header_candidates(head, len(head)))


def _from_columns(line: str, headings: list[str]) -> str:
    """The separator that splits a row into as many cells as there are `columns`."""
    splits = {s: splitter(s, join_dates="date" not in headings)(line) for s in SEPARATORS}
    for separator, cells in splits.items():
        # In "0,5 7000,25" the commas are decimal marks, and the space is the separator.
        whole = separator != "," or not any(re.search(r"\d\s+[-\d]+$", cell) for cell in cells)
        if whole and len(cells) >= len(headings) and not "".join(cells[len(headings) :]).strip():
            return separator
    found = next(len(cells) for s, cells in splits.items() if len(cells) > 1 or s == " ")
    raise InputError(
        f"the row has {found} cells, but `columns` names {len(headings)}. "
        'Name each one, with "" for any that is not to be read.'
    )


def _fits(line: str, separator: str, width: int) -> bool:
    cells = splitter(separator)(line)
    is_remark = line.lstrip().startswith(COMMENTS)
    return not is_remark and len(cells) == width and any(map(looks_like_data, cells))


def _reconcile(given: list[Column], headings: list[str]) -> list[Column]:
    """`columns`, with the units that only the file's own header states."""
    merged = []
    for column, heading in zip(given, headings, strict=False):
        name, unit = split_heading(heading)
        if name and column.name and name != column.name and name != "date":
            raise InputError(
                f"the header has {heading!r} where `columns` has {column.name!r}. "
                "Remove `columns`, or put it in the file's order."
            )
        merged.append(with_unit(name, unit) if name == column.name and not column.unit else column)
    return merged + given[len(merged) :]


def find_layout(path: FilePath, lines: Sequence[str], names: Sequence[str] | None) -> Layout:
    """The layout, from the last header above the first row of data, or from `names`."""
    head = [line[:10_000] for line in lines[:1000]]
    data = (
        k
        for k, line in enumerate(head)
        if not line.lstrip().startswith(COMMENTS) and any(_is_data(line, s) for s in SEPARATORS)
    )
    first = next(data, len(head))
    score, k, _, separator = max(_header_candidates(head, first), default=(0, first, 0, ""))
    if score < 2:  # what looked like data may be a title, such as a span of dates
        later = max(_header_candidates(head, min(first + 20, len(head))), default=(0, 0, 0, ""))
        if later[0] == 2:
            score, k, _, separator = later
            first = next((row for row in data if row > k), len(head))
    headings = _headings(head[k], separator) if score else []
    is_header = score == 2 or (score == 1 and separator != " " and all(headings))
    if names is not None:
        if isinstance(names, str) or not all(isinstance(name, str) for name in names):
            raise InputError(f'{path}: `columns` must be a list, such as ["time", "range"].')
        try:
            given = parse_headings(list(names))
        except InputError as error:
            raise InputError(f"{path}, `columns`: {error}") from None
    try:
        if names is None and not score:
            k = first if first < len(head) else 0
            raise InputError(
                "this is not SP3, CRD, TDM or OEM, nor a table with a header such as "
                "`time, station, range`. Add a header, or list the columns in `columns`."
            )
        if names is None:
            columns = parse_headings(headings)
        elif is_header and len(headings) == len(given):
            headings, columns = list(names), _reconcile(given, headings)
        else:
            k = min(first, len(head) - 1)
            separator = _from_columns(head[k], list(names))
            # A damaged first row must be refused, not passed over as a title.
            above = (j for j in range(k) if _fits(head[j], separator, len(given)))
            return Layout(list(names), given, separator, next(above, k))
        below = head[k + 1] if k + 1 < first else ""
        units = [cell.strip() for cell in splitter(separator)(below.lstrip("#% "))]
        if _are_units(columns, units):
            k += 1
            columns = [
                with_unit(column.name, unit) if unit.strip("-[]()") else column
                for column, unit in zip(columns, units, strict=True)
            ]
    except InputError as error:
        raise line_error(path, k + 1, error) from None
    return Layout(headings, columns, separator, k + 1)


def _are_units(columns: list[Column], cells: list[str]) -> bool:
    """Whether the row under the header gives units: no digits, and one that we know."""
    if len(cells) != len(columns) or any(map(looks_like_data, cells)):
        return False
    for column, cell in zip(columns, cells, strict=True):
        try:
            if with_unit(column.name, cell).unit:
                return True
        except InputError:
            continue
    return False
