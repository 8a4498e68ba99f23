"""Gravity fields in the ICGEM format, versions 1.0 and 2.0, static or time-variable."""

import math
from functools import lru_cache

import numpy as np

from statod.errors import InputError, require_choice
from statod.io.text import FilePath, line_error, read_lines, to_number
from statod.orbit import gravity
from statod.orbit.dates import day_number
from statod.orbit.gravity import MAX_DEGREE, TIDE_SYSTEMS, VARIATION, GravityField

_KINDS = {
    "gfct": gravity.OFFSET,
    "trnd": gravity.TREND,
    "dot": gravity.TREND,
    "acos": gravity.COSINE,
    "asin": gravity.SINE,
}
_ERROR_COLUMNS = {"no": 0, "formal": 2, "calibrated": 2, "calibrated_and_formal": 4}
_CUT = "The file may be cut off: get a new copy."


class _Header:
    """The keywords before `end_of_head`, and the line of each."""

    def __init__(self, path: FilePath, lines: list[str]) -> None:
        self.path = path
        self.found: dict[str, tuple[str, int]] = {}
        for self.end, line in enumerate(lines, 1):
            key, *values = line.split() or [""]
            key = key.lower()
            if key.startswith("end_of_head"):
                return
            if key.startswith("begin_of_head"):  # what came before was prose
                self.found.clear()
            elif values:
                self.found["earth_gravity_constant" if key == "gravity_constant" else key] = (
                    values[0],
                    self.end,
                )
        raise line_error(
            path, len(lines), f"there is no end_of_head line, so this is not an ICGEM file. {_CUT}"
        )

    def word(self, key: str, default: str = "") -> str:
        return self.found.get(key, (default,))[0].lower().replace("-", "_")

    def number(self, key: str) -> float:
        if key not in self.found:
            raise line_error(self.path, self.end, f"the header has no {key}. Add it.")
        try:
            return to_number(self.found[key][0])
        except InputError as error:
            raise self.error(key, str(error)) from None

    def error(self, key: str, message: str) -> InputError:
        return line_error(self.path, self.found[key][1], message)


@lru_cache(maxsize=1024)
def _date(text: str) -> float:
    """The MJD of yyyymmdd or yyyymmdd.hhmm."""
    day, _, time = text.partition(".")
    time = time.ljust(4, "0")
    if len(day) != 8 or not (day + time).isdecimal():
        raise InputError(f"{text!r:.30} is not a date as yyyymmdd or yyyymmdd.hhmm. {_CUT}")
    midnight = day_number(int(day[:4]), int(day[4:6]), int(day[6:]))
    return midnight + int(time[:2]) / 24 + int(time[2:4]) / 1440


def _normalization(n: int, m: int) -> float:
    """What turns an unnormalized coefficient into a fully normalized one."""
    ratio = math.lgamma(n + m + 1) - math.lgamma(n - m + 1)
    return math.exp(min(ratio / 2, 700)) / math.sqrt((2 if m else 1) * (2 * n + 1))


class _Terms:
    """The coefficients up to `degree`, gathered line by line."""

    def __init__(self, header: _Header, degree: int) -> None:
        self.degree, self.limited = degree, header.word("format").startswith("icgem2")
        self.normalized = header.word("norm") != "unnormalized"
        self.errors = _ERROR_COLUMNS.get(header.word("errors"), 0)
        self.C, self.S = np.zeros((2, degree + 1, degree + 1))
        self.variations: list[tuple[float, ...]] = []
        self.references: dict[tuple[int, int], float] = {}
        self.seen: set[tuple[int, int]] = set()

    def read(self, key: str, fields: list[str]) -> None:
        kind = _KINDS.get(key)
        periodic = kind in (gravity.COSINE, gravity.SINE)
        dates = 0 if kind is None else 2 if self.limited else int(key == "gfct")
        if len(fields) < 4 + dates + periodic + (0 if key == "gfc" else self.errors):
            raise InputError(f"this {key} record has only {len(fields)} fields. {_CUT}")
        if not (fields[0] + fields[1]).isdecimal() or int(fields[1]) > int(fields[0]):
            raise InputError(f"{fields[0]} and {fields[1]} are no degree and order. Correct them.")
        n, m = int(fields[0]), int(fields[1])
        if n > self.degree:
            return
        scale = 1.0 if self.normalized else _normalization(n, m)
        C, S = scale * to_number(fields[2]), scale * to_number(fields[3])
        if n and max(abs(C), abs(S)) > 0.1:
            raise InputError(f"a coefficient of {max(C, S, key=abs):g} is far too large. {_CUT}")
        if kind is None or (key == "gfct" and not self.limited):
            if (n, m) in self.seen:
                raise InputError(f"degree {n}, order {m} is given twice. Remove one.")
            self.C[n, m], self.S[n, m] = C, S
            if key == "gfct":
                self.references[n, m] = _date(fields[-1])
        else:
            period = to_number(fields.pop()) if periodic else 1.0
            if period <= 0:
                raise InputError(f"the period is {period:g} years. Give a positive one.")
            if self.limited:
                span = (_date(fields[-2]), _date(fields[-2]), _date(fields[-1]))
            elif (n, m) in self.references:
                span = (self.references[n, m], -math.inf, math.inf)
            else:
                raise InputError(f"this {key} record has no gfct record before it. Add one.")
            self.variations.append((n, m, kind, C, S, *span, period))
        if key.startswith("gfc"):
            self.seen.add((n, m))


def read_gravity(
    path: FilePath, degree: int | None = None, tide_system: str | None = None
) -> GravityField:
    """The field in an ICGEM `.gfc` file, up to `degree` (default: all of it) and the same order.

    Trends and periodic terms are kept, and evaluated at the dates of the orbit. `tide_system`
    ("tide_free", "zero_tide" or "mean_tide") is for a file whose header does not say.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tiny.gfc")
    ...     _ = path.write_text('''earth_gravity_constant 3.986e14
    ...         radius 6.378e6
    ...         max_degree 2
    ...         end_of_head
    ...         gfc 2 0 -4.8e-4 0
    ...         gfc 2 1 0 0
    ...         gfc 2 2 2.4e-6 -1.4e-6''')
    ...     float(read_gravity(path).S[2, 2])
    -1.4e-06
    """
    if tide_system is not None:
        require_choice("tide_system", tide_system, TIDE_SYSTEMS)
    lines = read_lines(path)
    header = _Header(path, lines)
    if header.word("product_type", "gravity_field") != "gravity_field":
        raise header.error("product_type", "this is not a gravity_field. Give a file that is.")
    if header.word("norm", "unnormalized") not in ("fully_normalized", "unnormalized"):
        raise header.error("norm", "norm must be fully_normalized or unnormalized. Correct it.")
    stated = header.word("tide_system") if header.word("tide_system") in TIDE_SYSTEMS else None
    if stated and tide_system and stated != tide_system:
        raise header.error(
            "tide_system", f"the field is {stated}, not {tide_system}. Leave out tide_system."
        )
    highest = int(header.number("max_degree"))
    degree = highest if degree is None else degree
    limit = min(highest, MAX_DEGREE)
    if isinstance(degree, bool) or degree not in range(limit + 1):
        whose = "the file's max_degree" if limit == highest else "the highest that statod takes"
        raise InputError(
            f"{path}: degree is {degree!r}. Give a whole number from 0 to {limit}, {whose}."
        )
    for key in ("earth_gravity_constant", "radius"):
        if header.number(key) <= 0:
            raise header.error(key, f"{key} must be positive. Correct it.")

    terms = _Terms(header, int(degree))
    widths: dict[str, int] = {}
    for number, line in enumerate(lines[header.end :], header.end + 1):
        key, *fields = line.lower().split() or [""]
        if key != "gfc" and key not in _KINDS:
            continue  # the format makes any other line a comment
        try:
            if number == len(lines) and len(fields) < widths.get(key, 0):
                raise InputError(f"the last record is shorter than the others. {_CUT}")
            widths[key] = min(len(fields), widths.get(key, 99))
            terms.read(key, fields)
        except InputError as error:
            raise line_error(path, number, error) from None
    _require_complete(path, len(lines), terms)
    return GravityField(
        header.number("earth_gravity_constant"),
        header.number("radius"),
        terms.C,
        terms.S,
        stated or tide_system,
        header.found.get("modelname", ("",))[0],
        np.array(terms.variations, dtype=VARIATION),
    )


def _require_complete(path: FilePath, last_line: int, terms: _Terms) -> None:
    """Refuse a field with a gap. Degrees 0 and 1 may be left out."""
    for n in range(2, terms.degree + 1):
        for m in range(n + 1):
            if (n, m) not in terms.seen:
                raise line_error(
                    path,
                    last_line,
                    f"the file ends without degree {n}, order {m}. It may be cut off: get a new "
                    f"copy, or ask for a degree below {n}.",
                )
