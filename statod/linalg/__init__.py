"""Matrix roots, whitening and orthogonal transformations."""

from statod.linalg.differences import numerical_jacobian
from statod.linalg.roots import covariance_root, triangular_root, whiten

__all__ = [
    "covariance_root",
    "numerical_jacobian",
    "triangular_root",
    "whiten",
]
