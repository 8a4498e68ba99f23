"""Model parameters, each fixed, estimated or considered, and their places in the state."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, as_array, as_number


@dataclass(frozen=True, eq=False)
class Parameter:
    """A number or a vector of the model, in SI units, and how well it is known.

    Wherever a `Parameter` is accepted, a plain number means a fixed one. Giving `sigma` (one
    number, or one for each component; `inf` for no prior) puts it in the state. There it is
    estimated, unless `consider` asks only for the effect of its uncertainty.

    It stays constant unless given one of two kinds of noise. With `half_life` (s) it is a
    first-order Gauss-Markov process about `value`, of steady-state deviation `sigma`:

        dp/dt = -(p - value) / tau + w,    tau = half_life / ln 2,    PSD of w = 2 sigma^2 / tau

    With `psd` (its units squared, per second) it is a random walk. `axes` is "inertial" or
    "rsw", for the vectors that can be given in either.

    >>> Parameter(2.0, sigma=0.2).in_state
    True
    """

    value: ArrayLike
    sigma: ArrayLike | None = None
    _: KW_ONLY
    consider: bool = False
    half_life: float | None = None
    psd: float | None = None
    axes: str = "inertial"

    def __post_init__(self) -> None:
        value = as_array("value", self.value)
        object.__setattr__(self, "value", value if value.ndim else float(value))
        require_choice("axes", self.axes, ("inertial", "rsw"))
        if self.sigma is None:
            if self.consider or self.half_life is not None or self.psd is not None:
                raise InputError("consider, half_life and psd need a sigma. Give one.")
            return
        sigma = np.array(self.sigma, dtype=float)
        if sigma.shape not in ((), value.shape) or not np.all(sigma >= 0):
            raise InputError(
                f"sigma is {self.sigma}. Give one number, or one for each component of the "
                "value, and none negative."
            )
        object.__setattr__(self, "sigma", sigma if sigma.ndim else float(sigma))
        if np.isinf(sigma).any() and (self.consider or self.half_life is not None):
            raise InputError("consider and half_life need a finite sigma. Give one.")
        if self.half_life is not None and self.psd is not None:
            raise InputError("half_life and psd are two models of the same noise. Give only one.")
        if self.half_life is not None and as_number("half_life", self.half_life) <= 0:
            raise InputError(f"half_life is {self.half_life}. Give a positive time in seconds.")
        if self.psd is not None and as_number("psd", self.psd) < 0:
            raise InputError(f"psd is {self.psd}. It is a variance per second: give 0 or more.")

    @property
    def in_state(self) -> bool:
        """Whether it is estimated or considered, as opposed to fixed."""
        return self.sigma is not None

    def components(self, *names: str) -> dict[str, "Parameter"]:
        """Its components as scalar parameters, under the `names` given."""
        values = np.atleast_1d(np.asarray(self.value))
        if values.shape != (len(names),):
            raise InputError(f"{', '.join(names)}: give {len(names)} value(s), not {values.size}.")
        sigmas = np.broadcast_to(np.asarray(self.sigma), len(names))
        return {
            name: Parameter(
                value, sigma, consider=self.consider, half_life=self.half_life, psd=self.psd
            )
            for name, value, sigma in zip(names, values, sigmas, strict=True)
        }


def as_parameter(value: "Parameter | ArrayLike") -> Parameter:
    """A `Parameter` as it is; a plain number or vector as a fixed one."""
    return value if isinstance(value, Parameter) else Parameter(value)


class Layout:
    """Every scalar parameter of a model by name, and where in the state each one sits.

    >>> layout = Layout({"mu": Parameter(4.0), "cd": Parameter(2.0, sigma=1.0)})
    >>> layout.names, layout.index("mu"), float(layout.value("cd", np.array([2.2])))
    (('cd',), None, 2.2)
    """

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self.parameters = dict(parameters)
        self.names = tuple(name for name, parameter in parameters.items() if parameter.in_state)
        self._index = {name: i for i, name in enumerate(self.names)}

    def index(self, name: str) -> int | None:
        """The parameter's place in the state, or None if it is fixed."""
        require_choice("parameter", name, self.parameters)
        return self._index.get(name)

    def value(self, name: str, x: Array) -> Array:
        """The parameter's value in the states `x`, (..., n), or its fixed value: shape (...)."""
        i = self.index(name)
        return np.full(x.shape[:-1], self.parameters[name].value) if i is None else x[..., i]
