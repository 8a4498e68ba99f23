"""Square roots of covariances, and whitening."""

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, plain
from statod.linalg.deferred import pivoting


def covariance_root(P: ArrayLike, name: str = "The covariance") -> Array:
    """A square matrix L with L L^T = P, for one covariance (n, n) or a stack (N, n, n).

    `P` may be singular, and its states may differ in size by any factor. L is triangular only
    up to the order of its rows. What is not a covariance is refused under `name`.

    >>> covariance_root([[4.0, 2.0], [2.0, 1.0]])
    array([[2., 0.],
           [1., 0.]])
    """
    P = np.asarray(P, dtype=float)
    if P.ndim not in (2, 3) or P.shape[-1] != P.shape[-2]:
        raise InputError(f"{name} has shape {P.shape}. Give a square matrix.")
    stack = P[None] if P.ndim == 2 else compact(P)
    L = np.empty(stack.shape)
    fault, k = pivoting.factor_each(plain(stack), L, np.empty((2, P.shape[-1])))
    if not fault:
        return L[0] if P.ndim == 2 else spread(L, len(P))
    where = f"{name}[{k}]" if len(stack) > 1 else name
    if not np.isfinite(stack[k]).all():
        raise InputError(f"{where} holds NaN or infinity. A covariance must be finite.")
    if fault == pivoting.ASYMMETRIC:
        raise InputError(
            f"{where} is not symmetric. Give the covariance itself, not a root or one triangle; "
            "if round-off is the cause, pass (P + P.T) / 2."
        )
    raise InputError(
        f"{where} has a negative eigenvalue, so it is not a covariance. Check that no variance "
        "is negative and that each correlation lies between -1 and 1."
    )


def compact(stack: Array) -> Array:
    """A stack that repeats one matrix without copying it, cut to that one; others as they are."""
    return stack[:1] if stack.strides[0] == 0 else stack


def spread(stack: Array, count: int) -> Array:
    """The reverse of `compact`: a stack of one, repeated `count` times without copying."""
    return stack if len(stack) == count else np.broadcast_to(stack, (count, *stack.shape[1:]))


def square(L: Array) -> Array:
    """L L^T for one root (n, q) or a stack (N, n, q), exactly symmetric.

    >>> square(np.array([[2.0], [1.0]]))
    array([[4., 2.],
           [2., 1.]])
    """
    P = L @ np.ascontiguousarray(L.mT)
    return (P + P.mT) / 2


def triangular_root(wide: Array) -> Array:
    """The book's `tria`: a lower-triangular L, (n, n), with L L^T = A A^T for A of shape (n, q).

    It is a QR factorization of A^T, so A A^T is never formed and no digits are lost.

    >>> triangular_root(np.array([[3.0, 4.0]]))
    array([[5.]])
    """
    n, q = wide.shape
    L = np.zeros((n, n), wide.dtype)
    # Householder keeps small columns accurate when the large ones come first.
    order = np.argsort(-np.abs(wide).max(axis=0, initial=0), kind="stable")
    L[:, : min(n, q)] = np.transpose(np.linalg.qr(wide[:, order].T, mode="r"))
    return np.where(np.diag(L) < 0, -L, L) + L.dtype.type(0)


def whiten(R: Array, H: Array, y: Array) -> tuple[Array, Array]:
    """Turn y = H x + noise of covariance R into equations with independent unit noise.

    Returns V^-1 H and V^-1 y, where V V^T = R. Shapes are (m, m), (m, n) and (m,), or stacks
    of them. A component of `y` that is NaN becomes the empty equation 0 = 0.

    >>> whiten(np.array([[4.0]]), np.array([[2.0, 6.0]]), np.array([8.0]))
    (array([[1., 3.]]), array([4.]))
    """
    measured = ~np.isnan(y)
    both = measured[..., :, None] & measured[..., None, :]
    try:
        V = np.linalg.cholesky(np.where(both, R, np.eye(y.shape[-1], dtype=R.dtype)))
    except np.linalg.LinAlgError:
        raise InputError(
            "R is singular, and this estimator needs its inverse. Give every measurement some "
            "noise, or use kalman_filter with update='square-root', which needs no inverse."
        ) from None
    equations = np.where(measured[..., None], np.concatenate([H, y[..., None]], axis=-1), 0)
    white = np.linalg.solve(V, equations)
    return white[..., :-1], white[..., -1]
