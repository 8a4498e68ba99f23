"""What a measurement says about a state: the interface between a sensor and every estimator."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from statod.linalg.arrays import Array, Mask


class Prediction(NamedTuple):
    """The computed measurement `y` = G(X, t), (m,), and its partials `H` = dG/dX, (m, n).

    `H` is the book's H-tilde: it is taken with respect to the state at the same time.

    >>> Prediction(np.array([7.0]), np.array([[1.0, 0.0]])).H.shape
    (1, 2)
    """

    y: Array
    H: Array


class Sensor(ABC):
    """A model of a measurement. Subclass it and write `predict`; the rest is optional.

    `name` (a station, say) and `kinds` (one word for each component, such as "range")
    label the residuals.

    >>> class Speedometer(Sensor):
    ...     kinds = ("speed",)
    ...     def predict(self, t, x):
    ...         return Prediction(x[1:], np.array([[0.0, 1.0]]))
    >>> Speedometer().predict(0.0, np.array([3.0, 2.0])).y
    array([2.])
    """

    name: str = ""
    kinds: tuple[str, ...] | None = None

    @abstractmethod
    def predict(self, t: float, x: Array) -> Prediction:
        """The measurement that the state `x`, (n,), at time `t` would give, and its partials."""

    def predict_many(self, t: Array, x: Array) -> Prediction:
        """`predict` for N times and states, (N,) and (N, n): shapes (N, m) and (N, m, n).

        Override it where one call is faster than N.
        """
        y, H = zip(*map(self.predict, t.tolist(), x), strict=True)
        return Prediction(np.array(y, dtype=float), np.array(H, dtype=float))

    def subtract(self, observed: Array, computed: Array) -> Array:
        """Observed minus computed, for shapes (..., m). Override it to wrap angles."""
        return observed - computed

    def visible(self, t: Array, x: Array) -> Mask:
        """Which of N states, (N, n), at times `t` can be measured. Only simulation asks."""
        return np.ones(len(t), dtype=bool)
