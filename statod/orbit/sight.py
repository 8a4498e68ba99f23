"""What a station can measure along a line of sight, and the partials of each measurement.

A line of sight is the spacecraft's position and velocity minus the station's, both inertial:
rho (m) and rho_dot (m/s), each (..., 3). Every function returns a value (...) and its gradient.
"""

import numpy as np

from statod.linalg.arrays import Array

STATION_KINDS = ("range", "range_rate", "azimuth", "elevation", "right_ascension", "declination")
WRAPPED_KINDS = ("azimuth", "right_ascension")


def slant_range(rho: Array) -> tuple[Array, Array]:
    """The range |rho|. Its gradient by rho is the unit vector u = rho / |rho|."""
    distance = np.sqrt(np.vecdot(rho, rho))
    return distance, rho / distance[..., None]


def range_rate(rho: Array, rho_dot: Array) -> tuple[Array, Array, Array]:
    """The range rate u . rho_dot, and its gradients by rho and by rho_dot.

    Moving the spacecraft turns u, so the first is the part of rho_dot across u, over the range.
    """
    distance, u = slant_range(rho)
    rate = np.vecdot(u, rho_dot)
    return rate, (rho_dot - rate[..., None] * u) / distance[..., None], u


def angle_around(rho: Array, zero: Array, quarter: Array) -> tuple[Array, Array]:
    """The angle of rho in [0, 2 pi), from the axis `zero` toward the axis `quarter`.

    From north toward east it is the azimuth; from x toward y, the right ascension. Along the
    third axis it has no meaning, and its gradient is given as zero.
    """
    a, b = np.vecdot(rho, zero), np.vecdot(rho, quarter)
    square = np.maximum(a * a + b * b, 1e-100)
    gradient = (a[..., None] * quarter - b[..., None] * zero) / square[..., None]
    return np.arctan2(b, a) % (2 * np.pi), gradient


def angle_above(rho: Array, pole: Array) -> tuple[Array, Array]:
    """The angle of rho above the plane normal to `pole`.

    With the pole up it is the elevation; along z, the declination. At the pole itself it has no
    gradient, and that is given as zero.
    """
    height = np.vecdot(rho, pole)[..., None]
    level = rho - height * pole
    reach = np.sqrt(np.maximum(np.vecdot(level, level), 1e-100))[..., None]
    gradient = (reach * pole - height * level / reach) / (reach**2 + height**2)
    return np.arctan2(height, reach)[..., 0], gradient


def cross_matrix(w: Array) -> Array:
    """The matrix W, (..., 3, 3), for which W u = w x u."""
    return (w @ _CROSS).reshape(*w.shape, 3)


_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(0, 2, 1).reshape(3, 9)
