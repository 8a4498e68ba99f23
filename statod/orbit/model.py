"""One description of an orbit problem, from which its state, dynamics and sensors follow."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, StatodWarning, require_choice
from statod.linalg.arrays import Array, as_vector
from statod.model.observations import Observation, Observations
from statod.model.problem import Problem
from statod.model.tables import Table, Tabular, with_sigma
from statod.model.trajectory import trajectory
from statod.orbit import state, tracking
from statod.orbit.atmosphere import Atmosphere
from statod.orbit.dynamics import OrbitDynamics
from statod.orbit.earth import Earth
from statod.orbit.forces import Force, as_forces
from statod.orbit.parameters import Layout, Parameter, as_parameter
from statod.orbit.sensors import OrbitSensor
from statod.orbit.spacecraft import ORBIT_NAMES, Spacecraft
from statod.orbit.stations import Station
from statod.orbit.troposphere import OpticalTroposphere

Part = TypeVar("Part")


class OrbitModel(Tabular):
    """Spacecraft about an Earth, with the forces on them and the stations that track them.

    Every `Parameter` with a sigma becomes a state. The order is each spacecraft's position and
    velocity; mu and j2; the spacecraft's other parameters; the atmosphere's; each station's
    coordinates and biases; then the extra `parameters`, for your own forces and sensors.
    `names`, `prior` (at t = 0), `dynamics` and `consider` are the parts of a `Problem`, and
    `layout` holds every parameter. `tolerance` (m) is the integration error to
    allow over a day in low orbit. A model never changes.

    >>> craft = Spacecraft(Parameter([7e6, 0, 0], 1000), Parameter([0, 7546, 0], 1))
    >>> isle = Station.from_geodetic("Isle", 0.1, 1.0, biases={"range": Parameter(0, 5)})
    >>> model = OrbitModel(craft, Earth(), stations=[isle])
    >>> model.names
    ('x', 'y', 'z', 'vx', 'vy', 'vz', 'Isle.range_bias')
    >>> model.problem(model.plan(range(0, 3600, 60), sigma={"range": 5.0}))
    Problem(7 states, 14 observations from t = 600 to 1380 s)
    """

    def __init__(
        self,
        spacecraft: Spacecraft | Sequence[Spacecraft],
        earth: Earth | None = None,
        atmosphere: Atmosphere | None = None,
        forces: Sequence[Force | Callable[..., ArrayLike]] = (),
        stations: Station | Sequence[Station] = (),
        parameters: Mapping[str, Parameter | float] | None = None,
        *,
        tolerance: float = 1e-3,
        _changed: Mapping[str, Parameter] | None = None,
    ) -> None:
        self.spacecraft = _several("spacecraft", spacecraft, Spacecraft)
        self.stations = _several("stations", stations, Station)
        (self.earth,) = _several("earth", [Earth() if earth is None else earth], Earth)
        if not isinstance(atmosphere, Atmosphere | None):
            raise InputError("atmosphere must be an ExponentialAtmosphere or an MsisAtmosphere.")
        if not self.spacecraft or (
            len(self.spacecraft) > 1 and not all(craft.name for craft in self.spacecraft)
        ):
            raise InputError("Give one spacecraft, or several that each have a name.")
        self.atmosphere, self.forces = atmosphere, tuple(as_forces(forces))
        self._extra = {
            name: as_parameter(value).components(name)[name]
            for name, value in (parameters or {}).items()
        }
        self._changed = dict(_changed or {})

        described = state.collect_parameters(
            self.spacecraft, self.earth, atmosphere, self.stations, self._extra
        )
        self.layout = Layout(described | self._changed)
        state.check_places(self.layout, self.spacecraft, self.stations, self.earth.radius)
        self.names = self.layout.names
        self.consider = tuple(name for name in self.names if self.layout.parameters[name].consider)
        self.prior = state.build_prior(self.layout, self.spacecraft, self._changed)
        self.dynamics = OrbitDynamics(
            self.layout, self.spacecraft, self.earth, atmosphere, self.forces, tolerance=tolerance
        )
        if _changed is None:
            _check_drag(self)

    def replace(self, **parts: Any) -> "OrbitModel":
        """A model with other parts, named as in the constructor: `model.replace(forces=[])`.

        What `with_parameters` changed stays changed, wherever that parameter still exists.
        """
        arguments: dict[str, Any] = {
            "spacecraft": self.spacecraft,
            "earth": self.earth,
            "atmosphere": self.atmosphere,
            "forces": self.forces,
            "stations": self.stations,
            "parameters": self._extra,
            "tolerance": self.dynamics.tolerance,
        }
        for name in parts:
            require_choice("replace", name, arguments)
        model = OrbitModel(**arguments | parts)
        kept = {name: p for name, p in self._changed.items() if name in model.layout.parameters}
        return model._remade(model.spacecraft, kept) if kept else model

    def with_parameters(self, changes: Mapping[str, Parameter | ArrayLike]) -> "OrbitModel":
        """A model in which the parameters named are fixed, estimated or considered anew.

        A plain number fixes one. `position`, `velocity`, `acceleration` and a station's
        `NAME.position` each stand for their three components. A position or velocity that is
        fixed stays in the state, with a sigma of zero.

        >>> model = OrbitModel(Spacecraft([7e6, 0, 0], [0, 7546, 0]))
        >>> model.with_parameters({"mu": Parameter(3.986e14, 1e9, consider=True)}).consider
        ('mu',)
        """
        crafts, changed = list(self.spacecraft), dict(self._changed)
        vectors = {
            craft.prefix + word: (k, word, [craft.prefix + letter + axis for axis in "xyz"])
            for k, craft in enumerate(crafts)
            for word, letter in (("position", ""), ("velocity", "v"), ("acceleration", "a"))
        }
        sites = {f"{s.name}.position": [f"{s.name}.{a}" for a in "xyz"] for s in self.stations}
        orbit = self.names[: 6 * len(crafts)]
        for name, value in changes.items():
            require_choice("parameter", name, [*self.layout.parameters, *vectors, *sites])
            if name in vectors:  # in the description, which knows their axes
                k, word, components = vectors[name]
                crafts[k] = replace(crafts[k], **{word: value})  # type: ignore[arg-type]
                changed = {key: p for key, p in changed.items() if key not in components}
                continue
            p = as_parameter(value)
            if p.axes != "inertial":
                raise InputError(f"{name} cannot be given in RSW axes. Leave out axes.")
            if name in orbit and (p.half_life is not None or p.psd is not None):
                raise InputError(f"{name} takes no half_life or psd. Give process_noise instead.")
            if name in orbit and not p.in_state:
                p = Parameter(p.value, 0.0)
            changed |= p.components(*sites.get(name, [name]))
        return self._remade(crafts, changed)

    def with_orbit(self, x: ArrayLike, spacecraft: str | None = None) -> "OrbitModel":
        """A model whose spacecraft starts at `x`, (6,), such as a `first_guess`; sigmas stay.

        >>> model = OrbitModel(Spacecraft(Parameter([7e6, 0, 0], 100), [0, 7546, 0]))
        >>> model.with_orbit([0, 0, 7e6, 7546, 0, 0]).prior.sigma
        array([100., 100., 100.,   0.,   0.,   0.])
        """
        x, k = as_vector("x", x, 6), tracking.spacecraft_index(self, spacecraft)
        crafts, changed = list(self.spacecraft), dict(self._changed)
        craft = crafts[k]
        crafts[k] = replace(
            craft,
            position=replace(as_parameter(craft.position), value=x[:3]),
            velocity=replace(as_parameter(craft.velocity), value=x[3:]),
        )
        for name, value in zip((craft.prefix + name for name in ORBIT_NAMES), x, strict=True):
            if name in changed:
                changed[name] = replace(changed[name], value=value)
        return self._remade(crafts, changed)

    def _remade(
        self, spacecraft: Sequence[Spacecraft], changed: Mapping[str, Parameter]
    ) -> "OrbitModel":
        parts = self.earth, self.atmosphere, self.forces, self.stations, self._extra
        return OrbitModel(spacecraft, *parts, tolerance=self.dynamics.tolerance, _changed=changed)

    def sensor(
        self,
        kinds: Sequence[str] | str,
        station: str | None = None,
        spacecraft: str | None = None,
        *,
        light_time: Literal[False, "one-way", "two-way"] = False,
        troposphere: OpticalTroposphere | None = None,
        center_of_mass: float = 0.0,
        relativity: bool | None = None,
        tides: bool | None = None,
        eccentricity: ArrayLike | None = None,
        frame: Literal["inertial", "earth-fixed"] = "inertial",
        biases: Mapping[str, str] | None = None,
        name: str | None = None,
    ) -> OrbitSensor:
        """A sensor that measures the `kinds`, in that order, in meters, seconds and radians.

        From a station: range, range_rate, azimuth, elevation, right_ascension, declination.
        As a fix in a `frame`: x, y, z, vx, vy, vz, or position and velocity for three each.
        The only station or spacecraft of a model need not be named.

        With `light_time` the time tag is that of reception, and a two-way range is half the round
        trip. A range gains the `troposphere`'s delay and loses `center_of_mass` (m), by which the
        reflector is nearer. By default `relativity` delays it if there is light time and the
        model has `Relativity()`, and `tides` move the station if it has `SolidTides()`.

        For this sensor alone, `eccentricity` replaces the station's, and `biases` maps a kind to
        the name of the parameter that is its bias. `name` labels the residuals.

        >>> model = OrbitModel(Spacecraft([7e6, 0, 0], [0, 7546, 0]),
        ...                    stations=Station.from_geodetic("Isle", 0, 0))
        >>> model.sensor(["range", "elevation"]).predict(0.0, model.prior.x).y.round(2).tolist()
        [621863.0, 1.57]
        """
        request = {key: value for key, value in locals().items() if key != "self"}
        return tracking.make_sensor(self, request)

    def plan(
        self,
        times: ArrayLike,
        sigma: Mapping[str, float],
        stations: Sequence[str] | str | None = None,
        spacecraft: str | None = None,
        **options: Any,
    ) -> Observations:
        """Planned observations at those `times` (s) at which the prior's orbit is above a mask.

        `sigma` maps each kind of measurement to its noise. By default all stations track all
        spacecraft; fixes need no station. The `options` go to `sensor`. The values are zero
        until `simulate` fills them in.
        """
        return tracking.make_plan(self, times, sigma, stations, spacecraft, options)

    def problem(self, observations: Observations | Iterable[Observation | Observations]) -> Problem:
        """This model's `Problem`, with sensors that another model made bound to this one.

        So data simulated from one model can be fitted by another, with other states. A sensor of
        your own takes part by having a method `rebind(model)` that returns the new sensor.
        """
        problem = Problem(self.prior, self.dynamics, observations, consider=self.consider)
        data = problem.observations
        used = sorted(set(data.source.tolist()))
        if len(used) < len(data.sensors):  # a selection still lists the sensors that it left out
            sensors, sizes = [data.sensors[k] for k in used], [data.sizes[k] for k in used]
            source = np.searchsorted(used, data.source)
            data = Observations(data.t, data.y, data.R, sensors, source, sizes, data.root)
        bound = [s.rebind(self) if hasattr(s, "rebind") else s for s in data.sensors]
        return problem.replace(observations=data.replace(sensors=bound))

    def propagate(self, times: ArrayLike, x0: ArrayLike | None = None) -> Array:
        """The states, (N, n), at `times` (s), from `x0`, (n,), at t = 0; by default the prior's.

        Maneuvers are applied, and the times may be in any order and on both sides of zero.
        """
        x0 = self.prior.x if x0 is None else as_vector("x0", x0, len(self.names))
        return trajectory(self.dynamics, 0.0, x0, as_vector("times", times))[0]

    def _table(self) -> Table:
        rows = [
            (name, *with_sigma(x, sigma**2), "considered" if name in self.consider else "estimated")
            for name, x, sigma in zip(self.names, self.prior.x, self.prior.sigma, strict=True)
        ]
        return Table(
            f"Orbit model of {len(rows)} states", ("state", "value", "sigma", "role"), rows
        )


def _check_drag(model: OrbitModel) -> None:
    """Drag needs both a cd and air, and half of it must not pass for the whole."""
    read = {name for force in model.forces for name in getattr(force, "reads", ())}
    drags = [craft.prefix + "cd" for craft in model.spacecraft if craft.cd is not None]
    if model.atmosphere is None and (idle := [name for name in drags if name not in read]):
        raise InputError(
            f"{idle[0]}: drag needs air. Give the model an atmosphere, such as "
            "ExponentialAtmosphere(), or leave out cd."
        )
    if model.atmosphere is not None and not (drags or read & model.atmosphere.parameters().keys()):
        warnings.warn(
            "atmosphere: no spacecraft has a cd, so there is no drag. Give one a cd, mass and "
            "area, or leave out the atmosphere.",
            StatodWarning,
            stacklevel=3,
        )


def _several(name: str, given: Part | Sequence[Part], kind: type[Part]) -> tuple[Part, ...]:
    parts = tuple(given) if isinstance(given, Iterable) else (given,)
    for part in parts:
        if not isinstance(part, kind):
            raise InputError(f"{name} holds {part!r:.60}. Give {kind.__name__}(...).")
    return parts
