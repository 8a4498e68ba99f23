"""The factorization P = U D U^T, which needs no square roots."""

import numpy as np

from statod.linalg.arrays import Array


def ud_factors(W: Array, weights: Array) -> tuple[Array, Array]:
    """U, (n, n) unit upper triangular, and d, (n,), with U diag(d) U^T = W diag(weights) W^T.

    `W` is (n, q) and `weights` is (q,). This is the weighted Gram-Schmidt process: from the last
    row up, each row is removed from those above it, and U records how much of it they held.

    >>> ud_factors(np.array([[1.0, 1.0], [0.0, 2.0]]), np.ones(2))
    (array([[1. , 0.5],
           [0. , 1. ]]), array([1., 4.]))
    """
    W = W.copy()
    U, d = np.eye(len(W), dtype=W.dtype), np.zeros(len(W), W.dtype)
    for j in reversed(range(len(W))):
        weighted = weights * W[j]
        d[j] = W[j] @ weighted
        if d[j] > 0:
            U[:j, j] = W[:j] @ weighted / d[j]
            W[:j] -= np.outer(U[:j, j], W[j])
    return U, d
