import copy
import pickle

import numpy as np
import pytest

import statod
from statod import EstimationError, InputError, StatodWarning
from statod.filters import Remedies, SigmaPoints
from tests.filters.test_against_oracle import FILTERS
from tests.oracle import Oracle, System, assert_same
from tests.systems import pendulum, problem_of, random_system


@pytest.mark.parametrize("name", FILTERS)
def test_textbook_example_4_8_1(name):
    H, R = [[0, 1], [0.5, 0.5]], np.diag([2, 0.75])
    run = FILTERS[name](statod.linear_problem([3, 2], np.eye(2), [[1, 1], [0, 1]], H, [[6, 4]], R))
    assert_same(run.at(1), ([5.75, 3], [[0.85, 0.2], [0.2, 0.4]]))
    assert_same(run.at_epoch(), ([2.75, 3], [[0.85, -0.2], [-0.2, 0.4]]))
    np.testing.assert_allclose(run.steps[0].K, [[0.1, 0.7], [0.2, 0.4]])


def bierman_error(name, e):
    H = [[[1, e]], [[1, 1]]]
    run = FILTERS[name](statod.linear_problem([0, 0], np.eye(2) / e**2, np.eye(2), H, [0, 0], 1))
    exact = np.array([[1 + 2 * e**2, -(1 + e)], [-(1 + e), 2 + e**2]])
    return np.abs(run.P[-1] - exact / (1 - 2 * e + 2 * e**2 * (2 + e**2))).max()


@pytest.mark.parametrize("name", ["joseph", "potter", "andrews", "ud", "square-root", "srif"])
def test_biermans_example_holds_where_the_conventional_update_fails(name):
    assert bierman_error(name, 1e-9) < 1e-6


@pytest.mark.filterwarnings("ignore:Round-off")
def test_the_conventional_update_fails_biermans_example():
    assert bierman_error("conventional", 1e-3) < 1e-8
    assert bierman_error("conventional", 1e-9) > 0.1


@pytest.mark.parametrize("update", ["conventional", "joseph", "potter", "ud", "square-root"])
def test_single_precision_keeps_about_seven_digits(update):
    problem = problem_of(random_system(2))
    single, double = (
        statod.kalman_filter(problem, update, precision=p) for p in ("single", "double")
    )
    assert 1e-9 < np.abs(single.P - double.P).max() / np.abs(double.P).max() < 1e-4


def ill_conditioned():
    H = np.random.default_rng(0).normal(size=(12, 1, 3))
    return statod.linear_problem(np.zeros(3), 1e18 * np.eye(3), np.eye(3), H, np.ones(12), 1)


def test_a_damaged_covariance_is_reported_and_resetting_repairs_it():
    with pytest.warns(StatodWarning, match=r"negative eigenvalue.*square-root"):
        statod.kalman_filter(ill_conditioned(), "conventional")
    remedies = Remedies(symmetrize="upper", reset=True)
    run = statod.kalman_filter(ill_conditioned(), "conventional", remedies=remedies)
    np.testing.assert_array_equal(run.P, run.P.mT)
    assert np.isfinite(run.sigma).all()


def test_inflating_equals_a_noisier_problem():
    arguments = random_system(4).arguments()
    remedies = Remedies(inflate_Q=9, inflate_R=4)
    run = statod.kalman_filter(statod.linear_problem(**arguments), remedies=remedies)
    arguments |= {"Q": 9 * arguments["Q"], "R": 4 * arguments["R"]}
    noisier = statod.kalman_filter(statod.linear_problem(**arguments))
    assert_same(run[-1], (noisier.x[-1], noisier.P[-1]))


def two_stations(second):
    near, far = (statod.LinearSensor([[1.0]], name=name) for name in ("near", "far"))
    data = statod.observe(near, [1, 2], [0.3, -0.2], sigma=1) + statod.observe(
        far, [1], [second], sigma=1
    )
    still = statod.DifferentialEquation(lambda t, x: [0.0])
    return statod.Problem(statod.Estimate(0, [0], [[1]]), still, data)


@pytest.mark.parametrize("name", FILTERS)
def test_editing_rejects_only_the_outlier_and_reports_it(name):
    run, clean = (
        FILTERS[name](two_stations(100), reject_sigma=4),
        FILTERS[name](two_stations(np.nan)),
    )
    assert_same(run[-1], (clean.x[-1], clean.P[-1]))
    rejected = run.residuals[run.residuals.rejected]
    assert (rejected.station.tolist(), rejected.t.tolist()) == (["far"], [1])
    assert [step.rejected.tolist() for step in run.steps] == [[False], [True], [False]]


def test_editing_that_leaves_nothing_is_an_error_with_the_rms():
    problem = statod.linear_problem([0], 1, 1, 1, y=[50, 50], R=1)
    with pytest.raises(EstimationError, match=r"rejected 2 of 2.*RMS.* y0 50\."):
        statod.kalman_filter(problem, reject_sigma=3)


def test_a_stream_refuses_a_late_observation_and_stays_usable():
    system = random_system(1, awkward=False)
    problem = problem_of(system)
    stream = statod.Filter(problem.prior, problem.dynamics)
    for k, observation in enumerate(problem.observations):
        stream.update(observation)
        if k == 3:
            with pytest.raises(InputError, match="late"):
                stream.update(problem.observations[0])
    assert_same(stream.estimate, Oracle(system).state(6))


def test_a_stream_crosses_jumps_as_a_whole_run_does():
    kick = statod.Jump(
        1.2, lambda x: statod.Transition(x + np.array([0, 0.1]), np.eye(2), Q=0.01 * np.eye(2))
    )
    problem = pendulum(jumps=[kick]).problem
    run, stream = (
        statod.extended_kalman_filter(problem),
        statod.Filter(problem.prior, problem.dynamics),
    )
    steps = [step for observation in problem.observations for step in stream.update(observation)]
    assert [(s.t, s.jump) for s in steps] == [(s.t, s.jump) for s in run.steps]
    np.testing.assert_array_equal(stream.estimate.x, run.x[-1])
    after, before = run.at(1.2), run.at(1.2, before=True)
    assert_same(after, (before.x + np.array([0, 0.1]), before.P + 0.01 * np.eye(2)))


def minimum_of_the_cost(problem):
    """The best initial state by SciPy, from the differential equation alone."""
    from scipy.integrate import solve_ivp
    from scipy.optimize import least_squares

    prior, data = problem.prior, problem.observations

    def errors(x0):
        paths = [
            solve_ivp(problem.dynamics.f, (0, t), x0, "DOP853", rtol=1e-11, atol=1e-11)
            for t in data.t
        ]
        misfit = (data.y[:, 0] - np.sin([path.y[0, -1] for path in paths])) / np.sqrt(
            data.R[:, 0, 0]
        )
        return np.append(misfit, (x0 - prior.x) / prior.sigma)

    fit = least_squares(errors, prior.x, diff_step=1e-6)
    return fit.x, np.linalg.inv(fit.jac.T @ fit.jac)


@pytest.mark.parametrize("times", [np.arange(1, 9) * 0.5, np.arange(-3, 5) * 0.5 + 0.1])
def test_iterating_keeps_the_prior_in_place_on_either_side_of_the_epoch(times):
    problem = pendulum(times=times).problem
    expected = minimum_of_the_cost(problem)
    for name in ("square-root", "joseph", "srif"):
        run = FILTERS[name](problem, iterations=10)
        assert run.converged and len(run.passes) >= 2 and 0 in run.t
        assert_same(run.at_epoch(), expected, 2e-3)
    with pytest.raises(AssertionError):
        assert_same(statod.kalman_filter(problem).at_epoch(), expected, 0.05)


def test_the_warm_start_is_the_iterated_filter_and_then_the_extended_one():
    problem = pendulum().problem
    data = problem.observations
    run = statod.extended_kalman_filter(problem, warm_start=2.0)
    first = statod.kalman_filter(problem.replace(observations=data[data.t <= 2]), iterations=20)
    rest = problem.replace(prior=first[-1], observations=data[data.t > 2])
    expected = statod.extended_kalman_filter(rest)
    assert_same(run[-1], (expected.x[-1], expected.P[-1]), 1e-3)


def test_the_unscented_step_equals_the_weighted_sums_of_the_literature():
    problem = pendulum(times=[0.7]).problem
    prior, (alpha, beta, kappa), n = problem.prior, (0.8, 2.0, 1.0), 2
    spread = alpha**2 * (n + kappa)
    mean_weights = np.append(1 - n / spread, np.full(2 * n, 0.5 / spread))
    weights = mean_weights + np.eye(2 * n + 1)[0] * (1 - alpha**2 + beta)

    def points(x, P):
        spokes = np.sqrt(spread) * np.linalg.cholesky(P).T
        return np.vstack([x, x + spokes, x - spokes])

    moved = np.array([problem.dynamics.advance(0, x, 0.7) for x in points(prior.x, prior.P)])
    x_bar = mean_weights @ moved
    P_bar = (moved - x_bar).T * weights @ (moved - x_bar)
    X = points(x_bar, P_bar)
    Y = np.sin(X[:, 0])
    dY = Y - mean_weights @ Y
    S = weights @ dY**2 + problem.observations.R[0, 0, 0]
    K = (X - x_bar).T @ (weights * dY) / S
    x_hat = x_bar + K * (problem.observations.y[0, 0] - mean_weights @ Y)
    run = statod.unscented_kalman_filter(problem, sigma_points=SigmaPoints(alpha, beta, kappa))
    assert_same(run[-1], (x_hat, P_bar - S * np.outer(K, K)))


@pytest.mark.parametrize("name", ["square-root", "extended", "srif"])
def test_extra_times_leave_a_problem_with_continuous_noise_unchanged(name):
    problem = pendulum(psd=1e-3).problem
    plain, finer = FILTERS[name](problem), FILTERS[name](problem, times=np.arange(0.1, 4, 0.3))
    assert_same(finer[-1], (plain.x[-1], plain.P[-1]), 1e-6)


def test_process_noise_cannot_be_carried_back_from_the_epoch():
    problem = pendulum(psd=1e-3).problem
    with pytest.raises(InputError, match="Move the epoch"):
        statod.kalman_filter(problem, times=[-1])


def decaying(survival):
    system = random_system(6, n=2, awkward=False)
    system.Phi[3] = [[1, 0.5], [0, survival]]
    Gamma, C = np.tile(np.eye(2), (6, 1, 1)), np.tile(np.diag([0.1, 1.0]), (6, 1, 1))
    return System(**vars(system) | {"Gamma": Gamma, "C": C, "mean": np.zeros((6, 2))})


@pytest.mark.parametrize("survival", [1e-7, 1e-20, 0.0])
def test_a_state_that_decays_to_nothing(survival):
    system = decaying(survival)
    run, oracle = statod.kalman_filter(problem_of(system)), Oracle(system)
    assert_same(run[-1], oracle.state(6))
    assert_same(statod.rts_smoother(run)[2], oracle.state(2))
    if survival > 1e-8:
        assert_same(statod.srif(problem_of(system))[-1], oracle.state(6), 1e-7)
    else:
        with pytest.raises(EstimationError, match=r"inverse of Phi.*square-root"):
            statod.srif(problem_of(system))


def test_forms_that_need_an_inverse_name_the_one_that_does_not():
    exact = statod.linear_problem([0, 0], np.eye(2), np.eye(2), [[1, 1]], y=[2], R=0)
    assert_same(statod.kalman_filter(exact)[-1], ([1, 1], [[0.5, -0.5], [-0.5, 0.5]]))
    for name in ("potter", "ud", "srif"):
        with pytest.raises(InputError, match=r"R is singular.*square-root"):
            FILTERS[name](exact)
    with pytest.raises(InputError, match=r"singular.*square-root"):
        statod.srif(exact.replace(prior=statod.Estimate(0, [0, 0], np.ones((2, 2)))))
    with pytest.raises(InputError, match=r"no prior for x0, x1.*srif"):
        statod.kalman_filter(exact.replace(prior=statod.Estimate(0, [0, 0], None)))
    with pytest.raises(EstimationError, match="broke down at t = 1"):
        statod.kalman_filter(statod.linear_problem([0], 0, 1, 1, y=[2], R=0))


def test_the_srif_names_the_states_that_cannot_be_told_apart():
    H, names = [[1, 0, 0], [0, 1, 1]], ["x", "bias_a", "bias_b"]
    problem = statod.linear_problem(
        [0] * 3, None, np.eye(3), H, np.ones((4, 2)), np.eye(2), names=names
    )
    with pytest.raises(InputError, match=r"bias_a.*bias_b"):
        statod.srif(problem)


def test_between_rows_a_filter_names_the_times_argument():
    with pytest.raises(InputError, match=r"times=\[1.5\]"):
        statod.kalman_filter(two_stations(0)).at(1.5)


def test_an_unstable_linear_problem_keeps_its_digits():
    run = statod.kalman_filter(statod.linear_problem([1], 1, 1.5, 1, np.zeros(3000), R=1, Q=1))
    assert abs(run.x[-1, 0]) < 1e-12


@pytest.mark.parametrize("name", FILTERS)
def test_the_callers_arrays_are_unchanged_and_a_run_pickles(name):
    arguments = random_system(7).arguments()
    kept = copy.deepcopy(arguments)
    problem = statod.linear_problem(**arguments)
    run = FILTERS[name](problem)
    np.testing.assert_equal(arguments, kept)
    np.testing.assert_array_equal(FILTERS[name](problem).x, run.x)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(run)).P, run.P)


@pytest.mark.parametrize("name", FILTERS)
def test_with_no_observations_a_filter_predicts(name):
    problem = pendulum().problem.replace(observations=[])
    assert FILTERS[name](problem).t.tolist() == [0]
    run = FILTERS[name](problem, times=[1])
    assert run.t.tolist() == [0, 1] and len(run.residuals) == 0
