"""The batch on orbits: the term project, poor guesses and gross outliers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statod
from statod import batch_least_squares
from statod.batch.solvers import SOLVERS
from statod.orbit import OrbitModel, Parameter, Spacecraft, Station
from statod.scenarios import term_project

# One (value, sigma) of each kind, from Z. Dischner's ASEN 5070 project report (2012).
PUBLISHED = {
    "x": (757700.2904231627, 0.00752503),
    "vz": (-5371.314415005548, 1.023532e-05),
    "mu": (398600398730391.94, 415708.4),
    "j2": (0.001081999448664389, 2.445597e-10),
    "cd": (2.1887008361467517, 0.003806882),
    "101.x": (-5127510.0000000065, 9.999986e-06),
    "337.y": (3238500.0035321396, 0.008447931),
    "394.z": (6182199.976092649, 0.01655797),
}


@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_does_the_term_project(data, solver):
    problem = term_project.from_table(np.loadtxt(data / "asen5070" / "observations.txt"))
    fit = batch_least_squares(problem, solver)
    rms = [step.rms["range"] for step in fit.iterations[:3]]
    assert_allclose(rms, [732.748, 0.31957, 0.0097249], rtol=1e-4)
    for name, (value, sigma) in PUBLISHED.items():
        assert abs(fit.estimate.x[fit.index(name)] - value) < 0.01 * sigma
        assert fit.estimate.sigma[fit.index(name)] == pytest.approx(sigma, rel=1e-3, abs=0)
    # Without the prior, the orbit and the stations can all turn together about the pole.
    blind = statod.observability(fit.problem)
    assert blind.rank == 17 and not any(name.endswith("z") for name in blind.unobservable)


@pytest.fixture(scope="module")
def ranges():
    craft = Spacecraft(Parameter([6930e3, 0, 0], np.inf), Parameter([0, 4738, 5970], np.inf))
    sites = {"A": (0.6, 1), "B": (-0.5, 3), "C": (0.7, -1.5)}
    stations = [Station.from_geodetic(name, *place) for name, place in sites.items()]
    model = OrbitModel(craft, stations=stations)
    plan = model.plan(np.arange(0, 86400, 60.0), {"range": 1.0})
    return statod.simulate(model.problem(plan), seed=1).problem


def test_damping_recovers_an_orbit_that_full_steps_lose(ranges):
    guess = statod.Estimate(0, ranges.prior.x + np.array([1e4, 1e4, 0, 0, 10, 10]), None)
    poor = ranges.replace(prior=guess)
    assert batch_least_squares(poor, iterations=3).iterations[-1].rms["range"] > 1e5
    fit, best = batch_least_squares(poor), batch_least_squares(ranges).estimate
    assert np.abs((fit.estimate.x - best.x) / best.sigma).max() < 0.01


@pytest.mark.parametrize("error", [100, 1e5, 1e7, 1e9])
def test_gross_outliers_alone_are_rejected(ranges, error):
    y = ranges.observations.y.copy()
    y[[3, 50, 51]] += [[100], [error], [-error / 3]]
    spoiled = ranges.replace(observations=ranges.observations.replace(y=y))
    fit = batch_least_squares(spoiled, reject_sigma=4)
    assert list(np.flatnonzero(fit.residuals.rejected)) == [3, 50, 51]
    assert fit.residuals.rms["range"] < 1.2
