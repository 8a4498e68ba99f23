"""What a filter's later innovations say about an unmodeled jump of the state at some time."""

import numpy as np

from statod.errors import EstimationError
from statod.filters import FilterRun, Step
from statod.linalg.arrays import Array


class Signatures:
    """For any time of a run, the data equation z = U d + noise of a jump d then; noise ~ N(0, I).

    The filter knows nothing of the jump, so it is part of the filter's error. Each later step
    shows H Phi d of it in the innovation, and leaves (I - K H) Phi d. Going backward, one QR a
    step keeps the whole of that evidence in n rows:

        [U | z]  <-  triangle of  [ S^(-1/2) H    S^(-1/2) dy ]        then U <- U Phi
                                  [ U (I - K H)        z      ]
    """

    def __init__(self, run: FilterRun) -> None:
        self.run, self.first = run, run.points.first
        self.t = np.append(run.schedule.start, run.schedule.t)[self.first :]
        roots, n = run.linked[0], len(run.names)
        # Entry k is for a jump just ahead of the measurement of step k.
        self.ahead = np.zeros((len(self.t) - 1, n, n + 1))
        rows = np.zeros((n, n + 1))
        for k in reversed(range(len(self.ahead))):
            step = run.steps[self.first + k]
            if step.used.any():
                rows = _with_measurement(rows, step, roots[k])
            self.ahead[k] = rows
            rows[:, :n] = rows[:, :n] @ step.Phi

    def at(self, times: Array) -> tuple[Array, Array]:
        """U, (N, n, n), and z, (N, n), for sorted times from `t[0]` up to but not at `t[-1]`.

        A jump comes after everything that the filter did at its own time.
        """
        n, dynamics = len(self.run.names), self.run.problem.dynamics
        U, step = np.empty((len(times), n, n)), np.searchsorted(self.t, times, "right") - 1
        for k in np.unique(step).tolist():
            inside = np.flatnonzero(step == k)
            origin = self.run.steps[self.first + k].origin
            path = np.append(times[inside], self.t[k + 1])
            Phi = dynamics.propagate_through(self.t[k], origin.copy(), path, noise=False).Phi
            back = self.ahead[k, :, :n]
            for i, into in zip(inside[::-1], Phi[:0:-1], strict=True):
                U[i] = back = back @ into
        return U, self.ahead[step, :, n]


def _with_measurement(rows: Array, step: Step, L: Array) -> Array:
    used, n = step.used, len(L)
    H, L_bar = step.H[used], np.hstack([step.Phi @ L, step.transition.noise_root])
    F = H @ L_bar
    S_root = np.linalg.qr(np.hstack([F, step.measurement.V[used]]).T, mode="r").T  # type: ignore[attr-defined]
    try:
        white = np.linalg.solve(S_root, np.column_stack([H, step.residual[used], F]))
    except np.linalg.LinAlgError:
        raise EstimationError(
            f"The innovation at t = {step.t:g} s has no variance. Give the measurement a sigma."
        ) from None
    new, K_H = white[:, : n + 1], L_bar @ white[:, n + 1 :].T @ white[:, :n]
    old = np.column_stack([rows[:, :n] - rows[:, :n] @ K_H, rows[:, n]])
    return np.linalg.qr(np.vstack([new, old]), mode="r")[:n]  # type: ignore[return-value]
