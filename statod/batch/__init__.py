"""Least squares, the batch processor and covariance analysis."""

from statod.batch.consider import ConsiderAnalysis
from statod.batch.formulas import (
    LeastSquares,
    least_squares,
    least_squares_with_prior,
    minimum_variance,
    minimum_variance_with_prior,
    weighted_least_squares,
)
from statod.batch.iteration import Iteration
from statod.batch.planning import covariance_analysis, observability
from statod.batch.processor import batch_least_squares
from statod.batch.rank import Observability, require_observable
from statod.batch.solution import BatchSolution

__all__ = [
    "BatchSolution",
    "ConsiderAnalysis",
    "Iteration",
    "LeastSquares",
    "Observability",
    "batch_least_squares",
    "covariance_analysis",
    "least_squares",
    "least_squares_with_prior",
    "minimum_variance",
    "minimum_variance_with_prior",
    "observability",
    "require_observable",
    "weighted_least_squares",
]
