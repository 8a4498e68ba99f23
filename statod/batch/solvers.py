"""Four ways to solve H x = y for whitened rows that arrive block by block.

Each keeps only matrices of the size of the state. The first `e` columns are solved for; any
others belong to consider parameters, which stay as they are.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from statod.errors import EstimationError, InputError
from statod.linalg.arrays import Array
from statod.linalg.cholesky import back_substitute, cholesky_factor, forward_substitute
from statod.linalg.givens import givens_update
from statod.linalg.householder import Triangularized, householder_update

Blocks = Iterable[tuple[Array, Array]]


class Solved(NamedTuple):
    """The answer to one linear least-squares problem, for e unknowns and c consider parameters."""

    x: Array  # (e,)
    root: Array  # (e, e): P = root root^T
    R: Array  # (e, e), upper triangular: P^-1 = R^T R
    S: Array  # (e, c): the sensitivity dx/dc
    sum_of_squares: float


class SingularError(EstimationError):
    """The equations have no unique solution, at least at this solver's precision."""


def solve_normal(blocks: Blocks, e: int, c: int) -> Solved:
    """Invert the normal matrix: P = Lambda^-1 and x = P N."""
    Lambda, N, yy = normal_equations(blocks, e + c)
    R = factor(Lambda[:e, :e])
    scale = np.sqrt(np.outer(np.diag(Lambda)[:e], np.diag(Lambda)[:e]))
    P = np.linalg.inv(Lambda[:e, :e] / scale) / scale
    x = P @ N[:e]
    root = factor((P + P.T) / 2).T
    return Solved(x, root, R, -P @ Lambda[:e, e:], max(yy - x @ N[:e], 0.0))


def solve_cholesky(blocks: Blocks, e: int, c: int) -> Solved:
    """Factor the normal matrix, Lambda = R^T R; then solve R^T b = N and R x = b."""
    Lambda, N, yy = normal_equations(blocks, e + c)
    R = factor(Lambda[:e, :e])
    b, R_c = forward_substitute(R.T, N[:e]), forward_substitute(R.T, Lambda[:e, e:])
    return _substitute(R, R_c, b, max(yy - b @ b, 0.0))


def solve_orthogonal(
    update: Callable[..., Triangularized], blocks: Blocks, e: int, c: int
) -> Solved:
    """Triangularize the rows themselves, never forming Lambda; then solve R x = b."""
    R, b, ee = triangularize(blocks, e + c, update)
    return _substitute(R[:e, :e], R[:e, e:], b[:e], ee + b[e:] @ b[e:])


SOLVERS: dict[str, Callable[[Blocks, int, int], Solved]] = {
    "householder": partial(solve_orthogonal, householder_update),
    "normal": solve_normal,
    "cholesky": solve_cholesky,
    "givens": partial(solve_orthogonal, givens_update),
}
# These form H^T H, and so square the condition number.
SQUARING = ("normal", "cholesky")


def normal_equations(blocks: Blocks, n: int) -> tuple[Array, Array, float]:
    """The sums Lambda = H^T H, (n, n), N = H^T y, (n,), and y^T y."""
    Lambda, N, yy = np.zeros((n, n)), np.zeros(n), 0.0
    for H, y in blocks:
        Lambda += H.T @ H
        N += H.T @ y
        yy += y @ y
    return Lambda, N, yy


def triangularize(
    blocks: Blocks, n: int, update: Callable[..., Triangularized] = householder_update
) -> tuple[Array, Array, float]:
    """R, (n, n), b, (n,), and e^T e, such that |H x - y|^2 = |R x - b|^2 + e^T e."""
    R, b, ee = np.zeros((n, n)), np.zeros(n), 0.0
    for H, y in blocks:
        R, b, errors = update(R, b, H, y)
        ee += errors @ errors
    return R, b, ee


def _substitute(R: Array, R_c: Array, b: Array, sum_of_squares: float) -> Solved:
    if not np.diag(R).all():
        raise SingularError("The information matrix is singular.")
    e = len(R)
    answers = back_substitute(R, np.column_stack([b, np.eye(e), -R_c]))
    return Solved(answers[:, 0], answers[:, 1 : 1 + e], R, answers[:, 1 + e :], sum_of_squares)


def factor(M: Array) -> Array:
    """`cholesky_factor`, raising `SingularError` where `M` is singular to working precision."""
    try:
        R = cholesky_factor(M)
        # A pivot this small is what round-off left of a zero.
        if np.all(np.diag(R) ** 2 > 2 * np.finfo(float).eps * np.diag(M)):
            return R
    except InputError:
        pass
    raise SingularError(
        "The normal matrix is singular to working precision: forming H^T H has squared the "
        "condition number. Use solver='householder', which does not form it."
    )
