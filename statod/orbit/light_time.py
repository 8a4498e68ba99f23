"""Following a signal back in time, from its reception at a station to where it started.

The signal left each body a fraction of a second before the time tag, so a short Taylor series
from the states at reception is enough to say where. A name that starts with D is a Jacobian by
twelve numbers at reception: the spacecraft's inertial position and velocity, then the station's.
"""

from typing import NamedTuple

import numpy as np

from statod.linalg.arrays import Array
from statod.orbit.sight import slant_range

C = 299_792_458.0

_DR, _DV, _DS, _DS_DOT = np.eye(12).reshape(4, 3, 12)


class Leg(NamedTuple):
    """One flight of the signal: the spacecraft at one end of it, minus the station at the other.

    `rho_dot` is the rate of `rho` by the time of reception. The Jacobians are (..., 3, 12).
    """

    rho: Array
    rho_dot: Array
    Drho: Array
    Drho_dot: Array


class _Body(NamedTuple):
    """Position, velocity and acceleration at the time of reception, as (..., 3, 1) columns."""

    r: Array
    v: Array
    a: Array
    Dr: Array
    Dv: Array
    Da: Array


class _Event(NamedTuple):
    """The signal at a body, `lag` seconds before reception.

    For each second that reception is later, the event is `pace` seconds later and moves by `w`.
    """

    r: Array
    w: Array
    lag: Array | float
    pace: Array | float
    Dr: Array
    Dw: Array
    Dlag: Array | float
    Dpace: Array | float


def instantaneous_leg(r: Array, v: Array, s: Array, s_dot: Array) -> Leg:
    """The line of sight if light took no time."""
    return Leg(r - s, v - s_dot, _DRHO, _DRHO_DOT)


_DRHO, _DRHO_DOT = _DR - _DS, _DV - _DS_DOT


def signal_legs(
    r: Array, v: Array, s: Array, spin: Array, gravity: tuple[Array, Array], two_way: bool
) -> list[Leg]:
    """The leg down to the station and, if `two_way`, the leg up from it before that.

        c tau_down = |r(t - tau_down) - s(t)|
        c tau_up   = |r(t - tau_down) - s(t - tau_down - tau_up)|

    `r`, `v` and `s`, (..., 3), hold at reception. `spin` is the cross-product matrix of the
    Earth's angular velocity, and `gravity` the spacecraft's acceleration and its gradient.
    """
    s, (a, gradient) = s[..., None], gravity
    craft = _Body(r[..., None], v[..., None], a[..., None], _DR, _DV, gradient @ _DR)
    station = _Body(s, spin @ s, spin @ spin @ s, _DS, _DS_DOT, spin @ _DS_DOT)
    reception = _Event(s, station.v, 0.0, 1.0, _DS, _DS_DOT, 0.0, 0.0)
    bounce = _departure(craft, reception)
    ends = [reception, _departure(station, bounce)] if two_way else [reception]
    return [
        Leg((bounce.r - e.r)[..., 0], (bounce.w - e.w)[..., 0], bounce.Dr - e.Dr, bounce.Dw - e.Dw)
        for e in ends
    ]


def _departure(body: _Body, arrival: _Event) -> _Event:
    """When and where the signal left `body` in order to make the `arrival`."""
    r = body.r
    for _ in range(3):  # each pass shrinks the error by v / c
        lag = arrival.lag + _length(r - arrival.r) / C
        r = body.r - lag * body.v + lag**2 / 2 * body.a
    v = body.v - lag * body.a
    distance = _length(r - arrival.r)
    u = (r - arrival.r) / distance
    doppler = C + u.mT @ v
    pace = (C * arrival.pace + u.mT @ arrival.w) / doppler

    # The lag and the pace each stand on both sides of their equation, whence the divisor.
    Dr = body.Dr - lag * body.Dv + lag**2 / 2 * body.Da
    Dlag = (C * arrival.Dlag + u.mT @ (Dr - arrival.Dr)) / doppler
    Dr, Dv = Dr - v * Dlag, body.Dv - lag * body.Da - body.a * Dlag
    Du = (np.eye(3) - u * u.mT) @ (Dr - arrival.Dr) / distance
    Drate = (pace * v - arrival.w).mT @ Du + u.mT @ (pace * Dv - arrival.Dw)
    Dpace = (C * arrival.Dpace - Drate) / doppler
    return _Event(r, pace * v, lag, pace, Dr, pace * Dv + v * Dpace, Dlag, Dpace)


def _length(column: Array) -> Array:
    return np.sqrt(column.mT @ column)


def simple_gravity(
    r: Array, pole: Array, mu: float, j2: float, radius: float
) -> tuple[Array, Array]:
    """The point-mass and J2 acceleration at `r`, and the point mass's gradient, (..., 3, 3)."""
    distance, u = slant_range(r)
    distance, z = distance[..., None], np.vecdot(u, pole)[..., None]
    oblate = 1.5 * j2 * (radius / distance) ** 2 * ((1 - 5 * z**2) * u + 2 * z * pole)
    gradient = (mu / distance**3)[..., None] * (3 * u[..., :, None] * u[..., None, :] - np.eye(3))
    return -mu / distance**2 * (u + oblate), gradient


def relativistic_delay(r: Array, s: Array, mu: float) -> Array:
    """The extra path (m) of light between `r` and `s`, (..., 3), in the Earth's gravity.

    delay = (2 mu / c^2) ln[(|r| + |s| + |r - s|) / (|r| + |s| - |r - s|)]
    """
    radii, distance = slant_range(r)[0] + slant_range(s)[0], slant_range(r - s)[0]
    return 2 * mu / C**2 * np.log((radii + distance) / (radii - distance))
