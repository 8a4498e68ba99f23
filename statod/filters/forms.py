"""The ways in which a filter can hold what it knows about the deviation from its reference."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from statod.errors import InputError, require_choice
from statod.filters import updates
from statod.filters.remedies import Remedies
from statod.linalg.arrays import Array, Mask, plain
from statod.linalg.deferred import kernels
from statod.linalg.roots import square, triangular_root
from statod.linalg.ud import ud_factors
from statod.model import Estimate, Transition


class Measurement(NamedTuple):
    """y = H x + noise, about the reference, with R = V V^T. NaN in `y` is not measured."""

    y: Array
    H: Array
    R: Array
    V: Array


class Outcome(NamedTuple):
    """What one step found. A form that does both updates at once leaves `predicted` out."""

    predicted: "Belief | None"
    updated: "Belief"
    innovation: Array
    used: Mask
    link: Array | None = None


class Belief(ABC):
    """The deviation `x`, (n,), and its covariance in one of the forms. It is never changed."""

    x: Array
    observable = True

    @property
    @abstractmethod
    def P(self) -> Array: ...

    @property
    def root(self) -> Array | None:
        """A square root of P, where the form has one."""
        return None

    @abstractmethod
    def predict(self, move: Transition) -> Self:
        """The time update."""

    def changed(self, **parts: Any) -> Self:
        other = copy.copy(self)
        vars(other).update(parts)
        return other

    def shifted(self, dx: Array) -> Self:
        """The same knowledge, about a reference that lies `dx` further on."""
        return self.changed(x=self.x - dx)

    @abstractmethod
    def step(
        self, move: Transition, shift: Array | None, measurement: Measurement, limit: float
    ) -> Outcome:
        """Predict, shift the reference, and update with the components within `limit` sigmas."""

    def estimate(self, t: float, reference: Array, names: tuple[str, ...]) -> Estimate:
        """The full state and its covariance."""
        root = self.root
        P = self.P if root is None else None
        return Estimate.computed(t, reference + self.x, names, P=P, root=root)


class TwoUpdates(Belief):
    """A form whose step is a time update followed by a measurement update."""

    @abstractmethod
    def update(self, H: Array, R: Array, y: Array) -> Self:
        """The measurement update."""

    def step(
        self, move: Transition, shift: Array | None, measurement: Measurement, limit: float
    ) -> Outcome:
        y, H, R, _ = measurement
        predicted = self.predict(move)
        predicted = predicted if shift is None else predicted.shifted(shift)
        used, innovation = ~np.isnan(y), np.full(len(y), np.nan)
        if predicted.observable:
            innovation = y - H @ predicted.x
            if limit < np.inf:
                used &= innovation**2 <= limit**2 * np.diag(H @ predicted.P @ H.T + R)
        if not used.any():
            return Outcome(predicted, predicted, innovation, used)
        return Outcome(
            predicted, predicted.update(H[used], R[used][:, used], y[used]), innovation, used
        )


class Factored(TwoUpdates):
    """What the covariance forms share: a `factor` that stands for P, and a `rule` to update it."""

    def __init__(self, x: Array, factor: Any, rule: Callable[..., Any], dtype: type) -> None:
        self.x, self.factor, self.rule, self.dtype = x, factor, rule, dtype

    @abstractmethod
    def carried(self, Phi: Array, G: Array) -> Any:
        """The factor of Phi P Phi^T + G G^T."""

    def predict(self, move: Transition) -> Self:
        factor = self.carried(move.Phi.astype(self.dtype), move.noise_root.astype(self.dtype))
        return self.changed(x=move.Phi @ self.x + move.drift, factor=factor)

    def update(self, H: Array, R: Array, y: Array) -> Self:
        dy = y - H @ self.x
        dx, factor = self.rule(self.factor, *(array.astype(self.dtype) for array in (H, R, dy)))
        return self.changed(x=self.x + dx, factor=factor)


class Covariance(Factored):
    """P itself: the conventional and Joseph forms."""

    @property
    def P(self) -> Array:
        return self.factor

    def carried(self, Phi: Array, G: Array) -> Array:
        return Phi @ self.factor @ Phi.T + G @ G.T


class Root(Factored):
    """L with P = L L^T: Potter's and Andrews' forms."""

    @property
    def P(self) -> Array:
        return square(self.root)

    @property
    def root(self) -> Array:
        return np.asarray(self.factor, float)

    def carried(self, Phi: Array, G: Array) -> Array:
        if not G.any():
            return Phi @ self.factor
        return triangular_root(np.hstack([Phi @ self.factor, G]))


class UD(Factored):
    """(U, d) with P = U diag(d) U^T. The time update is Thornton's."""

    @property
    def P(self) -> Array:
        return square(self.root)

    @property
    def root(self) -> Array:
        U, d = self.factor
        return U * np.sqrt(d, dtype=float)

    def carried(self, Phi: Array, G: Array) -> tuple[Array, Array]:
        U, d = self.factor
        return ud_factors(np.hstack([Phi @ U, G]), np.append(d, np.ones(G.shape[1], d.dtype)))


class SquareRoot(Belief):
    """L with P = L L^T, taken through both updates by one compiled triangularization."""

    def __init__(self, x: Array, L: Array) -> None:
        self.x, self.L = x, L

    @property
    def P(self) -> Array:
        return square(self.root)

    @property
    def root(self) -> Array:
        return np.asarray(self.L, float)

    def shifted(self, dx: Array) -> Self:
        return type(self)(self.x - dx, self.L)

    def predict(self, move: Transition) -> Self:
        L = triangular_root(np.hstack([move.Phi @ self.L, move.noise_root]))
        return type(self)(move.Phi @ self.x + move.drift, plain(L, self.L.dtype.type))

    def step(
        self, move: Transition, shift: Array | None, measurement: Measurement, limit: float
    ) -> Outcome:
        y, H, _, V = measurement
        drift = move.drift if shift is None else move.drift - shift
        x, L, link, dy, used = kernels.step(
            self.x, self.L, move.Phi, move.noise_root, drift, H, V, y, limit
        )
        return Outcome(None, SquareRoot(x, L), dy, used, link)


UPDATES = ("square-root", "conventional", "joseph", "potter", "andrews", "ud")
PRECISIONS = {"double": np.float64, "single": np.float32}


def first_belief(prior: Estimate, update: str, precision: str, remedies: Remedies) -> Belief:
    """The prior in the form that `update` names, as a deviation of zero."""
    require_choice("update", update, UPDATES)
    require_choice("precision", precision, PRECISIONS)
    if prior.no_prior.any():
        names = ", ".join(np.array(prior.names)[prior.no_prior])
        raise InputError(
            f"There is no prior for {names}, and a Kalman filter needs a covariance to start "
            "from. Give a finite sigma, or use srif or batch_least_squares, which need none."
        )
    x, dtype = np.zeros(len(prior.x)), PRECISIONS[precision]
    if update in ("conventional", "joseph"):
        rule = updates.joseph_update if update == "joseph" else updates.conventional_update
        return Covariance(x, prior.P.astype(dtype), partial(_repaired, rule, remedies), dtype)
    if remedies.symmetrize or remedies.reset:
        raise InputError(
            f"remedies: the {update} form holds a factor of P, which needs no symmetrizing or "
            "resetting. Use them with update='conventional' or 'joseph'."
        )
    L = plain(prior.root, dtype)
    if update == "square-root":
        return SquareRoot(x, L)
    if update == "ud":
        return UD(x, ud_factors(L, np.ones(len(x), dtype)), updates.ud_update, dtype)
    return Root(
        x, L, updates.potter_update if update == "potter" else updates.andrews_update, dtype
    )


def _repaired(rule: Callable[..., Any], remedies: Remedies, *arrays: Array) -> tuple[Array, Array]:
    dx, P = rule(*arrays)
    return dx, remedies.repair(P)
