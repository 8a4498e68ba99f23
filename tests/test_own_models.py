"""A user's own Python dynamics and sensor go wherever the built-in ones do."""

import pickle

import numpy as np
import pytest
from scipy.optimize import least_squares

import statod
from statod import EstimationError, InputError, Jump, Transition
from tests.estimators import distinct, each
from tests.oracle import Oracle, System, assert_same
from tests.systems import pendulum

KICK, KICK_ROOT = np.array([0.0, 2.0]), np.array([[0.0, 0.0], [0.0, 0.5]])
T, Y = [1.0, 2.0, 3.5, 4.0], [1.2, 1.9, 6.8, 8.1]


def coast(dt):
    return np.array([[1, dt], [0, 1]])


def white(dt):
    return 0.1 * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])


class Cart(statod.Dynamics):
    """Written loosely on purpose: plain tuples and lists, and whole numbers."""

    names = ("x", "v")

    def __init__(self, noise=False):
        self.noise = noise
        self.jumps = [Jump(2.0, self.kick)]

    def kick(self, x):
        return x + KICK, [[1, 0], [0, 1]], None, KICK_ROOT**2 if self.noise else None

    def propagate(self, t0, x0, t1):
        Phi = coast(t1 - t0)
        return list(Phi @ x0), Phi.tolist(), None, white(t1 - t0) if self.noise else None


class Ruler(statod.Sensor):
    kinds = ("distance",)

    def predict(self, t, x):
        return x[0], [1, 0]


def cart(dynamics=None, sensor=None):
    data = statod.observe(sensor or Ruler(), T, Y, sigma=0.5)
    return statod.Problem(statod.Estimate(0, [0, 1], np.eye(2)), dynamics or Cart(), data)


def oracle(noise):
    """The cart by its matrices: steps to 1, 2, across the kick, and to 3, 3.5 and 4."""
    t, y = np.array([1, 2, 2, 3, 3.5, 4]), np.array([Y[0], np.nan, Y[1], np.nan, *Y[2:]])
    dt, mean = np.diff(t, prepend=0), np.outer([0, 0, 1, 0, 0, 0], KICK)
    C = noise * np.array([np.linalg.cholesky(white(h)) if h else KICK_ROOT for h in dt])
    Phi, Gamma = np.array([coast(h) for h in dt]), np.tile(np.eye(2), (6, 1, 1))
    H, R = np.tile([[1.0, 0]], (6, 1, 1)), np.full((6, 1, 1), 0.25)
    return Oracle(System(np.array([0.0, 1]), np.eye(2), t, Phi, Gamma, C, mean, H, R, y[:, None]))


@each()
@pytest.mark.parametrize(("t", "before", "point"), [(2, True, 2), (2, False, 3), (3, True, 4)])
def test_both_sides_of_a_jump_and_an_extra_time(estimator, t, before, point):
    noise = estimator.takes_noise
    expected = oracle(noise).state(point, given=None if estimator.smooths else point)
    assert_same(estimator.at(cart(Cart(noise)), t, before), expected)


@each(lambda e: not e.name.startswith(("fixed-epoch", "variable-lag")))
def test_there_is_one_row_for_each_distinct_time(estimator):
    solution = estimator.solve(cart(), times=[5, 3, 1, 3])
    assert solution.t.tolist() == [0, 1, 2, 3, 3.5, 4, 5]
    assert (solution.x.shape, solution.P.shape) == ((7, 2), (7, 2, 2))
    assert solution.sigma**2 == pytest.approx(np.diagonal(solution.P, axis1=1, axis2=2))
    assert [row.t for row in solution] == solution.t.tolist()
    if estimator.name.startswith("batch"):
        assert solution.at(0.25).x == pytest.approx(coast(0.25) @ solution.x[0])
    else:
        with pytest.raises(InputError, match=r"times=\[0.25\]"):
            solution.at(0.25)


@each()
def test_a_solution_has_names_residuals_and_a_table_and_pickles(estimator):
    solution = estimator.solve(cart())
    assert isinstance(solution, statod.Solution) and solution.names == ("x", "v")
    assert solution.residuals.t.tolist() == T and solution.residuals.kinds == ("distance",)
    assert "sigma" in repr(solution) and "<td>v</td>" in solution._repr_html_()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(solution)).P, solution.P)
    for row in ("x", slice(2), 1.5):
        with pytest.raises(InputError, match=r"\.at\(t\)"):
            solution[row]


@each()
def test_a_pendulum_agrees_with_scipy(estimator):
    problem = pendulum(times=[0.5, 1, 1.5, 2]).problem
    problem = problem.replace(prior=statod.Estimate.from_sigma(0, [0.99, -0.09], [0.02, 0.02]))
    data, prior = problem.observations, problem.prior

    def errors(x0):
        path = np.array([problem.dynamics.advance(0.0, x0, t) for t in data.t])
        return np.append(np.sin(path[:, 0]) - data.y[:, 0], x0 - prior.x) / 0.02

    expected = problem.dynamics.advance(0.0, least_squares(errors, prior.x).x, 2.0)
    estimate = estimator.at(problem, 2.0)
    assert np.all(np.abs(estimate.x - expected) < 0.05 * estimate.sigma)


def broken(**parts):
    class Broken(statod.Dynamics):
        def propagate(self, t0, x0, t1):
            return Transition(**{"x": x0, "Phi": np.eye(2)} | parts)

    return Broken()


NAN = np.full((2, 2), np.nan)


@each(distinct)
@pytest.mark.filterwarnings("ignore:A batch ignores process noise")
@pytest.mark.parametrize(
    ("parts", "error", "message"),
    [
        ({"Phi": np.eye(3)}, InputError, "Phi of shape"),
        ({"Phi": None}, InputError, "Phi"),
        ({"x": np.zeros((2, 1))}, InputError, "x of shape"),
        ({"x": [1, [2, 3]]}, InputError, "The dynamics"),
        ({"Phi": NAN}, EstimationError, "NaN"),
        ({"Q": np.ones(2)}, InputError, "Q of shape"),
        ({"Q": np.eye(2), "Gamma": NAN}, EstimationError, "NaN"),
        ({"mean": NAN[0]}, EstimationError, "NaN"),
    ],
)
def test_dynamics_that_return_nonsense_are_refused(estimator, parts, error, message):
    with pytest.raises(error, match=message):
        estimator.solve(cart(broken(**parts)))


@each(lambda e: distinct(e) and e.takes_noise)
@pytest.mark.parametrize("Q", [NAN, -np.eye(2), np.tri(2)], ids=["NaN", "negative", "a root"])
def test_process_noise_that_is_no_covariance_is_refused(estimator, Q):
    with pytest.raises(InputError, match="process noise Q"):
        estimator.solve(cart(broken(Q=Q)))


@each(lambda e: not e.takes_noise)
def test_a_batch_says_that_it_ignores_the_mean_of_the_noise(estimator):
    with pytest.warns(statod.StatodWarning, match="ignores process noise"):
        estimator.solve(cart(broken(mean=np.ones(2))))


@each(distinct)
@pytest.mark.parametrize(
    ("answer", "error"),
    [
        (None, InputError),
        (([0.0], np.ones((2, 1))), InputError),
        (([0.0, 0.0], np.eye(2)), InputError),
        (([0.0], [1, [0, 0]]), InputError),
        (([np.nan], [[1, 0]]), EstimationError),
    ],
)
def test_a_sensor_that_returns_nonsense_is_refused(estimator, answer, error):
    class Faulty(statod.Sensor):
        def predict(self, t, x):
            return answer

    with pytest.raises(error, match="The sensor Faulty"):
        estimator.solve(cart(sensor=Faulty()))


@each(distinct)
@pytest.mark.parametrize("difference", [np.array([np.nan]), np.zeros(3)])
def test_a_subtraction_that_returns_nonsense_is_refused(estimator, difference):
    class Faulty(Ruler):
        def subtract(self, observed, computed):
            return difference

    with pytest.raises(InputError, match="subtract"):
        estimator.solve(cart(sensor=Faulty()))


def with_jumps(jumps):
    dynamics = Cart()
    dynamics.jumps = jumps
    return cart(dynamics)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: with_jumps([Jump(3, Cart().kick), Jump(2, Cart().kick)]), "order of time"),
        (lambda: with_jumps([2.0]), r"Jump\(t, apply\)"),
        (lambda: with_jumps([Jump(np.nan, Cart().kick)]), "jump"),
        (lambda: statod.DifferentialEquation(np.add, jumps=[2.0]), r"Jump\(t, apply\)"),
        (lambda: cart().replace(prior=statod.Estimate(0, [1, 0], None, ["v", "x"])), "order"),
        (lambda: cart(sensor=type("Odd", (Ruler,), {"kinds": "x"})()), r"\('x',\)"),
        (lambda: statod.extended_kalman_filter(cart(), warm_start=True), "warm_start"),
        (lambda: cart(Cart), r"Cart\(\)"),
        (
            lambda: statod.kalman_filter(
                cart(sensor=statod.FunctionSensor(lambda t, x: x[0], angles=[1]))
            ),
            "angles",
        ),
        (lambda: statod.kalman_filter(cart(), remedies="reset"), "Remedies"),
        (lambda: statod.unscented_kalman_filter(cart(), sigma_points=5), "SigmaPoints"),
        (lambda: cart().replace(consider=["mass"]), "consider"),
    ],
)
def test_mistakes_in_putting_a_problem_together(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_with_no_prior_rows_begin_where_the_state_is_observable():
    problem = cart().replace(prior=statod.Estimate(0, [0, 0], None))
    fit, run = statod.batch_least_squares(problem), statod.srif(problem)
    assert run.t.tolist() == statod.rts_smoother(run).t.tolist() == [2, 3.5, 4]
    for smoothed in (statod.rts_smoother(run), statod.sris(run)):
        np.testing.assert_allclose(smoothed.x, fit.x[-len(smoothed) :], atol=1e-12)
    with pytest.raises(InputError, match="observable"):
        run.at(1)
