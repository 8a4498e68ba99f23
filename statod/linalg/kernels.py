"""The compiled square-root step, and the loops and factorization that go with it.

With P = L L^T, G a root of the process noise and V a root of R, one step of the filter is one
orthogonal triangularization:

    [ H Phi L   H G   V ]             [ S_root    0     0 ]
    [   Phi L     G   0 ]  Theta  =   [ K_bar   L_new   0 ]
    [       I     0   0 ]             [   E       M     N ]

The last rows give the step's *link*, (e, M, N) with e = E S_root^-1 dy, from which every
smoother is made. A link is held as one array [e | M | N] with n rows.

Everything is in plain loops, which compile faster than `@`, and in one file, because the cache
does not see a change in another. A stack of one matrix stands for the same matrix at each step.
"""

import numpy as np

from statod.linalg.arrays import Array, Mask
from statod.linalg.compiled import compiled

# Sums may be reordered, but NaN keeps its meaning: "not measured".
kernel = compiled(fastmath={"reassoc", "contract"})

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
def factor_each(P: Array, L: Array) -> tuple[int, int]:
    """`factor_into` for a stack. Returns the first fault and its index, or (0, 0)."""
    scale, left = np.empty(P.shape[1]), np.empty(P.shape[1])
    for k in range(len(P)):
        fault = factor_into(P[k], L[k], scale, left)
        if fault:
            return fault, k
    return 0, 0


@kernel
def reflect(A: Array, i: int) -> None:
    """Zero row `i` of `A` right of its diagonal, by a Householder reflection of the columns."""
    rows, columns = A.shape
    largest, p, norm = A.dtype.type(0), i, A.dtype.type(0)
    for j in range(i, columns):
        norm += A[i, j] * A[i, j]
        if abs(A[i, j]) > largest:
            largest, p = abs(A[i, j]), j
    if norm == 0:
        return
    # With the largest entry as the pivot, a precise measurement survives beside a wide prior.
    if p != i:
        for r in range(i, rows):
            A[r, i], A[r, p] = A[r, p], A[r, i]
    sigma = np.sqrt(norm) if A[i, i] > 0 else -np.sqrt(norm)
    A[i, i] += sigma
    beta = A.dtype.type(1) / (sigma * A[i, i])
    for r in range(i + 1, rows):
        gamma = A.dtype.type(0)
        for j in range(i, columns):
            gamma += A[r, j] * A[i, j]
        gamma *= beta
        for j in range(i, columns):
            A[r, j] -= gamma * A[i, j]
    for j in range(i, columns):
        A[i, j] = 0
    A[i, i] = -sigma


@kernel
def multiply_into(C: Array, row: int, column: int, A: Array, B: Array) -> None:
    """Add A B to the block of `C` whose corner is at (`row`, `column`)."""
    for i in range(A.shape[0]):
        for k in range(A.shape[1]):
            a = A[i, k]
            if a != 0:
                for j in range(B.shape[1]):
                    C[row + i, column + j] += a * B[k, j]


@kernel
def step_into(
    L: Array,
    Phi: Array,
    G: Array,
    H: Array,
    V: Array,
    dy: Array,
    limit: float,
    A: Array,
    L_new: Array,
    link: Array,
    dx: Array,
    used: Mask,
) -> bool:
    """One step, in the work space `A`, into `L_new`, `link`, the correction `dx` and `used`.

    A component of `dy` is left out if it is NaN, or over `limit` times its own sigma. The array
    has m spare columns on the left, so that leaving one out moves nothing else. Returns False
    if the innovation covariance is singular or the result is not finite.
    """
    n, p, m = len(L), G.shape[1], len(dy)
    columns = A.shape[1]
    for i in range(len(A)):
        for j in range(columns):
            A[i, j] = 0
    multiply_into(A, m, m, Phi, L)
    for i in range(n):
        for j in range(p):
            A[m + i, m + n + j] = G[i, j]
        A[m + n + i, m + i] = 1
        dx[i], link[i, 0] = 0, 0
    for i in range(m):
        for k in range(n):
            h = H[i, k]
            if h != 0:
                for j in range(m, m + n + p):
                    A[i, j] += h * A[m + k, j]
        for j in range(m):
            A[i, m + n + p + j] = V[i, j]
        variance = 0.0
        for j in range(columns):
            variance += A[i, j] * A[i, j]
        used[i] = not (np.isnan(dy[i]) or abs(dy[i]) > limit * np.sqrt(variance))
    for i in range(m + n):
        if i >= m or used[i]:
            reflect(A, i)

    for i in range(m):
        if used[i]:
            # nu = S_root^-1 dy by forward substitution, kept in the last column.
            nu = dy[i]
            for j in range(i):
                if used[j]:
                    nu -= A[i, j] * A[j, columns - 1]
            nu /= A[i, i]
            A[i, columns - 1] = nu
            for r in range(n):
                dx[r] += A[m + r, i] * nu
                link[r, 0] += A[m + n + r, i] * nu
    check = 0.0
    for i in range(n):
        for j in range(n):
            L_new[i, j] = A[m + i, m + j]
        for j in range(columns - m):
            link[i, 1 + j] = A[m + n + i, m + j]
        check += dx[i] + L_new[i, i]
    return np.isfinite(check)


@kernel
def sweep(
    L0: Array,
    x0: Array,
    Phi: Array,
    G: Array,
    drift: Array,
    H: Array,
    V: Array,
    y: Array,
    limit: float,
) -> tuple[int, Array, Array, Array, Array, Array, Mask]:
    """Take N steps of a linearized problem whose residuals about the reference are `y`, (N, m).

    Returns the number of steps that succeeded; the deviations and roots, with the start in
    front; and each step's link, correction, innovation and used components.
    """
    (N, m), n, p = y.shape, len(L0), G.shape[2]
    x, L = np.empty((N + 1, n), L0.dtype), np.empty((N + 1, n, n), L0.dtype)
    link, dx = np.empty((N, n, 1 + n + p + m), L0.dtype), np.empty((N, n), L0.dtype)
    dy, used = np.empty((N, m), L0.dtype), np.empty((N, m), np.bool_)
    A = np.empty((m + 2 * n, 2 * m + n + p), L0.dtype)
    for i in range(n):
        x[0, i] = x0[i]
        for j in range(n):
            L[0, i, j] = L0[i, j]
    for k in range(N):
        Phi_k, H_k = Phi[k % len(Phi)], H[k % len(H)]
        for i in range(n):
            total = drift[k % len(drift), i]
            for j in range(n):
                total += Phi_k[i, j] * x[k, j]
            x[k + 1, i] = total
        for i in range(m):
            total = y[k, i]
            for j in range(n):
                total -= H_k[i, j] * x[k + 1, j]
            dy[k, i] = total
        G_k, V_k = G[k % len(G)], V[k % len(V)]
        if not step_into(
            L[k], Phi_k, G_k, H_k, V_k, dy[k], limit, A, L[k + 1], link[k], dx[k], used[k]
        ):
            return k, x, L, link, dx, dy, used
        for i in range(n):
            x[k + 1, i] += dx[k, i]
    return N, x, L, link, dx, dy, used


@kernel
def smooth_backward(L: Array, link: Array) -> tuple[Array, Array]:
    """Join N links from the last one back, and apply each join to its root in `L`, (N+1, n, n).

    Returns the corrections L e, (N+1, n), and the smoothed roots, (N+1, n, n). No link will
    follow the last, so a join's M and N need not be kept apart: C is a root of M M^T + N N^T.
    """
    N, n, width = link.shape
    dx, root = np.zeros((N + 1, n)), np.zeros((N + 1, n, n))
    e, e_later, C = np.zeros(n), np.zeros(n), np.zeros((n, width - 1))
    A = np.empty((n, width - 1))
    for i in range(n):
        C[i, i] = 1.0
    for k in range(N, -1, -1):
        if k < N:
            e, e_later = e_later, e
            for i in range(n):
                total = link[k, i, 0]
                for j in range(width - 1):
                    A[i, j] = link[k, i, 1 + j] if j >= n else 0.0
                for j in range(n):
                    M = link[k, i, 1 + j]
                    total += M * e_later[j]
                    for c in range(j + 1):
                        A[i, c] += M * C[j, c]
                e[i] = total
            for i in range(n):
                reflect(A, i)
            A, C = C, A
        for i in range(n):
            for j in range(n):
                dx[k, i] += L[k, i, j] * e[j]
                for c in range(j + 1):
                    root[k, i, c] += L[k, i, j] * C[j, c]
    return dx, root


@kernel
def join(earlier: Array, later: Array) -> Array:
    """The link of two links in a row, (n, 1 + 2n): [e1 + M1 e2 | M1 M2 | tria(N1, M1 N2)]."""
    n = len(earlier)
    p, q = earlier.shape[1] - 1 - n, later.shape[1] - 1 - n
    link, A = np.zeros((n, 1 + 2 * n)), np.zeros((n, max(n, p + q)))
    for i in range(n):
        link[i, 0] = earlier[i, 0]
        for j in range(p):
            A[i, q + j] = earlier[i, 1 + n + j]
        for k in range(n):
            M = earlier[i, 1 + k]
            for j in range(1 + n):
                link[i, j] += M * later[k, j]
            for j in range(q):
                A[i, j] += M * later[k, 1 + n + j]
    for i in range(n):
        reflect(A, i)
        for j in range(i + 1):
            link[i, 1 + n + j] = A[i, j]
    return link


@kernel
def carry(Phi: Array, start: Array) -> Array:
    """The running products Phi[k] ... Phi[0] start, (N, n, c), for `start` of shape (n, c)."""
    products = np.zeros((len(Phi), start.shape[0], start.shape[1]))
    for k in range(len(Phi)):
        multiply_into(products[k], 0, 0, Phi[k], products[k - 1] if k else start)
    return products
