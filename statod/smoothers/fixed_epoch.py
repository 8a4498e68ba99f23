"""The smoother for one fixed epoch."""

import math

import numpy as np
from numpy.typing import ArrayLike

from statod.filters import FilterRun, extended_kalman_filter
from statod.filters.drive import up_to
from statod.linalg.arrays import Array, as_number
from statod.model import Estimate, Problem, Residuals, Solution
from statod.model.problem import require_problem
from statod.model.solution import row_at
from statod.model.tables import Table
from statod.smoothers.anchors import Form, form_named
from statod.smoothers.results import read, read_change
from statod.smoothers.rules import as_length, slack


class FixedEpochSolution(Solution):
    """The state at one `epoch` (s), as the data arrive. A row's `t` is that of the last data used.

    The first row is for the data up to the epoch, and the last is `final`. `run` is the filter's
    run, and `residuals` are that filter's post-fit ones.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[3, 9], R=[[1]], Q=[[1]])
    >>> fixed_epoch_smoother(problem, epoch=0)
    Fixed-epoch smoother: the state at t = 0 s, given the data up to 2 s (3 rows):
    state  value  sigma
    x0      1.88   0.79
    """

    def __init__(
        self, run: FilterRun, epoch: float, t: Array, anchors: Array, spread: str, before: bool
    ) -> None:
        """`anchors`, (N, c, n, 1 + 2n), are finished; `before` picks the second, if any."""
        self.run, self.epoch, self._anchors, self._spread = run, epoch, anchors, spread
        self._earlier = min(1, anchors.shape[1] - 1)
        shown = anchors[:, self._earlier if before else 0]
        spreads = {spread: shown[..., -len(run.names) :]}
        super().__init__(t, shown[..., 0], run.names, "Fixed-epoch smoother", **spreads)  # type: ignore[arg-type]

    @property
    def residuals(self) -> Residuals:  # type: ignore[override]
        """The filter's post-fit residuals."""
        return self.run.residuals

    @property
    def final(self) -> Estimate:
        """The last row, with the epoch as its time."""
        estimate = self[-1]
        estimate.t = self.epoch
        return estimate

    def at(self, t: float, *, before: bool = False) -> Estimate:
        """The state at the epoch given the data up to `t` (s); with `before`, ahead of its jump."""
        row = row_at(self.t, t)
        if not before:
            return self[row]
        return read(self._anchors[row, self._earlier], self._spread, self.t[row], self.names)

    def change(self, t: float | None = None) -> Estimate:
        """The jump at the epoch, as in `LagSolution.change`, given all data or those up to `t`."""
        row = -1 if t is None else row_at(self.t, t)
        return read_change(self._anchors[row], self._spread, self.epoch, self.names)

    def _table(self) -> Table:
        rows = f"{len(self)} row{'s' * (len(self) != 1)}"
        title = (
            f"{self.method}: the state at t = {self.epoch:g} s, given the data up to "
            f"{self.t[-1]:g} s ({rows}):"
        )
        return self.final._table()._replace(title=title)


def fixed_epoch_smoother(
    problem: Problem,
    epoch: float,
    form: str = "square-root",
    *,
    before: bool = False,
    window: float = math.inf,
    reject_sigma: ArrayLike | None = None,
    warm_start: float | None = None,
) -> FixedEpochSolution:
    """The state at one `epoch` (s), improved by each later observation of the extended filter.

    With W the covariance between the error at the epoch and the filter's predicted error:

        x <- x + W H^T S^-1 dy            P <- P - W H^T S^-1 H W^T

    `form` is how that is computed. "square-root" joins the steps' links, and neither inverts nor
    subtracts a covariance. "carlton-rauch", "frazer" and "frazer-innovation" are the textbook's,
    and lose digits on precise data; the first also needs a covariance that is not singular.

    The epoch need not be a measurement time. If there is a jump at it, the state is the one
    after, or with `before` the one before. Data later than epoch + `window` (s) are left out.
    `reject_sigma` and `warm_start` go to `extended_kalman_filter`.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[3, 9], R=[[1]], Q=[[1]])
    >>> solution = fixed_epoch_smoother(problem, epoch=0)
    >>> solution.t, solution.x.round(6).ravel()
    (array([0., 1., 2.]), array([0.   , 1.   , 1.875]))
    """
    require_problem(problem)
    epoch, rule = as_number("epoch", epoch), form_named(form)
    end = epoch + as_length("window", window)
    problem, limits = up_to(problem, end + slack(end), reject_sigma)
    run = extended_kalman_filter(problem, times=[epoch], reject_sigma=limits, warm_start=warm_start)
    k = int(np.searchsorted(run.schedule.t, epoch, "right"))
    anchors = _anchors_at(run, k, epoch, rule)
    rows, observed = {epoch: anchors}, set(problem.observations.t.tolist())
    for step in run.steps[k:]:
        anchors = rule.push(anchors, step)
        if step.t in observed:
            rows[step.t] = anchors
    finished = rule.finish(np.concatenate(list(rows.values())), epoch)
    by_row = finished.reshape(len(rows), *anchors.shape)
    return FixedEpochSolution(run, epoch, np.array(list(rows)), by_row, rule.spread, before)


def _anchors_at(run: FilterRun, k: int, epoch: float, form: Form) -> Array:
    """The anchors after k steps, which end with the last at the epoch."""

    def start(point: int) -> Array:
        estimate = run.point(point)
        return form.start(estimate.x, estimate.root)

    jumps = np.flatnonzero((run.schedule.t == epoch) & (run.schedule.jump >= 0))
    if not len(jumps):
        return start(k)
    before = start(jumps[0])
    for step in run.steps[jumps[0] : k]:
        before = form.push(before, step)
    return form.across(start(k), before)
