"""The compiled square-root step, and the loops that go with it.

With P = L L^T, G a root of the process noise and V a root of R, one step of the filter is one
orthogonal triangularization:

    [ H Phi L   H G   V ]             [ S_root    0     0 ]
    [   Phi L     G   0 ]  Theta  =   [ K_bar   L_new   0 ]
    [       I     0   0 ]             [   E       M     N ]

The last rows give the step's *link*, (e, M, N) with e = E S_root^-1 dy, from which every
smoother is made. A link is held as one array [e | M | N] with n rows.

The kernels hold the array transposed, as T, so that one vector instruction works on eight of its
rows. They are in one file because the cache does not see a change in another. They allocate
nothing: the functions at the end of the file do that, and are the ones to call.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import from_dtype, types

from statod.linalg.arrays import Array, Mask, plain
from statod.linalg.compiled import compiled
from statod.linalg.packets import WIDTH, add_multiple, load, store, with_entry, zeros

# With no allocation there are no reference counts, which would cost as much as the arithmetic.
kernel = compiled(fastmath={"contract"}, _nrt=False)


@kernel
def _reflect(T: Array, i: int, stop: int) -> None:
    """Zero row `i` of the array right of its diagonal, by a reflection of columns `i` to `stop`."""
    largest, p, norm = T.dtype.type(0), i, T.dtype.type(0)
    for j in range(max(i, 0), stop):
        entry = abs(T[j, max(i, 0)])
        norm += entry * entry
        p, largest = (j if entry > largest else p), max(entry, largest)
    if norm == 0:
        return
    # With the largest entry as the pivot, a precise measurement survives beside a wide prior.
    pivot = T[p, i]
    sigma = np.sqrt(norm) if pivot > 0 else -np.sqrt(norm)
    head = pivot + sigma
    beta = T.dtype.type(-1) / (sigma * head)
    # The reflection's vector is row i itself, so the rows beside that one are done last.
    for r in range(T.shape[1] - WIDTH, i - WIDTH, -WIDTH):
        first = load(T, p, r)
        store(T, p, r, load(T, i, r))
        source = i if r > i else p
        gamma = add_multiple(zeros(T), head, first)
        for j in range(max(i, 0) + 1, stop):
            gamma = add_multiple(gamma, T[source if j == p else j, max(i, 0)], load(T, j, r))
        gamma = with_entry(add_multiple(zeros(T), beta, gamma), i - r, -1)
        for j in range(max(i, 0) + 1, stop):
            entry = T[source if j == p else j, max(i, 0)]
            store(T, j, r, add_multiple(load(T, j, r), entry, gamma))
        store(T, i, r, with_entry(add_multiple(first, head, gamma), i - r, -sigma))


@kernel
def _clear(T: Array) -> None:
    for j in range(len(T)):
        for r in range(0, T.shape[1], WIDTH):
            store(T, j, r, zeros(T))


@kernel
def _step(
    x: Array,
    Phi: Array,
    G: Array,
    drift: Array,
    H: Array,
    V: Array,
    y: Array,
    limit: float,
    L: Array,
    T: Array,
    L_new: Array,
    link: Array,
    x_new: Array,
    dy: Array,
    used: Mask,
) -> bool:
    """`step`, into the last five arrays.

    The array has m spare columns on the left, so that leaving a component out moves nothing else.
    """
    n, p, m, real = len(L), G.shape[1], len(y), T.dtype.type
    columns = 2 * m + n + p
    _clear(T)
    # The spare rows at the end of T hold [H Phi; Phi], to multiply L by.
    for i in range(n):
        total = drift[i]
        for k in range(n):
            total += Phi[i, k] * x[k]
            T[columns + k, m + i] = Phi[i, k]
        x_new[i], link[i, 0] = total, 0
        for j in range(p):
            T[m + n + j, m + i] = G[i, j]
    for i in range(m):
        total = y[i]
        for k in range(n):
            total -= H[i, k] * x_new[k]
        dy[i] = total
        for j in range(m + n, len(T)):
            if m + n + p <= j < columns:
                T[j, i] = V[i, j - (m + n + p)]
            else:
                entry = real(0)
                for k in range(n):
                    entry += real(H[i, k]) * T[j, m + k]
                T[j, i] = entry
    for j in range(n):
        for r in range(0, m + n, WIDTH):
            column = zeros(T)
            for k in range(n):
                column = add_multiple(column, L[k, j], load(T, columns + k, r))
            store(T, m + j, r, column)
        T[m + j, m + n + j] = 1
    for i in range(m):
        used[i] = not np.isnan(y[i])
        if limit < np.inf:
            variance = 0.0
            for j in range(columns):
                variance += T[j, i] * T[j, i]
            used[i] &= not abs(dy[i]) > limit * np.sqrt(variance)
    for i in range(m + n):
        if i >= m or used[i]:
            _reflect(T, i, columns)

    nu = T[columns]
    for i in range(m):
        if used[i]:
            total = dy[i]
            for j in range(i):
                if used[j]:
                    total -= T[j, i] * nu[j]
            nu[i] = total / T[i, i]
            for r in range(n):
                x_new[r] += T[i, m + r] * nu[i]
                link[r, 0] += T[i, m + n + r] * nu[i]
    check = 0.0
    for i in range(n):
        for j in range(n):
            L_new[i, j] = T[m + j, m + i]
        for j in range(n + p + m):
            link[i, 1 + j] = T[m + j, m + n + i]
        check += x_new[i] + L_new[i, i]
    return np.isfinite(check)


@kernel
def _sweep(
    Phi: Array,
    G: Array,
    drift: Array,
    H: Array,
    V: Array,
    y: Array,
    limit: Array,
    T: Array,
    L: Array,
    link: Array,
    x: Array,
    dy: Array,
    used: Mask,
) -> int:
    for k in range(len(y)):
        if not _step(
            x[k], Phi[k], G[k], drift[k], H[k], V[k], y[k], limit[k],
            L[k], T, L[k + 1], link[k], x[k + 1], dy[k], used[k],
        ):  # fmt: skip
            return k
    return len(y)


@kernel
def _smooth(L: Array, link: Array, T: Array, C: Array, e: Array, dx: Array, root: Array) -> None:
    N, n, width = link.shape
    for k in range(N, -1, -1):
        if k < N:
            # T = [M C, N], from M's columns, which wait in its spare rows.
            for i in range(n):
                total = link[k, i, 0]
                for j in range(n):
                    total += link[k, i, 1 + j] * e[(k + 1) % 2, j]
                    T[width - 1 + j, i] = link[k, i, 1 + j]
                e[k % 2, i] = total
                for j in range(n, width - 1):
                    T[j, i] = link[k, i, 1 + j]
            for c in range(n):
                for r in range(0, n, WIDTH):
                    column = zeros(T)
                    for j in range(c, n):
                        column = add_multiple(column, C[c, j], load(T, width - 1 + j, r))
                    store(T, c, r, column)
            for i in range(n):
                _reflect(T, i, width - 1)
            T, C = C, T
        for i in range(n):
            total = 0.0
            for c in range(n):
                total += L[k, i, c] * e[k % 2, c]
                entry = 0.0
                for j in range(c, n):
                    entry += L[k, i, j] * C[c, j]
                root[k, i, c] = entry
            dx[k, i] = total


@kernel
def _join(earlier: Array, later: Array, T: Array, link: Array) -> None:
    n = len(earlier)
    p, q = earlier.shape[1] - 1 - n, later.shape[1] - 1 - n
    for i in range(n):
        for j in range(1 + n + q):
            total = earlier[i, 0] if j == 0 else 0.0
            for k in range(n):
                total += earlier[i, 1 + k] * later[k, j]
            if j <= n:
                link[i, j] = total
            else:
                T[j - 1 - n, i] = total
        for j in range(p):
            T[q + j, i] = earlier[i, 1 + n + j]
    for i in range(n):
        _reflect(T, i, len(T))
        for j in range(n):
            link[i, 1 + n + j] = T[j, i]


@kernel
def _carry(Phi: Array, T: Array) -> None:
    for k in range(len(Phi)):
        before, after = T[k], T[k + 1]
        for i in range(len(before)):
            for r in range(0, before.shape[1], WIDTH):
                row = zeros(before)
                for j in range(len(before)):
                    row = add_multiple(row, Phi[k, i, j], load(before, j, r))
                store(after, i, r, row)


def _padded(size: int) -> int:
    return -(-size // WIDTH) * WIDTH


@cache
def _entry(function: Any, arguments: str, real: Any = np.float64) -> Callable[..., Any]:
    """`function`, compiled once for all layouts, to be called without Numba's slow dispatch.

    Each word of `arguments` is a letter and a number of axes: i for an input of any layout, and
    for contiguous arrays, d of doubles, r of `real` and b of booleans. Nothing checks them.
    """
    entries: dict[str, Any] = {"r": from_dtype(np.dtype(real)), "b": types.bool_}
    signature: list[Any] = []
    for word in arguments.split():
        entry, axes, given = entries.get(word[0], types.float64), int(word[1]), word[0] == "i"
        signature.append(types.Array(entry, axes, "A" if given else "C", given) if axes else entry)
    return function.compile(tuple(signature))


def step(
    x: Array,
    L: Array,
    Phi: Array,
    G: Array,
    drift: Array,
    H: Array,
    V: Array,
    y: Array,
    limit: float,
) -> tuple[Array, Array, Array, Array, Mask]:
    """One step from the deviation `x` and its root `L`, both contiguous, in the precision of `L`.

    The prediction is x_bar = Phi x + drift, and the innovation dy = y - H x_bar. A component is
    left out if it is NaN, or over `limit` times its own sigma. Returns the new x and L, the link,
    dy and the components used. Raises LinAlgError if S is singular or the result is not finite.
    """
    real, (n, p), m = L.dtype, G.shape, len(y)
    T = np.empty((2 * (m + n) + p, _padded(m + 2 * n)), real)
    L_new, link = np.empty((n, n), real), np.empty((n, 1 + n + p + m), real)
    x_new, dy, used = np.empty(n), np.empty(m), np.empty(m, bool)
    run = _entry(_step, "d1 i2 i2 i1 i2 i2 i1 d0 r2 r2 r2 r2 d1 d1 b1", real)
    if not run(x, Phi, G, drift, H, V, y, limit, L, T, L_new, link, x_new, dy, used):
        raise np.linalg.LinAlgError
    return x_new, L_new, link, dy, used


def sweep(
    x0: Array,
    L0: Array,
    Phi: Array,
    G: Array,
    drift: Array,
    H: Array,
    V: Array,
    y: Array,
    limit: Array,
) -> tuple[int, Array, Array, Array, Array, Mask]:
    """N times `step`, with everything after `L0` stacked by step.

    Returns the number of steps that succeeded, and `step`'s results, with `x0` and `L0` in front.
    """
    real, (N, n, p), m = L0.dtype, G.shape, y.shape[1]
    T = np.empty((2 * (m + n) + p, _padded(m + 2 * n)), real)
    L, link = np.empty((N + 1, n, n), real), np.empty((N, n, 1 + n + p + m), real)
    x, dy, used = np.empty((N + 1, n)), np.empty((N, m)), np.empty((N, m), bool)
    x[0], L[0] = x0, L0
    run = _entry(_sweep, "i3 i3 i2 i3 i3 i2 i1 r2 r3 r3 d2 d2 b2", real)
    stacks = [np.asarray(stack, float) for stack in (Phi, G, drift, H, V, y, limit)]
    return run(*stacks, T, L, link, x, dy, used), x, L, link, dy, used


def smooth_backward(L: Array, link: Array) -> tuple[Array, Array]:
    """Join N links from the last one back, and apply each join to its root in `L`, (N+1, n, n).

    Returns the corrections L e, (N+1, n), and the smoothed roots, (N+1, n, n). No link will
    follow the last, so a join's M and N need not be kept apart: C is a root of M M^T + N N^T.
    """
    N, n, width = link.shape
    T, C = np.zeros((2, width - 1 + n, _padded(n)))
    C[:n, :n] = np.eye(n)
    dx, root = np.empty((N + 1, n)), np.empty((N + 1, n, n))
    _smooth(plain(L), plain(link), T, C, np.zeros((2, n)), dx, root)
    return dx, root


def join(earlier: Array, later: Array) -> Array:
    """The link of two links in a row, (n, 1 + 2n): [e1 + M1 e2 | M1 M2 | tria(N1, M1 N2)]."""
    n, width = earlier.shape
    T = np.zeros((max(n, width + later.shape[1] - 2 - 2 * n), _padded(n)))
    link = np.empty((n, 1 + 2 * n))
    _entry(_join, "i2 i2 d2 d2")(earlier, later, T, link)
    return link


def carry(Phi: Array, start: Array) -> Array:
    """The running products Phi[k] ... Phi[0] start, (N, n, c), for `start` of shape (n, c)."""
    n, c = start.shape
    T = np.empty((len(Phi) + 1, n, _padded(c)))
    T[0], T[0, :, :c] = 0.0, start
    _entry(_carry, "i3 d3")(np.asarray(Phi, float), T)
    return T[1:, :, :c]
