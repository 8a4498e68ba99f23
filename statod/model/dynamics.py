"""How a state moves: the interface between a model of motion and every estimator."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from statod.errors import EstimationError, InputError
from statod.linalg.arrays import Array, as_number, is_doubles, is_finite
from statod.linalg.roots import compact, covariance_root, spread


class Transition(NamedTuple):
    """One move of the state, linearized about the path that it took.

    A state that starts a small `dx` away from that path ends at

        x + Phi dx + Gamma u,        u ~ N(mean, Q)

    `x` is (n,), `Phi` (n, n), `Gamma` (n, p), `Q` (p, p) and `mean` (p,). Leave `Q` out
    for no process noise, `Gamma` for the identity, and `mean` for zero.

    >>> Transition(np.array([5.0]), Phi=np.eye(1)).Q is None
    True
    """

    x: Array
    Phi: Array
    Gamma: Array | None = None
    Q: Array | None = None
    mean: Array | None = None

    @property
    def drift(self) -> Array:
        """Gamma mean, (n,): how far the noise moves the state on average."""
        if self.mean is None:
            return np.zeros(self.Phi.shape[:-1])
        if self.Gamma is None:
            return self.mean
        return np.einsum("...ij,...j->...i", self.Gamma, self.mean)

    @property
    def noise_root(self) -> Array:
        """G, (n, p), with G G^T = Gamma Q Gamma^T. It has no columns where there is no noise."""
        if self.Q is None:
            return np.zeros((*self.Phi.shape[:-1], 0))
        C = covariance_root(self.Q, "The process noise Q")
        if self.Gamma is None:
            return C
        return self.Gamma @ C if C.ndim == 2 else spread(compact(self.Gamma) @ compact(C), len(C))


class Jump(NamedTuple):
    """A change of the state that takes no time, such as an impulsive maneuver.

    `apply(x)` gives the `Transition` from the state just before time `t`. Observations at
    that very time see the state after the jump, except for the first `after` of them.

    >>> kick = Jump(60.0, lambda x: Transition(x + [0, 1], np.eye(2)))
    >>> kick.apply(np.zeros(2)).x
    array([0., 1.])
    """

    t: float
    apply: Callable[[Array], Transition]
    after: int = 0


class Dynamics(ABC):
    """A model of motion. Subclass it and write `propagate`; the rest is optional.

    `names` are the names of the states, `jumps` lists the jumps in order of time, and `noisy`
    says whether there is process noise (None: find out by propagating). `linear` promises
    that `propagate` returns exactly Phi x0.

    >>> class Coasting(Dynamics):
    ...     def propagate(self, t0, x0, t1):
    ...         Phi = np.array([[1.0, t1 - t0], [0.0, 1.0]])
    ...         return Transition(Phi @ x0, Phi)
    >>> Coasting().advance(0.0, np.array([3.0, 2.0]), 5.0)
    array([13.,  2.])
    """

    names: tuple[str, ...] | None = None
    jumps: Sequence[Jump] = ()
    noisy: bool | None = None
    linear: bool = False

    @abstractmethod
    def propagate(self, t0: float, x0: Array, t1: float) -> Transition:
        """Carry the state `x0`, (n,), from `t0` to `t1` (seconds), leaving `x0` unchanged.

        Jumps are not applied here: an estimator stops at each one and applies it itself.
        `t1` may be earlier than `t0`; the noise of such a move is never used.
        """

    def advance(self, t0: float, x0: Array, t1: float) -> Array:
        """The state alone at `t1`. Override it where leaving out Phi saves time."""
        return move_to(self, t0, x0, t1).x

    def propagate_through(
        self, t0: float, x0: Array, times: Array, *, noise: bool = True
    ) -> Transition:
        """Carry the state through N `times`, all in one direction, which may repeat.

        Returns the N moves stacked in one `Transition`: `x` is (N, n), and `Phi[k]`, `Gamma[k]`,
        `Q[k]` and `mean[k]` lead *into* `times[k]` from the time before it. Without `noise`, the
        last three may be left out. Override it where one call is faster than N.
        """
        moves = []
        for t in times.tolist():
            moves.append(move_to(self, t0, x0, t))
            t0, x0 = t, moves[-1].x
        return stack_transitions([as_stacked(move) for move in moves], len(x0))


def move_to(dynamics: Dynamics, t0: float, x0: Array, t1: float) -> Transition:
    """`dynamics.propagate`, with its answer checked. A move of no length changes nothing."""
    if t1 == t0:
        return Transition(x0, np.eye(len(x0)))
    return checked_transition(dynamics.propagate(t0, x0.copy(), t1), len(x0), t1)


def jump_from(jump: Jump, x: Array) -> Transition:
    """`jump.apply`, with its answer checked."""
    return checked_transition(jump.apply(x.copy()), len(x), jump.t)


def place_of(jump: Jump) -> tuple[float, int]:
    """The key by which jumps are in order."""
    if not isinstance(jump, Jump) or not callable(jump.apply):
        raise InputError(f"jumps holds {jump!r:.60}. Give statod.Jump(t, apply) objects.")
    if type(jump.t) is not float or not math.isfinite(jump.t):
        as_number("The time of a jump", jump.t)
    return jump.t, jump.after


def checked_transition(move: Transition, n: int, t: float) -> Transition:
    """What a model returned for the move to time `t`, as arrays of the right shapes."""
    if not isinstance(move, tuple) or not 2 <= len(move) <= 5:
        raise InputError(
            f"The dynamics returned {type(move).__name__}. Return statod.Transition(x, Phi)."
        )
    x, Phi = move[:2]
    usual = type(move) is Transition and move.Gamma is None and move.mean is None
    if not (
        usual
        and is_doubles(x, (n,))
        and is_doubles(Phi, (n, n))
        and (move.Q is None or is_doubles(move.Q, (n, n)))
    ):
        move = _reshaped(move, n)
    x, Phi, Gamma, _, mean = move
    if not is_finite(x, Phi) or not (
        usual or is_finite(x if mean is None else mean, Phi if Gamma is None else Gamma)
    ):
        raise EstimationError(
            f"The dynamics gave NaN or overflowed on the way to t = {t:g} s. Check the model, "
            "and start from a better guess."
        )
    return move


def _reshaped(parts: Any, n: int) -> Transition:
    try:
        x, Phi = np.asarray(parts[0], float), np.asarray(parts[1], float)
        move = Transition(x, Phi, *(None if a is None else np.asarray(a, float) for a in parts[2:]))
    except (TypeError, ValueError):
        raise InputError(
            "The dynamics returned something other than numbers in rows of equal length. Return "
            "statod.Transition(x, Phi), with arrays."
        ) from None
    p = n if move.Gamma is None or move.Gamma.ndim != 2 else move.Gamma.shape[1]
    for name, part, shape in zip(
        move._fields, move, ((n,), (n, n), (n, p), (p, p), (p,)), strict=True
    ):
        if part is not None and part.shape != shape:
            raise InputError(
                f"The dynamics returned {name} of shape {part.shape}. For this state of {n} "
                f"it must have shape {shape}."
            )
    return move


def as_stacked(move: Transition) -> Transition:
    """One move as a stack of one."""
    x, Phi, *noise = (None if part is None else np.asarray(part, float)[None] for part in move)
    assert x is not None and Phi is not None
    return Transition(x, Phi, *noise)


def stack_transitions(stacks: Sequence[Transition], n: int) -> Transition:
    """Join stacks of moves end to end, padding their noise with zeros to a common size."""
    if len(stacks) == 1:
        return stacks[0]
    x = np.concatenate([np.empty((0, n)), *(stack.x for stack in stacks)])
    Phi = np.concatenate([np.empty((0, n, n)), *(stack.Phi for stack in stacks)])
    p = max((stack.Q.shape[-1] for stack in stacks if stack.Q is not None), default=0)
    p = max([p, *(stack.mean.shape[-1] for stack in stacks if stack.mean is not None)])
    if not p:
        return Transition(x, Phi)
    Gamma, Q, mean = np.zeros((len(x), n, p)), np.zeros((len(x), p, p)), np.zeros((len(x), p))
    start = 0
    for stack in stacks:
        rows = slice(start, start + len(stack.x))
        start = rows.stop
        if stack.Q is not None or stack.mean is not None:
            size = n if stack.Gamma is None else stack.Gamma.shape[-1]
            Gamma[rows, :, :size] = np.eye(n) if stack.Gamma is None else stack.Gamma
            Q[rows, :size, :size] = 0.0 if stack.Q is None else stack.Q
            mean[rows, :size] = 0.0 if stack.mean is None else stack.mean
    return Transition(x, Phi, Gamma, Q, mean)
