"""Navigation satellites and their receivers: orbits with clocks, pseudo-range and carrier phase."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, Mask
from statod.model.estimate import Estimate
from statod.model.observations import Observation, Observations
from statod.model.problem import Problem
from statod.model.sensor import Prediction, Sensor
from statod.orbit.clocks import Clock, ClockDynamics, PhaseBias
from statod.orbit.model import OrbitModel


class GnssModel:
    """An `OrbitModel` whose satellites and stations have clocks, with biases for carrier phase.

    `clocks` maps the name of a spacecraft or a station to its `Clock`, whose states are
    `NAME.clock` (m) and `NAME.drift` (m/s). One that has none keeps perfect time. Only differences
    of clocks are measured, so leave one out: it is the time reference. `biases` maps a state's
    name to its `PhaseBias`. The state is that of `orbits`, then the clocks, then the biases.

    >>> from statod.orbit import Spacecraft, Station
    >>> craft = Spacecraft([26.56e6, 0, 0], [0, 3874, 0], name="G1")
    >>> orbits = OrbitModel(craft, stations=Station.from_geodetic("Isle", 0, 0))
    >>> model = GnssModel(orbits, {"G1": Clock(30, 1e-3, offset=7)}, {"b": PhaseBias(100, 2)})
    >>> model.names[6:]
    ('G1.clock', 'G1.drift', 'b')
    >>> model.phase("Isle", "G1", "b").predict(0.0, model.prior.x).y.round()
    array([20181858.])
    """

    def __init__(
        self,
        orbits: OrbitModel,
        clocks: Mapping[str, Clock],
        biases: Mapping[str, PhaseBias] | None = None,
    ) -> None:
        if not isinstance(orbits, OrbitModel):
            raise InputError(f"orbits is a {type(orbits).__name__}. Give an OrbitModel.")
        self.orbits = orbits
        self.clocks = _by_name("clocks", clocks, Clock)
        self.biases = _by_name("biases", {} if biases is None else biases, PhaseBias)
        owners = [craft.name for craft in orbits.spacecraft] + [s.name for s in orbits.stations]
        states = []
        for name, clock in self.clocks.items():
            require_choice("clocks", name, owners)
            states.append((f"{name}.clock", clock.offset, clock.offset_sigma))
            states.append((f"{name}.drift", clock.drift, clock.drift_sigma))
        states += [(name, bias.value, bias.sigma) for name, bias in self.biases.items()]

        self.names = orbits.names + tuple(name for name, _, _ in states)
        n, free = len(orbits.names), orbits.prior.no_prior
        P = np.diag([0.0] * n + [sigma**2 for _, _, sigma in states])
        P[:n, :n] = np.where(np.isinf(orbits.prior.P), 0.0, orbits.prior.P)
        x = np.append(orbits.prior.x, [value for _, value, _ in states])
        self.prior = Estimate(0.0, x, P, self.names, no_prior=np.flatnonzero(free).tolist())
        self.dynamics = ClockDynamics(
            orbits.dynamics, list(self.clocks.values()), list(self.biases.values()), self.names
        )

    def pseudorange(self, station: str, satellite: str, **options: Any) -> "ClockedRange":
        """The sensor of range + station's clock - satellite's clock (m).

        The `options`, such as `light_time="one-way"`, go to `OrbitModel.sensor`.
        """
        return ClockedRange(self, station, satellite, None, options)

    def phase(self, station: str, satellite: str, bias: str, **options: Any) -> "ClockedRange":
        """The sensor of carrier phase as a range (m): the pseudo-range plus the state `bias`."""
        require_choice("bias", bias, self.biases)
        return ClockedRange(self, station, satellite, bias, options)

    def link(self, station: str, satellite: str, bias: str | None = None) -> "GnssModel":
        """The small model of one satellite and one station, with their clocks and that `bias`."""
        crafts = {craft.name: craft for craft in self.orbits.spacecraft}
        sites = {site.name: site for site in self.orbits.stations}
        require_choice("satellite", satellite, crafts)
        require_choice("station", station, sites)
        if bias is not None:
            require_choice("bias", bias, self.biases)
        return GnssModel(
            self.orbits.replace(spacecraft=crafts[satellite], stations=sites[station]),
            {name: self.clocks[name] for name in (satellite, station) if name in self.clocks},
            {} if bias is None else {bias: self.biases[bias]},
        )

    def problem(self, observations: Observations | Iterable[Observation | Observations]) -> Problem:
        """This model's `Problem`, with sensors that another `GnssModel` made bound to this one."""
        problem = Problem(self.prior, self.dynamics, observations, consider=self.orbits.consider)
        data = problem.observations
        used, source = np.unique(data.source, return_inverse=True)
        sensors = [data.sensors[k] for k in used]
        bound = [s.rebind(self) if isinstance(s, ClockedRange) else s for s in sensors]
        sizes = [data.sizes[k] for k in used]
        return problem.replace(
            observations=Observations(data.t, data.y, data.R, bound, source, sizes, data.root)
        )


class ClockedRange(Sensor):
    """A range timed by two clocks, made by `GnssModel.pseudorange` or `GnssModel.phase`.

        Y = rho + station's clock - satellite's clock + bias

    Both clocks are read at the time tag, which is taken as true time. For a GPS orbit that holds
    to a millimeter for a station's offset under 300 m and a satellite's drift under 1 cm/s.
    """

    def __init__(
        self,
        model: GnssModel,
        station: str,
        satellite: str,
        bias: str | None,
        options: Mapping[str, Any],
    ) -> None:
        self.station, self.satellite, self.bias, self.options = station, satellite, bias, options
        self.name = f"{station}-{satellite}"
        self.kinds = ("pseudorange" if bias is None else "phase",)
        self.geometry = model.orbits.sensor("range", station, satellite, **options)
        self._size = len(model.orbits.names)
        signs = {f"{station}.clock": 1.0, f"{satellite}.clock": -1.0, bias: 1.0}
        self._row = np.array([[signs.get(name, 0.0) for name in model.names]])

    def rebind(self, model: GnssModel) -> "ClockedRange":
        """The same sensor, as `model` would make it."""
        if self.bias is None:
            return model.pseudorange(self.station, self.satellite, **self.options)
        return model.phase(self.station, self.satellite, self.bias, **self.options)

    def predict(self, t: float, x: Array) -> Prediction:
        return self._with_clocks(self.geometry.predict(t, x[: self._size]), x)

    def predict_many(self, t: Array, x: Array) -> Prediction:
        return self._with_clocks(self.geometry.predict_many(t, x[:, : self._size]), x)

    def visible(self, t: Array, x: Array) -> Mask:
        return self.geometry.visible(t, x[:, : self._size])

    def _with_clocks(self, distance: Prediction, x: Array) -> Prediction:
        H = np.zeros((*distance.y.shape, x.shape[-1])) + self._row
        H[..., : self._size] = distance.H
        return Prediction(distance.y + x @ self._row.T, H)


def _by_name(label: str, given: Mapping[str, Any], kind: type) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not all(isinstance(v, kind) for v in given.values()):
        raise InputError(f"{label} must map each name to a {kind.__name__}(...).")
    return dict(given)
