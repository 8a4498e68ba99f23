"""Our Cholesky, Givens and Householder steps against LAPACK."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from statod import InputError, linalg

seeds, sizes = st.integers(0, 2**32 - 1), st.integers(1, 7)
updates = pytest.mark.parametrize("update", [linalg.householder_update, linalg.givens_update])


@given(seeds, sizes)
def test_cholesky_equals_lapack_at_any_scaling(seed, n):
    rng = np.random.default_rng(seed)
    scale = 10.0 ** rng.integers(-9, 9, n)
    A = rng.normal(size=(n + 3, n)) * scale
    expected = scipy.linalg.cholesky(A.T @ A)
    assert_allclose(linalg.cholesky_factor(A.T @ A) / scale, expected / scale, atol=1e-11)


@given(seeds, sizes, st.sampled_from([(), (1,), (3,)]))
def test_substitutions_equal_lapack(seed, n, columns):
    rng = np.random.default_rng(seed)
    R, b = np.triu(rng.normal(size=(n, n))) + 5 * np.eye(n), rng.normal(size=(n, *columns))
    assert_allclose(linalg.back_substitute(R, b), np.linalg.solve(R, b), atol=1e-12)
    assert_allclose(linalg.forward_substitute(R.T, b), np.linalg.solve(R.T, b), atol=1e-12)


@updates
@given(seeds, sizes, st.integers(0, 9))
def test_two_blocks_equal_one_lapack_qr(update, seed, n, split):
    rng = np.random.default_rng(seed)
    H, y = rng.normal(size=(10, n)), rng.normal(size=10)
    original = H.copy()
    R, b, first = update(np.zeros((n, n)), np.zeros(n), H[:split], y[:split])
    R, b, second = update(R, b, H[split:], y[split:])
    expected = np.linalg.qr(np.column_stack([H, y]), mode="r")
    expected *= np.sign(np.diag(expected))[:, None]
    assert_allclose(np.column_stack([R, b]), expected[:n], atol=1e-11)
    assert first @ first + second @ second == pytest.approx(expected[n, n] ** 2)
    assert_array_equal(H, original)


@updates
def test_the_prior_root_need_not_be_triangular(update):
    R_bar, H = np.array([[1.0, 2], [3, 4]]), np.array([[1.0, -1]])
    R = update(R_bar, [0, 0], H, [0]).R
    assert R[1, 0] == 0
    assert_allclose(R.T @ R, R_bar.T @ R_bar + H.T @ H)


@updates
def test_a_precise_row_does_not_erase_a_weak_prior(update):
    R, b, _ = update(1e-9 * np.eye(2), [1e-9, 3e-9], [[1e9, 1e9]], [6e9])
    assert_allclose(linalg.back_substitute(R, b), [2, 4], rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: linalg.cholesky_factor([[1, 2], [2, 1]]), "not positive definite: pivot 1"),
        (lambda: linalg.cholesky_factor([[1, 0.5], [0, 1]]), "not symmetric"),
        (lambda: linalg.cholesky_factor([[1, 0]]), "square"),
        (lambda: linalg.back_substitute([[1, 0], [1, 1]], [1, 1]), "not upper"),
        (lambda: linalg.forward_substitute([[1, 1], [0, 1]], [1, 1]), "not lower"),
        (lambda: linalg.back_substitute([[1, 1], [0, 0]], [1, 1]), "zero on its diagonal"),
        (lambda: linalg.back_substitute(np.eye(2), [1, 1, 1]), "b has shape"),
        (lambda: linalg.householder_update(np.eye(2), [0, 0], [[1]], [1]), "H has shape"),
        (lambda: linalg.givens_update([[1]], [0], [[1], [1]], [1]), "y has shape"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
