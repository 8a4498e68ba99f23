"""The variable-lag smoother, one observation at a time."""

import copy
import math
from collections import deque
from os import PathLike
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.filters import Filter, Step
from statod.linalg.arrays import Array, as_number
from statod.model import Dynamics, Estimate, Observation
from statod.smoothers import restart
from statod.smoothers.lag_pass import LagPass
from statod.smoothers.results import Smoothed
from statod.smoothers.rules import Sigmas, as_length, as_threshold, timetable


class VariableLagSmoother:
    """`variable_lag_smoother` for data that are still arriving. It keeps only the open windows.

    The fixed epochs are the `epochs` listed, or one `every` so many seconds from the prior's
    time on, or with neither each time at which the filter stops. `window` (s) is one length, or
    one for each epoch listed. The other options are those of `variable_lag_smoother`.

    `update` and `advance` hand back each `Smoothed` estimate as its window closes. When the data
    end, `finish` gives the rest, or `save` writes a file from which `load` goes on later.
    `filter` is the extended filter, and `step` its record of the last observation.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[3, 9, 4], R=[[1]], Q=[[1]])
    >>> stream = VariableLagSmoother(problem.prior, problem.dynamics, window=1)
    >>> for observation in problem.observations:
    ...     print(observation.t, [row.t for row in stream.update(observation)])
    1.0 []
    2.0 [0.0]
    3.0 [1.0]
    >>> [(row.t, row.partial) for row in stream.finish()]
    [(2.0, False), (3.0, True)]
    """

    def __init__(
        self,
        prior: Estimate,
        dynamics: Dynamics,
        epochs: ArrayLike | None = None,
        *,
        window: ArrayLike,
        every: float | None = None,
        form: str = "square-root",
        threshold: Sigmas | None = None,
        reject_sigma: float | None = None,
    ) -> None:
        self.filter = Filter(prior, dynamics, reject_sigma=reject_sigma)
        self.step: Step | None = None
        self._pass = LagPass(self.filter, form, as_threshold(threshold, self.filter.names))
        # The data are known to be all in up to `_sealed`, and have come as far as `_reached`.
        self._sealed, self._reached = -math.inf, prior.t
        self._extend_after = -math.inf
        if every is not None:
            if epochs is not None:
                raise InputError("Give the fixed epochs as either epochs or every, not both.")
            if as_number("every", every) <= 0:
                raise InputError(f"every is {every}. Give a positive time in seconds.")
            self._pass.grid = prior.t, float(every), 0
        if epochs is None:
            self._pass.length = as_length("window", window)
        else:
            self.add_epochs(epochs, window)

    def add_epochs(self, epochs: ArrayLike, window: ArrayLike) -> None:
        """Ask for more fixed epochs (s), none in the past, with one `window` (s) or one each.

        Where one falls on a regular epoch, its own window counts.
        """
        new, lag = timetable(epochs, window), self._pass
        passed = lag.settled or lag.jumped
        if len(new) and (
            new[0, 0] <= self._sealed or new[0, 0] < lag.t or (new[0, 0] == lag.t and passed)
        ):
            raise InputError(
                f"epochs holds {new[0, 0]:g} s, which the stream has passed: it is at "
                f"{max(lag.t, self._sealed):g} s. Give later epochs, or an earlier prior."
            )
        table: Array = np.vstack([np.reshape(lag.listed, (-1, 2)), new])
        lag.listed = deque(map(tuple, timetable(*table.T).tolist()))

    def update(self, observation: Observation) -> list[Smoothed]:
        """Take in one observation, and return the estimates whose windows ended before it.

        One that is late, or that the filter cannot take, is refused and changes nothing.
        """
        if not isinstance(observation, Observation):
            raise InputError(
                f"observation is a {type(observation).__name__}. Give one statod.Observation."
            )
        if observation.t <= self._sealed:
            raise InputError(
                f"t = {observation.t:g} s is late: advance() declared the data complete up to "
                f"{self._sealed:g} s. Give observations before advancing past them."
            )
        steps = self._filter_to(observation.t, observation)
        self.step, self._reached = steps[-1], observation.t
        return self._pass.take(steps)

    def advance(self, t: float) -> list[Smoothed]:
        """Declare that every observation up to and including `t` (s) has been given.

        Returns the estimates whose windows end by then, without waiting for the next observation.
        It changes no estimate.
        """
        t = as_number("t", t)
        if t < self._reached:
            raise InputError(
                f"t = {t:g} s is late: the stream is already at {self._reached:g} s. Give times "
                "in order."
            )
        rows = self._pass.take(self._filter_to(t, None)) + self._pass.close_through(t)
        self._sealed = self._reached = t
        return rows

    def finish(self) -> list[Smoothed]:
        """Every estimate not yet handed back, from the data so far; unfilled ones are `partial`.

        Listed epochs that lie beyond the data get the filter's prediction. The stream itself is
        left as it was, so it can still be saved or go on.
        """
        ending = copy.copy(self)
        ending.filter, ending._pass = copy.copy(self.filter), self._pass.copy()
        lag, reached = ending._pass, self._reached
        rows = ending.advance(reached)
        lag.grid = lag.length = None
        lag.data_end = reached
        if lag.listed:
            rows += lag.take(ending._filter_to(lag.listed[-1][0], None))
        return rows + lag.close_all()

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a restart file, whole or not at all. An existing file needs `overwrite`."""
        times = np.array([self._sealed, self._reached])
        restart.write(path, restart.arrays_of(self.filter, self._pass) | {"data": times}, overwrite)

    @classmethod
    def load(
        cls, path: str | PathLike[str], dynamics: Dynamics, *, check_dynamics: bool = True
    ) -> Self:
        """The stream that `save` wrote. It goes on as if it had never stopped.

        The file holds numbers only, so the `dynamics` are given again. They must have the same
        states and past jumps and, unless `check_dynamics` is off, repeat the filter's last move.
        """
        saved, stream = restart.read(path), cls.__new__(cls)
        stream.filter, stream._pass = restart.rebuild(saved, dynamics, path, check_dynamics)
        stream._sealed, stream._reached = saved["data"].tolist()
        stream.step, stream._extend_after = None, -math.inf
        return stream

    def _filter_to(self, t: float, observation: Observation | None) -> list[Step]:
        """The filter's steps through the epochs up to `t`, and the observation: all or none."""
        filter, saved, steps = self.filter, vars(self.filter).copy(), []
        try:
            if observation is None:
                steps += filter.predict(filter.t)  # a jump may wait behind the last observation
            for epoch in self._pass.epochs_through(t, filter.dynamics.jumps):
                if epoch < t or observation is None:
                    filter.extended = epoch > self._extend_after
                    if filter.dynamics.jumps:
                        steps += filter.predict(epoch)
                    elif epoch > filter.t:  # the same, without its checks
                        steps.append(filter.step(epoch))
            if observation is not None:
                filter.extended = t > self._extend_after
                steps += filter.update(observation)
        except BaseException:
            vars(filter).update(saved)
            raise
        return steps
