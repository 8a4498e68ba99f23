"""Dynamics and sensors made from plain Python functions."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import EstimationError, InputError
from statod.linalg.arrays import Array, as_matrix, as_number
from statod.linalg.differences import numerical_jacobian
from statod.linalg.roots import covariance_root
from statod.model.dynamics import Dynamics, Jump, Transition, place_of
from statod.model.sensor import Prediction, Sensor

Function = Callable[[float, Array], ArrayLike]


class DifferentialEquation(Dynamics):
    """The dynamics dX/dt = f(t, X) + B w, where w is white noise of spectral density `psd`.

    With A = df/dX along the path, three equations are integrated together:

        dX/dt = f        dPhi/dt = A Phi        dQ/dt = A Q + Q A^T + B psd B^T

    `f(t, x)` returns (n,) and `jacobian(t, x)` returns A, (n, n). Without `jacobian`, A comes
    from `numerical_jacobian` with its `step`. `psd` is (p, p), and `B` is (n, p), by default the
    identity. `tolerance` is the relative error allowed in one step of the integrator.

    >>> spring = DifferentialEquation(lambda t, x: [x[1], -x[0]])
    >>> spring.propagate(0.0, np.array([1.0, 0.0]), np.pi / 3).Phi.round(3)
    array([[ 0.5  ,  0.866],
           [-0.866,  0.5  ]])
    """

    def __init__(
        self,
        f: Function,
        jacobian: Function | None = None,
        *,
        psd: ArrayLike | None = None,
        B: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        jumps: Sequence[Jump] = (),
        step: ArrayLike | None = None,
        tolerance: float = 1e-12,
    ) -> None:
        if not callable(f) or not (jacobian is None or callable(jacobian)):
            raise InputError("f and jacobian must be functions of the time and the state: (t, x).")
        if psd is None and B is not None:
            raise InputError("B is given without psd. Give the density of the noise as well.")
        self.f, self.jacobian, self.step = f, jacobian, step
        self.tolerance = as_number("tolerance", tolerance)
        if not 1e-13 <= self.tolerance < 1:
            raise InputError(f"tolerance is {tolerance}. Give a number from 1e-13 up to 1.")
        self.names = None if names is None else tuple(names)
        self.jumps = sorted(jumps, key=place_of)
        self.density: Array | None = None
        if psd is not None:
            root = covariance_root(as_matrix("psd", psd), "psd")
            root = root if B is None else as_matrix("B", B, None, len(root)) @ root
            self.density = root @ root.T if root.any() else None
        self.noisy = True if self.density is not None else (None if jumps else False)

    def advance(self, t0: float, x0: Array, t1: float) -> Array:
        return self._integrate(self._rate, t0, x0, t1, len(x0))

    def propagate(self, t0: float, x0: Array, t1: float) -> Transition:
        n = len(x0)
        noise = self.density if t1 > t0 else None
        if noise is not None and noise.shape != (n, n):
            raise InputError(f"psd and B give noise on {len(noise)} states. Give it on all {n}.")
        # Q is integrated in units of the density, so that one tolerance suits any strength.
        unit = 1.0 if noise is None else noise.max()

        def rates(t: float, z: Array) -> Array:
            x, Phi = z[:n], z[n : n + n * n].reshape(n, n)
            A = self._jacobian(t, x)
            parts = [self._rate(t, x), (A @ Phi).ravel()]
            if noise is not None:
                AQ = A @ z[n + n * n :].reshape(n, n)
                parts.append((AQ + AQ.T + noise / unit).ravel())
            return np.concatenate(parts)

        start = np.concatenate([x0, np.eye(n).ravel(), np.zeros(0 if noise is None else n * n)])
        z = self._integrate(rates, t0, start, t1, n)
        Q = None if noise is None else unit * z[n + n * n :].reshape(n, n)
        return Transition(z[:n], z[n : n + n * n].reshape(n, n), Q=Q)

    def _rate(self, t: float, x: Array) -> Array:
        return _returned("f", self.f(t, x.copy()), x.shape, t)

    def _jacobian(self, t: float, x: Array) -> Array:
        if self.jacobian is None:
            return numerical_jacobian(lambda x: self._rate(t, x), x, self.step)
        return _returned("jacobian", self.jacobian(t, x.copy()), (len(x), len(x)), t)

    def _integrate(self, rates: Function, t0: float, z0: Array, t1: float, n: int) -> Array:
        from scipy.integrate import DOP853

        # Differences are noisy in their last six digits, which the integrator must not chase.
        loose = max(self.tolerance, 1e-11 if self.jacobian else 1e-9)
        tolerance = np.where(np.arange(len(z0)) < n, self.tolerance, loose)
        solver = DOP853(rates, t0, np.array(z0, float), t1, rtol=tolerance, atol=tolerance)
        for _ in range(200_000):
            if solver.status != "running":
                break
            solver.step()
        if solver.status != "finished":
            raise EstimationError(
                f"The integrator stalled at t = {solver.t:g} s: the equation is singular or very "
                "stiff there. Check the model, and start from a better guess."
            )
        return np.array(solver.y)


def _returned(name: str, value: ArrayLike, shape: tuple[int, ...], t: float) -> Array:
    array = np.array(value, float, ndmin=len(shape))
    if array.shape != shape:
        raise InputError(f"{name}(t, x) returned shape {array.shape}. It must return {shape}.")
    if not np.isfinite(array).all():
        raise EstimationError(f"{name}(t, x) gave NaN or infinity at t = {t:g} s. Check the model.")
    return array


class FunctionSensor(Sensor):
    """The sensor Y = G(t, X), for a function `G(t, x)` that returns (m,) or one number.

    `jacobian(t, x)` returns H-tilde, (m, n); without it, `numerical_jacobian` is used with its
    `step`. `angles` lists the components, by index, that are angles in radians: their residuals
    are wrapped to within half a turn.

    >>> ranger = FunctionSensor(lambda t, x: np.hypot(x[0], x[1]), kinds=["range"])
    >>> y, H = ranger.predict(0.0, np.array([3.0, 4.0]))
    >>> y, H.round(6)
    (array([5.]), array([[0.6, 0.8]]))
    """

    def __init__(
        self,
        G: Function,
        jacobian: Function | None = None,
        *,
        name: str = "",
        kinds: Sequence[str] | None = None,
        angles: Sequence[int] = (),
        step: ArrayLike | None = None,
    ) -> None:
        if not callable(G) or not (jacobian is None or callable(jacobian)):
            raise InputError("G and jacobian must be functions of the time and the state: (t, x).")
        self.G, self.jacobian, self.step = G, jacobian, step
        self.name, self.angles = name, list(angles)
        self.kinds = None if kinds is None else (kinds,) if isinstance(kinds, str) else tuple(kinds)

    def predict(self, t: float, x: Array) -> Prediction:
        def G(x: Array) -> Array:
            return np.array(self.G(t, x), float, ndmin=1)

        y = G(x.copy())
        if self.jacobian is not None:
            return Prediction(y, np.array(self.jacobian(t, x), float, ndmin=2))
        return Prediction(y, numerical_jacobian(lambda x: self.subtract(G(x), y), x, self.step))

    def subtract(self, observed: Array, computed: Array) -> Array:
        difference = observed - computed
        if not all(i in range(difference.shape[-1]) for i in self.angles):
            raise InputError(
                f"angles is {self.angles}. List components of the measurement by index, from 0 "
                f"to {difference.shape[-1] - 1}."
            )
        turns = np.round(difference[..., self.angles] / (2 * np.pi))
        difference[..., self.angles] -= 2 * np.pi * turns
        return difference
