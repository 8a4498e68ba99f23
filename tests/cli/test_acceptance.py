"""The example cases against published and independently computed results."""

import numpy as np
import pytest
from scipy.stats import chi2

import statod
from statod.examples import copy_example, example_path
from statod.io.case import read_case
from statod.orbit import covariance_to_rsw, to_rsw
from tests.cases import fit_json, state_of, statod_command

# Z. Dischner, ASEN 5070 project report, 2012: each state's value and sigma.
PUBLISHED = {
    "x": (757700.2904231627, 0.00752503),
    "y": (5222606.577829244, 0.01179448),
    "z": (4851499.73812933, 0.01484202),
    "vx": (2213.250617808019, 8.63897e-06),
    "vy": (4678.372709172568, 1.444332e-05),
    "vz": (-5371.314415005548, 1.023532e-05),
    "mu": (398600398730391.94, 415708.4),
    "j2": (0.001081999448664389, 2.445597e-10),
    "cd": (2.1887008361467517, 0.003806882),
    "101.x": (-5127510.0000000065, 9.999986e-06),
    "101.y": (-3794160.0000000047, 9.999992e-06),
    "101.z": (5.832156800158051e-10, 9.999997e-06),
    "337.x": (3860899.9915531687, 0.005271198),
    "337.y": (3238500.0035321396, 0.008447931),
    "337.z": (3898099.9764069715, 0.008761013),
    "394.x": (549499.9912856407, 0.007338868),
    "394.y": (-1380869.978688191, 0.01274811),
    "394.z": (6182199.976092649, 0.01655797),
}
RADAR_TRUTH = [
    *(-3951231.6947151, 3506172.1396312, 4933535.2558195),
    *(-98.1914792, -6110.4590264, 4282.7495321),
]


def assert_published(names, x, sigma):
    value, published_sigma = np.transpose(list(PUBLISHED.values()))
    assert list(names) == list(PUBLISHED)
    assert np.abs((x - value) / published_sigma).max() < 0.01
    np.testing.assert_allclose(sigma, published_sigma, rtol=1e-3)


@pytest.mark.parametrize("method", ["batch", "rts", "sris"])
def test_the_term_project_is_the_published_one(data, method):
    result = fit_json(example_path("asen5070"), "--method", method)
    assert_published(result["state"], state_of(result), state_of(result, "sigma"))
    rms = [[step["rms"]["range"], step["rms"]["range_rate"]] for step in result["iterations"][:3]]
    published = [[732.74831, 2.90017], [0.31957, 0.0011997], [0.0097249, 0.00099792]]
    np.testing.assert_allclose(rms, published, rtol=1e-4)


@pytest.mark.parametrize("estimator", [statod.srif, statod.kalman_filter])
def test_iterated_filters_reach_the_published_term_project(data, estimator):
    estimate = estimator(statod.load_case(example_path("asen5070")), iterations=5).at_epoch()
    assert_published(estimate.names, estimate.x, estimate.sigma)


def test_the_unscented_filter_refuses_the_term_projects_j2(data):
    result = statod_command("fit", example_path("asen5070"), "--method", "ukf")
    assert result.exit_code == 1
    assert "sigma point is unphysical: it has j2" in result.stderr
    with pytest.raises(statod.EstimationError, match="sigma point is unphysical"):
        statod.unscented_kalman_filter(statod.load_case(example_path("asen5070")))


def test_a_day_of_lageos_fits_to_five_centimeters(data):
    result = fit_json(example_path("lageos2-orbit"))
    assert result["residuals"]["position"]["count"] == 721
    assert 0.03 < result["residuals"]["position"]["rms"] <= 0.05
    assert result["state"]["cr"]["value"] == pytest.approx(1.105, abs=0.005)


def test_laser_ranges_fit_to_three_centimeters(data):
    result = fit_json(example_path("lageos2-laser"))
    assert (result["residuals"]["range"]["count"], len(result["state"])) == (95, 7)
    assert result["residuals"]["range"]["rms"] <= 0.03
    assert np.linalg.norm(state_of(result)[:3] - [7526993.20, -9646310.58, 1464110.07]) < 0.5


def test_sentinel_fits_to_twenty_centimeters(data):
    assert fit_json(example_path("sentinel3a-orbit"))["residuals"]["position"]["rms"] <= 0.2


def test_the_radar_fit_contains_orekits_truth(data):
    result = fit_json(example_path("radar"))
    assert result["residuals"]["range"]["count"] == 172
    assert result["residuals"]["range"]["rms"] == pytest.approx(0.454, abs=0.005)
    error = state_of(result) - RADAR_TRUTH
    assert error @ np.linalg.solve(result["covariance"], error) < chi2.ppf(0.999, 6)


@pytest.mark.parametrize("method", ["ekf", "ukf"])
def test_the_radar_filters_end_within_a_sigma_of_the_batch(data, method):
    result = fit_json(example_path("radar"), "--method", method)
    batch = statod.batch_least_squares(statod.load_case(example_path("radar"))).at(result["time"])
    error = state_of(result) - batch.x
    assert result["time"] == 42300
    assert error @ np.linalg.solve(batch.P, error) < 1
    np.testing.assert_allclose(state_of(result, "sigma"), batch.sigma, rtol=0.01)


def test_noise_for_omitted_gravity_follows_sentinel_better_than_a_batch(data, tmp_path):
    path = copy_example("sentinel3a-orbit", tmp_path)
    text = path.read_text().replace("degree = 70", "degree = 20").replace("0.05 }", "1.0 }")
    noise = "[spacecraft]\nprocess_noise = { omitted_gravity = true }"
    path.write_text(text.replace("[spacecraft]", noise))
    case = read_case(path)
    exact = case.problem.observations
    noisy = exact.replace(y=exact.y + np.random.default_rng(1).standard_normal(exact.y.shape))
    problem = case.problem.replace(observations=noisy)
    truth = np.einsum("kij,kj->ki", case.model.earth.rotation(exact.t), exact.y)

    with pytest.warns(statod.StatodWarning, match="ignores process noise"):
        batch = statod.batch_least_squares(problem)
    run = statod.extended_kalman_filter(problem)
    rms, inside = [], []
    for solution in (batch, run, statod.rts_smoother(run)):
        x, P = solution.x[1:], solution.P[1:, :3, :3]
        error = to_rsw(x[:, :3] - truth, x)
        sigma = np.sqrt(np.diagonal(covariance_to_rsw(P, x), axis1=1, axis2=2))
        rms.append(np.sqrt(np.mean(np.sum(error**2, axis=1))))
        inside.append(np.mean(np.abs(error) < 1.96 * sigma))
    assert rms[2] < 0.7 * rms[1] and rms[1] < 0.7 * rms[0]
    assert inside[0] < 0.5 and 0.9 < inside[1] < 0.995 and 0.9 < inside[2] < 0.995
