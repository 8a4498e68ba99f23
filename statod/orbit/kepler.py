"""Kepler's equation, and two-body motion within the plane of an ellipse."""

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_array


def solve_kepler(mean_anomaly: ArrayLike, e: ArrayLike) -> Array:
    """The eccentric anomaly E (rad) that solves M = E - e sin E, for 0 <= e < 1.

    The arguments broadcast. E is on the same revolution as M.

    >>> print(solve_kepler(np.pi / 2 - 0.5, e=0.5).round(6))
    1.570796
    """
    M, e = as_array("mean_anomaly", mean_anomaly), as_eccentricity(e)
    turns = 2 * np.pi * np.round(M / (2 * np.pi))
    m = np.abs(M - turns)
    # E - e sin E is convex on [0, pi], so Newton's method from above cannot overshoot.
    E = np.minimum(m + e, np.pi)
    for _ in range(100):
        step = np.maximum((E - e * np.sin(E) - m) / (1 - e * np.cos(E)), 0)
        E = E - step
        if np.all(step < 1e-14):
            break
    return turns + np.sign(M - turns) * E


def true_anomaly(mean_anomaly: ArrayLike, e: ArrayLike) -> Array:
    """The true anomaly nu (rad): tan(nu / 2) = sqrt((1 + e) / (1 - e)) tan(E / 2).

    >>> print(np.degrees(true_anomaly(np.pi / 2 - 0.5, e=0.5)).round(6))
    120.0
    """
    return _stretch(solve_kepler(mean_anomaly, e), as_eccentricity(e))


def mean_anomaly(true_anomaly: ArrayLike, e: ArrayLike) -> Array:
    """The mean anomaly (rad): the inverse of `true_anomaly`.

    >>> print(mean_anomaly(np.radians(120), e=0.5).round(6))
    1.070796
    """
    e = as_eccentricity(e)
    E = _stretch(as_array("true_anomaly", true_anomaly), -e)
    return E - e * np.sin(E)


def _stretch(angle: Array, e: Array) -> Array:
    # The half-angle formula, in a form that keeps the revolution.
    beta = e / (1 + np.sqrt(1 - e**2))
    return angle + 2 * np.arctan2(beta * np.sin(angle), 1 - beta * np.cos(angle))


def as_eccentricity(e: ArrayLike) -> Array:
    """`e` as the eccentricity of an ellipse."""
    e = as_array("e", e)
    outside = (e < 0) | (e >= 1)
    if outside.any():
        raise InputError(f"e is {e[outside].flat[0]}. Only ellipses are handled: give 0 <= e < 1.")
    return e


def in_plane(a: Array, h: Array, k: Array, longitude: Array, mu: float) -> tuple[Array, Array]:
    """Position and velocity along two axes of the orbit plane, and their partials.

    (k, h) is the eccentricity vector along those axes, and `longitude` is the mean anomaly plus
    the angle from the first axis to perigee. For arguments of shape (...) the state is
    (..., 2, 2), position above velocity, and its partials by (a, h, k, longitude) (..., 4, 2, 2).
    """
    # A point of the plane is a complex number, so that multiplying by 1j turns it 90 degrees.
    e, perigee = np.hypot(h, k), np.arctan2(h, k)
    n, B, turn = np.sqrt(mu / a**3), np.sqrt(1 - e**2), np.exp(1j * perigee)
    E = solve_kepler(longitude - perigee, e)
    r = a * (np.cos(E) - e + 1j * B * np.sin(E)) * turn
    v = n * a**2 / np.abs(r) * (-np.sin(E) + 1j * B * np.cos(E)) * turn
    gravity = -mu * r / np.abs(r) ** 3

    state, rate = np.stack([r, v], axis=-1), np.stack([v, gravity], axis=-1)
    slide, swing = 1 / (n * (1 + B)), -1j / (n * a * B)
    dr_dh = -k * slide * v + swing * r * v.imag - 1j * a
    dr_dk = h * slide * v + swing * r * v.real - a
    # Neither h nor k changes the mean motion, so the velocity's partials are these two's rates.
    dv_dh = -k * slide * gravity + swing * (v * v.imag + r * gravity.imag)
    dv_dk = h * slide * gravity + swing * (v * v.real + r * gravity.real)
    partials = np.stack(
        [
            np.stack([r / a, -v / (2 * a)], axis=-1),
            np.stack([dr_dh, dv_dh], axis=-1),
            np.stack([dr_dk, dv_dk], axis=-1),
            rate / n[..., None],
        ],
        axis=-2,
    )
    return np.stack([state.real, state.imag], -1), np.stack([partials.real, partials.imag], -1)
