"""The printed answers of Tapley, Schutz and Born, and the five formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statod
from statod import batch
from statod.batch.solvers import SOLVERS
from statod.scenarios import textbook

solvers = pytest.mark.parametrize("solver", SOLVERS)
H, Y = [[1, -2], [2, -1], [1, 1]], [-1.1, 1.2, 1.8]


@solvers
def test_flat_earth(solver):
    fit = statod.batch_least_squares(textbook.flat_earth(), solver)
    assert fit.converged
    assert_allclose(fit.estimate.x, [1, 8, 2, 1, 0.5], atol=1e-5)


def test_flat_earth_with_the_dropped_digit():
    problem = textbook.flat_earth()
    y = problem.observations.y.copy()
    y[1] = 8.00390597
    fit = statod.batch_least_squares(
        problem.replace(observations=problem.observations.replace(y=y))
    )
    assert fit.estimate.x[0] == pytest.approx(1.0000736, abs=1e-7)


@solvers
def test_example_4_8_1(solver):
    problem = statod.linear_problem(
        [3, 2], np.eye(2), [[1, 1], [0, 1]], [[0, 1], [0.5, 0.5]], [[6, 4]], np.diag([2, 0.75])
    )
    fit = statod.batch_least_squares(problem, solver)
    assert_allclose(fit.x, [[2.75, 3], [5.75, 3]])
    assert_allclose(fit.P, [[[0.85, -0.2], [-0.2, 0.4]], [[0.85, 0.2], [0.2, 0.4]]])


@solvers
def test_example_4_8_2(solver):
    fit = statod.batch_least_squares(textbook.spring_block(), solver, iterations=4)
    assert [step.damping for step in fit.iterations] == [0] * 4
    assert fit.estimate.x[0] == pytest.approx(3.00019, abs=5e-6)
    assert fit.estimate.x[1] == pytest.approx(1.18181e-3, abs=5e-9)
    assert_allclose(fit.estimate.sigma, [0.411, 0.765], atol=1e-3)
    assert fit.estimate.correlation[0, 1] == pytest.approx(0.0406, abs=5e-5)
    assert fit.residuals.rms == pytest.approx({"range": 1.16e-4, "range_rate": 4.66e-4}, abs=1e-6)


@solvers
def test_examples_5_6_4_to_5_6_7(solver):
    problem = statod.linear_problem([2, 2], 100 * np.eye(2), np.eye(2), H, [Y], np.eye(3))
    fit = statod.batch_least_squares(problem, solver)
    assert_allclose(fit.estimate.x, [1.0034, 0.9701], atol=5e-5)
    assert_allclose(fit.estimate.P, [[0.2216, 0.1106], [0.1106, 0.2216]], atol=5e-5)
    assert fit.sum_of_squares == pytest.approx(0.1039, abs=5e-5)
    assert_allclose(fit.information_root, [[2.4515, -1.2237], [0, 2.1243]], atol=5e-5)


def test_the_formula_gives_example_5_6_4():
    result = batch.minimum_variance_with_prior(H, Y, np.eye(3), [2, 2], 100 * np.eye(2))
    assert_allclose(result.x, [1.0034, 0.9701], atol=5e-5)
    assert result.sum_of_squares == pytest.approx(0.1039, abs=5e-5)


@given(st.integers(0, 2**32 - 1))
def test_formulas_equal_lapack_on_stacked_rows(seed):
    rng = np.random.default_rng(seed)
    H, y, x_bar = rng.normal(size=(6, 3)), rng.normal(size=6), rng.normal(size=3)
    V, U = rng.normal(size=(9, 6)), rng.normal(size=(6, 3))
    W, W_bar, inv = V.T @ V, U.T @ U, np.linalg.inv
    stacked = np.vstack([V @ H, U]), np.append(V @ y, U @ x_bar)
    for result, (A, b) in [
        (batch.least_squares(H, y), (H, y)),
        (batch.weighted_least_squares(H, y, W), (V @ H, V @ y)),
        (batch.minimum_variance(H, y, inv(W)), (V @ H, V @ y)),
        (batch.least_squares_with_prior(H, y, W, x_bar, W_bar), stacked),
        (batch.minimum_variance_with_prior(H, y, inv(W), x_bar, inv(W_bar)), stacked),
    ]:
        x, (cost,), *_ = np.linalg.lstsq(A, b)
        assert_allclose(result.x, x, atol=1e-9)
        assert_allclose(result.P, inv(A.T @ A), atol=1e-9)
        assert_allclose(result.residuals, y - H @ x, atol=1e-9)
        assert result.sum_of_squares == pytest.approx(cost)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: batch.least_squares(H, [1, 2]), "y has shape"),
        (lambda: batch.least_squares([[1, 1], [2, 2]], [1, 2]), "cannot tell 'x0', 'x1' apart"),
        (lambda: batch.weighted_least_squares(H, Y, [1, 1, 1]), "W has shape"),
        (lambda: batch.weighted_least_squares(H, Y, -np.eye(3)), "W has a negative"),
        (lambda: batch.minimum_variance(H, Y, np.diag([1, 1, 0])), "R is singular"),
    ],
)
def test_formulas_refuse(call, message):
    with pytest.raises(statod.InputError, match=message):
        call()


@pytest.mark.parametrize("problem", [textbook.flat_earth(), textbook.spring_block()])
def test_partials_of_the_scenarios(problem):
    x, sensor = problem.prior.x, problem.observations.sensors[0]
    H = statod.numerical_jacobian(lambda x: sensor.predict(0, x).y, x)
    assert_allclose(sensor.predict(0, x).H, H, atol=1e-8)
