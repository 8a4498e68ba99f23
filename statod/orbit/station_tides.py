"""How the solid Earth tide moves a station: the model of the IERS Conventions (2010), 7.1.1."""

import erfa
import numpy as np

from statod.linalg.arrays import Array
from statod.orbit.geodesy import horizon_axes

_RADIUS = 6378136.6
_SUN_MASS, _MOON_MASS = 332946.0482, 0.0123000371  # in Earth masses

# The waves whose Love numbers differ most from the nominal ones: those worth 0.05 mm or more.
# Columns: multiples of Doodson's angles (tau, s, h, p, N', ps); then, in millimeters, the radial
# correction in phase and out of phase, and the same two for the transverse correction.
_DIURNAL = np.array(
    [
        [1, -2, 0, 1, 0, 0, -0.08, 0.00, -0.01, 0.01],
        [1, -1, 0, 0, -1, 0, -0.10, 0.00, 0.00, 0.00],
        [1, -1, 0, 0, 0, 0, -0.51, 0.00, -0.02, 0.03],
        [1, 0, 0, 1, 0, 0, 0.06, 0.00, 0.00, 0.00],
        [1, 1, -3, 0, 0, 1, -0.06, 0.00, 0.00, 0.00],
        [1, 1, -2, 0, 0, 0, -1.23, -0.07, 0.06, 0.01],
        [1, 1, 0, 0, -1, 0, -0.22, 0.01, 0.01, 0.00],
        [1, 1, 0, 0, 0, 0, 12.00, -0.80, -0.67, -0.03],
        [1, 1, 0, 0, 1, 0, 1.73, -0.12, -0.10, 0.00],
        [1, 1, 1, 0, 0, -1, -0.50, -0.01, 0.03, 0.00],
        [1, 1, 2, 0, 0, 0, -0.11, 0.01, 0.01, 0.00],
    ]
)
_LONG_PERIOD = np.array(
    [
        [0, 0, 0, 0, 1, 0, 0.47, 0.16, 0.23, 0.07],
        [0, 0, 2, 0, 0, 0, -0.20, -0.11, -0.12, -0.05],
        [0, 1, 0, -1, 0, 0, -0.11, -0.09, -0.08, -0.04],
        [0, 2, 0, 0, 0, 0, -0.13, -0.15, -0.11, -0.07],
        [0, 2, 0, 0, 1, 0, -0.05, -0.06, -0.05, -0.03],
    ]
)


def tidal_displacement(station: Array, sun: Array, moon: Array, julian_date: Array) -> Array:
    """The displacement (m), (..., 3), of one `station`, (3,), at Julian dates (...) of UTC.

    All vectors are Earth-fixed, and `sun` and `moon` are (..., 3). The main term for each body is

        F [h2 u (3 c^2 - 1) / 2 + 3 l2 c (b - c u)],    F = (M_body / M_earth) R^4 / distance^3

    with u and b the directions of the station and the body, and c = u . b. It includes the
    permanent tide, as the coordinates of a conventional tide-free frame such as the ITRF require.
    """
    u = station / np.linalg.norm(station)
    latitude, longitude = np.arcsin(u[2]), np.arctan2(u[1], u[0])
    P2 = 1.5 * u[2] ** 2 - 0.5
    h2, l2, h3, l3 = 0.6078 - 0.0006 * P2, 0.0847 + 0.0002 * P2, 0.292, 0.015

    displacement = np.zeros(sun.shape)
    local = _frequency_dependence(latitude, longitude, julian_date)
    for body, mass in (sun, _SUN_MASS), (moon, _MOON_MASS):
        distance = np.linalg.norm(body, axis=-1, keepdims=True)
        b, F = body / distance, mass * _RADIUS**4 / distance**3
        c = (b @ u)[..., None]
        degree_2 = h2 * (1.5 * c**2 - 0.5) * u + 3 * l2 * c * (b - c * u)
        degree_3 = h3 * (2.5 * c**3 - 1.5 * c) * u + l3 * (7.5 * c**2 - 1.5) * (b - c * u)
        displacement += F * (degree_2 + _RADIUS / distance * degree_3)
        local += F * _lag_and_flattening(latitude, longitude, b)
    return displacement + local @ horizon_axes(latitude, longitude).T


def _lag_and_flattening(latitude: float, longitude: float, b: Array) -> Array:
    """East, north and up, per unit F, from the Love numbers' imaginary parts and l^(1)."""
    s, c, c2 = np.sin(latitude), np.cos(latitude), np.cos(2 * latitude)
    hour = (b[..., 0] - 1j * b[..., 1]) * np.exp(1j * longitude)  # its phase is the hour angle
    once, twice = 3 * b[..., 2] * hour, 1.5 * hour**2
    east = s * (0.0007 * once.real + 0.0012 * c2 * once.imag)
    east += c * (0.0007 * twice.real - 0.0024 * s**2 * twice.imag)
    north = 0.0007 * c2 * once.imag - 0.0012 * s**2 * once.real
    north -= s * c * (0.0007 * twice.imag + 0.0024 * twice.real)
    up = 0.0025 * s * c * once.imag + 0.0011 * c**2 * twice.imag
    return np.stack([east, north, up], axis=-1)


def _frequency_dependence(latitude: float, longitude: float, julian_date: Array) -> Array:
    """East, north and up (m) from the waves in the two tables."""
    T = (julian_date - erfa.DJ00) / erfa.DJC
    node = erfa.faom03(T)
    s = erfa.faf03(T) + node
    h, tau = s - erfa.fad03(T), erfa.gmst82(julian_date, 0.0) + np.pi - s
    angles = np.stack([tau + longitude, s, h, s - erfa.fal03(T), -node, h - erfa.falp03(T)], -1)

    waves = np.exp(1j * angles @ _DIURNAL[:, :6].T)
    radial = waves @ (_DIURNAL[:, 6] + 1j * _DIURNAL[:, 7])
    transverse = waves @ (_DIURNAL[:, 8] + 1j * _DIURNAL[:, 9])
    east = np.sin(latitude) * transverse.real
    north, up = np.cos(2 * latitude) * transverse.imag, np.sin(2 * latitude) * radial.imag

    waves = np.exp(1j * angles @ _LONG_PERIOD[:, :6].T)
    radial = waves @ (_LONG_PERIOD[:, 6] - 1j * _LONG_PERIOD[:, 7])
    transverse = waves @ (_LONG_PERIOD[:, 8] - 1j * _LONG_PERIOD[:, 9])
    north += np.sin(2 * latitude) * transverse.real
    up += (1.5 * np.sin(latitude) ** 2 - 0.5) * radial.real
    return 1e-3 * np.stack([east, north, up], axis=-1)
