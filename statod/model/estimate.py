"""A state with its covariance, at one time."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import EstimationError, InputError, require_choice
from statod.linalg.arrays import Array, Mask, as_matrix, as_number, as_vector
from statod.linalg.roots import covariance_root, square, whiten
from statod.model.tables import Table, Tabular, with_sigma


class Estimate(Tabular):
    """The state `x`, (n,), and its covariance `P`, (n, n), at time `t` (s).

    `P` may be singular. For a first guess that carries no information, give `P=None`, or list
    in `no_prior` the states (by name or index) whose rows and columns of `P` are to be ignored.
    Such a state shows an infinite variance. `x` and `P` are read-only copies, so that a loop with
    `X += dx` cannot move a prior: start it from `prior.x.copy()`.

    >>> Estimate(0, [3, 2], [[4, 0], [0, 0.01]], names=["x", "v"])
    Estimate at t = 0 s
    state  value  sigma
    x        3.0    2.0
    v       2.00   0.10
    """

    t: float
    x: Array
    names: tuple[str, ...]

    def __init__(
        self,
        t: float,
        x: ArrayLike,
        P: ArrayLike | None,
        names: Sequence[str] | None = None,
        *,
        no_prior: Iterable[str | int] = (),
    ) -> None:
        self.t, self.x = as_number("t", t), as_vector("x", x)
        n = len(self.x)
        self.names = state_names(names, n)
        free = np.arange(n) if P is None else [self.index(state) for state in no_prior]
        self.P = np.zeros((n, n)) if P is None else as_matrix("P", P, n, n)
        self.P[free, :] = self.P[:, free] = 0.0
        self.root = covariance_root(self.P, "P")
        self.P[free, free] = np.inf
        self.x.flags.writeable = self.P.flags.writeable = False

    @classmethod
    def from_sigma(
        cls, t: float, x: ArrayLike, sigma: ArrayLike, names: Sequence[str] | None = None
    ) -> Self:
        """An estimate with uncorrelated errors, P = diag(sigma^2). `inf` means no prior."""
        free = np.atleast_1d(np.asarray(sigma, dtype=object) == np.inf)
        known = np.where(free, 0.0, np.asarray(sigma, dtype=object))
        sigma = as_vector("sigma", known, len(as_vector("x", x)))
        if np.any(sigma < 0):
            raise InputError(f"sigma is {sigma}. Give standard deviations, none negative.")
        return cls(t, x, np.diag(sigma**2), names, no_prior=np.flatnonzero(free).tolist())

    @classmethod
    def computed(
        cls,
        t: float,
        x: Array,
        names: tuple[str, ...],
        *,
        P: Array | None = None,
        root: Array | None = None,
    ) -> Self:
        """An estimator's own result, from `P` or a square `root` of it, taken without checks."""
        estimate = cls.__new__(cls)
        estimate.t, estimate.x, estimate.names = float(t), np.array(x, float), names
        if P is not None:
            estimate.P = np.array(P, float)
        if root is not None:
            estimate.root = np.array(root, float)
        return estimate

    @cached_property
    def P(self) -> Array:
        """The covariance, (n, n)."""
        return square(self.root)

    @cached_property
    def root(self) -> Array:
        """L, (n, n), with L L^T = P. The rows of states with no prior are zero."""
        return covariance_root((self.P + self.P.T) / 2, f"The covariance at t = {self.t:g} s")

    @property
    def no_prior(self) -> Mask:
        """Which states, (n,), nothing is known about."""
        return np.isinf(np.diag(self.P))

    @property
    def information_root(self) -> Array:
        """R, (n, n), with R^T R = P^-1. The columns of states with no prior are zero."""
        known = ~self.no_prior
        try:
            if known.all() and self.root.any(axis=0).all():
                return np.linalg.inv(self.root)
            if self.root.any(axis=0).sum() == known.sum():
                n = len(known)
                return whiten(self.P, np.eye(n), np.where(known, 0.0, np.nan))[0]
        except (np.linalg.LinAlgError, InputError):
            pass
        raise InputError(
            "The prior covariance is singular, and this estimator needs its inverse. Use "
            "kalman_filter with update='square-root', which needs no inverse."
        )

    @property
    def sigma(self) -> Array:
        """The standard deviations, (n,)."""
        return standard_deviations(self.P)

    @property
    def correlation(self) -> Array:
        """P_ij / (sigma_i sigma_j), (n, n); zero beside a state that is exact or unknown."""
        sigma = self.sigma
        scale = np.where(sigma > 0, sigma, np.inf)
        return np.where(np.eye(len(sigma)), 1.0, np.nan_to_num(self.P) / scale / scale[:, None])

    def index(self, state: str | int) -> int:
        """The place of a state, given by name or already by index."""
        if isinstance(state, int | np.integer) and 0 <= state < len(self.names):
            return int(state)
        require_choice("state", str(state), self.names)
        return self.names.index(str(state))

    def _table(self) -> Table:
        rows = [
            (name, *with_sigma(value, variance))
            for name, value, variance in zip(self.names, self.x, np.diag(self.P), strict=True)
        ]
        return Table(f"Estimate at t = {self.t:g} s", ("state", "value", "sigma"), rows)


def default_names(n: int) -> tuple[str, ...]:
    """x0, x1, ...: the names of states that were given none."""
    return tuple(f"x{i}" for i in range(n))


def state_names(names: Sequence[str] | None, n: int) -> tuple[str, ...]:
    """`names` checked against a state of size n, or the default ones."""
    if n == 0:
        raise InputError("x is empty. Give at least one state.")
    if names is None:
        return default_names(n)
    if isinstance(names, str) or len(set(names)) != n or len(names) != n:
        raise InputError(f"names is {names!r}. Give a list of {n} different names.")
    return tuple(map(str, names))


def standard_deviations(P: Array) -> Array:
    """The roots of the diagonal of one covariance or a stack."""
    variances = np.diagonal(P, axis1=-2, axis2=-1)
    if np.any(variances < 0):
        raise EstimationError(
            "Round-off has made a variance negative, so it has no sigma. Look at P itself, or "
            "use the square-root form, in which this cannot happen."
        )
    return np.sqrt(variances)
