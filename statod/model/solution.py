"""What every estimator returns."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from statod.errors import InputError
from statod.linalg.arrays import Array, Indices, Mask, as_number
from statod.linalg.roots import square
from statod.model.estimate import Estimate, standard_deviations
from statod.model.residuals import Residuals
from statod.model.tables import Table, Tabular


class Solution(Tabular):
    """Estimates at N times: `t` (N,), the full states `x` (N, n), and `P` (N, n, n).

    There is one row for each distinct time, holding the estimate after everything at that time.
    `names` are the names of the states, and `method` says what made it. An index gives a row as
    an `Estimate`, so `solution[-1]` is the last one.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> solution = statod.kalman_filter(problem)
    >>> solution.t, solution.at(2).x.round(6)
    (array([0., 1., 2.]), array([2.]))
    """

    def __init__(
        self,
        t: Array,
        x: Array,
        names: tuple[str, ...],
        method: str,
        *,
        P: Array | None = None,
        root: Array | None = None,
        residuals: Callable[[], Residuals] | None = None,
        before: Mapping[float, Estimate] | None = None,
        shown: int = -1,
    ) -> None:
        """Give `P`, or roots of it. `before` has the estimates before jumps; row `shown` prints."""
        self.t, self.x, self.names, self.method = t, x, names, method
        self._P, self._root, self._residuals = P, root, residuals
        self._before, self._shown = dict(before or {}), shown

    @cached_property
    def P(self) -> Array:
        """The covariances, (N, n, n)."""
        if self._P is not None:
            return self._P
        assert self._root is not None
        return square(self._root)

    @property
    def sigma(self) -> Array:
        """The standard deviations, (N, n)."""
        return standard_deviations(self.P)

    @cached_property
    def residuals(self) -> Residuals:
        """The post-fit residuals: each observation minus what the estimate then predicts."""
        if self._residuals is None:
            raise InputError(f"This result ({self.method}) keeps no residuals.")
        return self._residuals()

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, row: int) -> Estimate:
        row = as_row(row)
        if self._root is not None and self._P is None:
            return Estimate.computed(self.t[row], self.x[row], self.names, root=self._root[row])
        return Estimate.computed(self.t[row], self.x[row], self.names, P=self.P[row])

    def at(self, t: float, *, before: bool = False) -> Estimate:
        """The estimate at time `t` (s), which must be one of the rows.

        With `before`, the estimate just before the jump at that time, if there is one.
        """
        row = row_at(self.t, t)
        jumped = self._before.get(float(self.t[row])) if before else None
        return self[row] if jumped is None else jumped

    def index(self, state: str | int) -> int:
        """The column of `x` and `sigma` that holds a state, given by name or by index."""
        return self[0].index(state)

    def _table(self) -> Table:
        if not len(self):
            return Table(f"{self.method}: no rows", ("state", "value", "sigma"), [])
        shown = self[self._shown]
        span = f"{len(self)} row{'s' * (len(self) != 1)} from t = {self.t[0]:g} to {self.t[-1]:g} s"
        return shown._table()._replace(title=f"{self.method}: {span}. At t = {shown.t:g} s:")


def row_at(times: Array, t: float) -> int:
    """The index of `t` in the sorted `times`, allowing for round-off in how it was computed."""
    t = as_number("t", t)
    after = int(np.searchsorted(times, t))
    nearby = [k for k in (after - 1, after) if 0 <= k < len(times)]
    row = min(nearby, key=lambda k: abs(times[k] - t), default=None)
    if row is None or abs(times[row] - t) > 1e-12 * max(abs(t), 1.0):
        closest = "" if row is None else f"; the nearest is {times[row]:.15g} s"
        raise InputError(
            f"There is no row at t = {t:.15g} s{closest}. Ask for one when you make the run, "
            f"with times=[{t:.15g}]."
        )
    return row


def rows_at(have: Array, wanted: Array) -> Indices:
    """The index in `have` of each of the `wanted` times."""
    rows = np.minimum(np.searchsorted(have, wanted), len(have) - 1)
    for k in np.flatnonzero(have[rows] != wanted):
        rows[k] = row_at(have, wanted[k])
    return rows


def as_row(row: int) -> int:
    """The index in `solution[row]`, checked."""
    if not isinstance(row, int | np.integer):
        raise InputError(
            f"A solution is indexed by one row number, not {row!r}. Use .at(t) for a time, "
            ".x[rows] for several rows, and .x[:, solution.index(name)] for a state."
        )
    return row


def rows_of(t: Array, jump: Mask) -> tuple[Indices | slice, dict[float, int]]:
    """Which of a run's points are rows, and the point before the first jump at each time.

    The points are the start and then the end of each step: `t` is (S+1,), `jump` is (S,).
    """
    last = np.append(t[1:] > t[:-1], True)
    before = {float(t[k]): int(k) for k in np.flatnonzero(jump)[::-1]}
    return (slice(None) if last.all() else np.flatnonzero(last)), before
