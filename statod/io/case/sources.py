"""Reading the file of a [[tracking]] table, and choosing the rows and kinds to use."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from statod.errors import InputError, nearest, require_choice
from statod.io.case.document import Document
from statod.io.case.schema import TrackingTable
from statod.io.ccsds import plain_name
from statod.io.formats import read_tracking
from statod.io.tracking import KINDS, STATE, Names, Tracking
from statod.linalg.arrays import Mask

GROUPS = {"position": STATE[:3], "velocity": STATE[3:]}
_SLACK = 1e-7  # s: an inclusive limit must survive round-off in the times


@dataclass(eq=False)
class Source:
    """One tracking file of a case.

    `rows` are those in use, with times in seconds from the case's epoch, and `spacecraft` names
    the spacecraft of each. `sigma` is the noise of each kind in use, and is empty where the file's
    own covariance is used. `skipped` counts what was left out though the case did not ask it.
    """

    key: str
    table: TrackingTable
    rows: Tracking
    sigma: dict[str, float]
    skipped: Counter[str]
    spacecraft: np.ndarray = field(init=False)

    def keep(self, wanted: Mask, reason: str | None = None) -> None:
        """Drop the other rows, and count them under `reason` if there is one."""
        if not wanted.all():
            self.rows = self.rows.select(wanted)
            if reason is not None:
                self.skipped[reason] += int((~wanted).sum())

    @property
    def tracked(self) -> list[str]:
        """The kinds in use that a station measures."""
        return [kind for kind in self.sigma if kind not in STATE]

    @property
    def fixed(self) -> list[str]:
        """The kinds in use that are components of the state."""
        return [kind for kind in self.sigma or STATE if kind in STATE]

    def measuring(self, kinds: list[str]) -> Mask:
        """Which rows have a value of any of the `kinds`."""
        if not kinds:
            return np.zeros(len(self.rows), bool)
        return np.isfinite(self.rows.stack(*kinds)).sum(axis=1) > 0

    @property
    def through_air(self) -> Mask:
        """Which rows have a range that is still to be corrected for the troposphere."""
        wanted = self.table.troposphere is not False and "range" in self.sigma
        return ~self.rows.troposphere_applied & (wanted and self.rows.pressure is not None)


def sigmas(table: TrackingTable) -> dict[str, float]:
    """The noise of each kind that a [[tracking]] table names, in SI units and in a fixed order."""
    found = {}
    for key, sigma in (
        table.sigma.given(*table.sigma.model_fields_set) if table.sigma else {}
    ).items():
        for kind in GROUPS.get(key, [key.removesuffix("_deg")]):
            found[kind] = math.radians(sigma) if key.endswith("_deg") else float(sigma)
    return {kind: found[kind] for kind in KINDS if kind in found}


def group_of(kind: str) -> str:
    """The word for a kind in a case: position for x, y and z, and velocity for their rates."""
    return next((group for group, kinds in GROUPS.items() if kind in kinds), kind)


def read_source(document: Document, index: int) -> Source:
    """The rows that the case's [[tracking]] table number `index`, from 0, asks for."""
    table, key = document.tables.tracking[index], document.tracking_key(index)
    with document.at(f"{key}.file"):
        path = document.file(table.file)
        rows = read_tracking(path, columns=table.columns, scale=table.time_scale)
    if rows.epoch is not None:
        if document.epoch is None:
            first = (rows.epoch + rows.t.min()).iso()
            raise document.error(
                "epoch", f'{path.name} has dates, so the case needs one. Add epoch = "{first}".'
            )
        rows = replace(rows, t=rows.t + (rows.epoch - document.epoch), epoch=document.epoch)
    if rows.frame is not None and table.frame is not None:
        raise document.error(f"{key}.frame", f"{path.name} names its frame. Remove this key.")

    names = list(document.tables.spacecraft)
    if rows.format in ("TDM", "OEM"):
        rows = replace(
            rows,
            station=_respell(rows.station, document.tables.stations),
            satellite=_respell(rows.satellite, [table.satellite] if table.satellite else names),
        )
    by_label = table.spacecraft is None and len(names) > 1
    with document.at(f"{key}.spacecraft"):
        if table.spacecraft is not None:
            require_choice("The name", table.spacecraft, [name for name in names if name])
    if table.satellite is not None or not by_label:
        with document.at(f"{key}.satellite"):
            rows = rows.of_satellite(table.satellite)

    source = Source(key, table, rows, sigmas(table), Counter(rows.skipped))
    _cut(document, source)
    with document.at(f"{key}.sigma"):
        _choose_kinds(source)
    with document.at(f"{key}.troposphere"):
        _require_weather(source)
    if table.station is not None:
        stations = np.where(source.rows.station == "", table.station, source.rows.station)
        source.rows = replace(source.rows, station=stations.astype(object))

    source.spacecraft = np.full(len(source.rows), table.spacecraft or names[0], dtype=object)
    if by_label:
        source.spacecraft = source.rows.satellite
        for label in set(source.spacecraft) - set(names):
            raise document.error(
                f"{key}.spacecraft",
                f"say which spacecraft {path.name} tracks. {nearest(label, names)}",
            )
    return source


def _respell(labels: Names, names: Iterable[str]) -> Names:
    """A CCSDS message's labels as the case spells them: DSS_25 and Dss 25 are one name there."""
    exact = list(names)
    known = {plain_name(name): name for name in exact}
    spelling = {
        label: label if label in exact else known.setdefault(plain_name(label), label)
        for label in dict.fromkeys(labels.tolist())
    }
    return np.array([spelling[label] for label in labels.tolist()], dtype=object)


def _cut(document: Document, source: Source) -> None:
    t, limits = source.rows.t, source.table.given("start", "stop")
    seconds = {word: document.seconds(f"{source.key}.{word}", v) for word, v in limits.items()}
    inside = t >= seconds.get("start", -np.inf) - _SLACK
    inside &= t <= seconds.get("stop", np.inf) + _SLACK
    if not inside.any():
        ends = [t.min(), t.max()]
        span = (
            document.epoch.dates(ends, digits=0) if document.epoch else [f"{s:g} s" for s in ends]
        )
        raise document.error(
            f"{source.key}.{next(iter(limits))}",
            f"no measurement lies between start and stop. The file runs from {span[0]} to "
            f"{span[1]}: choose times within that.",
        )
    source.keep(inside)


def _choose_kinds(source: Source) -> None:
    rows = source.rows
    if not source.sigma and rows.covariance is not None:
        source.keep(np.isfinite(rows.covariance[:, 0, 0]), "states with no covariance")
        if len(source.rows):
            return
    held = list(dict.fromkeys(map(group_of, rows.values)))
    asked = list(dict.fromkeys(map(group_of, source.sigma)))
    source.sigma = {kind: sigma for kind, sigma in source.sigma.items() if kind in rows.values}
    if not source.sigma:
        lacks = f", and no {' or '.join(asked)}" if asked else ""
        raise InputError(
            f"{rows.path} holds {', '.join(held)}{lacks}. Give the noise of each kind to use, as "
            f"in sigma = {{ {held[0]} = 1.0 }}."
        )
    for kind, values in rows.values.items():
        # An ephemeris nearly always has velocities, and they are seldom wanted.
        if kind not in source.sigma and (kind not in GROUPS["velocity"] or rows.format == "table"):
            reason = f"values of {group_of(kind)}, for which the case gives no sigma"
            source.skipped[reason] += int(np.isfinite(values).sum())
    source.keep(source.measuring(list(source.sigma)))


def _require_weather(source: Source) -> None:
    rows = source.rows
    if rows.pressure is None or rows.wavelength is None:
        if source.table.troposphere:
            raise InputError(f"{rows.path} has no weather records to work from. Remove this key.")
        return
    unknown = source.through_air & np.isnan(rows.pressure + rows.wavelength)
    if unknown.all():
        raise InputError(
            f"{rows.path} has no weather or no wavelength for these ranges. To use them "
            "uncorrected, and meters too long, write troposphere = false."
        )
    source.keep(~unknown, "ranges with no weather record or no wavelength")
