"""The density of the air, predicted from an estimate, with its covariance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_array, as_vector
from statod.linalg.roots import triangular_root
from statod.model import Estimate
from statod.model.schedule import Schedule, follow
from statod.orbit import ExponentialAtmosphere, OrbitModel
from statod.orbit.atmosphere import bulge_cosine
from statod.orbit.tracking import spacecraft_index

NUDGE = 500.0  # m: far below a scale height, and far above the round-off of MSIS


@dataclass(frozen=True, eq=False)
class DensityPrediction:
    """The `density` (kg/m^3), (N,), at the times `t` (s), and the covariance `P`, (N, N).

    >>> DensityPrediction(np.array([0.0]), np.array([4e-13]), np.array([[1e-26]])).sigma
    array([1.e-13])
    """

    t: Array
    density: Array
    P: Array

    @property
    def sigma(self) -> Array:
        """The standard deviations (kg/m^3), (N,)."""
        return np.sqrt(np.diag(self.P))


def predict_density(
    model: OrbitModel,
    estimate: Estimate,
    times: ArrayLike,
    positions: ArrayLike | None = None,
    *,
    spacecraft: str | None = None,
) -> DensityPrediction:
    """The density at `times` (s), none before that of `estimate`, such as a last fixed epoch.

    The whole state is carried forward with its process noise. With g_k = d rho_k / dX:

        P_k = Phi_k P_(k-1) Phi_k^T + Q_k            cov(rho_k, rho_j) = g_k Phi(t_k, t_j) P_j g_j^T

    At inertial `positions` (m), (3,) or (N, 3), it is the density of the shared atmosphere. With
    none, it is what `spacecraft` will meet: that includes its own `density_scale`, and the doubt
    about where it will be. The covariance is to first order, so trust it while sigma is well
    below the density.

    A smoothed estimate's error is correlated with the noise inside its own window, which this
    leaves out. Beyond the last data, the filter's last estimate gives the best prediction.

    >>> from statod.orbit import Parameter, Spacecraft
    >>> air = ExponentialAtmosphere(Parameter(4e-13, 1e-13, half_life=3600), altitude=500e3)
    >>> craft = Spacecraft([7e6, 0, 0], [0, 7546, 0], mass=100, area=1, cd=2.2)
    >>> model = OrbitModel(craft, atmosphere=air)
    >>> now = Estimate(0, [*model.prior.x[:6], 6e-13], np.zeros((7, 7)), model.names)
    >>> ahead = predict_density(model, now, [0, 3600], [model.earth.radius + 500e3, 0, 0])
    >>> (1e13 * ahead.density).round(2), (1e13 * ahead.sigma).round(2)
    (array([6., 5.]), array([0.  , 0.87]))
    """
    if model.atmosphere is None:
        raise InputError("The model has no atmosphere. Give OrbitModel(..., atmosphere=...).")
    if not isinstance(estimate, Estimate) or estimate.names != model.names:
        raise InputError("estimate must be one row of a solution of this model, as solution[-1].")
    if estimate.no_prior.any():
        raise InputError("estimate has a state that nothing is known about. Give it a sigma.")
    t = as_vector("times", times)
    if not len(t) or t.min() < estimate.t:
        raise InputError(
            f"times: give one or more, none before the estimate's, {estimate.t:g} s. For an "
            "earlier time, put a fixed epoch there."
        )
    if positions is not None and spacecraft is not None:
        raise InputError("Give positions or a spacecraft, not both.")

    schedule, order = _schedule(model, estimate.t, t)
    moves = follow(model.dynamics, estimate.x, schedule)
    x = moves.x[np.argsort(order)[: len(t)]]
    if positions is None:
        rho, g = _along_the_path(model, t, x, spacecraft_index(model, spacecraft))
    else:
        rho, g = _shared(model, t, x, _places(model, positions, len(t)))

    L, P = estimate.root, np.zeros((len(t), len(t)))
    cross = np.zeros((len(L), len(t)))  # between the state and each density so far
    for k, Phi, G in zip(order, moves.Phi, moves.noise_root, strict=True):
        L, cross = triangular_root(np.hstack([Phi @ L, G])), Phi @ cross
        if k < len(t):
            cross[:, k] = L @ (g[k] @ L)
            P[k] = P[:, k] = g[k] @ cross
            P[k, k] = np.sum((g[k] @ L) ** 2)
    return DensityPrediction(t, rho, P)


def _schedule(model: OrbitModel, start: float, t: Array) -> tuple[Schedule, Array]:
    """Steps to the times and the maneuvers; and for each its index in `t`, or a larger one."""
    jumps = model.dynamics.jumps
    ahead = [i for i, jump in enumerate(jumps) if start < jump.t <= t.max()]
    steps = np.concatenate([t, [jumps[i].t for i in ahead]])
    order = np.argsort(steps, kind="stable")
    jump = np.array([-1] * len(t) + ahead)[order]
    # A jump takes no time, so the state must have arrived first.
    again = np.repeat(np.arange(len(order)), 1 + (jump >= 0))
    arrival = np.append(np.diff(again) == 0, False)
    jump = np.where(arrival, -1, jump[again])
    return Schedule(start, steps[order][again], np.full(len(again), -1), jump), order[again]


def _places(model: OrbitModel, positions: ArrayLike, count: int) -> Array:
    r = as_array("positions", positions)
    if r.shape not in ((3,), (count, 3)):
        raise InputError(f"positions has shape {r.shape}. Give (3,) or ({count}, 3).")
    if np.linalg.norm(r, axis=-1).min() < 0.99 * model.earth.radius:
        raise InputError("positions: one is inside the Earth. Give meters from its center.")
    return np.broadcast_to(r, (count, 3))


def _shared(model: OrbitModel, t: Array, x: Array, r: Array) -> tuple[Array, Array]:
    """The atmosphere's density at `r` under the states `x`, and its partials by them."""
    air, layout, g = model.atmosphere, model.layout, np.zeros(x.shape)
    assert air is not None
    if not isinstance(air, ExponentialAtmosphere):
        return air.density_at(model.earth, t, r), g
    rho_0, H, bulge = (layout.value(name, x) for name in ("density", "scale_height", "bulge"))
    above = np.linalg.norm(r, axis=1) - model.earth.radius - air.altitude
    cos_psi = bulge_cosine(model.earth, t, r)
    shape = np.exp(-above / H + bulge * cos_psi)
    rho = rho_0 * shape
    partials = {"density": shape, "scale_height": rho * above / H**2, "bulge": rho * cos_psi}
    for name, partial in partials.items():
        if (i := layout.index(name)) is not None:
            g[:, i] = partial
    return rho, g


def _along_the_path(model: OrbitModel, t: Array, x: Array, k: int) -> tuple[Array, Array]:
    """The same where spacecraft number k is, times its own scale."""
    r = x[:, 6 * k : 6 * k + 3]
    rho, g = _shared(model, t, x, r)
    for i, step in enumerate(NUDGE * np.eye(3)):
        up, down = (_shared(model, t, x, r + sign * step)[0] for sign in (1, -1))
        g[:, 6 * k + i] = (up - down) / (2 * NUDGE)
    name = f"{model.spacecraft[k].prefix}density_scale"
    if name not in model.layout.parameters:
        return rho, g
    scale = model.layout.value(name, x)
    g *= scale[:, None]
    if (column := model.layout.index(name)) is not None:
        g[:, column] = rho
    return scale * rho, g
