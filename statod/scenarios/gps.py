"""A small GPS: six satellites, four stations, and the ways to use their carrier phase.

The time reference is Boulder's clock. Every other clock's states are its difference from that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statod.errors import InputError
from statod.linalg.arrays import Array, as_number
from statod.model import Observations, Problem, Simulation, Solution, observe, simulate
from statod.model.simulation import Seed
from statod.orbit import (
    ClassicalElements,
    Clock,
    Earth,
    GnssModel,
    OrbitModel,
    Parameter,
    PhaseBias,
    Spacecraft,
    Station,
    WhiteNoise,
)
from statod.orbit.gnss import ClockedRange
from statod.scenarios import tern

__all__ = ["Network", "PhasePass", "Tracking", "moments", "rms"]

REFERENCE = "Boulder"
SATELLITES = tuple(f"G{k}" for k in range(1, 7))
STATIONS = (
    *tern.STATIONS,
    Station.from_geodetic(
        "Kauai", np.radians(22.1), np.radians(-159.7), 1100.0, mask=np.radians(10)
    ),
)
BIAS = PhaseBias(100.0)
METERS_PER_NANOSECOND = 0.299792458


class PhasePass(NamedTuple):
    """The times `t` (s) at which a station keeps lock on a satellite, and that pass's `bias`.

    >>> Network(hours=1).passes[0].bias
    'bias1'
    """

    station: str
    satellite: str
    bias: str
    t: Array


class Network:
    """The constellation and its tracking plan: both measurements, `every` so many seconds.

    The sigmas are in meters. `noise` multiplies the size of all process noise, of clocks and of
    orbits. `model` has the 60 states of the master, and `large` has a bias for each of the
    `passes` too.

    >>> network = Network(hours=1)
    >>> len(network.model.names), len(network.large.names) == 60 + len(network.passes)
    (60, True)
    """

    def __init__(
        self,
        hours: float = 24.0,
        every: float = 1200.0,
        noise: float = 1.0,
        pseudorange_sigma: float = 1.0,
        phase_sigma: float = 0.01,
    ) -> None:
        if as_number("hours", hours) <= 0 or as_number("every", every) <= 0:
            raise InputError("hours and every must be positive, such as 24 and 1200.")
        self.times = np.arange(0, 3600 * hours + every / 2, every)
        self.pseudorange_sigma, self.phase_sigma = pseudorange_sigma, phase_sigma
        self.model = _constellation(as_number("noise", noise) ** 2)
        self.passes = _passes(self.model, self.times)
        biases = {lock.bias: BIAS for lock in self.passes}
        self.large = GnssModel(self.model.orbits, self.model.clocks, biases)
        self.plan = self.large.problem(
            observe(sensor, lock.t, sigma=sigma)
            for lock in self.passes
            for sensor, sigma in (
                (self.large.pseudorange(lock.station, lock.satellite), pseudorange_sigma),
                (self.large.phase(lock.station, lock.satellite, lock.bias), phase_sigma),
            )
        )

    def simulate(self, seed: Seed = 1) -> "Tracking":
        """A truth drawn from the prior, and its measurements."""
        return Tracking(self, simulate(self.plan, seed, times=self.times))

    @cached_property
    def links(self) -> list[GnssModel]:
        """For each pass, the model of its satellite, its station's clock and its bias."""
        return [self.large.link(lock.station, lock.satellite, lock.bias) for lock in self.passes]

    @cached_property
    def channels(self) -> tuple[GnssModel, dict[str, str]]:
        """A model with only as many biases as are in use at once, and each pass's among them."""
        served: list[list[PhasePass]] = []
        for lock in self.passes:
            free = next((locks for locks in served if locks[-1].t[-1] < lock.t[0]), None)
            if free is None:
                served.append([lock])
            else:
                free.append(lock)
        named = {f"channel{k}": locks for k, locks in enumerate(served, 1)}
        biases = {
            name: replace(BIAS, restarts=[lock.t[0] for lock in locks[1:]])
            for name, locks in named.items()
        }
        assigned = {lock.bias: name for name, locks in named.items() for lock in locks}
        return GnssModel(self.model.orbits, self.model.clocks, biases), assigned


@dataclass(frozen=True, eq=False)
class Tracking:
    """One simulation of a `Network`, and its data cut up for each estimator.

    >>> tracking = Network(hours=1).simulate(seed=1)
    >>> phases = sum(len(small.observations) for small in tracking.spawned)
    >>> phases + len(tracking.pseudoranges.observations) == len(tracking.large.observations)
    True
    """

    network: Network
    truth: Simulation

    @property
    def large(self) -> Problem:
        """Every measurement, with a state for every bias."""
        return self.truth.problem

    @cached_property
    def pseudoranges(self) -> Problem:
        """The pseudo-ranges alone, with no biases: the master's problem."""
        return self.network.model.problem(self._with_bias(None))

    @cached_property
    def spawned(self) -> list[Problem]:
        """For each pass that has any data, its phases alone, with its own small state."""
        pairs = zip(self.network.links, self.network.passes, strict=True)
        problems = [model.problem(self._with_bias(lock.bias)) for model, lock in pairs]
        return [problem for problem in problems if len(problem.observations)]

    @cached_property
    def recycled(self) -> Problem:
        """Every measurement, with each bias state used again once its pass has ended."""
        (model, assigned), data = self.network.channels, self.large.observations
        sensors = [
            s if s.bias is None else model.phase(s.station, s.satellite, assigned[s.bias])
            for s in self._sensors
        ]
        return model.problem(data.replace(sensors=sensors))

    @property
    def _sensors(self) -> list[ClockedRange]:
        return [s for s in self.large.observations.sensors if isinstance(s, ClockedRange)]

    def _with_bias(self, bias: str | None) -> Observations:
        data = self.large.observations
        return data[np.array([sensor.bias == bias for sensor in self._sensors])[data.source]]


def moments(solution: Solution, tracking: Tracking) -> tuple[Array, Array]:
    """The errors, (N, 60), and covariances, (N, 60, 60), of the master's states at the N times.

    >>> import statod
    >>> tracking = Network(hours=1).simulate(seed=1)
    >>> moments(statod.kalman_filter(tracking.large), tracking)[0].shape
    (4, 60)
    """
    n = len(tracking.network.model.names)
    rows = [solution.at(t) for t in tracking.network.times]
    errors = [row.x[:n] - tracking.truth.at(row.t)[:n] for row in rows]
    return np.array(errors), np.array([row.P[:n, :n] for row in rows])


def rms(network: Network, squares: Array) -> dict[str, Array]:
    """Three RMS errors, from the squared errors or the variances of the states, (..., 60).

    "orbit" is the 3-D position (m), over the satellites. "satellite clock" and "time transfer"
    are offsets from Boulder's clock (ns), over the satellites and over the other stations.

    >>> network = Network(hours=1)
    >>> rms(network, network.model.prior.sigma**2)["orbit"].round(1)
    np.float64(8.7)
    """

    def total(states: Sequence[str]) -> Array:
        return squares[..., [network.model.names.index(name) for name in states]].sum(axis=-1)

    def clocks(owners: Sequence[str]) -> Array:
        variance = total([f"{name}.clock" for name in owners]) / len(owners)
        return np.sqrt(variance) / METERS_PER_NANOSECOND

    positions = [f"{name}.{axis}" for name in SATELLITES for axis in "xyz"]
    return {
        "orbit": np.sqrt(total(positions) / len(SATELLITES)),
        "satellite clock": clocks(SATELLITES),
        "time transfer": clocks([s.name for s in STATIONS if s.name != REFERENCE]),
    }


def _constellation(power: float) -> GnssModel:
    """One satellite in each of six planes, with every spectral density times `power`."""
    crafts = []
    for k, name in enumerate(SATELLITES):
        node, anomaly = np.radians([60 * k, 130 * k])
        x = ClassicalElements(26.56e6, 0.01, np.radians(55), node, mean_anomaly=anomaly).state()
        crafts.append(
            Spacecraft(
                Parameter(x[:3], 5.0),
                Parameter(x[3:], 5e-4),
                mass=1600.0,
                area=25.0,
                cr=Parameter(1.3, 0.05),
                process_noise=WhiteNoise(1e-14 * power),
                name=name,
            )
        )
    orbits = OrbitModel(crafts, Earth(), stations=STATIONS)
    in_space = Clock(10.0, 1e-3, offset_psd=2e-6 * power, drift_psd=3e-16 * power)
    on_ground = replace(in_space, offset_psd=4e-7 * power)
    clocks = dict.fromkeys(SATELLITES, in_space)
    return GnssModel(orbits, clocks | {s.name: on_ground for s in STATIONS if s.name != REFERENCE})


def _passes(model: GnssModel, times: Array) -> list[PhasePass]:
    """Every unbroken run of the `times` at which a station sees a satellite, earliest first."""
    x, found = model.orbits.propagate(times), []
    for station in STATIONS:
        for satellite in SATELLITES:
            seen = np.flatnonzero(model.pseudorange(station.name, satellite).visible(times, x))
            runs = np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1)
            found += [(station.name, satellite, times[run]) for run in runs if len(run)]
    found.sort(key=lambda lock: lock[2][0])
    return [PhasePass(a, b, f"bias{k}", t) for k, (a, b, t) in enumerate(found, 1)]
