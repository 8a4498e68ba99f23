"""The cheap remedies for a covariance that round-off has damaged."""

from dataclasses import dataclass

import numpy as np

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, as_number


@dataclass(frozen=True)
class Remedies:
    """Repairs that a filter applies at every step. None of them brings lost digits back.

    `symmetrize` is "upper", to copy the upper triangle of P onto the lower, or "average", for
    (P + P^T) / 2. `reset` tests P and, if it has a negative eigenvalue, drops its correlations
    and takes the size of each variance. Both are for the forms that carry P itself.
    `inflate_Q` and `inflate_R` multiply the process and the measurement noise covariances.

    >>> Remedies(symmetrize="average").repair(np.array([[2.0, 0.0], [1.0, 2.0]]))
    array([[2. , 0.5],
           [0.5, 2. ]])
    """

    symmetrize: str | None = None
    reset: bool = False
    inflate_Q: float = 1.0
    inflate_R: float = 1.0

    def __post_init__(self) -> None:
        if self.symmetrize is not None:
            require_choice("symmetrize", self.symmetrize, ("upper", "average"))
        for name in ("inflate_Q", "inflate_R"):
            if as_number(name, getattr(self, name)) < 0:
                raise InputError(f"{name} is negative. Give a factor, such as 10.")

    def repair(self, P: Array) -> Array:
        """The covariance `P`, (n, n), symmetrized and reset as asked."""
        if self.symmetrize == "upper":
            P = np.triu(P) + np.triu(P, 1).T
        elif self.symmetrize == "average":
            P = (P + P.T) / 2
        if self.reset and indefinite(P):
            P = np.diag(np.abs(np.diag(P)))
        return P


def indefinite(P: Array) -> Array:
    """Whether a covariance, or each of a stack, has a negative eigenvalue beyond round-off.

    It is judged after scaling to a unit diagonal, so the states' units do not matter.
    """
    scale = np.sqrt(np.abs(np.diagonal(P, axis1=-2, axis2=-1), dtype=float))
    scale = np.where(scale > 0, scale, 1.0)
    C = P / scale[..., None] / scale[..., None, :]
    return np.linalg.eigvalsh((C + C.mT) / 2)[..., 0] < -np.sqrt(np.finfo(P.dtype).eps)
