"""Differential equations against the matrix exponential, and trajectories across jumps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

import statod
from statod import DifferentialEquation, Jump, Transition, trajectory

A = np.array([[0, 1, 0], [-2, -0.3, 1], [0, 0, -0.5]])
B = np.array([[0, 0], [1, 0], [0.5, 2]])


@pytest.mark.parametrize("jacobian", [None, lambda t, x: A])
@pytest.mark.parametrize("strength", [1, 1e-18])
def test_phi_and_q_equal_van_loan(jacobian, strength):
    psd, x0, dt = strength * np.array([[2, 0.5], [0.5, 1]]), np.array([1.0, -2, 3]), 2.5
    dynamics = DifferentialEquation(lambda t, x: A @ x, jacobian, psd=psd, B=B)
    move = dynamics.propagate(1, x0, 1 + dt)
    blocks = expm(np.block([[-A, B @ psd @ B.T / strength], [0 * A, A.T]]) * dt)
    assert_allclose(move.Phi, expm(A * dt), atol=1e-8)
    assert_allclose(move.x, expm(A * dt) @ x0, atol=1e-10)
    assert_allclose(move.Q / strength, blocks[3:, 3:].T @ blocks[:3, 3:], atol=1e-7)
    back = dynamics.propagate(1 + dt, move.x, 1)
    assert back.Q is None
    assert_allclose(back.x, x0, atol=1e-9)


def test_an_equation_that_blows_up_is_an_error():
    with pytest.raises(statod.EstimationError, match="t = 1 s"):
        DifferentialEquation(lambda t, x: x**2).advance(0, np.ones(1), 2)


def kick(x):
    return Transition(np.add(x, [0, x[0] ** 2]), np.array([[1, 0], [2 * x[0], 1]]))


KICKED = DifferentialEquation(lambda t, x: [x[1], 0], jumps=[Jump(2, kick), Jump(1, kick)])
TIMES, STATES = [3, 0, 1, 1.5, 2], [[61, 54], [1, 1], [2, 5], [4.5, 5], [7, 54]]


@pytest.mark.parametrize(("t0", "x0"), [(0, [1, 1]), (1, [2, 1]), (1.5, [4.5, 5]), (3, [61, 54])])
def test_jumps_are_crossed_both_ways(t0, x0):
    x, Phi = trajectory(KICKED, t0, x0, TIMES)
    assert_allclose(x, STATES, atol=1e-9)
    differences = statod.numerical_jacobian(
        lambda x0: trajectory(KICKED, t0, x0, TIMES)[0].ravel(), x0, step=1e-5
    )
    assert_allclose(Phi.reshape(-1, 2), differences, rtol=1e-5, atol=1e-5)
    assert_allclose(trajectory(KICKED, t0, x0, [1, 2], before=True)[0], [[2, 1], [7, 5]])


def test_a_jump_that_forgets_cannot_be_undone():
    reset = Jump(1, lambda x: Transition(0 * x, np.zeros((1, 1))))
    with pytest.raises(statod.EstimationError, match="cannot be undone"):
        trajectory(DifferentialEquation(lambda t, x: [0], jumps=[reset]), 2, [1], [0])


def test_long_trajectories_join_their_blocks():
    class Decay(statod.Dynamics):
        def propagate(self, t0, x0, t1):
            return Transition(np.exp(t0 - t1) * x0, np.exp([[t0 - t1]]))

    t = np.random.default_rng(0).uniform(-2, 2, 1300)
    x, Phi = trajectory(Decay(), 0, [3], t)
    assert_allclose(x[:, 0], 3 * np.exp(-t))
    assert_allclose(Phi[:, 0, 0], np.exp(-t))
