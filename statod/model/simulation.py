"""Making up a truth, and measurements of it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, as_vector
from statod.model.dynamics import jump_from, move_to
from statod.model.observations import Observations
from statod.model.problem import Problem, require_problem
from statod.model.schedule import Schedule, follow, schedule_of
from statod.model.solution import Solution, row_at, rows_at, rows_of
from statod.model.trajectory import has_process_noise, trajectory

Seed = int | np.random.Generator | np.random.SeedSequence


@dataclass(frozen=True, eq=False)
class Simulation:
    """A `problem` with simulated measurements, and the true states `x`, (N, n), at times `t`.

    >>> import statod
    >>> plan = statod.linear_problem([0], [[1]], [[2]], [[1]], y=[0, 0], R=[[1]])
    >>> simulate(plan, seed=1, truth=[3]).at(2)
    array([12.])
    """

    problem: Problem
    t: Array = field(repr=False)
    x: Array = field(repr=False)
    _before: dict[float, Array] = field(repr=False)

    def at(self, t: float, *, before: bool = False) -> Array:
        """The true state, (n,), at one of the times; with `before`, ahead of a jump there."""
        row = row_at(self.t, t)
        return np.array(self._before.get(self.t[row], self.x[row]) if before else self.x[row])

    def errors(self, solution: Solution) -> Array:
        """Estimate minus truth for each row of `solution`, (N, n). States are matched by name."""
        for name in solution.names:
            require_choice("The solution's state", name, self.problem.names)
        columns = [self.problem.names.index(name) for name in solution.names]
        return solution.x - self.x[rows_at(self.t, solution.t)][:, columns]


def simulate(
    problem: Problem,
    seed: Seed,
    *,
    truth: ArrayLike | None = None,
    times: ArrayLike | None = None,
    noise: bool = True,
) -> Simulation:
    """Play a problem out: draw a true state, move it with its noise, and measure it.

    The true state at the epoch is `truth`, (n,), or else is drawn from the prior (a state with
    no prior keeps its value). Each observation gets the value G(X) plus noise of covariance R.
    One that its sensor cannot see is dropped, and a NaN stays NaN. The truth is kept at every
    time of the problem and at the extra `times`. With `noise=False`, no process or measurement
    noise is drawn.

    Process noise is drawn step by step, so the truth for one seed depends on the times.

    >>> import statod
    >>> plan = statod.linear_problem([0], [[1]], [[2]], [[1]], y=[0, 0], R=[[1]])
    >>> simulate(plan, seed=1, truth=[3], noise=False).problem.observations.y
    array([[ 6.],
           [12.]])
    """
    require_problem(problem)
    prior, dynamics = problem.prior, problem.dynamics
    # A stream for each purpose: a change of plan leaves the true initial state as it was.
    initial, process, measurement = as_generator(seed).spawn(3)
    n = len(prior.x)
    drawn = prior.x + prior.root @ initial.standard_normal(n)
    x0 = drawn if truth is None else as_vector("truth", truth, n)

    schedule = schedule_of(problem, times)
    if schedule.start < prior.t:
        if noise:
            require_no_noise_before_epoch(problem, schedule.start)
        x0 = trajectory(dynamics, prior.t, x0, [schedule.start], before=True)[0][0]
    if dynamics.noisy is False:
        x = np.vstack([x0, follow(dynamics, x0, schedule).x])
    else:
        x = _wander(problem, x0, schedule, process if noise else None)

    seen = x[1:][schedule.observation >= 0]
    observations = _measure(problem.observations, seen, measurement if noise else None)
    t = np.append(schedule.start, schedule.t)
    rows, before = rows_of(t, schedule.jump >= 0)
    ahead = {time: x[k] for time, k in before.items()}
    return Simulation(problem.replace(observations=observations), t[rows], x[rows], ahead)


def as_generator(seed: Seed) -> np.random.Generator:
    """The generator for a seed, or the generator itself."""
    if isinstance(seed, np.random.SeedSequence):
        # Spawning changes a sequence, and one seed must give one result however often it is used.
        seed = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
    try:
        if seed is not None:
            return np.random.default_rng(seed)
    except (TypeError, ValueError):
        pass
    raise InputError(f"seed is {seed!r}. Give a whole number from 0 up, or a NumPy generator.")


def require_no_noise_before_epoch(problem: Problem, start: float) -> None:
    """Refuse to carry the prior back to `start` through process noise, which runs one way."""
    prior = problem.prior
    if has_process_noise(problem.dynamics, prior.t, prior.x, start):
        raise InputError(
            f"The problem begins at t = {start:g} s, before its epoch at {prior.t:g} s, and a "
            "prior cannot be carried backward through process noise. Move the epoch to the "
            "earliest time."
        )


def _wander(
    problem: Problem, x0: Array, schedule: Schedule, generator: np.random.Generator | None
) -> Array:
    """The true state at the start and after each step, (S+1, n)."""
    dynamics, x, t0 = problem.dynamics, [x0], schedule.start
    for t, jump in zip(schedule.t.tolist(), schedule.jump.tolist(), strict=True):
        if jump >= 0:
            move = jump_from(dynamics.jumps[jump], x[-1])
        else:
            move = move_to(dynamics, t0, x[-1], t)
        x.append(move.x + move.drift)
        if generator is not None and move.Q is not None:
            x[-1] += move.noise_root @ generator.standard_normal(len(move.Q))
        t0 = t
    return np.array(x)


def _measure(plan: Observations, x: Array, generator: np.random.Generator | None) -> Observations:
    """The planned observations that can be made of the states `x`, with their values."""
    visible = np.ones(len(plan), bool)
    for sensor, _, rows in plan.by_sensor():
        visible[rows] = sensor.visible(plan.t[rows], x[rows])
    seen = plan[visible]
    y = seen.predict(x[visible]).y
    if generator is not None:
        y += np.einsum("kij,kj->ki", seen.root, generator.standard_normal(plan.y.shape)[visible])
    return seen.replace(y=np.where(np.isnan(seen.y), np.nan, y))
