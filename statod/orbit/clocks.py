"""Clocks and phase biases as states, and their motion beside the orbits."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from statod.errors import InputError
from statod.linalg.arrays import Array, as_number, as_vector
from statod.model.dynamics import Dynamics, Jump, Transition


@dataclass(frozen=True)
class Clock:
    """A clock's two states, times the speed of light: its offset (m) and its drift (m/s).

        Phi = [1  dt]        Q = offset_psd [dt  0]  +  drift_psd [dt^3 / 3  dt^2 / 2]
              [0   1]                       [ 0  0]               [dt^2 / 2     dt   ]

    The sigmas are those of the prior, about `offset` and `drift`. `offset_psd` (m^2/s) is white
    frequency noise, and `drift_psd` (m^2/s^3) a random walk of the frequency. Over a time tau they
    give the Allan variance (offset_psd / tau + drift_psd tau / 3) / c^2.

    >>> Clock(30, 1e-3, offset_psd=0.5, drift_psd=3).noise(2.0)
    array([[9., 6.],
           [6., 6.]])
    """

    offset_sigma: float
    drift_sigma: float
    offset_psd: float = 0.0
    drift_psd: float = 0.0
    offset: float = 0.0
    drift: float = 0.0

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            if as_number(name, getattr(self, name)) < 0 and name not in ("offset", "drift"):
                raise InputError(f"{name} is {getattr(self, name)}. Give 0 or more.")

    def noise(self, dt: float) -> Array:
        """Q, (2, 2), for a step of `dt` seconds."""
        walk = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
        return np.diag([self.offset_psd * dt, 0.0]) + self.drift_psd * walk


@dataclass(frozen=True)
class PhaseBias:
    """The unknown constant (m) in a carrier phase, with a prior of `sigma` about `value`.

    At each of the `restarts` (s) it is forgotten and drawn afresh, as after a loss of lock. So
    one state can serve a receiver's channel for pass after pass.

    >>> PhaseBias(100, restarts=[7200, 3600]).restarts
    (3600.0, 7200.0)
    """

    sigma: float
    value: float = 0.0
    restarts: Sequence[float] = ()

    def __post_init__(self) -> None:
        as_number("value", self.value)
        if as_number("sigma", self.sigma) < 0:
            raise InputError(f"sigma is {self.sigma}. Give 0 or more.")
        object.__setattr__(
            self, "restarts", tuple(sorted(as_vector("restarts", self.restarts).tolist()))
        )


class ClockDynamics(Dynamics):
    """The states of `inner`, then each clock's offset and drift, then the biases."""

    def __init__(
        self,
        inner: Dynamics,
        clocks: Sequence[Clock],
        biases: Sequence[PhaseBias],
        names: tuple[str, ...],
    ) -> None:
        self.inner, self.clocks, self.names = inner, tuple(clocks), names
        first_bias = len(names) - len(biases)
        self.size = first_bias - 2 * len(clocks)
        jumps = [jump._replace(apply=partial(self._inner_jump, jump)) for jump in inner.jumps]
        jumps += [
            Jump(t, partial(_restart, k, bias))
            for k, bias in enumerate(biases, first_bias)
            for t in bias.restarts
        ]
        self.jumps = sorted(jumps, key=lambda jump: (jump.t, jump.after))
        wander = any(clock.offset_psd or clock.drift_psd for clock in clocks)
        self.noisy = True if wander or any(bias.restarts for bias in biases) else inner.noisy

    def propagate(self, t0: float, x0: Array, t1: float) -> Transition:
        x, Phi, _, Q, mean = self._padded(self.inner.propagate(t0, x0[: self.size], t1), x0)
        assert Q is not None
        for k, clock in enumerate(self.clocks):
            i = self.size + 2 * k
            x[i] += (t1 - t0) * x[i + 1]
            Phi[i, i + 1] = t1 - t0
            Q[i : i + 2, i : i + 2] = clock.noise(abs(t1 - t0))
        return Transition(x, Phi, None, Q if Q.any() else None, mean)

    def _inner_jump(self, jump: Jump, x: Array) -> Transition:
        return self._padded(jump.apply(x[: self.size]), x)

    def _padded(self, move: Transition, x0: Array) -> Transition:
        """A move of the inner states as one of them all, in which the others stay as they are."""
        n, own = len(x0), slice(self.size)
        x, Phi, Q = np.append(move.x, x0[self.size :]), np.eye(n), np.zeros((n, n))
        Phi[own, own] = move.Phi
        if move.Q is not None:
            Q[own, own] = move.Q if move.Gamma is None else move.Gamma @ move.Q @ move.Gamma.T
        mean = None if move.mean is None else np.pad(move.drift, (0, n - self.size))
        return Transition(x, Phi, None, Q, mean)


def _restart(k: int, bias: PhaseBias, x: Array) -> Transition:
    x, Phi = x.copy(), np.eye(len(x))
    x[k], Phi[k, k] = bias.value, 0.0
    return Transition(x, Phi, np.eye(len(x), 1, -k), np.array([[bias.sigma**2]], float))
