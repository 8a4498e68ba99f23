"""The fixed-epoch smoothers of Carlton and Rauch and of Frazer, one filter step at a time.

Each takes the estimate `x`, (n,), and covariance `P`, (n, n), at the fixed epoch, with one more
matrix, (n, n), that ties the epoch to the filter's present, and returns the three after `step`.
Stacks of them, for several epochs at once, work too. Every step must be given, also those with
no measurement. The source is Wright and Woodburn, "Nonlinear Variable Lag Smoother".
"""

import numpy as np

from statod.errors import InputError
from statod.filters import Step
from statod.linalg.arrays import Array
from statod.smoothers.gain import smoother_gain


def carlton_rauch_step(x: Array, P: Array, B: Array, step: Step) -> tuple[Array, Array, Array]:
    """Send the filter's correction back through the product of the RTS gains. `B` starts as I.

        B <- B P_(j-1) Phi^T P_bar^-1
        x <- x + B (x_hat - x_bar)            P <- P + B (P_j - P_bar) B^T

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[6], R=[[1]], Q=[[1]])
    >>> step = statod.kalman_filter(problem).steps[0]
    >>> carlton_rauch_step(np.zeros(1), np.eye(1), np.eye(1), step)[0].round(6)
    array([2.])
    """
    P_bar = step.predicted.P
    B = B @ smoother_gain(step.before.P, step.Phi, P_bar, step.t)
    if not step.used.any():
        return x, P, B
    return x + B @ step.correction, P + B @ (step.updated.P - P_bar) @ B.mT, B


def frazer_step(x: Array, P: Array, W: Array, step: Step) -> tuple[Array, Array, Array]:
    """Frazer's form as printed, which inverts only R. `W` starts as P.

        J = H^T R^-1 H                        W <- W Phi^T (I - J P_j)
        x <- x + W H^T R^-1 dy                P <- P - W (J P_bar J + J) W^T

    The paper writes S for J. Its I - J P_j cancels badly on precise data.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[6], R=[[1]], Q=[[1]])
    >>> step = statod.kalman_filter(problem).steps[0]
    >>> frazer_step(np.zeros(1), np.eye(1), np.eye(1), step)[0].round(6)
    array([2.])
    """
    W, used = W @ step.Phi.T, step.used
    if not used.any():
        return x, P, W
    H, R, dy = step.H[used], step.R[np.ix_(used, used)], step.residual[used]
    if not step.measurement.V[used].any(axis=0).sum() >= len(R) or not np.diag(R).all():
        raise InputError(
            f"R is singular at t = {step.t:g} s, and Frazer's form as printed needs its inverse. "
            "Use form='square-root', which needs none."
        )
    weighted = np.linalg.solve(R, H).T
    J = weighted @ H
    W = W @ (np.eye(len(J)) - J @ step.updated.P)
    return x + W @ (weighted @ dy), P - W @ (J @ step.predicted.P @ J + J) @ W.mT, W


def frazer_innovation_step(x: Array, P: Array, W: Array, step: Step) -> tuple[Array, Array, Array]:
    """Frazer's form, rearranged to use the filter's own S and K. `W` starts as P.

        W <- W Phi^T                          K_s = W H^T S^-1
        x <- x + K_s dy                       P <- P - K_s S K_s^T
        W <- W (I - K H)^T

    W is the covariance between the error at the epoch and the filter's error now.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[6], R=[[1]], Q=[[1]])
    >>> step = statod.kalman_filter(problem).steps[0]
    >>> frazer_innovation_step(np.zeros(1), np.eye(1), np.eye(1), step)[0].round(6)
    array([2.])
    """
    W, used = W @ step.Phi.T, step.used
    if not used.any():
        return x, P, W
    H, S, K, dy = step.H[used], step.S[np.ix_(used, used)], step.K[:, used], step.residual[used]
    K_s = W @ np.linalg.solve(S, H).T
    return x + K_s @ dy, P - K_s @ S @ K_s.mT, W @ (np.eye(len(K)) - K @ H).T
