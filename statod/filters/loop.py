"""The one loop that drives every filter."""

from collections.abc import Callable
from typing import cast

import numpy as np

from statod.errors import EstimationError, InputError
from statod.filters.forms import Belief, Measurement, first_belief
from statod.filters.remedies import Remedies
from statod.filters.step import Step
from statod.filters.unscented import SigmaPoints, unscented_measurement, unscented_move
from statod.linalg.arrays import Array, as_number
from statod.model import Dynamics, Estimate, Jump, Observation, Transition
from statod.model.dynamics import jump_from, move_to
from statod.model.problem import named_prior
from statod.model.sensor import predict_checked, subtract_checked


class Filter:
    """A Kalman filter that takes observations one at a time, in order, and keeps none of them.

    It is extended, or with `extended=False` linearized about the prior's own trajectory, or
    with `sigma_points` unscented. The other options are those of `kalman_filter`. `update` and
    `predict` return the steps that they took: more than one if a jump lay on the way.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> stream = Filter(problem.prior, problem.dynamics)
    >>> for observation in problem.observations:
    ...     print(stream.update(observation), stream.estimate.x.round(6))
    [Step(update at t = 1 s)] [1.]
    [Step(update at t = 2 s)] [2.]
    """

    def __init__(
        self,
        prior: Estimate,
        dynamics: Dynamics,
        *,
        update: str = "square-root",
        extended: bool = True,
        sigma_points: SigmaPoints | None = None,
        reject_sigma: float | None = None,
        precision: str = "double",
        remedies: Remedies | None = None,
    ) -> None:
        prior = named_prior(prior, dynamics)
        if not isinstance(remedies, Remedies | None):
            raise InputError(f"remedies is {remedies!r:.60}. Give statod.filters.Remedies(...).")
        if not isinstance(sigma_points, SigmaPoints | None):
            raise InputError(
                f"sigma_points is {sigma_points!r:.60}. Give statod.filters.SigmaPoints(...)."
            )
        self.dynamics, self.names, self.sigma_points = dynamics, prior.names, sigma_points
        self.extended = extended or sigma_points is not None
        self.remedies = remedies or Remedies()
        off = reject_sigma is None or np.array_equal(reject_sigma, np.inf)
        self.limit = np.inf if off else as_number("reject_sigma", cast(float, reject_sigma))
        if self.limit <= 0:
            raise InputError(
                "reject_sigma must be positive, such as 4. Leave it out for no editing."
            )
        self.t, self.reference = prior.t, prior.x
        self.belief = self._first_belief(prior, update, precision)
        # Where the stream stands among the jumps, and among the observations at its time.
        self.jumps_done, self.seen = sum(jump.t < prior.t for jump in dynamics.jumps), 0
        n = len(prior.x)
        self._nothing = Measurement(np.empty(0), np.empty((0, n)), *np.empty((2, 0, 0)))

    def _first_belief(self, prior: Estimate, update: str, precision: str) -> Belief:
        return first_belief(prior, update, precision, self.remedies)

    @property
    def estimate(self) -> Estimate:
        """The estimate now."""
        return self.belief.estimate(self.t, self.reference, self.names)

    def update(self, observation: Observation) -> list[Step]:
        """Move to the observation's time and take it in. To skip one, `predict` to its time."""
        if not isinstance(observation, Observation):
            raise InputError(
                f"observation is a {type(observation).__name__}. Give one statod.Observation."
            )
        seen = self.seen if observation.t == self.t else 0
        steps = self._whole_or_not_at_all(observation.t, seen, observation)
        self.seen = seen + 1
        return steps

    def predict(self, t: float) -> list[Step]:
        """Move to time `t` (s), and across any jump at that time, with no measurement."""
        t = as_number("t", t)
        seen = self.seen if t == self.t else 0
        steps = self._whole_or_not_at_all(t, np.inf, None)
        self.seen = seen
        return steps

    def _whole_or_not_at_all(
        self, t: float, seen: float, observation: Observation | None
    ) -> list[Step]:
        if t < self.t:
            raise InputError(
                f"t = {t:g} s is late: the filter is already at {self.t:g} s. Give times in "
                "order, or give the whole Problem to an estimator, which sorts them."
            )
        saved, steps = (self.t, self.reference, self.belief, self.jumps_done), []
        try:
            for jump in self.dynamics.jumps[self.jumps_done :]:
                if (jump.t, jump.after) > (t, seen):
                    break
                if jump.t > self.t:
                    steps.append(self.step(jump.t))
                steps.append(self.step(jump.t, jump=jump))
                self.jumps_done += 1
            if observation is not None or t > self.t:
                steps.append(self.step(t, observation))
        except BaseException:
            self.t, self.reference, self.belief, self.jumps_done = saved
            raise
        return steps

    def step(
        self,
        t: float,
        observation: Observation | None = None,
        jump: Jump | None = None,
        about: Array | None = None,
    ) -> Step:
        """One step, heedless of jumps on the way. `about` dictates its reference state."""
        origin, belief = self.reference, self.belief
        if self.extended and belief.observable:
            origin, belief = origin + belief.x, belief.shifted(belief.x)

        move = self._move(origin, belief, t, jump)
        if about is None and self.extended and move.mean is not None:
            about = move.x + move.drift
        reference, shift = (move.x, None) if about is None else (about, about - move.x)

        measurement = self._nothing
        if observation is not None:
            measurement = self._measure(observation, reference, belief, move)
        try:
            outcome = belief.step(move, shift, measurement, self.limit)
        except np.linalg.LinAlgError:
            raise breakdown(t) from None

        self.t, self.reference, self.belief = t, reference, outcome.updated
        return Step(
            t, jump is not None, observation, self.names, origin, reference, move, measurement,
            belief, outcome,
        )  # fmt: skip

    def _move(self, origin: Array, belief: Belief, t: float, jump: Jump | None) -> Transition:
        carry: Callable[[Array], Array]
        if jump is None:
            move = move_to(self.dynamics, self.t, origin, t)
            carry = lambda x: self.dynamics.advance(self.t, x, t)  # noqa: E731
        else:
            move = jump_from(jump, origin)
            carry = lambda x: jump_from(jump, x).x  # noqa: E731
        if self.remedies.inflate_Q != 1 and move.Q is not None:
            move = move._replace(Q=self.remedies.inflate_Q * move.Q)
        if self.sigma_points is None or (jump is None and t == self.t):
            return move
        start = belief.estimate(self.t, origin, self.names)
        return unscented_move(self.sigma_points, carry, start, move)

    def _measure(
        self, observation: Observation, reference: Array, belief: Belief, move: Transition
    ) -> Measurement:
        t, Y, sensor = observation.t, observation.y, observation.sensor
        computed, H = predict_checked(sensor, t, reference, len(Y))
        y = subtract_checked(sensor, Y, computed)
        measurement = Measurement(y, H, observation.R, observation.root)
        if (factor := self.remedies.inflate_R) != 1:
            measurement = measurement._replace(
                R=factor * measurement.R, V=np.sqrt(factor) * measurement.V
            )
        if self.sigma_points is None:
            return measurement
        predicted = belief.predict(move).estimate(t, move.x, self.names)
        return unscented_measurement(self.sigma_points, sensor, predicted, measurement)


def breakdown(t: float) -> EstimationError:
    """The error for a step whose arithmetic failed."""
    return EstimationError(
        f"The filter broke down at t = {t:g} s: a covariance that it must factor is singular, or "
        "its numbers overflowed. Give every measurement some noise, and use update='square-root' "
        "in double precision."
    )
