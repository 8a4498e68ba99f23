"""SP3 precise orbits, versions a to d (Hilla, The Extended Standard Product 3 Orbit Format)."""

import re
import warnings
from collections import Counter

import numpy as np

from statod.errors import InputError, StatodWarning
from statod.io.text import FilePath, line_error, split_lines, to_number
from statod.io.tracking import STATE, Tracking
from statod.orbit.time import Epoch

# Each time system as a scale and the seconds to add. GLONASS time is read as UTC(SU).
_SYSTEMS = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC", ""), ("GPS", 0.0)),
    "BDT": ("GPS", 14.0),
    "TAI": ("TAI", 0.0),
    "UTC": ("UTC", 0.0),
    "GLO": ("UTC", 0.0),
}
_INERTIAL = re.compile(r"J2000|EME|[GI]CR[FS]|ECI|TEME|TOD|MOD|INERT")
_CUT = "The file is cut off or damaged: get a new copy."


def _epoch(line: str, system: str) -> Epoch:
    fields = [to_number(field) for field in line[1:].split()]
    if len(fields) != 6:
        raise InputError(f"an epoch needs six numbers, from year to second. {_CUT}")
    y, m, d, h, minute = map(int, fields[:5])
    scale, shift = _SYSTEMS[system]
    if fields[5] == 60 and (scale != "UTC" or (h, minute) != (23, 59)):  # rounded up by the writer
        return Epoch.from_calendar(y, m, d, h, minute, 0.0, scale) + (60 + shift)
    return Epoch.from_calendar(y, m, d, h, minute, fields[5], scale) + shift


def _satellite(line: str) -> str:
    """The identifier. Version a has GPS alone, and leaves out the letter."""
    return (line[1].strip() or "G") + line[2:4].replace(" ", "0")


def _vector(line: str, unit: float) -> list[float]:
    if len(line.rstrip()) < 46:
        raise InputError(f"the record ends before its third coordinate. {_CUT}")
    if not line[11] == line[25] == line[39] == ".":
        fields = line[4:].split()[:3]  # not in the format's columns, but clear enough if apart
        if len(fields) == 3 and all("." in field for field in fields):
            return [unit * to_number(field) for field in fields]
        raise InputError(f"the coordinates are not in columns 5 to 46. {_CUT}")
    return [unit * to_number(line[start : start + 14]) for start in (4, 18, 32)]


def parse_sp3(path: FilePath, text: str) -> Tracking:
    """Positions, and velocities where given, in the ITRF: a row for each epoch and satellite.

    The file has km and dm/s, and writes zeros for what it lacks. Clocks are not read.
    """
    lines = split_lines(text)
    start = next(k for k, line in enumerate(lines) if line.strip())
    header = lines[start]
    system: str | None = None
    first = now = None
    rows: list[list[float]] = []
    satellites: list[str] = []
    skipped: Counter[str] = Counter()
    epochs, ended, latest = 0, False, None
    number = start + 1
    try:
        if frame := _INERTIAL.search(header[45:52].upper()):
            raise InputError(f"the frame is {frame[0]}. Give an Earth-fixed SP3 file, or an OEM.")
        for number, line in enumerate(lines[start:], start + 1):
            if line.startswith("#") and not line.startswith("##"):  # files may be joined
                system, ended = None, False
            elif line.startswith("%c") and system is None:
                system = line[9:12].strip().upper()
                if system not in _SYSTEMS:
                    raise InputError(f"the time system {system!r} is unknown. Use GPS, TAI or UTC.")
            elif line.startswith("*"):
                now, epochs, latest = _epoch(line, system or ""), epochs + 1, None
                first = first or now
            elif line.startswith(("P", "V")):
                if now is None or first is None:
                    raise InputError(f"a record comes before any epoch. {_CUT}")
                vector = _vector(line, 1000.0 if line[0] == "P" else 0.1)
                if line[0] == "P" and any(vector):
                    latest = _satellite(line)
                    satellites.append(latest)
                    rows.append([number, now - first, *vector, np.nan, np.nan, np.nan])
                elif line[0] == "P":
                    latest = None
                    skipped["positions that are all zero, meaning absent"] += 1
                elif latest == _satellite(line) and any(vector):
                    rows[-1][5:] = vector
            elif line.startswith("EOF"):
                ended = True
            elif line.strip() and not line.startswith(("#", "+", "%", "/*", "EP", "EV")):
                raise InputError(f"{line[:20]!r} starts no SP3 record. {_CUT}")
        # Some centers write no EOF line, so the header's count of epochs decides.
        promised = header[32:39].strip()
        if not ended and (not promised.isdecimal() or epochs < int(promised)):
            raise InputError(f"the file ends after {epochs} of {promised or 'its'} epochs. {_CUT}")
    except InputError as error:
        raise line_error(path, number, error) from None
    if promised.isdecimal() and epochs < int(promised):
        message = f"{path} has {epochs} epochs, but its header promises {promised}."
        warnings.warn(message, StatodWarning, stacklevel=2)
    line_numbers, t, *state = np.reshape(rows, (-1, 8)).T
    return Tracking(
        t=t,
        values=dict(zip(STATE, state, strict=True)),
        epoch=first,
        path=str(path),
        format="SP3",
        line=line_numbers,
        satellite=satellites,
        frame="ITRF",
        skipped=skipped,
    )
