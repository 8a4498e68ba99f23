"""Least squares, the batch processor and covariance analysis."""
