"""From the descriptions of a model's parts to its state vector and its prior."""

from collections.abc import Mapping, Sequence

import numpy as np

from statod.errors import InputError
from statod.model.estimate import Estimate
from statod.orbit.atmosphere import Atmosphere
from statod.orbit.earth import Earth
from statod.orbit.parameters import Layout, Parameter
from statod.orbit.sight import STATION_KINDS
from statod.orbit.spacecraft import ORBIT_NAMES, Spacecraft
from statod.orbit.stations import Station


def collect_parameters(
    spacecraft: Sequence[Spacecraft],
    earth: Earth,
    atmosphere: Atmosphere | None,
    stations: Sequence[Station],
    extra: Mapping[str, Parameter],
) -> dict[str, Parameter]:
    """Every scalar parameter by name, in the order of the state."""
    own = [list(craft.parameters().items()) for craft in spacecraft]
    groups = [items[:6] for items in own] + [list(earth.parameters().items())]
    groups += [items[6:] for items in own]
    groups.append(list(atmosphere.parameters().items()) if atmosphere else [])
    for station in stations:
        # A bias that was not given is zero, so that it can be estimated later by name.
        given = station.parameters()
        biases = (f"{station.name}.{kind}_bias" for kind in STATION_KINDS)
        groups.append([*given.items(), *((b, Parameter(0.0)) for b in biases if b not in given)])
    groups.append(list(extra.items()))

    found: dict[str, Parameter] = {}
    for name, parameter in (item for group in groups for item in group):
        if name in found:
            raise InputError(
                f"Two parameters are named {name!r}. Give each spacecraft, station and extra "
                "parameter a name of its own; to change a parameter, use with_parameters."
            )
        found[name] = parameter
    return found


def build_prior(
    layout: Layout, spacecraft: Sequence[Spacecraft], changed: Mapping[str, Parameter]
) -> Estimate:
    """The prior at t = 0. A component that was `changed` by name loses its correlations."""
    states = [layout.parameters[name] for name in layout.names]
    P = np.diag([np.square(np.asarray(p.sigma)) for p in states])
    for k, craft in enumerate(spacecraft):
        kept = np.flatnonzero([craft.prefix + name not in changed for name in ORBIT_NAMES])
        P[np.ix_(6 * k + kept, 6 * k + kept)] = craft.state_covariance[np.ix_(kept, kept)]
    unknown = np.flatnonzero(np.isinf(np.diag(P)))
    P[unknown, unknown] = 0.0
    x = np.array([p.value for p in states])
    return Estimate(0.0, x, P, names=layout.names, no_prior=unknown.tolist())


def check_places(
    layout: Layout, spacecraft: Sequence[Spacecraft], stations: Sequence[Station], radius: float
) -> None:
    """Refuse a spacecraft or a station that lies inside the Earth, or a speed in km/s."""

    def size(prefix: str, names: Sequence[str]) -> float:
        return float(np.linalg.norm(np.array([layout.parameters[prefix + n].value for n in names])))

    places = [(f"{c.prefix}position", size(c.prefix, "xyz")) for c in spacecraft]
    places += [(f"station {s.name}", size(f"{s.name}.", "xyz")) for s in stations]
    for what, distance in places:
        if distance < 0.1 * radius and distance * 1000 > 0.99 * radius:
            raise InputError(
                f"Inside the Earth: these look like kilometers. The {what} is {distance:.6g} m "
                "from the center. Give meters, and meters per second."
            )
        if distance < 0.99 * radius:  # the poles are 0.3% below the equatorial radius
            raise InputError(
                f"Inside the Earth: the {what} is {distance:.6g} m from the center. Give meters "
                "from the Earth's center, not from its surface."
            )
    mu = float(np.asarray(layout.parameters["mu"].value))
    for craft in spacecraft:
        speed = size(craft.prefix, ORBIT_NAMES[3:])
        if 0.5 < 1000 * speed / np.sqrt(mu / size(craft.prefix, "xyz")) < 1.5:
            raise InputError(
                f"The {craft.prefix}velocity is {speed:.4g} m/s: this looks like kilometers per "
                "second. Give meters per second."
            )
