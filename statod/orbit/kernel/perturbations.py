"""Every force but the point mass and J2, summed at the nodes of a step."""

import math

from statod.linalg.arrays import Array
from statod.orbit import tables
from statod.orbit.forces import MU_MOON, MU_SUN
from statod.orbit.kernel import workspace as at
from statod.orbit.kernel.gravity import add_body, add_harmonics, add_relativity
from statod.orbit.kernel.lanes import (
    Record,
    Vector,
    add,
    add_outer,
    cos,
    cross,
    dot,
    fill,
    inner,
    join,
    scalar,
    sin,
    sqrt,
    store,
    vector,
)
from statod.orbit.kernel.surface import SUN, add_drag, add_pressure

MOON = at.TABLE + tables.MOON
_Q, _W = at.TABLE + tables.PRECESSION, at.TABLE + tables.POLAR_MOTION


@inner
def look_at_sky(model: Record, sky: Array, table: Array) -> None:
    """Interpolate the Sun, the Moon and the Earth's axes at the nodes, by one cubic."""
    t = scalar(sky, at.TIME)
    middle = sky[at.SPAN, 0] + 0.5 * sky[at.SPAN, 1]
    row = max(1, min(math.floor((middle - model.sky_start) / tables.HOUR), len(table) - 3))
    u = (t - (model.sky_start + row * tables.HOUR)) * (1.0 / tables.HOUR)
    a, b, c = u + 1.0, u - 1.0, u - 2.0
    before, after, last = u * b * c * (-1 / 6), a * u * c * -0.5, a * u * b * (1 / 6)
    for k in range(0 if model.use_axes else tables.SUN, tables.SPIN):
        here = table[row, k]
        change = before * (table[row - 1, k] - here) + after * (table[row + 1, k] - here)
        store(sky, at.TABLE + k, here + (change + last * (table[row + 2, k] - here)))
    if model.use_axes:
        angle = model.rate * t + scalar(sky, at.TABLE + tables.ANGLE)
        c, s = cos(angle), sin(angle)
        for k in range(3):
            x, y = scalar(sky, _W + k), scalar(sky, _W + 3 + k)
            turned = join(c * x - s * y, s * x + c * y, scalar(sky, _W + 6 + k))
            for i in range(3):
                store(sky, at.X_AXIS + 3 * k + i, dot(vector(sky, _Q + 3 * i), turned))


@inner
def orbit_axes(w: Array, rsw: int) -> tuple[Vector, Vector, Vector]:
    """The R, S and W axes at the nodes, or else the inertial ones."""
    if not rsw:
        return join(1.0, 0.0, 0.0), join(0.0, 1.0, 0.0), join(0.0, 0.0, 1.0)
    r = vector(w, at.POSITION)
    h = cross(r, vector(w, at.VELOCITY))
    R, W = r / sqrt(dot(r, r)), h / sqrt(dot(h, h))
    return R, cross(W, R), W


@inner
def _add_thrust(w: Array, slot: int, rsw: int) -> None:
    """Add the acceleration whose three components are the parameters from `slot` on."""
    R, S, W = orbit_axes(w, rsw)
    second, third = slot + at.SLOT_ROWS, slot + 2 * at.SLOT_ROWS
    a = scalar(w, slot) * R + scalar(w, second) * S + scalar(w, third) * W
    add(w, at.EXTRA, a)
    store(w, slot + at.PARTIAL, R)
    store(w, second + at.PARTIAL, S)
    store(w, third + at.PARTIAL, W)
    if rsw:  # a change of state turns the axes about R, S and W
        v, over = vector(w, at.VELOCITY), 1.0 / dot(vector(w, at.POSITION), R)
        roll = cross(R, a) / dot(v, S)
        add_outer(w, at.BY_VELOCITY, roll, W)
        add_outer(w, at.BY_POSITION, over * cross(W, a), S)
        add_outer(w, at.BY_POSITION, -over * (cross(S, a) + dot(v, R) * roll), W)


@inner
def clear_partials(w: Array) -> None:
    """Zero da/dr, da/dv and every da/dp."""
    for row in range(at.BY_POSITION, at.BY_VELOCITY + 9):
        store(w, row, fill(0.0))
    for slot in range(at.SLOTS, len(w), at.SLOT_ROWS):
        store(w, slot + at.PARTIAL, join(0.0, 0.0, 0.0))


@inner
def perturb(
    model: Record,
    craft: Record,
    w: Array,
    sky: Array,
    thrusts: Array,
    field: Array,
    recursion: Array,
    air: Array,
) -> None:
    """Evaluate the built-in perturbations and their partials where the nodes now are."""
    clear_partials(w)
    store(w, at.EXTRA, join(0.0, 0.0, 0.0))
    store(w, at.EXTRA_POSITION, vector(w, at.POSITION))
    store(w, at.EXTRA_VELOCITY, vector(w, at.VELOCITY))
    if model.degree:
        add_harmonics(model, w, sky, field, recursion)
        store(w, at.HARMONICS, vector(w, at.EXTRA))
    for body, pull, tide in (
        (SUN, model.sun, model.love * MU_SUN),
        (MOON, model.moon, model.love * MU_MOON),
        (at.Z_AXIS, 0.0, -model.permanent_tide),  # a bulge about the pole, taken out again
    ):
        if pull != 0.0 or tide != 0.0:
            add_body(w, vector(sky, body), pull, tide)
    if model.relativity:
        add_relativity(w)
    if craft.drag:
        add_drag(model, craft, w, sky, air)
    if craft.pressure:
        add_pressure(model, craft, w, sky)
    middle = sky[at.SPAN, 0] + 0.5 * sky[at.SPAN, 1]  # steps stop at the edges of a burn
    for k in range(len(thrusts)):
        if thrusts[k].start < middle < thrusts[k].stop:
            _add_thrust(w, at.THRUSTS + 3 * at.SLOT_ROWS * k, thrusts[k].rsw)
