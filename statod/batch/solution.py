"""The result of a batch: one estimate at the epoch, which it maps to any time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from statod.batch.consider import ConsiderAnalysis
from statod.batch.equations import Pass, residuals_about
from statod.batch.iteration import Iteration
from statod.errors import InputError
from statod.linalg.arrays import Array, Indices, as_number
from statod.linalg.roots import square, triangular_root
from statod.model.estimate import Estimate
from statod.model.residuals import Residuals
from statod.model.schedule import schedule_of
from statod.model.solution import Solution, as_row, row_at
from statod.model.tables import Table
from statod.model.trajectory import trajectory, walk


class BatchSolution(Solution):
    """A `Solution` whose rows are the `estimate` at the epoch, mapped when they are first used:

        X(t) from the dynamics        P(t) = Phi(t, t0) P0 Phi(t, t0)^T

    With consider parameters, every covariance here includes their effect, and `consider_at`
    takes it apart. `iterations` lists the passes, and `converged` says whether the last
    correction was negligible.

    `information_root` is the upper-triangular R with R^T R = Lambda, over the states named in
    `estimated`: all but those considered and those that a singular prior fixes. `sum_of_squares`
    is the least cost of the last pass, prior included. Without consider parameters, its expected
    value is `degrees_of_freedom`: the measurements used, less the states that have no prior.

    >>> import statod
    >>> problem = statod.linear_problem([0], None, [[1]], [[1]], y=[2, 4], R=[[2]])
    >>> fit = statod.batch_least_squares(problem)
    >>> fit.estimate.x.round(6), fit.at(1.5).P.round(6), round(fit.sum_of_squares, 6)
    (array([3.]), array([[1.]]), 1.0)
    """

    def __init__(
        self,
        last: Pass,
        iterations: Sequence[Iteration],
        times: Array,
        method: str,
        converged: bool,
    ) -> None:
        self.problem = problem = last.equations.problem
        self.names, self.method, self.converged = problem.names, method, converged
        self.iterations, self._times = tuple(iterations), times
        self._rejected = last.equations.rejected
        unknowns = last.equations.unknowns
        self.estimated = tuple(self.names[i] for i in unknowns.estimated)
        self.information_root = last.solved.R
        self.sum_of_squares = float(last.solved.sum_of_squares)
        used = np.isfinite(problem.observations.y) & ~self._rejected
        self.degrees_of_freedom = int(used.sum() - problem.prior.no_prior.sum())
        self._noise_root, self._sensitivity = last.in_full(last.solved.root), last.sensitivity
        self._consider_root = problem.prior.root[unknowns.considered]
        root = np.hstack([self._noise_root, self._sensitivity @ self._consider_root])
        X0 = last.X0 + iterations[-1].correction if iterations else last.X0
        self.estimate = Estimate.computed(
            problem.prior.t, X0, self.names, root=triangular_root(root)
        )

    @cached_property
    def t(self) -> Array:  # type: ignore[override]
        """The times of the rows, (N,): the epoch, observations, jumps and those asked for."""
        schedule = schedule_of(self.problem, self._times)
        return np.unique(np.append(schedule.t, schedule.start))

    @cached_property
    def x(self) -> Array:  # type: ignore[override]
        """The states, (N, n)."""
        x = np.empty((len(self), len(self.names)))
        for rows, X, _ in self._walk():
            x[rows] = X
        return x

    @cached_property
    def P(self) -> Array:
        """The covariances, (N, n, n)."""
        n = len(self.names)
        x, P = np.empty((len(self), n)), np.empty((len(self), n, n))
        for rows, X, Phi in self._walk():
            x[rows], P[rows] = X, square(Phi @ self.estimate.root)
        self.__dict__.setdefault("x", x)
        return P

    @cached_property
    def residuals(self) -> Residuals:
        """The post-fit residuals, Y - G(X-hat), with those that editing rejected marked."""
        if not self.iterations:
            raise InputError("A covariance analysis uses no data, so it has no residuals.")
        return residuals_about(self.problem, self.estimate.x, self._rejected)

    def __getitem__(self, row: int) -> Estimate:
        row = as_row(row)
        return Estimate.computed(self.t[row], self._rows[0][row], self.names, P=self._rows[1][row])

    @property
    def _rows(self) -> tuple[Array, Array]:
        P = self.P  # first, because it makes x on the way
        return self.x, P

    def at(self, t: float, *, before: bool = False) -> Estimate:
        """The estimate mapped to any time `t` (s); with `before`, ahead of a jump at that time.

        Each call propagates from the epoch. For many times, ask for rows with `times=`.
        """
        t, X, Phi = self._map(t, before)
        return Estimate.computed(t, X, self.names, root=Phi @ self.estimate.root)

    def consider_at(self, t: float, *, before: bool = False) -> ConsiderAnalysis:
        """The covariance at any time `t` (s), split into noise and each consider parameter."""
        t, _, Phi = self._map(t, before)
        return ConsiderAnalysis(
            t,
            self.names,
            self.problem.consider,
            P_noise=square(Phi @ self._noise_root),
            sensitivity=Phi @ self._sensitivity,
            P_parameters=square(self._consider_root),
        )

    def index(self, state: str | int) -> int:
        """The column of `x` and `sigma` that holds a state, given by name or by index."""
        return self.estimate.index(state)

    def _map(self, t: float, before: bool) -> tuple[float, Array, Array]:
        t = as_number("t", t)
        # Round-off in t must not put it on the other side of a jump.
        if len(self.problem.dynamics.jumps) or self.problem.dynamics.linear:
            with suppress(InputError):
                t = float(self.t[row_at(self.t, t)])
        epoch = self.estimate
        X, Phi = trajectory(self.problem.dynamics, epoch.t, epoch.x, [t], before=before)
        return t, X[0], Phi[0]

    def _walk(self) -> Iterator[tuple[Indices, Array, Array]]:
        after_jumps = np.full(len(self), np.iinfo(np.intp).max)
        return walk(self.problem.dynamics, self.estimate.t, self.estimate.x, self.t, after_jumps)

    def _table(self) -> Table:
        count, title = len(self.iterations), self.method
        if count:
            title += f", {count} iteration{'s' * (count != 1)}"
            title += "" if self.converged else ", not converged"
        if self._rejected.any() and count:
            title += f", {self._rejected.sum()} rejected"
        return self.estimate._table()._replace(title=f"{title}. At t = {self.estimate.t:g} s:")
