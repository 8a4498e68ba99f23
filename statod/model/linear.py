"""Problems given by their matrices."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, Indices, as_array, as_matrix, as_stack, as_vector
from statod.linalg.deferred import kernels
from statod.linalg.roots import compact, covariance_root, spread, triangular_root
from statod.model.dynamics import Dynamics, Jump, Transition
from statod.model.estimate import Estimate
from statod.model.observations import Observations, as_values
from statod.model.problem import Problem
from statod.model.sensor import Prediction, Sensor


def linear_problem(
    x0: ArrayLike,
    P0: ArrayLike | None,
    Phi: ArrayLike,
    H: ArrayLike,
    y: ArrayLike,
    R: ArrayLike,
    Q: ArrayLike | None = None,
    Gamma: ArrayLike | None = None,
    t: ArrayLike | None = None,
    *,
    noise_mean: ArrayLike | None = None,
    names: Sequence[str] | None = None,
) -> Problem:
    """The problem, for k = 0 to N - 1,

        x_k = Phi_k x_(k-1) + Gamma_k u_k,    u_k ~ N(noise_mean, Q_k)
        y_k = H_k x_k + epsilon_k,            epsilon_k ~ N(0, R_k)

    The prior `x0` (n,), `P0` (n, n) is at time 0; `P0=None` means no prior. `y`, (N, m) or
    (N,), is measured at the times `t`, by default 1, 2, ...; NaN means not measured. `Phi`
    (n, n), `Gamma` (n, p), `Q` (p, p), `H` (m, n), `R` (m, m) and `noise_mean` (p,) are each
    constant or stacked by step.

    Step k leads *into* t[k], even where that takes no time, and between steps the state stays
    as it is. Unsorted times are sorted, each with its own matrices.

    >>> linear_problem([3, 2], np.eye(2), [[1, 1], [0, 1]], [[1, 0]], y=[5, 7.1], R=[[1]])
    Problem(2 states, 2 observations from t = 1 to 2 s)
    """
    x0 = as_vector("x0", x0)
    n = len(x0)
    if P0 is not None:
        covariance_root(as_matrix("P0", P0, n, n), "P0")
    times = None if t is None else as_vector("t", t)
    y = as_values(y, None if times is None else len(times))
    N, m = y.shape
    times = np.arange(1.0, N + 1) if times is None else times
    if np.any(times < 0):
        raise InputError("t holds a negative time, but the prior is at time 0. Shift the times.")
    order = np.argsort(times, kind="stable") if np.any(np.diff(times) < 0) else slice(None)

    def by_step(stack: Array) -> Array:
        return stack[order] if len(stack) == N else spread(stack, N)

    Phi, H, R = as_stack("Phi", Phi, N, n, n), as_stack("H", H, N, m, n), as_stack("R", R, N, m, m)
    V = covariance_root(R, "R")
    noise = [None if part is None else by_step(part) for part in _noise(Gamma, Q, noise_mean, N, n)]
    times, H = times[order], by_step(H)

    # A time-varying H is looked up by time, so observations that share one need a sensor each.
    source = np.arange(N) - np.searchsorted(times, times)
    sensors: list[Sensor]
    if len(compact(H)) == 1:
        sensors, source = [LinearSensor(H[0])], 0 * source
    else:
        groups = [source == rank for rank in range(source.max(initial=0) + 1)]
        sensors = [_TabulatedSensor(times[rows], H[rows]) for rows in groups]
    observations = Observations(
        times, y[order], by_step(R), sensors, source, [m] * len(sensors), by_step(V)
    )
    dynamics = _TabulatedDynamics(times, by_step(Phi), *noise)
    return Problem(Estimate(0.0, x0, P0, names), dynamics, observations)


def _noise(
    Gamma: ArrayLike | None, Q: ArrayLike | None, mean: ArrayLike | None, N: int, n: int
) -> tuple[Array | None, Array | None, Array | None]:
    """Gamma, Q and the mean as stacks, checked against each other."""
    if Q is None and Gamma is not None and mean is None:
        raise InputError("Gamma is given without Q. Give the covariance of the noise as well.")
    Gamma = None if Gamma is None else as_stack("Gamma", Gamma, N, n, None)
    p = n if Gamma is None else Gamma.shape[2]
    if Q is not None:
        Q = as_stack("Q", Q, N, p, p)
        covariance_root(Q, "Q")
    if mean is not None:
        mean = np.atleast_1d(as_array("noise_mean", mean))
        if mean.shape not in ((p,), (N, p)):
            raise InputError(f"noise_mean has shape {mean.shape}. Give {(p,)} or {(N, p)}.")
        mean = mean.reshape(-1, p)
    return Gamma, Q, mean


class LinearSensor(Sensor):
    """The sensor y = H x, for a constant `H`, (m, n).

    >>> LinearSensor([[0.5, 0.5]]).predict(0.0, np.array([5.0, 2.0])).y
    array([3.5])
    """

    linear = True

    def __init__(self, H: ArrayLike, *, name: str = "", kinds: Sequence[str] | None = None) -> None:
        self.H, self.name = as_matrix("H", H), name
        self.kinds = tuple(kinds or (f"y{i}" for i in range(len(self.H))))

    def predict(self, t: float, x: Array) -> Prediction:
        if x.shape[-1] != self.H.shape[1]:
            raise InputError(f"H has shape {self.H.shape}. Give it {x.shape[-1]} columns.")
        return Prediction(x @ self.H.T, self.H)

    def predict_many(self, t: Array, x: Array) -> Prediction:
        return Prediction(self.predict(0.0, x).y, spread(self.H[None], len(t)))


class _TabulatedSensor(Sensor):
    """y = H[k] x at the time t[k]."""

    linear = True

    def __init__(self, t: Array, H: Array) -> None:
        self.t, self.H = t, H

    def predict(self, t: float, x: Array) -> Prediction:
        H = self.H[self.t.searchsorted(t)]
        return Prediction(H @ x, H)

    def predict_many(self, t: Array, x: Array) -> Prediction:
        H = self.H if np.array_equal(t, self.t) else self.H[self.t.searchsorted(t)]
        return Prediction(np.einsum("kij,kj->ki", H, x), H)


class _TabulatedDynamics(Dynamics):
    """Step k happens on reaching t[k]. One that takes no time, yet changes something, is a jump."""

    linear = True

    def __init__(
        self,
        t: Array,
        Phi: Array,
        Gamma: Array | None = None,
        Q: Array | None = None,
        mean: Array | None = None,
    ) -> None:
        self.parts = (Phi, Gamma, Q, mean)
        self.noisy = any(part is not None and bool(compact(part).any()) for part in (Q, mean))
        moving = np.diff(t, prepend=0.0) > 0
        self.steps: Indices = np.flatnonzero(moving)
        self.t = t[moving]
        identity = np.eye(Phi.shape[1])
        self.jumps = [
            Jump(float(t[k]), partial(self._step, k), int(k - t.searchsorted(t[k])))
            for k in np.flatnonzero(~moving).tolist()
            if self.noisy or np.any(Phi[k] != identity)
        ]

    def _step(self, k: int, x: Array) -> Transition:
        Phi = self.parts[0][k]
        return Transition(Phi @ x, Phi, *(None if p is None else p[k] for p in self.parts[1:]))

    def propagate(self, t0: float, x0: Array, t1: float) -> Transition:
        first, last = self.t.searchsorted(sorted((t0, t1)), "right")
        if last - first == 1 and t1 > t0:
            return self._step(self.steps[first], x0)
        Phi: Array = np.eye(len(x0))
        G, drift = np.zeros((len(x0), 0)), np.zeros(len(x0))
        for k in self.steps[first:last]:
            move = self._step(k, x0)
            Phi, drift = move.Phi @ Phi, move.Phi @ drift + move.drift
            G = triangular_root(np.hstack([move.Phi @ G, move.noise_root]))
        if t1 < t0:
            Phi = np.linalg.inv(Phi)
        if t1 < t0 or first == last or not self.noisy:
            return Transition(Phi @ x0, Phi)
        return Transition(Phi @ x0, Phi, Q=G @ G.T, mean=drift)

    def propagate_through(
        self, t0: float, x0: Array, times: Array, *, noise: bool = True
    ) -> Transition:
        first = int(self.t.searchsorted(t0, "right"))
        steps = self.steps[first : first + len(times)]
        in_step = np.array_equal(times, self.t[first : first + len(times)])
        if not in_step or not len(times) or steps[-1] - steps[0] != len(times) - 1:
            return super().propagate_through(t0, x0, times)
        rows = slice(steps[0], steps[-1] + 1)
        Phi = self.parts[0][rows]
        x = np.zeros((len(times), len(x0)))
        if x0.any():
            x = kernels.carry(Phi, x0[:, None])[:, :, 0]
        return Transition(x, Phi, *(None if p is None else p[rows] for p in self.parts[1:]))
