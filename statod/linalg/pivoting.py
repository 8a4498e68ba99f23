"""The compiled factorization behind `covariance_root`, which also checks each covariance."""

import numpy as np

from statod.linalg.arrays import Array
from statod.linalg.compiled import compiled

kernel = compiled(fastmath={"contract"}, _nrt=False)

ASYMMETRIC, INDEFINITE = 1, 2
EPSILON = float(np.finfo(float).eps)
# How far a covariance, scaled to a unit diagonal, may be off and still count as round-off.
ROUND_OFF = 1e-8


@kernel
def factor_into(P: Array, L: Array, scale: Array, left: Array) -> int:
    """Fill `L` so that L L^T = P, by pivoted Cholesky. Returns 0, or what is wrong with `P`.

    `scale` and `left`, (n,), are work space; `left` is the share of each variance still
    unexplained, or -1 once that row has been the pivot.
    """
    n = len(P)
    for i in range(n):
        if not P[i, i] >= 0:
            return INDEFINITE
        scale[i] = np.sqrt(P[i, i])
        left[i] = 1.0 if P[i, i] > 0 else 0.0
        for j in range(n):
            L[i, j] = 0.0
        for j in range(i):
            if not abs(P[i, j] - P[j, i]) <= ROUND_OFF * scale[i] * scale[j]:
                return ASYMMETRIC
    for column in range(n):
        largest = 0.0
        for i in range(n):
            largest = max(largest, left[i])
        if largest <= 4 * n * EPSILON:
            break
        # The first pivot that is good enough, not the best: round-off must not decide a tie,
        # or one seed would draw different samples on different machines.
        p = 0
        while left[p] < 0.0731 * largest:
            p += 1
        pivot = np.sqrt(left[p]) * scale[p]
        L[p, column], left[p] = pivot, -1.0
        for i in range(n):
            if left[i] > -1.0 and scale[i] > 0:
                total = P[i, p]
                for j in range(column):
                    total -= L[i, j] * L[p, j]
                L[i, column] = total / pivot
                left[i] -= (L[i, column] / scale[i]) ** 2
                if left[i] < -ROUND_OFF:
                    return INDEFINITE
    for i in range(n):
        if left[i] > -1.0:
            for k in range(n):
                total = P[i, k]
                for j in range(n):
                    total -= L[i, j] * L[k, j]
                if abs(total) > ROUND_OFF * scale[i] * scale[k]:
                    return INDEFINITE
    return 0


@kernel
def factor_each(P: Array, L: Array, work: Array) -> tuple[int, int]:
    """`factor_into` for a stack, in `work`, (2, n). Returns the first fault and its index."""
    for k in range(len(P)):
        fault = factor_into(P[k], L[k], work[0], work[1])
        if fault:
            return fault, k
    return 0, 0
