"""What an information root says about which states can be told apart."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_matrix
from statod.model.estimate import state_names
from statod.model.tables import Table, Tabular

TOLERANCE = 1e-12


class Observability(Tabular):
    """The rank and conditioning of an information root `R`, (m, n), or of a whitened H itself.

    Each column is first scaled to unit length, so the units of the states do not matter:

        R D^-1 = U diag(singular_values) directions,    D = diag(scale)

    `singular_values`, (n,), falls from first to last. Row k of `directions`, (n, n), is the
    combination of scaled states that goes with value k. A value below `tolerance` times the
    largest counts as zero.

    >>> report = Observability([[1, 2, 2], [3, 1, 1], [0, 1, 1]], ["x", "bias", "delay"])
    >>> report.rank, report.unobservable
    (2, ('bias', 'delay'))
    """

    def __init__(
        self, R: ArrayLike, names: Sequence[str] | None = None, tolerance: float = TOLERANCE
    ) -> None:
        R = as_matrix("R", R)
        m, n = R.shape
        self.names = state_names(names, n)
        self.scale: Array = np.linalg.norm(R, axis=0)
        scaled = np.vstack(
            [R / np.where(self.scale > 0, self.scale, 1), np.zeros((max(n - m, 0), n))]
        )
        _, self.singular_values, self.directions = np.linalg.svd(scaled, full_matrices=False)
        self.rank = int(np.sum(self.singular_values > tolerance * self.singular_values[0]))

    @property
    def observable(self) -> bool:
        """Whether the rank is full."""
        return self.rank == len(self.names)

    @property
    def condition(self) -> float:
        """The largest singular value over the smallest. The normal matrix has its square."""
        largest, smallest = self.singular_values[[0, -1]].tolist()
        return largest / smallest if self.observable else np.inf

    @property
    def unobservable(self) -> tuple[str, ...]:
        """The states that take part in a change that no measurement would notice."""
        return self._involved(self.directions[self.rank :], 1e-6)

    @property
    def weakest(self) -> tuple[str, ...]:
        """The main states in the combination that is least well determined."""
        return self._involved(self.directions[-1:], 0.1)

    def _involved(self, directions: Array, least: float) -> tuple[str, ...]:
        share = np.linalg.norm(directions, axis=0)
        return tuple(name for name, part in zip(self.names, share, strict=True) if part > least)

    def _table(self) -> Table:
        rows = [
            (
                ", ".join(self._involved(self.directions[k : k + 1], 0.3)) or "many",
                f"{self.singular_values[k]:.2g}",
            )
            for k in range(self.rank)
        ]
        title = f"Rank {self.rank} of {len(self.names)}"
        if self.observable:
            title += f", condition number {self.condition:.2g} after scaling"
        else:
            rows.append((", ".join(self.unobservable), "0"))
        return Table(title, ("mainly", "singular value"), rows)


def require_observable(R: ArrayLike, names: Sequence[str] | None = None) -> None:
    """Refuse an information root `R`, (m, n), of deficient rank, naming the states involved.

    >>> require_observable([[1, 1], [2, 2]], ["bias", "delay"])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    statod.errors.InputError: ... the measurements cannot tell 'bias', 'delay' apart. ...
    """
    report = Observability(R, names)
    if report.observable:
        return
    unseen = [name for name, size in zip(report.names, report.scale, strict=True) if size == 0]
    mixed = [name for name in report.unobservable if name not in unseen]
    causes = [f"no measurement depends on {', '.join(map(repr, unseen))}"] * bool(unseen)
    causes += [f"the measurements cannot tell {', '.join(map(repr, mixed))} apart"] * bool(mixed)
    raise InputError(
        f"The state is not observable: {', and '.join(causes)}. Give a prior for at least "
        f"{len(report.names) - report.rank} of these, hold that many fixed, or add measurements "
        "that separate them."
    )
