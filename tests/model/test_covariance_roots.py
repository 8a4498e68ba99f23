"""Roots of covariances that are singular or badly scaled, and whitening."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statod import InputError
from statod.linalg import covariance_root, triangular_root, whiten

seeds = st.integers(0, 2**32 - 1)


@settings(max_examples=150)
@given(seeds, st.integers(1, 9), st.integers(0, 9))
def test_roots_at_any_rank_and_scaling(seed, n, rank):
    rng = np.random.default_rng(seed)
    scale = 10.0 ** rng.integers(-15, 15, n)
    A = rng.normal(size=(n, rank)) * (rng.random((n, 1)) > 0.1)
    wide = scale[:, None] * A
    for L in covariance_root(wide @ wide.T), triangular_root(wide):
        L = L / scale[:, None]
        assert_allclose(L @ L.T, A @ A.T, atol=1e-11)


@pytest.mark.parametrize(
    "P",
    [
        [[1e20, 1.001], [1.001, 1e-20]],
        [[1, 0], [0, -1e-30]],
        [[0, 1e-9], [1e-9, 1]],
        [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]],
        [[1, 1, 1], [1, 1, 0], [1, 0, 1]],
    ],
)
def test_a_large_state_does_not_hide_a_negative_eigenvalue(P):
    with pytest.raises(InputError, match="negative eigenvalue"):
        covariance_root(P)


@given(seeds)
def test_whitening_uses_the_covariance_of_what_was_measured(seed):
    rng = np.random.default_rng(seed)
    V, H, y = rng.normal(size=(3, 6)), rng.normal(size=(3, 2)), np.array([1.0, np.nan, 2.0])
    A, b = whiten(V @ V.T, H, y)
    W = np.linalg.inv(V[::2] @ V[::2].T)
    assert_allclose(A.T @ A, H[::2].T @ W @ H[::2], atol=1e-10)
    assert_allclose(A.T @ b, H[::2].T @ W @ y[::2], atol=1e-10)
