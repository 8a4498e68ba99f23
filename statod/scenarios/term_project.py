"""The 18-state term project of ASEN 5070, at the University of Colorado Boulder.

The constants, the prior and the noise are the course's. The truth and the observations of
`simulation` are our own. Three stations measure range and range rate for five hours, and the
state is position, velocity, mu, J2, the drag coefficient and the stations' coordinates.
"""

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_matrix
from statod.model import Observations, Problem, Simulation, observe, simulate
from statod.model.simulation import Seed, as_generator
from statod.orbit import Earth, ExponentialAtmosphere, OrbitModel, Parameter, Spacecraft, Station

__all__ = ["from_table", "model", "simulation", "to_table"]

SIGMA = {"range": 0.01, "range_rate": 0.001}
TIMES = np.arange(0.0, 18341.0, 20.0)
# The prior's sigmas only say "unknown": a truth drawn from them would not be in orbit.
TRUTH_SPREAD = np.array([*[1.0] * 3, *[0.03] * 3, 5e7, 5e-7, 0.2, *[0.0] * 3, *[10.0] * 6])


def model() -> OrbitModel:
    """The project's forces, stations and prior. Station 101 is held by a sigma of 1e-5 m.

    >>> model().names[5:12]
    ('vz', 'mu', 'j2', 'cd', '101.x', '101.y', '101.z')
    """
    craft = Spacecraft(
        Parameter([757700.0, 5222607.0, 4851500.0], 1000),
        Parameter([2213.21, 4678.34, -5371.30], 1000),
        mass=970,
        area=3,
        cd=Parameter(2, 1000),
    )
    mu, j2 = Parameter(3.986004415e14, 1e10), Parameter(1.082626925638815e-3, 1000)
    earth = Earth(mu=mu, radius=6378136.3, j2=j2, rotation_rate=7.2921158553e-5)
    air = ExponentialAtmosphere(density=3.614e-13, altitude=700e3, scale_height=88667)
    stations = [
        Station("101", Parameter([-5127510, -3794160, 0], 1e-5)),
        Station("337", Parameter([3860910, 3238490, 3898094], 1000)),
        Station("394", Parameter([549505, -1380872, 6182197], 1000)),
    ]
    return OrbitModel(craft, earth, air, stations=stations)


def simulation(seed: Seed = 1) -> Simulation:
    """A truth near the prior, tracked every 20 s above the horizon, to 1 cm and 1 mm/s.

    The truth is off by about 1 m, 3 cm/s, 5e7 m^3/s^2 in mu, 5e-7 in J2, 0.2 in the drag
    coefficient and 10 m in stations 337 and 394. Station 101 is where the prior says.

    >>> len(simulation().problem.names)
    18
    """
    world, generator = model(), as_generator(seed)
    truth = world.prior.x + TRUTH_SPREAD * generator.standard_normal(18)
    return simulate(world.problem(world.plan(TIMES, SIGMA)), generator, truth=truth)


def to_table(observations: Observations) -> Array:
    """The course's four columns, (N, 4): time (s), station, range (m) and range rate (m/s).

    >>> to_table(from_table([[0, 337, 3.8e6, -1000]]).observations).tolist()
    [[0.0, 337.0, 3800000.0, -1000.0]]
    """
    numbers = np.array([float(sensor.name) for sensor in observations.sensors])
    return np.column_stack([observations.t, numbers[observations.source], observations.y])


def from_table(table: ArrayLike) -> Problem:
    """The project's problem for observations in the columns of `to_table`, (N, 4).

    >>> from_table([[0, 337, 3.8e6, -1000], [20, 101, 3.7e6, -900]])
    Problem(18 states, 2 observations from t = 0 to 20 s)
    """
    table, world = as_matrix("table", table, None, 4), model()
    if not np.isin(table[:, 1], [int(station.name) for station in world.stations]).all():
        raise InputError(
            "table: the second column holds a station other than 101, 337 and 394. Give the "
            "columns as time, station, range and range rate."
        )
    tracking = []
    for number in np.unique(table[:, 1]):
        rows = table[table[:, 1] == number]
        sensor = world.sensor(list(SIGMA), f"{number:.0f}")
        tracking.append(observe(sensor, rows[:, 0], rows[:, 2:], sigma=list(SIGMA.values())))
    return world.problem(tracking)
