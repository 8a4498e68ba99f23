"""The search of a filter's innovations for a jump of the state at an unknown time."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from statod.diagnostics.signatures import Signatures
from statod.errors import EstimationError, InputError
from statod.filters import FilterRun
from statod.linalg.arrays import Array, Mask, as_number, as_vector
from statod.model import Estimate

WINDOW_DROP = 6.635  # chi-square with one degree of freedom exceeds it once in a hundred
UNSEEN = 1e-9  # a direction whose scaled singular value is smaller has left no trace
PEAKS, ZOOMS = 5, 6  # how many peaks are looked at more closely, and how many times at most


class _Fits(NamedTuple):
    """A least-squares jump for each of the times `t`."""

    t: Array
    value: Array
    x: Array
    root: Array
    determined: Mask


class JumpSearch:
    """What `detect_jump` returns: the statistic's `values` at the candidate times `t` (s).

    `statistic` is the largest, and a jump is `found` if that is above the `threshold`. `best_time`,
    `window` and `jump` describe the best one, and mean something only if one was found. They are
    linearized about a filter that missed the jump, so for a large one they are a first guess
    whose stated doubt is too small: put the jump in the model, and fit again.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[0]], [[1]], [[1]], y=[0, 0, 4, 6], R=[[1]])
    >>> search = detect_jump(statod.kalman_filter(problem), "x0")
    >>> round(search.statistic, 6), search.jump.x.round(6)
    (50.0, array([5.]))
    """

    def __init__(
        self, signatures: Signatures, t: Array, columns: list[int], false_alarm: float
    ) -> None:
        from scipy.special import chdtri

        self._signatures, self._columns, self.false_alarm = signatures, columns, false_alarm
        self.names = tuple(signatures.run.names[i] for i in columns)
        self._grid = self._fit(t)
        self.t, self.values = t, self._grid.value
        self.statistic = float(self.values.max())
        self.threshold = float(chdtri(len(columns), false_alarm / len(t)))
        self.found = self.statistic > self.threshold

    def __bool__(self) -> bool:
        return self.found

    @property
    def best_time(self) -> float:
        """The likeliest time (s), which may lie between the candidates."""
        return float(self._fine.t[np.argmax(self._fine.value)])

    @property
    def window(self) -> tuple[float, float]:
        """A 99% interval (s) for the time: it spans all that come within 6.63 of the best value."""
        t, value = self._fine[:2]
        close = np.flatnonzero(value >= value.max() - WINDOW_DROP)
        return float(t[max(close[0] - 1, 0)]), float(t[min(close[-1] + 1, len(t) - 1)])

    @property
    def jump(self) -> Estimate:
        """The jump at `best_time`, with a covariance that allows for the doubt about that time.

        It is the mean of P(t) + (d(t) - d)(d(t) - d)^T over t, weighted by exp(value / 2).
        """
        fits, best = self._fine, self.at(self.best_time)
        width = np.gradient(fits.t) if len(fits.t) > 1 else 1.0
        weight = np.exp((fits.value - fits.value.max()) / 2) * width * fits.determined
        spread = np.concatenate([fits.root, (fits.x - best.x)[..., None]], axis=2)
        P = np.einsum("k,kij,klj->il", weight / weight.sum(), spread, spread)
        return Estimate.computed(best.t, best.x, self.names, P=P)

    def at(self, t: float) -> Estimate:
        """The jump and its covariance, if you knew that it came at `t` (s)."""
        fit = self._fit(_candidates(self._signatures, [as_number("t", t)]))
        if not fit.determined[0]:
            raise EstimationError(
                f"The data after t = {t:g} s do not determine a jump in all of "
                f"{', '.join(self.names)}. Wait for more data, or name fewer states."
            )
        return Estimate.computed(t, fit.x[0], self.names, root=fit.root[0])

    def _fit(self, t: Array) -> _Fits:
        U, z = self._signatures.at(t)
        B = U[..., self._columns]
        scale = np.linalg.norm(B, axis=1)
        scale[scale == 0] = 1.0
        left, singular, right = np.linalg.svd(B / scale[:, None], full_matrices=False)
        seen = singular > UNSEEN
        along = np.einsum("kij,ki->kj", left, z) * seen
        root = right.mT / np.where(seen, singular, np.inf)[:, None] / scale[..., None]
        x = np.einsum("kij,kj->ki", root, along)
        return _Fits(t, np.sum(along**2, axis=1), x, root, seen[:, -1])

    @cached_property
    def _fine(self) -> _Fits:
        """The fits at the candidates, and at more times around each peak that is too sharp."""
        fits = self._grid
        for _ in range(ZOOMS):
            t, value = fits[:2]
            padded = np.pad(value, 1, "edge")
            low, high = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
            peaks = np.flatnonzero(value >= high)
            # Between the samples a peak can rise by about as much as it falls to its neighbors.
            reach = 2 * value[peaks] - low[peaks]
            peaks = peaks[np.argsort(-reach)[:PEAKS]]
            peaks = peaks[2 * value[peaks] - low[peaks] >= value.max() - WINDOW_DROP]
            spans = [
                np.linspace(t[max(k - 2, 0)], t[min(k + 2, len(t) - 1)], 30)[1:-1]
                for k in peaks[value[peaks] - low[peaks] > 0.25]
            ]
            if not spans:
                break
            more = self._fit(np.unique(spans))
            order = np.unique(np.append(t, more.t), return_index=True)[1]
            fits = _Fits(*(np.concatenate(pair)[order] for pair in zip(fits, more, strict=True)))
        return fits

    def __repr__(self) -> str:
        head = (
            f"Search of {len(self.t)} times for a jump in {', '.join(self.names)}: "
            f"{self.statistic:.3g} (threshold {self.threshold:.3g})"
        )
        if not self.found:
            return f"{head}\nNone found."
        early, late = self.window
        return f"{head}\nFound at t = {self.best_time:.0f} s (99%: {early:.0f} to {late:.0f} s)."


def detect_jump(
    run: FilterRun,
    states: Sequence[str] | str,
    times: ArrayLike | None = None,
    *,
    false_alarm: float = 0.01,
) -> JumpSearch:
    """Did the `states` jump at one of the candidate `times` (s), unknown to the filter?

    A jump d at time t adds B_k d to each later innovation dy_k. Least squares gives d, and the
    statistic is how much of the innovations' sum of squares it explains:

        Lambda = sum B^T S^-1 B        b = sum B^T S^-1 dy        d = Lambda^-1 b        l = b^T d

    With no jump, each l is chi-square with a degree of freedom for each state named. The
    threshold gives each of the N candidates a share `false_alarm` / N, so a truthful filter sets
    off an alarm in at most that fraction of whole runs. Close candidates make it rarer still.

    For a maneuver, name the velocity: `["vx", "vy", "vz"]`. The default candidates are the run's
    own times, so give `times` to look inside gaps. It looks for one jump, and any other fault of
    the model can set it off. Run the filter without editing, which would discard the evidence.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[0]], [[1]], [[1]], y=[0, 0, 4, 6], R=[[1]])
    >>> search = detect_jump(statod.kalman_filter(problem), "x0")
    >>> search.found, search.values.round(2), search.at(2).x.round(6)
    (True, array([25.  , 33.33, 50.  , 36.  ]), array([5.]))
    """
    if not isinstance(run, FilterRun):
        raise InputError(
            f"run is a {type(run).__name__}, and only a filter has innovations. Give the result "
            "of kalman_filter or extended_kalman_filter."
        )
    columns = [run.index(state) for state in ([states] if isinstance(states, str) else states)]
    if not columns or len(set(columns)) < len(columns):
        raise InputError(f"states is {states!r}. Name each state that may have jumped, once.")
    if not 0 < as_number("false_alarm", false_alarm) <= 0.5:
        raise InputError(f"false_alarm is {false_alarm}. Give a small probability, such as 0.01.")
    signatures = Signatures(run)
    if not signatures.ahead.any():
        raise InputError("run: the filter used no measurement, so there is nothing to search.")
    t = _candidates(signatures, signatures.t if times is None else times)
    return JumpSearch(signatures, t, columns, false_alarm)


def _candidates(signatures: Signatures, times: ArrayLike) -> Array:
    """The distinct times that lie inside the run: one outside it could leave no trace."""
    t, (start, stop) = np.unique(as_vector("times", times)), signatures.t[[0, -1]]
    t = t[(start <= t) & (t < stop)]
    if not len(t):
        raise InputError(
            f"No time given lies inside the run. Give seconds from {start:g} up to, but not "
            f"including, {stop:g}."
        )
    return t
