"""A model's descriptions, turned into the plain arrays that the one compiled propagator takes."""

import math
import warnings
from collections.abc import Sequence

import numpy as np

from statod.errors import InputError, StatodWarning, require_choice
from statod.linalg.arrays import Array, as_number
from statod.orbit.atmosphere import Atmosphere, ExponentialAtmosphere, MsisAtmosphere
from statod.orbit.earth import Earth
from statod.orbit.forces import Force, Moon, PythonForce, Relativity, SolidTides, Sun
from statod.orbit.kernel import workspace as at
from statod.orbit.kernel.callbacks import BoundForce, Callbacks
from statod.orbit.kernel.environment import Environment
from statod.orbit.noise import WhiteNoise
from statod.orbit.parameters import Layout, Parameter, as_parameter
from statod.orbit.spacecraft import ORBIT_NAMES, Spacecraft
from statod.orbit.tables import HOUR

PERMANENT_TIDE = 4.4228e-8 * -0.31460  # the steady part of the tide's potential, as a C_20
SHORTEST_HALF_LIFE = 0.1  # s, for a parameter that acts on an orbit


def _processes(layout: Layout) -> np.ndarray:
    processes = np.zeros(len(layout.names), at.PROCESS)
    for i, name in enumerate(layout.names):
        p = layout.parameters[name]
        decay = 0.0 if p.half_life is None else math.log(2) / p.half_life
        psd = 2 * decay * as_number(name, p.sigma or 0.0) ** 2 if decay else p.psd or 0.0
        processes[i] = (p.value, decay, psd)
    return processes


def _permanent_tide(earth: Earth, k2: float) -> float:
    """K, in U = K P_2 / r^3, of the part of the permanent tide that the field already holds."""
    system = earth.gravity.tide_system if earth.gravity else "tide_free"
    if system is None:
        warnings.warn(
            "The gravity field does not say whether it holds the permanent tide, so the solid "
            "tides assume that it does not. Give tide_system: 'tide_free' or 'zero_tide'.",
            StatodWarning,
            stacklevel=5,
        )
    held = {"zero_tide": k2, "mean_tide": 1 + k2}.get(system or "", 0.0)
    mu = as_number("mu", as_parameter(earth.mu).value)
    return held * math.sqrt(5) * PERMANENT_TIDE * mu * earth.radius**2


def _thrusts(craft: Spacecraft) -> list[tuple[str, float, float, bool]]:
    """The prefix, start, stop and axes of each thrust. An empirical one is always on."""
    found = [(prefix, b.start, b.stop, b.acceleration) for prefix, b in craft.burns.items()]
    if craft.acceleration is not None:
        found.append((craft.prefix, -math.inf, math.inf, craft.acceleration))
    return [(prefix, a, b, as_parameter(push).axes == "rsw") for prefix, a, b, push in found]


def _typical_size(p: Parameter) -> float:
    return float(np.nan_to_num(p.sigma or 0.0, posinf=0.0))


class Packed:
    """The kernel's arguments for one model. The workspaces are reused from call to call."""

    def __init__(
        self,
        layout: Layout,
        spacecraft: Sequence[Spacecraft],
        earth: Earth,
        atmosphere: Atmosphere | None,
        forces: Sequence[Force],
        tolerance: float,
    ) -> None:
        self.layout, self.processes = layout, _processes(layout)
        self.model = np.zeros(1, at.MODEL)
        self._pack_model(earth, atmosphere, forces, tolerance)

        python = [force for force in forces if isinstance(force, PythonForce)]
        for force in python:
            if force.spacecraft is not None:
                require_choice("spacecraft", force.spacecraft, [c.name for c in spacecraft])
            for name in force.reads:
                require_choice("reads", name, layout.parameters)
        count, thrusts = len(spacecraft), max(len(_thrusts(craft)) for craft in spacecraft)
        first_python = at.THRUSTS + 3 * at.SLOT_ROWS * thrusts
        rows = first_python + at.SLOT_ROWS * sum(len(force.reads) for force in python)
        self.crafts, self.work = np.zeros(count, at.CRAFT), np.zeros((count, rows, at.NODES))
        self.states = np.full((count, (rows - at.SLOTS) // at.SLOT_ROWS), -1, dtype=np.intp)
        self.thrusts = np.zeros((count, thrusts), at.THRUST)
        self.sky = np.zeros((at.SKY_ROWS, at.NODES))
        self.sky[at.X_AXIS : at.X_AXIS + 9] = np.eye(3).reshape(9, 1)
        self._edges = [t for force in python for t in force.breaks]
        bound = []
        for c, craft in enumerate(spacecraft):
            mine = [force for force in python if force.spacecraft in (None, craft.name)]
            bound.append(self._bind(c, mine, first_python))
            self._pack_craft(c, craft, atmosphere)
        self.edges = np.array(sorted({t for t in self._edges if math.isfinite(t)}), dtype=float)
        self._find_active()

        model = self.model[0]
        model["use_axes"] = earth.epoch is not None or model["degree"] > 0
        model["use_sky"] |= any(model[name] for name in ("use_axes", "sun", "moon", "love"))
        if model["use_sky"]:  # one cubic must serve the whole step
            model["max_step"] = min(model["max_step"], 2 * HOUR)
        self.callbacks = Callbacks(
            self.work, self.sky, bound, [c.process_noise for c in spacecraft]
        )
        model["callback"] = self.callbacks.address
        msis = isinstance(atmosphere, MsisAtmosphere) and self.crafts["drag"].any()
        self.environment = Environment(self.model, earth, atmosphere if msis else None)  # type: ignore[arg-type]

    def arguments(self) -> tuple[np.ndarray, ...]:
        """Everything that follows the outputs in a call of the kernel."""
        own = (self.model, self.crafts, self.work, self.sky, self.states, self.processes)
        tables = self.environment
        tabled = [
            np.ascontiguousarray(t, float)
            for t in (tables.sky, tables.field, tables.recursion, tables.air)
        ]
        return (*own, self.active, self.thrusts, self.edges, *tabled)

    def _pack_model(
        self, earth: Earth, atmosphere: Atmosphere | None, forces: Sequence[Force], tolerance: float
    ) -> None:
        model = self.model[0]
        model["radius"] = earth.radius
        model["rate"] = earth.sky.rate
        model["degree"] = degree = earth.gravity.degree if earth.gravity else 0
        # Calibrated so that a day in low orbit stays well inside the tolerance.
        # Where the motion is smooth, the error goes as the 16th power of the step.
        longer = (tolerance / 1e-3) ** (1 / 16)
        model["central_tolerance"] = 1e-6 * longer**6
        model["field_tolerance"] = 1e-4 * longer**6
        model["extra_tolerance"] = 3e-9 * (tolerance / 1e-3)
        model["first_step"] = min(min(0.8, 14 / max(degree, 1)) * longer, 1.2)
        model["max_step"] = math.inf
        if isinstance(atmosphere, ExponentialAtmosphere):
            model["air"], model["altitude"] = at.EXPONENTIAL, atmosphere.altitude
        elif atmosphere is not None:
            model["air"] = at.MSIS
        for force in forces:
            if isinstance(force, Sun | Moon):
                model["sun" if isinstance(force, Sun) else "moon"] = force.mu
            elif isinstance(force, SolidTides):
                model["love"] = force.k2 * earth.radius**5
                model["permanent_tide"] = _permanent_tide(earth, force.k2)
            elif isinstance(force, Relativity):
                model["relativity"] = True

    def _fill(self, c: int, slot: int, name: str) -> Parameter:
        """Give a slot of spacecraft `c` to the parameter `name`."""
        index, parameter = self.layout.index(name), self.layout.parameters[name]
        self.work[c, slot] = parameter.value
        self.states[c, (slot - at.SLOTS) // at.SLOT_ROWS] = -1 if index is None else index
        return parameter

    def _bind(self, c: int, forces: list[PythonForce], slot: int) -> list[BoundForce]:
        bound: list[BoundForce] = []
        for force in forces:
            slots = [slot + at.SLOT_ROWS * k for k in range(len(force.reads))]
            read = [self._fill(c, *pair) for pair in zip(slots, force.reads, strict=True)]
            sizes: Array = np.array([_typical_size(p) for p in read])
            bound.append((force, slots, sizes))
            slot += at.SLOT_ROWS * len(slots)
        self.crafts["python"][c] = bool(forces)
        return bound

    def _pack_craft(self, c: int, craft: Spacecraft, atmosphere: Atmosphere | None) -> None:
        model, record, prefix = self.model[0], self.crafts[c], craft.prefix
        places = [self.layout.index(prefix + name) for name in ORBIT_NAMES]
        if places[0] is None or places != list(range(places[0], places[0] + 6)):
            raise InputError(
                f"{prefix}x to {prefix}vz must all be states, in a row. To hold one fixed, give "
                "it a sigma of 0."
            )
        orbit = self.processes[places[0] : places[0] + 6]
        if orbit["decay"].any() or orbit["psd"].any():
            raise InputError("An orbit's states take no half_life or psd. Give process_noise.")
        record["start"] = places[0]
        self._fill(c, at.MU, "mu")
        self._fill(c, at.J2, "j2")
        if craft.area is not None and craft.mass is not None:
            record["area_to_mass"] = craft.area / craft.mass
        if craft.cd is not None and atmosphere is not None:
            record["drag"] = True
            self._fill(c, at.CD, prefix + "cd")
            self._fill(c, at.DENSITY_SCALE, prefix + "density_scale")
            self.work[c, at.DENSITY] = 1.0
            if isinstance(atmosphere, ExponentialAtmosphere):
                self._fill(c, at.DENSITY, "density")
                self._fill(c, at.SCALE_HEIGHT, "scale_height")
                bulge = self._fill(c, at.BULGE, "bulge")
                model["use_sky"] |= bool(bulge.in_state or bulge.value)
        if craft.cr is not None:
            record["pressure"] = model["use_sky"] = True
            self._fill(c, at.CR, prefix + "cr")
        for k, (name, start, stop, rsw) in enumerate(_thrusts(craft)):
            self.thrusts[c, k] = (start, stop, rsw)
            self._edges += [start, stop]
            for i, axis in enumerate("xyz"):
                self._fill(c, at.THRUSTS + at.SLOT_ROWS * (3 * k + i), f"{name}a{axis}")
        noise = craft.process_noise
        if isinstance(noise, WhiteNoise):
            record["white_python"], record["white_rsw"] = callable(noise.psd), noise.axes == "rsw"
            record["white"] = callable(noise.psd) or noise.psd_at(0.0).any()
            if not callable(noise.psd):
                self.work[c, at.PSD : at.PSD + 3] = noise.psd_at(0.0)[:, None]
            self._edges += noise.breaks
        by_velocity = record["drag"] or record["python"] or model["relativity"]
        record["by_velocity"] = by_velocity or self.thrusts["rsw"][c].any()
        shared = any(model[name] for name in ("degree", "sun", "moon", "love"))
        record["perturbed"] = bool(by_velocity or shared or record["pressure"] or _thrusts(craft))

    def _find_active(self) -> None:
        """List the states that move with the orbits, and keep the steps short enough for them."""
        orbits = self.crafts["start"][:, None] + np.arange(6)
        self.active = np.union1d(orbits, self.states[self.states >= 0]).astype(np.intp)
        fastest = self.active[np.argmax(self.processes["decay"][self.active])]
        decay = self.processes["decay"][fastest]
        if decay > math.log(2) / SHORTEST_HALF_LIFE:
            raise InputError(
                f"{self.layout.names[fastest]} has a half-life below {SHORTEST_HALF_LIFE} s, so an "
                "orbit feels it as white noise. Give a longer one, or use WhiteNoise."
            )
        if decay:
            self.model["max_step"] = 1.5 / decay
