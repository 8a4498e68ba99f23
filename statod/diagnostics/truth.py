"""The test that needs the truth: the normalized estimation error squared."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from statod.diagnostics.check import Check, chi_square_bounds, size_verdict
from statod.errors import EstimationError, InputError, require_choice
from statod.linalg.arrays import Array, as_array, as_vector
from statod.model import Simulation, Solution
from statod.model.estimate import standard_deviations
from statod.model.solution import rows_at

Truth = Simulation | ArrayLike

# An eigenvalue of a correlation matrix below this is round-off: the direction is known exactly.
EXACT = 1e-13


def nees(
    solution: Solution | Sequence[Solution],
    truth: Truth | Sequence[Truth],
    states: Sequence[str] | str | None = None,
    *,
    times: ArrayLike | None = None,
    confidence: float = 0.99,
) -> Check:
    """Are the errors as large as P says? The normalized estimation error squared, per state:

        e^T P^-1 e / n,        e = estimate - truth

    Give a solution with its simulation or true states (N, n), or a list of each from M
    independent runs. `values` is the mean over the runs at each of the `times` (s; by default
    all that they share), and is chi-square with M n degrees of freedom, divided by M n.

    The statistic is the mean of the values. Errors along a run are correlated, so it is held to
    the bounds of a single time, which are safe however strong that is. Only more runs narrow them.

    `states` names a subset. Where P is singular, n is its rank, and an error in a direction
    that P calls exact makes the value infinite.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[4]], [[1]], [[1]], y=[5], R=[[1]])
    >>> nees(statod.kalman_filter(problem), truth=[[0], [0]], times=[1])
    NEES per state, 1 run: 20.0 (99% bounds 3.93e-05 to 7.88)
    FAILED. The errors are 4.5 times as large as the covariance says: it is too
    optimistic.
    """
    pairs = _pairs(solution, truth)
    shared = (one.t for one, _ in pairs)
    t = reduce(np.intersect1d, shared) if times is None else as_vector("times", times)
    if not len(t):
        raise InputError("There is no time to test at. Give every run the same times=.")
    squares, dof = np.sum([_squares(*pair, states, t) for pair in pairs], axis=0)
    if not dof.any():
        raise InputError("states: their variances are all zero, so there is nothing to test.")

    statistic = float(squares.sum() / dof.sum())
    tested = dof > 0
    low, high = map(float, chi_square_bounds(dof[tested].mean(), confidence))
    verdict = size_verdict("errors", statistic, (low, high))
    if np.isinf(statistic):
        when = t[np.isinf(squares)][0]
        verdict = f"At t = {when:g} s the covariance calls exact something that is in error."
    name = f"NEES per state, {len(pairs)} run{'s' * (len(pairs) > 1)}"
    each = squares[tested] / dof[tested], *chi_square_bounds(dof[tested], confidence)
    return Check(name, statistic, (low, high), confidence, verdict, t[tested], *each)


def _pairs(solution: object, truth: object) -> list[tuple[Solution, Truth]]:
    if isinstance(solution, Solution):
        solution, truth = [solution], [truth]
    if not (
        isinstance(solution, Sequence)
        and solution
        and all(isinstance(one, Solution) for one in solution)
    ):
        raise InputError("solution: give an estimator's result, or a list of them.")
    if not isinstance(truth, Sequence | np.ndarray) or len(truth) != len(solution):
        raise InputError(f"truth: give a list with one for each of the {len(solution)} solutions.")
    return list(zip(solution, truth, strict=True))


def _squares(
    solution: Solution, truth: Truth, states: Sequence[str] | str | None, t: Array
) -> tuple[Array, Array]:
    """e^T P^-1 e and the rank of P, at each of the times `t`."""
    wanted = [states] if isinstance(states, str) else solution.names if states is None else states
    columns = np.array([solution.index(state) for state in wanted])
    if not len(columns):
        raise InputError("states is empty. Name at least one, or leave it out.")
    rows = rows_at(solution.t, t)
    x, P = solution.x[np.ix_(rows, columns)], solution.P[np.ix_(rows, columns, columns)]
    if isinstance(truth, Simulation):
        names = [solution.names[k] for k in columns]
        for name in names:
            require_choice("states, in the truth", name, truth.problem.names)
        e = x - truth.x[rows_at(truth.t, t)][:, [truth.problem.names.index(n) for n in names]]
    else:
        true = as_array("truth", truth)
        if true.shape != solution.x.shape:
            raise InputError(
                f"truth has shape {true.shape}. Give the simulation, or true states of shape "
                f"{solution.x.shape}."
            )
        e = x - true[np.ix_(rows, columns)]

    # Scaled first, or the rank would depend on the units.
    sigma = standard_deviations(P)
    scale = np.where(sigma > 0, sigma, np.inf)
    variance, axes = np.linalg.eigh(P / scale[:, :, None] / scale[:, None, :])
    if variance.min() < -1e-9:
        raise EstimationError(
            "Round-off has left a covariance with a negative eigenvalue, so it has no NEES. Use "
            "the square-root form, in which this cannot happen."
        )
    along, uncertain = np.einsum("kij,ki->kj", axes, e / scale), variance > EXACT
    squares = np.sum(along**2 / np.where(uncertain, variance, np.inf), axis=1)
    wrong = (~uncertain & (np.abs(along) > 1e-3)) | ((sigma == 0) & (np.abs(e) > 1e-9 * np.abs(x)))
    return np.where(wrong.any(axis=1), np.inf, squares), uncertain.sum(axis=1).astype(float)
