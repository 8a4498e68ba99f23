"""Numbers in a table's cells, with a decimal point or a decimal comma."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from statod.errors import InputError
from statod.io.text import to_number
from statod.linalg.arrays import Array
from statod.orbit.dates import looks_like_date

BLANK = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—"}
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,]*([ed][-+]?\d+)?", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{group}\s'’]\d{{3}})+(\{mark}\d*)?")
    for mark, group in (".,", ",.")
}


def looks_like_data(cell: str) -> bool:
    """Whether a cell holds a number or a date."""
    forms = (_NUMBER, *_GROUPED.values())
    return any(form.fullmatch(cell.strip()) for form in forms) or looks_like_date(cell)


def _number(cell: str, mark: str) -> float:
    text = cell.strip().replace("−", "-")
    if text.lower() in BLANK:
        return np.nan
    group = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[{group}\s'’]", "", text)
    if group in text and _NUMBER.fullmatch(text):
        raise InputError(f"{cell!r} does not fit the decimal mark {mark!r}. Use one throughout.")
    if "_" in text or group in text:
        raise InputError(f"{cell!r:.40} is not a number. Correct it, or leave the cell blank.")
    return to_number(text.replace(",", "."))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first cell that can be read in only one way, which 1,234 cannot."""
    for cell in cells:
        marks = []
        for mark in ".," if "." in cell or "," in cell else "":
            try:
                _number(cell, mark)
                marks.append(mark)
            except InputError:
                pass
        if len(marks) == 1:
            return marks[0]
    return None


def to_numbers(cells: Sequence[str], mark: str | None, where: Callable[[int], str]) -> Array:
    """A column as floats, NaN where blank. In an error, `where(k)` names cell k.

    >>> to_numbers(["1,5", "", "1.234,5"], ",", str).tolist()
    [1.5, nan, 1234.5]
    """
    joined = "".join(cells)
    if "_" not in joined and not (mark == "," and "." in joined):
        plain = [cell.replace(",", ".") for cell in cells] if mark == "," else cells
        try:
            quick = np.array([float(cell or "nan") for cell in plain])
            if not (np.abs(quick) >= 1e100).any():
                return quick
        except ValueError:
            pass
    values = np.empty(len(cells))
    for k, cell in enumerate(cells):
        try:
            if mark is None and "," in cell and _NUMBER.fullmatch(cell.strip()):
                raise InputError(
                    f"{cell!r} is ambiguous: the comma may mark decimals or thousands. "
                    "Save the numbers with a decimal point and no separator."
                )
            values[k] = _number(cell, mark or ".")
        except InputError as error:
            raise InputError(f"{where(k)}: {error}") from None
    return values
