"""CCSDS Tracking Data Messages."""

import warnings
from collections import Counter
from typing import Any

import erfa
import numpy as np

from statod.errors import InputError, StatodWarning
from statod.io.ccsds import frame_rotation, parse_message, time_scale
from statod.io.text import FilePath, line_error
from statod.io.tracking import LIGHT_SPEED, Tracking

_KINDS = ("range", "range_rate", "azimuth", "elevation", "right_ascension", "declination")
ANGLE_TYPES = {"AZEL": _KINDS[2:4], "RADEC": _KINDS[4:]}
_FARTHEST = 3e9  # m; a round trip to the edge of the Earth's Hill sphere


def _link(meta: Any) -> tuple[str, str, int] | None:
    """Station, satellite and legs, or None for a relay, three-way or differenced link."""
    if (meta.mode or "SEQUENTIAL").upper() != "SEQUENTIAL":
        return None
    path = (meta.path or "2,1").split(",")
    if not (len(path) == 2 or (len(path) == 3 and path[0] == path[2])):
        return None
    satellite, station = (getattr(meta, f"participant_{k}", None) for k in path[-2:])
    if meta.path and not (satellite and station):
        raise InputError(f"PATH = {meta.path} names a participant that is not defined. Add it.")
    return station or "", satellite or "", len(path) - 1 if meta.path else 0


def _range_unit(meta: Any, legs: int) -> float:
    """Meters of range in one unit of RANGE. In seconds, it is the time along the whole path."""
    units = (meta.range_units or "km").lower()
    if units not in ("km", "s"):
        raise InputError(
            f"RANGE_UNITS is {meta.range_units}, whose length the file does not give. "
            "Convert the ranges to km or s."
        )
    unit = 1000.0 if units == "km" else LIGHT_SPEED / max(legs, 1)
    if 0 < (meta.range_modulus or 0) * unit < _FARTHEST:
        raise InputError(
            f"the ranges are known only modulo RANGE_MODULUS = {meta.range_modulus:g} {units}. "
            "Add the whole multiples to them, and set RANGE_MODULUS = 0."
        )
    return unit


def _meanings(meta: Any, keywords: set[str], legs: int) -> dict[str, tuple[str, float, float]]:
    """For each keyword that we model: its kind, its unit, and the correction still to add."""
    known = {"DOPPLER_INSTANTANEOUS": ("range_rate", 1000.0, meta.correction_doppler)}
    if "RANGE" in keywords:
        known["RANGE"] = "range", _range_unit(meta, legs), meta.correction_range
    if angles := ANGLE_TYPES.get((meta.angle_type or "").upper()):
        known["ANGLE_1"] = angles[0], np.pi / 180, meta.correction_angle_1
        known["ANGLE_2"] = angles[1], np.pi / 180, meta.correction_angle_2
    pending = str(meta.corrections_applied).upper().endswith("NO")
    return {key: (kind, unit, pending * (add or 0.0)) for key, (kind, unit, add) in known.items()}


def _fold_angles(row: dict[str, Any]) -> None:
    """The standard lets ANGLE_2 run from -180 to 360 degrees, as on a mount that tips over."""
    for first, second in ANGLE_TYPES.values():
        if abs(row.get(second, 0.0)) > np.pi / 2:
            angle = row[second]
            row[second] = np.arctan2(np.sin(angle), abs(np.cos(angle)))
            if first in row and np.cos(angle) < 0:
                row[first] = (row[first] + np.pi) % (2 * np.pi)


def _into_gcrf(meta: Any, rows: list[dict[str, Any]]) -> None:
    frame, rotation = frame_rotation(meta.reference_frame or "")
    if frame != "GCRF":
        raise InputError("right ascension needs an inertial frame. Use ICRF or EME2000.")
    if (rotation == np.eye(3)).all():
        return
    for row in rows:
        if ("right_ascension" in row) != ("declination" in row):
            raise InputError("one angle alone cannot be turned into the GCRF. Give both at a time.")
        if "declination" in row:
            alpha, delta = erfa.c2s(rotation @ erfa.s2c(row["right_ascension"], row["declination"]))
            row.update(right_ascension=alpha % (2 * np.pi), declination=delta)


def _warn_of_metadata(path: FilePath, line: int, meta: Any) -> None:
    def warn(text: str) -> None:
        warnings.warn(f"{path}, line {line}: {text}", StatodWarning, stacklevel=4)

    if str(meta.data_quality).upper().endswith("DEGRADED"):
        warn("DATA_QUALITY is DEGRADED, and the data are used. Remove the segment, or edit them.")
    names = [f"{way}_delay_{k}" for way in ("transmit", "receive") for k in range(1, 6)]
    if str(meta.corrections_applied).upper().endswith("NO"):
        names += ["correction_aberration_yearly", "correction_aberration_diurnal"]
    if given := [name.upper() for name in names if getattr(meta, name)]:
        warn(f"{', '.join(given)} is not applied. Correct the data for it, or estimate a bias.")


def parse_tdm(path: FilePath, text: str) -> Tracking:
    """Range, instantaneous Doppler and angles, from KVN or XML. Other records are counted.

    The records of a segment that share a time make one row. The station is the participant
    at the end of PATH. A two-way range in km is half the round trip.
    """
    message = parse_message(path, text, "Tdm")
    rows: list[dict[str, Any]] = []
    skipped: Counter[str] = Counter()
    for segment in message.segments:
        meta, records = segment.metadata, segment.data.observations
        (start,), lines = message.take("metadata", 1), message.take("observation", len(records))
        try:
            link, scale = _link(meta), time_scale(meta.time_system)
            meanings = _meanings(meta, {r.keyword for r in records}, link[2] if link else 1)
        except InputError as error:
            raise line_error(path, start, error) from None
        t = message.seconds([record.epoch for record in records], scale, lines)
        tag = (meta.timetag_ref or "receive").lower()
        first = len(rows)
        by_time: dict[float, dict[str, Any]] = {}
        for record, time, line in zip(records, t.tolist(), lines, strict=True):
            if link is None:
                skipped["records of a relay, three-way or differenced link"] += 1
            elif record.keyword not in meanings:
                angles = f" of type {meta.angle_type}" * record.keyword.startswith("ANGLE")
                skipped[f"{record.keyword} records{angles}, which are not modeled"] += 1
            else:
                kind, unit, correction = meanings[record.keyword]
                if not abs(record.value + correction) < 1e100:
                    raise line_error(path, line, f"{record.keyword} is not finite. Correct it.")
                if time not in by_time or kind in by_time[time]:
                    by_time[time] = {"t": time, "line": line, "time_tag": tag, "link": link}
                    rows.append(by_time[time])
                by_time[time][kind] = unit * (record.value + correction)
        if by_time:
            _warn_of_metadata(path, start, meta)
            if tag == "transmit" and not meta.path:
                raise line_error(
                    path, start, "the times are of transmission, by an unknown path. Add PATH."
                )
        for row in rows[first:]:
            _fold_angles(row)
        if any(kind in row for row in rows[first:] for kind in _KINDS[4:]):
            try:
                _into_gcrf(meta, rows[first:])
            except InputError as error:
                raise line_error(path, start, error) from None
    return Tracking(
        t=np.array([row["t"] for row in rows]),
        values={kind: np.array([row.get(kind, np.nan) for row in rows]) for kind in _KINDS},
        epoch=message.epoch,
        path=str(path),
        format="TDM",
        line=[row["line"] for row in rows],
        station=[row["link"][0] for row in rows],
        satellite=[row["link"][1] for row in rows],
        legs=[row["link"][2] for row in rows],
        time_tag=[row["time_tag"] for row in rows],
        frame="GCRF",
        skipped=skipped,
    )
