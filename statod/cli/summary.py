"""The tables that describe a fit, which the terminal and the report both show."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from statod.cli.result import Fit, statistics
from statod.cli.verdicts import CAUTION
from statod.diagnostics import Check
from statod.io.case.sources import group_of
from statod.io.tracking import ANGLES
from statod.model.tables import Table, Tabular, with_sigma
from statod.orbit import covariance_to_rsw
from statod.orbit.sensors import OrbitSensor

TITLES = {
    "batch": "Batch least squares",
    "ckf": "Linearized Kalman filter",
    "ekf": "Extended Kalman filter",
    "ukf": "Unscented Kalman filter",
    "srif": "Square-root information filter",
    "rts": "RTS smoother",
    "sris": "Square-root information smoother",
    "vls": "Variable-lag smoother",
}
_UNITS = {
    **dict.fromkeys(("x", "y", "z", "position", "range", "scale_height"), "m"),
    **dict.fromkeys(("vx", "vy", "vz", "velocity", "range_rate"), "m/s"),
    **dict.fromkeys(("ax", "ay", "az"), "m/s^2"),
    **dict.fromkeys(ANGLES, "rad"),
    "mu": "m^3/s^2",
    "density": "kg/m^3",
}


def unit_of(name: str) -> str:
    """The SI unit of a state or a kind of measurement; "" for a pure number."""
    return _UNITS.get(name.rpartition(".")[2].removesuffix("_bias"), "")


def headline(fit: Fit) -> str:
    count, title = len(fit.iterations), TITLES[fit.method]
    if count == 1 and fit.method != "batch":
        return f"{title}, in one pass."
    ending = "converged in" if fit.converged else "NOT CONVERGED after"
    return f"{title}, {ending} {count} iteration{'s' * (count != 1)}."


def remarks(fit: Fit) -> list[str]:
    """What the fit did that the case did not spell out."""
    guessed = [
        f"The first guess of {name or 'the orbit'} came from the data, with a wide prior."
        for name in fit.case.guessed
    ]
    return [*guessed, *fit.notes]


def state_table(fit: Fit) -> Table:
    estimate, prior = fit.estimate, fit.case.problem.prior
    frame = "inertial axes" if fit.case.document.epoch is None else "GCRF"
    rows = []
    for k, name in enumerate(estimate.names):
        role = "considered" if name in fit.case.problem.consider else ""
        role = role if estimate.P[k, k] or prior.P[k, k] else "fixed"
        rows.append((name, *with_sigma(estimate.x[k], estimate.P[k, k]), unit_of(name), role))
    header = ("state", "value", "sigma", "unit", "")
    return Table(f"State at {fit.when(estimate.t)} ({frame})", header, rows)


def rsw_table(fit: Fit) -> Table:
    rows = []
    for k, craft in enumerate(fit.case.model.spacecraft):
        own = slice(6 * k, 6 * k + 6)
        P = covariance_to_rsw(fit.estimate.P[own, own], fit.estimate.x[own])
        sigma = [f"{value:.3g}" for value in np.sqrt(np.abs(np.diag(P)))]
        rows.append((f"{craft.prefix}position", *sigma[:3], "m"))
        rows.append((f"{craft.prefix}velocity", *sigma[3:], "m/s"))
    return Table("Its sigmas in RSW", ("", "radial", "along-track", "cross-track", "unit"), rows)


def _figures(kind: str, row: dict[str, Any]) -> tuple[str, ...]:
    unit, scale = ("deg", math.degrees(1)) if kind in ANGLES else (unit_of(kind), 1.0)
    sizes = ["-" if row[key] is None else f"{row[key] * scale:.4g}" for key in ("mean", "rms")]
    return str(row["count"]), str(row["rejected"]), *sizes, unit


def residual_table(fit: Fit) -> Table:
    rows = [(kind, *_figures(kind, row)) for kind, row in fit.after.items()]
    return Table("Post-fit residuals", ("kind", "used", "rejected", "mean", "rms", "unit"), rows)


def station_table(fit: Fit) -> Table:
    rows = [
        (station, kind, *_figures(kind, row))
        for station in sorted(fit.residuals.stations)
        for kind, row in statistics(fit.residuals.select(station=station)).items()
    ]
    return Table("By station", ("station", "kind", "used", "rejected", "mean", "rms", "unit"), rows)


def iteration_table(fit: Fit) -> Table:
    kinds = list(fit.after)
    rows = []
    for number, found in enumerate(fit.before, 1):
        rows.append(
            (str(number), *(_figures(k, found[k])[3] if k in found else "-" for k in kinds))
        )
    header = [f"{kind} ({'deg' if kind in ANGLES else unit_of(kind)})" for kind in kinds]
    return Table("RMS before each correction", ("iteration", *header), rows)


def sensor_table(fit: Fit) -> Table:
    """What was measured, and which corrections its model applied."""
    counts: dict[tuple[str, str, str], int] = {}
    for sensor, _, rows in fit.case.problem.observations.by_sensor():
        assert isinstance(sensor, OrbitSensor)
        asked, path = sensor.request, getattr(sensor, "path", None)
        applied = {
            f"{asked['light_time']} light time": asked["light_time"],
            "troposphere": asked["troposphere"],
            "relativity": path and path.relativity,
            "center of mass": asked["center_of_mass"],
            "eccentricity": asked["eccentricity"] is not None,
            "tides": path and sensor.site.tides,  # type: ignore[attr-defined]
            "Earth-fixed": asked["frame"] == "earth-fixed",
        }
        kinds = ", ".join(dict.fromkeys(map(group_of, sensor.kinds)))
        key = sensor.name, kinds, ", ".join(word for word, on in applied.items() if on) or "none"
        counts[key] = counts.get(key, 0) + len(rows)
    lines = [(name, str(n), kinds, how) for (name, kinds, how), n in sorted(counts.items())]
    return Table("Measurement models", ("source", "times", "measures", "corrections"), lines)


class _Text(Tabular):
    def __init__(self, table: Table) -> None:
        self.table = table

    def _table(self) -> Table:
        return self.table


def as_text(fit: Fit, checks: Sequence[Check]) -> str:
    """The summary that `statod fit` prints."""
    opening = [f"{fit.case.document.path.name}: {headline(fit)}", *remarks(fit)]
    tables = [state_table(fit), rsw_table(fit), residual_table(fit)]
    if len(fit.residuals.stations) > 1:
        tables.append(station_table(fit))
    blocks = ["\n".join(textwrap.fill(line, 80) for line in opening)]
    blocks += [repr(_Text(table)) for table in tables]
    blocks += map(repr, checks)
    return "\n\n".join(blocks if all(checks) else [*blocks, textwrap.fill(CAUTION, 80)])
