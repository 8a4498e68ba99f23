"""Tests of whether an estimator's covariance tells the truth."""

from statod.diagnostics.agreement import filter_smoother_consistency
from statod.diagnostics.check import Check, chi_square_bounds
from statod.diagnostics.innovations import nis, whiteness
from statod.diagnostics.jumps import JumpSearch, detect_jump
from statod.diagnostics.trials import monte_carlo
from statod.diagnostics.truth import nees

__all__ = [
    "Check",
    "JumpSearch",
    "chi_square_bounds",
    "detect_jump",
    "filter_smoother_consistency",
    "monte_carlo",
    "nees",
    "nis",
    "whiteness",
]
