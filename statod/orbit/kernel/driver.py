"""The loop over steps: their lengths, where they must stop, and what can go wrong."""

import hashlib
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from statod.linalg.arrays import Array, Indices
from statod.linalg.compiled import compiled
from statod.orbit import atmosphere, forces, tables
from statod.orbit.kernel import workspace as at
from statod.orbit.kernel.collocation import (
    NODE,
    RULE,
    roughness,
    share_before_shadow_edge,
    solve,
    underground,
)
from statod.orbit.kernel.gravity import add_central_partials
from statod.orbit.kernel.interpolation import interpolate
from statod.orbit.kernel.lanes import (
    OPTIONS,
    Record,
    Scalar,
    ask_python,
    exp,
    fill,
    inner,
    scalar,
    size,
    store,
    vector,
)
from statod.orbit.kernel.linearization import (
    add_parameter_noise,
    add_white_noise,
    linearize,
    premultiply,
)
from statod.orbit.kernel.perturbations import clear_partials, look_at_sky, perturb

SHORTEST_STEP = 1e-6  # s: taken whatever its error, to get across a jump in a force
UNSETTLED = 1e3  # the error given to a step whose iteration failed, which about thirds it
# The inside of a step is less accurate than its end, so a step with outputs inside it is shorter.
INSIDE = 0.5


@inner
def _set_parameters(
    w: Array, elapsed: Scalar, x: Array, states: Indices, processes: Record
) -> None:
    """Put in each estimated parameter's slot its value, `elapsed` after it was that in `x`."""
    for k in range(len(states)):
        if states[k] >= 0:
            process, value = processes[states[k]], fill(x[states[k]])
            if process.decay != 0.0:
                value = process.mean + (value - process.mean) * exp(-process.decay * elapsed)
            store(w, at.SLOTS + at.SLOT_ROWS * k, value)


@inner
def _first_step(model: Record, work: Array) -> float:
    """A length that usually passes: a share of the time to move one radian."""
    h = model.max_step
    for c in range(len(work)):
        s = work[c, at.START]
        square = s[0] * s[0] + s[1] * s[1] + s[2] * s[2]
        speed = s[3] * s[3] + s[4] * s[4] + s[5] * s[5]
        speed = max(speed, abs(work[c, at.MU, 0]) / math.sqrt(square))
        h = min(h, model.first_step * math.sqrt(square / speed))
    return h


@inner
def _perturbation_error(model: Record, w: Array, h: float) -> float:
    """The step's error, where 1 is just acceptable.

    The harmonics are smooth, so the terms that the step misses are far below the last ones that it
    has. The rest may hold a kink, for which they are not.
    """
    harmonics = vector(w, at.HARMONICS)
    rest = roughness(vector(w, at.EXTRA) - harmonics) / model.extra_tolerance
    return abs(h) * max(rest, roughness(harmonics) / model.field_tolerance)


@inner
def _next_stop(t: float, goal: float, edges: Array) -> float:
    """The first of the `edges` on the way from `t` to `goal`, or else the goal."""
    for edge in edges:
        if (edge - t) * (goal - edge) > 0.0:
            goal = edge
    return goal


@inner
def _last_within(times: Array, k: int, t: float, reach: float) -> int:
    """The last output that is within `reach` of `t`, or else `k`."""
    while k + 1 < len(times) and abs(times[k + 1] - t) <= reach:
        k += 1
    return k


@inner
def _begin(x0: Array, x: Array, Phi: Array) -> None:
    """Set an output to a move of no length."""
    for i in range(len(x)):
        x[i] = x0[i]
    for i in range(len(Phi)):
        Phi[i, i] = 1.0


@inner
def _finish(x0: Array, x: Array, Phi: Array, Q: Array, dt: float, processes: Record) -> bool:
    """Move the parameters, whose motion is known in closed form. False if `x` is not finite."""
    finite = True
    for i in range(len(x)):
        mean, decay, psd = processes[i].mean, processes[i].decay, processes[i].psd
        if decay != 0.0 and dt != 0.0:
            x[i] = mean + (x0[i] - mean) * math.exp(-decay * dt)
            if len(Phi):
                Phi[i, i] = math.exp(-decay * dt)
        if psd != 0.0 and len(Q) and dt > 0.0:
            Q[i, i] = psd * (-math.expm1(-2 * decay * dt) / (2 * decay) if decay else dt)
        finite &= math.isfinite(x[i])
    return finite


def _build(sources: str) -> Any:
    # Numba's cache watches only this file, and the values that a function closes over.
    def orbit_propagator(
        t: float,
        x0: Array,
        times: Array,
        X: Array,
        Phis: Array,
        Qs: Array,
        models: Record,
        crafts: Record,
        work: Array,
        sky: Array,
        states: Indices,
        processes: Record,
        active: Indices,
        thrusts: Record,
        edges: Array,
        table: Array,
        field: Array,
        recursion: Array,
        air: Array,
    ) -> int:
        """Fill in X (N, n), and Phis and Qs, which come as zeros, (N, n, n) or else (N, 0, 0)."""
        _ = sources
        model, n, count = models[0], len(x0), len(crafts)
        wanted, attempts, began, filled = 0.0, 0, t, -1
        model.failed_time = t
        for i in range(n):
            if not math.isfinite(x0[i]):
                return at.NOT_FINITE
        for c in range(count):
            for i in range(6):
                work[c, at.START, i] = x0[crafts[c].start + i]
        for k in range(len(times)):
            x, Phi, Q, t0, goal = X[k], Phis[k], Qs[k], t, times[k]
            noisy, fresh = len(Q) > 0 and goal > t, True
            if k <= filled:
                t = goal
            else:
                _begin(x0, x, Phi)
            while t != goal:
                attempts += 1
                model.failed_time = t
                if attempts > 100_000 + 50 * abs(t - began) + 4 * k:
                    return at.STALLED
                if wanted == 0.0:
                    for c in range(count):
                        _set_parameters(work[c], fill(0.0), x0, states[c], processes)
                    wanted = _first_step(model, work)
                    wanted = wanted if wanted > SHORTEST_STEP else SHORTEST_STEP
                stop = _next_stop(t, goal, edges)
                end = stop if abs(stop - t) <= wanted else t + math.copysign(wanted, stop - t)
                last, allowed = k, 1.0
                if fresh and len(Q) == 0:
                    reach = min(INSIDE * wanted, abs(_next_stop(t, times[-1], edges) - t))
                    last = _last_within(times, k, t, reach)
                if last > k:
                    end, allowed = times[last], INSIDE**6
                h = end - t
                if h == 0.0:
                    return at.STALLED
                forced = wanted <= SHORTEST_STEP
                sky[at.SPAN, 0], sky[at.SPAN, 1] = t, h
                store(sky, at.TIME, t + h * scalar(RULE, NODE))
                if model.use_sky:
                    look_at_sky(model, sky, table)

                # The point mass and J2 alone are cheap, and settle most questions of length.
                error, share = 0.0, 1.0
                for c in range(count):
                    w, model.failed_craft = work[c], c
                    _set_parameters(w, (t - t0) + h * scalar(RULE, NODE), x0, states[c], processes)
                    settled = solve(model, w, sky, h, False)
                    a = vector(w, at.ACCELERATION)
                    rough = roughness(a) / (model.central_tolerance * size(a) + 1e-300)
                    error = max(error, rough if settled else UNSETTLED)
                    if underground(w, model.radius):
                        if abs(h) < 1e-3:
                            return at.GROUND
                        share = min(share, 0.5)
                    elif crafts[c].pressure and settled:
                        share = min(share, share_before_shadow_edge(w, sky, h, model.radius))
                    if noisy and crafts[c].white_python and share == 1.0 and error <= 1.0:
                        answer = ask_python(model.callback, at.ASK_PSD, c)
                        if answer == at.PYTHON_RAISED:
                            return answer
                        share = 0.3 if answer == at.TOO_ROUGH else 1.0
                if share < 1.0 and error <= allowed and not forced:
                    wanted = max(abs(h) * share, SHORTEST_STEP)
                    continue

                for c in range(count):
                    w, craft, model.failed_craft = work[c], crafts[c], c
                    if not craft.perturbed or (error > allowed and not forced):
                        continue
                    # Built-in forces are extrapolated by their partials; Python's are not.
                    near = 1e-6 + 1e-14 * size(vector(w, at.POSITION)) if craft.python else 1.0
                    settled, rough = False, 0.0
                    for _pass in range(12):
                        perturb(model, craft, w, sky, thrusts[c], field, recursion, air)
                        if craft.python and ask_python(model.callback, at.ASK_ACCELERATION, c):
                            return at.PYTHON_RAISED
                        if not solve(model, w, sky, h, True):
                            break
                        dr = size(vector(w, at.POSITION) - vector(w, at.EXTRA_POSITION))
                        dv = size(vector(w, at.VELOCITY) - vector(w, at.EXTRA_VELOCITY))
                        settled = dr <= near and dv <= 0.01 * near
                        if settled:
                            rough = _perturbation_error(model, w, h)
                            break
                    error = max(error, rough if settled else UNSETTLED)
                    if settled and underground(w, model.radius):
                        if abs(h) < 1e-3:
                            return at.GROUND
                        error = max(error, 64.0)
                if error > allowed and not forced:
                    wanted = max(abs(h) * max(0.9 * error ** (-1 / 6), 0.1), SHORTEST_STEP)
                    continue

                for c in range(count):
                    w, craft, model.failed_craft = work[c], crafts[c], c
                    for i in range(6):
                        x[craft.start + i] = w[at.START, i] = w[at.END, i]
                        if not math.isfinite(w[at.END, i]):
                            return at.NOT_FINITE
                    if len(Phi):
                        if not craft.perturbed:
                            clear_partials(w)
                        if craft.python and ask_python(model.callback, at.ASK_PARTIALS, c):
                            return at.PYTHON_RAISED
                        add_central_partials(model, w, sky, states[c, 0] >= 0 or states[c, 1] >= 0)
                        linearize(craft, w, h, states[c], processes)
                if last > k:
                    for i in range(k + 1, last + 1):
                        _begin(x0, X[i], Phis[i])
                    inside = times[k : last + 1]
                    interpolate(t, inside, X[k:], Phis[k:], crafts, work, sky, states, processes)
                    end, filled = goal, last
                elif len(Phi):
                    premultiply(Phi, h, crafts, work, states, processes, active)
                if noisy:
                    if not fresh:
                        premultiply(Q, h, crafts, work, states, processes, active)
                        for i in active:
                            for j in active:
                                if j < i:
                                    Q[i, j], Q[j, i] = Q[j, i], Q[i, j]
                        premultiply(Q, h, crafts, work, states, processes, active)
                    for c in range(count):
                        if crafts[c].white:
                            add_white_noise(Q, crafts[c], work[c], h)
                    for i in active:
                        if processes[i].psd != 0.0:
                            add_parameter_noise(Q, i, processes[i], h, crafts, work, states)
                    for i in active:
                        for j in active:
                            if j < i:
                                Q[j, i] = Q[i, j]
                t, fresh = end, False
                if abs(h) > 0.2 * wanted:  # a step that was cut short says little about the next
                    growth = min(0.9 * (error + 1e-30) ** (-1 / 6), 30.0)
                    wanted = min(max(abs(h) * growth, 2 * SHORTEST_STEP), _first_step(model, work))
            if not _finish(x0, x, Phi, Q, t - t0, processes):
                model.failed_time = t
                return at.NOT_FINITE
            x0 = x
        return at.DONE

    return compiled(orbit_propagator, **OPTIONS)


def _digest() -> str:
    """A fingerprint of all the code and constants that are compiled in."""
    names = "workspace lanes gravity surface perturbations collocation linearization interpolation"
    code = [Path(__file__).with_name(f"{name}.py").read_text("utf-8") for name in names.split()]
    constants = [
        item
        for module in (atmosphere, forces, tables)
        for item in vars(module).items()
        if item[0].isupper() and isinstance(item[1], int | float)
    ]
    return hashlib.sha256(repr((code, constants)).encode()).hexdigest()


@cache
def load() -> Callable[..., int]:
    """The propagator, compiled or read from the cache, for one signature.

    It is called without Numba's dispatch, which would cost more than a step does, so nothing
    checks the arguments: every array must be C-contiguous, and of the type given here.
    """
    model, craft, process, thrust = at.MODEL, at.CRAFT, at.PROCESS, at.THRUST
    arrays: list[tuple[Any, int]] = [(float, 1), (float, 1), (float, 2), (float, 3), (float, 3)]
    arrays += [(model, 1), (craft, 1)]
    arrays += [(float, 3), (float, 2), (np.intp, 2), (process, 1), (np.intp, 1), (thrust, 2)]
    arrays += [(float, 1), (float, 2), (float, 3), (float, 2), (float, 4)]
    kinds = [numba.typeof(np.empty((1,) * axes, kind)) for kind, axes in arrays]
    return _build(_digest()).compile((numba.float64, *kinds))
