"""Linearizing by sigma points instead of derivatives.

The unscented transform of a Gaussian through a function is the same as fitting a line to the
function over the sigma points, and counting the misfit as noise. Written so, the unscented
filter is the common loop with other matrices, and every smoother can follow it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from statod.errors import EstimationError, InputError
from statod.filters.forms import Measurement
from statod.linalg.arrays import Array, as_number
from statod.linalg.roots import square, triangular_root
from statod.model import Estimate, Sensor, Transition
from statod.model.sensor import predict_checked, subtract_checked


class Regression(NamedTuple):
    """f(x + L xi) = f(x) + offset + slope xi + misfit zeta, for xi and zeta unit Gaussians."""

    offset: Array
    slope: Array
    misfit: Array


@dataclass(frozen=True)
class SigmaPoints:
    """The 2n + 1 points x and x +- gamma L_i, where gamma = alpha sqrt(n + kappa) and P = L L^T.

    Each outer point has the weight 1 / (2 gamma^2) and the center has the rest. In the
    covariance the center has 1 - alpha^2 + beta more; `beta` = 2 is right for a Gaussian.

    >>> from statod import Estimate
    >>> SigmaPoints().transform(lambda x: x**2, Estimate(0, [0], [[1]]))
    (array([1.]), array([[2.]]))
    """

    alpha: float = 1.0
    beta: float = 2.0
    kappa: float = 0.0

    def __post_init__(self) -> None:
        alpha, beta, kappa = (as_number(name, value) for name, value in vars(self).items())
        if alpha <= 0 or kappa < 0 or beta < alpha**2:
            raise InputError(
                "Sigma points need alpha > 0, kappa >= 0 and beta >= alpha^2, which keep every "
                "covariance positive. The usual choice is alpha <= 1, beta = 2, kappa = 0."
            )

    def points(self, estimate: Estimate) -> Array:
        """The points, (2n + 1, n): the center, then those on the plus side, then the minus."""
        spokes = self._gamma(estimate) * estimate.root.T
        return estimate.x + np.vstack([0 * spokes[:1], spokes, -spokes])

    def transform(self, f: Callable[[Array], Array], estimate: Estimate) -> tuple[Array, Array]:
        """The mean, (m,), and covariance, (m, m), of f(x)."""
        offset, slope, misfit = self.regress(f, estimate)
        return f(estimate.x) + offset, square(np.hstack([slope, misfit]))

    def regress(
        self,
        f: Callable[[Array], Array],
        estimate: Estimate,
        subtract: Callable[[Array, Array], Array] = np.subtract,
    ) -> Regression:
        """The line that fits `f` over the points."""
        values = np.array([_evaluate(f, point, estimate) for point in self.points(estimate)])
        plus, minus = np.split(subtract(values[1:], values[0]), 2)
        gamma, bend = self._gamma(estimate), (plus + minus) / 2
        offset = bend.sum(axis=0) / gamma**2
        misfit = np.vstack([bend / gamma, np.sqrt(self.beta - self.alpha**2) * offset])
        return Regression(offset, (plus - minus).T / (2 * gamma), misfit.T)

    def _gamma(self, estimate: Estimate) -> float:
        return self.alpha * np.sqrt(len(estimate.x) + self.kappa)


def unscented_move(
    points: SigmaPoints, carry: Callable[[Array], Array], start: Estimate, move: Transition
) -> Transition:
    """`move`, with the fitted line in place of its tangent, and the misfit added to its noise."""
    offset, slope, misfit = points.regress(carry, start)
    G = triangular_root(np.hstack([move.noise_root, misfit]))
    Phi = _matrix(slope, start.root, move.Phi)
    return Transition(move.x + move.drift + offset, Phi, G, np.eye(len(G)))


def unscented_measurement(
    points: SigmaPoints, sensor: Sensor, predicted: Estimate, tangent: Measurement
) -> Measurement:
    """`tangent`, with the fitted line in its place, and the misfit added to its noise."""
    offset, slope, misfit = points.regress(
        lambda x: predict_checked(sensor, predicted.t, x).y,
        predicted,
        partial(subtract_checked, sensor),
    )
    V = triangular_root(np.hstack([tangent.V, misfit]))
    return Measurement(tangent.y - offset, _matrix(slope, predicted.root, tangent.H), square(V), V)


def _matrix(slope: Array, L: Array, tangent: Array) -> Array:
    """A with A L = slope. Along what is known exactly the points say nothing: keep the tangent."""
    sigma = np.linalg.norm(L, axis=1)
    sigma[sigma == 0] = 1.0
    inverse = np.linalg.pinv(L / sigma[:, None], rcond=1e-7) / sigma
    return tangent + (slope - tangent @ L) @ inverse


def _evaluate(f: Callable[[Array], Array], point: Array, estimate: Estimate) -> Array:
    try:
        value = np.asarray(f(point), float)
        if not np.isfinite(value).all():
            raise EstimationError("The model gave NaN or infinity.")
    except (EstimationError, InputError) as error:
        distance = np.abs(point - estimate.x) / np.where(estimate.sigma > 0, estimate.sigma, np.inf)
        if not distance.any():
            raise
        i = int(np.argmax(distance))
        raise EstimationError(
            f"The covariance at t = {estimate.t:g} s is so wide that a sigma point is unphysical: "
            f"it has {estimate.names[i]} = {point[i]:.6g}, where the estimate is "
            f"{estimate.x[i]:.6g}. Give that state a realistic sigma, start from a batch fit, or "
            f"use extended_kalman_filter. The model said: {error}"
        ) from None
    return value
