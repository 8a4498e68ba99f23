"""Latitude, longitude and height on the WGS 84 ellipsoid, and the local horizon."""

from typing import TYPE_CHECKING, NamedTuple

import erfa
import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_array, as_vector

if TYPE_CHECKING:
    from statod.orbit.earth import Earth


class Geodetic(NamedTuple):
    """Geodetic `latitude` and east `longitude` (rad), and `height` above the ellipsoid (m)."""

    latitude: Array
    longitude: Array
    height: Array


def from_geodetic(latitude: ArrayLike, longitude: ArrayLike, height: ArrayLike = 0.0) -> Array:
    """The Earth-fixed position (m), (3,) or (N, 3), at a latitude, longitude (rad) and height (m).

        x + i y = (N + height) cos(latitude) exp(i longitude)
              z = (N (1 - e^2) + height) sin(latitude),       N = a / sqrt(1 - e^2 sin^2(latitude))

    >>> from_geodetic(np.pi / 2, 0).round()
    array([      0.,       0., 6356752.])
    """
    latitude, longitude = as_array("latitude", latitude), as_array("longitude", longitude)
    if np.any(np.abs(latitude) > np.pi / 2 + 1e-12) or np.any(np.abs(longitude) > 2 * np.pi + 1e-9):
        raise InputError(
            "The latitude or longitude is out of range: these look like degrees. Give radians, "
            "with np.radians."
        )
    return erfa.gd2gc(erfa.WGS84, longitude, latitude, as_array("height", height))


def to_geodetic(position: ArrayLike) -> Geodetic:
    """The inverse of `from_geodetic`, for Earth-fixed positions (m), (3,) or (N, 3).

    >>> print(to_geodetic([7e6, 0, 0]).height.round())
    621863.0
    """
    position = as_array("position", position)
    if position.shape[-1:] != (3,):
        raise InputError(f"position has shape {position.shape}. Give (3,) or (N, 3).")
    longitude, latitude, height = erfa.gc2gd(erfa.WGS84, position)
    return Geodetic(latitude, longitude, height)


def horizon_axes(latitude: ArrayLike, longitude: ArrayLike) -> Array:
    """The matrix whose columns are east, north and up in Earth-fixed axes: (3, 3) or (N, 3, 3).

    >>> horizon_axes(0, 0) + 0
    array([[0., 0., 1.],
           [1., 0., 0.],
           [0., 1., 0.]])
    """
    s, c, sl, cl = np.broadcast_arrays(
        np.sin(latitude), np.cos(latitude), np.sin(longitude), np.cos(longitude)
    )
    rows = np.array([[-sl, -s * cl, c * cl], [cl, -s * sl, c * sl], [0 * s, c, s]])
    return np.moveaxis(rows, (0, 1), (-2, -1))


def horizon_turn(where: Geodetic) -> Array:
    """The turn of the horizon (rad, as a vector) for each meter that a place moves: (..., 3, 3)."""
    a, flattening = erfa.eform(erfa.WGS84)
    e2 = flattening * (2 - flattening)
    w2 = 1 - e2 * np.sin(where.latitude) ** 2
    meridian = a * (1 - e2) / w2**1.5 + where.height
    parallel = (a / np.sqrt(w2) + where.height) * np.cos(where.latitude)
    east, north, _ = np.moveaxis(horizon_axes(where.latitude, where.longitude), -1, 0)
    turn = -east[..., :, None] * (north / meridian[..., None])[..., None, :]
    turn[..., 2, :] += east / parallel[..., None]
    return turn


def ground_track(earth: "Earth", t: ArrayLike, x: ArrayLike) -> Geodetic:
    """The points beneath N inertial states or positions, (N, 3) or wider, at times `t` (s).

    >>> from statod.orbit import Earth
    >>> track = ground_track(Earth(), [0, 3600], [[7e6, 0, 0], [7e6, 0, 0]])
    >>> np.degrees(track.longitude).round(2)
    array([  0.  , -15.04])
    """
    t, x = as_vector("t", t), as_array("x", x)
    if x.ndim != 2 or len(x) != len(t) or x.shape[1] < 3:
        raise InputError(f"x has shape {x.shape}. Give one state for each of the {len(t)} times.")
    return to_geodetic(np.einsum("nji,nj->ni", earth.rotation(t), x[:, :3]))
