"""The smoothing half of the forward pass: it reads a filter's steps and tends the windows."""

import copy
import heapq
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, takewhile
from typing import Self

from statod.errors import EstimationError
from statod.filters import Filter, Step
from statod.linalg.arrays import Array
from statod.model import Jump
from statod.smoothers.anchors import form_named
from statod.smoothers.results import Smoothed
from statod.smoothers.rules import Threshold, slack
from statod.smoothers.windows import Closed, Queue, SideBySide, Window


class LagPass:
    """The open windows, and the epochs still to come.

    Several steps may share a time, and a row holds the estimate after all of them. So a time is
    *settled*, which opens its window and tests the threshold, only when the filter leaves it.

    Epochs come from `listed`, as (epoch, length). With a `length` there are regular ones too:
    on the `grid` (origin, spacing, number of the next), or with no grid wherever the filter stops.
    """

    def __init__(self, filter: Filter, form: str, threshold: Threshold | None) -> None:
        self.form, self.threshold, self.names = form_named(form), threshold, filter.names
        self.listed: deque[tuple[float, float]] = deque()
        self.grid: tuple[float, float, int] | None = None
        self.length: float | None = None
        self.data_end = math.inf
        self.carrier: Queue | SideBySide = SideBySide(self.form, len(self.names))
        if form == "square-root" and threshold is None:
            self.carrier = Queue(len(self.names))
        self.before: Array | None = None  # the anchor of the state before a jump at this time
        self.settled = self.jumped = self.broken = False
        self.last_move: tuple[float, Array, float] | None = None  # for a restart file's check
        self.stand_at(filter)

    def stand_at(self, filter: Filter) -> None:
        self.t, self.reference, self.belief = filter.t, filter.reference, filter.belief

    def copy(self) -> Self:
        """One that can go on without changing this. Arrays are never changed, so are shared."""
        other = copy.copy(self)
        other.listed, other.carrier = self.listed.copy(), copy.copy(self.carrier)
        for name, part in vars(self.carrier).items():
            if isinstance(part, list | deque):
                setattr(other.carrier, name, part.copy())
        return other

    def epochs_through(self, t: float, jumps: Sequence[Jump]) -> Iterable[float]:
        """The coming epochs up to `t`, in order, at which the filter must stop."""
        listed: Iterable[float] = ()
        if self.listed and self.listed[0][0] <= t:
            listed = takewhile(lambda epoch: epoch <= t, (epoch for epoch, _ in self.listed))
        if self.length is None or (self.grid is None and not jumps):
            return listed
        regular: Iterator[float]
        if self.grid is None:
            regular = (jump.t for jump in jumps if jump.t > self.t)
        else:
            origin, spacing, first = self.grid
            regular = (origin + k * spacing for k in count(first))
        return heapq.merge(listed, takewhile(lambda epoch: epoch <= t, regular))

    def take(self, steps: Iterable[Step]) -> list[Smoothed]:
        """Follow the filter through its steps. Returns the windows that ended before the last."""
        self.require_whole()
        self.broken = True  # until every step is taken
        rows: list[Smoothed] = []
        for step in steps:
            if step.t > self.t:
                rows += self._settle()
                rows += self._rows(self.carrier.close_before(step.t))
                self.last_move = self.t, step.origin, step.t
                self.t, self.settled, self.jumped = step.t, False, False
            if step.jump and not self.jumped:
                self.jumped, self.before = True, self.form.start(*self._filtered())
            if self.before is not None:
                self.before = self.form.push(self.before, step)
            self.carrier.push(step)
            self.reference, self.belief = step.reference, step.outcome.updated
        self.broken = False
        return rows

    def require_whole(self) -> None:
        if self.broken:
            raise EstimationError(
                "This stream failed or was interrupted in the middle of a step, so it cannot go "
                "on. Start again, from the prior or from a restart file."
            )

    def close_through(self, t: float) -> list[Smoothed]:
        """The windows that are full once all the data up to `t` are in."""
        return self._settle() + self._rows(self.carrier.close_before(t + 2 * slack(t)))

    def close_all(self) -> list[Smoothed]:
        return self._settle() + self._rows(self.carrier.close_all())

    def _filtered(self) -> tuple[Array, Array]:
        root = self.belief.root
        assert root is not None
        return self.reference + self.belief.x, root

    def _due(self) -> float | None:
        """If now is an epoch, strike it off and return its window's length."""
        length = self.length
        if self.grid is not None:
            origin, spacing, k = self.grid
            if origin + k * spacing == self.t:
                self.grid = origin, spacing, k + 1
            else:
                length = None
        if self.listed and self.listed[0][0] == self.t:
            return self.listed.popleft()[1]
        return length

    def _settle(self) -> list[Smoothed]:
        if self.settled:
            return []
        t, length, before = self.t, self._due(), self.before
        self.settled, self.before = True, None
        if length is not None:
            window = Window(t, length, t + length + slack(t + length), *self._filtered())
            anchors, carrier = self.form.start(window.x, window.L), self.carrier
            if before is not None:
                anchors = self.form.across(anchors, before)
            if (
                isinstance(carrier, Queue)
                and carrier.windows
                and window.end < carrier.windows[-1].end
            ):
                self.carrier = carrier.side_by_side(self.form)
            self.carrier.open(window, anchors)
        if self.threshold is None or not self.carrier.windows:
            return []
        assert isinstance(self.carrier, SideBySide)
        return self._rows(self.carrier.close(self.threshold.met(self.carrier.variances())), t)

    def _rows(self, closed: Closed, until: float = math.inf) -> list[Smoothed]:
        """Closed windows as results. `until` is when they closed, if that was early."""
        rows = []
        for window, anchors in closed:
            length = min(window.length, until - window.epoch)
            partial = window.epoch + length > self.data_end + slack(self.data_end)
            if partial:
                length = max(self.data_end - window.epoch, 0.0)
            rows.append(
                Smoothed._of(window, anchors, self.form.spread, self.names, length, partial)
            )
        return rows
