"""Statistical orbit determination: the library of the book."""

from typing import TYPE_CHECKING, Any

from statod.batch import batch_least_squares, covariance_analysis, observability
from statod.diagnostics import filter_smoother_consistency, monte_carlo, nees, nis, whiteness
from statod.errors import EstimationError, InputError, StatodWarning
from statod.filters import (
    Filter,
    extended_kalman_filter,
    kalman_filter,
    srif,
    unscented_kalman_filter,
)
from statod.model import (
    DifferentialEquation,
    Dynamics,
    Estimate,
    FunctionSensor,
    Jump,
    LinearSensor,
    Observation,
    Observations,
    Prediction,
    Problem,
    Residuals,
    Sensor,
    Simulation,
    Solution,
    Transition,
    linear_problem,
    numerical_jacobian,
    observe,
    simulate,
    trajectory,
)
from statod.smoothers import (
    VariableLagSmoother,
    fixed_epoch_smoother,
    fixed_lag_smoother,
    rts_smoother,
    sris,
    variable_lag_smoother,
)

if TYPE_CHECKING:
    from statod.io.case import load_case

__version__ = "0.1.0"
__all__ = [
    "DifferentialEquation",
    "Dynamics",
    "Estimate",
    "EstimationError",
    "Filter",
    "FunctionSensor",
    "InputError",
    "Jump",
    "LinearSensor",
    "Observation",
    "Observations",
    "Prediction",
    "Problem",
    "Residuals",
    "Sensor",
    "Simulation",
    "Solution",
    "StatodWarning",
    "Transition",
    "VariableLagSmoother",
    "batch_least_squares",
    "covariance_analysis",
    "extended_kalman_filter",
    "filter_smoother_consistency",
    "fixed_epoch_smoother",
    "fixed_lag_smoother",
    "kalman_filter",
    "linear_problem",
    "load_case",
    "monte_carlo",
    "nees",
    "nis",
    "numerical_jacobian",
    "observability",
    "observe",
    "rts_smoother",
    "simulate",
    "srif",
    "sris",
    "trajectory",
    "unscented_kalman_filter",
    "variable_lag_smoother",
    "whiteness",
]


def __getattr__(name: str) -> Any:
    """`load_case` arrives on first use, since it brings pydantic and every file reader."""
    if name == "load_case":
        from statod.io.case import load_case

        return load_case
    raise AttributeError(f"module 'statod' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
