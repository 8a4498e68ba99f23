"""Each force alone: its value against a plain formula, its partials against differences."""

import numpy as np
import pytest

from statod.errors import InputError, StatodWarning
from statod.orbit import (
    Earth,
    ExponentialAtmosphere,
    Moon,
    MsisAtmosphere,
    Parameter,
    Relativity,
    SolidTides,
    Spacecraft,
    Sun,
    rsw_axes,
)
from statod.orbit.kernel import workspace as at
from tests import orbit_reference as plain
from tests.orbit_reference import MU, R0, RADIUS, V0, build, differences, random_field

DATE, T = "2016-03-13", 5000.0
BODY = {"mass": 100.0, "area": 2.0}


def perturbation(dynamics, x):
    """The acceleration beyond the point mass and J2, and its partials, as the kernel has them.

    Most forces are too weak to be seen in Phi beside the Earth's attraction.
    """
    dynamics.advance(T, x, T + 1e-9)
    w, states = dynamics._packed.work[0, :, 0], dynamics._packed.states[0]
    J = np.zeros((3, len(x)))
    J[:, :6] = w[at.BY_POSITION : at.BY_VELOCITY + 9].reshape(6, 3).T
    for k in np.flatnonzero(states >= 0):
        J[:, states[k]] += w[at.SLOTS + at.SLOT_ROWS * k + at.PARTIAL :][:3]
    return w[at.EXTRA : at.EXTRA + 3].copy(), J


def acceleration(*parts, **named):
    return perturbation(*build(*parts, **named))[0]


def assert_close(found, expected, tolerance):
    assert np.linalg.norm(found - expected) <= tolerance * np.linalg.norm(expected)


def behind_the_earth(offset):
    """A point in the night, `offset` meters outside the line that grazes the Earth."""
    sun = Earth().sun(T) / np.linalg.norm(Earth().sun(T))
    side = np.cross(sun, [0.3, 0.1, 1.0])
    return -3e6 * sun + (RADIUS + offset) * side / np.linalg.norm(side)


def setups():
    mu, craft = Parameter(MU, 1.0), Spacecraft(R0, V0)
    dragged = Spacecraft(R0, V0, cd=Parameter(2.2, 1), density_scale=Parameter(1.1, 1), **BODY)
    air = ExponentialAtmosphere(Parameter(4e-13, 1), 7e5, Parameter(8e4, 1), Parameter(0.4, 1))
    push = [1e-4, -2e-4, 3e-4]
    return {
        "harmonics": (craft, Earth(mu, epoch=DATE, gravity=random_field(30))),
        "harmonics at the pole": (Spacecraft([0, 0, 7e6], V0), Earth(mu, gravity=random_field(30))),
        "sun": (craft, None, None, [Sun()]),
        "moon": (craft, None, None, [Moon()]),
        "tides": (craft, None, None, [SolidTides()]),
        "relativity": (craft, Earth(mu), None, [Relativity()]),
        "drag": (dragged, Earth(epoch=DATE), air),
        "msis": (dragged, Earth(epoch=DATE), MsisAtmosphere(150, 15)),
        "sunlight": (Spacecraft(behind_the_earth(1e6), V0, cr=Parameter(1.3, 1), **BODY),),
        "penumbra": (Spacecraft(behind_the_earth(4e3), V0, cr=Parameter(1.3, 1), **BODY),),
        "inertial thrust": (Spacecraft(R0, V0, acceleration=Parameter(push, 1)),),
        "rsw thrust": (Spacecraft(R0, V0 + R0 / 1e4, acceleration=Parameter(push, 1, axes="rsw")),),
    }


@pytest.mark.parametrize("name", setups())
def test_partials_equal_finite_differences(name):
    dynamics, x = build(*setups()[name])
    reach = {"sun": 1e5, "sunlight": 1e5, "moon": 1e4}.get(name, 100.0)
    steps = np.concatenate([[reach] * 3, [1.0] * 3, 1e-3 * x[6:]])
    a, J = perturbation(dynamics, x)
    expected = differences(lambda z: perturbation(dynamics, z)[0], x, steps)
    assert np.linalg.norm(a) > 0
    # The Sun's apparent size is held fixed in the partials, which shows at 1e-6.
    assert_close(J[:, :3], expected[:, :3], 1e-5 if name == "penumbra" else 1e-6)
    tiny = 1e-9 * np.linalg.norm(a)  # the first node is 2e-11 s into the step
    assert np.linalg.norm(J[:, 3:6] - expected[:, 3:6]) <= 1e-7 * np.linalg.norm(J[:, 3:6]) + tiny
    for k in range(6, len(x)):
        assert_close(J[:, k], expected[:, k], 1e-7)


@pytest.mark.parametrize("degree", [2, 3, 70])
@pytest.mark.parametrize("r", [R0 * 0.93, [0.0, 0.0, -6.7e6], [6.7e6, 0.0, 0.0]])
def test_harmonics_are_the_gradient_of_the_potential(degree, r):
    field = random_field(degree)
    earth = Earth(gravity=field)
    turn = earth.rotation(T)
    expected = differences(lambda p: plain.harmonic_potential(field, turn.T @ p), r, [500.0] * 3)
    assert_close(acceleration(Spacecraft(r, V0), earth), expected, 1e-7)


def test_a_field_of_degree_360_satisfies_laplace_at_the_pole():
    craft = Spacecraft([10.0, 0, 6.5e6], V0)
    gradient = perturbation(*build(craft, Earth(gravity=random_field(360))))[1][:, :3]
    assert abs(np.trace(gradient)) < 1e-10 * abs(gradient).max()


def test_a_field_does_not_depend_on_the_radius_that_it_is_referred_to():
    craft, field = Spacecraft(R0, V0), random_field(8)
    ends = [
        build(craft, Earth(radius=radius, gravity=field))[0].advance(0, craft.state, 3000)
        for radius in (None, 6371e3)
    ]
    assert np.allclose(*ends, rtol=0, atol=1e-5)


@pytest.mark.parametrize("force, where", [(Sun(), Earth.sun), (Moon(), Earth.moon)])
def test_third_bodies(force, where):
    earth = Earth(epoch=DATE)
    s = where(earth, T)
    expected = force.mu * ((s - R0) / np.linalg.norm(s - R0) ** 3 - s / np.linalg.norm(s) ** 3)
    assert_close(acceleration(Spacecraft(R0, V0), earth, forces=[force]), expected, 1e-9)


def test_solid_tides_are_the_gradient_of_their_potential():
    earth = Earth(epoch=DATE)

    def potential(r):
        U, d = 0.0, np.linalg.norm(r)
        for mu, s in ((Sun().mu, earth.sun(T)), (Moon().mu, earth.moon(T))):
            far = np.linalg.norm(s)
            U += 0.302 * mu * RADIUS**5 / (far * d) ** 3 * (1.5 * (r @ s / (d * far)) ** 2 - 0.5)
        return U

    found = acceleration(Spacecraft(R0, V0), earth, forces=[SolidTides()])
    assert_close(found, differences(potential, R0, [1e3] * 3), 1e-9)


@pytest.mark.parametrize("system, shift", [("zero_tide", -4.202e-9), ("mean_tide", -18.116e-9)])
def test_the_permanent_tide_is_counted_once(system, shift):
    craft, free, held = Spacecraft(R0, V0), random_field(2), random_field(2, tide_system=system)
    held.C[2, 0] += shift

    def end(field, forces):
        return build(craft, Earth(gravity=field), None, forces)[0].advance(0, craft.state, 2e4)[:3]

    assert np.linalg.norm(end(held, []) - end(free, [])) > 0.5
    assert np.linalg.norm(end(held, [SolidTides()]) - end(free, [SolidTides()])) < 1e-3


def test_tides_warn_of_an_unknown_tide_system():
    earth = Earth(gravity=random_field(2, tide_system=None))
    with pytest.warns(StatodWarning, match="tide_system"):
        build(Spacecraft(R0, V0), earth, None, [SolidTides()])


def test_relativity_advances_the_perigee_as_einstein_found():
    a, e = 1.2e7, 0.3
    craft = Spacecraft([a * (1 - e), 0, 0], [0, np.sqrt(MU / a * (1 + e) / (1 - e)), 0])
    dynamics, x = build(craft, Earth(j2=0), None, [Relativity()])
    r, v = np.split(dynamics.advance(0, x, 20 * 2 * np.pi * np.sqrt(a**3 / MU)), 2)
    perigee = np.cross(v, np.cross(r, v)) / MU - r / np.linalg.norm(r)
    expected = 20 * 6 * np.pi * MU / (299792458.0**2 * a * (1 - e**2))
    assert np.arctan2(perigee[1], perigee[0]) == pytest.approx(expected, rel=1e-4)


def test_drag_in_a_turning_atmosphere_with_a_bulge():
    air, earth = ExponentialAtmosphere(4e-13, 7e5, 8e4, 0.4), Earth()
    density = air.density_at(earth, T, R0)
    found = acceleration(Spacecraft(R0, V0, cd=2.2, density_scale=1.5, **BODY), earth, air)
    assert_close(found, plain.drag(R0, V0, 1.5 * density, 2.2 * 0.02), 1e-10)


def test_the_bulge_lies_two_hours_after_noon():
    earth, lon = Earth(), np.radians(np.arange(360))
    ring = 7.078e6 * np.column_stack([np.cos(lon), np.sin(lon), 0 * lon])
    density = ExponentialAtmosphere(bulge=0.4).density_at(earth, 0.0, ring)
    noon = np.degrees(np.arctan2(*earth.sun(0.0)[1::-1]))
    assert (np.argmax(density) - noon) % 360 == pytest.approx(30, abs=0.5)


def test_the_msis_table_follows_msis():
    earth, air = Earth(epoch=DATE), MsisAtmosphere(150, 15)
    dynamics, _ = build(Spacecraft(R0, V0, cd=2.0, **BODY), earth, air)
    rng = np.random.default_rng(1)
    directions = np.vstack([rng.normal(size=(200, 3)), [[0, 0, 1], [0, 0, -1]]])
    errors = []
    for direction in directions:
        r = direction / np.linalg.norm(direction) * (RADIUS + rng.uniform(200e3, 1500e3))
        found = perturbation(dynamics, np.concatenate([r, V0]))[0]
        expected = plain.drag(r, V0, air.density_at(earth, T, r), 0.04)
        errors.append(np.linalg.norm(found) / np.linalg.norm(expected) - 1)
    assert np.sqrt(np.mean(np.square(errors))) < 0.01
    assert np.abs(errors).max() < 0.03


def test_msis_gets_the_right_place_and_time():
    import pymsis

    earth = Earth(epoch=DATE)
    r = earth.rotation(T) @ [0, 6378137.0 + 400e3, 0]
    date = np.datetime64("2016-03-13T01:23:20")
    expected = pymsis.calculate(date, 90, 0, 400, 150, 120, [[15] * 7])[..., 0].item()
    assert MsisAtmosphere(150, 15, 120).density_at(earth, T, r) / expected == pytest.approx(1)


@pytest.mark.parametrize("offset", [-1e5, -9e3, 0.0, 6e3, 1e5])
def test_solar_pressure_through_the_shadow(offset):
    r = behind_the_earth(offset)
    found = acceleration(Spacecraft(r, V0, cr=1.3, **BODY))
    assert_close(found, plain.pressure(r, Earth().sun(T), 1.3 * 0.02), 1e-3)
    assert found.any() == (offset > -1e5)


def test_an_empirical_acceleration_in_rsw_axes():
    push = [1e-4, -2e-4, 3e-4]
    found = acceleration(Spacecraft(R0, V0, acceleration=Parameter(push, axes="rsw")))
    assert_close(found, rsw_axes(R0, V0) @ push, 1e-10)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: build(Spacecraft(R0, V0), forces=[Sun]), r"Write Sun\(\)"),
        (lambda: build(Spacecraft(R0, V0), forces=[Sun(), Sun()]), "twice"),
        (lambda: build(Spacecraft(R0, V0), forces=["sun"]), "function of"),
        (lambda: build(Spacecraft(R0, V0), air=MsisAtmosphere(70, 5)), "epoch"),
        (lambda: MsisAtmosphere(7, 5), "f107"),
        (lambda: ExponentialAtmosphere(3e-13, 700, 88.667), "kilometers"),
        (lambda: Spacecraft(R0, V0, cd=2.0, mass=10), "Give area"),
        (lambda: Spacecraft(R0, V0, density_scale=Parameter(1, 0.2)), "Give cd"),
        (lambda: Spacecraft(R0, V0, covariance=-np.eye(6)), "negative"),
        (lambda: Spacecraft(Parameter(R0, 1), V0, covariance=np.eye(6)), "only one"),
        (lambda: Spacecraft(R0[:2], V0), "position"),
    ],
)
def test_bad_descriptions_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
