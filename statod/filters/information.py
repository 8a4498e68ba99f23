"""The steps of the square-root information filter and smoother.

Knowledge of x is held as the *data equation* z = R x + eta, with eta ~ N(0, I) and R upper
triangular, so that P^-1 = R^T R. R = 0 means that nothing is known.
"""

from typing import NamedTuple

import numpy as np

from statod.errors import EstimationError
from statod.linalg.arrays import Array
from statod.linalg.roots import triangular_root, whiten

# Undoing a decay by more than this factor would cost the filter half of its digits.
LEAST_EIGENVALUE = 1e-8


class DataEquation(NamedTuple):
    """z = R x + eta, with `R` (n, n) and `z` (n,). The estimate is R^-1 z.

    >>> DataEquation(np.array([[2.0]]), np.array([6.0])).z
    array([6.])
    """

    R: Array
    z: Array


class NoiseRows(NamedTuple):
    """What a time update leaves for the smoother: z_u = R_u w + R_ux x_new + eta.

    The process noise is u = mean + C w, with Q = C C^T and w ~ N(0, I), so Q may be singular.
    `R_u` is (p, p), `R_ux` is (p, n) and `z_u` is (p,).

    >>> known = DataEquation(np.eye(1), np.ones(1))
    >>> srif_time_update(known, np.eye(1), G=np.eye(1))[1].R_ux.round(4)
    array([[-0.7071]])
    """

    R_u: Array
    R_ux: Array
    z_u: Array


def triangularize(A: Array) -> Array:
    """T A, square and upper triangular, for the orthogonal T that makes it so."""
    return triangular_root(A.T).T


def srif_measurement_update(
    prior: DataEquation, H: Array, R: Array, y: Array
) -> tuple[DataEquation, float]:
    """Take in y = H x + noise of covariance `R`. Returns the new equation, and e^2.

    With the measurement whitened, e^2 is what it adds to the least sum of squares:

        T [ R_bar  z_bar ]  =  [ R_hat  z_hat ]
          [  H_w    y_w  ]     [   0      e   ]

    >>> nothing = DataEquation(np.zeros((1, 1)), np.zeros(1))
    >>> H, R, y = np.ones((2, 1)), np.eye(2), np.array([1.0, 3.0])
    >>> known, e2 = srif_measurement_update(nothing, H, R, y)
    >>> (known.z / known.R).round(6), round(e2, 6)
    (array([[2.]]), 2.0)
    """
    H_w, y_w = whiten(R, H, y)
    A = triangularize(np.block([[prior.R, prior.z[:, None]], [H_w, y_w[:, None]]]))
    return DataEquation(A[:-1, :-1], A[:-1, -1]), float(A[-1, -1] ** 2)


def srif_time_update(
    known: DataEquation, Phi: Array, G: Array | None = None, drift: Array | None = None
) -> tuple[DataEquation, NoiseRows]:
    """Map the equation through x_new = Phi x + drift + G w, where w ~ N(0, I).

    `G` = Gamma C is (n, p), and `drift` = Gamma mean is (n,). With R~ = R_hat Phi^-1:

        T [    I     0          0         ]  =  [ R_u  R_ux   z_u   ]
          [ -R~ G   R~   z_hat + R~ drift ]     [  0   R_bar  z_bar ]

    >>> known = DataEquation(np.eye(1), np.ones(1))
    >>> srif_time_update(known, 2 * np.eye(1))[0]
    DataEquation(R=array([[0.5]]), z=array([1.]))
    """
    n = len(Phi)
    if np.abs(np.linalg.eigvals(Phi)).min() < LEAST_EIGENVALUE:
        raise EstimationError(
            "The SRIF needs the inverse of Phi, which is singular or nearly so: a state decays "
            "to nothing within one step. Ask for times= inside the gap, or use kalman_filter "
            "with update='square-root', which needs no inverse."
        )
    G = np.zeros((n, 0)) if G is None else G
    p = G.shape[1]
    R_tilde = np.linalg.solve(Phi.T, known.R.T).T
    z = known.z if drift is None else known.z + R_tilde @ drift
    A = triangularize(np.block([[np.eye(p, p + n + 1)], [-R_tilde @ G, R_tilde, z[:, None]]]))
    return DataEquation(A[p:-1, p:-1], A[p:-1, -1]), NoiseRows(A[:p, :p], A[:p, p:-1], A[:p, -1])


def sris_step(
    later: DataEquation,
    rows: NoiseRows,
    Phi: Array,
    G: Array | None = None,
    drift: Array | None = None,
) -> tuple[DataEquation, tuple[Array, Array]]:
    """Take the smoothed equation `later` one step back, through the step that left `rows`.

    Putting x_new = Phi x + drift + G w into both gives equations in w and x:

        T [ R_u + R_ux G   R_ux Phi   z_u - R_ux drift ]  =  [ R_u*  R_ux*  z_u* ]
          [     R* G        R* Phi     z* - R* drift   ]     [  0     R      z   ]

    Returns (R, z), and the smoothed w, (p,), with a root of its covariance, (p, p + n).

    >>> predicted, rows = srif_time_update(DataEquation(np.eye(1), np.ones(1)), 2 * np.eye(1))
    >>> sris_step(predicted, rows, 2 * np.eye(1))[0]
    DataEquation(R=array([[1.]]), z=array([1.]))
    """
    n, p = len(Phi), len(rows.z_u)
    G = np.zeros((n, 0)) if G is None else G
    R, z = np.vstack([rows.R_ux, later.R]), np.append(rows.z_u, later.z)
    A = np.column_stack([R @ G, R @ Phi, z if drift is None else z - R @ drift])
    A[:p, :p] += rows.R_u
    A = triangularize(A)
    root = np.linalg.inv(A[:-1, :-1])[:p]
    return DataEquation(A[p:-1, p:-1], A[p:-1, -1]), (root @ A[:-1, -1], root)
