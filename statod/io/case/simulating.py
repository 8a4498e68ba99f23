"""Made-up measurements for a case, whose own values are taken as the truth."""

from typing import Any

import numpy as np

from statod.errors import InputError
from statod.io.case import physics
from statod.io.case.document import Document
from statod.io.case.loading import assemble, make_model
from statod.io.case.observing import light_time
from statod.io.case.sources import sigmas
from statod.io.case.stations import Network
from statod.io.text import FilePath
from statod.io.tracking import STATE, Tracking
from statod.linalg.arrays import Array
from statod.model.observations import Observations
from statod.model.simulation import simulate
from statod.orbit.model import OrbitModel
from statod.orbit.sensors import OrbitSensor

MOST_TIMES = 2_000_000
_LEGS = {"one-way": 1, "two-way": 2}


def grid(start: float, stop: float, every: float) -> Array:
    """The times (s) from `start` to `stop`, inclusive, that are `every` apart."""
    count = np.floor((stop - start) / every + 1e-9) + 1
    if count > MOST_TIMES:
        raise InputError(f"that is {count:.3g} times, and the limit is {MOST_TIMES}. Raise every.")
    return start + every * np.arange(count)


def simulate_case(path: FilePath, seed: int) -> Tracking:
    """Noisy measurements at the times of the case's [simulation], or else of its tracking files.

    What is written has no place for weather or a frame, so the ranges have no troposphere.
    """
    document = Document(path)
    if document.tables.simulation is None:
        model, plan = _as_tracked(document)
    else:
        model, plan = _as_planned(document)
    with document.at(""):
        data = simulate(model.problem(plan), seed, truth=model.prior.x).problem.observations
        if not len(data):
            raise InputError("the spacecraft is below every mask at these times. Check its orbit.")
    return _as_rows(document, data)


def _as_tracked(document: Document) -> tuple[OrbitModel, Observations]:
    for index, table in enumerate(document.tables.tracking):
        if not table.file.startswith("data:") and not document.file(table.file).exists():
            raise document.error(
                f"{document.tracking_key(index)}.file",
                f"{document.file(table.file)} does not exist, so it gives no times to simulate. "
                "Check the path, or add [simulation] with stop and every.",
            )
    case = assemble(document)
    data, sensors = case.problem.observations, []
    for sensor in data.sensors:
        assert isinstance(sensor, OrbitSensor)
        plain: dict[str, Any] = {"troposphere": None, "frame": _table_frame(document, sensor)}
        sensors.append(case.model.sensor(**sensor.request | plain))
    return case.model, data.replace(sensors=sensors)


def _table_frame(document: Document, sensor: OrbitSensor) -> str:
    """The frame in which the case will read these values back from a table."""
    said = any(table.frame == "earth-fixed" for table in document.tables.tracking)
    return sensor.request["frame"] if said else "inertial"


def _as_planned(document: Document) -> tuple[OrbitModel, Observations]:
    tables, span = document.tables, document.tables.simulation
    assert span is not None
    for name, craft in tables.spacecraft.items():
        if craft.position is None:
            key = physics.spacecraft_key(name)
            raise document.error(key, "a simulation needs the orbit. Give position and velocity.")
    if not tables.tracking:
        raise document.error("tracking", "its sigma says what to measure. Add [[tracking]].")
    start, stop = (document.seconds(f"simulation.{w}", getattr(span, w)) for w in ("start", "stop"))
    if stop < start:
        raise document.error("simulation.stop", "this is before start. Give a later time.")
    with document.at("simulation.every"):
        times = grid(start, stop, span.every)

    model = make_model(document, physics.make_earth(document), Network(document, []), {})
    parts = []
    for index, table in enumerate(tables.tracking):
        key, sigma = document.tracking_key(index), sigmas(table)
        if not sigma:
            raise document.error(f"{key}.sigma", "this says what to measure. Add it.")
        options: dict[str, Any] = {}
        if set(sigma) & set(STATE):
            options["frame"] = table.frame or "inertial"
        if set(sigma) - set(STATE):
            options |= {"light_time": light_time(document, table), "tides": table.station_tides}
        if "range" in sigma:
            options["center_of_mass"] = table.center_of_mass or 0.0
        limits = table.given("start", "stop")
        ends = {word: document.seconds(f"{key}.{word}", time) for word, time in limits.items()}
        t = times[(times >= ends.get("start", start)) & (times <= ends.get("stop", stop))]
        with document.at(key):
            parts.append(model.plan(t, sigma, table.station, table.spacecraft, **options))
    return model, Observations.join(parts)


def _as_rows(document: Document, data: Observations) -> Tracking:
    crafts = list(document.tables.spacecraft)
    labels = {t.spacecraft or crafts[0]: t.satellite for t in document.tables.tracking}
    values: dict[str, Array] = {}
    station, satellite = np.full((2, len(data)), "", dtype=object)
    legs = np.zeros(len(data), int)
    for sensor, _, rows in data.by_sensor():
        assert isinstance(sensor, OrbitSensor)
        station[rows] = sensor.request["station"] or ""
        satellite[rows] = labels.get(sensor.spacecraft) or sensor.spacecraft
        legs[rows] = _LEGS.get(sensor.request["light_time"], 0)
        for column, kind in enumerate(sensor.kinds):
            values.setdefault(kind, np.full(len(data), np.nan))[rows] = data.y[rows, column]
    return Tracking(data.t, values, document.epoch, station=station, satellite=satellite, legs=legs)
