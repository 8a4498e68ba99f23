"""The simulation of Wright and Woodburn, "Nonlinear Variable Lag Smoother".

From the paper: the orbit and its errors, the spacecraft, 5 m two-way ranges from eight stations,
and nine states, of which `cd`, `cr` and `density_scale` are Gauss-Markov.

Our choices, where the paper is silent or uses what we lack: a density error of sigma 0.2; a
nominal `cr` of 1; a range every 30 s above 5 degrees, for two days; J2 as the whole gravity
field; the stations' places, near those of the network that it names; and, for CIRA 1972, an
exponential atmosphere fitted to the global mean of MSIS (F10.7 = 150, Ap = 15) in the 40 km
above perigee.
"""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_number, as_vector
from statod.model import Observations, Simulation, observe, simulate
from statod.model.simulation import Seed, as_generator
from statod.orbit import (
    ClassicalElements,
    Earth,
    ExponentialAtmosphere,
    OrbitModel,
    Parameter,
    Spacecraft,
    Station,
    mean_anomaly,
)
from statod.orbit.earth import RADIUS

__all__ = [
    "ATMOSPHERE",
    "DURATION",
    "ELEMENTS",
    "SITES",
    "WINDOWS",
    "epochs",
    "model",
    "simulation",
]

MINUTE, DAY = 60.0, 86400.0
DURATION = 2 * DAY
WINDOWS = (100 * MINUTE, 300 * MINUTE)

# The paper gives the argument of latitude, 120 degrees, which is 90 past perigee.
ELEMENTS = ClassicalElements(
    a=1.08 * RADIUS,
    e=0.04,
    i=np.radians(100),
    raan=np.radians(60),
    argp=np.radians(30),
    mean_anomaly=mean_anomaly(np.radians(90), 0.04),
)
ATMOSPHERE = ExponentialAtmosphere(density=1.1e-10, altitude=235e3, scale_height=45e3)
SITES = {  # latitude and east longitude, in degrees
    "Vandenberg": (34.8, -120.5),
    "New Boston": (42.9, -71.6),
    "Thule": (76.5, -68.6),
    "Hawaii": (21.6, -158.2),
    "Guam": (13.6, 144.9),
    "Diego Garcia": (-7.3, 72.4),
    "Oakhanger": (51.1, -0.9),
    "Colorado": (38.8, -104.5),
}


def model(**spacecraft: Any) -> OrbitModel:
    """The paper's model. Keywords replace those of its `Spacecraft`, as in `maneuvers=[...]`.

    >>> model().names
    ('x', 'y', 'z', 'vx', 'vy', 'vz', 'cd', 'cr', 'density_scale')
    """
    x = ELEMENTS.state()
    paper: dict[str, Any] = {
        "position": Parameter(x[:3], [100, 1000, 50], axes="rsw"),
        "velocity": Parameter(x[3:], [1.0, 0.1, 0.5], axes="rsw"),
        "mass": 1000.0,
        "area": 20.0,
        "cd": Parameter(2.0, 0.2, half_life=365.25 * DAY),
        "cr": Parameter(1.0, 0.2, half_life=21 * DAY),
        "density_scale": Parameter(1.0, 0.2, half_life=180 * MINUTE),
    }
    stations = [
        Station.from_geodetic(name, *np.radians(place), mask=np.radians(5))
        for name, place in SITES.items()
    ]
    return OrbitModel(Spacecraft(**paper | spacecraft), Earth(), ATMOSPHERE, stations=stations)


def epochs(duration: float = DURATION, every: float = MINUTE) -> Array:
    """Times (s) from 0 to `duration`, inclusive: by default the paper's one-minute fixed epochs.

    >>> epochs(180)
    array([  0.,  60., 120., 180.])
    """
    if as_number("duration", duration) < 0 or as_number("every", every) <= 0:
        raise InputError("Give a duration of 0 or more and a positive spacing, in seconds.")
    return every * np.arange(np.floor(duration / every + 1e-9) + 1)


def simulation(
    seed: Seed = 1,
    duration: float = DURATION,
    *,
    sigma: float = 5.0,
    every: float = 30.0,
    truth: OrbitModel | None = None,
    times: ArrayLike = (),
) -> Simulation:
    """A true orbit drawn from the prior, and ranges of noise `sigma` (m) wherever it is in view.

    The true state is kept `every` so many seconds, at the `epochs`, and at the extra `times` (s).
    `truth` is another model to draw from, such as `model(maneuvers=[...])`, and is then the one
    in the result's problem too. Passes follow the true orbit, because in two days the drag's
    errors can carry it hundreds of kilometers from the prior's.

    >>> simulated = simulation(seed=1, duration=6 * 3600)
    >>> simulated.x.shape, simulated.problem.observations.sensors[0].kinds
    ((721, 9), ('range',))
    """
    world, ticks = model() if truth is None else truth, epochs(duration, every)
    motion, noise = as_generator(seed).spawn(2)
    kept = np.concatenate([ticks, epochs(duration), as_vector("times", times)])
    path = simulate(world.problem([]), motion, times=kept)
    x, parts = path.x[np.searchsorted(path.t, ticks)], []
    for craft in world.spacecraft:
        for station in world.stations:
            sensor = world.sensor("range", station.name, craft.name or None, light_time="two-way")
            seen, error = sensor.visible(ticks, x), noise.standard_normal(len(ticks))
            if seen.any():
                ranges = sensor.predict_many(ticks[seen], x[seen]).y[:, 0]
                parts.append(
                    observe(sensor, ticks[seen], ranges + sigma * error[seen], sigma=sigma)
                )
    return dataclasses.replace(path, problem=world.problem(Observations.join(parts)))
