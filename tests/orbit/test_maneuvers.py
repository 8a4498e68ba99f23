import pickle

import numpy as np
import pytest

from statod.errors import InputError
from statod.orbit import FiniteBurn, Maneuver, Parameter, Spacecraft, rsw_axes
from tests import orbit_reference as plain
from tests.orbit_reference import R0, V0, build, differences, dop853

DV = np.array([3.0, 10.0, -5.0])


@pytest.mark.parametrize("axes", ["inertial", "rsw"])
def test_an_impulse_on_the_second_spacecraft(axes):
    v = V0 + R0 / 1e4
    burn = Maneuver(100, Parameter(DV, [0.1, 0.2, 0.3], axes=axes))
    crafts = [Spacecraft(-R0, V0, name="A"), Spacecraft(R0, v, maneuvers=[burn], name="B")]
    dynamics, x = build(crafts)
    (jump,) = pickle.loads(pickle.dumps(dynamics)).jumps
    move, C = jump.apply(x), rsw_axes(R0, v) if axes == "rsw" else np.eye(3)
    assert jump.t == 100
    assert np.allclose(move.x - x, np.concatenate([np.zeros(9), C @ DV]))
    expected = differences(lambda z: jump.apply(z).x - z, x, np.tile(np.repeat([1e3, 1.0], 3), 2))
    assert np.allclose(move.Phi - np.eye(12), expected, rtol=1e-6, atol=1e-14)
    noise = move.Gamma @ move.Q @ move.Gamma.T
    assert np.allclose(noise[9:, 9:], C * [0.01, 0.04, 0.09] @ C.T) and not noise[:9].any()


def test_jumps_come_in_order_and_may_have_a_full_covariance():
    P = np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 0]])
    burns = [Maneuver(900, DV, covariance=P), Maneuver(300, DV)]
    dynamics, x = build(Spacecraft(R0, V0, maneuvers=burns))
    first, second = dynamics.jumps
    assert (first.t, second.t) == (300, 900)
    assert first.apply(x).Q is None and np.array_equal(second.apply(x).Q, P)


def test_a_finite_burn_agrees_with_dop853_in_both_directions():
    push = DV / 100
    burn = FiniteBurn(1000.5, 1200.25, Parameter(push, axes="rsw"))
    dynamics, x = build(Spacecraft(R0, V0, maneuvers=[burn]))
    y = dop853(lambda t, r, v: plain.oblate(r), 0, x, 1000.5)
    y = dop853(lambda t, r, v: plain.oblate(r) + rsw_axes(r, v) @ push, 1000.5, y, 1200.25)
    y = dop853(lambda t, r, v: plain.oblate(r), 1200.25, y, 4000)
    assert np.allclose(dynamics.advance(0, x, 4000), y, rtol=0, atol=1e-5)
    assert np.allclose(dynamics.advance(4000, y, 0), x, rtol=0, atol=1e-5)


def test_a_burn_is_felt_only_while_it_lasts():
    burns = [FiniteBurn(t, t + 10, Parameter([0, 0, 0], 1e-3)) for t in (100, 500)]
    dynamics, x = build(Spacecraft(R0, V0, maneuvers=burns))
    assert dynamics.names[6::3] == ("burn1.ax", "burn2.ax")
    Phi = dynamics.propagate(0, x, 110).Phi
    assert np.allclose(Phi[3:6, 6:9], 10 * np.eye(3), atol=1e-3) and not Phi[:6, 9:].any()


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: FiniteBurn(10, 10, DV), "later stop"),
        (lambda: Maneuver(10, [1, 2]), "length 3"),
        (lambda: Maneuver(10, Parameter(DV, np.inf)), "finite sigma"),
        (lambda: Maneuver(10, Parameter(DV, 1), covariance=np.eye(3)), "only one"),
        (lambda: Maneuver(10, DV, covariance=np.triu(np.ones((3, 3)))), "symmetric"),
    ],
)
def test_bad_maneuvers_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
