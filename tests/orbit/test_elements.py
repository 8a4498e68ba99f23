"""RSW axes and orbital elements, against finite differences and numerical integration."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from statod.errors import InputError
from statod.orbit import kepler, rsw
from statod.orbit.elements import (
    ClassicalElements,
    EquinoctialElements,
    covariance_from_elements,
    covariance_to_elements,
)

MU = ClassicalElements(7e6).mu
SCALE = np.array([7e6] * 3 + [7e3] * 3)
angles = st.floats(-7, 7)
orbits = st.builds(
    ClassicalElements,
    a=st.floats(7e6, 5e7),
    e=st.sampled_from([0, 1e-13, 1e-9]) | st.floats(0, 0.9),
    i=st.sampled_from([0, 1e-13, 1e-9, np.pi / 2, np.pi - 1e-9, np.pi]) | st.floats(0, np.pi),
    raan=angles,
    argp=angles,
    mean_anomaly=angles,
)
GENERAL = ClassicalElements(9e6, 0.2, 1.1, 4.0, 2.5, 0.7)


def two_body(x, t):
    def rate(t, x):
        return np.r_[x[3:], -MU * x[:3] / np.linalg.norm(x[:3]) ** 3]

    return solve_ivp(rate, (0, t), x, "DOP853", rtol=1e-13, atol=1e-9).y[:, -1]


@given(st.floats(-50, 50), st.floats(0, 0.999999))
@example(1e-9, 0.999999)
@example(np.pi, 0.9)
def test_keplers_equation_is_solved(M, e):
    E = kepler.solve_kepler(M, e)
    assert E - e * np.sin(E) == pytest.approx(M, abs=1e-13)
    assert kepler.mean_anomaly(kepler.true_anomaly(M, e), e) == pytest.approx(M, abs=1e-8)


def test_state_equals_the_conic_turned_by_three_angles():
    a, e, i, raan, argp, _ = GENERAL.vector
    nu, p = GENERAL.true_anomaly, a * (1 - e**2)
    turn = Rotation.from_euler("ZXZ", [raan, i, argp])
    r = turn.apply([np.cos(nu), np.sin(nu), 0]) * p / (1 + e * np.cos(nu))
    v = turn.apply([-np.sin(nu), e + np.cos(nu), 0]) * np.sqrt(MU / p)
    np.testing.assert_allclose(GENERAL.state(), np.r_[r, v], rtol=1e-13)


def test_only_the_mean_anomaly_changes_along_an_integrated_orbit():
    later = ClassicalElements.from_state(two_body(GENERAL.state(), GENERAL.period / 4))
    np.testing.assert_allclose(later.vector, GENERAL.vector + np.eye(6)[5] * np.pi / 2, rtol=1e-10)


@pytest.mark.parametrize("retrograde", [False, True])
def test_equinoctial_elements_follow_their_definition(retrograde):
    a, e, i, raan, argp, M = GENERAL.vector
    I = -1 if retrograde else 1
    perigee, tilt = argp + I * raan, np.tan(i / 2) ** I
    h, k, p, q = e * np.sin(perigee), e * np.cos(perigee), tilt * np.sin(raan), tilt * np.cos(raan)
    found = EquinoctialElements.from_state(GENERAL.state(), retrograde=retrograde)
    np.testing.assert_allclose(found.vector, [a, h, k, p, q, (M + perigee) % (2 * np.pi)])


@pytest.mark.parametrize("kind", [ClassicalElements, EquinoctialElements])
@given(orbit=orbits)
@example(orbit=ClassicalElements(7e6, 0, np.pi, 1, 2, 3))
@example(orbit=ClassicalElements(7e6, 0, 0, 1, 2, 3))
def test_round_trip_and_jacobian_by_the_elements(kind, orbit):
    x = orbit.state()
    elements = kind.from_state(x)
    np.testing.assert_allclose(elements.state() / SCALE, x / SCALE, atol=1e-10)

    options = {"retrograde": elements.retrograde} if kind is EquinoctialElements else {}
    steps = 1e-6 * np.diag([7e6, 1, 1, 1, 1, 1])
    # One-sided and of second order, since a classical eccentricity cannot go below zero.
    x0, x1, x2 = (kind(*(elements.vector + k * steps).T, **options).state() for k in range(3))
    expected = (4 * x1 - 3 * x0 - x2) / 2 / SCALE
    found = (elements.state_jacobian() @ steps).T / SCALE
    np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("kind", "orbit"),
    [(ClassicalElements, GENERAL)]
    + [(EquinoctialElements, ClassicalElements(7e6, 0, i, 1, 2, 0.5)) for i in (0, 1, np.pi)],
)
def test_jacobian_by_the_state(kind, orbit):
    x, steps = orbit.state(), 1e-6 * np.diag(SCALE)
    expected = (kind.from_state(x + steps).vector - kind.from_state(x - steps).vector) / 2
    found = (kind.from_state(x).jacobian() @ steps).T
    units = [7e6, 1, 1, 1, 1, 1]
    np.testing.assert_allclose(found / units, expected / units, atol=1e-13)


@given(orbits, st.booleans())
def test_noise_goes_from_rsw_to_elements_and_back(orbit, rotating):
    x, sigma = orbit.state(), np.array([10, 100, 5, 0.01, 0.02, 0.03, 0.5])
    root = np.random.default_rng(1).normal(size=(7, 7))
    Q, elements = root @ root.T * np.outer(sigma, sigma), EquinoctialElements.from_state(x)
    there = covariance_to_elements(rsw.covariance_from_rsw(Q, x, rotating=rotating), elements)
    back = rsw.covariance_to_rsw(covariance_from_elements(there, elements), x, rotating=rotating)
    np.testing.assert_allclose((back - Q) / np.outer(sigma, sigma), 0, atol=1e-7)


def test_covariance_in_elements_matches_a_sample():
    x, sigma = GENERAL.state(), np.array([10, 100, 5, 0.01, 0.02, 0.03])
    errors = rsw.from_rsw(np.random.default_rng(0).normal(size=(20000, 6)) * sigma, x)
    sample = np.cov(ClassicalElements.from_state(x + errors).vector.T)
    P = covariance_to_elements(rsw.covariance_from_rsw(np.diag(sigma**2), x), GENERAL)
    np.testing.assert_allclose((sample - P) / np.sqrt(np.outer(*[np.diag(P)] * 2)), 0, atol=0.04)


def test_rotating_velocity_is_the_rate_of_the_rsw_position():
    x, dx = GENERAL.state(), np.array([300, -200, 100, 0.1, 0.2, -0.3])
    ahead, behind = (
        rsw.to_rsw((two_body(x + dx, t) - two_body(x, t))[:3], two_body(x, t)) for t in (0.5, -0.5)
    )
    np.testing.assert_allclose(rsw.to_rsw(dx, x, rotating=True)[3:], ahead - behind, atol=1e-6)
    np.testing.assert_allclose(rsw.to_rsw(dx, x)[3:], rsw.to_rsw(dx[3:], x))


def test_a_state_in_its_own_axes_row_by_row():
    x = ClassicalElements(9e6, 0.2, [0, 1, np.pi], 1, 2, [0.5, 2, 4]).state()
    r, h = np.linalg.norm(x[:, :3], axis=1), np.linalg.norm(np.cross(x[:, :3], x[:, 3:]), axis=1)
    expected = np.c_[r, 0 * r, 0 * r, np.vecdot(x[:, :3], x[:, 3:]) / r, h / r, 0 * r]
    np.testing.assert_allclose(rsw.to_rsw(x, x), expected, atol=1e-8)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ClassicalElements(7e6, i=1).jacobian(), "Use EquinoctialElements"),
        (lambda: ClassicalElements(7e6, i=51.6), "degrees"),
        (lambda: ClassicalElements(7e6, 1.2), "ellipses"),
        (lambda: ClassicalElements.from_state([7e6, 0, 0, 0, 2e4, 0]), "escape"),
        (lambda: rsw.rsw_axes([7e6, 0, 0], [10, 0, 0]), "parallel"),
        (lambda: rsw.to_rsw(np.ones((2, 3)), np.tile(GENERAL.state(), (3, 1))), "2 rows"),
        (lambda: rsw.covariance_to_rsw(np.eye(4), GENERAL.state()), "4 components"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
