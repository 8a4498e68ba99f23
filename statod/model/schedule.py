"""The order in which a sequential estimator meets observations, jumps and output times."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from statod.linalg.arrays import Array, Indices, as_vector
from statod.model.dynamics import (
    Dynamics,
    Transition,
    as_stacked,
    jump_from,
    stack_transitions,
)
from statod.model.problem import Problem


class Schedule(NamedTuple):
    """S steps from the time `start`. Each array is (S,), with -1 for "none".

    A step moves to `t` and then takes at most one `observation`. A `jump` is a step of its own,
    of no length. Both are indices: into the problem's observations and the dynamics' jumps.
    """

    start: float
    t: Array
    observation: Indices
    jump: Indices


def output_times(times: ArrayLike | None) -> Array:
    """The `times=` argument of an estimator, checked."""
    return np.empty(0) if times is None else as_vector("times", times)


def schedule_of(problem: Problem, times: ArrayLike | None = None) -> Schedule:
    """Every step from the earliest time of interest to the last. The epoch is always one."""
    observed, rank = problem.observations.t, problem.observations.rank
    wanted = np.append(output_times(times), problem.prior.t)
    span = np.concatenate([wanted, observed[:1], observed[-1:]])
    start, stop = float(span.min()), float(span.max())
    jumps = [(i, j) for i, j in enumerate(problem.dynamics.jumps) if start <= j.t <= stop]

    # Within one time: arrival, then the observations in order, with the jumps among them.
    arrivals = np.setdiff1d(np.concatenate([wanted, [j.t for _, j in jumps]]), [start])
    at_once = [j.t for _, j in jumps if j.after == 0]
    arrivals = arrivals[~np.isin(arrivals, observed) | np.isin(arrivals, at_once)]
    t = np.concatenate([observed, [j.t for _, j in jumps], arrivals])
    place = np.concatenate([2 * rank + 1, [2 * j.after for _, j in jumps], -np.ones(len(arrivals))])
    observation, jump = np.full(len(t), -1), np.full(len(t), -1)
    observation[: len(observed)] = np.arange(len(observed))
    jump[len(observed) : len(observed) + len(jumps)] = [i for i, _ in jumps]
    order = np.lexsort((place, t)) if len(t) > len(observed) else slice(None)
    return Schedule(start, t[order], observation[order], jump[order])


def follow(dynamics: Dynamics, x0: Array, schedule: Schedule) -> Transition:
    """The moves of a reference trajectory from `x0` through a schedule, stacked by step."""
    stacks, t, x, done = [], schedule.start, x0, 0
    for k in [*np.flatnonzero(schedule.jump >= 0).tolist(), len(schedule.t)]:
        if k > done:
            stacks.append(dynamics.propagate_through(t, x.copy(), schedule.t[done:k]))
            t, x = float(schedule.t[k - 1]), stacks[-1].x[-1]
        if k < len(schedule.t):
            move = jump_from(dynamics.jumps[schedule.jump[k]], x)
            stacks.append(as_stacked(move))
            x, done = move.x, k + 1
    return stack_transitions(stacks, len(x0))
