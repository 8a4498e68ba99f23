"""The gain that the textbook smoothers share."""

import numpy as np

from statod.errors import InputError
from statod.linalg.arrays import Array

# Past this condition number, after scaling, the inverse has no correct digit left.
SINGULAR = 1e15


def smoother_gain(P: Array, Phi: Array, P_bar: Array, t: float = np.nan) -> Array:
    """A = P Phi^T P_bar^-1, (n, n): how far news of the next state moves the estimate of this one.

    `t`, the time of the next state, is only for the message if `P_bar` is singular.

    >>> smoother_gain(np.eye(1), np.eye(1), 4 * np.eye(1))
    array([[0.25]])
    """
    scale = np.sqrt(np.abs(np.diag(P_bar)))
    if not scale.all() or not np.linalg.cond(P_bar / scale / scale[:, None]) < SINGULAR:
        when = "" if np.isnan(t) else f" at t = {t:g} s"
        raise InputError(
            f"The predicted covariance{when} is singular, and this form needs its inverse. Use "
            "form='square-root', which needs none."
        )
    return np.linalg.solve(P_bar.T, Phi @ P.T).T
