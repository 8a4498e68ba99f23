"""What the model types refuse, and what they leave alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import statod
from statod import Estimate, InputError, LinearSensor, Problem, observe

GOOD = dict(x0=[0, 0], P0=np.eye(2), Phi=np.eye(2), H=[[1, 0]], y=[1, 2, 3], R=[[1]], Q=np.eye(2))
SENSOR, PRIOR = LinearSensor([[1, 0]]), Estimate(0, [0, 0], np.eye(2), ["x", "v"])
COASTING = statod.DifferentialEquation(lambda t, x: [x[1], 0])


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("x0", [[0, 0]], "x0 has shape"),
        ("x0", [0, np.nan], r"x0\[1\] is nan"),
        ("x0", ["a", "b"], "x0 must be real numbers"),
        ("x0", [1j, 0], "x0 must be real numbers"),
        ("P0", 1.0, "P0 has shape"),
        ("P0", [1, 1], "P0 has shape"),
        ("P0", [[1, 0.5], [0, 1]], "P0 is not symmetric"),
        ("P0", [[1, 2], [2, 1]], "P0 has a negative eigenvalue"),
        ("P0", [[np.inf, 0], [0, 1]], r"P0\[0, 0\] is inf"),
        ("Phi", [np.eye(2)] * 2, "Phi has shape.*stack of 3"),
        ("Phi", [[1, 0], [0]], "Phi must be real numbers"),
        ("H", [[1, 0, 0]], "H has shape"),
        ("y", [1, np.inf, 3], r"y\[1\] is inf.*NaN"),
        ("R", np.eye(2), "R has shape"),
        ("R", [[[1]], [[-1]], [[1]]], r"R\[1\] has a negative"),
        ("Q", [[1]], "Q has shape"),
        ("t", [1, 2], "y has shape"),
        ("t", [-1, 1, 2], "negative time"),
        ("names", ["a", "a"], "2 different names"),
    ],
)
def test_linear_problem_refuses_by_name(name, value, message):
    with pytest.raises(InputError, match=message):
        statod.linear_problem(**GOOD | {name: value})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: observe(SENSOR, [0], [1]), "either R or sigma"),
        (lambda: observe(SENSOR, [0], [1], sigma=-1), "none negative"),
        (lambda: observe(SENSOR, [0], [[1, 2]], sigma=1), "measures 1 value"),
        (lambda: observe(np.sin, [0], [1], sigma=1), "FunctionSensor"),
        (lambda: Problem(PRIOR, np.sin, []), "DifferentialEquation"),
        (lambda: Problem([0, 0], COASTING, []), "statod.Estimate"),
        (lambda: Problem(PRIOR, COASTING, [1.0]), "statod.Observation"),
        (lambda: Problem(PRIOR, COASTING, [], consider=["V"]), "Did you mean 'v'"),
        (lambda: Problem(Estimate(0, [0], None), COASTING, [], consider=["x0"]), "no prior"),
        (lambda: Estimate.from_sigma(0, [0, 0], [1, -1]), "none negative"),
        (lambda: Estimate.from_sigma(0, [0, 0], [1]), "sigma has shape"),
        (lambda: COASTING.propagate(0, np.zeros(3), 1), r"f\(t, x\) returned shape"),
        (lambda: statod.simulate(statod.linear_problem(**GOOD), None), "seed is None"),
        (lambda: statod.simulate(statod.linear_problem(**GOOD), 0).at(1.5), r"times=\[1.5\]"),
    ],
)
def test_other_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_callers_arrays_are_neither_changed_nor_shared():
    given = {name: np.array(value, float) for name, value in GOOD.items()}
    given["t"] = np.array([3.0, 1.0, 2.0])
    kept = {name: value.copy() for name, value in given.items()}
    problem = statod.linear_problem(**given)
    first = statod.simulate(problem, 1)
    for name, value in given.items():
        assert_array_equal(value, kept[name])
        value += 7
    assert_array_equal(statod.simulate(problem, 1).x, first.x)
    assert_array_equal(problem.observations.y.ravel(), [2, 3, 1])


def test_a_function_may_scribble_on_its_argument():
    def f(t, x):
        x *= -1
        return x

    x0 = np.ones(1)
    assert statod.DifferentialEquation(f).propagate(0, x0, 1).x == pytest.approx([np.exp(-1)])
    assert_allclose(statod.FunctionSensor(f).predict(0, x0).H, [[-1]])
    assert x0 == [1]


def test_observations_sort_stably_and_pad_with_nan():
    pair = observe(LinearSensor(np.eye(2), name="B"), [1, 0], [[5, 6], [3, 4]], sigma=[1, 2])
    data = observe(SENSOR, [1, 2], [10, 20], sigma=3) + pair
    assert_array_equal(data.y, [[3, 4], [10, np.nan], [5, 6], [20, np.nan]])
    assert_array_equal(data.rank, [0, 0, 1, 0])
    assert_array_equal(data[1].R, [[9]])
    assert_array_equal(data[2].R, np.diag([1, 4]))
    assert_array_equal(data.linearize(np.ones((4, 2)))[0], data.y - 1)


def test_a_partial_prior_has_no_information_on_its_free_states():
    prior = Estimate(0, [0, 0, 0], [[4, 9, 1], [9, 9, 9], [1, 9, 2]], no_prior=["x1"])
    information = prior.information_root.T @ prior.information_root
    assert_allclose(information[::2, ::2], np.linalg.inv([[4, 1], [1, 2]]))
    assert not information[1].any() and prior.sigma[1] == np.inf


def test_a_loop_cannot_move_the_prior_by_accident():
    problem = statod.linear_problem(**GOOD)
    for part in (problem.prior.x, problem.prior.P):
        with pytest.raises(ValueError, match="read-only"):
            part += 1
