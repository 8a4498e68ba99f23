"""Getting a filter under way: a prior it can hold, a first arc to linearize over, and editing."""

import warnings

import numpy as np

from statod.batch import batch_least_squares, covariance_analysis
from statod.errors import EstimationError, StatodWarning
from statod.filters import Filter, FilterRun, kalman_filter
from statod.linalg.arrays import Array, Mask
from statod.model import Estimate, Problem, Residuals
from statod.orbit import OrbitModel
from statod.smoothers import rts_smoother

PASSES = 20
_GAP = 600.0  # s without data that ends a pass
_RANGE = 1e6  # m: a typical distance to a station
_FEW = 10  # observations


def with_finite_prior(problem: Problem) -> Problem:
    """A state with no prior gets a million times the sigma that the data alone would leave it."""
    prior, unknown = problem.prior, np.flatnonzero(problem.prior.no_prior)
    with warnings.catch_warnings(action="ignore", category=StatodWarning):  # of process noise
        sigma = covariance_analysis(problem).estimate.sigma
    P = prior.P.copy()
    P[unknown, unknown] = (1e6 * sigma[unknown]) ** 2
    return problem.replace(prior=Estimate(prior.t, prior.x, P, prior.names))


def until(problem: Problem, t: float) -> Problem:
    """The problem with only its observations up to the time `t`."""
    return problem.replace(observations=problem.observations[problem.observations.t <= t])


def without(problem: Problem, rejected: Mask) -> Problem:
    """The problem less the `rejected` entries of its observations."""
    data = problem.observations
    return problem.replace(observations=data.replace(y=np.where(rejected, np.nan, data.y)))


def first_arc(problem: Problem, model: OrbitModel) -> float | None:
    """The time up to which a filter should stay linearized, or None if it need not.

    A position error d bends a range rho by about d^2 / (2 rho). The arc ends once the predicted
    d keeps that under a tenth of the noise for good, or is no more than process noise leaves.
    """
    t = problem.observations.t
    starts = np.flatnonzero(np.diff(t, prepend=-np.inf) > _GAP)
    entries = np.concatenate([starts, starts + _FEW, _FEW * 2 ** np.arange(20), [len(t) - 1]])
    entries = np.unique(np.searchsorted(t, t[entries[entries < len(t)]]))
    run = kalman_filter(problem)  # only for its covariances, which no residual affects
    steps = np.flatnonzero(run.schedule.observation >= 0)[entries]
    axes = [6 * k + axis for k in range(len(model.spacecraft)) for axis in range(3)]
    d = np.array([np.linalg.norm(run.steps[k].predicted.sigma[axes]) for k in steps])

    noise = Residuals.of(problem.observations, problem.observations.y)
    meters = {"range_rate": 100.0, "vx": 1e3, "vy": 1e3, "vz": 1e3}
    meters |= dict.fromkeys(("range", "x", "y", "z"), 1.0)
    finest = min(noise.select(k).sigma.min() * meters.get(k, _RANGE) for k in noise.kinds)
    limit = np.sqrt(0.2 * _RANGE * finest)
    if problem.dynamics.noisy:
        limit = max(limit, 3 * np.median(d[np.isin(entries, starts[1:])]) if len(starts) > 3 else 0)
    wide = entries[d > limit]
    if not len(wide):
        return None
    return end_of_arc(problem, int(entries[entries > wide[-1]].min(initial=len(t))))


def end_of_arc(problem: Problem, count: int) -> float:
    """The time by which `count` observations are in, and at least a few. No jump shares it."""
    t = problem.observations.t
    later = t[min(max(count, _FEW), len(t)) - 1 :]
    clear = later[~np.isin(later, [jump.t for jump in problem.dynamics.jumps])]
    return float(clear[0] if len(clear) else t[-1])


def settled(problem: Problem, times: Array | None = None) -> FilterRun:
    """The linearized filter, iterated until its reference stands still."""
    run = kalman_filter(problem, times=times, iterations=PASSES)
    if not run.converged:
        raise EstimationError(
            f"The linearized filter had not settled on the first arc after {PASSES} passes. "
            "Start from a better orbit: --method batch damps its corrections, and may find one."
        )
    return run


def screen(problem: Problem, limits: Array, end: float) -> Mask:
    """Which entries, (N, m), exceed their `limits`, (N,), in sigmas.

    Until `end` a filter knows too little to judge, so there each is judged against all the others.
    After it, an extended filter judges each by its innovation.
    """
    data, arc = problem.observations, until(problem, end)
    count, rejected = len(arc.observations), np.zeros(data.y.shape, bool)
    edit = _edit_by_smoother if problem.dynamics.noisy else _edit_by_batch
    rejected[:count] = edit(arc, limits[:count])
    stream = Filter(settled(without(arc, rejected[:count])).at(end), problem.dynamics)
    for k in range(count, len(data)):
        stream.limit = limits[k]
        (step,) = [s for s in stream.update(data[k]) if s.observation is not None]
        rejected[k, : len(step.rejected)] = step.rejected
    if 2 * rejected.sum() > (total := np.isfinite(data.y).sum()):
        raise EstimationError(
            f"Editing leaves too few measurements: it rejects {rejected.sum()} of {total}. The "
            "filter is surer than it should be: add process_noise, check each sigma, or raise "
            "reject_sigma."
        )
    return rejected


def _edit_by_batch(arc: Problem, limits: Array) -> Mask:
    rejected = np.zeros(arc.observations.y.shape, bool)
    fit = batch_least_squares(arc, reject_sigma=limits)
    rejected[np.isfinite(arc.observations.y)] = fit.residuals.rejected
    return rejected


def _edit_by_smoother(arc: Problem, limits: Array) -> Mask:
    """Drop the worst smoothed residual, of variance R - H P H^T, until none is over its limit."""
    data = arc.observations
    R, rejected = np.diagonal(data.R, axis1=1, axis2=2), np.zeros(data.y.shape, bool)
    while 2 * rejected.sum() <= np.isfinite(data.y).sum():
        smoothed = rts_smoother(settled(without(arc, rejected)))
        rows = np.searchsorted(smoothed.t, data.t)
        y, H = data.linearize(smoothed.x[rows])
        variance = R - np.einsum("kij,kjl,kil->ki", H, smoothed.P[rows], H)
        checkable = np.isfinite(y) & ~rejected & (variance > 1e-6 * R)
        excess = np.nan_to_num(np.abs(y)) / np.sqrt(np.where(checkable, variance, np.inf))
        excess /= limits[:, None]
        if excess.max() <= 1:
            break
        rejected.flat[excess.argmax()] = True
    return rejected
