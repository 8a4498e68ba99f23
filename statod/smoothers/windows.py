"""Two ways to carry the open windows of a variable-lag smoother along with the filter."""

from collections import deque
from typing import NamedTuple

import numpy as np

from statod.filters import Step
from statod.linalg.arrays import Array
from statod.linalg.deferred import kernels
from statod.smoothers.anchors import Form, last_link, no_link


class Window(NamedTuple):
    """The data up to `length` (s) after `epoch`, where the filter had the state `x` and root `L`.

    `end` is epoch + length with a little slack, since 0.7 + 0.1 falls short of 0.8.
    """

    epoch: float
    length: float
    end: float
    x: Array
    L: Array


Closed = list[tuple[Window, Array]]  # each with its finished anchors


class SideBySide:
    """Every window's anchors in one stack. Windows close in any order; each costs at each step."""

    def __init__(self, form: Form, n: int) -> None:
        self.form = form
        self.windows: list[Window] = []
        self.stack = np.empty((0, n, 1 + 2 * n))
        self.counts = np.empty(0, np.intp)  # an epoch with a jump has more than one anchor
        self.ends = np.empty(0)

    def open(self, window: Window, anchors: Array) -> None:
        self.windows.append(window)
        self.stack = np.concatenate([self.stack, anchors])
        self.counts = np.append(self.counts, len(anchors))
        self.ends = np.append(self.ends, window.end)

    def push(self, step: Step) -> None:
        if self.windows:
            self.stack = self.form.push(self.stack, step)

    def close_before(self, t: float) -> Closed:
        return self.close(self.ends < t)

    def close_all(self) -> Closed:
        return self.close(np.ones(len(self.windows), bool))

    def variances(self) -> Array:
        """Of each window's state, (K, n)."""
        return self.form.variances(self.stack)[np.cumsum(self.counts) - self.counts]

    def close(self, chosen: Array) -> Closed:
        if not chosen.any():
            return []
        stops, closed = np.cumsum(self.counts), []
        for k in np.flatnonzero(chosen):
            window, anchors = self.windows[k], self.stack[stops[k] - self.counts[k] : stops[k]]
            closed.append((window, self.form.finish(anchors.copy(), window.epoch)))
        self.windows = [self.windows[k] for k in np.flatnonzero(~chosen)]
        self.stack = self.stack[np.repeat(~chosen, self.counts)]
        self.counts, self.ends = self.counts[~chosen], self.ends[~chosen]
        return closed


class Queue:
    """Square-root windows that close in the order in which they opened, at a fixed cost each.

    The steps from one open epoch to the next are joined into a segment. A window is its own
    segment and all later ones, and these are kept as two stacks:

        front                         back                   newest
        [s3, s2 s3, s1 s2 s3]         [s4, s5]               s6
        each joined to the right      middle = s4 s5         still growing

    The oldest window is then (top of front) middle newest. When `front` runs out, `back` is
    turned over into it. A segment is turned over once, so the window's length does not matter.
    """

    def __init__(self, n: int) -> None:
        self.windows: deque[Window] = deque()
        self.anchors: deque[Array] = deque()  # as they were at their epochs
        self.front: list[Array] = []
        self.back: list[Array] = []
        self.nothing, self.last = no_link(n), last_link(n)
        self.middle = self.newest = self.nothing

    def open(self, window: Window, anchors: Array) -> None:
        if self.windows:
            self.back.append(self.newest)
            self.middle = kernels.join(self.middle, self.newest)
        self.newest = self.nothing
        self.windows.append(window)
        self.anchors.append(anchors)

    def push(self, step: Step) -> None:
        if self.windows:
            link = step.outcome.link
            assert link is not None
            self.newest = link if self.newest is self.nothing else kernels.join(self.newest, link)

    def close_before(self, t: float) -> Closed:
        closed = []
        while self.windows and self.windows[0].end < t:
            closed.append(self._pop(self.last))
        return closed

    def close_all(self) -> Closed:
        return [self._pop(self.last) for _ in range(len(self.windows))]

    def side_by_side(self, form: Form) -> SideBySide:
        """The same windows, handed over to a carrier that can close them in any order."""
        carrier = SideBySide(form, len(self.nothing))
        while self.windows:
            carrier.open(*self._pop(self.nothing))
        return carrier

    def _pop(self, then: Array) -> tuple[Window, Array]:
        """The oldest window, with its anchors brought up to now and joined to the link `then`."""
        if not self.front:
            while self.back:
                self.front.append(kernels.join(self.back.pop(), (self.front or [self.nothing])[-1]))
            self.middle = self.nothing
        link = then if self.newest is self.nothing else kernels.join(self.newest, then)
        if self.front:
            link = kernels.join(self.front.pop(), kernels.join(self.middle, link))
        anchors = self.anchors.popleft()
        if len(anchors) == 1:
            return self.windows.popleft(), kernels.join(anchors[0], link)[None]
        return self.windows.popleft(), np.array([kernels.join(anchor, link) for anchor in anchors])
