"""statod beside its fastest peers: the same work in one process, with the answers compared.

statod runs through its public API with its default settings. Each peer's integrator gets the
loosest tolerance, of a ladder of them, that is good to 1 mm over the day. The two sides take
turns, and each is given its best CPU time. Name workloads to run only those.
"""

import sys
import time
from pathlib import Path

import numpy as np

import statod
from statod.orbit import ClassicalElements, Earth, Moon, OrbitModel, Parameter, Spacecraft, Sun

TIMES = np.arange(1, 1441) * 60.0
X0 = ClassicalElements(a=7e6, e=0.01, i=np.radians(51.6)).state()
MU, RADIUS, J2 = 3.986004415e14, 6378136.3, 1.0826261738522227e-3
TOLERANCES = 10.0 ** -np.arange(9, 16)


def race(ours, theirs, rounds=15):
    """Each side's answer, and its best time in seconds."""
    answers, best = (ours(), theirs()), [np.inf, np.inf]
    for _ in range(rounds):
        for side, work in enumerate((ours, theirs)):
            start = time.process_time()
            work()
            best[side] = min(best[side], time.process_time() - start)
    return answers, best


def loosest(make):
    """`make(tolerance)`, for the loosest tolerance whose last position is within 1 mm."""
    exact = make(TOLERANCES[-1])()[0][:3]
    works = map(make, TOLERANCES)
    return next(work for work in works if np.linalg.norm(work()[0][:3] - exact) < 1e-3)


def low_orbit(x0=X0):
    craft = Spacecraft(Parameter(x0[:3], 1000), Parameter(x0[3:], 1))
    return OrbitModel(craft, Earth(mu=MU, radius=RADIUS, j2=J2))


def linear():
    from statsmodels.tsa.statespace import kalman_smoother as peer

    rng, N, n, m = np.random.default_rng(0), 10_000, 6, 2
    Phi = 0.99 * np.linalg.qr(rng.normal(size=(N, n, n)))[0]
    H, y = rng.normal(size=(N, m, n)), rng.normal(size=(N, m))
    Q, R, P0 = 0.01 * np.eye(n), np.eye(m), np.eye(n)

    def ours():
        problem = statod.linear_problem(np.zeros(n), P0, Phi, H, y, R, Q)
        smoothed = statod.rts_smoother(statod.kalman_filter(problem))
        return smoothed.x[1:], smoothed.P[1:]

    def theirs():
        model = peer.KalmanSmoother(
            m, n, smoother_output=peer.SMOOTHER_STATE | peer.SMOOTHER_STATE_COV
        )
        model.bind(y)
        model["design"], model["obs_cov"] = H.transpose(1, 2, 0), R
        model["transition"] = np.roll(Phi, -1, axis=0).transpose(1, 2, 0)
        model["selection"], model["state_cov"] = np.eye(n), Q
        model.initialize_known(np.zeros(n), Phi[0] @ P0 @ Phi[0].T + Q)
        result = model.smooth()
        return result.smoothed_state.T, result.smoothed_state_cov.transpose(2, 0, 1)

    (a, b), best = race(ours, theirs)
    return "statsmodels", best, max(np.abs(a[k] - b[k]).max() for k in (0, 1)), 1e-9


def transition(tuned):
    import heyoka as hy

    x, y, z, *v = state = hy.make_vars("x", "y", "z", "vx", "vy", "vz")
    r2 = hy.sum([x**2, y**2, z**2])
    g, k, s = -MU * r2**-1.5, 1.5 * J2 * RADIUS**2 / r2, 5 * z**2 / r2
    a = [g * (1 + k * (1 - s)) * x, g * (1 + k * (1 - s)) * y, g * (1 + k * (3 - s)) * z]
    system = hy.var_ode_sys(list(zip(state, [*v, *a], strict=True)), hy.var_args.vars)
    grid = np.append(0.0, TIMES)

    def make(tolerance):
        integrator = hy.taylor_adaptive(system, X0, tol=tolerance)
        start = integrator.state.copy()

        def theirs():
            integrator.time, integrator.state[:] = 0.0, start
            path = integrator.propagate_grid(grid)[-1][1:]
            return path[-1], path

        return theirs

    dynamics = low_orbit().dynamics
    ((x, Phi), (_, path)), best = race(
        lambda: statod.trajectory(dynamics, 0, X0, TIMES), loosest(make) if tuned else make(0.0)
    )
    error = np.abs(Phi.reshape(-1, 36) - path[:, 6:]).max(axis=1)
    assert np.all(error < 1e-7 * np.abs(path[:, 6:]).max(axis=1))
    return "heyoka", best, np.linalg.norm(x[:, :3] - path[:, :3], axis=1).max(), 2e-3


def brahe_parts(tolerance):
    import brahe as bh

    method = bh.NumericalPropagationConfig.with_method(bh.IntegrationMethod.RKF78)
    return bh, method.with_abs_tol(1e3 * tolerance).with_rel_tol(tolerance).with_stm()


def fixes(estimator):
    """1,440 position fixes of 10 m, from a guess 100 m off, for an `estimator` of either side."""
    import brahe as bh

    bh.set_global_eop_provider(bh.StaticEOPProvider.from_zero())
    epoch = bh.Epoch.from_datetime(2024, 1, 1, 0, 0, 0.0, 0.0, bh.TimeSystem.UTC)
    forces = bh.ForceModelConfig(
        gravity=bh.GravityConfiguration.earth_zonal(bh.ZonalHarmonicsDegree.J2),
        frame_transform=bh.FrameTransformationModel.EARTH_ROTATION_ONLY,
    )

    def make(tolerance):
        def day():
            path = bh.NumericalOrbitPropagator(epoch, X0, brahe_parts(tolerance)[1], forces)
            for t in TIMES:
                path.propagate_to(epoch + t)
            return path.current_state(), tolerance

        return day

    method = brahe_parts(loosest(make)()[1])[1]
    model = low_orbit(X0 + np.array([100, 0, 0, 0, 0, 0]))
    plan = model.problem(model.plan(TIMES, {"position": 10.0}))
    problem = statod.simulate(plan, seed=0, truth=X0).problem
    data = [bh.Observation(epoch + one.t, one.y) for one in problem.observations]
    parts = epoch, model.prior.x, model.prior.P, method, forces
    sensors = lambda: [bh.InertialPositionMeasurementModel(10.0)]  # noqa: E731

    def their_filter():
        ekf = bh.ExtendedKalmanFilter(*parts, sensors())
        ekf.process_observations(data)
        return ekf.current_state()

    def their_batch():
        three = bh.BLSConfig(max_iterations=3, state_correction_threshold=1e-30)
        batch = bh.BatchLeastSquares(*parts, sensors(), three)
        batch.solve(data)
        assert batch.iterations_completed() == 3
        return batch.current_state()

    sides = {
        "filter": (lambda: statod.extended_kalman_filter(problem)[-1], their_filter),
        "batch": (lambda: statod.batch_least_squares(problem, iterations=3).at(0), their_batch),
    }
    (estimate, x_peer), best = race(*sides[estimator])
    return "brahe", best, np.linalg.norm(estimate.x[:3] - x_peer[:3]), 0.01


def lageos():
    import brahe as bh
    from astropy_iers_data import IERS_A_FILE

    from statod.io import read_gravity
    from statod.io.download import resolve

    file = resolve("data:gravity/JGM3.gfc", Path.cwd())
    x0 = np.array([7526993.2, -9646310.6, 1464110.1, 3033.795, 1715.265, -4447.659])
    earth = Earth(epoch="2016-02-13T16:00:00", gravity=read_gravity(file, 20))
    dynamics = OrbitModel(Spacecraft(x0[:3], x0[3:]), earth, forces=[Sun(), Moon()]).dynamics

    bh.set_global_eop_provider(bh.FileEOPProvider.from_standard_file(IERS_A_FILE, True, "Hold"))
    epoch = bh.Epoch.from_datetime(2016, 2, 13, 16, 0, 0.0, 0.0, bh.TimeSystem.UTC)
    forces = bh.ForceModelConfig(
        gravity=bh.GravityConfiguration.spherical_harmonic(20, 20, bh.GravityModelType.JGM3),
        third_body=[
            bh.ThirdBodyConfiguration(body, bh.EphemerisSource.LowPrecision)
            for body in (bh.ThirdBody.SUN, bh.ThirdBody.MOON)
        ],
    )

    def make(tolerance):
        def theirs():
            path = bh.NumericalOrbitPropagator(epoch, x0, brahe_parts(tolerance)[1], forces)
            path.propagate_to(epoch + 86400.0)
            return path.current_state(), path.stm()

        return theirs

    (move, (x_peer, Phi_peer)), best = race(
        lambda: dynamics.propagate(0.0, x0, 86400.0), loosest(make), rounds=5
    )
    assert np.abs(move.Phi - Phi_peer).max() < 1e-3 * np.abs(Phi_peer).max()
    # Offline, brahe has only a low-precision Sun and Moon, which move the orbit by meters.
    return "brahe", best, np.linalg.norm(move.x[:3] - x_peer[:3]), 10.0


WORKLOADS = {
    "linear": ("Linear filter and smoother, 10,000 steps", linear, 1.0),
    "transition": ("State and Phi for a day, every 60 s", lambda: transition(True), 1.0),
    "untuned": ("The same, peer at its default tolerance", lambda: transition(False), 1.0),
    "ekf": ("EKF on 1,440 position fixes", lambda: fixes("filter"), 1.5),
    "batch": ("Batch fit of the same, 3 iterations", lambda: fixes("batch"), 5.0),
    "lageos": ("A day of LAGEOS-2, 20 x 20, Sun and Moon", lageos, 1.0),
}

if __name__ == "__main__":
    print(f"{'work':42} {'peer':12} statod ms  peer ms  speed  target  difference")
    agreed = True
    for name in sys.argv[1:] or WORKLOADS:
        title, workload, target = WORKLOADS[name]
        try:
            peer, (ours, theirs), difference, allowed = workload()
        except (ImportError, statod.InputError) as error:
            print(f"{title:42} skipped: {error}")
            continue
        agreed &= bool(difference <= allowed)
        print(
            f"{title:42} {peer:12} {1e3 * ours:9.1f} {1e3 * theirs:8.1f} {theirs / ours:5.1f}x"
            f" {target:6.1f}x  {difference:.1e}{'' if difference <= allowed else ' DISAGREE'}",
            flush=True,
        )
    sys.exit(not agreed)
