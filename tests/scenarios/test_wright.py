import warnings

import mpmath
import numpy as np
import pytest

import statod
from statod.orbit import (
    Earth,
    Maneuver,
    MsisAtmosphere,
    Parameter,
    covariance_to_rsw,
    from_geodetic,
)
from statod.scenarios import wright
from tests.oracle import Oracle, System, assert_same

THREE_PASSES = 95 * 60


def scaled_error(P, exact):
    return np.abs((P - exact) / np.sqrt(np.outer(np.diag(exact), np.diag(exact)))).max()


def by_dense_oracle(run):
    """The epoch's covariance from one solve, for the matrices of a run with no process noise."""
    steps, (N, n) = run.steps, (len(run.steps), len(run.names))
    Phi, H, R = (np.array([getattr(step, name) for step in steps]) for name in ("Phi", "H", "R"))
    none = np.zeros((N, n, 1)), np.zeros((N, 1, 0)), np.zeros((N, 1))
    system = System(np.zeros(n), run.problem.prior.root, run.t, Phi, *none, H, R, np.zeros((N, 1)))
    system = System(**vars(system) | {"t": np.arange(1.0, N + 1)})
    return Oracle(system, 60).state(0)[1]


def by_doubled_state(run):
    """The same with noise, too large for the oracle: a filter that keeps a copy of the epoch."""
    exact, n = np.vectorize(mpmath.mpf, otypes=[object]), len(run.names)
    with mpmath.workdps(60):
        L = exact(np.vstack([run.problem.prior.root] * 2))
        P = L @ L.T
        for step in run.steps:
            Phi, G, H = exact(step.Phi), exact(step.transition.noise_root), exact(step.H)
            P[:n] = Phi @ P[:n]
            P[:, :n] = P[:, :n] @ Phi.T
            P[:n, :n] += G @ G.T
            cross = P[:, :n] @ H.T
            P -= cross @ cross.T / ((H @ cross[:n])[0, 0] + step.R[0, 0])
        return P[n:, n:].astype(float)


@pytest.mark.parametrize("noisy", [False, True])
def test_with_5_mm_ranges_the_square_root_form_holds_and_frazers_fails(noisy):
    constants = {"cd": Parameter(2, 0.2), "cr": Parameter(1, 0.2), "density_scale": 1.0}
    world = wright.model() if noisy else wright.model(**constants)
    problem = wright.simulation(1, THREE_PASSES, sigma=0.005, truth=world).problem
    solution = statod.fixed_epoch_smoother(problem, 0)
    exact = (by_doubled_state if noisy else by_dense_oracle)(solution.run)
    assert scaled_error(solution.P[-1], exact) < 1e-9
    for windows in (np.inf, [np.inf, 0]):  # by the queue, and side by side
        lagged = statod.variable_lag_smoother(problem, [0, 60], windows)
        assert scaled_error(lagged.P[0], exact) < 1e-9
    with warnings.catch_warnings(action="ignore", category=statod.StatodWarning):
        printed, rearranged = (
            statod.fixed_epoch_smoother(problem, 0, form).P[-1]
            for form in ("frazer", "frazer-innovation")
        )
    assert scaled_error(printed, exact) > 1
    assert scaled_error(rearranged, exact) > 1e-9


def test_95_percent_of_the_errors_lie_inside_the_95_percent_bounds():
    shares = []
    for seed in range(50):
        simulation = wright.simulation(seed)
        # Every tenth of the paper's epochs: neighbors add no evidence, and would triple the time.
        epochs = wright.epochs(every=600)
        solution = statod.variable_lag_smoother(simulation.problem, epochs, wright.WINDOWS[1])
        inside = np.abs(simulation.errors(solution)) < 1.959964 * solution.sigma
        shares.append([inside[:, :3].mean(), inside[:, 3:6].mean()])
    standard_error = np.std(shares, axis=0, ddof=1) / np.sqrt(len(shares))
    assert np.all(np.abs(np.mean(shares, axis=0) - 0.95) < 3 * standard_error)
    assert np.all(standard_error < 0.01)


def test_a_burn_and_a_restart_on_the_orbit(tmp_path):
    burn = Maneuver(7200, Parameter([0, 0.1, 0], 0.05, axes="rsw"))
    simulation = wright.simulation(1, 8 * 3600, truth=wright.model(maneuvers=[burn]))
    problem, epochs = simulation.problem, wright.epochs(8 * 3600, 600)
    whole = statod.variable_lag_smoother(problem, epochs, np.inf)
    rts = statod.rts_smoother(statod.extended_kalman_filter(problem, times=epochs))
    for before in (False, True):
        expected = rts.at(7200, before=before)
        assert_same(whole.at(7200, before=before), (expected.x, expected.P), 1e-6)
    jump, true = whole.change(7200), simulation.at(7200) - simulation.at(7200, before=True)
    assert np.all(np.abs(jump.x - true)[3:6] < 4 * jump.sigma[3:6])
    assert jump.sigma[3:6].max() < 0.02 and jump.sigma[:3].max() < 1e-9

    stream = statod.VariableLagSmoother(problem.prior, problem.dynamics, epochs, window=np.inf)
    for observation in problem.observations[:100]:
        stream.update(observation)
    stream.save(tmp_path / "restart.npz")
    with pytest.raises(statod.InputError, match="other dynamics"):
        stream.load(tmp_path / "restart.npz", wright.model(maneuvers=[burn], area=25).dynamics)
    stream = stream.load(tmp_path / "restart.npz", wright.model(maneuvers=[burn]).dynamics)
    for observation in problem.observations[100:]:
        stream.update(observation)
    np.testing.assert_array_equal([row.x for row in stream.finish()], whole.x)


def test_the_prior_is_the_papers_table():
    prior = wright.model().prior
    sigma = np.sqrt(np.diag(covariance_to_rsw(prior.P, prior.x)))
    np.testing.assert_allclose(sigma, [100, 1000, 50, 1, 0.1, 0.5, 0.2, 0.2, 0.2])
    r = np.linalg.norm(prior.x[:3])
    assert r == pytest.approx(1.08 * (1 - 0.04**2) * 6378137, rel=1e-6)
    assert prior.x[2] / r == pytest.approx(np.sin(np.radians(120)) * np.sin(np.radians(100)))


@pytest.mark.parametrize("height", [235e3, 275e3])
def test_the_atmosphere_is_the_global_mean_of_msis_near_perigee(height):
    rng = np.random.default_rng(0)
    places = np.arcsin(rng.uniform(-1, 1, 500)), rng.uniform(-np.pi, np.pi, 500)
    r, earth = from_geodetic(*places, np.full(500, height)), Earth(epoch="2016-03-20")
    ours = wright.ATMOSPHERE.density_at(earth, 0.0, [earth.radius + height, 0, 0])
    assert ours / MsisAtmosphere(150, 15).density_at(earth, 0.0, r).mean() == pytest.approx(1, 0.05)
