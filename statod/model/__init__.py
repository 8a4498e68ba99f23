"""What every estimator takes and returns."""
