"""Matrix roots, whitening and orthogonal transformations."""

from statod.linalg.cholesky import back_substitute, cholesky_factor, forward_substitute
from statod.linalg.differences import numerical_jacobian
from statod.linalg.givens import givens_step, givens_update
from statod.linalg.householder import Triangularized, householder_step, householder_update
from statod.linalg.roots import covariance_root, triangular_root, whiten

__all__ = [
    "Triangularized",
    "back_substitute",
    "cholesky_factor",
    "covariance_root",
    "forward_substitute",
    "givens_step",
    "givens_update",
    "householder_step",
    "householder_update",
    "numerical_jacobian",
    "triangular_root",
    "whiten",
]
