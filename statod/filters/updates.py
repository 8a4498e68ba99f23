"""The measurement update in its classic forms, each as the book writes it.

All take the covariance before the update in their own form, the partials `H`, (m, n), the noise
covariance `R`, (m, m), and the innovation `dy` = y - H x_bar, (m,). All return the correction
x_hat - x_bar, (n,), and the covariance after. They differ only in their round-off.
"""

import numpy as np

from statod.linalg.arrays import Array
from statod.linalg.roots import whiten


def kalman_gain(P_bar: Array, H: Array, R: Array) -> Array:
    """K = P_bar H^T (H P_bar H^T + R)^-1, of shape (n, m).

    >>> kalman_gain(np.eye(1), np.eye(1), 3 * np.eye(1))
    array([[0.25]])
    """
    S = H @ P_bar @ H.T + R
    return np.linalg.solve(S.T, (P_bar @ H.T).T).T


def conventional_update(P_bar: Array, H: Array, R: Array, dy: Array) -> tuple[Array, Array]:
    """The correction K dy, and P = (I - K H) P_bar.

    >>> conventional_update(np.eye(1), np.eye(1), np.eye(1), np.array([4.0]))
    (array([2.]), array([[0.5]]))
    """
    K = kalman_gain(P_bar, H, R)
    I = np.eye(len(K), dtype=K.dtype)
    return K @ dy, (I - K @ H) @ P_bar


def joseph_update(P_bar: Array, H: Array, R: Array, dy: Array) -> tuple[Array, Array]:
    """The correction K dy, and P = (I - K H) P_bar (I - K H)^T + K R K^T, right for any K.

    >>> joseph_update(np.eye(1), np.eye(1), np.eye(1), np.array([4.0]))
    (array([2.]), array([[0.5]]))
    """
    K = kalman_gain(P_bar, H, R)
    I = np.eye(len(K), dtype=K.dtype)
    return K @ dy, (I - K @ H) @ P_bar @ (I - K @ H).T + K @ R @ K.T


def potter_update(L: Array, H: Array, R: Array, dy: Array) -> tuple[Array, Array]:
    """Potter's update of a root L, (n, n), of P = L L^T. For each whitened row h, in turn:

        F = L^T h,   alpha = 1 / (F^T F + 1),   K = alpha L F,   L <- L - K F^T / (1 + sqrt(alpha))

    >>> potter_update(2 * np.eye(1), np.eye(1), np.eye(1) * 4 / 3, np.array([4.0]))
    (array([3.]), array([[1.]]))
    """
    dx = np.zeros(len(L), L.dtype)
    for h, residual in zip(*whiten(R, H, dy), strict=True):
        F = L.T @ h
        alpha = 1 / (F @ F + 1)
        K = alpha * (L @ F)
        dx = dx + K * (residual - h @ dx)
        L = L - np.outer(K, F) / (1 + np.sqrt(alpha))
    return dx, L


def andrews_update(L: Array, H: Array, R: Array, dy: Array) -> tuple[Array, Array]:
    """Andrews' update of a root L: Potter's, for a whole vector of measurements at once.

    With F = L^T H^T, and the Cholesky factors V V^T = R and U U^T = F^T F + R:

        K = L F U^-T U^-1,     L <- L - L F U^-T (U + V)^-1 F^T

    >>> andrews_update(2 * np.eye(1), np.eye(1), np.eye(1) * 4 / 3, np.array([4.0]))
    (array([3.]), array([[1.]]))
    """
    F = L.T @ H.T
    V, U = np.linalg.cholesky(R), np.linalg.cholesky(F.T @ F + R)
    B = np.linalg.solve(U, (L @ F).T).T
    return B @ np.linalg.solve(U, dy), L - B @ np.linalg.solve(U + V, F.T)


def ud_update(
    factors: tuple[Array, Array], H: Array, R: Array, dy: Array
) -> tuple[Array, tuple[Array, Array]]:
    """Bierman's update of the factors (U, d) of P = U diag(d) U^T, one whitened row at a time.

    With f = U^T h and v = d f, the innovation variance alpha = 1 + f^T v is summed one state at
    a time. Each d_j shrinks by the ratio of two of those sums, so it can never turn negative.

    >>> ud_update((np.eye(1), np.ones(1)), np.eye(1), np.eye(1), np.array([4.0]))
    (array([2.]), (array([[1.]]), array([0.5])))
    """
    U, d = (factor.copy() for factor in factors)
    dx = np.zeros_like(d)
    for h, residual in zip(*whiten(R, H, dy), strict=True):
        f = U.T @ h
        v = d * f
        alpha, b = d.dtype.type(1), np.zeros_like(d)
        for j in range(len(d)):
            previous, alpha = alpha, alpha + f[j] * v[j]
            d[j] *= previous / alpha
            U[:, j], b = U[:, j] - b * (f[j] / previous), b + U[:, j] * v[j]
        dx = dx + b / alpha * (residual - h @ dx)
    return dx, (U, d)
