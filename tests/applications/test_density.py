import numpy as np
import pytest

import statod
from statod.applications import predict_density
from statod.diagnostics import chi_square_bounds
from statod.orbit import Earth, ExponentialAtmosphere, Maneuver, MsisAtmosphere, Parameter
from statod.scenarios import ensemble, tern, wright

HOUR = 3600.0
PLACE = np.array([0, -6.73e6, 0])


def true_density(model, t, x, r):
    rho, H, bulge = (x[model.names.index(name)] for name in ensemble.GLOBAL)
    return ExponentialAtmosphere(rho, 420e3, H, bulge).density_at(model.earth, t, r)


def assert_honest(z):
    """`z` is errors over sigmas, a row for each run. Rows are independent, and columns are not."""
    low, high = chi_square_bounds(len(z))
    assert low < np.mean(np.square(z)) < high


def test_smoothed_density_beats_filtered():
    def trial(rng):
        truth = wright.simulation(rng, 24 * HOUR, every=60)
        smoothed = statod.variable_lag_smoother(truth.problem, np.arange(3, 19) * HOUR, 5 * HOUR)
        k = smoothed.index("density_scale")
        return [(truth.errors(s)[:, k], s.sigma[:, k]) for s in (smoothed, smoothed.filtered)]

    (smoothed, sigma), (filtered, _) = np.moveaxis(statod.monte_carlo(trial, 12, seed=1), 0, 2)
    assert np.mean(smoothed**2) < 0.8**2 * np.mean(filtered**2)
    assert np.sum(np.mean(smoothed**2, axis=1) < np.mean(filtered**2, axis=1)) >= 10
    assert_honest(smoothed / sigma)


@pytest.fixture(scope="module")
def studies():
    """For each run: errors and sigmas of the global parameters, and of predicted density."""
    model, ahead = ensemble.model(), np.array([13, 15]) * HOUR

    def trial(rng):
        truth = ensemble.simulation(rng, 15 * HOUR, every=120, truth=model)
        data, found = truth.problem.observations, {}
        for names in ("A", "B", "C", "D", "ABCD"):
            problem = ensemble.problem_for(names, truth)
            data = problem.observations
            problem = problem.replace(observations=data[data.t <= 12 * HOUR])
            smoothed = statod.variable_lag_smoother(problem, np.arange(2, 10) * HOUR, 3 * HOUR)
            k = [smoothed.index(name) for name in ensemble.GLOBAL]
            found[names] = truth.errors(smoothed)[:, k], smoothed.sigma[:, k]
        predicted = predict_density(model, smoothed[-1], ahead, PLACE)
        true = [true_density(model, t, truth.at(t), PLACE) for t in ahead]
        return found | {"predicted": (predicted.density - true, predicted.sigma)}

    runs = statod.monte_carlo(trial, 20, seed=1)
    return {key: np.swapaxes([run[key] for run in runs], 0, 1) for key in runs[0]}


@pytest.mark.parametrize("name", "ABCD")
def test_the_ensemble_beats_each_satellite_on_each_global_parameter(studies, name):
    together, alone = (np.mean(studies[key][0] ** 2, axis=(0, 1)) for key in ("ABCD", name))
    assert np.all(together < alone)


@pytest.mark.parametrize("key", ["ABCD", "predicted"])
def test_the_ensembles_errors_agree_with_their_covariance(studies, key):
    errors, sigma = studies[key]
    assert_honest(errors / sigma)


@pytest.mark.parametrize("along_the_path", [False, True])
def test_the_prediction_agrees_with_simulated_air(along_the_path):
    # Small sigmas keep it linear; the large burn's error then decides the density on the path.
    air = ExponentialAtmosphere(
        Parameter(7e-13, 2e-14, half_life=HOUR), 420e3, Parameter(60e3, 2e3), Parameter(0.4, 0.03)
    )
    burn = Maneuver(900, Parameter([0, 5, 0], 1.0, axes="rsw"))
    scale = Parameter(1.1, 0.03, half_life=HOUR)
    model = tern.model(cd=2.2, density_scale=scale, maneuvers=[burn]).replace(atmosphere=air)
    times, problem = [3600.0, 0.0, 900.0, 2400.0], model.problem([])

    def trial(rng):
        truth = statod.simulate(problem, rng, times=times)
        return [
            true_density(model, t, x, x[:3]) * x[6]
            if along_the_path
            else true_density(model, t, x, PLACE)
            for t, x in zip(times, map(truth.at, times), strict=True)
        ]

    drawn = np.array(statod.monte_carlo(trial, 500, seed=1))
    predicted = predict_density(model, model.prior, times, None if along_the_path else PLACE)
    z = np.linalg.solve(np.linalg.cholesky(predicted.P), (drawn - predicted.density).T)
    np.testing.assert_allclose(z.mean(axis=1), 0, atol=0.18)  # four standard errors
    np.testing.assert_allclose(np.cov(z), np.eye(4), atol=0.25)


def test_a_maneuver_at_the_estimates_time_is_not_made_twice():
    burning = tern.model(cd=2.2, maneuvers=[Maneuver(0, Parameter([0, 50, 0], axes="rsw"))])
    quiet = tern.model(cd=2.2)
    found, expected = (predict_density(m, quiet.prior, [2000]) for m in (burning, quiet))
    np.testing.assert_allclose(found.density, expected.density)


def test_msis_is_scaled_by_the_spacecrafts_own_error():
    air, earth = MsisAtmosphere(150, 15), Earth(epoch="2021-03-04")
    model = tern.model(0, 0, cd=2.2, density_scale=Parameter(1.5, 0.3))
    model = model.replace(earth=earth, atmosphere=air)
    found = predict_density(model, model.prior, [0])
    expected = air.density_at(earth, 0, model.prior.x[:3])
    np.testing.assert_allclose([*found.density, *found.sigma], np.multiply([1.5, 0.3], expected))


def test_bad_input_names_the_cure():
    model, bare = ensemble.model("AB"), tern.model()
    for call, message in [
        (lambda: predict_density(bare, bare.prior, [0]), "no atmosphere"),
        (lambda: predict_density(model, bare.prior, [0]), "this model"),
        (lambda: predict_density(model, model.prior, [-1], PLACE), "fixed epoch"),
        (lambda: predict_density(model, model.prior, [0], PLACE / 1000), "meters"),
        (lambda: predict_density(model, model.prior, [0], PLACE, spacecraft="A"), "not both"),
        (lambda: predict_density(model, model.prior, [0]), "spacecraft"),
    ]:
        with pytest.raises(statod.InputError, match=message):
            call()
