"""Tests of whether an estimator's covariance tells the truth."""
