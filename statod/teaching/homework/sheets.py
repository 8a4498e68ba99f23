"""The two spreadsheets: marks.csv, and written.csv, in which the instructor types marks."""

import csv
import io
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from statod.errors import InputError
from statod.teaching.homework.files import decode
from statod.teaching.homework.results import Result

_LONGEST = 30_000  # A spreadsheet's cell holds 32,767 characters.


class Entry(NamedTuple):
    """A mark that the instructor typed, and where."""

    mark: float | None
    comment: str
    where: str


def marks_sheet(results: list[Result]) -> str:
    """One row for each student and homework."""
    header = "student homework total possible checks written unmarked review notes file"
    rows = []
    for result in results:
        lost = [
            f"{item.title}: {item.comment}".replace("\n", " ")
            for item in result.items
            if not item.written and not item.mark and item.comment != "Not graded."
        ]
        marks = [result.earned(), result.possible, result.earned(False), result.earned(True)]
        review = "yes" if result.review else ""
        notes = " | ".join(result.notes + lost)
        rows.append(
            [result.student, result.homework, *marks, result.unmarked, review, notes, result.file]
        )
    return _sheet(header, rows)


def written_sheet(results: list[Result]) -> str:
    """One row for each written answer, question by question."""
    header = "student homework question answer mark possible comment guide key"
    answers = [(r, item) for r in results for item in r.items if item.written and item.work]
    answers.sort(key=lambda pair: (pair[0].homework, pair[0].items.index(pair[1])))
    rows = []
    for result, item in answers:
        question = [result.student, result.homework, item.title, item.work]
        rows.append([*question, item.mark, item.points, item.comment, item.guide, result.key(item)])
    return _sheet(header, rows)


def _sheet(header: str, rows: Iterable[list]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(header.split())
    writer.writerows([_field(value) for value in row] for row in rows)
    # The byte-order mark tells Excel that this is UTF-8.
    return "\ufeff" + text.getvalue()


def _field(value: str | float | None) -> str | float:
    if value is None:
        return ""
    if not isinstance(value, str):
        return int(value) if value == int(value) else round(value, 6)
    value = value[:_LONGEST].replace("\0", "")
    return f"'{value}" if _is_formula(value) else value


def _is_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@"))


def read_written(path: Path) -> dict[str, Entry]:
    """The marks in written.csv, by key, in any of the ways that a spreadsheet saves it."""
    text = decode(path.read_bytes())
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter, restval="")
    entries = {}
    try:
        if missing := {"mark", "comment", "key"} - set(reader.fieldnames or []):
            raise csv.Error(f"no column named {', '.join(sorted(missing))}")
        rows = list(reader)
    except csv.Error as error:
        raise InputError(f"{path}: {error}. Save it as CSV, with its first row intact.") from error
    for number, row in enumerate(rows, start=2):
        where, key, comment = f"{path}, row {number}", row["key"].strip(), row["comment"].strip()
        if not key and not row["mark"].strip():
            continue
        if key in entries:
            raise InputError(f"{where} repeats an earlier row. Delete one of the two.")
        if comment.startswith("'") and _is_formula(comment[1:]):
            comment = comment[1:]
        entries[key] = Entry(_mark(row["mark"].strip(), where), comment, where)
    return entries


def _mark(text: str, where: str) -> float | None:
    try:
        mark = float(text.replace(",", ".")) if text else None
    except ValueError:
        mark = math.nan
    if mark is not None and not mark >= 0:
        raise InputError(f"{where}: {text!r} is not a mark. Type a number from 0, or nothing.")
    return mark


def enter_marks(results: list[Result], entries: dict[str, Entry]) -> list[Entry]:
    """Give written answers their marks, and return the entries that match no answer."""
    unused = dict(entries)
    for result in results:
        for item in result.items:
            if item.written and (entry := unused.pop(result.key(item), None)):
                if (entry.mark or 0) > item.points:
                    raise InputError(
                        f"{entry.where}: {entry.mark:g} is more than the {item.points:g} "
                        "that the question is worth."
                    )
                item.mark, item.comment = entry.mark, entry.comment
    return list(unused.values())
