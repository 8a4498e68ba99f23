"""The term project's scenario, and the stacked equations that the batch chapters use."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statod
from statod.scenarios import term_project, tern
from statod.scenarios.stacking import stack


def test_the_course_file_gives_the_published_residuals(data):
    problem = term_project.from_table(np.loadtxt(data / "asen5070" / "observations.txt"))
    passes = statod.batch_least_squares(problem, iterations=3).iterations
    assert_allclose([p.rms["range"] for p in passes], [732.748, 0.31957, 0.0097249], rtol=1e-4)


def test_fits_of_simulated_tables_are_as_wrong_as_they_say():
    squares = []
    for seed in range(10):
        simulation = term_project.simulation(seed)
        table = term_project.to_table(simulation.problem.observations)
        found = statod.batch_least_squares(term_project.from_table(table)).estimate
        free = [k for k, name in enumerate(found.names) if not name.startswith("101")]
        z = ((found.x - simulation.at(0)) / found.sigma)[free]
        squares.append(z @ np.linalg.solve(found.correlation[np.ix_(free, free)], z))
    # Chi-square with 150 degrees of freedom, at 99.9%.
    assert 99 < sum(squares) < 214


def test_swapped_columns_are_refused():
    with pytest.raises(statod.InputError, match="second column"):
        term_project.from_table([[337, 0, 3.8e6, -1000]])


def test_stacked_partials_predict_how_the_residuals_move():
    problem = tern.simulation(hours=0.5).problem
    y = problem.observations.y.copy()
    y[0, 1] = np.nan
    problem = problem.replace(observations=problem.observations.replace(y=y))
    H, before, sigma = stack(problem)
    step = np.array([1, -2, 1, 1e-3, 2e-3, -1e-3])
    after = stack(problem, problem.prior.x + step).y
    assert sigma[:3].tolist() == [5, 5, 0.01] and len(H) == y.size - 1
    assert_allclose((before - after) / sigma, H @ step / sigma, atol=1e-3)


def test_correlated_noise_is_not_stacked():
    problem = statod.linear_problem([0], None, [[1]], [[1], [1]], [[1, 2]], [[2, 1], [1, 2]])
    with pytest.raises(statod.InputError, match="correlated"):
        stack(problem)
