"""Fitting a burn that the model lacks: its delta-v and, if asked, its times."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from statod.applications.announced import DELTA_V
from statod.errors import EstimationError, InputError
from statod.filters import extended_kalman_filter
from statod.linalg.arrays import Array, as_count, as_number, as_vector
from statod.model import Estimate, Jump, Observations, Transition
from statod.orbit import FiniteBurn, Maneuver, OrbitModel, Parameter, rsw_axes
from statod.orbit.tracking import spacecraft_index
from statod.smoothers import rts_smoother

SETTLED = 0.05  # a fit ends once its corrections are below this many of their sigmas
LONGEST_STEP = 300.0  # s: the partials by time hold for a small part of an orbit

# From the unknowns so far, and whether the times are free: better ones, and a root of their P.
Round = Callable[[Array, bool], tuple[Array, Array]]


def fit_impulse(
    model: OrbitModel,
    observations: Observations,
    t: float,
    *,
    fit_time: bool = False,
    spacecraft: str | None = None,
    iterations: int = 20,
) -> Estimate:
    """An impulse at `t` (s) that `model` lacks: `dv_r`, `dv_s` and `dv_w` (m/s), in RSW axes.

    With `fit_time`, `t` is a first guess, such as `detect_jump` gives, and the result also
    holds `time`. A burn that is late by dt has had less time to act, and its axes have turned at
    the orbit's angular velocity omega, so dt is one more state:

        r <- r - dv dt            v <- v + (omega x dv) dt

    The filter and smoother are repeated about their own result, and no prior on the burn is left
    in it. It finds the best time near the guess, and another an orbit away may be better.

    >>> from statod import simulate
    >>> from statod.orbit import Spacecraft
    >>> model = OrbitModel(Spacecraft([7e6, 0, 0], [0, 7546, 0]))
    >>> burn = Maneuver(600, Parameter([0, 1, 0], axes="rsw"))
    >>> world = model.replace(spacecraft=replace(model.spacecraft[0], maneuvers=[burn]))
    >>> plan = world.problem(world.plan(range(1000, 6000, 200), {"position": 1.0}))
    >>> data = simulate(plan, seed=1, noise=False).problem.observations
    >>> fit_impulse(model, data, 800, fit_time=True).x[[1, 3]].round(1).tolist()
    [1.0, 600.0]
    """
    one = partial(_impulse_round, model, observations, spacecraft_index(model, spacecraft))
    return _settle(one, observations, {"time": as_number("t", t)}, fit_time, iterations)


def fit_finite_burn(
    model: OrbitModel,
    observations: Observations,
    start: float,
    stop: float,
    *,
    fit_times: bool = False,
    spacecraft: str | None = None,
    iterations: int = 20,
) -> Estimate:
    """A burn that `model` lacks, of constant acceleration a in RSW from `start` to `stop` (s).

    The result is as in `fit_impulse`, with dv = a (stop - start), at the middle of the burn.
    With `fit_times` the two times are first guesses, and it also holds `start` and `stop`.
    Starting or stopping late by dt is a jump of the velocity, so each dt is one more state:

        v <- v - a dt  at the start            v <- v + a dt  at the stop

    A short burn looks like an impulse whatever its length, and its times will not settle.

    >>> from statod import simulate
    >>> from statod.orbit import Spacecraft
    >>> model = OrbitModel(Spacecraft([7e6, 0, 0], [0, 7546, 0]))
    >>> burn = FiniteBurn(600, 1200, Parameter([0, 1e-3, 0], axes="rsw"))
    >>> world = model.replace(spacecraft=replace(model.spacecraft[0], maneuvers=[burn]))
    >>> plan = world.problem(world.plan(range(0, 6000, 200), {"position": 1.0}))
    >>> data = simulate(plan, seed=1, noise=False).problem.observations
    >>> fit_finite_burn(model, data, 700, 1000, fit_times=True).x[[1, 3, 4]].round(1).tolist()
    [0.6, 600.0, 1200.0]
    """
    FiniteBurn(start, stop, np.zeros(3))  # refuses times out of order
    one = partial(_finite_round, model, observations, spacecraft_index(model, spacecraft))
    return _settle(one, observations, {"start": start, "stop": stop}, fit_times, iterations)


def _settle(
    one: Round, observations: Observations, times: Mapping[str, float], free: bool, iterations: int
) -> Estimate:
    """Gauss-Newton's method on the delta-v and the times."""
    x = np.append(np.zeros(3), as_vector("The times", list(times.values())))
    if not isinstance(observations, Observations) or not np.any(observations.t > x[3]):
        raise InputError(f"observations: give a problem's, with some after t = {x[3]:g} s.")
    names = (*DELTA_V, *times) if free else DELTA_V
    moved = asked = np.zeros(len(times))
    for count in range(as_count("iterations", iterations)):
        # The times wait for the first round, since their partials need the delta-v.
        better, root = one(x, free and count > 0)
        step = better - x
        if count and np.all(np.abs(step) <= SETTLED * np.linalg.norm(root, axis=1)):
            root = root[: len(names)]
            return Estimate.computed(
                better[3:].mean(), better[: len(names)], names, P=root @ root.T
            )
        # Noise bends the cost in a way that the partials miss: the last step shows by how much.
        bend, asked = moved @ (asked - step[3:]), step[3:]
        if free and bend > 0:
            step = step * np.clip(moved @ moved / bend, 0.1, 2.0)
        limit = min(LONGEST_STEP, np.ptp(x[3:]) / 3 or np.inf)  # never turn a burn inside out
        step = step / max(1.0, np.abs(step[3:]).max() / limit)
        x, moved = x + step, step[3:]
    last = ", ".join(f"{name} = {t:.0f} s" for name, t in zip(times, x[3:], strict=True))
    raise EstimationError(
        f"The burn had not settled after {iterations} iterations, at {last}. Start nearer, add "
        "data or allow more iterations. A burn that is short or weak hardly shows its times."
    )


def _impulse_round(
    model: OrbitModel, observations: Observations, k: int, x: Array, free: bool
) -> tuple[Array, Array]:
    dv, t = x[:3], float(x[3])
    errors = {f"fitted.{name}": _wide(dv) for name in DELTA_V}
    errors["fitted.late"] = 100 * LONGEST_STEP * free
    burning = _with_burn(model, k, Maneuver(t, Parameter(dv, axes="rsw")), errors)
    columns = [burning.names.index(name) for name in errors]

    def effect(r: Array, v: Array) -> Array:
        C, omega = rsw_axes(r, v), np.cross(r, v) / (r @ r)
        late = np.append(-C @ dv, np.cross(omega, C @ dv))
        return np.column_stack([np.vstack([np.zeros((3, 3)), C]), late])

    last = _solve(burning, observations, [Jump(t, partial(_kick, k, columns, effect))])
    return x + last.x[columns], last.root[columns]


def _finite_round(
    model: OrbitModel, observations: Observations, k: int, x: Array, free: bool
) -> tuple[Array, Array]:
    dv, (start, stop) = x[:3], x[3:].tolist()
    length = stop - start
    a = dv / length
    burn = FiniteBurn(start, stop, Parameter(a, _wide(dv) / length, axes="rsw"))
    errors = dict.fromkeys(["fitted.late_start", "fitted.late_stop"], 100 * LONGEST_STEP * free)
    burning = _with_burn(model, k, burn, errors)
    prefix = list(burning.spacecraft[k].burns)[-1]
    columns = [burning.names.index(name) for name in (*burn.parameters(prefix), *errors)]

    def effect(sign: float, r: Array, v: Array) -> Array:
        return np.append(np.zeros(3), sign * rsw_axes(r, v) @ a)[:, None]

    edges = [
        Jump(t, partial(_kick, k, [column], partial(effect, sign)))
        for t, column, sign in zip((start, stop), columns[3:], (-1, 1), strict=True)
    ]
    last, J = _solve(burning, observations, edges), np.eye(5)
    J[:3] = np.column_stack([length * np.eye(3), -a, a])
    return J @ last.x[columns] + [0, 0, 0, start, stop], J @ last.root[columns]


def _wide(dv: Array) -> float:
    """A sigma (m/s) that says nothing about this delta-v."""
    return 10 * max(1.0, float(np.linalg.norm(dv)))


def _with_burn(
    model: OrbitModel, k: int, burn: Maneuver | FiniteBurn, errors: Mapping[str, float]
) -> OrbitModel:
    """The model with one more burn, and with more states, of zero and the sigmas in `errors`."""
    crafts = list(model.spacecraft)
    crafts[k] = replace(crafts[k], maneuvers=[*crafts[k].maneuvers, burn])
    extra = {name: Parameter(0.0, sigma) for name, sigma in errors.items()}
    return model.replace(spacecraft=crafts, parameters=model._extra | extra)


def _kick(
    k: int, columns: Sequence[int], effect: Callable[[Array, Array], Array], x: Array
) -> Transition:
    """The jump that adds `effect(r, v)` times the states in `columns` to the k-th orbit."""
    orbit, Phi = slice(6 * k, 6 * k + 6), np.eye(len(x))
    Phi[orbit, columns] = effect(x[orbit][:3], x[orbit][3:])
    return Transition(Phi @ x, Phi)


def _solve(model: OrbitModel, observations: Observations, jumps: Sequence[Jump]) -> Estimate:
    """The last estimate of the model with more `jumps`, linearized about its smoothed path."""
    dynamics = copy.copy(model.dynamics)
    dynamics.jumps = sorted([*dynamics.jumps, *jumps], key=lambda jump: jump.t)
    run = extended_kalman_filter(model.problem(observations).replace(dynamics=dynamics))
    return rts_smoother(run, iterations=20)[-1]
