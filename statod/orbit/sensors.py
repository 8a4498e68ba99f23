"""What the sensors of an orbit model share, and fixes of position and velocity."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from statod.linalg.arrays import Array
from statod.model.sensor import Prediction, Sensor
from statod.orbit.earth import Earth
from statod.orbit.parameters import Layout
from statod.orbit.sight import cross_matrix

if TYPE_CHECKING:
    from statod.orbit.model import OrbitModel

FIX_KINDS = ("x", "y", "z", "vx", "vy", "vz")


class OrbitSensor(Sensor):
    """A sensor made by `OrbitModel.sensor`, which knows where things are in that model's state.

    `first` is the place of its spacecraft's x. `biases` names the parameter that is added to each
    kind that has one. `request` holds the arguments that it was asked for with.
    """

    kinds: tuple[str, ...]
    request: dict[str, Any]

    def __init__(
        self,
        kinds: tuple[str, ...],
        layout: Layout,
        first: int,
        biases: Mapping[str, str],
        earth: Earth,
    ) -> None:
        self.kinds, self.layout, self.first, self.earth = kinds, layout, first, earth
        self.spacecraft = layout.names[first].removesuffix("x").removesuffix(".")
        self._nominal = np.array([layout.parameters[name].value for name in layout.names])
        # The biases add b + B x to the measurement.
        self._b, self._B = np.zeros(len(kinds)), np.zeros((len(kinds), len(layout.names)))
        for kind, name in biases.items():
            row, column = kinds.index(kind), layout.index(name)
            if column is None:
                self._b[row] = layout.parameters[name].value
            else:
                self._B[row, column] = 1.0
        self._biased = bool(self._b.any() or self._B.any())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}: {', '.join(self.kinds)}>"

    def rebind(self, model: "OrbitModel") -> "OrbitSensor":
        """The same sensor, as `model` would make it."""
        return self if model.layout is self.layout else model.sensor(**self.request)

    def unbiased(self, y: Array) -> Array:
        """Measurements, (N, m), less their biases as the prior has them."""
        return y - self._b - self._B @ self._nominal

    @abstractmethod
    def positions(self, t: Array, measured: Mapping[str, Array]) -> Array:
        """The inertial positions, (N, 3), that values by kind point to, ignoring every delay.

        A row is NaN where the kinds that it needs are NaN.
        """


class FixSensor(OrbitSensor):
    """Components of position (m) and velocity (m/s), as a navigation receiver gives them.

    Inertial ones are the state's own. With R the Earth's rotation and omega its angular velocity,
    Earth-fixed ones are R^T r and R^T (v - omega x r). Either way the measurement is linear.
    """

    def __init__(
        self,
        kinds: tuple[str, ...],
        layout: Layout,
        first: int,
        biases: Mapping[str, str],
        earth: Earth,
        earth_fixed: bool,
    ) -> None:
        super().__init__(kinds, layout, first, biases, earth)
        self.earth_fixed = earth_fixed
        self._rows = np.array([FIX_KINDS.index(kind) for kind in kinds])
        self._columns = first + self._rows
        self._H = self._B + np.eye(len(layout.names))[self._columns]
        self._plain = not (earth_fixed or self._biased)

    def predict(self, t: float, x: Array) -> Prediction:
        if self._plain:
            return Prediction(x[self._columns], self._H.copy())
        return self._evaluate(t, x)

    def predict_many(self, t: Array, x: Array) -> Prediction:
        return self._evaluate(t, x)

    def _evaluate(self, t: float | Array, x: Array) -> Prediction:
        H = np.empty((*x.shape[:-1], *self._H.shape))
        H[...] = self._H
        if self.earth_fixed:
            J = np.zeros((*x.shape[:-1], 6, 6))
            J[..., :3, :3] = J[..., 3:, 3:] = to_fixed = self.earth.rotation(t).mT
            J[..., 3:, :3] = -to_fixed @ cross_matrix(self.earth.angular_velocity(t))
            H[..., self.first : self.first + 6] = J[..., self._rows, :]
        return Prediction(np.vecdot(H, x[..., None, :]) + self._b, H)

    def positions(self, t: Array, measured: Mapping[str, Array]) -> Array:
        r = np.stack([measured[axis] for axis in "xyz"], axis=-1)
        return np.vecdot(self.earth.rotation(t), r[:, None]) if self.earth_fixed else r
