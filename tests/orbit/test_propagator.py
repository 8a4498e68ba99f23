import pickle
from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq

from statod.errors import EstimationError, InputError
from statod.orbit import (
    Earth,
    ExponentialAtmosphere,
    FiniteBurn,
    Moon,
    MsisAtmosphere,
    Parameter,
    PythonForce,
    Relativity,
    SolidTides,
    Spacecraft,
    Sun,
)
from tests import orbit_reference as plain
from tests.orbit_reference import (
    MU,
    R0,
    RADIUS,
    V0,
    build,
    differences,
    dop853,
    kepler,
    random_field,
)

DAY = 86400.0
X0 = np.concatenate([R0, V0])
BODY = {"mass": 100.0, "area": 2.0}


def distance(x, y):
    return np.linalg.norm(x[:3] - y[:3])


def stepwise(dynamics, x, times):
    """The last state, with a step that ends at each of the times."""
    for t0, t1 in pairwise([0.0, *times]):
        x = dynamics.advance(t0, x, t1)
    return x


def everything(**options):
    craft = Spacecraft(
        R0 * 0.95,
        V0 * 1.03,
        cd=Parameter(2.2, 1),
        cr=Parameter(1.3, 1),
        density_scale=Parameter(1.0, 0.2, half_life=3000),
        acceleration=Parameter([1e-6, 2e-6, -1e-6], 1e-6, half_life=900, axes="rsw"),
        maneuvers=[FiniteBurn(1000, 1300, Parameter([1e-3, 2e-3, 1e-3], 1e-3, axes="rsw"))],
        **BODY,
    )
    earth = Earth(
        Parameter(MU, 1), None, Parameter(1.08e-3, 1), epoch="2016-03-13", gravity=random_field(12)
    )
    air = ExponentialAtmosphere(Parameter(4e-12, 1), 4e5, Parameter(6e4, 1), Parameter(0.4, 1))
    forces = [Sun(), Moon(), SolidTides(), Relativity()]
    return build(craft, earth, air, forces, {"bias": Parameter(3.0, 1)}, **options)


@pytest.mark.parametrize("e", [0.0, 0.01, 0.3, 0.73])
@pytest.mark.parametrize("t", [DAY, -DAY])
def test_two_body_motion_is_keplers(e, t):
    speed = np.sqrt(MU * (1 + e) / 6.6e6)
    dynamics, x = build(Spacecraft([6.6e6, 0, 0], [0, 0.6 * speed, 0.8 * speed]), Earth(j2=0))
    assert distance(dynamics.advance(0, x, t), kepler(x, t)) < 1e-4


def test_j2_and_drag_agree_with_dop853_over_a_day():
    dynamics, x = build(Spacecraft(R0, V0, cd=2.0, **BODY), air=ExponentialAtmosphere())

    def acceleration(t, r, v):
        density = 3.614e-13 * np.exp(-(np.linalg.norm(r) - RADIUS - 7e5) / 88667)
        return plain.oblate(r) + plain.drag(r, v, density, 0.04)

    assert distance(dynamics.advance(0, x, DAY), dop853(acceleration, 0, x, DAY)) < 2e-4


def test_accuracy_holds_across_the_shadow():
    earth, craft = Earth(), Spacecraft([0, 7e6, 0], [7000, 0, 2800], cr=2.0, mass=1, area=1)
    dynamics, x = build(craft, earth)

    def acceleration(t, r, v):
        return plain.oblate(r) + plain.pressure(r, earth.sun(t), 2.0)

    # DOP853 does not notice the edges by itself, so it takes short steps around them.
    times = np.arange(0.0, 6001.0, 20.0)
    path = dynamics.propagate_through(0, x, times).x
    lit = [plain.sunlight(y[:3], earth.sun(t)) for t, y in zip(times, path, strict=True)]
    edges = times[:-1][np.diff(lit) != 0]
    assert min(lit) == 0 and len(edges) >= 2
    expected, stops = x, np.union1d([0.0, 6000.0], [edges, edges + 20])
    for t0, t1 in pairwise(stops):
        expected = dop853(acceleration, t0, expected, t1, max_step=0.25 if t0 in edges else 100.0)
    assert distance(dynamics.advance(0, x, 6000.0), expected) < 2e-5


@pytest.mark.parametrize("tolerance", [1e-3, 1.0])
def test_the_tolerance_holds_in_a_rough_field(tolerance):
    craft, earth = Spacecraft(R0 * 0.94, V0 * 1.035), Earth(gravity=random_field(24))
    dynamics, x = build(craft, earth, tolerance=tolerance)
    fine = stepwise(dynamics, x, np.arange(1, 2881) * 30.0)
    assert distance(dynamics.advance(0, x, DAY), fine) < tolerance


def test_the_tolerance_holds_in_dense_msis_air():
    craft = Spacecraft([6.68e6, 0, 0], [0, 0, 7736], cd=2.2, mass=100, area=1)
    dynamics, x = build(craft, Earth(epoch="2018-12-25"), MsisAtmosphere(150, 15))
    fine = stepwise(dynamics, x, np.arange(1, 8641) * 10.0)
    assert distance(dynamics.advance(0, x, DAY), fine) < 1e-3


@pytest.mark.parametrize("t", [6000.0, -2000.0])
def test_phi_equals_finite_differences_for_every_state(t):
    dynamics, x = everything()
    x[dynamics.names.index("density_scale")] = 1.3
    steps = np.concatenate([[10.0] * 3, [0.01] * 3, 0.01 * abs(x[6:])])
    steps[dynamics.names.index("mu")] = 1e9
    Phi = dynamics.propagate(0, x, t).Phi
    expected = differences(lambda z: dynamics.advance(0, z, t), x, steps)
    for rows, floor in ((slice(3), 1e-6), (slice(3, 6), 1e-9)):
        error = abs(Phi - expected)[rows].max(axis=0)
        assert np.all(error <= 1e-5 * abs(expected[rows]).max(axis=0) + floor / steps)
    assert np.allclose((Phi * steps / steps[:, None])[6:], (expected * steps / steps[:, None])[6:])


def test_phi_of_a_conservative_force_is_symplectic():
    dynamics, x = build(Spacecraft(R0, V0), Earth(gravity=random_field(8)))
    scale = np.repeat([1.0, 1e-3], 3)
    Phi = dynamics.propagate(0, x, 2e4).Phi * scale / scale[:, None]
    J = np.kron([[0, 1], [-1, 0]], np.eye(3))
    assert abs(Phi.T @ J @ Phi - J).max() < 1e-7


def test_extra_times_change_nothing_and_the_three_calls_agree():
    dynamics, x = everything()
    times = np.sort(np.r_[0, 0, np.random.default_rng(0).uniform(0, DAY, 300), 1000, DAY, DAY])
    whole, parts = dynamics.propagate(0, x, DAY), dynamics.propagate_through(0, x, times)
    assert np.array_equal(whole.x, dynamics.advance(0, x, DAY))
    assert distance(whole.x, parts.x[-1]) < 2e-4
    product = reduce(np.matmul, parts.Phi[::-1])
    assert np.all(abs(product - whole.Phi)[:3] <= 1e-4 * abs(whole.Phi[:3]).max(axis=0))
    assert np.array_equal(parts.Phi[1], np.eye(len(x))) and not parts.Q[-1].any()
    assert dynamics.propagate_through(0, x, times, noise=False).Q is None
    assert dynamics.propagate_through(0, x, times[:0]).Phi.shape == (0, len(x), len(x))


def test_a_move_does_not_depend_on_earlier_ones_and_leaves_its_input():
    dynamics, x = everything()
    x.flags.writeable = False
    first = dynamics.propagate(0, x, 700)
    dynamics.propagate(-3 * DAY, x, -2.9 * DAY)
    for again in (dynamics, pickle.loads(pickle.dumps(dynamics))):
        move = again.propagate(0, x, 700)
        assert np.allclose(move.x, first.x, rtol=1e-14, atol=0)
        assert np.allclose(move.Phi, first.Phi, rtol=1e-9, atol=0)


def test_backward_undoes_forward():
    dynamics, x = everything()
    assert distance(dynamics.advance(2e4, dynamics.advance(0, x, 2e4), 0), x) < 1e-4


def test_several_spacecraft_move_as_each_does_alone():
    air = ExponentialAtmosphere(density=Parameter(4e-13, 1e-13))
    crafts = [
        Spacecraft(R0, V0, cd=Parameter(2.0, 1), cr=1.5, name="A", **BODY),
        Spacecraft([0, 6.9e6, 0], [7700, 0, 500], cd=Parameter(2.4, 1), name="B", **BODY),
    ]
    both, x = build(crafts, air=air)
    move = both.propagate(0, x, 2e4)
    for craft in crafts:
        alone, x1 = build(craft, air=air)
        own, places = alone.propagate(0, x1, 2e4), [both.names.index(n) for n in alone.names]
        assert distance(move.x[places], own.x) < 1e-5
        assert np.allclose(move.Phi[np.ix_(places, places)], own.Phi, rtol=1e-5, atol=0)
    assert not move.Phi[:6, 7:13].any()


def spring(t, r, v, k):
    return -k * v * (1 + r[2] / 1e7)


def spring_partials(t, r, v, k):
    lift = 1 + r[2] / 1e7
    return np.column_stack([np.outer(-k * v, [0, 0, 1e-7]), -k * lift * np.eye(3), -v * lift])


@pytest.mark.parametrize("partials", [None, spring_partials])
def test_a_python_force_adds_to_the_built_in_ones(partials):
    force = PythonForce(spring, partials, reads=["k"])
    dynamics, x = build(Spacecraft(R0, V0), forces=[force], extra={"k": Parameter(1e-6, 1e-6)})
    move = dynamics.propagate(0, x, 3000)
    expected = dop853(lambda t, r, v: plain.oblate(r) + spring(t, r, v, 1e-6), 0, X0, 3000)
    assert distance(move.x, expected) < 1e-5
    steps = np.array([100.0] * 3 + [0.1] * 3 + [1e-8])
    numerical = differences(lambda z: dynamics.advance(0, z, 3000), x, steps)
    assert np.allclose(move.Phi, numerical, rtol=1e-6, atol=1e-11)


def test_a_python_force_that_switches_equals_a_finite_burn():
    push = np.array([0.01, 0.0, 0.02])
    burn, x = build(Spacecraft(R0, V0, maneuvers=[FiniteBurn(1000, 1005, push)]))
    force = PythonForce(lambda t, r, v: push * (1000 < t < 1005), breaks=[1000, 1005])
    own, _ = build(Spacecraft(R0, V0), forces=[force])
    assert distance(own.advance(0, x, 3000), burn.advance(0, x, 3000)) < 1e-6


def test_a_python_force_can_act_on_one_spacecraft():
    crafts = [Spacecraft(R0, V0, name=name) for name in "AB"]
    force = PythonForce(lambda t, r, v: [0, 0, 1e-3], spacecraft="B")
    dynamics, x = build(crafts, forces=[force])
    end = dynamics.advance(0, x, 10)
    assert end[6:9] - end[:3] == pytest.approx([0, 0, 0.05], abs=1e-5)


@pytest.mark.parametrize(
    "force, error, message",
    [
        (lambda t, r, v: 1 / 0, ZeroDivisionError, "division"),
        (lambda t, r, v: [1.0, 2.0], InputError, "length 3"),
        (lambda t, r, v: r * np.nan, EstimationError, "not finite"),
    ],
)
def test_a_python_force_that_fails_is_reported(force, error, message):
    dynamics, x = build(Spacecraft(R0, V0), forces=[force])
    with pytest.raises(error, match=message):
        dynamics.advance(0, x, 60)


def test_a_python_force_cannot_reenter_its_own_model():
    dynamics, x = build(Spacecraft(R0, V0), forces=[lambda t, r, v: dynamics.advance(0, x, 1)[:3]])
    with pytest.raises(InputError, match="a model of its own"):
        dynamics.advance(0, x, 60)


def test_kilometers_are_recognized():
    with pytest.raises(InputError, match="Inside the Earth: these look like kilometers"):
        build(Spacecraft([7000, 0, 0], [0, 7.5, 0]))
    dynamics, x = build(Spacecraft(R0, V0))
    with pytest.raises(InputError, match="these look like kilometers"):
        dynamics.propagate(0, x / 1000, 60)
    with pytest.raises(EstimationError, match="kilometers per second"):
        dynamics.propagate(0, np.concatenate([R0, V0 / 1000]), 6000)


def test_an_orbit_that_reaches_the_ground_gives_the_time():
    dynamics, x = build(Spacecraft([7e6, 0, 0], [0, 7000, 0]), Earth(j2=0))
    landing = brentq(lambda t: np.linalg.norm(kepler(x, t)[:3]) - RADIUS, 0, 2000)
    with pytest.raises(EstimationError, match="reaches the ground") as caught:
        dynamics.propagate(0, x, DAY)
    assert float(str(caught.value).split("t = ")[1].split()[0]) == pytest.approx(landing, abs=0.01)
    assert distance(dynamics.advance(0, x, 100), kepler(x, 100)) < 1e-6  # still usable


def test_a_decaying_orbit_ends_on_the_ground():
    craft = Spacecraft([RADIUS + 130e3, 0, 0], [0, 7826, 0], cd=2.2, **BODY)
    dynamics, x = build(craft, air=ExponentialAtmosphere(1.2, 0, 7200))
    with pytest.raises(EstimationError, match="reaches the ground"):
        dynamics.propagate(0, x, 100 * DAY)


@pytest.mark.parametrize("place", [0, 4, 6, 8, 11, -1])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e200, -1e30])
def test_a_wild_state_gives_an_error_or_a_finite_result(place, value):
    dynamics, x = everything()
    x[place] = value
    try:
        move = dynamics.propagate(0, x, 600)
    except EstimationError as error:
        assert np.isfinite(value) or dynamics.names[place] in str(error)
    else:
        assert all(np.isfinite(part).all() for part in (move.x, move.Phi, move.Q))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda d: d.propagate(0, X0[:5], 1), "shape"),
        (lambda d: d.propagate(0, X0, np.nan), "not finite"),
        (lambda d: d.advance(0, X0, 1e12), "century"),
        (lambda d: d.propagate_through(0, X0, [10, 5]), "Sort"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(build(Spacecraft(R0, V0))[0])
