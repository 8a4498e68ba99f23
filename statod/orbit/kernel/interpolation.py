"""The state and Phi at the outputs that lie inside a step, from its collocation polynomials.

Here the eight lanes are times, not nodes: up to seven outputs, after the time that precedes them.
The adjoint gives Psi(t) = Phi(end, t) at each, and so the move from one output to the next:

    Phi(t_k, t_k-1) = I + Psi(t_k)^-1 (Psi(t_k-1) - Psi(t_k))

A parameter's column is Psi(t_k)^-1 times the integral of u da/dp from one output to the next.
"""

import numpy as np
from numpy.polynomial import legendre

from statod.linalg.arrays import Array, Indices
from statod.orbit.kernel import workspace as at
from statod.orbit.kernel.collocation import NODE, RULE, TO_SERIES
from statod.orbit.kernel.lanes import (
    Record,
    Scalar,
    add,
    dot,
    exp,
    fill,
    inner,
    join,
    mix,
    previous,
    scalar,
    store,
    vector,
)
from statod.orbit.kernel.linearization import row_times, unit_row


def _quotients(times: int) -> Array:
    """Each node's weight in an integral back from the end, over (share left)^times: its series.

    With that factor taken out, the weights are exactly zero at the end.
    """
    integrals = legendre.legint(TO_SERIES, times, lbnd=1, scl=-0.5).T
    divisor = legendre.legpow([0.5, -0.5], times)
    return np.array([legendre.legdiv(series, divisor)[0] for series in integrals])


_ONCE, _TWICE = _quotients(1), _quotients(2)


@inner
def _set_weights(sky: Array, left: Scalar, h: float) -> None:
    """The weights that integrate back from the end over the time `left`, once and twice."""
    x = 1.0 - 2.0 * left / h
    P, P_last = fill(1.0), fill(0.0)
    for n in range(at.NODES):
        store(sky, at.LEGENDRE + n, P)
        P, P_last = (2.0 * n + 1.0) / (n + 1.0) * x * P - n / (n + 1.0) * P_last, P
    series = sky[at.LEGENDRE :]
    for j in range(at.NODES):
        store(sky, at.ONCE + j, left * mix(series, scalar(_ONCE, j)))
        store(sky, at.TWICE + j, left * left * mix(series, scalar(_TWICE, j)))


@inner
def _factor_adjoint(craft: Record, w: Array, sky: Array, left: Scalar) -> None:
    """Find Psi, by rows, and its change from lane to lane; then factor Psi into L and U.

    The step is a small part of an orbit, so Psi's diagonal is near 1 and needs no pivoting.
    """
    once, twice = sky[at.ONCE :], sky[at.TWICE :]
    for i in range(6):
        unit, at_nodes = unit_row(i), vector(w, at.ADJOINT + 3 * i)
        uG = row_times(at_nodes, w, at.BY_POSITION)
        lam, u = mix(once, uG), mix(twice, uG)
        if craft.by_velocity:
            u += mix(once, row_times(at_nodes, w, at.BY_VELOCITY))
        if i < 3:
            u += left * unit
        store(sky, at.CHANGE + 6 * i, previous(lam) - lam)
        store(sky, at.CHANGE + 6 * i + 3, previous(u) - u)
        store(sky, at.PSI + 6 * i, lam)
        store(sky, at.PSI + 6 * i + 3, u)
        add(sky, at.PSI + 7 * i, fill(1.0))
    for k in range(6):
        over = 1.0 / scalar(sky, at.PSI + 7 * k)
        store(sky, at.PSI + 7 * k, over)
        for i in range(k + 1, 6):
            factor = scalar(sky, at.PSI + 6 * i + k) * over
            store(sky, at.PSI + 6 * i + k, factor)
            for j in range(k + 1, 6):
                add(sky, at.PSI + 6 * i + j, -factor * scalar(sky, at.PSI + 6 * k + j))


@inner
def _add_column(Phis: Array, start: int, column: int, sky: Array, change: int) -> None:
    """Add Psi^-1 times the column that begins at the row `change` to a column of each Phi."""
    for i in range(1, 6):
        x = scalar(sky, change + 6 * i)
        for j in range(i):
            x -= scalar(sky, at.PSI + 6 * i + j) * scalar(sky, change + 6 * j)
        store(sky, change + 6 * i, x)
    for i in range(5, -1, -1):
        x = scalar(sky, change + 6 * i)
        for j in range(i + 1, 6):
            x -= scalar(sky, at.PSI + 6 * i + j) * scalar(sky, change + 6 * j)
        store(sky, change + 6 * i, x * scalar(sky, at.PSI + 7 * i))
    for k in range(len(Phis)):
        for i in range(6):
            Phis[k, start + i, column] += sky[change + 6 * i, k + 1]


@inner
def interpolate(
    t: float,
    times: Array,
    X: Array,
    Phis: Array,
    crafts: Record,
    work: Array,
    sky: Array,
    states: Indices,
    processes: Record,
) -> None:
    """Fill in the orbits' part of X, and add to Phis, for the step from `t` to the last time."""
    end = times[-1]
    h = end - t
    for first in range(0, len(times), at.NODES - 1):
        count = min(at.NODES - 1, len(times) - first)
        for lane in range(at.NODES):
            k = first + min(lane, count) - 1
            sky[at.LEGENDRE, lane] = end - (times[k] if k >= 0 else t)
        left, block = scalar(sky, at.LEGENDRE), Phis[first : first + count]
        _set_weights(sky, left, h)
        for c in range(len(crafts)):
            w, start = work[c], crafts[c].start
            a, v = vector(w, at.ACCELERATION), join(w[at.END, 3], w[at.END, 4], w[at.END, 5])
            store(sky, at.CHANGE, mix(sky[at.TWICE :], a) - left * v)
            store(sky, at.CHANGE + 3, -mix(sky[at.ONCE :], a))
            for k in range(count):
                for i in range(6):
                    X[first + k, start + i] = w[at.END, i] + sky[at.CHANGE + i, k + 1]
            if Phis.shape[1] == 0:
                continue
            _factor_adjoint(crafts[c], w, sky, left)
            for j in range(6):
                _add_column(block, start, start + j, sky, at.CHANGE + j)
            for k in range(states.shape[1]):
                if states[c, k] >= 0:
                    push, since = vector(w, at.SLOTS + at.SLOT_ROWS * k + at.PARTIAL), fill(1.0)
                    decay = processes[states[c, k]].decay
                    if decay != 0.0:
                        push *= exp(-decay * h * scalar(RULE, NODE))
                        since = exp(decay * (h - previous(left)))
                    for i in range(6):
                        effect = mix(sky[at.ONCE :], dot(vector(w, at.ADJOINT + 3 * i), push))
                        store(sky, at.CHANGE + 6 * i, (previous(effect) - effect) * since)
                    _add_column(block, start, states[c, k], sky, at.CHANGE)
