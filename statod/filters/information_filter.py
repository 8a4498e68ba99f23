"""The square-root information filter."""

from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from statod.batch.rank import Observability, require_observable
from statod.errors import InputError
from statod.filters.drive import begin, drive, plan
from statod.filters.editing import judged
from statod.filters.forms import TwoUpdates
from statod.filters.information import (
    DataEquation,
    NoiseRows,
    srif_measurement_update,
    srif_time_update,
    sris_step,
)
from statod.filters.iteration import iterate
from statod.filters.loop import Filter
from statod.filters.run import FilterRun, Points
from statod.linalg.arrays import Array
from statod.linalg.roots import square
from statod.model import Estimate, Problem, Transition


class Information(TwoUpdates):
    """The deviation as a data equation, with the rows left by the last time update."""

    def __init__(
        self,
        equation: DataEquation,
        names: tuple[str, ...],
        observable: bool,
        sum_of_squares: float = 0.0,
        rows: NoiseRows | None = None,
    ) -> None:
        self.equation, self.names, self.observable = equation, names, observable
        self.sum_of_squares, self.rows = sum_of_squares, rows

    @cached_property
    def root(self) -> Array:
        if not self.observable:
            require_observable(self.equation.R, self.names)
        return np.linalg.inv(self.equation.R)

    @cached_property
    def x(self) -> Array:  # type: ignore[override]
        return self.root @ self.equation.z

    @property
    def P(self) -> Array:
        return square(self.root)

    def shifted(self, dx: Array) -> Self:
        R, z = self.equation
        equation = DataEquation(R, z - R @ dx)
        return type(self)(equation, self.names, self.observable, self.sum_of_squares, self.rows)

    def predict(self, move: Transition) -> Self:
        equation, rows = srif_time_update(self.equation, move.Phi, move.noise_root, move.drift)
        return type(self)(equation, self.names, self.observable, self.sum_of_squares, rows)

    def update(self, H: Array, R: Array, y: Array) -> Self:
        equation, e2 = srif_measurement_update(self.equation, H, R, y)
        observable = self.observable or Observability(equation.R).observable
        return type(self)(equation, self.names, observable, self.sum_of_squares + e2, self.rows)


class _InformationFilter(Filter):
    def _first_belief(self, prior: Estimate, update: str, precision: str) -> Information:
        equation = DataEquation(prior.information_root, np.zeros(len(prior.x)))
        return Information(equation, prior.names, observable=not prior.no_prior.any())


class SrifRun(FilterRun):
    """What `srif` returns: a `FilterRun` that also has the filter's own arrays.

    >>> import statod
    >>> run = srif(statod.linear_problem([0], None, [[1]], [[1]], y=[2, 4], R=[[1]]))
    >>> round(run.sum_of_squares, 6), run.equations[-1].R.round(4)
    (2.0, array([[1.4142]]))
    """

    @cached_property
    def beliefs(self) -> list[Information]:
        """What the filter held after each step, with its `equation` and `sum_of_squares` so far."""
        return [b for step in self.steps if isinstance(b := step.outcome.updated, Information)]

    @property
    def equations(self) -> list[DataEquation]:
        """The data equation after each step, for the deviation from that step's `reference`."""
        return [belief.equation for belief in self.beliefs]

    @property
    def noise_rows(self) -> list[NoiseRows]:
        """The rows saved by each step's time update, for the deviation from its `transition.x`."""
        return [belief.rows for belief in self.beliefs if belief.rows is not None]

    @property
    def sum_of_squares(self) -> float:
        """The least sum of the squared, whitened errors of prior, noise and measurements."""
        return self.beliefs[-1].sum_of_squares if self.beliefs else 0.0

    def at_epoch(self) -> Estimate:
        """The last estimate, mapped back to the problem's epoch, even with no prior there."""
        k = self.epoch_point
        return self.information_smoothed(k)[0].estimate(k, self.schedule, self.names)

    def information_smoothed(self, first: int) -> tuple[Points, list[tuple[Array, Array]]]:
        """`smoothed` by `sris_step`, and for each step the unit noise w and a root of its P."""
        if not self.steps:
            return self.points, []
        center, (R, z) = self.steps[-1].reference, self.equations[-1]
        equations, noise = [(center, R, z)], []
        for step, rows in reversed(list(zip(self.steps, self.noise_rows, strict=True))[first:]):
            move = step.transition
            later = DataEquation(R, z + R @ (center - move.x))
            (R, z), w = sris_step(later, rows, move.Phi, move.noise_root, move.drift)
            center = step.origin
            equations.append((center, R, z))
            noise.append(w)
        centers, Rs, zs = map(np.array, zip(*reversed(equations), strict=True))
        root = np.linalg.inv(Rs)
        return Points(first, centers + np.einsum("kij,kj->ki", root, zs), root=root), noise[::-1]


def srif(
    problem: Problem,
    *,
    times: ArrayLike | None = None,
    extended: bool = False,
    iterations: int = 1,
    reject_sigma: ArrayLike | None = None,
) -> SrifRun:
    """The square-root information filter, linearized or `extended`.

    It alternates `srif_time_update` and `srif_measurement_update`. It needs no prior: its rows
    then begin where the state becomes observable, and so do editing and the extended form. The
    other options are those of `kalman_filter`.

    >>> import statod
    >>> problem = statod.linear_problem([0, 0], None, [[1, 1], [0, 1]], [[1, 0]], [3, 5], [[1]])
    >>> run = srif(problem)
    >>> run.t, run.x.round(6)
    (array([2.]), array([[5., 2.]]))
    """
    schedule = plan(problem, times)
    if extended and iterations != 1:
        raise InputError("iterations moves the reference of a linearized filter. Drop extended.")

    def one_pass(reference: Array | None) -> FilterRun:
        stream = _InformationFilter(problem.prior, problem.dynamics, extended=extended)
        begin(stream, problem, schedule.start, reference)
        return drive(stream, problem, schedule, "SRIF", reject_sigma, result=SrifRun)

    run = judged(iterate(one_pass, iterations))
    assert isinstance(run, SrifRun)
    return run
