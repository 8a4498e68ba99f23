"""What a measurement says about a state: the interface between a sensor and every estimator."""

import math
from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np

from statod.errors import EstimationError, InputError
from statod.linalg.arrays import Array, Mask, is_finite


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
    label the residuals. `linear` promises that `predict` returns exactly H x.

    >>> class Speedometer(Sensor):
    ...     kinds = ("speed",)
    ...     def predict(self, t, x):
    ...         return Prediction(x[1:], np.array([[0.0, 1.0]]))
    >>> Speedometer().predict(0.0, np.array([3.0, 2.0])).y
    array([2.])
    """

    name: str = ""
    kinds: tuple[str, ...] | None = None
    linear: bool = False

    @abstractmethod
    def predict(self, t: float, x: Array) -> Prediction:
        """The measurement that the state `x`, (n,), at time `t` would give, and its partials."""

    def predict_many(self, t: Array, x: Array) -> Prediction:
        """`predict` for N times and states, (N,) and (N, n): shapes (N, m) and (N, m, n).

        Override it where one call is faster than N.
        """
        y, H = zip(*map(partial(predict_checked, self), t.tolist(), x), strict=True)
        return Prediction(np.array(y), np.array(H))

    def subtract(self, observed: Array, computed: Array) -> Array:
        """Observed minus computed, (m,). Override it to wrap angles.

        In a sensor that overrides `predict_many`, it must also take N rows at once, (N, m).
        """
        return observed - computed

    def visible(self, t: Array, x: Array) -> Mask:
        """Which of N states, (N, n), at times `t` can be measured. Only simulation asks."""
        return np.ones(len(t), dtype=bool)


def predict_checked(sensor: Sensor, t: float, x: Array, m: int | None = None) -> Prediction:
    """`sensor.predict`, as finite arrays of shapes (m,) and (m, n)."""
    answer = sensor.predict(t, x.copy())
    if not isinstance(answer, tuple) or len(answer) != 2:
        raise InputError(
            f"{describe(sensor)} returned {type(answer).__name__}. Return statod.Prediction(y, H)."
        )
    try:
        y, H = np.array(answer[0], float, ndmin=1), np.array(answer[1], float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError(
            f"{describe(sensor)} returned something other than numbers in rows of equal length. "
            "Return statod.Prediction(y, H), with arrays."
        ) from None
    require_shapes(sensor, y.shape, H.shape, y.size if m is None else m, len(x))
    if not is_finite(y, H):
        raise not_finite(sensor, t)
    return Prediction(y, H)


def subtract_checked(sensor: Sensor, observed: Array, computed: Array) -> Array:
    """`sensor.subtract` for one measurement, (m,), or for N, (N, m), with its answer checked."""
    if type(sensor).subtract is Sensor.subtract:
        return sensor.subtract(observed, computed)
    if observed.ndim > 1 and type(sensor).predict_many is Sensor.predict_many:
        # Written for one measurement, it would take the first row for the first component.
        pairs = zip(observed, np.broadcast_to(computed, observed.shape), strict=True)
        return np.reshape([subtract_checked(sensor, *pair) for pair in pairs], observed.shape)
    y = np.array(sensor.subtract(observed.copy(), computed.copy()), float, ndmin=1)
    if y.shape != observed.shape or not (
        math.isfinite(np.vdot(y, y)) or np.array_equal(np.isfinite(y), np.isfinite(observed))
    ):
        raise InputError(
            f"{describe(sensor)}: subtract returned {y!r:.60}. It must return shape "
            f"{observed.shape}, with NaN only where nothing was measured."
        )
    return y


def require_shapes(sensor: Sensor, y: tuple[int, ...], H: tuple[int, ...], m: int, n: int) -> None:
    """Refuse a prediction whose `y` and `H` do not fit m measured values and n states."""
    if y != (m,) or (m, n) != H:
        raise InputError(
            f"{describe(sensor)} returned y of shape {y} and H of shape {H}. For {m} measured "
            f"value(s) and {n} state(s) they must have shapes {(m,)} and {(m, n)}."
        )


def not_finite(sensor: Sensor, t: float) -> EstimationError:
    """The error for a prediction that holds NaN or infinity."""
    return EstimationError(
        f"{describe(sensor)} gave NaN or overflowed at t = {t:g} s. Check the model, and start "
        "from a better guess."
    )


def describe(sensor: Sensor) -> str:
    """How a message refers to a sensor."""
    return f"The sensor {sensor.name or type(sensor).__name__}"
