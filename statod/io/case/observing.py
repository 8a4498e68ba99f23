"""From the rows of a tracking file to observations, each with the sensor that models it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from statod.io.case.document import Document
from statod.io.case.schema import TrackingTable
from statod.io.case.sources import Source
from statod.io.case.stations import Network
from statod.io.tracking import Tracking
from statod.linalg.arrays import Array, Indices, Mask
from statod.model.observations import Observations, observe
from statod.orbit.model import OrbitModel
from statod.orbit.troposphere import OpticalTroposphere


def light_time(document: Document, table: TrackingTable, legs: int = 0) -> Any:
    """The sensor's `light_time`. Only an undated case is taken to have none unless it says so."""
    asked = table.light_time or ("false" if document.epoch is None else "true")
    if asked == "true":
        return "one-way" if legs == 1 else "two-way"
    return False if asked == "false" else asked


def _alike(wanted: Mask, *columns: Array) -> Iterator[Indices]:
    """The `wanted` rows, in groups that agree in every column."""
    groups: dict[tuple[object, ...], list[int]] = {}
    rows = np.flatnonzero(wanted)
    for row, *label in zip(rows.tolist(), *(c[rows].tolist() for c in columns), strict=True):
        groups.setdefault(tuple(label), []).append(row)
    return map(np.array, groups.values())


def observations_of(
    document: Document, source: Source, model: OrbitModel, network: Network
) -> list[Observations]:
    """The source's rows as observations by the model's sensors."""
    with document.at(source.key):
        return [*_fixes(source, model), *_from_stations(document, source, model, network)]


def _fixes(source: Source, model: OrbitModel) -> Iterator[Observations]:
    rows, kinds = source.rows, source.fixed
    frame: Any = "earth-fixed" if rows.frame == "ITRF" else source.table.frame or "inertial"
    for k in _alike(source.measuring(kinds), source.spacecraft):
        sensor = model.sensor(kinds, spacecraft=source.spacecraft[k[0]], frame=frame)
        t, y = rows.t[k], rows.stack(*kinds)[k]
        if source.sigma:
            yield observe(sensor, t, y, sigma=[source.sigma[kind] for kind in kinds])
        else:
            assert rows.covariance is not None
            yield observe(sensor, t, y, R=rows.covariance[k])


def _from_stations(
    document: Document, source: Source, model: OrbitModel, network: Network
) -> Iterator[Observations]:
    rows, table, through_air = source.rows, source.table, source.through_air
    color = np.zeros(len(rows)) if rows.wavelength is None else np.nan_to_num(rows.wavelength)
    labels = rows.station, rows.legs, rows.occupation, rows.center_of_mass_applied
    for k in _alike(
        source.measuring(source.tracked), source.spacecraft, through_air, color, *labels
    ):
        part = rows.select(k)
        kinds = [kind for kind in source.tracked if kind in part.values]
        if part.frame == "ITRF" and {"right_ascension", "declination"} & set(kinds):
            raise part.error(0, "these angles are Earth-fixed. Give them in the ICRF.")
        t, station, ranging = part.reception_times(), part.station[0], "range" in kinds
        to_reflector = ranging and not part.center_of_mass_applied[0]
        sensor = model.sensor(
            kinds,
            station,
            source.spacecraft[k[0]],
            light_time=light_time(document, table, part.legs[0]),
            troposphere=_air(part, t) if ranging and through_air[k[0]] else None,
            center_of_mass=(table.center_of_mass or 0.0) * to_reflector,
            tides=table.station_tides,
            eccentricity=network.eccentricity(source, station, t.min(), part.occupation[0]),
        )
        yield observe(sensor, t, part.stack(*kinds), sigma=[source.sigma[kind] for kind in kinds])


def _air(rows: Tracking, t: Array) -> OpticalTroposphere:
    weather: Any = rows.pressure, rows.temperature, rows.humidity, rows.wavelength
    return OpticalTroposphere(*weather[:3], wavelength=weather[3][0], t=t)
