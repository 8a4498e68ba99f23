"""The five least-squares estimators, written as their formulas.

Each solves y = H x + epsilon, with `H` (m, n) and `y` (m,). They form the normal equations, as
the formulas do; `batch_least_squares` is the one for large or ill-conditioned problems.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from statod.batch.rank import require_observable
from statod.batch.solvers import SingularError, factor
from statod.errors import InputError
from statod.linalg.arrays import Array, as_matrix, as_vector
from statod.linalg.cholesky import back_substitute
from statod.linalg.roots import covariance_root, square


class LeastSquares(NamedTuple):
    """The estimate `x`, (n,), and `P`, (n, n), the inverse of the normal matrix.

    `P` is the covariance of `x` if the weights are inverse covariances. `residuals`, (m,), is
    y - H x, and `sum_of_squares` is the cost that `x` minimizes, a priori term included.

    >>> fit = least_squares([[1], [1]], [2, 4])
    >>> fit.residuals.round(6), round(fit.sum_of_squares, 6)
    (array([-1.,  1.]), 2.0)
    """

    x: Array
    P: Array
    residuals: Array
    sum_of_squares: float


def least_squares(H: ArrayLike, y: ArrayLike) -> LeastSquares:
    """x = (H^T H)^-1 H^T y, which minimizes epsilon^T epsilon.

    >>> least_squares([[1], [1]], [2, 4]).x.round(6)
    array([3.])
    """
    H, y = _equations(H, y)
    return weighted_least_squares(H, y, np.eye(len(y)))


def weighted_least_squares(H: ArrayLike, y: ArrayLike, W: ArrayLike) -> LeastSquares:
    """x = (H^T W H)^-1 H^T W y, which minimizes epsilon^T W epsilon. `W` is (m, m).

    >>> weighted_least_squares([[1], [1]], [2, 4], np.diag([3, 1])).x.round(6)
    array([2.5])
    """
    H, y = _equations(H, y)
    n = H.shape[1]
    return least_squares_with_prior(H, y, W, np.zeros(n), np.zeros((n, n)))


def least_squares_with_prior(
    H: ArrayLike, y: ArrayLike, W: ArrayLike, x_bar: ArrayLike, W_bar: ArrayLike
) -> LeastSquares:
    """x = (H^T W H + W_bar)^-1 (H^T W y + W_bar x_bar), for `x_bar` (n,) of weight `W_bar` (n, n).

    >>> least_squares_with_prior([[1], [1]], [2, 4], np.eye(2), [0], [[1]]).x.round(6)
    array([2.])
    """
    H, y = _equations(H, y)
    m, n = H.shape
    W, W_bar = as_matrix("W", W, m, m), as_matrix("W_bar", W_bar, n, n)
    x_bar = as_vector("x_bar", x_bar, n)
    roots = covariance_root(W, "W").T @ H, covariance_root(W_bar, "W_bar").T
    require_observable(np.vstack(roots))

    P = _inverse(H.T @ W @ H + W_bar, "The normal matrix", "Use batch_least_squares.")
    x = P @ (H.T @ W @ y + W_bar @ x_bar)
    epsilon, eta = y - H @ x, x_bar - x
    return LeastSquares(x, P, epsilon, float(epsilon @ W @ epsilon + eta @ W_bar @ eta))


def minimum_variance(H: ArrayLike, y: ArrayLike, R: ArrayLike) -> LeastSquares:
    """x = (H^T R^-1 H)^-1 H^T R^-1 y, the best linear unbiased estimate for noise `R`, (m, m).

    >>> minimum_variance([[1], [1]], [2, 4], np.diag([1, 3])).P.round(6)
    array([[0.75]])
    """
    H, y = _equations(H, y)
    return weighted_least_squares(H, y, _weight("R", R, len(y)))


def minimum_variance_with_prior(
    H: ArrayLike, y: ArrayLike, R: ArrayLike, x_bar: ArrayLike, P_bar: ArrayLike
) -> LeastSquares:
    """x = (H^T R^-1 H + P_bar^-1)^-1 (H^T R^-1 y + P_bar^-1 x_bar), with `P_bar` (n, n).

    >>> minimum_variance_with_prior([[1]], [4], [[1]], x_bar=[2], P_bar=[[1]]).x.round(6)
    array([3.])
    """
    H, y = _equations(H, y)
    W, W_bar = _weight("R", R, len(y)), _weight("P_bar", P_bar, H.shape[1])
    return least_squares_with_prior(H, y, W, x_bar, W_bar)


def _equations(H: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    H = as_matrix("H", H)
    return H, as_vector("y", y, len(H))


def _weight(name: str, covariance: ArrayLike, size: int) -> Array:
    covariance = as_matrix(name, covariance, size, size)
    covariance_root(covariance, name)
    return _inverse(covariance, name, "Use kalman_filter, which needs no inverse.")


def _inverse(M: Array, name: str, cure: str) -> Array:
    """M^-1 = R^-1 R^-T, by Cholesky, which the scaling of the states does not disturb."""
    try:
        return square(back_substitute(factor(M), np.eye(len(M))))
    except SingularError:
        raise InputError(
            f"{name} is singular to working precision, and this formula needs its inverse. {cure}"
        ) from None
