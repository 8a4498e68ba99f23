"""What a forward smoother holds of a past state, in each of the four forms.

An *anchor* is one array, (n, 1 + 2n). In the textbook forms it is [x | W or B | P]. In the
square-root form it is [x | A | C], and says that the past state is

    x + A xi + C zeta

where xi is the filter's whitened error now, and zeta is noise that no later data can see. That
has the shape of a link, so a step is taken by joining the step's link onto it.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache

import numpy as np

from statod.errors import EstimationError, StatodWarning, require_choice
from statod.filters import Step
from statod.filters.remedies import indefinite
from statod.linalg.arrays import Array
from statod.linalg.deferred import kernels
from statod.linalg.roots import square
from statod.smoothers import textbook

RULES = {
    "frazer": textbook.frazer_step,
    "frazer-innovation": textbook.frazer_innovation_step,
    "carlton-rauch": textbook.carlton_rauch_step,
}
FORMS = ("square-root", *RULES)


class Form(ABC):
    """One form's arithmetic, on stacks of K anchors, (K, n, 1 + 2n)."""

    name: str
    spread: str  # what the last n columns of a finished anchor hold: "root" or "P"

    @abstractmethod
    def start(self, x: Array, L: Array) -> Array:
        """A stack of one anchor, for the filter's present state `x` and root `L`."""

    @abstractmethod
    def push(self, anchors: Array, step: Step) -> Array:
        """The anchors after one more step of the filter."""

    @abstractmethod
    def variances(self, anchors: Array) -> Array:
        """The diagonals of their covariances, (K, n)."""

    @abstractmethod
    def finish(self, anchors: Array, t: float) -> Array:
        """The anchors with the estimate in the first column and its `spread` in the last n."""

    def across(self, after: Array, before: Array) -> Array:
        """The anchors for an epoch with a jump: after it, before it and, if possible, the jump."""
        return np.concatenate([after, before])


class SquareRootForm(Form):
    """Links, joined. Nothing is inverted, and no covariance is subtracted."""

    name, spread = "square-root", "root"

    def start(self, x: Array, L: Array) -> Array:
        n = len(x)
        anchors = np.zeros((1, n, 1 + 2 * n))
        anchors[0, :, 0], anchors[0, :, 1 : 1 + n] = x, L
        return anchors

    def push(self, anchors: Array, step: Step) -> Array:
        n = anchors.shape[1]
        # A (e, M, N): the correction, the new A, and what the filter's error no longer holds.
        moved = anchors[..., 1 : 1 + n] @ step.outcome.link
        moved[..., 0] += anchors[..., 0]
        C = anchors[..., 1 + n :]
        if moved.shape[2] > 1 + n:
            C = np.linalg.qr(np.concatenate([C, moved[..., 1 + n :]], axis=2).mT, mode="r").mT  # type: ignore[attr-defined]
        return np.concatenate([moved[..., : 1 + n], C], axis=2)

    def variances(self, anchors: Array) -> Array:
        return np.vecdot(anchors[..., 1:], anchors[..., 1:])

    def finish(self, anchors: Array, t: float) -> Array:
        end = last_link(anchors.shape[1])
        return np.array([kernels.join(anchor, end) for anchor in np.ascontiguousarray(anchors)])

    def across(self, after: Array, before: Array) -> Array:
        # Both are written in the same xi and zeta, so their difference keeps their correlation.
        return np.concatenate([after, before, after - before])


class TextbookForm(Form):
    """One of the `RULES`, which carry the covariance itself."""

    spread = "P"

    def __init__(self, name: str) -> None:
        self.name, self.warned = name, False
        self.rule: Callable[..., tuple[Array, Array, Array]] = RULES[name]

    def start(self, x: Array, L: Array) -> Array:
        P = square(L)
        return np.column_stack([x, np.eye(len(x)) if self.name == "carlton-rauch" else P, P])[None]

    def push(self, anchors: Array, step: Step) -> Array:
        n = anchors.shape[1]
        with np.errstate(over="ignore", invalid="ignore"):  # `finish` reports it
            x, P, W = self.rule(anchors[..., 0], anchors[..., -n:], anchors[..., 1:-n], step)
            return np.concatenate([x[..., None], W, (P + P.mT) / 2], axis=2)

    def variances(self, anchors: Array) -> Array:
        return np.diagonal(anchors, 1 + anchors.shape[1], 1, 2)

    def finish(self, anchors: Array, t: float) -> Array:
        cure = "Use form='square-root'."
        if not np.isfinite(anchors).all():
            raise EstimationError(f"The {self.name} form overflowed for t = {t:g} s. {cure}")
        if not self.warned and indefinite(anchors[..., -anchors.shape[1] :]).any():
            self.warned = True
            warnings.warn(
                f"Round-off gave the smoothed covariance for t = {t:g} s a negative eigenvalue, "
                f"so the {self.name} form cannot be trusted here. {cure}",
                StatodWarning,
                stacklevel=3,
            )
        return anchors


def form_named(name: str) -> Form:
    """The form that a smoother's `form=` names."""
    require_choice("form", name, FORMS)
    return SquareRootForm() if name == "square-root" else TextbookForm(name)


@cache
def last_link(n: int) -> Array:
    """[0 | 0 | I]: no more data will come. Joined on, it gathers A and C into one square root."""
    return np.eye(n, 1 + 2 * n, 1 + n)


@cache
def no_link(n: int) -> Array:
    """[0 | I | 0]: the link of no steps at all."""
    return np.eye(n, 1 + 2 * n, 1)
