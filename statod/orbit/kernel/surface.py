"""Drag and solar pressure, with their partials."""

import math

from statod.linalg.arrays import Array
from statod.orbit import tables
from statod.orbit.atmosphere import BULGE_LAG
from statod.orbit.kernel import workspace as at
from statod.orbit.kernel.lanes import (
    Record,
    Scalar,
    Vector,
    add,
    add_outer,
    cross,
    dot,
    exp,
    fill,
    inner,
    join,
    scalar,
    split,
    sqrt,
    store,
    vector,
)

SUN = at.TABLE + tables.SUN
SUN_RADIUS = 6.957e8
PRESSURE = 4.56e-6 * 149597870700.0**2  # N/m^2 at one astronomical unit, times its square
_COS_LAG, _SIN_LAG = math.cos(BULGE_LAG), math.sin(BULGE_LAG)


@inner
def _spline(u: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The four cubic B-splines that are nonzero at `u` in [0, 1], and their slopes."""
    v = 1.0 - u
    return (
        (v * v * v / 6, 2 / 3 - u * u * (1 - u / 2), 2 / 3 - v * v * (1 - v / 2), u * u * u / 6),
        (-v * v / 2, u * (1.5 * u - 2), v * (2 - 1.5 * v), u * u / 2),
    )


@inner
def _look_up_air(model: Record, w: Array, sky: Array, air: Array) -> None:
    """Put the log of the MSIS density, and its gradient, in the four scratch rows."""
    for node in range(at.NODES):
        x, y, z = w[at.POSITION, node], w[at.POSITION + 1, node], w[at.POSITION + 2, node]
        off_axis = max(math.sqrt(x * x + y * y), 1e-3)
        r = math.sqrt(x * x + y * y + z * z)
        squash = at.AIR_RADIUS * at.AIR_FLATTENING * z / (r * r)
        height = max(r - at.AIR_RADIUS + squash * z, 0.0) + at.AIR_HEIGHT
        level = math.log(height / at.AIR_HEIGHT) / at.AIR_LEVEL
        inside = min(level, at.AIR_LEVELS - 1.0) if level >= 0.0 else 0.0
        per_lat, per_lon = at.AIR_DECLINATIONS / math.tau, at.AIR_ASCENSIONS / math.tau
        lat = (math.atan2(z, off_axis) + 2.5 * math.pi) * per_lat  # positive, from the south pole
        lon = (math.atan2(y, x) + math.tau) * per_lon
        when = (sky[at.TIME, node] - model.air_start) / at.AIR_INTERVAL
        now = max(0, min(int(when), len(air) - 2))
        (a, da), (b, db), (c, dc) = _spline(inside % 1.0), _spline(lat % 1.0), _spline(lon % 1.0)
        f = by_level = by_lat = by_lon = 0.0
        for i in range(4):
            for j in range(4):
                row = int(inside) + at.AIR_PAD - 1 + i
                ring = (int(lat) - 1 + j) % at.AIR_DECLINATIONS
                value = slope = 0.0
                for k in range(4):
                    place = (int(lon) - 1 + k) % at.AIR_ASCENSIONS
                    before, after = air[now, row, ring, place], air[now + 1, row, ring, place]
                    here = before + (when - now) * (after - before)
                    value += c[k] * here
                    slope += dc[k] * here
                f += a[i] * b[j] * value
                by_level += da[i] * b[j] * value
                by_lat += a[i] * db[j] * value
                by_lon += a[i] * b[j] * slope
        up = by_level / (at.AIR_LEVEL * height)
        north = (by_lat * per_lat + 2 * up * squash * off_axis) / (r * r)
        east = by_lon * per_lon / (off_axis * off_axis)
        outward = up / r - north * z / off_axis
        w[at.SCRATCH, node] = f + by_level * (level - inside)  # a power law above the table
        w[at.SCRATCH + 1, node] = outward * x - east * y
        w[at.SCRATCH + 2, node] = outward * y + east * x
        w[at.SCRATCH + 3, node] = up * z / r + north * off_axis


@inner
def add_drag(model: Record, craft: Record, w: Array, sky: Array, air: Array) -> None:
    """Add a = -(1/2) density_scale rho (cd area / mass) |u| u, with u = v - omega x r."""
    r, omega = vector(w, at.POSITION), model.rate * vector(sky, at.Z_AXIS)
    u = vector(w, at.VELOCITY) - cross(omega, r)
    speed = sqrt(dot(u, u) + 1e-30)  # a geostationary orbit is at rest in the air
    cd, scale, reference = scalar(w, at.CD), scalar(w, at.DENSITY_SCALE), scalar(w, at.DENSITY)
    heights = facing = per_height = fill(0.0)
    if model.air == at.MSIS:
        _look_up_air(model, w, sky, air)
        exponent, gradient = scalar(w, at.SCRATCH), vector(w, at.SCRATCH + 1)
    else:
        distance = sqrt(dot(r, r))
        e, per_height = r / distance, 1.0 / scalar(w, at.SCALE_HEIGHT)
        heights = (distance - (model.radius + model.altitude)) * per_height
        exponent, gradient = -heights, -per_height * e
        if model.use_sky:
            x, y, z = split(vector(sky, SUN))
            apex = join(_COS_LAG * x - _SIN_LAG * y, _SIN_LAG * x + _COS_LAG * y, z)
            apex = apex / sqrt(dot(apex, apex))
            facing = dot(apex, e)
            exponent += scalar(w, at.BULGE) * facing
            gradient += scalar(w, at.BULGE) / distance * (apex - facing * e)
    bare = -0.5 * craft.area_to_mass * exp(exponent) * speed
    k = bare * cd * scale * reference
    a = k * u
    add(w, at.EXTRA, a)
    store(w, at.CD + at.PARTIAL, bare * scale * reference * u)
    store(w, at.DENSITY_SCALE + at.PARTIAL, bare * cd * reference * u)
    store(w, at.DENSITY + at.PARTIAL, bare * cd * scale * u)
    store(w, at.SCALE_HEIGHT + at.PARTIAL, heights * per_height * a)
    store(w, at.BULGE + at.PARTIAL, facing * a)
    along = u / (speed * speed)
    add_outer(w, at.BY_VELOCITY, a, along)
    add_outer(w, at.BY_VELOCITY, k, fill(1.0))
    add_outer(w, at.BY_POSITION, a, gradient + cross(omega, along))
    x, y, z = split(k * omega)
    add(w, at.BY_POSITION, join(0.0, -z, y))
    add(w, at.BY_POSITION + 3, join(z, 0.0, -x))
    add(w, at.BY_POSITION + 6, join(-y, x, 0.0))


@inner
def disks(r: Vector, sun: Vector, radius: float) -> tuple[Scalar, Scalar, Scalar]:
    """The sines of the Sun's and the Earth's apparent radii, and the cosine between the two."""
    to_sun = sun - r
    over_sun, over_earth = 1.0 / sqrt(dot(to_sun, to_sun)), 1.0 / sqrt(dot(r, r))
    return SUN_RADIUS * over_sun, radius * over_earth, -dot(to_sun, r) * over_sun * over_earth


@inner
def add_pressure(model: Record, craft: Record, w: Array, sky: Array) -> None:
    """Add the solar pressure on a sphere, times the share of the Sun's disk that it sees."""
    r, sun = vector(w, at.POSITION), vector(sky, SUN)
    sin_a, sin_b, cos_c = disks(r, sun, model.radius)
    store(w, at.SCRATCH, join(sin_a, sin_b, cos_c))
    for node in range(at.NODES):
        sa, sb, cc = w[at.SCRATCH, node], min(w[at.SCRATCH + 1, node], 1.0), w[at.SCRATCH + 2, node]
        lit, by_sin_b, by_cos_c = 1.0, 0.0, 0.0
        cb = math.sqrt(1.0 - sb * sb)
        if cc > math.sqrt(1.0 - sa * sa) * cb - sa * sb:
            a, b, c = math.asin(sa), math.asin(sb), max(math.acos(min(cc, 1.0)), 1e-12)
            # The rims cross at x along the line of centers and y off it, or else y is zero.
            x = (c * c + a * a - b * b) / (2 * c)
            y = math.sqrt(max(a * a - x * x, 0.0))
            disk, arc = math.pi * a * a, math.atan2(y, c - x)
            lit = 1.0 - (a * a * math.atan2(y, x) + b * b * arc - c * y) / disk
            by_sin_b = -2 * b * arc / (disk * max(cb, 1e-12))
            by_cos_c = -2 * y / (disk * math.sin(c))
        w[at.SCRATCH, node], w[at.SCRATCH + 1, node] = lit, by_sin_b
        w[at.SCRATCH + 2, node] = by_cos_c
    lit_part, by_sin, by_cos = split(vector(w, at.SCRATCH))
    over_sun, over = sin_a * (1.0 / SUN_RADIUS), sin_b * (1.0 / model.radius)
    away, e = (r - sun) * over_sun, r * over
    full = PRESSURE * craft.area_to_mass * over_sun * over_sun
    store(w, at.CR + at.PARTIAL, lit_part * full * away)
    full *= scalar(w, at.CR)
    add(w, at.EXTRA, lit_part * full * away)
    turning = (away - cos_c * e) * over + (e - cos_c * away) * over_sun
    gradient = by_cos * turning - by_sin * sin_b * over * e - 3.0 * lit_part * over_sun * away
    add_outer(w, at.BY_POSITION, full * away, gradient)
    add_outer(w, at.BY_POSITION, full, lit_part * over_sun)
