"""A case file as checked tables, and errors that point into it."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from statod.errors import InputError
from statod.io.case.schema import FORMAT, CaseFile
from statod.io.case.values import BadKey, shown
from statod.io.download import resolve
from statod.io.text import FilePath, line_error, read_text, split_lines
from statod.orbit.time import Epoch

_SYNTAX_CURES = {
    "[“”‘’]": "Use straight quotes, and a plain-text editor.",
    "[−–]": "Use a plain hyphen as the minus sign.",
    r'"[^"]*\\': "Write paths with / instead of backslashes.",
    r"\b(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
    r"=\s*-?\d+,\d+\s*(#|$)": "Write numbers with a decimal point.",
    r"[^\w.]\.\d|\d\.(?!\d)": "Write a digit on each side of a decimal point.",
    r"\{[^}]*$": "Keep { ... } on one line.",
}


class Document:
    """The `tables` of the case file at `path`, and its `epoch`, which is None if undated."""

    def __init__(self, path: FilePath) -> None:
        self.path = Path(path)
        self.text = read_text(self.path)
        data = _parse(self.path, self.text)
        version = data.get("format", FORMAT)
        if type(version) is int and version != FORMAT:
            raise self.error(
                "format",
                f"found {version}, and this statod reads format {FORMAT}. "
                + ("Upgrade statod." if version > FORMAT else f"Write format = {FORMAT}."),
            )
        try:
            self.tables = CaseFile.model_validate(data)
        except ValidationError as error:
            raise self.error(*_explain(error.errors()[0], data)) from None
        with self.at("epoch"):
            if not isinstance(date := self.tables.epoch, str | None):
                raise InputError(f'found {date}. Give a date, such as "2021-03-04T12:00:00".')
            self.epoch = None if date is None else Epoch.parse(date)

    def error(self, key: str, message: object) -> InputError:
        """An error that names the file and a key."""
        return InputError(f"{self.path}: {key}: {message}" if key else f"{self.path}: {message}")

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Put the file and this key before any refusal that does not name them yet."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(f"{self.path}: "):
                raise
            raise self.error(key, error) from None

    def file(self, name: str) -> Path:
        """The path of a file that the case names."""
        return resolve(name, self.path.parent)

    def seconds(self, key: str, time: float | str) -> float:
        """A time of the case, given as seconds or as a date, in seconds from the epoch."""
        if not isinstance(time, str):
            return float(time)
        if self.epoch is None:
            raise self.error(key, "this is a date, and the case has no epoch. Give seconds.")
        with self.at(key):
            return Epoch.parse(time) - self.epoch

    def tracking_key(self, index: int) -> str:
        """How messages name a [[tracking]] table: counted from 1, where there are several."""
        return f"tracking[{index + 1}]" if len(self.tables.tracking) > 1 else "tracking"


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        lines = split_lines(text)
        cause, _, place = str(error).partition(" (at ")
        number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines)
        line = lines[min(number, len(lines)) - 1]
        usual = "A case is TOML: write key = value, each key once, with text in quotes."
        cure = next((c for sign, c in _SYNTAX_CURES.items() if re.search(sign, line)), usual)
        raise line_error(path, number, f"{cause}, in {line.strip()!r:.70}. {cure}") from None


def _explain(error: Mapping[str, Any], data: Any) -> tuple[str, str]:
    """The key, as the file spells it, and the message for one of pydantic's errors."""
    key, cause = "", error.get("ctx", {}).get("error")
    for part in error["loc"]:  # Steps that the schema added, such as a bare number's `value`, go.
        if isinstance(data, list) and isinstance(part, int):
            key, data = key + f"[{part + 1}]" * (len(data) > 1), data[part]
        elif isinstance(data, dict) and part in data:
            key, data = f"{key}.{part}", data[part]
    if isinstance(cause, BadKey):
        key += f".{cause.key}"
    if error["type"] == "missing":
        key, cause = f"{key}.{error['loc'][-1]}", "this key is missing. Add it."
    wanted = "a list, in [ ]" if error["type"] == "list_type" else "a table of keys"
    return key.lstrip("."), str(cause or f"found {shown(error['input'])}. Give {wanted}.")
