"""What a fixed-epoch smoother learned, as a measurement that another filter can take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, as_number
from statod.model import Estimate, LinearSensor, Observation

# A direction whose information grew by a smaller share than this has gained only round-off.
LEAST_GAIN = 1e-10
# A variance may seem to grow by this share through round-off, and no more.
MOST_LOSS = 1e-6


class PseudoMeasurement(NamedTuple):
    """The data equation z = H x + eta, with eta ~ N(0, I), for the states `names` at time `t` (s).

    `H` is (r, n) and `z` is (r,), where r, from 0 to n, counts the directions that were learned.

    >>> speed = PseudoMeasurement(0.0, ("v",), np.array([[2.0]]), np.array([6.0]))
    >>> speed.observation(["x", "v"]).sensor.H
    array([[0., 2.]])
    """

    t: float
    names: tuple[str, ...]
    H: Array
    z: Array

    def observation(self, names: Sequence[str], weight: float = 1.0) -> Observation:
        """This as an observation of a state with those `names`, its information times `weight`."""
        weight = checked_weight(weight)
        if not len(self.z):
            raise InputError("Nothing was learned, so there is no observation. Test len(z) first.")
        for name in self.names:
            require_choice("The pseudo-measurement's state", name, names)
        H = np.zeros((len(self.z), len(names)))
        H[:, [list(names).index(name) for name in self.names]] = self.H
        sensor = LinearSensor(H, name="pseudo-measurement")
        return Observation(self.t, self.z, np.eye(len(H)) / weight, sensor)


def checked_weight(weight: float) -> float:
    """`weight`, if it is a share of a measurement's information."""
    if not 0 < as_number("weight", weight) <= 1:
        raise InputError(f"weight is {weight}. Give a share above 0 and at most 1.")
    return float(weight)


def pseudo_measurement(
    prior: Estimate, smoothed: Estimate, states: Sequence[str] | None = None
) -> PseudoMeasurement:
    """The measurement that would turn `prior` into `smoothed`, two estimates for one time.

    It holds only what was gained, so a filter that already has the prior does not count it twice:

        H^T H = P_s^-1 - P_bar^-1        H^T z = P_s^-1 x_s - P_bar^-1 x_bar

    Those are the marginal moments of `states`: by default, every state that both estimates have.
    Neither inverse is formed, and both the gain and the prior may be singular. With L a root of
    P_bar, and the singular values s and vectors U of L^-1 L_s, each s below 1 gives a row

        h^T = sqrt(1 / s^2 - 1) u^T L^-1,        z = h^T x_bar + h^T (x_s - x_bar) / (1 - s^2)

    >>> gained = pseudo_measurement(Estimate(0, [0], [[1]]), Estimate(0, [3], [[0.5]]))
    >>> (gained.z / gained.H[0]).round(6), (gained.H**2).round(6)
    (array([6.]), array([[1.]]))
    """
    for label, estimate in (("prior", prior), ("smoothed", smoothed)):
        if not isinstance(estimate, Estimate):
            raise InputError(
                f"{label} is a {type(estimate).__name__}. Give an Estimate, such as the `final` "
                "of a fixed-epoch result."
            )
    if abs(prior.t - smoothed.t) > 1e-12 * max(abs(prior.t), 1.0):
        raise InputError(
            f"The prior is for t = {prior.t:g} s and the smoothed estimate for {smoothed.t:g} s. "
            "Give both at the fixed epoch, as the `final` of a fixed-epoch result is."
        )
    if states is None:
        states = [name for name in prior.names if name in smoothed.names]
    names = (states,) if isinstance(states, str) else tuple(states)
    if not names or len(set(names)) < len(names):
        raise InputError("states: name at least one that both estimates have, and each only once.")
    i, j = ([estimate.index(name) for name in names] for estimate in (prior, smoothed))
    if prior.no_prior[i].any() or smoothed.no_prior[j].any():
        raise InputError("A state to hand over has no covariance. Give it a finite sigma.")

    whitener = _whitener(prior.root[i])
    U, s, _ = np.linalg.svd(whitener @ smoothed.root[j], full_matrices=False)
    if np.any(s**2 > 1 + MOST_LOSS):
        raise InputError(
            "The smoothed covariance exceeds the prior's in some direction, so it did not come "
            "from that prior. Give the estimate that the smoother started from, first."
        )
    if np.any(s < 1e-14):
        raise InputError(
            "The smoothed estimate is exact in a direction in which the prior is not, and that "
            "is infinite information. Give every measurement some noise."
        )
    learned = 1 - s**2 > LEAST_GAIN
    U, s = U[:, learned], s[learned]
    H = (np.sqrt(1 - s**2) / s)[:, None] * (U.T @ whitener)
    z = H @ prior.x[i] + H @ (smoothed.x[j] - prior.x[i]) / (1 - s**2)
    return PseudoMeasurement(prior.t, names, H, z)


def _whitener(L: Array) -> Array:
    """W, (rank, n), with W L L^T W^T = I. The rank is judged after scaling the states."""
    sigma = np.linalg.norm(L, axis=1)
    scale = np.where(sigma > 0, sigma, 1.0)
    U, s, _ = np.linalg.svd(L / scale[:, None], full_matrices=False)
    kept = s > 1e-13
    return U[:, kept].T / s[kept, None] / scale
