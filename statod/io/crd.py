"""Laser ranges in the Consolidated Laser Ranging Data format of the ILRS, versions 1 and 2."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from statod.errors import InputError
from statod.io.text import FilePath, line_error, split_lines, to_number
from statod.io.tracking import LIGHT_SPEED, Tracking
from statod.orbit.dates import calendar_day, day_number
from statod.orbit.time import Epoch

_EVENTS = {0: "receive", 1: "bounce", 2: "transmit"}
# The fields that we read of each record, its type included.
_FIELDS = {"H1": 3, "H2": 5, "H3": 2, "H4": 21, "C0": 4, "10": 6, "11": 5, "20": 5}
_CUT = "The file is cut off or damaged: get a new copy."


@dataclass
class _Session:
    """One pass, from its H4 record to its H8."""

    day: int
    start: float
    labels: dict[str, Any]
    unusable: str
    ranges: list[tuple[int, Epoch, float, str, str]] = field(default_factory=list)
    weather: list[tuple[Epoch, float, float, float]] = field(default_factory=list)

    def when(self, text: str, lead: float = 1800.0) -> Epoch:
        """The first instant with this time of day, from `lead` seconds before the start."""
        seconds = to_number(text)
        if not 0 <= seconds < 2 * 86_400:
            raise InputError(f"{text} is not a second of the day. {_CUT}")
        days = int((self.start - lead - seconds) // 86_400) + 1
        date = calendar_day(self.day + days)
        return Epoch.from_calendar(date.year, date.month, date.day) + seconds


def _open_session(fields: list[str], labels: dict[str, str]) -> _Session:
    if len(labels) < 3:
        raise InputError(f"H4 comes before the station's H2 or the target's H3. {_CUT}")
    y, m, d, h, minute, s = (int(to_number(text)) for text in fields[2:8])
    Epoch.from_calendar(y, m, d, h, minute, s)
    troposphere, center_of_mass, _, delay, _, range_type = map(to_number, fields[15:21])
    unusable = ""
    if range_type not in (2, 4):  # in a mixed pass, each record's epoch event tells
        unusable = "ranges that are not two-way"
    elif delay != 1:
        unusable = "ranges without the station's system delay applied"
    flags = {"troposphere_applied": troposphere == 1, "center_of_mass_applied": center_of_mass == 1}
    return _Session(day_number(y, m, d), 3600 * h + 60 * minute + s, labels | flags, unusable)


def _weather(fields: list[str]) -> tuple[float, float, float] | None:
    """Pa, K and a fraction; None for the -1, 0 or "na" that stand for no reading."""
    if "na" in (text.lower().lstrip("-") for text in fields):
        return None
    p, T, humidity = map(to_number, fields)
    if 300 < p < 1200 and 170 < T < 350 and 0 <= humidity <= 110:
        return 100 * p, T, min(humidity / 100, 1.0)
    return None


def _close(session: _Session, wavelengths: dict[str, float]) -> list[dict[str, Any]]:
    """The rows of a pass, with its weather interpolated linearly and held beyond the ends."""
    if not session.ranges:
        return []
    origin = session.ranges[0][1]
    t = [when - origin for _, when, *_ in session.ranges]
    weather = np.full((3, len(t)), np.nan)
    if session.weather:
        logged, *columns = np.transpose(
            [(w - origin, *rest) for w, *rest in sorted(session.weather)]
        )
        weather = np.array([np.interp(t, logged, column) for column in columns])
    return [
        session.labels
        | {"line": line, "when": when, "range": LIGHT_SPEED * flight / 2, "time_tag": event}
        | {"pressure": p, "temperature": T, "humidity": humidity}
        | {"wavelength": wavelengths.get(system, np.nan)}
        for (line, when, flight, system, event), (p, T, humidity) in zip(
            session.ranges, weather.T.tolist(), strict=True
        )
    ]


def _add_range(session: _Session, fields: list[str], line: int, skipped: Counter[str]) -> None:
    when, flight, event = session.when(fields[1]), to_number(fields[2]), to_number(fields[4])
    if session.unusable or event not in _EVENTS:
        skipped[session.unusable or "ranges that are not two-way"] += 1
    elif fields[0] == "10" and fields[5] == "1":
        skipped["returns that the station flagged as noise"] += 1
    elif flight <= 0:
        skipped["ranges with no time of flight"] += 1
    else:
        session.ranges.append((line, when, flight, fields[3], _EVENTS[int(event)]))


def parse_crd(path: FilePath, text: str) -> Tracking:
    """Two-way ranges, c * (time of flight) / 2, from normal points or full-rate records.

    The station is its four-digit pad number. Times are UTC, and are left at the event that
    the file tags: see `Tracking.reception_times`.
    """
    labels: dict[str, str] = {}
    wavelengths: dict[str, float] = {}
    session = None
    rows: list[dict[str, Any]] = []
    skipped: Counter[str] = Counter()
    number = 1
    try:
        for number, line in enumerate(split_lines(text), 1):
            fields = line.split()
            record = fields[0].upper() if fields else "00"
            if len(fields) < _FIELDS.get(record, 0):
                raise InputError(f"the {record} record has only {len(fields)} fields. {_CUT}")
            if record in ("H1", "H2", "H3", "H4", "H9") and session is not None:
                raise InputError(f"the pass before this {record} record has no H8. {_CUT}")
            if record == "H1" and int(to_number(fields[2])) not in (0, 1, 2):
                raise InputError(f"this is CRD version {fields[2]}. Give version 1 or 2.")
            if record == "H2":
                # Count from the right, since a name may be blank or hold a space.
                codes = fields[-4:] if fields[-1].isdecimal() else fields[-5:-1]
                pad, system, occupancy = (int(to_number(code)) for code in codes[:3])
                labels.update(station=f"{pad:04}", occupation=f"{pad:04}{system:02}{occupancy:02}")
                wavelengths = {}
            elif record == "H3":
                labels["satellite"] = fields[1].lower()
            elif record == "H4":
                session = _open_session(fields, labels)
            elif record == "C0":
                wavelengths[fields[3]] = 1e-9 * to_number(fields[2])
            elif record == "H8" and session is not None:
                rows += _close(session, wavelengths)
                session = None
            elif record in ("10", "11", "20"):
                if session is None:
                    raise InputError(f"the {record} record is outside any pass (H4 to H8). {_CUT}")
                if record != "20":
                    _add_range(session, fields, number, skipped)
                elif weather := _weather(fields[2:5]):
                    session.weather.append((session.when(fields[1], lead=6 * 3600), *weather))
                else:
                    skipped["weather records with a missing or impossible value"] += 1
            elif record == "30":
                skipped["pointing angles"] += 1
            elif not (record.startswith("00") or (len(record) == 2 and record[1].isdecimal())):
                raise InputError(f"{line[:20]!r} starts no CRD record. {_CUT}")
        if session is not None:
            raise InputError(f"the last pass has no H8 record. {_CUT}")
    except InputError as error:
        raise line_error(path, number, error) from None
    columns: dict[str, Any] = {name: [row[name] for row in rows] for name in (rows or [{}])[0]}
    instants = columns.pop("when", [])
    for name in {"pressure", "temperature", "humidity", "wavelength"} & set(columns):
        columns[name] = np.array(columns[name])
    return Tracking(
        t=np.array([when - instants[0] for when in instants]),
        values={"range": columns.pop("range", [])},
        epoch=instants[0] if instants else None,
        path=str(path),
        format="CRD",
        legs=2,
        skipped=skipped,
        **columns,
    )
