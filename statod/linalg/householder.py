"""Least squares by Householder reflections, which clear one whole column at a time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from statod.linalg.arrays import Array, as_matrix, as_vector
from statod.linalg.cholesky import as_square


class Triangularized(NamedTuple):
    """The equations R x = b, with `R` (n, n) upper triangular, and the errors `e`, (m,).

    No choice of x changes `e`, so e^T e is what the new rows add to the least sum of squares.

    >>> R, b, e = householder_update([[3]], [0], H=[[4]], y=[5])
    >>> R.round(6), b.round(6), abs(e).round(6)
    (array([[5.]]), array([4.]), array([3.]))
    """

    R: Array
    b: Array
    e: Array


def householder_step(A: Array, k: int) -> None:
    """Zero column `k` of the float matrix `A` below its diagonal, in place, by one reflection.

    With z the column from the diagonal down, T = I - beta u u^T takes z to -sigma e_1:

        sigma = sign(z_1) |z|        u = z + sigma e_1        beta = 1 / (sigma u_1)

    The columns left of `k` must be triangular already.

    >>> A = np.array([[3.0, 1.0], [4.0, 2.0]])
    >>> householder_step(A, 0)
    >>> A.round(6)
    array([[-5. , -2.2],
           [ 0. ,  0.4]])
    """
    u = A[k:, k].copy()
    sigma = np.copysign(np.sqrt(u @ u), u[0])  # this sign keeps u_1 free of cancellation
    if sigma == 0:
        return
    u[0] += sigma
    beta = 1 / (sigma * u[0])
    gamma = beta * (u @ A[k:, k + 1 :])
    A[k:, k + 1 :] -= np.outer(gamma, u).T
    A[k, k], A[k + 1 :, k] = -sigma, 0


def householder_update(R: ArrayLike, b: ArrayLike, H: ArrayLike, y: ArrayLike) -> Triangularized:
    """Fold the whitened rows H x = y, (m, n) and (m,), into R x = b, (n, n) and (n,).

        T [ R_bar  b_bar ]  =  [ R  b ]
          [ H      y     ]     [ 0  e ]

    T is orthogonal, so it keeps the sum of squares. With no prior, start from R = 0 and b = 0.
    The diagonal of the new R is not negative.

    >>> householder_update([[3]], [3], H=[[4]], y=[4]).R
    array([[5.]])
    """
    A = stack_equations(R, b, H, y)
    for k in range(A.shape[1] - 1):
        # With the largest entry as the pivot, a wide prior survives beside a precise measurement.
        pivot = k + int(np.abs(A[k:, k]).argmax())
        A[[k, pivot]] = A[[pivot, k]]
        householder_step(A, k)
    return split_equations(A)


def stack_equations(R: ArrayLike, b: ArrayLike, H: ArrayLike, y: ArrayLike) -> Array:
    """A new array [[R, b], [H, y]], (n + m, n + 1), stored column by column."""
    R = as_square("R", R)
    n = len(R)
    H = as_matrix("H", H, None, n)
    A = np.empty((n + len(H), n + 1), order="F")
    A[:n, :n], A[:n, n] = R, as_vector("b", b, n)
    A[n:, :n], A[n:, n] = H, as_vector("y", y, len(H))
    return A


def split_equations(A: Array) -> Triangularized:
    """The parts of [[R, b], [0, e]], with the rows' signs chosen to make diag(R) not negative."""
    n = A.shape[1] - 1
    top = np.where(np.diag(A)[:n, None] < 0, -A[:n], A[:n]) + 0.0
    return Triangularized(top[:, :n], top[:, n], A[n:, n].copy())
