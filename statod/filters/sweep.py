"""The linearized square-root filter in one compiled pass.

Its matrices do not depend on its estimates, so all of them can be made first, and the same step
that the loop takes can then run with no Python in between. Step records are made on demand.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from statod.filters.forms import Measurement, Outcome, SquareRoot
from statod.filters.loop import Filter, breakdown
from statod.filters.run import FilterRun, Points
from statod.filters.step import Step
from statod.linalg.arrays import Array, Mask
from statod.linalg.deferred import kernels
from statod.model import Problem, Transition
from statod.model.schedule import Schedule, follow


def sweep(
    stream: Filter, problem: Problem, schedule: Schedule, method: str, limits: Array
) -> FilterRun:
    """The run that `stream` would make by stepping through the schedule."""
    assert isinstance(stream.belief, SquareRoot)
    x0, L0, observations = stream.belief.x, stream.belief.L, problem.observations
    moves = follow(problem.dynamics, stream.reference, schedule)
    observed = slice(None) if len(observations) == len(schedule.t) else schedule.observation >= 0

    def by_step(array: Array, filler: float) -> Array:
        if isinstance(observed, slice):
            return array
        stack = np.full((len(schedule.t), *array.shape[1:]), filler, float)
        stack[observed] = array
        return stack

    residuals, partials = observations.linearize(moves.x[observed])
    y, H, V = by_step(residuals, np.nan), by_step(partials, 0), by_step(observations.root, 0)
    done, x, L, links, innovations, used = kernels.sweep(
        x0, L0, moves.Phi, moves.noise_root, moves.drift, H, V, y, by_step(limits, np.inf)
    )
    if done < len(y):
        raise breakdown(schedule.t[done])
    reference = np.vstack([stream.reference, moves.x])
    steps = _SweptSteps(problem, schedule, reference, moves, y, H, x, L, links, innovations, used)
    points = Points(0, reference + x, root=np.asarray(L, float))
    rejected = ~used[observed] & ~np.isnan(residuals)
    return FilterRun(problem, schedule, points, rejected, method, steps, links)


@dataclass(eq=False, repr=False)
class _SweptSteps(Sequence[Step]):
    problem: Problem
    schedule: Schedule
    reference: Array
    moves: Transition
    y: Array
    H: Array
    x: Array
    L: Array
    links: Array
    innovations: Array
    used: Mask

    def __len__(self) -> int:
        return len(self.y)

    def __repr__(self) -> str:
        return f"<{len(self)} steps>"

    def __getitem__(self, index: Any) -> Any:
        k = range(len(self))[index]
        if isinstance(k, range):
            return [self[i] for i in k]
        i = self.schedule.observation[k]
        observation = self.problem.observations[i] if i >= 0 else None
        R, V = np.empty((2, 0, 0)) if observation is None else (observation.R, observation.root)
        m = len(R)
        before, after = (SquareRoot(self.x[j], self.L[j]) for j in (k, k + 1))
        return Step(
            t=float(self.schedule.t[k]),
            jump=bool(self.schedule.jump[k] >= 0),
            observation=observation,
            names=self.problem.names,
            origin=self.reference[k],
            reference=self.reference[k + 1],
            transition=Transition._make(None if part is None else part[k] for part in self.moves),
            measurement=Measurement(self.y[k, :m], self.H[k, :m], R, V),
            before=before,
            outcome=Outcome(None, after, self.innovations[k, :m], self.used[k, :m], self.links[k]),
        )
