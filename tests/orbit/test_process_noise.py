import numpy as np
import pytest
from scipy.linalg import expm

from statod.errors import EstimationError, InputError
from statod.orbit import (
    DiscreteNoise,
    Earth,
    ExponentialAtmosphere,
    GravityField,
    Maneuver,
    MatrixNoise,
    Parameter,
    Spacecraft,
    WhiteNoise,
    gravity_noise,
    rsw_axes,
)
from tests.orbit_reference import MU, R0, V0, build, random_field, scaled_difference

PSD = np.array([1e-10, 4e-10, 9e-10])
BODY = {"mass": 100.0, "area": 2.0}
FREE_SPACE = Earth(mu=1e-6, j2=0)


def quadrature(dynamics, x, edges, strength):
    """The integral of Phi(end, s) strength(s, x) Phi(end, s)^T, by Gauss's rule between edges."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    half = np.diff(edges)[:, None] / 2
    times = (np.array(edges[:-1])[:, None] + half * (1 + nodes)).ravel()
    moves = dynamics.propagate_through(edges[0], x, np.append(times, edges[-1]), noise=False)
    Q, Phi = np.zeros((len(x), len(x))), np.eye(len(x))
    for k, weight in reversed(list(enumerate((half * weights).ravel()))):
        Phi = Phi @ moves.Phi[k + 1]
        Q += weight * Phi @ strength(times[k], moves.x[k]) @ Phi.T
    return Q


def van_loan(A, strength, dt, halvings=20):
    """Phi and Q of a constant system: one short step by Van Loan's method, then doubled."""
    n = len(A)
    M = expm(np.block([[-A, strength], [np.zeros((n, n)), A.T]]) * dt / 2**halvings)
    Phi, Q = M[n:, n:].T, M[n:, n:].T @ M[:n, n:]
    for _ in range(halvings):
        Phi, Q = Phi @ Phi, Phi @ Q @ Phi.T + Q
    return Phi, Q


def assert_covariance(Q):
    assert np.array_equal(Q, Q.T)
    sigma = np.where(np.diag(Q) > 0, np.sqrt(np.diag(Q)), 1)
    assert np.linalg.eigvalsh(Q / np.outer(sigma, sigma))[0] > -1e-13


def swelling(t):
    return PSD * (1.5 + np.sin(t / 200))


def burst(t):
    return PSD * (1e4 if 3000 < t < 3010 else 1)


def rising(t):
    return PSD * (100 if t > 3010 else 1)


@pytest.mark.parametrize(
    "noise",
    [
        WhiteNoise(PSD),
        WhiteNoise(PSD, "rsw"),
        WhiteNoise([0, 1e-10, 0], "rsw"),
        WhiteNoise(swelling, "rsw"),
        WhiteNoise(burst, breaks=[3000, 3010]),
        WhiteNoise(rising),
    ],
)
def test_white_noise_across_a_gap_of_hours(noise):
    dynamics, x = build(Spacecraft(R0, V0, process_noise=noise))

    def strength(t, x):
        B = np.vstack(
            [np.zeros((3, 3)), rsw_axes(x[:3], x[3:]) if noise.axes == "rsw" else np.eye(3)]
        )
        return B * noise.psd_at(t) @ B.T

    Q = dynamics.propagate(0, x, 4 * 3600).Q
    edges = np.union1d(np.linspace(0, 4 * 3600, 49), [3010])
    assert scaled_difference(Q, quadrature(dynamics, x, edges, strength)) < 1e-7
    assert_covariance(Q)
    assert dynamics.noisy


@pytest.mark.parametrize("half_life, dt", [(600, 1e-3), (600, 60), (600, 1e4), (2, 1e4), (1e9, 60)])
def test_dmc_in_free_space_equals_van_loan(half_life, dt):
    dmc = Parameter([0, 0, 0], 1e-6, half_life=half_life)
    dynamics, x = build(Spacecraft([1e9, 0, 0], [0, 1, 0], acceleration=dmc), FREE_SPACE)
    x[6:] = 1e-6
    beta = np.log(2) / half_life
    A, strength = np.array([[0, 1, 0], [0, 0, 1], [0, 0, -beta]]), np.diag([0, 0, 2 * beta])
    Phi, Q = (np.kron(M, np.eye(3)) for M in van_loan(A, strength, dt))
    move = dynamics.propagate(0, x, dt)
    assert np.allclose(move.Phi, Phi, rtol=1e-8, atol=1e-18)
    assert np.allclose(move.x, Phi @ x, rtol=1e-8, atol=1e-18)
    assert scaled_difference(move.Q, 1e-12 * Q) < 1e-6
    assert_covariance(move.Q)


def ensemble():
    crafts = [
        Spacecraft(
            r,
            v,
            cd=Parameter(2.2, 0.1, psd=1e-6),
            density_scale=Parameter(1, 0.2, half_life=400),
            acceleration=Parameter([0, 0, 0], 1e-8, half_life=1000, axes="rsw"),
            name=name,
            **BODY,
        )
        for name, r, v in (("A", R0, V0), ("B", [0, 7.1e6, 0], [7500, 0, 500]))
    ]
    air = ExponentialAtmosphere(
        Parameter(4e-13, 2e-13, half_life=2e4), bulge=Parameter(0.3, 0.1, half_life=5e4)
    )
    extra = {"bias": Parameter(1.0, 5.0, half_life=1e-3), "clock": Parameter(0.0, 1.0, psd=0.5)}
    return build(crafts, air=air, extra=extra)


def test_parameter_noise_couples_into_every_orbit():
    dynamics, x = ensemble()
    parameters = [dynamics.layout.parameters[name] for name in dynamics.names]
    psd = [
        p.psd or (2 * np.log(2) * p.sigma**2 / p.half_life if p.half_life else 0)
        for p in parameters
    ]
    Q = dynamics.propagate(0, x, 6000).Q
    expected = quadrature(dynamics, x, np.linspace(0, 6000, 41), lambda t, x: np.diag(psd))
    expected[-2, -2] = 25.0  # too brief for the quadrature: it has reached its steady state
    assert scaled_difference(Q, expected) < 1e-5
    b = dynamics.names.index("B.x")
    assert abs(Q[:3, b : b + 3]).max() > 0.01 * np.sqrt(Q[0, 0] * Q[b, b])
    assert_covariance(Q)


def test_noise_adds_up_over_substeps():
    dynamics, x = ensemble()
    moves = dynamics.propagate_through(0, x, np.array([1e-3, 10, 10, 75, 3000, 3001, 2e4]))
    Q = np.zeros((len(x), len(x)))
    for Phi, step in zip(moves.Phi, moves.Q, strict=True):
        assert_covariance(step)
        Q = Phi @ Q @ Phi.T + step
    assert scaled_difference(Q, dynamics.propagate(0, x, 2e4).Q) < 1e-5


def test_a_gauss_markov_state_returns_to_its_value():
    dynamics, x = build(Spacecraft(R0, V0), extra={"bias": Parameter(1.0, 5.0, half_life=100)})
    x[6] = 9.0
    assert dynamics.advance(0, x, 200)[6] == pytest.approx(3.0)
    assert dynamics.advance(0, x, -100)[6] == pytest.approx(17.0)
    with pytest.raises(EstimationError, match="carried back"):
        dynamics.propagate(0, x, -2e5)


def test_discrete_noise_is_the_textbooks():
    sigma = np.array([1e-6, 2e-6, 3e-6])
    noise = DiscreteNoise(sigma, "rsw", max_step=100)
    dynamics, x = build(Spacecraft(R0, V0, process_noise=noise))
    moves = dynamics.propagate_through(0, x, np.array([10.0, 40.0, 400.0]))
    C = rsw_axes(moves.x[0, :3], moves.x[0, 3:])
    Gamma = np.vstack([30**2 / 2 * C, 30 * C])
    assert scaled_difference(moves.Q[1], Gamma * sigma**2 @ Gamma.T) < 1e-12
    assert scaled_difference(dynamics.propagate(10, moves.x[0], 40).Q, moves.Q[1]) < 1e-12
    assert not moves.Q[2].any()
    assert_covariance(moves.Q[1])


@pytest.mark.parametrize(
    "options, noisy",
    [
        ({}, False),
        ({"process_noise": WhiteNoise(0)}, False),
        ({"process_noise": DiscreteNoise(1e-6)}, True),
        ({"acceleration": Parameter([0, 0, 0], 1e-6)}, False),
        ({"acceleration": Parameter([0, 0, 0], 1e-6, psd=1e-18)}, True),
        ({"maneuvers": [Maneuver(5, [0, 0, 1])]}, False),
        ({"maneuvers": [Maneuver(5, Parameter([0, 0, 1], 0.1))]}, True),
    ],
)
def test_noisy(options, noisy):
    assert build(Spacecraft(R0, V0, **options))[0].noisy is noisy


def test_gravity_noise_is_the_size_of_the_error_that_truncation_makes():
    field, rng, a = random_field(40), np.random.default_rng(2), 7.078e6
    full, _ = build(Spacecraft(R0, V0), Earth(gravity=field))
    noise = gravity_noise(a, 8, field)
    short, _ = build(Spacecraft(R0, V0, process_noise=noise), Earth(gravity=field.truncated(8)))
    ratios = []
    for _ in range(40):
        axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
        x = np.concatenate([a * axes[0], np.sqrt(MU / a) * axes[1]])
        move = short.propagate(0, x, 3000)
        error = (full.advance(0, x, 3000) - move.x)[:3]
        ratios.append(error @ error / np.trace(move.Q[:3, :3]))
    assert 0.25 < np.mean(ratios) < 1.0


def test_gravity_noise_uses_the_field_and_never_j2():
    bare = GravityField(MU, 6378136.3, *np.zeros((2, 200, 200)))
    bare.C[2, 0] = -4.8e-4
    assert gravity_noise(7.078e6, 1, bare).psd.max() < 1e-15 * gravity_noise(7.078e6, 1).psd.min()


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: WhiteNoise([1, -1, 1]), "none negative"),
        (lambda: WhiteNoise(np.eye(3)), "one number or three"),
        (lambda: WhiteNoise(1, "ric"), "axes"),
        (lambda: gravity_noise(700e3, 8), "not a height"),
        (
            lambda: build(Spacecraft(R0, V0, acceleration=Parameter([0] * 3, 1, half_life=1e-3))),
            "use WhiteNoise",
        ),
    ],
)
def test_bad_noise_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_negative_psd_function_is_refused():
    dynamics, x = build(Spacecraft(R0, V0, process_noise=WhiteNoise(lambda t: 1 - t)))
    with pytest.raises(InputError, match="none negative"):
        dynamics.propagate(0, x, 60)


def test_a_matrix_can_state_white_noise_in_free_space():
    def integrated(t0, t1):
        dt = t1 - t0
        return np.kron([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]], np.diag(PSD))

    times = np.array([0, 30, 30, 500.0])
    found = []
    for noise in (MatrixNoise(integrated), WhiteNoise(PSD)):
        dynamics, x = build(Spacecraft(R0, V0, process_noise=noise), FREE_SPACE)
        assert dynamics.noisy and not dynamics.propagate(0, x, -30).Q.any()
        found.append(dynamics.propagate_through(0, x, times).Q)
    assert np.allclose(*found, rtol=1e-9, atol=1e-20)


@pytest.mark.parametrize("rotating", [False, True])
def test_a_matrix_in_rsw_takes_the_axes_at_the_end_of_the_step(rotating):
    noise = MatrixNoise(lambda t0, t1: np.diag([0, t1, 0, 0, 0, 0]), "rsw", rotating=rotating)
    circle = Spacecraft([7e6, 0, 0], [0, np.sqrt(MU / 7e6), 0], process_noise=noise)
    dynamics, x = build(circle, Earth(j2=0))
    move = dynamics.propagate(100, x, 1000)
    # A meter further along the same orbit, which also turns the velocity.
    r, v = move.x[:3], move.x[3:]
    shift = np.append(v, rotating * -MU * r / 7e6**3) / np.linalg.norm(v)
    assert np.allclose(move.Q, 1000 * np.outer(shift, shift), rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((np.eye(6),), {}, "takes a function"),
        ((lambda t0, t1: np.eye(6),), {"rotating": True}, "do not rotate"),
        ((lambda t0, t1: np.eye(3),), {}, "noise from 0 to 60 s"),
        ((lambda t0, t1: -np.eye(6),), {}, "no negative eigenvalue"),
    ],
)
def test_a_bad_noise_matrix_is_refused(arguments, options, message):
    with pytest.raises(InputError, match=message):
        dynamics, x = build(Spacecraft(R0, V0, process_noise=MatrixNoise(*arguments, **options)))
        dynamics.propagate(0, x, 60)
