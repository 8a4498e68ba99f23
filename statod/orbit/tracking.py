"""Turning a request for measurements into sensors and a tracking schedule."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, require_choice
from statod.linalg.arrays import as_number, as_vector
from statod.model.observations import Observations, observe
from statod.orbit.forces import Relativity, SolidTides
from statod.orbit.sensors import FIX_KINDS, FixSensor, OrbitSensor
from statod.orbit.sight import STATION_KINDS
from statod.orbit.station_sensor import SignalPath, StationSensor
from statod.orbit.stations import Site
from statod.orbit.troposphere import OpticalTroposphere

if TYPE_CHECKING:
    from statod.orbit.model import OrbitModel

_GROUPS = {"position": FIX_KINDS[:3], "velocity": FIX_KINDS[3:]}
_STATION_OPTIONS = (
    "station",
    "light_time",
    "troposphere",
    "center_of_mass",
    "relativity",
    "tides",
    "eccentricity",
)


def expand_kinds(kinds: Sequence[str] | str) -> tuple[str, ...]:
    """The kinds, checked, with "position" and "velocity" spelled out."""
    words = [kinds] if isinstance(kinds, str) else list(kinds)
    for word in words:
        require_choice("kind of measurement", word, (*STATION_KINDS, *FIX_KINDS, *_GROUPS))
    expanded = tuple(kind for word in words for kind in _GROUPS.get(word, [word]))
    if not expanded or len(set(expanded)) < len(expanded):
        raise InputError(f"The kinds are {words}. Give at least one, and each only once.")
    return expanded


def spacecraft_index(model: "OrbitModel", name: str | None) -> int:
    """The place of a spacecraft among the model's. The only one needs no name."""
    names = [craft.name for craft in model.spacecraft]
    if name is None and len(names) > 1:
        raise InputError(f"The model has {', '.join(names)}. Say which: spacecraft={names[0]!r}.")
    if name is None:
        return 0
    require_choice("spacecraft", name, names)
    return names.index(name)


def station_names(model: "OrbitModel", stations: Sequence[str] | str | None) -> list[str]:
    """The stations asked for, checked; all of the model's by default."""
    known = [station.name for station in model.stations]
    if not known:
        raise InputError("The model has no stations. Give OrbitModel(..., stations=[...]).")
    names = known if stations is None else [stations] if isinstance(stations, str) else stations
    for name in names:
        require_choice("station", name, known)
    return list(names)


def make_sensor(model: "OrbitModel", request: dict[str, Any]) -> OrbitSensor:
    """The sensor for the arguments of `OrbitModel.sensor`."""
    kinds, biases = expand_kinds(request["kinds"]), dict(request["biases"] or {})
    first = 6 * spacecraft_index(model, request["spacecraft"])
    require_choice("frame", request["frame"], ("inertial", "earth-fixed"))
    for kind, name in biases.items():
        require_choice("biases", kind, kinds)
        require_choice(f"biases[{kind!r}]", name, model.layout.parameters)

    sensor: OrbitSensor
    if set(kinds) <= set(FIX_KINDS):
        for option in _STATION_OPTIONS:
            if np.any(request[option]):
                raise InputError(f"A fix of position or velocity takes no {option}. Leave it out.")
        earth_fixed = request["frame"] == "earth-fixed"
        sensor = FixSensor(kinds, model.layout, first, biases, model.earth, earth_fixed)
        sensor.name = request["name"] or sensor.spacecraft or "fix"
    elif set(kinds) <= set(STATION_KINDS):
        if request["frame"] != "inertial":
            raise InputError("frame is for fixes of position and velocity. Leave it out.")
        site = _site(model, request)
        request = request | {"station": site.station.name}
        biases = {kind: f"{site.station.name}.{kind}_bias" for kind in kinds} | biases
        path = _path(model, request, kinds)
        sensor = StationSensor(kinds, model.layout, first, biases, site, path)
        sensor.name = request["name"] or site.station.name
    else:
        raise InputError(f"{kinds} mixes a fix with a station's measurements. Make two sensors.")
    sensor.request = request | {"kinds": kinds, "biases": dict(request["biases"] or {})}
    return sensor


def _has(model: "OrbitModel", force: type) -> bool:
    return any(isinstance(other, force) for other in model.forces)


def _site(model: "OrbitModel", request: Mapping[str, Any]) -> Site:
    asked = request["station"]
    name, *others = station_names(model, None if asked is None else [asked])
    if others:
        raise InputError(f"The model has several stations. Say which: station={name!r}.")
    station = next(station for station in model.stations if station.name == name)
    if request["eccentricity"] is not None:
        station = replace(station, eccentricity=request["eccentricity"])
    tides = _has(model, SolidTides) if request["tides"] is None else request["tides"]
    return Site(station, model.earth, model.layout, bool(tides))


def _path(model: "OrbitModel", request: Mapping[str, Any], kinds: Sequence[str]) -> SignalPath:
    light_time, air = request["light_time"], request["troposphere"]
    if light_time not in (False, None, "one-way", "two-way"):
        raise InputError(f"light_time is {light_time!r}. Give False, 'one-way' or 'two-way'.")
    if not isinstance(air, OpticalTroposphere | None):
        raise InputError(f"troposphere is {air!r:.60}. Give an OpticalTroposphere.")
    offset = as_number("center_of_mass", request["center_of_mass"])
    relativity = request["relativity"]
    if "range" not in kinds and (air or offset or relativity):
        raise InputError(
            "troposphere, center_of_mass and relativity correct a range, and this sensor measures "
            "none. Leave them out."
        )
    if relativity is None:
        relativity = light_time and "range" in kinds and _has(model, Relativity)
    mu, j2 = (as_number(name, model.layout.parameters[name].value) for name in ("mu", "j2"))
    gravity = mu, j2, model.earth.radius
    return SignalPath(light_time or False, air, bool(relativity), offset, gravity)


def make_plan(
    model: "OrbitModel",
    times: ArrayLike,
    sigma: Mapping[str, float],
    stations: Sequence[str] | str | None,
    spacecraft: str | None,
    options: Mapping[str, Any],
) -> Observations:
    """The observations for the arguments of `OrbitModel.plan`."""
    if not isinstance(sigma, Mapping):
        raise InputError("sigma must name each kind of measurement, as in {'range': 5.0}.")
    expand_kinds(list(sigma))
    noise = {
        kind: as_number(f"sigma[{word!r}]", value)
        for word, value in sigma.items()
        for kind in expand_kinds(word)
    }
    fixed, tracked = ([k for k in noise if k in group] for group in (FIX_KINDS, STATION_KINDS))
    requests: list[dict[str, Any]] = []
    if tracked:
        own = {key: value for key, value in options.items() if key != "frame" or not fixed}
        requests += [own | {"kinds": tracked, "station": s} for s in station_names(model, stations)]
    if fixed:
        own = {key: value for key, value in options.items() if key == "frame" or not tracked}
        requests.append(own | {"kinds": fixed})

    t = as_vector("times", times)
    x = model.propagate(t) if tracked else np.tile(model.prior.x, (len(t), 1))
    everyone = spacecraft is None and len(model.spacecraft) > 1
    parts = []
    for name in [craft.name for craft in model.spacecraft] if everyone else [spacecraft]:
        for request in requests:
            sensor = model.sensor(spacecraft=name, **request)
            seen = t[sensor.visible(t, x)]
            if len(seen):
                parts.append(observe(sensor, seen, sigma=[noise[k] for k in sensor.kinds]))
    if not parts:
        raise InputError(
            "The spacecraft is below every mask at these times, or there are no times. "
            "find_passes(model, start, stop) says when it can be seen."
        )
    return parts[0] if len(parts) == 1 else Observations.join(parts)
