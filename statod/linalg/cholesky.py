"""The Cholesky factorization, and the substitutions that solve a triangular system."""

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_array, as_matrix


def cholesky_factor(M: ArrayLike) -> Array:
    """The upper-triangular R, (n, n), with R^T R = M, for a symmetric positive definite `M`.

        r_ii = sqrt(m_ii - sum_k r_ki^2)        r_ij = (m_ij - sum_k r_ki r_kj) / r_ii

    with the sums over k < i. For a covariance that may be singular, use `covariance_root`.

    >>> cholesky_factor([[4, 2], [2, 10]])
    array([[2., 1.],
           [0., 3.]])
    """
    M = as_square("M", M)
    scale = np.sqrt(np.abs(np.diag(M)))
    if np.any(np.abs(M - M.T) > 1e-8 * np.outer(scale, scale)):
        raise InputError("M is not symmetric. Give the whole matrix, not one triangle.")
    R = np.zeros_like(M)
    for i in range(len(M)):
        row = M[i, i:] - R[:i, i] @ R[:i, i:]
        if row[0] <= 0:
            raise InputError(
                f"M is not positive definite: pivot {i} is {row[0]:.3g}. If M is H^T H, "
                "triangularize H itself with householder_update."
            )
        R[i, i:] = row / np.sqrt(row[0])
    return R


def back_substitute(R: ArrayLike, b: ArrayLike) -> Array:
    """Solve R x = b for an upper-triangular `R`, (n, n); `b` is (n,) or (n, k).

        x_i = (b_i - sum_(j>i) r_ij x_j) / r_ii,    from the last row up

    >>> back_substitute([[2, 1], [0, 3]], [4, 6])
    array([1., 2.])
    """
    R, x = _triangular_system("R", R, b, "upper")
    for i in reversed(range(len(R))):
        x[i] = (x[i] - R[i, i + 1 :] @ x[i + 1 :]) / R[i, i]
    return x


def forward_substitute(L: ArrayLike, b: ArrayLike) -> Array:
    """Solve L z = b for a lower-triangular `L`, (n, n); `b` is (n,) or (n, k).

        z_i = (b_i - sum_(j<i) l_ij z_j) / l_ii,    from the first row down

    >>> forward_substitute([[2, 0], [1, 3]], [2, 7])
    array([1., 2.])
    """
    L, z = _triangular_system("L", L, b, "lower")
    for i in range(len(L)):
        z[i] = (z[i] - L[i, :i] @ z[:i]) / L[i, i]
    return z


def as_square(name: str, value: ArrayLike) -> Array:
    """`value` as a square matrix."""
    matrix = as_matrix(name, value)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} has shape {matrix.shape}. Give a square matrix.")
    return matrix


def _triangular_system(name: str, T: ArrayLike, b: ArrayLike, side: str) -> tuple[Array, Array]:
    T, b = as_square(name, T), as_array("b", b)
    if np.tril(T if side == "upper" else T.T, -1).any():
        raise InputError(f"{name} is not {side} triangular. Factor it first, or transpose it.")
    if not np.diag(T).all():
        raise InputError(f"{name} has a zero on its diagonal, so the solution is not unique.")
    if b.ndim not in (1, 2) or len(b) != len(T):
        raise InputError(f"b has shape {b.shape}. Give it {len(T)} rows.")
    return T, b
