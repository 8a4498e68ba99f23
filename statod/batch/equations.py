"""One pass over the observations: the data equations about a reference trajectory."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from statod.batch.rank import Observability, require_observable
from statod.batch.solvers import SOLVERS, SQUARING, SingularError, triangularize
from statod.batch.unknowns import Unknowns
from statod.errors import EstimationError
from statod.linalg.arrays import Array, Indices, Mask
from statod.linalg.roots import compact, whiten
from statod.model.problem import Problem
from statod.model.residuals import Residuals, listed
from statod.model.trajectory import walk


def linearize(problem: Problem, X0: Array) -> Iterator[tuple[Indices, Array, Array]]:
    """Blocks of (observation indices, y, H) about the trajectory through `X0` at the epoch.

    y = Y - G(X), (k, m), and H = H-tilde Phi(t, t0), (k, m, n).
    """
    observations = problem.observations
    for rows, X, Phi in walk(
        problem.dynamics, problem.prior.t, X0, observations.t, observations.rank
    ):
        if rows[0] > rows[-1]:
            rows, X, Phi = rows[::-1], X[::-1], Phi[::-1]
        y, H_tilde = observations[rows[0] : rows[-1] + 1].linearize(X)
        yield rows, y, H_tilde @ Phi


def residuals_about(problem: Problem, X0: Array, rejected: Mask | None = None) -> Residuals:
    """Y - G(X) along the trajectory through `X0` at the epoch."""
    values = np.empty(problem.observations.y.shape)
    for rows, y, _ in linearize(problem, X0):
        values[rows] = y
    return Residuals.of(problem.observations, values, rejected=rejected)


class Equations:
    """The whitened rows H x = y about the reference `X0`, the prior's first. Iterate over it.

    The entries marked in `rejected`, (N, m), are left out. A pass fills in the residuals `y`,
    (N, m), the `count` of rows, and the `cost`: their sum of squares, before any correction.
    """

    def __init__(self, problem: Problem, unknowns: Unknowns, X0: Array, rejected: Mask) -> None:
        self.problem, self.unknowns, self.X0, self.rejected = problem, unknowns, X0, rejected
        self.y = np.empty(problem.observations.y.shape)
        self.cost, self.count = 0.0, 0

    def __iter__(self) -> Iterator[tuple[Array, Array]]:
        estimated, considered, basis, R_bar = self.unknowns
        # The prior stays where it was, so its deviation shifts as the reference moves.
        x_bar = (self.problem.prior.x - self.X0)[estimated + considered]
        b_bar = R_bar @ x_bar
        self.cost, self.count = float(b_bar @ b_bar), int(R_bar.any(axis=1).sum())
        yield R_bar, b_bar
        for rows, y, H in linearize(self.problem, self.X0):
            self.y[rows] = y
            R = self.problem.observations.R[rows[0] : rows[-1] + 1]
            H, y = whitened_rows(R, H, np.where(self.rejected[rows], np.nan, y))
            self.cost, self.count = self.cost + float(y @ y), self.count + len(y)
            if not (np.isfinite(self.cost) and np.isfinite(H).all()):
                raise EstimationError(
                    "The residuals or their partials overflowed. Check the model, and start "
                    "from a better guess."
                )
            yield H @ basis, y


def whitened_rows(R: Array, H: Array, y: Array) -> tuple[Array, Array]:
    """The measured entries of k observations as rows with unit noise: (K, n) and (K,)."""
    measured = ~np.isnan(y)
    variance = np.diagonal(R, axis1=1, axis2=2)[measured]
    distinct = compact(R)
    if variance.all() and not np.triu(distinct, 1).any():
        sigma = np.sqrt(variance)
        return H[measured] / sigma[:, None], y[measured] / sigma
    H, y = whiten(R, H, y)
    return H[measured], y[measured]


class Pass:
    """The equations about one reference, solved. States that cannot be told apart are refused."""

    def __init__(self, equations: Equations, solver: str) -> None:
        self.equations, self.solver = equations, solver
        e, c = len(equations.unknowns.estimated), len(equations.unknowns.considered)
        try:
            self.solved = SOLVERS[solver](equations, e, c)
        except SingularError:
            self._require_observable(triangularize(equations, e + c)[0])
            raise
        if solver in SQUARING and self.conditioning.condition > 1e6:
            # The normal matrix has too few digits left to show its own rank.
            self._require_observable(triangularize(equations, e + c)[0])
        elif solver not in SQUARING:
            self._require_observable(self.solved.R)
        self.X0, self.cost = equations.X0, equations.cost
        # The length of the correction in units of its own sigma, and the weighted RMS.
        self.size = float(np.linalg.norm(self.solved.R @ self.solved.x))
        self.scatter = float(np.sqrt(self.cost / equations.count))

    def _require_observable(self, R: Array) -> None:
        problem, estimated = self.equations.problem, self.equations.unknowns.estimated
        free = np.flatnonzero(problem.prior.no_prior[estimated])
        if len(free):  # a state with a prior is determined, however weakly
            require_observable(R[:, free], [problem.names[estimated[k]] for k in free])

    def moved(self, x: Array, rejected: Mask | None = None) -> "Pass":
        """The pass about the reference corrected by `x`, (e,)."""
        old = self.equations
        rejected = old.rejected if rejected is None else rejected
        X0 = self.X0 + self.in_full(x)
        return Pass(Equations(old.problem, old.unknowns, X0, rejected), self.solver)

    def in_full(self, x: Array) -> Array:
        """A change of the estimated states, (e, ...), as one of the whole state, (n, ...)."""
        return self.equations.unknowns.basis[:, : len(x)] @ x

    @cached_property
    def conditioning(self) -> Observability:
        """The scaled singular values of the information root, prior included."""
        names = [self.equations.problem.names[i] for i in self.equations.unknowns.estimated]
        return Observability(self.solved.R, names, tolerance=0)

    @property
    def sensitivity(self) -> Array:
        """d(estimate) / d(consider parameters) for the whole state, (n, c)."""
        return self.in_full(self.solved.S) + self.equations.unknowns.basis[:, len(self.solved.x) :]

    def last_rms(self) -> str:
        """The sentence with which an error reports how far the fit had come."""
        problem, equations = self.equations.problem, self.equations
        rms = Residuals.of(problem.observations, equations.y, rejected=equations.rejected).rms
        return f"The last RMS was: {listed(rms | {'weighted': self.scatter})}."
