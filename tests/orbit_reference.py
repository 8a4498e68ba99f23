"""Orbit forces written plainly, sharing no code with the compiled ones, and small set-ups."""

import math

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import lpmv

from statod.orbit.dynamics import OrbitDynamics
from statod.orbit.earth import Earth
from statod.orbit.gravity import GravityField
from statod.orbit.parameters import Layout

MU, RADIUS = 3.986004415e14, 6378136.3
R0, V0 = np.array([757700.0, 5222607.0, 4851500.0]), np.array([2213.21, 4678.34, -5371.30])


def build(crafts, earth=None, air=None, forces=(), extra=None, **options):
    """The dynamics, and the state that the descriptions give."""
    crafts, earth = crafts if isinstance(crafts, list) else [crafts], earth or Earth()
    parameters = {}
    for part in [*crafts, earth, *([air] if air else [])]:
        parameters |= part.parameters()
    layout = Layout(parameters | (extra or {}))
    x = np.array([layout.parameters[name].value for name in layout.names])
    return OrbitDynamics(layout, crafts, earth, air, forces, **options), x


def random_field(degree, seed=0, tide_system="tide_free"):
    """A field of the Earth's roughness."""
    n = np.maximum(np.arange(degree + 1), 1)[:, None]
    C, S = (
        np.tril(np.random.default_rng(seed).normal(size=(2, degree + 1, degree + 1))) * 1e-5 / n**2
    )
    C[:2] = S[:2] = S[:, 0] = 0
    C[2, 0] = -4.84165e-4
    return GravityField(MU, RADIUS, C, S, tide_system)


def harmonic_potential(field, r):
    """The potential without its point mass and J2, from SciPy's Legendre functions."""
    distance, lon = np.linalg.norm(r), math.atan2(r[1], r[0])
    n, m = (index[1:] for index in np.tril_indices(field.degree + 1))
    log_ratio = np.array(
        [math.lgamma(i - j + 1) - math.lgamma(i + j + 1) for i, j in zip(n, m, strict=True)]
    )
    norm = (-1.0) ** m * np.sqrt(np.where(m, 2, 1) * (2 * n + 1)) * np.exp(log_ratio / 2)
    C = np.where((n == 2) & (m == 0), 0.0, field.C[n, m])
    terms = (
        norm * lpmv(m, n, r[2] / distance) * (C * np.cos(m * lon) + field.S[n, m] * np.sin(m * lon))
    )
    return field.mu / distance * np.sum(terms * (field.radius / distance) ** n)


def differences(f, x, steps):
    """The Jacobian by fourth-order central differences."""
    columns = [
        (8 * (f(x + d) - f(x - d)) - f(x + 2 * d) + f(x - 2 * d)) / (12 * step)
        for d, step in zip(np.diag(steps), steps, strict=True)
    ]
    return np.array(columns).T


def oblate(r, mu=MU, j2=1.082626925638815e-3):
    d = math.hypot(*r)
    z2 = 5 * (r[2] / d) ** 2
    return -mu / d**3 * r * (1 + 1.5 * j2 * (RADIUS / d) ** 2 * np.array([1 - z2, 1 - z2, 3 - z2]))


def drag(r, v, density, ballistic, rate=7.2921158553e-5):
    u = v - np.array([-rate * r[1], rate * r[0], 0.0])
    return -0.5 * density * ballistic * math.hypot(*u) * u


def sunlight(r, sun, rings=4000):
    """The visible share of the Sun's disk, summed over thin rings of it."""
    a, b = math.asin(6.957e8 / math.dist(sun, r)), math.asin(RADIUS / math.hypot(*r))
    c = math.acos(-r @ (sun - r) / math.hypot(*r) / math.dist(sun, r))
    if c > a + b or c < b - a:
        return float(c > a + b)
    ring = a * (np.arange(rings) + 0.5) / rings
    hidden = np.arccos(np.clip((ring**2 + c**2 - b**2) / (2 * ring * c), -1, 1)) / np.pi
    return 1 - hidden @ ring / ring.sum()


def pressure(r, sun, cr_area_to_mass):
    away = r - sun
    strength = 4.56e-6 * 149597870700.0**2 / math.hypot(*away) ** 3
    return sunlight(r, sun) * cr_area_to_mass * strength * away


def dop853(acceleration, t0, x0, t1, max_step=100.0):
    def rate(t, x):
        return np.concatenate([x[3:], acceleration(t, x[:3], x[3:])])

    options = {"rtol": 3e-14, "atol": 1e-10, "max_step": max_step}
    return solve_ivp(rate, (t0, t1), x0, method="DOP853", **options).y[:, -1]


def kepler(x0, t, mu=MU):
    """The two-body state after `t`, by the f and g functions of the eccentric anomaly."""
    r0, v0 = x0[:3], x0[3:]
    d0 = np.linalg.norm(r0)
    a = 1 / (2 / d0 - v0 @ v0 / mu)
    n, s, c = math.sqrt(mu / a**3), r0 @ v0 / math.sqrt(mu * a), 1 - d0 / a
    E = n * t
    for _ in range(500):
        E = n * t + c * math.sin(E) - s * (1 - math.cos(E))
    r = (1 - a / d0 * (1 - math.cos(E))) * r0 + (t - (E - math.sin(E)) / n) * v0
    d = np.linalg.norm(r)
    v = -math.sqrt(mu * a) * math.sin(E) / (d * d0) * r0 + (1 - a / d * (1 - math.cos(E))) * v0
    return np.concatenate([r, v])


def scaled_difference(P, reference):
    """The largest difference of two covariances, in units of the reference's sigmas."""
    sigma = np.sqrt(np.diag(reference))
    sigma = np.where(sigma > 0, sigma, 1e-150)
    return abs((P - reference) / np.outer(sigma, sigma)).max()
