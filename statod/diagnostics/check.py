"""The result of a test, and the chi-square bounds that most of the tests use."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import Array, as_array, as_number


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """One number, `statistic`, and the `bounds` that a truthful estimator keeps it within.

    It does so with a probability of at least `confidence`. `passed` says whether it did here,
    and `verdict` says what that means. The statistic sums up `values`, one row for each of the
    times `t` (s; for whiteness, the lags). Any one value is between its `lower` and `upper` with
    that same probability, so among many a few will not be.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> check = statod.diagnostics.nis(statod.kalman_filter(problem))
    >>> check.passed, round(check.statistic, 6), check.values.round(6)
    (True, 4.0, array([2., 6.]))
    """

    name: str
    statistic: float
    bounds: tuple[float, float]
    confidence: float
    verdict: str
    t: Array
    values: Array
    lower: Array
    upper: Array

    @property
    def passed(self) -> bool:
        """Whether the statistic is within its bounds."""
        return bool(self.bounds[0] <= self.statistic <= self.bounds[1])

    @property
    def share_inside(self) -> float:
        """The fraction of the `values` that lie within their own bounds."""
        values = self.values.T
        return float(np.mean((self.lower <= values) & (values <= self.upper)))

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        low, high = map(_figures, self.bounds)
        span = f"bounds {low} to {high}" if self.bounds[0] else f"limit {high}"
        head = f"{self.name}: {_figures(self.statistic)} ({100 * self.confidence:g}% {span})"
        word = "Passed" if self.passed else "FAILED"
        return head + "\n" + textwrap.fill(f"{word}. {self.verdict}", 80)


def chi_square_bounds(dof: ArrayLike, confidence: float = 0.99) -> tuple[Any, Any]:
    """The interval that holds chi-square / `dof` with probability `confidence`, in equal tails.

    >>> np.round(chi_square_bounds(6, 0.95), 3)
    array([0.206, 2.408])
    """
    from scipy.special import chdtri

    dof, tail = as_array("dof", dof), false_alarm_rate(confidence) / 2
    if np.any(dof <= 0):
        raise InputError("dof: give degrees of freedom above zero.")
    return chdtri(dof, 1 - tail) / dof, chdtri(dof, tail) / dof


def false_alarm_rate(confidence: float) -> float:
    """1 - `confidence`, checked."""
    if not 0.5 <= as_number("confidence", confidence) < 1:
        raise InputError(f"confidence is {confidence}. Give a probability such as 0.99.")
    return 1 - confidence


def size_verdict(what: str, statistic: float, bounds: tuple[float, float]) -> str:
    """What a mean of squares says about `what`, if a truthful filter would give 1."""
    if bounds[0] <= statistic <= bounds[1]:
        return f"The {what} are as large as the covariance says, within chance."
    size = f"The {what} are {_figures(np.sqrt(statistic), 2)} times as large as the covariance says"
    return f"{size}: it is too {'optimistic' if statistic > bounds[1] else 'pessimistic'}."


def _figures(number: float, digits: int = 3) -> str:
    rounded = float(f"{number:.{digits}g}")
    if 10 ** (digits - 1) <= rounded < 1e6:
        return f"{rounded:.0f}"
    return f"{number:#.{digits}g}"
