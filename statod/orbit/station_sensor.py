"""Range, range rate and angles from a ground station."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from statod.linalg.arrays import Array, Mask
from statod.model.sensor import Prediction
from statod.orbit import light_time, sight
from statod.orbit.geodesy import horizon_turn, to_geodetic
from statod.orbit.parameters import Layout
from statod.orbit.sensors import OrbitSensor
from statod.orbit.stations import Site
from statod.orbit.troposphere import OpticalTroposphere

_X, _Y, _Z = np.eye(3)


class SignalPath(NamedTuple):
    """What happens to the signal on its way. `gravity` is the Earth's mu, J2 and radius."""

    light_time: str | bool
    troposphere: OpticalTroposphere | None
    relativity: bool
    center_of_mass: float
    gravity: tuple[float, float, float]


class StationSensor(OrbitSensor):
    """Any of the measurements in `statod.orbit.sight`, from one station at one time.

    The line of sight is rho = r - s and rho_dot = v - omega x s, with s the station's inertial
    position. H follows by the chain rule: each measurement's gradient by the line of sight,
    times the line of sight's Jacobian by the state.
    """

    def __init__(
        self,
        kinds: tuple[str, ...],
        layout: Layout,
        first: int,
        biases: Mapping[str, str],
        site: Site,
        path: SignalPath,
    ) -> None:
        super().__init__(kinds, layout, first, biases, site.earth)
        self.site, self.path = site, path
        self._wrapped = [row for row, kind in enumerate(kinds) if kind in sight.WRAPPED_KINDS]
        self._angles = [row for row, kind in enumerate(kinds) if kind in sight.STATION_KINDS[2:]]
        local = ("azimuth", "elevation", "range") if path.troposphere else ("azimuth", "elevation")
        self._local = [row for row, kind in enumerate(kinds) if kind in local]
        self._delayed = bool(path.troposphere or path.relativity or path.center_of_mass)
        self._place = to_geodetic(site.nominal)

    def predict(self, t: float, x: Array) -> Prediction:
        return self._evaluate(t, x)

    def predict_many(self, t: Array, x: Array) -> Prediction:
        # In blocks, since the Jacobians along the way are far larger than the result.
        y, H = np.empty((len(t), len(self.kinds))), np.empty((len(t), *self._B.shape))
        for start in range(0, len(t), 4096):
            rows = slice(start, start + 4096)
            y[rows], H[rows] = self._evaluate(t[rows], x[rows])
        return Prediction(y, H)

    def _evaluate(self, t: float | Array, x: Array) -> Prediction:
        r, v = x[..., self.first : self.first + 3], x[..., self.first + 3 : self.first + 6]
        rotation, omega = self.earth.rotation(t), self.earth.angular_velocity(t)
        s, spin = self.site.position(t, x, rotation), sight.cross_matrix(omega)
        horizon = rotation @ self.site.horizon(x) if self._local or self._delayed else None
        if self.path.light_time:
            gravity = light_time.simple_gravity(r, rotation[..., 2], *self.path.gravity)
            two_way = self.path.light_time == "two-way"
            down, *up = light_time.signal_legs(r, v, s, spin, gravity, two_way)
        else:
            down = light_time.instantaneous_leg(r, v, s, np.vecdot(spin, s[..., None, :]))
            up = []

        # G holds the partials by (r, v, s, s_dot).
        y, by_rho, G = self._measure(down, horizon)
        for leg in up:  # Distances are the mean of the two legs. Angles are seen on arrival.
            y_up, _, G_up = self._measure(leg, horizon)
            y_up[..., self._angles] = y[..., self._angles]
            G_up[..., self._angles, :] = G[..., self._angles, :]
            y, G = (y + y_up) / 2, (G + G_up) / 2
        if self._delayed:
            assert horizon is not None
            delay, gradient = self._delay(t, s, down.rho, horizon[..., 2])
            row = self.kinds.index("range")
            y[..., row] += delay
            G[..., row, :] += np.vecdot(down.Drho.mT, gradient[..., None, :])
            by_rho[..., row, :] += gradient

        H = np.zeros((*y.shape, x.shape[-1]))
        H[..., self.first : self.first + 6] = G[..., :6]
        if self.site.axes:
            by_marker = (G[..., 6:9] + G[..., 9:] @ spin) @ rotation
            if self._local:  # A station that moves takes its horizon with it.
                by_turn = by_rho[..., self._local, :] @ sight.cross_matrix(down.rho) @ rotation
                turn = horizon_turn(to_geodetic(self.site.marker(x)))
                by_marker[..., self._local, :] += by_turn @ turn
            H[..., self.site.columns] = by_marker[..., self.site.axes]
        if self._biased:
            y, H = y + self._b + x @ self._B.T, H + self._B
        return Prediction(y, H)

    def _measure(self, leg: light_time.Leg, horizon: Array | None) -> tuple[Array, Array, Array]:
        """The measurements along one leg, with their partials by rho and by (r, v, s, s_dot)."""
        rho = leg.rho
        y = np.empty((*rho.shape[:-1], len(self.kinds)))
        by_rho, by_rho_dot = np.empty((*y.shape, 3)), np.zeros((*y.shape, 3))
        for row, kind in enumerate(self.kinds):
            if kind == "range":
                value, gradient = sight.slant_range(rho)
            elif kind == "range_rate":
                value, gradient, by_rho_dot[..., row, :] = sight.range_rate(rho, leg.rho_dot)
            elif kind == "right_ascension":
                value, gradient = sight.angle_around(rho, _X, _Y)
            elif kind == "declination":
                value, gradient = sight.angle_above(rho, _Z)
            else:
                assert horizon is not None
                east, north, up = horizon[..., 0], horizon[..., 1], horizon[..., 2]
                if kind == "azimuth":
                    value, gradient = sight.angle_around(rho, north, east)
                else:
                    value, gradient = sight.angle_above(rho, up)
            y[..., row], by_rho[..., row, :] = value, gradient
        return y, by_rho, by_rho @ leg.Drho + by_rho_dot @ leg.Drho_dot

    def _delay(self, t: float | Array, s: Array, rho: Array, up: Array) -> tuple[Array, Array]:
        """What a real range has beyond the distance, and the troposphere's gradient by rho."""
        delay, gradient = np.asarray(-self.path.center_of_mass), np.zeros(rho.shape)
        if self.path.relativity:
            delay = delay + light_time.relativistic_delay(s + rho, s, self.path.gravity[0])
        if self.path.troposphere:
            elevation, by_rho = sight.angle_above(rho, up)
            around = np.add.outer([-1e-6, 0, 1e-6], elevation)
            latitude, _, height = self._place
            low, air, high = self.path.troposphere.delay(t, around, latitude, height)
            delay, gradient = delay + air, ((high - low) / 2e-6)[..., None] * by_rho
        return delay, gradient

    def subtract(self, observed: Array, computed: Array) -> Array:
        """Observed minus computed, with azimuth and right ascension the short way around."""
        residual = observed - computed
        for row in self._wrapped:
            residual[..., row] -= 2 * np.pi * np.rint(residual[..., row] / (2 * np.pi))
        return residual

    def elevation(self, t: float | Array, x: Array) -> Array:
        """The geometric elevation (rad) of the spacecraft, for one time and state or for N."""
        rotation = self.earth.rotation(t)
        rho = x[..., self.first : self.first + 3] - self.site.position(t, x, rotation)
        return sight.angle_above(rho, (rotation @ self.site.horizon(x))[..., 2])[0]

    def visible(self, t: Array, x: Array) -> Mask:
        """Whether the spacecraft is at or above the station's mask."""
        return self.elevation(t, x) >= self.site.station.mask

    def positions(self, t: Array, measured: Mapping[str, Array]) -> Array:
        rotation, x = self.earth.rotation(t), self._nominal
        local = _direction(np.pi / 2 - measured["azimuth"], measured["elevation"])
        u = np.vecdot(rotation @ self.site.horizon(x), local[:, None])
        sky = _direction(measured["right_ascension"], measured["declination"])
        u = np.where(np.isnan(u), sky, u)
        return self.site.position(t, x, rotation) + measured["range"][:, None] * u


def _direction(around: Array, above: Array) -> Array:
    level = np.cos(above)
    return np.stack([level * np.cos(around), level * np.sin(around), np.sin(above)], axis=-1)
