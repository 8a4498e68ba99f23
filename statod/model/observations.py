"""Measurements: one at a time, and by the million."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.linalg.arrays import (
    Array,
    Indices,
    as_array,
    as_matrix,
    as_number,
    as_stack,
    as_vector,
)
from statod.linalg.roots import compact, covariance_root, spread
from statod.model.sensor import (
    Prediction,
    Sensor,
    describe,
    not_finite,
    require_shapes,
    subtract_checked,
)
from statod.model.tables import Table, Tabular


class Observation:
    """The values `y`, (m,), that `sensor` measured at time `t` (s), with covariance `R`, (m, m).

    `y` is the book's Y, the whole measurement. NaN marks a component that was not measured.

    >>> from statod.model import LinearSensor
    >>> Observation(1.0, [6.0], [[2.0]], LinearSensor([[0, 1]])).y
    array([6.])
    """

    __slots__ = ("R", "root", "sensor", "t", "y")

    def __init__(self, t: float, y: ArrayLike, R: ArrayLike, sensor: Sensor) -> None:
        self.t, self.y = as_number("t", t), as_vector("y", y, missing=True)
        self.R = as_matrix("R", R, len(self.y), len(self.y))
        self.root = covariance_root(self.R, "R")
        self.sensor = checked_sensor(sensor, len(self.y))

    def __repr__(self) -> str:
        return f"Observation(t={self.t:g}, y={self.y}, sensor={self.sensor.name!r})"


class Observations(Sequence[Observation], Tabular):
    """Observations in order of time, held as arrays. Make them with `observe`; join with `+`.

    `t` is (N,), `y` is (N, m) and `R` is (N, m, m), where m is the size of the largest; smaller
    ones are padded with NaN in `y`. An index gives an `Observation`; a slice, a mask or a list
    of indices gives `Observations`. Those at one time keep the order in which they came.

    >>> from statod.model import LinearSensor
    >>> data = observe(LinearSensor([[1, 0]]), t=[2, 1, 3], y=[20, 10, 30], sigma=1)
    >>> data[data.t < 3].y
    array([[10.],
           [20.]])
    """

    def __init__(
        self,
        t: Array,
        y: Array,
        R: Array,
        sensors: Sequence[Sensor],
        source: Indices,
        sizes: Sequence[int],
        root: Array | None = None,
    ) -> None:
        """Observation k is by `sensors[source[k]]`, and has `sizes[source[k]]` components."""
        R = spread(R, len(t))
        root = covariance_root(R, "R") if root is None else root
        if np.any(t[1:] < t[:-1]):
            order = np.argsort(t, kind="stable")
            t, y, source = t[order], y[order], source[order]
            R, root = _take(R, order), _take(root, order)
        self.t, self.y, self.R, self.root = t, y, R, root
        self.sensors, self.source, self.sizes = tuple(sensors), source, tuple(sizes)

    @classmethod
    def join(cls, parts: Iterable["Observation | Observations"]) -> "Observations":
        """Any mix of `Observation` and `Observations` as one."""
        pieces = [_as_columns(part) for part in parts]
        count = sum(len(piece[0]) for piece in pieces)
        m = max((piece[1].shape[1] for piece in pieces), default=0)
        t, y, source = np.empty(count), np.full((count, m), np.nan), np.empty(count, np.intp)
        R, root = np.zeros((count, m, m)), np.zeros((count, m, m))
        known: dict[tuple[int, int], tuple[int, Sensor, int]] = {}
        rows = slice(0, 0)
        for piece_t, piece_y, piece_R, piece_root, sensors, piece_source in pieces:
            rows, size = slice(rows.stop, rows.stop + len(piece_t)), piece_y.shape[1]
            t[rows], y[rows, :size] = piece_t, piece_y
            R[rows, :size, :size], root[rows, :size, :size] = piece_R, piece_root
            places = [
                known.setdefault((id(sensor), width), (len(known), sensor, width))[0]
                for sensor, width in sensors
            ]
            source[rows] = np.array(places, np.intp)[piece_source]
        entries = known.values()
        return cls(t, y, R, [s for _, s, _ in entries], source, [m for *_, m in entries], root)

    def __len__(self) -> int:
        return len(self.t)

    @overload
    def __getitem__(self, index: int) -> Observation: ...
    @overload
    def __getitem__(self, index: Any) -> "Observations": ...
    def __getitem__(self, index: Any) -> "Observation | Observations":
        if isinstance(index, int | np.integer):
            parts = self.source[index], self.y[index], self.R[index], self.root[index]
            return self._one(float(self.t[index]), *parts)
        R, root = _take(self.R, index), _take(self.root, index)
        return Observations(
            self.t[index], self.y[index], R, self.sensors, self.source[index], self.sizes, root
        )

    def __iter__(self) -> Iterator[Observation]:
        return map(self._one, map(float, self.t), self.source, self.y, self.R, self.root)

    def _one(self, t: float, source: int, y: Array, R: Array, root: Array) -> Observation:
        one, m = Observation.__new__(Observation), self.sizes[source]
        one.t, one.sensor = t, self.sensors[source]
        one.y, one.R, one.root = (y, R, root) if m == len(y) else (y[:m], R[:m, :m], root[:m, :m])
        return one

    def __add__(self, other: "Observations | Iterable[Observation]") -> "Observations":
        return self.join([self, other] if isinstance(other, Observations) else [self, *other])

    def replace(
        self,
        *,
        y: ArrayLike | None = None,
        R: ArrayLike | None = None,
        sensors: Sequence[Sensor] | None = None,
    ) -> "Observations":
        """A copy with other values (N, m), other covariances, or other `sensors` in their places.

        To skip a measurement, set it to NaN.
        """
        count, m = self.y.shape
        values = self.y if y is None else as_array("y", y, missing=True)
        if values.shape != self.y.shape:
            raise InputError(f"y has shape {values.shape}. Give one of shape {self.y.shape}.")
        values = np.where(
            np.arange(m) < np.array(self.sizes, int)[self.source, None], values, np.nan
        )
        if sensors is not None and len(sensors) != len(self.sensors):
            raise InputError(f"sensors: give {len(self.sensors)}, one for each that is replaced.")
        sensors = list(map(checked_sensor, sensors or self.sensors, self.sizes))
        covariances, root = (
            (self.R, self.root) if R is None else (as_stack("R", R, count, m, m), None)
        )
        return Observations(self.t, values, covariances, sensors, self.source, self.sizes, root)

    @property
    def rank(self) -> Indices:
        """For each observation, (N,), how many come before it at the very same time."""
        return np.arange(len(self)) - np.searchsorted(self.t, self.t)

    def by_sensor(self) -> Iterator[tuple[Sensor, int, Indices]]:
        """Each sensor that is in use, its number of components, and its observations' indices."""
        order = np.argsort(self.source, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(self.source[order])) + 1):
            if len(rows):
                yield self.sensors[self.source[rows[0]]], self.sizes[self.source[rows[0]]], rows

    def predict(self, x: Array) -> Prediction:
        """G(X), (N, m), and H-tilde, (N, m, n), for the state `x`, (N, n), at each observation."""
        y, H = np.full(self.y.shape, np.nan), np.zeros((*self.y.shape, x.shape[1]))
        for sensor, m, indices in self.by_sensor():
            rows = slice(None) if len(indices) == len(self) else indices
            computed, partials = sensor.predict_many(self.t[rows], x[rows])
            require_shapes(sensor, computed.shape[1:], partials.shape[1:], m, x.shape[1])
            if not (np.isfinite(computed).all() and np.isfinite(partials).all()):
                bad = ~(np.isfinite(computed).all(axis=1) & np.isfinite(partials).all(axis=(1, 2)))
                raise not_finite(sensor, self.t[rows][bad][0])
            y[rows, :m], H[rows, :m] = computed, partials
        return Prediction(y, H)

    def linearize(self, x: Array) -> tuple[Array, Array]:
        """As `predict`, with the residuals y = Y - G(X) first: NaN where nothing was measured."""
        y, H = self.predict(x)
        for sensor, m, rows in self.by_sensor():
            y[rows, :m] = subtract_checked(sensor, self.y[rows, :m], y[rows, :m])
        return y, H

    def _table(self) -> Table:
        rows = [
            (
                sensor.name or type(sensor).__name__,
                " ".join(kinds_of(sensor, m)),
                str(len(rows)),
                f"{self.t[rows[0]]:g}",
                f"{self.t[rows[-1]]:g}",
            )
            for sensor, m, rows in self.by_sensor()
        ]
        header = ("sensor", "measures", "count", "first t", "last t")
        return Table(f"{len(self)} observations", header, rows)


def observe(
    sensor: Sensor,
    t: ArrayLike,
    y: ArrayLike | None = None,
    R: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
) -> Observations:
    """One sensor's observations at N times `t` (s), with values `y`, (N, m); or (N,) if m = 1.

    Give the noise as `R`, (m, m) or (N, m, m), or as `sigma`: one number, (m,) or (N, m).
    Without `y` the observations are only planned: their values are zero until `simulate` fills
    them in, and covariance analysis needs none.

    >>> from statod.model import LinearSensor
    >>> observe(LinearSensor([[1, 0]], name="gauge"), t=[0, 10, 20], sigma=0.5)
    3 observations
    sensor  measures  count  first t  last t
    gauge         y0      3        0      20
    """
    t = as_vector("t", t)
    if (R is None) == (sigma is None):
        raise InputError("Give the measurement noise as either R or sigma.")
    noise = as_array("sigma", sigma) if sigma is not None else as_array("R", R)  # type: ignore[arg-type]
    if y is None:
        kinds = getattr(sensor, "kinds", None)
        y = np.zeros((len(t), len(kinds) if kinds else np.atleast_1d(noise).shape[-1]))
    y = as_values(y, len(t))
    m = y.shape[1]
    if sigma is not None:
        if m == 1 and noise.shape == t.shape:
            noise = noise[:, None]
        if noise.shape not in ((), (m,), (len(t), m)) or np.any(noise < 0):
            raise InputError(
                f"sigma must be one number, or have shape {(m,)} or {(len(t), m)}, with none "
                f"negative. It has shape {noise.shape}."
            )
        noise = np.atleast_1d(noise)[..., None] ** 2 * np.eye(m)
    R = as_stack("R", noise, len(t), m, m)
    return Observations(t, y, R, [checked_sensor(sensor, m)], np.zeros(len(t), np.intp), [m])


def as_values(y: ArrayLike, count: int | None) -> Array:
    """Measured values as an array (N, m), from that shape or from (N,)."""
    y = as_array("y", y, missing=True)
    values = y.reshape(-1, 1) if y.ndim < 2 else y
    if values.ndim != 2 or count not in (None, len(values)):
        rows = "N" if count is None else count
        raise InputError(f"y has shape {y.shape}. Give one row for each time: ({rows}, m).")
    return values


def checked_sensor(sensor: Sensor, m: int) -> Sensor:
    """`sensor`, if it is one that can measure m values."""
    if not isinstance(sensor, Sensor):
        raise InputError(
            f"sensor is a {type(sensor).__name__}. Subclass statod.Sensor, or wrap a function "
            "G(t, x) as statod.FunctionSensor(G)."
        )
    if isinstance(sensor.kinds, str):
        raise InputError(f"{describe(sensor)}: kinds is one word. Write ({sensor.kinds!r},).")
    if sensor.kinds is not None and len(sensor.kinds) != m:
        raise InputError(
            f"{describe(sensor)} measures {len(sensor.kinds)} value(s), but y has {m} at each "
            "time. Write NaN for one that was not measured."
        )
    return sensor


def kinds_of(sensor: Sensor, m: int) -> tuple[str, ...]:
    """The names of a sensor's m components: its own, or y0, y1, ..."""
    return sensor.kinds or tuple(f"y{i}" for i in range(m))


def _take(stack: Array, index: Any) -> Array:
    """`stack[index]`, without copying a matrix that is the same throughout."""
    if len(compact(stack)) == len(stack):
        return stack[index]
    return spread(stack[:1], len(np.broadcast_to(0, len(stack))[index]))


def _as_columns(part: Observation | Observations) -> tuple[Any, ...]:
    if isinstance(part, Observations):
        sensors = list(zip(part.sensors, part.sizes, strict=True))
        return part.t, part.y, part.R, part.root, sensors, part.source
    if isinstance(part, Observation):
        return [part.t], part.y[None], part.R, part.root, [(part.sensor, len(part.y))], 0
    raise InputError(
        f"observations holds a {type(part).__name__}. Give statod.Observation(t, y, R, sensor) "
        "objects, or make them all at once with statod.observe."
    )
