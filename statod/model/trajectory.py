"""A path free of noise, with the transition matrix from its epoch, on both sides of it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import EstimationError
from statod.linalg.arrays import Array, Indices, as_number, as_vector
from statod.linalg.deferred import kernels
from statod.model.dynamics import Dynamics, Jump, jump_from, move_to

BLOCK = 512


def trajectory(
    dynamics: Dynamics, t0: float, x0: ArrayLike, times: ArrayLike, *, before: bool = False
) -> tuple[Array, Array]:
    """The states, (N, n), and Phi(t, t0), (N, n, n), at N `times` in any order.

    The path passes through `x0` at `t0` and crosses jumps in either direction. At the time of
    a jump it gives the state after it, or with `before` the state before; `x0` is one before.

    >>> import statod
    >>> coasting = statod.DifferentialEquation(lambda t, x: [x[1], 0])
    >>> x, Phi = trajectory(coasting, 0, [3, 2], times=[5, -1])
    >>> x.round(6)
    array([[13.,  2.],
           [ 1.,  2.]])
    """
    t0, x0, times = as_number("t0", t0), as_vector("x0", x0), as_vector("times", times)
    order = np.argsort(times, kind="stable")
    x, Phi = np.empty((len(times), len(x0))), np.empty((len(times), len(x0), len(x0)))
    rank = np.full(len(times), -1 if before else np.iinfo(np.intp).max)
    for rows, x_block, Phi_block in walk(dynamics, t0, x0, times[order], rank):
        x[order[rows]], Phi[order[rows]] = x_block, Phi_block
    return x, Phi


def walk(
    dynamics: Dynamics, t0: float, x0: Array, times: Array, rank: Indices
) -> Iterator[tuple[Indices, Array, Array]]:
    """`trajectory` for sorted `times`, in blocks of bounded size: (indices, states, Phi).

    `rank`, as in `Observations.rank`, places each time among the jumps that share it. The
    blocks run backward from the epoch, and then forward from it.
    """
    jumps = dynamics.jumps
    # Point k lies after jump j if k >= edges[j].
    edges = [0]
    for jump in jumps:
        first, last = np.searchsorted(times, jump.t), np.searchsorted(times, jump.t, "right")
        edges.append(int(first + np.searchsorted(rank[first:last], jump.after)))
    edges.append(len(times))
    split, leg = int(np.searchsorted(times, t0)), sum(jump.t < t0 for jump in jumps)

    for backward in (True, False):
        t, x, Phi = t0, x0, np.eye(len(x0))
        for j in range(leg, -1, -1) if backward else range(leg, len(jumps) + 1):
            if backward:
                points = range(min(edges[j + 1], split) - 1, edges[j] - 1, -1)
            else:
                points = range(max(edges[j], split), edges[j + 1])
            for start in range(0, len(points), BLOCK):
                block = points[start : start + BLOCK]
                rows = np.arange(block.start, block.stop, block.step)
                moves = dynamics.propagate_through(t, x.copy(), times[rows], noise=False)
                products = kernels.carry(moves.Phi, Phi)
                t, x, Phi = float(times[rows[-1]]), moves.x[-1], products[-1].copy()
                yield rows, moves.x, products
            if (edges[j] == 0) if backward else (edges[j + 1] == len(times)):
                break
            jump = jumps[j - 1 if backward else j]
            move = move_to(dynamics, t, x, jump.t)
            x, across = _undo(jump, move.x) if backward else jump_from(jump, move.x)[:2]
            t, Phi = jump.t, across @ move.Phi @ Phi


def _undo(jump: Jump, x_after: Array) -> tuple[Array, Array]:
    """The state before a jump, by Newton's method, and Phi of the way back."""
    x = x_after
    for _ in range(20):
        reached, Phi = jump_from(jump, x)[:2]
        try:
            inverse = np.linalg.inv(Phi)
        except np.linalg.LinAlgError:
            break
        x = x + inverse @ (x_after - reached)
        if np.allclose(reached, x_after, rtol=1e-12, atol=1e-12):
            return x, inverse
    raise EstimationError(
        f"The jump at t = {jump.t:g} s cannot be undone. Move the epoch to before it."
    )


def has_process_noise(dynamics: Dynamics, t0: float, x0: Array, t1: float) -> bool:
    """Whether the dynamics say that they have process noise or, if they do not say, show some."""
    if dynamics.noisy is not None:
        return dynamics.noisy
    # Forward, from wherever the state is then: the noise of a backward move means nothing.
    start, stop = sorted((t0, t1))
    x = trajectory(dynamics, t0, x0, [start], before=True)[0][0]
    moves = [move_to(dynamics, start, x, stop), *(jump_from(jump, x) for jump in dynamics.jumps)]
    return any(part is not None and part.any() for move in moves for part in (move.Q, move.mean))
