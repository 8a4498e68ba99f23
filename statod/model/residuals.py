"""Observed minus computed, with labels."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, Indices, Mask, as_array
from statod.model.observations import Observations, kinds_of
from statod.model.tables import Table, Tabular


@dataclass(frozen=True, eq=False, repr=False)
class Residuals(Tabular):
    """One entry for each measured number, in order of time. Every field is an array (K,).

    `value` is observed minus computed, and `sigma` the standard deviation to compare it with.
    `kind` and `station` are the labels of its sensor, `observation` is its index in the
    problem's observations, and `rejected` marks what editing left out.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> statod.kalman_filter(problem).residuals.value.round(6)
    array([1., 2.])
    """

    t: Array
    value: Array
    sigma: Array
    kind: NDArray[Any]
    station: NDArray[Any]
    observation: Indices
    rejected: Mask

    @classmethod
    def of(
        cls,
        observations: Observations,
        values: Array,
        *,
        sigma: Array | None = None,
        rejected: Mask | None = None,
    ) -> Self:
        """From arrays shaped like `observations.y`; `sigma` defaults to the measurements' own."""
        kinds = np.full((len(observations.sensors), values.shape[1]), "", dtype=object)
        for row, sensor, m in zip(kinds, observations.sensors, observations.sizes, strict=True):
            row[:m] = kinds_of(sensor, m)
        stations = np.array([sensor.name for sensor in observations.sensors], dtype=object)
        k, i = np.nonzero(~np.isnan(values))
        return cls(
            t=observations.t[k],
            value=values[k, i],
            sigma=np.sqrt(observations.R[k, i, i]) if sigma is None else sigma[k, i],
            kind=kinds[observations.source[k], i],
            station=stations[observations.source[k]],
            observation=k,
            rejected=np.zeros(len(k), bool) if rejected is None else rejected[k, i],
        )

    @classmethod
    def about(cls, observations: Observations, x: Array, rejected: Mask | None = None) -> Self:
        """Y - G(X), for the states `x`, (N, n), at the observations."""
        values = np.empty(observations.y.shape)
        for start in range(0, len(x), 4096):  # in blocks, because the partials are large
            rows = slice(start, start + 4096)
            values[rows] = observations[rows].linearize(x[rows])[0]
        return cls.of(observations, values, rejected=rejected)

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, index: Any) -> Self:
        """The entries that a mask, a slice or a list of indices picks."""
        return type(self)(*(np.atleast_1d(getattr(self, f.name)[index]) for f in fields(self)))

    def select(self, kind: str | None = None, station: str | None = None) -> Self:
        """The entries of one kind, of one station, or both."""
        keep = np.ones(len(self), bool)
        for name, wanted, labels in (("kind", kind, self.kind), ("station", station, self.station)):
            if wanted is not None:
                require_choice(name, wanted, dict.fromkeys(labels))
                keep &= labels == wanted
        return self[keep]

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds present, in order of first appearance."""
        return tuple(dict.fromkeys(self.kind))

    @property
    def stations(self) -> tuple[str, ...]:
        """The stations present, in order of first appearance."""
        return tuple(dict.fromkeys(self.station))

    @property
    def normalized(self) -> Array:
        """value / sigma, and zero for a measurement that has no noise."""
        return self.value / np.where(self.sigma > 0, self.sigma, np.inf)

    @property
    def rms(self) -> dict[str, float]:
        """The root mean square for each kind, over the entries that were not rejected."""
        used = self[~self.rejected]
        return {k: float(np.sqrt(np.mean(used.value[used.kind == k] ** 2))) for k in used.kinds}

    def _table(self) -> Table:
        rms, rows = self.rms, []
        for kind in self.kinds:
            rejected = self.rejected[self.kind == kind]
            size = f"{rms[kind]:.3g}" if kind in rms else "-"
            rows.append((kind, str((~rejected).sum()), str(rejected.sum()), size))
        return Table("Residuals", ("kind", "used", "rejected", "rms"), rows)


def editing_limits(reject_sigma: ArrayLike | None, count: int) -> Array:
    """`reject_sigma` for each of `count` observations. Infinity, or None, turns editing off."""
    given = np.asarray(np.inf if reject_sigma is None else reject_sigma, dtype=object)
    off = np.asarray(given == np.inf)
    limits = np.where(off, np.inf, as_array("reject_sigma", np.where(off, 1.0, given)))
    if reject_sigma is True or limits.shape not in ((), (count,)) or np.any(limits <= 0):
        raise InputError(
            "reject_sigma must be a positive number, such as 4, or one for each of the "
            f"{count} observations. Leave it out to use every measurement."
        )
    return np.broadcast_to(limits, count)


def listed(rms: dict[str, float]) -> str:
    """How a message reports an RMS for each kind.

    >>> listed({"range": 732.748, "range_rate": 2.9002})
    'range 732.7, range_rate 2.9'
    """
    return ", ".join(f"{kind} {value:.4g}" for kind, value in rms.items())
