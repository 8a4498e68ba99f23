"""When a variable-lag smoother's windows open and close, from the arguments that say so."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, require_choice
from statod.linalg.arrays import Array, as_number, as_vector

Sigmas = (
    Mapping[str, float] | Mapping[tuple[str, ...], float] | Mapping[str | tuple[str, ...], float]
)


def slack(t: float) -> float:
    """How far two times may differ by round-off and still be the same, as in `Solution.at`."""
    return 1e-12 * max(abs(t), 1.0)


def as_lengths(name: str, value: ArrayLike) -> Array:
    """Durations (s), of any shape. Infinity is allowed, and means all the data."""
    try:
        lengths = np.array(np.nan if np.iscomplexobj(value) else value, float)
    except (TypeError, ValueError):
        lengths = np.array(np.nan)
    if not np.all(lengths >= 0):
        raise InputError(f"{name} is {value!r:.60}. Give seconds: 0 or more, or inf for all data.")
    return lengths


def as_length(name: str, value: ArrayLike) -> float:
    """One duration (s)."""
    length = as_lengths(name, value)
    if length.ndim:
        raise InputError(
            f"{name} must be one number here. A length for each epoch needs a list of epochs."
        )
    return float(length)


def timetable(epochs: ArrayLike, window: ArrayLike) -> Array:
    """The distinct epochs in order, each beside the length of its window: (K, 2)."""
    t, lengths = as_vector("epochs", epochs), as_lengths("window", window)
    if lengths.shape not in ((), t.shape):
        raise InputError(
            f"window has shape {lengths.shape}. Give one length, or {len(t)}: one for each epoch."
        )
    table = np.column_stack([t, np.broadcast_to(lengths, t.shape)])
    if np.any(np.diff(t) <= 0):
        table = np.unique(table, axis=0)
    twice = table[1:, 0][np.diff(table[:, 0]) == 0]
    if len(twice):
        raise InputError(
            f"epochs holds {twice[0]:g} s twice, with two windows. A result has one row for each "
            "epoch: make a run for each length."
        )
    return table


class Threshold(NamedTuple):
    """G groups of states, as rows of ones in `groups`, (G, n), and their `limits`, (G,)."""

    groups: Array
    limits: Array

    def met(self, variances: Array) -> Array:
        """Which of K estimates, given their variances, (K, n), are within every limit."""
        return np.all(variances @ self.groups.T <= self.limits**2, axis=1)


def as_threshold(sigmas: Sigmas | None, names: Sequence[str]) -> Threshold | None:
    """The `threshold=` argument, checked."""
    if sigmas is None:
        return None
    if not isinstance(sigmas, Mapping) or not sigmas:
        raise InputError(
            f"threshold is {sigmas!r:.60}. Give the sigma to reach for each state that matters, "
            f"as in {{{names[0]!r}: 10.0}}."
        )
    groups, limits = np.zeros((len(sigmas), len(names))), np.zeros(len(sigmas))
    for k, (key, sigma) in enumerate(sigmas.items()):
        for name in key if isinstance(key, tuple) and key else [key]:
            require_choice("threshold", name, names)  # type: ignore[arg-type]
            groups[k, names.index(name)] = 1.0
        limits[k] = as_number(f"threshold[{key!r}]", sigma)
        if limits[k] <= 0:
            raise InputError(f"threshold[{key!r}] is {sigma}. Give a positive sigma.")
    return Threshold(groups, limits)
