"""A finished run of a filter."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from statod.errors import InputError
from statod.filters.step import Step
from statod.linalg.arrays import Array, Mask, as_number, plain
from statod.linalg.deferred import kernels
from statod.model import Estimate, Problem, Residuals, Solution
from statod.model.schedule import Schedule
from statod.model.solution import rows_of


class Points(NamedTuple):
    """Estimates at the start and after each step, from point number `first` on.

    Point k + 1 is the end of step k. `x` is (K, n); one of `P` and `root`, (K, n, n), is given.
    """

    first: int
    x: Array
    P: Array | None = None
    root: Array | None = None

    def estimate(self, point: int, schedule: Schedule, names: tuple[str, ...]) -> Estimate:
        k, t = point - self.first, schedule.t[point - 1] if point else schedule.start
        P, root = (None if stack is None else stack[k] for stack in (self.P, self.root))
        return Estimate.computed(t, self.x[k], names, P=P, root=root)


class SequentialSolution(Solution):
    """A solution that was made step by step, and has the estimate after each step in `points`."""

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        points: Points,
        rejected: Mask,
        method: str,
        shown: int = -1,
    ) -> None:
        self.problem, self.schedule = problem, schedule
        self.points, self.rejected = points, rejected
        first = points.first
        t = np.append(schedule.start, schedule.t)[first:]
        rows, ahead = rows_of(t, schedule.jump[first:] >= 0)
        P, root = (None if stack is None else stack[rows] for stack in (points.P, points.root))
        super().__init__(
            t[rows],
            points.x[rows],
            problem.names,
            method,
            P=P,
            root=root,
            residuals=partial(_post_fit, problem, schedule, points, rejected),
            before={time: self.point(first + k) for time, k in ahead.items()},
            shown=shown,
        )

    def at(self, t: float, *, before: bool = False) -> Estimate:
        try:
            return super().at(t, before=before)
        except InputError:
            if not self.schedule.start <= as_number("t", t) < self.t[0]:
                raise
        raise InputError(
            f"There is no row at t = {t:.15g} s. Rows begin at {self.t[0]:.15g} s, where the state "
            "became observable or the smoothed arc was cut. Smooth further back; with no prior, "
            "use sris."
        )

    def point(self, k: int) -> Estimate:
        """The estimate after k steps."""
        return self.points.estimate(k, self.schedule, self.problem.names)


def _post_fit(problem: Problem, schedule: Schedule, points: Points, rejected: Mask) -> Residuals:
    ends = np.flatnonzero(schedule.observation >= 0) + 1 - points.first
    residuals = Residuals.about(
        problem.observations[ends >= 0], points.x[ends[ends >= 0]], rejected[ends >= 0]
    )
    residuals.observation[:] += np.sum(ends < 0)
    return residuals


class FilterRun(SequentialSolution):
    """What a filter returns: a `Solution` that also has the record of each of its `steps`.

    `passes` holds the runs that came before this one in an iteration, and `converged` is False
    if that iteration stopped while it was still correcting.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> run = statod.kalman_filter(problem)
    >>> run.innovations.value.round(6), run.at_epoch().x.round(6)
    (array([2., 3.]), array([2.]))
    """

    passes: tuple["FilterRun", ...] = ()
    converged = True

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        points: Points,
        rejected: Mask,
        method: str,
        steps: Sequence[Step],
        links: Array | None = None,
    ) -> None:
        super().__init__(problem, schedule, points, rejected, method)
        self.steps, self._links = steps, links

    @cached_property
    def innovations(self) -> Residuals:
        """The residuals before each update, with the sigmas that the filter predicted for them."""
        values, sigma = np.full((2, *self.problem.observations.y.shape), np.nan)
        for k, step in zip(self.schedule.observation, self.steps, strict=True):
            if k >= 0 and not np.isnan(step.residual).all():
                m = len(step.residual)
                values[k, :m], sigma[k, :m] = step.residual, np.sqrt(np.abs(np.diag(step.S)))
        return Residuals.of(self.problem.observations, values, sigma=sigma, rejected=self.rejected)

    @cached_property
    def reference_residuals(self) -> Residuals:
        """Y - G(X*): the residuals about the reference, which an iteration should shrink."""
        steps = zip(self.schedule.observation, self.steps, strict=True)
        x = np.reshape([step.reference for k, step in steps if k >= 0], (-1, len(self.names)))
        return Residuals.about(self.problem.observations, x, self.rejected)

    @cached_property
    def linked(self) -> tuple[Array, Array]:
        """The root at each of the K `points`, (K, n, n), and the links between, (K - 1, n, w).

        A filter that kept no links has them rebuilt here from what its steps recorded.
        """
        if self._links is not None and self.points.root is not None:
            return self.points.root, self._links
        roots, links = [plain(self.point(self.points.first).root)], []
        zero = np.zeros(len(self.names))
        for step in self.steps[self.points.first :]:
            dy, G = np.where(step.used, step.residual, np.nan), step.transition.noise_root
            _, H, _, V = step.measurement
            _, L, link, _, _ = kernels.step(zero, roots[-1], step.Phi, G, zero, H, V, dy, np.inf)
            roots.append(L)
            links.append(link)
        return np.array(roots), stack_links(links, len(self.names))

    def smoothed(self, first: int) -> Points:
        """The estimates given all the data, from point number `first` to the last."""
        (L, links), k = self.linked, first - self.points.first
        dx, root = kernels.smooth_backward(L[k:], links[k:])
        dx += self.points.x[k:]
        return Points(first, dx, root=root)

    def at_epoch(self) -> Estimate:
        """The last estimate, mapped back to the problem's epoch.

        With no process noise this is Phi^-1 x and Phi^-1 P Phi^-T, and equals the batch's. It is
        computed as a smoother would, which inverts nothing and is right with noise too.
        """
        k = self.epoch_point
        return self.smoothed(k).estimate(k, self.schedule, self.names)

    @property
    def epoch_point(self) -> int:
        """The number of the first point at the problem's epoch."""
        t = self.problem.prior.t
        return 0 if t == self.schedule.start else int(np.searchsorted(self.schedule.t, t)) + 1


def stack_links(links: Sequence[Array], n: int) -> Array:
    """Links of any widths as one array, padded with zeros."""
    widths = {link.shape[1] for link in links}
    if len(widths) == 1:
        return np.array(links)
    stack = np.zeros((len(links), n, max(widths, default=1 + n)))
    for row, link in zip(stack, links, strict=True):
        row[:, : link.shape[1]] = link
    return stack
