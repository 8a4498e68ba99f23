"""A master filter that takes the results of small spawned filters as pseudo-measurements."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError
from statod.filters import Filter
from statod.filters.drive import plan
from statod.linalg.arrays import Array, as_vector
from statod.linalg.roots import triangular_root
from statod.model import Dynamics, Estimate, Problem, Solution, Transition
from statod.model.observations import kinds_of
from statod.model.problem import require_problem
from statod.smoothers.fixed_epoch import FixedEpochSolution, fixed_epoch_smoother
from statod.smoothers.pseudo import PseudoMeasurement, checked_weight, pseudo_measurement


class HandOver(NamedTuple):
    """One spawned filter: its `prior`, its `smoothed` result, and what it `gained` for the master.

    >>> import statod
    >>> master = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2], R=[[1]])
    >>> small = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[4], R=[[1]])
    >>> master_filter(master, [small]).hand_overs[0].prior.x.round(6)
    array([1.])
    """

    prior: Estimate
    smoothed: FixedEpochSolution
    gained: PseudoMeasurement


class MasterRun(Solution):
    """The master's estimates, and its `hand_overs`, in the order of the spawned problems.

    The master waits at each fixed epoch for the spawned filter to finish. `available`, (N,), is
    the time (s) of the last data that each row had to wait for, and is never before the row.

    >>> import statod
    >>> master = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2], R=[[1]])
    >>> small = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[4, 6], R=[[1]])
    >>> run = master_filter(master, [small])
    >>> run.t, run.available
    (array([0., 1.]), array([0., 2.]))
    """

    def __init__(
        self, rows: Sequence[Estimate], available: Array, hand_overs: Sequence[HandOver]
    ) -> None:
        t, x = np.array([row.t for row in rows]), np.array([row.x for row in rows])
        root = np.array([row.root for row in rows])
        super().__init__(t, x, rows[0].names, "Master filter", root=root)
        self.available, self.hand_overs = available, tuple(hand_overs)


def master_filter(
    problem: Problem,
    spawned: Iterable[Problem],
    *,
    weight: float = 1.0,
    times: ArrayLike | None = None,
) -> MasterRun:
    """An extended filter on `problem` that also learns from the small `spawned` problems.

    A spawned problem has some of the master's states, under the same names, and others of its
    own, such as a bias. Its fixed epoch is the time of its first observation. There the master,
    having taken its own observations, pauses. The shared states start from the master's estimate
    and the others from the spawned problem's prior. `fixed_epoch_smoother` runs over the spawned
    data, and the master takes the `pseudo_measurement`. `times` (s) asks for more rows.

    On a linear problem with no process noise, the last row equals that of one filter with every
    state. With it, each pseudo-measurement is treated as independent of the master's later noise
    and of the others, which it is not, and the covariance may be too small. `weight` scales the
    information handed over, as a guard: 1 / k allows for k spawned filters that share their
    noise. Nothing allows for the noise that they share with the master, so test the result.

    >>> import statod
    >>> master = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2], R=[[1]])
    >>> small = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[4, 6], R=[[1]])
    >>> master_filter(master, [small])[-1]
    Estimate at t = 1 s
    state  value  sigma
    x0      3.00   0.50
    """
    start, weight = plan(problem, times).start, checked_weight(weight)
    spawned = _checked(problem, spawned)
    epochs = np.array([small.observations.t[0] for small in spawned])
    if min([start, *epochs]) < problem.prior.t:
        raise InputError(
            f"There are times before the master's epoch, {problem.prior.t:g} s. Move the epoch to "
            "the earliest."
        )
    data = problem.observations
    extra = as_vector("times", [] if times is None else times)
    last = max([start, *data.t[-1:], *epochs, *extra])
    jumps = [jump.t for jump in problem.dynamics.jumps if start <= jump.t <= last]

    stream = Filter(problem.prior, problem.dynamics)
    rows, available, waited, hand_overs = [], [], start, {}
    for t in np.unique(np.concatenate([[start], data.t, epochs, extra, jumps])).tolist():
        for k in range(data.t.searchsorted(t), data.t.searchsorted(t, "right")):
            stream.update(data[k])
        stream.predict(t)
        for k in np.flatnonzero(epochs == t).tolist():
            hand_overs[k] = done = _spawn(stream.estimate, spawned[k])
            if len(done.gained.z):
                stream.update(done.gained.observation(problem.names, weight))
            waited = max(waited, float(spawned[k].observations.t[-1]))
        rows.append(stream.estimate)
        available.append(max(t, waited))
    return MasterRun(rows, np.array(available), [hand_overs[k] for k in range(len(spawned))])


def _spawn(master: Estimate, small: Problem) -> HandOver:
    """Run `small` from the master's estimate. Its own states are independent of the master's."""
    shared = np.isin(small.names, master.names)
    names = [name for name in small.names if name in master.names]
    theirs = [master.index(name) for name in names]
    x, root = small.prior.x.copy(), np.zeros((len(shared), len(shared)))
    x[shared] = master.x[theirs]
    root[np.ix_(shared, shared)] = triangular_root(master.root[theirs])
    root[np.ix_(~shared, ~shared)] = triangular_root(small.prior.root[~shared])
    prior = Estimate.computed(master.t, x, small.names, root=root)
    problem = small.replace(prior=prior, dynamics=_After(small.dynamics, master.t))
    smoothed = fixed_epoch_smoother(problem, master.t)
    return HandOver(prior, smoothed, pseudo_measurement(prior, smoothed.final, names))


class _After(Dynamics):
    """`dynamics` without the jumps up to time `t`, which the master has already made."""

    def __init__(self, dynamics: Dynamics, t: float) -> None:
        self.inner, self.names = dynamics, dynamics.names
        self.noisy, self.linear = dynamics.noisy, dynamics.linear
        self.jumps = [jump for jump in dynamics.jumps if jump.t > t]

    def propagate(self, t0: float, x0: Array, t1: float) -> Transition:
        return self.inner.propagate(t0, x0, t1)


def _checked(problem: Problem, spawned: Iterable[Problem]) -> list[Problem]:
    """The spawned problems, once each is known to be usable and no measurement is in two."""
    if not isinstance(spawned, Iterable):
        raise InputError("spawned must be a list of problems, one for each spawned filter.")
    spawned, owners = list(spawned), dict.fromkeys(_measurements(problem), "the master")
    for k, small in enumerate(spawned):
        require_problem(small)
        label, shared = f"spawned[{k}]", np.isin(small.names, problem.names)
        if not len(small.observations):
            raise InputError(f"{label} has no observations. Leave it out.")
        if not shared.any():
            raise InputError(
                f"{label} has none of the master's states. Give shared states the same names."
            )
        if small.prior.no_prior[~shared].any():
            raise InputError(f"{label} has a state of its own with no prior. Give a wide sigma.")
        for key in _measurements(small):
            if owners.setdefault(key, label) != label:
                raise InputError(
                    f"{label} and {owners[key]} both have the {key[2]} of {key[3]:g} at t = "
                    f"{key[0]:g} s, which would count twice. Give it to one of them; if these are "
                    "two measurements, give their sensors different names."
                )
    return spawned


def _measurements(problem: Problem) -> list[tuple[float, str, str, float]]:
    """The time, sensor's name, kind and value of each measured number."""
    return [
        (seen.t, seen.sensor.name, kind, value)
        for seen in problem.observations
        for kind, value in zip(kinds_of(seen.sensor, len(seen.y)), seen.y.tolist(), strict=True)
        if not np.isnan(value)
    ]
