"""The record of one step of a filter."""

from dataclasses import dataclass

import numpy as np

from statod.filters.forms import Belief, Measurement, Outcome
from statod.linalg.arrays import Array, Mask
from statod.model import Estimate, Observation, Transition


@dataclass(slots=True, eq=False, repr=False)
class Step:
    """What a filter used and found in moving to time `t` and taking at most one observation.

    `jump` says whether the move was a jump. A step with no `observation` only predicts, and its
    `H`, `R`, `residual`, `S` and `K` are empty. `reference`, (n,), is the state X* about which
    the measurement was linearized; `origin` is the one from which the move began.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[6], R=[[2]], Q=[[3]])
    >>> step = statod.kalman_filter(problem).steps[0]
    >>> step.predicted.P.round(6), step.S.round(6), step.updated.x.round(6)
    (array([[4.]]), array([[6.]]), array([4.]))
    """

    t: float
    jump: bool
    observation: Observation | None
    names: tuple[str, ...]
    origin: Array
    reference: Array
    transition: Transition
    measurement: Measurement
    before: Belief
    outcome: Outcome

    @property
    def Phi(self) -> Array:
        """The transition matrix into this step, (n, n)."""
        return self.transition.Phi

    @property
    def Gamma(self) -> Array:
        """How the process noise enters, (n, p)."""
        Gamma = self.transition.Gamma
        return np.eye(len(self.Phi)) if Gamma is None else Gamma

    @property
    def Q(self) -> Array:
        """The covariance of the process noise, (p, p)."""
        Q = self.transition.Q
        return np.zeros(2 * self.Gamma.shape[1:]) if Q is None else Q

    @property
    def H(self) -> Array:
        """The partials H-tilde, (m, n)."""
        return self.measurement.H

    @property
    def R(self) -> Array:
        """The covariance of the measurement noise, (m, m)."""
        return self.measurement.R

    @property
    def residual(self) -> Array:
        """The innovation, (m,): observed minus predicted, before the update; NaN if missing."""
        return self.outcome.innovation

    @property
    def used(self) -> Mask:
        """Which components, (m,), went into the update."""
        return self.outcome.used

    @property
    def rejected(self) -> Mask:
        """Which components, (m,), were measured but left out by editing."""
        return ~self.used & ~np.isnan(self.measurement.y)

    @property
    def S(self) -> Array:
        """The covariance of the innovation, H P_bar H^T + R, (m, m)."""
        return self._innovation_moments()[0]

    @property
    def K(self) -> Array:
        """The gain P_bar H^T S^-1, (n, m). The columns of components not used are zero."""
        (S, cross), used = self._innovation_moments(), self.used
        K = np.zeros(cross.shape)
        K[:, used] = np.linalg.solve(S[used][:, used].T, cross[:, used].T).T
        return K

    @property
    def predicted(self) -> Estimate:
        """The estimate after the time update, before the measurement."""
        return self._predicted().estimate(self.t, self.reference, self.names)

    @property
    def predicted_without_noise(self) -> Estimate:
        """The same with this step's process noise left out of the covariance: Phi P Phi^T."""
        belief = self.before.predict(self.transition._replace(Q=None))
        return belief.estimate(self.t, self.transition.x, self.names)

    @property
    def updated(self) -> Estimate:
        """The estimate at the end of the step."""
        return self.outcome.updated.estimate(self.t, self.reference, self.names)

    @property
    def correction(self) -> Array:
        """x_hat - x_bar, (n,), free of the round-off of subtracting two full states."""
        return self.outcome.updated.x - self._predicted().x

    def _predicted(self) -> Belief:
        if self.outcome.predicted is not None:
            return self.outcome.predicted
        return self.before.predict(self.transition).shifted(self.reference - self.transition.x)

    def _innovation_moments(self) -> tuple[Array, Array]:
        """S and P_bar H^T, through a root where there is one, since H P H^T can cancel badly."""
        predicted = self._predicted()
        L = predicted.root
        if L is None:
            return self.H @ predicted.P @ self.H.T + self.R, predicted.P @ self.H.T
        F = self.H @ L
        return F @ F.T + self.R, L @ F.T

    def __repr__(self) -> str:
        what = "jump" if self.jump else "prediction" if self.observation is None else "update"
        return f"Step({what} at t = {self.t:g} s)"
