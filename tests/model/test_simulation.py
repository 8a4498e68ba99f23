"""Simulated truths and measurements have the statistics that the problem states."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import statod
from statod import simulate
from tests.oracle import Oracle
from tests.systems import problem_of, random_system


def assert_drawn_from(samples, mean, P):
    errors, count, variance = np.array(samples) - mean, len(samples), np.diag(P)
    assert np.abs(errors.mean(axis=0) / np.sqrt(variance / count)).max() < 4
    standard_error = np.sqrt((np.outer(variance, variance) + P**2) / count)
    assert np.abs((errors.T @ errors / count - P) / standard_error).max() < 4


def test_statistics_equal_the_oracles():
    system = random_system(11, steps=3, awkward=False)
    problem = problem_of(system)
    runs = [simulate(problem, seed) for seed in range(400)]
    for point in (0, 3):
        assert_drawn_from([run.x[point] for run in runs], *Oracle(system).state(point, given=0))
    noise = [run.problem.observations.y[2] - system.H[2] @ run.x[3] for run in runs]
    assert_drawn_from(noise, 0, system.R[2])


def test_process_noise_has_its_mean_and_covariance():
    Q, mean, zero = np.array([[4, 1.5], [1.5, 1]]), [1, -2], np.zeros((2, 2))
    problem = statod.linear_problem(
        [0, 0], zero, zero, [[1, 0]], np.zeros(1500), [[1]], Q, noise_mean=mean
    )
    assert_drawn_from(simulate(problem, 0).x[1:], mean, Q)


@pytest.mark.parametrize("seed", [5, np.random.SeedSequence(5)])
def test_a_seed_fixes_the_draw(seed):
    problem = problem_of(random_system(0))
    first, again, other = simulate(problem, seed), simulate(problem, seed), simulate(problem, 6)
    assert_array_equal(first.problem.observations.y, again.problem.observations.y)
    assert_array_equal(np.isnan(first.problem.observations.y), np.isnan(problem.observations.y))
    assert np.all(first.x != other.x)
    shorter = problem.replace(observations=problem.observations[:2])
    assert_array_equal(simulate(shorter, seed).x[0], first.x[0])


def test_a_generator_moves_on():
    problem, generator = problem_of(random_system(0)), np.random.default_rng(0)
    assert np.all(simulate(problem, generator).x != simulate(problem, generator).x)


def test_both_sides_of_the_epoch_and_what_cannot_be_seen():
    class AboveGround(statod.LinearSensor):
        def visible(self, t, x):
            return x[:, 0] > 0

    plan = statod.observe(AboveGround([[1, 0]]), [-2, -1, 3], sigma=1)
    prior = statod.Estimate(0, [0, 0], np.eye(2))
    problem = statod.Problem(prior, statod.DifferentialEquation(lambda t, x: [x[1], 0]), plan)
    run = simulate(problem, 0, truth=[3, 2], noise=False, times=[0.5])
    assert_allclose(run.problem.observations.y, [[1], [9]])
    assert_allclose(run.at(0.5), [4, 2])
    noisy = statod.DifferentialEquation(lambda t, x: [x[1], 0], psd=np.eye(2))
    with pytest.raises(statod.InputError, match="Move the epoch"):
        simulate(problem.replace(dynamics=noisy), 0)


def test_correlated_measurement_noise_has_its_covariance():
    R, count = np.array([[1.0, 1.8], [1.8, 4.0]]), 4000
    plan = statod.linear_problem([0], 0, 1, [[1], [1]], np.zeros((count, 2)), R)
    y = statod.simulate(plan, seed=1).problem.observations.y
    assert_allclose(y.T @ y / count, R, rtol=0.1)
