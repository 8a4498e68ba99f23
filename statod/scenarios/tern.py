"""Tern: the made-up satellite, and its three stations, that the book keeps from chapter to chapter.

It circles the Earth every 95 minutes, about 520 km up, inclined 75 degrees. Boulder sees it two
minutes after the epoch, Kiruna at 19 minutes, and Canberra after four and a half hours.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from statod.linalg.arrays import Array
from statod.model import Observations, Simulation, simulate
from statod.model.simulation import Seed
from statod.orbit import (
    ClassicalElements,
    Earth,
    ExponentialAtmosphere,
    OrbitModel,
    Parameter,
    Spacecraft,
    Station,
)
from statod.orbit.parameters import as_parameter

__all__ = ["model", "simulation", "station_positions"]

ELEMENTS = ClassicalElements(
    a=6.9e6, e=0.005, i=np.radians(75), raan=np.radians(240), mean_anomaly=np.radians(20)
)
STATIONS = tuple(
    Station.from_geodetic(name, *np.radians([latitude, longitude]), height, mask=np.radians(10))  # type: ignore[call-arg]
    for name, latitude, longitude, height in [
        ("Boulder", 40.0, -105.3, 1650.0),
        ("Kiruna", 67.9, 21.1, 400.0),
        ("Canberra", -35.4, 149.0, 690.0),
    ]
)
ATMOSPHERE = ExponentialAtmosphere(density=7e-13, altitude=500e3, scale_height=64e3)
SIGMA = {"range": 5.0, "range_rate": 0.01}


def model(
    position_sigma: float = 1000.0, velocity_sigma: float = 1.0, **spacecraft: Any
) -> OrbitModel:
    """Tern under point-mass gravity and J2, with a prior of those sigmas (m, m/s) on each axis.

    Other keywords go to `Spacecraft`, whose mass is 200 kg and area 2 m^2. So `cd=2.2` turns drag
    on, `cd=Parameter(2.2, 0.5)` also estimates it, and `process_noise=` adds noise.

    >>> model(cd=Parameter(2.2, 0.5)).names
    ('x', 'y', 'z', 'vx', 'vy', 'vz', 'cd')
    """
    x = ELEMENTS.state()
    parts: dict[str, Any] = {
        "position": Parameter(x[:3].round(-2), position_sigma),
        "velocity": Parameter(x[3:].round(1), velocity_sigma),
        "mass": 200.0,
        "area": 2.0,
    }
    craft = Spacecraft(**parts | spacecraft)
    return OrbitModel(craft, Earth(), None if craft.cd is None else ATMOSPHERE, stations=STATIONS)


def simulation(
    world: OrbitModel | None = None,
    *,
    seed: Seed = 1,
    hours: float = 7.0,
    every: float = 20.0,
    sigma: Mapping[str, float] | None = None,
    truth: ArrayLike | None = None,
    times: ArrayLike | None = None,
) -> Simulation:
    """A true orbit in `world` (by default `model()`), tracked `every` so many seconds when in view.

    `sigma` maps each kind of measurement to its noise: by default, range to 5 m and range rate
    to 1 cm/s. Seven hours hold five passes. `seed`, `truth` and `times` go to `simulate`. To fit
    the data with another model, use `other.problem(simulation.problem.observations)`.

    >>> simulation(hours=0.5).problem
    Problem(6 states, 46 observations from t = 140 to 1620 s)
    """
    world = model() if world is None else world
    plan = world.plan(np.arange(0, 3600 * hours + every / 2, every), sigma or SIGMA)
    return simulate(world.problem(plan), seed, truth=truth, times=times)


def station_positions(observations: Observations) -> Array:
    """Where the station that made each observation was at that time: inertial, (N, 3), in m.

    >>> station_positions(simulation(hours=0.5).problem.observations).shape
    (46, 3)
    """
    sites = {station.name: as_parameter(station.position).value for station in STATIONS}
    fixed = np.array([sites[observation.sensor.name] for observation in observations])
    return np.einsum("kij,kj->ki", Earth().rotation(observations.t), fixed)
