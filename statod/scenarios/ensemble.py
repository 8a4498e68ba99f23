"""Four made-up satellites that fly through one changing atmosphere.

Wright and Woodburn propose such an ensemble and give no numbers, so all of these are ours. The
stations are those of `wright`. The air has three Gauss-Markov parameters, which all share:
`density` at 420 km, `scale_height` and `bulge`. Each satellite has its own `density_scale` for
what the shared model misses, its own `cd`, and the `range_bias` of its transponder.
"""

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from statod.errors import require_choice
from statod.model import Observations, Problem, Simulation, observe, simulate
from statod.model.simulation import Seed, as_generator
from statod.orbit import ClassicalElements, ExponentialAtmosphere, OrbitModel, Parameter, Spacecraft
from statod.orbit.earth import RADIUS
from statod.scenarios import wright

__all__ = ["GLOBAL", "ORBITS", "model", "problem_for", "simulation"]

HOUR, DAY = 3600.0, 86400.0
GLOBAL = ("density", "scale_height", "bulge")
ATMOSPHERE = ExponentialAtmosphere(
    density=Parameter(3e-12, 0.6e-12, half_life=12 * HOUR),
    altitude=420e3,
    scale_height=Parameter(60e3, 5e3, half_life=DAY),
    bulge=Parameter(0.4, 0.15, half_life=DAY),
)
ORBITS = {  # height (km); inclination, node and place in the orbit (degrees)
    "A": (340, 52, 300, 0),
    "B": (400, 97, 130, 90),
    "C": (450, 65, 210, 200),
    "D": (520, 75, 240, 20),
}


def model(
    names: Sequence[str] = tuple(ORBITS), orbits: Mapping[str, Sequence[float]] = ORBITS
) -> OrbitModel:
    """The satellites named, in one state. Each has a mass of 200 kg and an area of 4 m^2.

    >>> model("A").names[6:]
    ('A.cd', 'A.density_scale', 'density', 'scale_height', 'bulge', 'A.range_bias')
    """
    crafts = []
    for name in names:
        require_choice("satellite", name, orbits)
        height, (i, raan, place) = orbits[name][0], np.radians(orbits[name][1:])
        x = ClassicalElements(RADIUS + 1000 * height, 0.001, i, raan, mean_anomaly=place).state()
        craft = Spacecraft(
            Parameter(x[:3], 20.0),
            Parameter(x[3:], 0.02),
            name=name,
            mass=200.0,
            area=4.0,
            cd=Parameter(2.2, 0.11, half_life=365.25 * DAY),
            density_scale=Parameter(1.0, 0.05, half_life=3 * HOUR),
        )
        crafts.append(craft)
    biases = {f"{name}.range_bias": Parameter(0.0, 5.0, half_life=DAY) for name in names}
    stations = wright.model().stations
    return OrbitModel(crafts, atmosphere=ATMOSPHERE, stations=stations, parameters=biases)


def simulation(
    seed: Seed = 1, duration: float = DAY, *, every: float = 60.0, truth: OrbitModel | None = None
) -> Simulation:
    """A truth drawn from `model()` or `truth`, and 5 m ranges `every` so many seconds in view.

    The true state is kept at each of those times. Passes follow the true orbits.

    >>> simulation(duration=HOUR).x.shape
    (61, 39)
    """
    world, ticks = model() if truth is None else truth, wright.epochs(duration, every)
    motion, noise = as_generator(seed).spawn(2)
    path, parts = simulate(world.problem([]), motion, times=ticks), []
    for craft in world.spacecraft:
        for station in world.stations:
            bias = {"range": f"{craft.name}.range_bias"}
            sensor = world.sensor("range", station.name, craft.name, biases=bias)
            seen, error = sensor.visible(ticks, path.x), 5 * noise.standard_normal(len(ticks))
            if seen.any():
                ranges = sensor.predict_many(ticks[seen], path.x[seen]).y[:, 0]
                parts.append(observe(sensor, ticks[seen], ranges + error[seen], sigma=5.0))
    return dataclasses.replace(path, problem=world.problem(Observations.join(parts)))


def problem_for(names: Sequence[str], simulated: Simulation) -> Problem:
    """The problem of someone who tracks only the satellites named, with the same ranges of them.

    >>> len(problem_for("B", simulation(duration=HOUR)).names)
    12
    """
    data = simulated.problem.observations
    theirs = np.array([getattr(sensor, "spacecraft", "") in names for sensor in data.sensors])
    return model(names).problem(data[theirs[data.source]])
