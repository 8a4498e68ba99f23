"""The transition matrix and the process noise of a step, from the adjoint equation.

Let u(s) be the response of one component of the orbit at the step's end to a change of velocity
at the time s. Running back from the end, with ' the derivative by the time left,

    u' = lambda + u da/dv,        lambda' = u da/dr

At the step's start, (lambda, u) is that component's row of Phi. Everything else is a quadrature:
the sensitivity to a parameter is the integral of u da/dp, and white noise adds that of u psd u^T.
So six rows are integrated, however many parameters there are.
"""

import math

from statod.linalg.arrays import Array, Indices
from statod.orbit.kernel import workspace as at
from statod.orbit.kernel.collocation import (
    MAX_ITERATIONS,
    NODE,
    ONCE_BACK,
    RULE,
    TWICE_BACK,
    WEIGHT,
)
from statod.orbit.kernel.lanes import (
    Record,
    Vector,
    add,
    dot,
    exp,
    fill,
    inner,
    join,
    mix,
    scalar,
    size,
    store,
    total,
    vector,
)
from statod.orbit.kernel.perturbations import orbit_axes


@inner
def unit_row(row: int) -> Vector:
    """The axis along which a component of the orbit, 0 to 5, is measured."""
    return join(1.0 * (row % 3 == 0), 1.0 * (row % 3 == 1), 1.0 * (row % 3 == 2))


@inner
def row_times(u: Vector, w: Array, M: int) -> Vector:
    """u^T M, for the matrix that begins at the row `M`."""
    return join(dot(u, vector(w, M)), dot(u, vector(w, M + 3)), dot(u, vector(w, M + 6)))


@inner
def linearize(craft: Record, w: Array, h: float, states: Indices, processes: Record) -> None:
    """Find the step's Phi, by columns. `states` gives each slot's place in the state, or -1."""
    tau, weight = h * scalar(RULE, NODE), h * scalar(RULE, WEIGHT)
    G, V = at.BY_POSITION, at.BY_VELOCITY
    for row in range(6):
        unit = unit_row(row)
        free = (h - tau) * unit if row < 3 else unit
        u, uG, uV = free, 0.0 * unit, 0.0 * unit
        enough = 1e-10 * size(free)
        for _ in range(MAX_ITERATIONS):
            uG = row_times(u, w, G)
            better = free + h * h * mix(TWICE_BACK, uG)
            if craft.by_velocity:
                uV = row_times(u, w, V)
                better += h * mix(ONCE_BACK, uV)
            change, u = size(better - u), better
            if change <= enough:
                break
        store(w, at.ADJOINT + 3 * row, u)
        uG = row_times(u, w, G)
        by_position, by_velocity = total(weight * uG), total(weight * (tau * uG + uV))
        for k in range(3):
            w[at.TRANSITION + k, row] = by_position[k]
            w[at.TRANSITION + 3 + k, row] = by_velocity[k]
        w[at.TRANSITION + row, row] += 1.0
        if row < 3:
            w[at.TRANSITION + 3 + row, row] += h
    for k in range(len(states)):
        if states[k] >= 0:
            slot, decay = at.SLOTS + at.SLOT_ROWS * k, processes[states[k]].decay
            push = weight * vector(w, slot + at.PARTIAL)
            if decay != 0.0:
                push *= exp(-decay * tau)
            for row in range(6):
                w[slot + at.COLUMN, row] = total(dot(vector(w, at.ADJOINT + 3 * row), push))


@inner
def premultiply(
    M: Array,
    h: float,
    crafts: Record,
    work: Array,
    states: Indices,
    processes: Record,
    active: Indices,
) -> None:
    """M <- (the step's Phi) M, among the `active` states: orbits and what acts on them."""
    for c in range(len(crafts)):
        w, start = work[c], crafts[c].start
        for j in active:
            column = fill(0.0)
            for k in range(6):
                column += M[start + k, j] * scalar(w, at.TRANSITION + k)
            for k in range(states.shape[1]):
                if states[c, k] >= 0:
                    column += M[states[c, k], j] * scalar(
                        w, at.SLOTS + at.SLOT_ROWS * k + at.COLUMN
                    )
            store(w, at.SCRATCH, column)
            for k in range(6):
                M[start + k, j] = w[at.SCRATCH, k]
    for i in active:
        if processes[i].decay != 0.0:
            left = math.exp(-processes[i].decay * h)
            for j in active:
                M[i, j] *= left


@inner
def add_white_noise(Q: Array, craft: Record, w: Array, h: float) -> None:
    """Add the step's white acceleration to the lower triangle of `Q`."""
    R, S, W = orbit_axes(w, craft.white_rsw)
    psd = h * scalar(RULE, WEIGHT) * vector(w, at.PSD)
    for i in range(6):
        u = vector(w, at.ADJOINT + 3 * i)
        weighted = join(dot(u, R), dot(u, S), dot(u, W)) * psd
        store(w, at.SCRATCH, weighted)
        back = scalar(w, at.SCRATCH) * R + scalar(w, at.SCRATCH + 1) * S
        back += scalar(w, at.SCRATCH + 2) * W
        for j in range(i + 1):
            Q[craft.start + i, craft.start + j] += total(dot(back, vector(w, at.ADJOINT + 3 * j)))


@inner
def add_parameter_noise(
    Q: Array, p: int, process: Record, h: float, crafts: Record, work: Array, states: Indices
) -> None:
    """Add the noise of the state `p`, and its effect on the orbits, to the lower triangle of Q."""
    tau = h * scalar(RULE, NODE)
    fading = exp(-process.decay * tau)
    own = math.exp(-process.decay * h) / fading
    weight = process.psd * h * scalar(RULE, WEIGHT)
    Q[p, p] += total(weight * own * own)
    for c in range(len(crafts)):
        w, start, felt = work[c], crafts[c].start, False
        for i in range(6):
            store(w, at.RESPONSE + i, fill(0.0))
        for k in range(states.shape[1]):
            if states[c, k] == p:
                felt = True
                push = fading * vector(w, at.SLOTS + at.SLOT_ROWS * k + at.PARTIAL)
                for i in range(6):
                    effect = dot(vector(w, at.ADJOINT + 3 * i), push)
                    add(w, at.RESPONSE + i, h * mix(ONCE_BACK, effect) / fading)
        for i in range(6 if felt else 0):
            response = weight * scalar(w, at.RESPONSE + i)
            Q[max(p, start + i), min(p, start + i)] += total(response * own)
            for other in range(c + 1):
                for j in range(6 if other < c else i + 1):
                    k = crafts[other].start + j
                    shared = total(response * scalar(work[other], at.RESPONSE + j))
                    Q[max(k, start + i), min(k, start + i)] += shared
