"""What the forward smoothers return."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Self

import numpy as np

from statod.errors import InputError
from statod.linalg.arrays import Array, as_number
from statod.model import Estimate, Residuals, Solution
from statod.model.solution import as_row, row_at
from statod.smoothers.windows import Window


def read(anchor: Array, spread: str, t: float, names: tuple[str, ...]) -> Estimate:
    """The estimate that a finished anchor holds."""
    return Estimate.computed(t, anchor[:, 0], names, **{spread: anchor[:, -len(names) :]})


def read_change(anchors: Array, spread: str, t: float, names: tuple[str, ...]) -> Estimate:
    """The jump that an epoch's finished anchors hold."""
    if len(anchors) == 1:
        raise InputError(
            f"The dynamics have no jump at t = {t:.15g} s. Put an epoch at the very time of one."
        )
    if len(anchors) == 2:
        raise InputError(
            "The covariance of a jump needs the correlation between the states on its two sides, "
            "which this form does not keep. Use form='square-root'."
        )
    return read(anchors[2], spread, t, names)


class Smoothed(Estimate):
    """The `Estimate` at a fixed epoch `t`, given the data up to `window` seconds after it.

    `partial` says that the data ended before the window did; `window` is then as far as they went.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[6], R=[[1]], Q=[[1]])
    >>> row = statod.variable_lag_smoother(problem, epochs=[0], window=5)[0]
    >>> row.x.round(6), row.filtered.x, row.window, row.partial
    (array([2.]), array([0.]), 1.0, True)
    """

    window: float
    partial: bool
    _opened: Window
    _anchors: Array
    _spread: str

    @classmethod
    def _of(
        cls,
        opened: Window,
        anchors: Array,
        spread: str,
        names: tuple[str, ...],
        window: float,
        partial: bool = False,
    ) -> Self:
        row = cls.__new__(cls)
        row.t, row.x, row.names = opened.epoch, anchors[0, :, 0], names
        setattr(row, spread, anchors[0, :, -len(names) :])
        row.window, row.partial = window, partial
        row._opened, row._anchors, row._spread = opened, anchors, spread
        return row

    @property
    def filtered(self) -> Estimate:
        """The filter's estimate at the same epoch."""
        return Estimate.computed(self.t, self._opened.x, self.names, root=self._opened.L)

    @property
    def before(self) -> Estimate:
        """The smoothed estimate just before the jump at this epoch; with no jump, this one."""
        if len(self._anchors) == 1:
            return self
        return read(self._anchors[1], self._spread, self.t, self.names)

    @property
    def change(self) -> Estimate:
        """The jump at this epoch, after minus before, with its covariance. See `LagSolution`."""
        return read_change(self._anchors, self._spread, self.t, self.names)


class LagSolution(Solution):
    """A `Solution` with a row for each fixed epoch, made from `Smoothed` rows in any order.

    `window`, (N,), is how many seconds of later data each row has, and `partial`, (N,), marks
    those whose window the data did not fill. `filtered` has the filter's estimates at the same
    epochs. `residuals` are the filter's post-fit ones, each observation minus what the filter
    predicts just after taking it, since smoothed states exist only at the epochs. Rows gathered
    from a stream have none.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[3, 9], R=[[1]], Q=[[1]])
    >>> solution = statod.fixed_lag_smoother(problem, lag=1)
    >>> solution.window, solution.partial
    (array([1., 1., 0.]), array([False, False,  True]))
    """

    def __init__(
        self,
        rows: Iterable[Smoothed],
        method: str = "Variable-lag smoother",
        residuals: Callable[[], Residuals] | None = None,
    ) -> None:
        rows = list(rows)
        if not rows or not all(isinstance(row, Smoothed) for row in rows):
            raise InputError("rows: give one or more that a VariableLagSmoother handed back.")
        self._rows = rows = sorted(rows, key=lambda row: row.t)
        t = np.array([row.t for row in rows])
        if np.any(np.diff(t) == 0):
            raise InputError(
                f"rows holds t = {t[1:][np.diff(t) == 0][0]:g} s twice. Leave out what finish() "
                "gave for a stream that then went on."
            )
        spread = "root" if all(row._spread == "root" for row in rows) else "P"
        spreads = {spread: np.array([getattr(row, spread) for row in rows])}
        x = np.array([row.x for row in rows])
        super().__init__(t, x, rows[0].names, method, residuals=residuals, shown=0, **spreads)  # type: ignore[arg-type]
        self.window = np.array([row.window for row in rows])
        self.partial = np.array([row.partial for row in rows])

    def __getitem__(self, row: int) -> Smoothed:
        return self._rows[as_row(row)]

    def at(self, t: float, *, before: bool = False) -> Estimate:
        """The estimate at the epoch `t` (s); with `before`, just before the jump there."""
        row = self._row(t)
        return row.before if before else row

    def change(self, t: float) -> Estimate:
        """The jump at the epoch `t` (s): the state after it minus the state before, smoothed.

        For a maneuver, its velocity components are the delta-v. The errors on the two sides are
        correlated, so the covariance is not the sum of theirs. With the jump's link (e, M, N),
        the join (e_w, M_w, N_w) of the window after it, and D = L_new - L_old M:

            x = x_new - x_old - L_old e + D e_w        root = [D M_w, D N_w, -L_old N]

        >>> import statod
        >>> kicked = statod.linear_problem([0], [[0]], [[1]], [[1]], [6], R=1, Q=1, t=[0])
        >>> jump = statod.variable_lag_smoother(kicked, [0], window=10).change(0)
        >>> jump.x.round(6), jump.P.round(6)
        (array([3.]), array([[0.5]]))
        """
        return self._row(t).change

    @cached_property
    def filtered(self) -> Solution:
        """The filter's estimates at the same epochs, from the same pass."""
        x = np.array([row._opened.x for row in self._rows])
        root = np.array([row._opened.L for row in self._rows])
        return Solution(self.t, x, self.names, "Extended Kalman filter", root=root)

    def _row(self, t: float) -> Smoothed:
        t = as_number("t", t)
        try:
            return self._rows[row_at(self.t, t)]
        except InputError:
            nearest = self.t[np.argmin(np.abs(self.t - t))]
            raise InputError(
                f"There is no row at t = {t:.15g} s; the nearest is {nearest:.15g} s. Add it to "
                f"the epochs, or for a fixed lag ask with times=[{t:.15g}]."
            ) from None
