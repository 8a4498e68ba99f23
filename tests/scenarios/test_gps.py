"""The three estimators of the carrier-phase chapter, on the simulated constellation."""

import numpy as np
import pytest
from scipy.linalg import eigh

import statod
from statod.diagnostics import chi_square_bounds
from statod.scenarios import gps
from statod.scenarios.gps_analysis import master_analysis
from statod.smoothers import master_filter


@pytest.fixture(scope="module")
def network():
    return gps.Network(hours=9, every=1800)


def assert_same(found, expected, tolerance):
    n = len(found.x)
    sigma = expected.sigma[:n]
    assert np.abs((found.x - expected.x[:n]) / sigma).max() < tolerance
    assert np.abs((found.P - expected.P[:n, :n]) / np.outer(sigma, sigma)).max() < tolerance


def measurements(problem):
    return [
        (seen.t, seen.sensor.name, *seen.sensor.kinds, *seen.y) for seen in problem.observations
    ]


def test_one_pass_without_process_noise_equals_the_large_filter():
    quiet = gps.Network(hours=6, every=1800, noise=0)
    tracking = quiet.simulate(seed=1)
    late = [small for small in tracking.spawned if small.observations.t[0] > 0]
    small = max(late, key=lambda problem: len(problem.observations))
    assert len(small.observations) > 5 and len(small.names) <= 12
    both = quiet.large.problem(tracking.pseudoranges.observations + small.observations)
    large = statod.extended_kalman_filter(both)[-1]
    # The two are linearized about different estimates, tens of meters apart.
    assert_same(master_filter(tracking.pseudoranges, [small])[-1], large, 1e-3)
    with pytest.raises(AssertionError):
        assert_same(master_filter(tracking.pseudoranges, [])[-1], large, 0.1)


def test_each_measurement_goes_to_exactly_one_filter(network):
    tracking = network.simulate(seed=1)
    parts = [measurements(problem) for problem in (tracking.pseudoranges, *tracking.spawned)]
    used = [measurement for part in parts for measurement in part]
    assert len(set(used)) == len(used) and set(used) == set(measurements(tracking.large))
    assert {kind for _, _, kind, _ in parts[0]} == {"pseudorange"}
    with pytest.raises(statod.InputError, match="count twice"):
        master_filter(tracking.large, tracking.spawned)


def test_recycling_the_biases_changes_nothing(network):
    tracking = network.simulate(seed=1)
    assert len(tracking.recycled.names) < len(tracking.large.names)
    small, large = (statod.kalman_filter(p)[-1] for p in (tracking.recycled, tracking.large))
    assert_same(statod.Estimate(small.t, small.x[:60], small.P[:60, :60]), large, 1e-5)


@pytest.mark.parametrize("weight", [1, 0.25])
def test_the_master_claims_what_a_dense_analysis_says_it_should(network, weight):
    tracking = network.simulate(seed=1)
    run = master_filter(tracking.pseudoranges, tracking.spawned, weight=weight, times=network.times)
    scale = run.sigma[:, :, None] * run.sigma[:, None]
    assert np.abs((run.P - master_analysis(network, weight).claimed) / scale).max() < 1e-3


def test_monte_carlo_finds_the_master_overconfident_and_the_others_honest(network):
    def trial(rng):
        tracking = network.simulate(rng)
        runs = [statod.kalman_filter(p) for p in (tracking.pseudoranges, tracking.recycled)]
        runs.append(master_filter(tracking.pseudoranges, tracking.spawned))
        return [[part[-1] for part in gps.moments(run, tracking)] for run in runs]

    count, analysis = 25, master_analysis(network)
    results = statod.monte_carlo(trial, count, seed=1)
    errors = np.array([[e for e, _ in result] for result in results])
    honest = [P for _, P in results[0][:2]] + [analysis.true[-1]]
    low, high = chi_square_bounds(60 * count)
    for e, P in zip(errors.swapaxes(0, 1), honest, strict=True):
        assert low < np.mean(e.T * np.linalg.solve(P, e.T)) < high

    # The analysis names the worst directions before any error is seen. Each claims unit variance.
    ratios, directions = eigh(analysis.true[-1], analysis.claimed[-1])
    seen, (low, high) = errors[:, 2] @ directions[:, -6:], chi_square_bounds(6 * count)
    assert np.mean(seen**2) > high
    assert low < np.mean(seen**2 / ratios[-6:]) < high

    alone, large, master = gps.rms(network, np.mean(errors**2, axis=0))["orbit"]
    assert large < master < alone
