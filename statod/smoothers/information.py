"""The square-root information smoother."""

from typing import NamedTuple

import numpy as np

from statod.errors import InputError
from statod.filters import SrifRun
from statod.filters.run import SequentialSolution
from statod.linalg.arrays import Array
from statod.linalg.roots import covariance_root, square
from statod.smoothers.arcs import arc_start


class SmoothedNoise(NamedTuple):
    """The process noise `u`, (K, p), and its covariance `P`, (K, p, p), given all the data.

    There is an entry for each step that had process noise: the one that led into time `t`, (K,).
    A step with fewer than p components is padded with zeros.

    >>> import statod
    >>> problem = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[3], R=[[1]], Q=[[1]])
    >>> sris(statod.srif(problem)).noise.u.round(6)
    array([[1.]])
    """

    t: Array
    u: Array
    P: Array


class SrisSolution(SequentialSolution):
    """What `sris` returns: a `Solution` that also has the smoothed process `noise`."""

    noise: SmoothedNoise


def sris(
    run: SrifRun,
    *,
    back_to: float | None = None,
    max_gap: float | None = None,
    stop_at_prediction: bool = False,
) -> SrisSolution:
    """Smooth an SRIF run by `sris_step`, giving the states and the process noise.

    The states equal `rts_smoother`'s, and the arc is cut by the same options. Unlike that one,
    it also reaches the times before a problem with no prior became observable.

    >>> import statod
    >>> problem = statod.linear_problem([0, 0], None, [[1, 1], [0, 1]], [[1, 0]], [3, 5], [[1]])
    >>> sris(statod.srif(problem)).at(0).x.round(6)
    array([1., 2.])
    """
    if not isinstance(run, SrifRun):
        raise InputError(
            f"run is a {type(run).__name__}, but sris needs the rows that srif saves. Use "
            "sris(srif(problem)), or rts_smoother for another filter's run."
        )
    first = arc_start(run, 0, back_to, max_gap, stop_at_prediction)
    points, unit_noise = run.information_smoothed(first)
    solution = SrisSolution(run.problem, run.schedule, points, run.rejected, "SRIS", 0)

    noisy = [
        (step, w)
        for step, w in zip(run.steps[first:], unit_noise, strict=True)
        if step.transition.Q is not None
    ]
    p = max((len(step.Q) for step, _ in noisy), default=0)
    u, P = np.zeros((len(noisy), p)), np.zeros((len(noisy), p, p))
    for k, (step, (w, root)) in enumerate(noisy):
        C, mean, size = covariance_root(step.Q), step.transition.mean, len(step.Q)
        u[k, :size] = C @ w if mean is None else mean + C @ w
        P[k, :size, :size] = square(C @ root)
    solution.noise = SmoothedNoise(np.array([step.t for step, _ in noisy]), u, P)
    return solution
