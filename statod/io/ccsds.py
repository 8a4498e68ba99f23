"""What the CCSDS messages share: parsing by ccsds-ndm-py, time systems and frames."""

import re
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

import erfa
import numpy as np

from statod.errors import InputError
from statod.io.text import FilePath, line_error, split_lines
from statod.linalg.arrays import Array
from statod.orbit.time import SCALES, Epoch

_CURE = "Correct it, or get a new copy if the file is cut off."
_RECORDS = {"Tdm": ("observation", "observations"), "Oem": ("stateVector", "state_vector_epochs")}
# The lines, in KVN, that match each XML element whose place we report.
_STARTS = {
    "metadata": r"META_START",
    "observation": r"(?!EPOCH)\w+\s*=",
    "stateVector": r"\d{4}-\d",
    "covarianceMatrix": r"EPOCH\s*=",
}
# The parser passes over a unit on these elements, whatever it says.
_UNITS = {
    "ANGLE_1": ["deg"],
    "ANGLE_2": ["deg"],
    "RANGE": ["km", "s", "RU"],
    "DOPPLER_INSTANTANEOUS": ["km/s"],
}


@dataclass
class Message:
    """A message's segments, and the line numbers of its records, which the parser drops."""

    path: FilePath
    segments: list[Any]
    lines: dict[str, list[int]]
    epoch: Epoch | None = None

    def take(self, element: str, count: int) -> list[int]:
        """The lines of the next `count` records of one kind."""
        taken = self.lines[element][:count]
        del self.lines[element][:count]
        return taken + [taken[-1] if taken else 1] * (count - len(taken))

    def seconds(self, dates: list[str], scale: str, lines: list[int]) -> Array:
        """The dates as seconds from the first date of the message."""

        def where(k: int) -> str:
            return f"{self.path}, line {lines[k]}"

        if dates and self.epoch is None:
            Epoch(0).seconds_to(dates[:1], scale, where)  # refuses with the line
            self.epoch = Epoch.parse(dates[0], scale)
        return (self.epoch or Epoch(0)).seconds_to(dates, scale, where)


def _tidy_kvn(path: FilePath, text: str) -> tuple[str, dict[str, list[int]], list[int]]:
    """The text without the indents, comments and blank lines that the parser is strict about."""
    kept, numbers = [], []
    found: dict[str, list[int]] = {element: [] for element in _STARTS}
    starts = re.compile("|".join(f"(?P<{name}>{start})" for name, start in _STARTS.items()))
    block = ""
    for number, line in enumerate(split_lines(text), 1):
        line = " ".join(line.split())
        if not line or line.startswith("COMMENT"):
            continue
        if line.startswith("PATH"):
            line = re.sub(" ?, ?", ",", line)
        if line.endswith(("_START", "_STOP")) and line.isidentifier():
            block = line.removesuffix("_START") if line.endswith("_START") else ""
        match = starts.match(line)
        if match and match.lastgroup and (block == "DATA" or match.lastgroup != "observation"):
            found[match.lastgroup].append(number)
        kept.append(line)
        numbers.append(number)
    if block:
        raise line_error(path, numbers[-1], f"{block}_STOP is missing. {_CURE}")
    return "\n".join(kept) + "\n", found, numbers


def _tidy_xml(path: FilePath, text: str) -> tuple[str, dict[str, list[int]]]:
    """The text without the comments, namespace prefixes and padding that the parser trips on."""
    found: dict[str, list[int]] = {element: [] for element in _STARTS}
    parser = expat.ParserCreate("utf-8")

    def start(tag: str, attributes: dict[str, str]) -> None:
        name, line, unit = tag.rpartition(":")[2], parser.CurrentLineNumber, attributes.get("units")
        found.get(name, []).append(line)
        if unit and name in _UNITS and unit not in _UNITS[name]:
            raise line_error(path, line, f"{name} is in {unit}. Convert it to {_UNITS[name][0]}.")

    def entity(*_: object) -> None:
        raise line_error(path, parser.CurrentLineNumber, "CCSDS XML has no entities. Remove it.")

    parser.StartElementHandler, parser.EntityDeclHandler = start, entity
    text = re.sub(r"<\?xml[^>\n]*>", "", text, count=1)  # it is decoded already
    try:
        parser.Parse(text.encode(errors="replace"), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise line_error(path, error.lineno, f"the XML is not valid: {cause}. {_CURE}") from None
    text = re.sub(r"(</?)[\w.-]+:", r"\1", text)
    text = re.sub(r"(?s)<!--.*?-->|<COMMENT>[^<]*</COMMENT>|<COMMENT\s*/>", "", text)
    return re.sub(" (?=<)|(?<=>) ", "", " ".join(text.split())), found


def _line_of(problem: str, text: str, numbers: list[int]) -> int:
    """The line that the parser's complaint gives, or else the first with what it quotes."""
    if numbers and (match := re.search(r"at line (\d+)", problem)):
        return numbers[min(int(match[1]), len(numbers)) - 1]
    for quoted in reversed(re.findall(r"""['"`]([^'"`]+)['"`]""", problem)):
        if quoted in text:
            return text.count("\n", 0, text.index(quoted)) + 1
    return 1


def parse_message(path: FilePath, text: str, kind: str) -> Message:
    """A message of `kind` "Tdm" or "Oem", in KVN or XML."""
    import ccsds_ndm

    numbers: list[int] = []
    if text.lstrip().startswith("<"):
        tidy, found = _tidy_xml(path, text)
        # An <ndm> may hold several messages.
        messages = re.findall(rf"<{kind.lower()}[ >].*?</{kind.lower()}>", tidy) or [tidy]
    else:
        tidy, found, numbers = _tidy_kvn(path, text)
        messages = [tidy]
    try:
        parse = getattr(ccsds_ndm, kind).from_str
        segments = [segment for message in messages for segment in parse(message).segments]
    except BaseException as error:
        # A fault in the compiled parser arrives as PanicException, which is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = re.sub(r"KVN parsing error at line \d+, column \d+:|Context:", "", str(error))
        raise line_error(
            path,
            _line_of(str(error), text, numbers),
            f"this is not a valid {kind.upper()} ({' '.join(cause.split()) or 'bad record':.200})"
            f". {_CURE}",
        ) from None
    if not numbers and len(found["metadata"]) != len(segments):
        raise line_error(path, 1, f"it holds more than {kind.upper()}s. Give those alone.")
    # The parser passes over some records that are out of place. Never lose one in silence.
    element, records = _RECORDS[kind]
    if len(found[element]) != sum(len(getattr(part.data, records)) for part in segments):
        raise line_error(path, (found[element] or [1])[-1], f"a record is out of place. {_CURE}")
    return Message(path, segments, found)


def plain_name(name: str) -> str:
    """A form in which names that the standards call the same compare equal.

    >>> plain_name("dss_25") == plain_name("DSS  25")
    True
    """
    return " ".join(name.replace("_", " ").upper().split())


def time_scale(system: str) -> str:
    """The scale that TIME_SYSTEM names."""
    if system.upper() not in SCALES:
        raise InputError(f"TIME_SYSTEM is {system}. Convert the dates to {', '.join(SCALES)}.")
    return system.upper()


def frame_rotation(name: str) -> tuple[str, Array]:
    """Our frame for a CCSDS one, and the rotation (3, 3) into it.

    EME2000 differs from the GCRF by the frame bias: 0.023", or 0.8 m in low orbit.
    """
    name = name.upper()
    if name in ("EME2000", "J2000"):
        return "GCRF", erfa.bp06(erfa.DJ00, 0.0)[0].T
    if name.startswith(("GCRF", "ICRF")):
        return "GCRF", np.eye(3)
    if name.startswith("ITRF"):
        return "ITRF", np.eye(3)
    raise InputError(f"the frame is {name or 'not given'}. Use GCRF, ICRF, EME2000 or an ITRF.")
