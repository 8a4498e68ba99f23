"""From the tables of a case to the Earth, the air, the forces and the spacecraft."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np

from statod.errors import InputError
from statod.io.case.document import Document
from statod.io.case.schema import ManeuverTable, NoiseTable
from statod.io.case.values import ScalarTable, Section
from statod.io.icgem import read_gravity
from statod.linalg.arrays import Array
from statod.orbit.atmosphere import Atmosphere, ExponentialAtmosphere, MsisAtmosphere
from statod.orbit.earth import Earth
from statod.orbit.forces import Force, Moon, Relativity, SolidTides, Sun
from statod.orbit.maneuvers import FiniteBurn, Maneuver
from statod.orbit.noise import DiscreteNoise, WhiteNoise, by_axis, gravity_noise
from statod.orbit.parameters import Parameter
from statod.orbit.spacecraft import Spacecraft

# A first guess comes from the data, so its prior (m, m/s) must be too wide to count them twice.
WIDE_POSITION, WIDE_VELOCITY = 1e6, 1e3
_FORCES = {"sun": Sun, "moon": Moon, "solid_tides": SolidTides, "relativity": Relativity}


def arguments(table: Section, *keys: str) -> dict[str, Any]:
    """Those of the `keys` that a table gives, as the library's keyword arguments."""
    found = table.given(*keys)
    for key, value in found.items():
        if isinstance(value, ScalarTable):
            bare = value.model_fields_set == {"value"}
            found[key] = value.value if bare else value.parameter()
    return found


def make_earth(document: Document) -> Earth:
    table, gravity = document.tables.earth, None
    if table.gravity_file is not None:
        with document.at("earth.gravity_file"):
            path = document.file(table.gravity_file)
            gravity = read_gravity(path, table.degree, table.tide_system)
    with document.at("earth"):
        given = arguments(table, "mu", "j2", "radius", "rotation_rate")
        return Earth(epoch=document.epoch, gravity=gravity, **given)


def make_atmosphere(document: Document) -> Atmosphere | None:
    table = document.tables.atmosphere
    if table is None:
        return None
    with document.at("atmosphere"):
        if table.model == "msis" and document.epoch is None:
            raise InputError("MSIS needs the date. Give the case an epoch.")
        kind = MsisAtmosphere if table.model == "msis" else ExponentialAtmosphere
        return kind(**arguments(table, *table.model_fields_set - {"model"}))


def make_forces(document: Document) -> list[Force]:
    return [force() for key, force in _FORCES.items() if getattr(document.tables.forces, key)]


def spacecraft_key(name: str) -> str:
    return f"spacecraft.{name}".rstrip(".")


def make_spacecraft(document: Document, name: str, earth: Earth, guess: Array | None) -> Spacecraft:
    """One spacecraft. Where the case gives it no orbit, it starts at `guess`, (6,)."""
    table, key = document.tables.spacecraft[name], spacecraft_key(name)
    given = arguments(table, *table.model_fields_set - {"process_noise", "maneuvers"})
    if table.position is None:
        assert guess is not None
        given["position"] = Parameter(guess[:3], WIDE_POSITION)
        given["velocity"] = Parameter(guess[3:], WIDE_VELOCITY)
    if table.cd is not None and document.tables.atmosphere is None:
        raise document.error(f"{key}.cd", "drag needs air. Add [atmosphere], or remove cd.")
    given["maneuvers"] = [
        _maneuver(document, f"{key}.maneuvers[{k}]", maneuver)
        for k, maneuver in enumerate(table.maneuvers, 1)
    ]
    with document.at(key):
        craft = Spacecraft(name=name, **given)
    if table.process_noise is None:
        return craft
    noise = _noise(document, f"{key}.process_noise", table.process_noise, earth, craft.state)
    return Spacecraft(name=name, process_noise=noise, **given)


def _maneuver(document: Document, key: str, table: ManeuverTable) -> Maneuver | FiniteBurn:
    times = table.given("time", "start", "stop")
    given = {word: document.seconds(f"{key}.{word}", time) for word, time in times.items()}
    rest = arguments(table, "delta_v", "covariance", "acceleration")
    with document.at(key):
        if "time" in given:
            return Maneuver(given["time"], **rest)
        return FiniteBurn(given["start"], given["stop"], **rest)


@dataclass(frozen=True, eq=False)
class _Steps:
    """A function of time that holds each row from its time to the next, and is 0 before them."""

    times: list[float]
    rows: list[Array]

    def __call__(self, t: float) -> Array:
        k = bisect_right(self.times, t)
        return self.rows[k - 1] if k else np.zeros(3)


def _noise(
    document: Document, key: str, table: NoiseTable, earth: Earth, state: Array
) -> WhiteNoise | DiscreteNoise:
    with document.at(key):
        if table.sigma is not None:
            return DiscreteNoise(table.sigma, table.axes, max_step=table.max_step)
        if table.omitted_gravity:
            file, degree = document.tables.earth.gravity_file, 1
            whole = None if file is None else read_gravity(document.file(file))
            if earth.gravity is not None:
                degree = max(earth.gravity.degree, 1)
            noise = gravity_noise(float(np.linalg.norm(state[:3])), degree, whole)
            return WhiteNoise(table.scale * noise.psd_at(0.0), "rsw")
        if not table.times:
            if isinstance(table.psd, list) and any(isinstance(row, list) for row in table.psd):
                raise InputError("psd has rows. Give times, with one time for each row.")
            return WhiteNoise(table.psd, table.axes)
        times = [document.seconds(f"{key}.times", time) for time in table.times]
        if not isinstance(table.psd, list) or len(table.psd) != len(times):
            raise InputError(f"times has {len(times)} entries. Give psd one row for each.")
        if (np.diff(times) <= 0).any():
            raise InputError("times must increase. Sort them, with the rows of psd.")
        rows = [by_axis("a row of psd", row) for row in table.psd]
        return WhiteNoise(_Steps(times, rows), table.axes, breaks=times)
