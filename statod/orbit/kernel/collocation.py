"""One step of Gauss-Legendre collocation with eight nodes, a method of order 16.

The acceleration over the step is the polynomial through its values at the nodes. Integrating
that twice gives the positions there, and those give better accelerations, until nothing changes.
The polynomial's highest terms tell whether the step was short enough.
"""

import math

import numpy as np
from numpy.polynomial import legendre

from statod.linalg.arrays import Array
from statod.orbit.kernel import workspace as at
from statod.orbit.kernel.gravity import central_gravity
from statod.orbit.kernel.lanes import (
    Record,
    Vector,
    dot,
    inner,
    join,
    mix,
    scalar,
    size,
    split,
    sqrt,
    store,
    total,
    vector,
)
from statod.orbit.kernel.surface import SUN, disks

_x, _w = legendre.leggauss(at.NODES)
TO_SERIES = np.linalg.inv(legendre.legvander(_x, at.NODES - 1))


def _integral(times: int, start: int) -> Array:
    """Weights, transposed for `mix`, that integrate from an end of a unit step to each node."""
    series = legendre.legint(TO_SERIES, times, lbnd=start, scl=-start / 2)
    return np.ascontiguousarray(legendre.legval(_x, series))


ONCE, TWICE = _integral(1, -1), _integral(2, -1)
ONCE_BACK, TWICE_BACK = _integral(1, 1), _integral(2, 1)

NODE, WEIGHT, HIGHEST, NEXT_HIGHEST, LATE = range(5)
RULE = np.array([(1 + _x) / 2, _w / 2, TO_SERIES[-1], TO_SERIES[-2], _x > 0])

MAX_ITERATIONS = 30
EDGE_SLACK = 0.05  # s: a step may overrun the edge of a shadow by this much


@inner
def roughness(a: Vector) -> float:
    """The size of the two highest Legendre terms of `a` over the step."""
    x, y, z = total(scalar(RULE, HIGHEST) * a)
    p, q, r = total(scalar(RULE, NEXT_HIGHEST) * a)
    return math.sqrt(x * x + y * y + z * z + p * p + q * q + r * r)


@inner
def solve(model: Record, w: Array, sky: Array, h: float, perturbed: bool) -> bool:
    """Find the nodes and the end of the step. False means that the iteration did not settle.

    Only the point mass and J2 are evaluated each time. The perturbations, which cost more, are
    left out, or if `perturbed` are extrapolated from where they were last found.
    """
    r0 = join(w[at.START, 0], w[at.START, 1], w[at.START, 2])
    v0 = join(w[at.START, 3], w[at.START, 4], w[at.START, 5])
    pole, mu = vector(sky, at.Z_AXIS), scalar(w, at.MU)
    K = -model.radius * model.radius * mu * scalar(w, at.J2)
    tau = h * scalar(RULE, NODE)
    drift = tau * v0
    if perturbed:
        a = vector(w, at.ACCELERATION)
    else:  # start from a circular orbit's series
        square = dot(r0, r0)
        turn = mu * tau * tau / (square * sqrt(square))
        guess = r0 * (1.0 - turn * (0.5 - turn / 24.0)) + drift * (1.0 - turn / 6.0)
        a = central_gravity(guess, pole, mu, K)
    enough, settled = 1e-13 * size(a), False
    for _ in range(MAX_ITERATIONS):
        r = r0 + (drift + h * h * mix(TWICE, a))
        better = central_gravity(r, pole, mu, K)
        if perturbed:
            extra = vector(w, at.EXTRA)
            x, y, z = split(r - vector(w, at.EXTRA_POSITION))
            extra += x * vector(w, at.BY_POSITION) + y * vector(w, at.BY_POSITION + 3)
            extra += z * vector(w, at.BY_POSITION + 6)
            x, y, z = split(v0 + h * mix(ONCE, a) - vector(w, at.EXTRA_VELOCITY))
            extra += x * vector(w, at.BY_VELOCITY) + y * vector(w, at.BY_VELOCITY + 3)
            extra += z * vector(w, at.BY_VELOCITY + 6)
            better += extra
            enough = 1e-13 * (size(better) + size(extra))
        settled, a = size(better - a) <= enough, better
        if settled:
            break
    store(w, at.ACCELERATION, a)
    store(w, at.POSITION, r0 + (drift + h * h * mix(TWICE, a)))
    store(w, at.VELOCITY, v0 + h * mix(ONCE, a))
    a *= h * scalar(RULE, WEIGHT)
    moved, gained = total((h - tau) * a), total(a)
    for k in range(3):
        w[at.END, k] = w[at.START, k] + (h * w[at.START, 3 + k] + moved[k])
        w[at.END, 3 + k] = w[at.START, 3 + k] + gained[k]
    return settled


@inner
def underground(w: Array, radius: float) -> bool:
    """Whether the step's end or any of its nodes is inside the Earth."""
    r = vector(w, at.POSITION)
    store(w, at.SCRATCH, dot(r, r))
    lowest = w[at.END, 0] * w[at.END, 0] + w[at.END, 1] * w[at.END, 1] + w[at.END, 2] * w[at.END, 2]
    for node in range(at.NODES):
        lowest = min(lowest, w[at.SCRATCH, node])
    return lowest < radius * radius


@inner
def _shadow_edges(w: Array, row: int, r: Vector, sun: Vector, radius: float) -> None:
    """Fill two rows with numbers that change sign at the outer and inner edge of the penumbra."""
    sin_a, sin_b, cos_c = disks(r, sun, radius)
    both = sqrt((1.0 - sin_a * sin_a) * (1.0 - sin_b * sin_b)) - cos_c
    store(w, row, both - sin_a * sin_b)
    store(w, row + 1, both + sin_a * sin_b)


@inner
def share_before_shadow_edge(w: Array, sky: Array, h: float, radius: float) -> float:
    """The share of the step that comes before an edge of the shadow, or 1 if it meets none."""
    sun, late = vector(sky, SUN), scalar(RULE, LATE)
    ends = (1.0 - late) * join(w[at.START, 0], w[at.START, 1], w[at.START, 2])
    ends += late * join(w[at.END, 0], w[at.END, 1], w[at.END, 2])
    _shadow_edges(w, at.SCRATCH, vector(w, at.POSITION), sun, radius)
    _shadow_edges(w, at.SCRATCH + 2, ends, sun, radius)
    share, slack = 1.0, EDGE_SLACK / abs(h)
    for row in range(at.SCRATCH, at.SCRATCH + 2):
        s0, g0 = 0.0, w[row + 2, 0]
        for node in range(at.NODES + 1):
            s1 = RULE[NODE, node] if node < at.NODES else 1.0
            g1 = w[row, node] if node < at.NODES else w[row + 2, at.NODES - 1]
            if g0 * g1 < 0.0:
                edge = s0 + (s1 - s0) * g0 / (g0 - g1)
                if slack < edge < 1.0 - slack:
                    share = min(share, edge)
            s0, g0 = s1, g1
    return share
