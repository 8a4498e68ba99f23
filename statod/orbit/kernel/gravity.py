"""Gravity and its gradient: point masses, flattened bodies, spherical harmonics, relativity."""

from statod.linalg.arrays import Array
from statod.orbit.kernel import workspace as at
from statod.orbit.kernel.lanes import (
    Record,
    Scalar,
    Vector,
    add,
    add_outer,
    dot,
    fill,
    inner,
    scalar,
    sqrt,
    store,
    vector,
)
from statod.orbit.tables import DAY

LIGHT_SPEED = 299792458.0


@inner
def central_gravity(r: Vector, pole: Vector, mu: Scalar, K: Scalar) -> Vector:
    """The gradient of U = mu / r + K P_2(u) / r^3, where u is the cosine from `pole`."""
    over = 1.0 / sqrt(dot(r, r))
    over2 = over * over
    u = dot(r, pole) * over
    k = K * over2
    return (3.0 * k * u * pole - (mu + k * (7.5 * u * u - 1.5)) * over * r) * over2


@inner
def add_central_gradient(w: Array, r: Vector, pole: Vector, mu: Scalar, K: Scalar) -> None:
    """Add da/dr of `central_gravity`."""
    over = 1.0 / sqrt(dot(r, r))
    e = r * over
    u = dot(e, pole)
    cube = over * over * over
    k = K * over * over
    along_e = (3.0 * mu + k * (52.5 * u * u - 7.5)) * e - 15.0 * k * u * pole
    add_outer(w, at.BY_POSITION, along_e * cube, e)
    add_outer(w, at.BY_POSITION, k * cube * (3.0 * pole - 15.0 * u * e), pole)
    add_outer(w, at.BY_POSITION, k * (1.5 - 7.5 * u * u) - mu, cube)


@inner
def add_body(w: Array, s: Vector, pull: float, tide: float) -> None:
    """Add the pull (mu) of a body at `s`, and that of its tide (k2 radius^5 mu) on the Earth."""
    r, zero = vector(w, at.POSITION), fill(0.0)
    over = 1.0 / sqrt(dot(s, s))
    e, cube = s * over, over * over * over
    if pull != 0.0:
        add(w, at.EXTRA, central_gravity(r - s, e, fill(pull), zero) - pull * cube * s)
        add_central_gradient(w, r - s, e, fill(pull), zero)
    if tide != 0.0:
        add(w, at.EXTRA, central_gravity(r, e, zero, tide * cube))
        add_central_gradient(w, r, e, zero, tide * cube)


@inner
def add_relativity(w: Array) -> None:
    """Add the Schwarzschild term."""
    r, v, mu = vector(w, at.POSITION), vector(w, at.VELOCITY), scalar(w, at.MU)
    over = 1.0 / sqrt(dot(r, r))
    k = mu * over * over * over * (1.0 / LIGHT_SPEED**2)
    radial, rv = 4.0 * mu * over - dot(v, v), dot(r, v)
    a = k * (radial * r + 4.0 * rv * v)
    by_mu = 4.0 * k * over * r
    add(w, at.EXTRA, a)
    add(w, at.MU + at.PARTIAL, a / mu + by_mu)
    add_outer(w, at.BY_POSITION, (3.0 * a + mu * by_mu) * -over * over, r)
    add_outer(w, at.BY_POSITION, 4.0 * k * v, v)
    add_outer(w, at.BY_POSITION, k, radial)
    add_outer(w, at.BY_VELOCITY, -2.0 * k * r, v)
    add_outer(w, at.BY_VELOCITY, 4.0 * k * v, r)
    add_outer(w, at.BY_VELOCITY, 4.0 * k, rv)


@inner
def add_harmonics(model: Record, w: Array, sky: Array, field: Array, recursion: Array) -> None:
    """Add the spherical harmonics, in a form that has no singularity at the poles.

    With (s, t, u) the Earth-fixed direction cosines, cos(lat)^m exp(i m lon) = (s + i t)^m, so

        U = (mu / r) F,    F = sum Re[(C - i S) (s + i t)^m] (radius / r)^n A_nm(u)

    is a polynomial in them: A_nm is the Legendre function without its factor cos(lat)^m.
    `field` holds C and S for each day, and `recursion` the factors for A, order by order.
    """
    r = vector(w, at.POSITION)
    X, Y, Z = vector(sky, at.X_AXIS), vector(sky, at.Y_AXIS), vector(sky, at.Z_AXIS)
    over = 1.0 / sqrt(dot(r, r))
    e, rho = r * over, model.radius * over
    s, t, u = dot(e, X), dot(e, Y), dot(e, Z)
    rho_u, rho2 = rho * u, rho * rho

    days = (sky[at.SPAN, 0] + 0.5 * sky[at.SPAN, 1] - model.field_start) / DAY
    day = max(0, min(int(days), len(field) - 2))
    today, tomorrow, part = field[day], field[min(day + 1, len(field) - 1)], days - day

    # A letter after F is a derivative. G weights each degree by n + 1, and H by (n + 1)(n + 2).
    zero = fill(0.0)
    Fs = Ft = Fu = Fss = Fst = Fsu = Ftu = Fuu = G = Gs = Gt = Gu = H = zero
    sectoral, p = fill(1.0), fill(1.0)  # p + i q = (s + i t)^m; p1, p2 are its derivatives by s
    q = p1 = q1 = p2 = q2 = zero
    term = 0
    for m in range(model.degree + 1):
        A = sectoral
        dA = ddA = A_last = dA_last = ddA_last = zero
        c0 = s0 = c1 = s1 = c2 = s2 = dc0 = ds0 = dc1 = ds1 = ddc = dds = zero
        for n in range(m, model.degree + 1):
            C = today[term, 0] + part * (tomorrow[term, 0] - today[term, 0])
            S = today[term, 1] + part * (tomorrow[term, 1] - today[term, 1])
            C1, S1 = (n + 1.0) * C, (n + 1.0) * S
            c0, s0, c1, s1 = c0 + A * C, s0 + A * S, c1 + A * C1, s1 + A * S1
            c2, s2 = c2 + A * ((n + 2.0) * C1), s2 + A * ((n + 2.0) * S1)
            dc0, ds0, dc1, ds1 = dc0 + dA * C, ds0 + dA * S, dc1 + dA * C1, ds1 + dA * S1
            ddc, dds = ddc + ddA * C, dds + ddA * S
            a, b = recursion[term, 0], recursion[term, 1] * rho2
            ddA, ddA_last = a * (rho_u * ddA + 2.0 * rho * dA) - b * ddA_last, ddA
            dA, dA_last = a * (rho_u * dA + rho * A) - b * dA_last, dA
            A, A_last = a * rho_u * A - b * A_last, A
            term += 1
        Fs, Ft, Fu = Fs + c0 * p1 + s0 * q1, Ft + s0 * p1 - c0 * q1, Fu + dc0 * p + ds0 * q
        Gs, Gt, Gu = Gs + c1 * p1 + s1 * q1, Gt + s1 * p1 - c1 * q1, Gu + dc1 * p + ds1 * q
        Fss, Fst, Fuu = Fss + c0 * p2 + s0 * q2, Fst + s0 * p2 - c0 * q2, Fuu + ddc * p + dds * q
        Fsu, Ftu = Fsu + dc0 * p1 + ds0 * q1, Ftu + ds0 * p1 - dc0 * q1
        G, H = G + c1 * p + s1 * q, H + c2 * p + s2 * q
        k = m + 1.0
        p2, q2, p1, q1, p, q = k * p1, k * q1, k * p, k * q, s * p - t * q, s * q + t * p
        sectoral = sectoral * rho * (3.0 if m == 0 else 1.0 + 0.5 / k) ** 0.5

    X, Y, Z = X - s * e, Y - t * e, Z - u * e  # r times the gradients of s, t and u
    across = Fs * X + Ft * Y + Fu * Z
    by_mu = (across - G * e) * over * over
    add(w, at.EXTRA, scalar(w, at.MU) * by_mu)
    add(w, at.MU + at.PARTIAL, by_mu)

    scale = scalar(w, at.MU) * over * over * over
    mixed = across + Gs * X + Gt * Y + Gu * Z
    level = G + s * Fs + t * Ft + u * Fu
    add_outer(w, at.BY_POSITION, scale * ((H + level) * e - mixed), e)
    add_outer(w, at.BY_POSITION, -scale * e, mixed)
    add_outer(w, at.BY_POSITION, -scale, level)
    add_outer(w, at.BY_POSITION, scale * (Fss * X + Fst * Y + Fsu * Z), X)
    add_outer(w, at.BY_POSITION, scale * (Fst * X - Fss * Y + Ftu * Z), Y)
    add_outer(w, at.BY_POSITION, scale * (Fsu * X + Ftu * Y + Fuu * Z), Z)


@inner
def add_central_partials(model: Record, w: Array, sky: Array, constants: bool) -> None:
    """Add da/dr of the point mass and J2, and with `constants` da/dmu and da/dJ2."""
    r, pole, mu = vector(w, at.POSITION), vector(sky, at.Z_AXIS), scalar(w, at.MU)
    area = -model.radius * model.radius
    add_central_gradient(w, r, pole, mu, area * mu * scalar(w, at.J2))
    if constants:
        add(w, at.MU + at.PARTIAL, central_gravity(r, pole, fill(1.0), area * scalar(w, at.J2)))
        store(w, at.J2 + at.PARTIAL, central_gravity(r, pole, fill(0.0), area * mu))
