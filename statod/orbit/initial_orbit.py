"""An orbit from the data alone, good enough to start an estimator."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import EstimationError, InputError, require_choice
from statod.linalg.arrays import Array, Indices, as_matrix, as_number, as_vector
from statod.model.dynamics import Dynamics
from statod.model.observations import Observations
from statod.model.trajectory import trajectory
from statod.orbit.earth import MU, Earth
from statod.orbit.model import OrbitModel
from statod.orbit.sensors import FIX_KINDS, OrbitSensor
from statod.orbit.sight import STATION_KINDS
from statod.orbit.spacecraft import Spacecraft

# Arcs (rad) between neighbors of a triple. Short ones suffer from noise, long ones from the model.
_ARCS = np.radians([0.5, 1.5, 4, 10, 25, 60])
_WORST_MISS = 0.02  # of the orbit's radius


def gibbs(positions: ArrayLike, mu: float = MU) -> Array:
    """The velocity (m/s) at the second of three inertial positions (m), (3, 3), by geometry alone.

        N = sum |r1| r2 x r3,    D = sum r1 x r2,    S = sum (|r2| - |r3|) r1
        v2 = sqrt(mu / (N . D)) (D x r2 / |r2| + S)

    Each sum runs over the three cyclic orders. The positions must be in order along one
    revolution. Noise matters more as they close up: within several degrees, use `herrick_gibbs`.

    >>> gibbs([[0, -7e6, 0], [7e6, 0, 0], [0, 7e6, 0]]).round() + 0
    array([   0., 7546.,    0.])
    """
    r = as_matrix("positions", positions, 3, 3)
    following, last = np.roll(r, -1, axis=0), np.roll(r, -2, axis=0)
    size, areas = np.linalg.norm(r, axis=1), np.cross(following, last)
    N, D, S = size @ areas, areas.sum(axis=0), (np.roll(size, -1) - np.roll(size, -2)) @ r
    if N @ D <= 0:
        raise EstimationError(
            "No orbit passes through these positions: they lie on a line, or bend away from the "
            "Earth. Choose positions farther apart, or use herrick_gibbs."
        )
    return np.sqrt(mu / (N @ D)) * (np.cross(D, r[1]) / size[1] + S)


def herrick_gibbs(t: ArrayLike, positions: ArrayLike, mu: float = MU) -> Array:
    """The velocity (m/s) at the second of three close positions (m), (3, 3), at times `t` (s).

        v2 = -t32 (1 / (t21 t31) + g1) r1 + (t32 - t21) (1 / (t21 t32) + g2) r2
             + t21 (1 / (t32 t31) + g3) r3,        g = mu / (12 |r|^3),    t21 = t2 - t1

    It is a Taylor series, whose error grows as the fourth power of the spacing.

    >>> angle = np.array([-0.01, 0, 0.01])
    >>> r = 7e6 * np.c_[np.cos(angle), np.sin(angle), 0 * angle]
    >>> herrick_gibbs(angle * 7e6 / 7546.053, r).round() + 0
    array([   0., 7546.,    0.])
    """
    r, (t21, t32) = as_matrix("positions", positions, 3, 3), np.diff(as_vector("t", t, 3))
    if t21 <= 0 or t32 <= 0:
        raise InputError("t must increase. Give three different times, in order.")
    t31, g = t21 + t32, mu / (12 * np.linalg.norm(r, axis=1) ** 3)
    weights = np.array([-t32, t32 - t21, t21]) * (
        g + 1 / np.array([t21 * t31, t21 * t32, t32 * t31])
    )
    return weights @ r


def first_guess(
    data: Observations | tuple[ArrayLike, ArrayLike],
    earth: Earth | None = None,
    *,
    epoch: float = 0.0,
    spacecraft: str | None = None,
) -> Array:
    """The inertial position and velocity, (6,), at the time `epoch` (s), from the data alone.

    `data` is a pair, times (N,) and inertial positions (N, 3), or observations from an
    `OrbitModel`'s sensors: position fixes, or range with both angles of a pair. That model's own
    orbit is not used, so any placeholder will do. `earth` defaults to the sensors', or `Earth()`.

    Triples of several spacings near the epoch each give an orbit by `gibbs` and `herrick_gibbs`.
    The one that best follows the other positions is carried to the epoch under the Earth's
    gravity alone.

    >>> from statod.orbit import ClassicalElements
    >>> t = np.arange(600.0, 900.0, 10.0)
    >>> x = ClassicalElements(7e6, i=1.0, mean_anomaly=t * np.sqrt(MU / 7e6**3)).state()
    >>> (first_guess((t, x[:, :3]), Earth(j2=0)) / 1000).round(3) + 0
    array([7.000e+03, 0.000e+00, 0.000e+00, 0.000e+00, 4.077e+00, 6.350e+00])
    """
    epoch = as_number("epoch", epoch)
    if isinstance(data, Observations):
        t, r, sensors_earth = _located(data, spacecraft)
        earth = earth or sensors_earth
    elif isinstance(data, tuple | list) and len(data) == 2:
        t = as_vector("times", data[0])
        r = as_matrix("positions", data[1], len(t), 3)
    else:
        raise InputError("data must be Observations, or a pair: (times, positions).")
    t, unique = np.unique(t, return_index=True)
    r, earth = r[unique], earth or Earth()
    if len(t) < 3:
        raise InputError(
            f"A first guess needs positions at three times, and the data give {len(t)}. Give "
            "position fixes, or range with two angles at the same times; or give an orbit."
        )
    radius = np.linalg.norm(r, axis=1)
    if np.median(radius) < 0.1 * earth.radius:
        raise InputError("Inside the Earth: these look like kilometers. Give positions in meters.")

    mu, j2 = (as_number(name, earth.parameters()[name].value) for name in ("mu", "j2"))
    placeholder = Spacecraft([2 * earth.radius, 0, 0], [0, 0, 0])
    simple = OrbitModel(placeholder, replace(earth, mu=mu, j2=j2, gravity=None)).dynamics
    period = 2 * np.pi * np.sqrt(np.median(radius) ** 3 / mu)
    for near in _neighborhoods(t, epoch, period):
        judges = near[np.unique(np.linspace(0, len(near) - 1, 24).astype(int))]
        found = [
            (_miss(simple, t0, x0, t[judges], r[judges]), t0, x0)
            for triple in _triples(t, near, period)
            for t0, x0 in _candidates(t[triple], r[triple], mu, earth.radius)
        ]
        if found:
            miss, t0, x0 = min(found, key=lambda candidate: candidate[0])
            if miss < _WORST_MISS * np.median(radius):
                full = OrbitModel(placeholder, replace(earth, mu=mu, j2=j2)).dynamics
                return full.advance(t0, x0, epoch)
    raise EstimationError(
        "No orbit follows these positions. A first guess needs three within one revolution, far "
        "enough apart to show the velocity through the noise. Check the units and the times, and "
        "that the positions are inertial and of one spacecraft; or give an orbit."
    )


def _candidates(t: Array, r: Array, mu: float, radius: float) -> Iterator[tuple[float, Array]]:
    """The middle time of a triple and each method's state there, if its perigee is aloft."""
    if np.linalg.norm(r, axis=1).min() < radius:
        return
    velocities = [herrick_gibbs(t, r, mu)]
    with suppress(EstimationError):
        velocities.append(gibbs(r, mu))
    for v in velocities:
        h = np.cross(r[1], v)
        e = np.linalg.norm(np.cross(v, h) / mu - r[1] / np.linalg.norm(r[1]))
        if h @ h / mu / (1 + e) > radius:
            yield float(t[1]), np.r_[r[1], v]


def _miss(dynamics: Dynamics, t0: float, x0: Array, t: Array, r: Array) -> float:
    """How far the orbit passes from the positions, with the worst quarter left out."""
    others = t != t0
    try:
        x, _ = trajectory(dynamics, t0, x0, t[others])
    except EstimationError:  # it reaches the ground
        return np.inf
    return float(np.quantile(np.linalg.norm(x[:, :3] - r[others], axis=1), 0.75, method="higher"))


def _neighborhoods(t: Array, epoch: float, period: float) -> Iterator[Indices]:
    """Up to ten groups of positions, each within two revolutions, nearest the epoch first."""
    close = t[2:] - t[:-2] < period
    unused = np.flatnonzero(close) + 1
    for _ in range(10):
        if not len(unused):
            return
        center = t[unused[np.argmin(np.abs(t[unused] - epoch))]]
        yield np.flatnonzero(np.abs(t - center) <= 1.25 * period)
        unused = unused[np.abs(t[unused] - center) > period / 2]


def _triples(t: Array, near: Indices, period: float) -> Iterator[Indices]:
    """Triples about five of the times, as near as the data allow to each of the arcs."""
    seen = set()
    for middle in np.unique(np.linspace(near[1], near[-2], 7)[1:-1].round().astype(int)):
        before, after = np.arange(near[0], middle), np.arange(middle + 1, near[-1] + 1)
        for spacing in _ARCS / (2 * np.pi) * period:
            i = before[np.argmin(np.abs(t[middle] - t[before] - spacing))]
            k = after[np.argmin(np.abs(t[after] - t[middle] - spacing))]
            if (i, middle, k) not in seen and t[k] - t[i] < period:
                seen.add((i, middle, k))
                yield np.array([i, middle, k])


def _located(data: Observations, spacecraft: str | None) -> tuple[Array, Array, Earth | None]:
    """The times and inertial positions that the observations give, and their sensors' Earth."""
    groups = [(s, m, rows) for s, m, rows in data.by_sensor() if isinstance(s, OrbitSensor)]
    names = sorted({sensor.spacecraft for sensor, _, _ in groups})
    if spacecraft is not None:
        require_choice("spacecraft", spacecraft, names)
    elif len(names) > 1:
        raise InputError(f"The observations are of {', '.join(names)}. Say which: spacecraft=...")

    # A station's range and its angles may come as separate observations at the same time.
    by_place: dict[object, list[tuple[OrbitSensor, Array, Array]]] = {}
    for sensor, m, rows in groups:
        if spacecraft in (None, sensor.spacecraft):
            place = sensor.request["station"] or (sensor.request["frame"],)
            by_place.setdefault(place, []).append((sensor, data.t[rows], data.y[rows, :m]))
    t, r, earth = [np.empty(0)], [np.empty((0, 3))], None
    for parts in by_place.values():
        times = np.unique(np.concatenate([when for _, when, _ in parts]))
        measured = {kind: np.full(len(times), np.nan) for kind in STATION_KINDS + FIX_KINDS}
        for sensor, when, y in parts:
            for kind, values in zip(sensor.kinds, sensor.unbiased(y).T, strict=True):
                known = ~np.isnan(values)
                measured[kind][np.searchsorted(times, when[known])] = values[known]
        positions, earth = sensor.positions(times, measured), sensor.earth
        located = ~np.isnan(positions).any(axis=1)
        t.append(times[located])
        r.append(positions[located])
    return np.concatenate(t), np.concatenate(r), earth
