"""Taking a filter through a whole problem."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import EstimationError, InputError, StatodWarning
from statod.filters.forms import SquareRoot
from statod.filters.loop import Filter, breakdown
from statod.filters.remedies import Remedies, indefinite
from statod.filters.run import FilterRun, Points, stack_links
from statod.filters.step import Step
from statod.filters.sweep import sweep
from statod.linalg.arrays import Array, as_count
from statod.model import Problem, Transition, trajectory
from statod.model.problem import require_problem
from statod.model.schedule import Schedule, schedule_of
from statod.model.simulation import require_no_noise_before_epoch

# An iteration has converged once it moves no state by more than this many of its sigmas.
CONVERGED = 1e-2


def plan(problem: Problem, times: ArrayLike | None) -> Schedule:
    """The schedule of a problem, once it is known to be one that a filter can take."""
    require_problem(problem)
    if problem.consider:
        raise InputError(
            f"consider: a filter cannot consider {', '.join(problem.consider)}. Estimate them or "
            "fix them, or use batch_least_squares, which can."
        )
    schedule = schedule_of(problem, times)
    if schedule.start < problem.prior.t:
        require_no_noise_before_epoch(problem, schedule.start)
    return schedule


def begin(stream: Filter, problem: Problem, start: float, reference: Array | None = None) -> None:
    """Put a new filter at time `start`, on the trajectory that has `reference` at the epoch."""
    if reference is None and problem.linear and not stream.extended:
        # Any reference is exact, and zero cannot run away as an unstable trajectory would.
        reference = np.zeros(len(problem.names))
    if reference is not None:
        stream.belief = stream.belief.shifted(reference - stream.reference)
        stream.reference = reference
    if start < stream.t:
        x, Phi = trajectory(problem.dynamics, stream.t, stream.reference, [start], before=True)
        stream.t, stream.reference = start, x[0]
        stream.belief = stream.belief.predict(Transition(x[0], Phi[0]))
        stream.jumps_done = sum(jump.t < start for jump in problem.dynamics.jumps)


def drive(
    stream: Filter,
    problem: Problem,
    schedule: Schedule,
    method: str,
    *,
    extend_after: float = np.inf,
    along: Array | None = None,
    result: type[FilterRun] = FilterRun,
) -> FilterRun:
    """Take every step of the schedule. `along`, (S, n), dictates each step's reference state."""
    plain_form = isinstance(stream.belief, SquareRoot) and stream.remedies == Remedies()
    if plain_form and not stream.extended and along is None and extend_after == np.inf:
        return sweep(stream, problem, schedule, method)

    observations, jumps = problem.observations, problem.dynamics.jumps
    beliefs, references = [stream.belief], [stream.reference]
    steps: list[Step] = []
    in_order = iter(observations)
    rejected = np.zeros(observations.y.shape, bool)
    events = zip(*(part.tolist() for part in schedule[1:]), strict=True)  # type: ignore[attr-defined]
    # A form that round-off has wrecked may overflow; that is reported below, by time.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        for t, k, j in events:
            stream.extended |= t > extend_after
            step = stream.step(
                t,
                next(in_order) if k >= 0 else None,
                jumps[j] if j >= 0 else None,
                None if along is None else along[len(steps)],
            )
            if k >= 0 and stream.limit < np.inf:
                rejected[k, : len(step.used)] = step.rejected
            steps.append(step)
            beliefs.append(stream.belief)
            references.append(stream.reference)

    # If no point is observable, asking the last for its estimate raises the error that says why.
    first = next((k for k, belief in enumerate(beliefs) if belief.observable), len(steps))
    x = np.array(references[first:]) + np.array([belief.x for belief in beliefs[first:]])
    rooted = stream.belief.root is not None
    stack = np.array([belief.root if rooted else belief.P for belief in beliefs[first:]])
    t = np.append(schedule.start, schedule.t)[first:]
    finite = np.isfinite(x).all(axis=1) & np.isfinite(stack).all(axis=(1, 2))
    if not finite.all():
        raise breakdown(t[~finite][0])
    if not rooted and (damaged := indefinite(stack)).any():
        warnings.warn(
            f"Round-off gave the covariance a negative eigenvalue at t = {t[damaged][0]:g} s, so "
            "this run cannot be trusted. Use update='square-root'.",
            StatodWarning,
            stacklevel=3,
        )
    points = Points(first, x, root=stack) if rooted else Points(first, x, P=stack.astype(float))
    links = [step.outcome.link for step in steps if step.outcome.link is not None]
    kept = stack_links(links, x.shape[1]) if links else None
    return result(problem, schedule, points, rejected, method, steps, kept)


def iterate(one_pass: Callable[[Array | None], FilterRun], iterations: int) -> FilterRun:
    """Repeat a linearized filter, each time about the last pass's estimate at the epoch.

    Only the reference moves. The prior stays where it was, so no measurement counts twice.
    """
    iterations = as_count("iterations", iterations)
    runs = [one_pass(None)]
    if iterations == 1:
        return runs[0]
    reference = runs[0].problem.prior.x
    while True:
        estimate = runs[-1].at_epoch()
        slack = CONVERGED * estimate.sigma + 1e-14 * np.abs(reference)
        converged = runs[-1].problem.linear or np.all(np.abs(estimate.x - reference) <= slack)
        if converged or len(runs) == iterations:
            break
        reference = estimate.x
        try:
            runs.append(one_pass(reference))
        except (EstimationError, InputError) as error:
            raise EstimationError(f"{diverged(runs)} The next pass failed: {error}") from None
    misfit = [np.linalg.norm(run.reference_residuals.normalized) for run in (runs[0], runs[-1])]
    if not converged and misfit[1] > 10 * misfit[0]:
        raise EstimationError(diverged(runs))
    runs[-1].passes, runs[-1].converged = tuple(runs[:-1]), bool(converged)
    return runs[-1]


def diverged(runs: list[FilterRun]) -> str:
    """The message for an iteration that did not settle."""
    return (
        f"The iteration diverged: on pass {len(runs)} the RMS about the reference was "
        f"{_listed(runs[-1].reference_residuals.rms)}. Start from a better guess or a shorter "
        "arc, or use batch_least_squares, which damps its corrections."
    )


def judged(run: FilterRun) -> FilterRun:
    """The run, unless editing left it nothing; with a warning if editing took most."""
    rejected = int(run.rejected.sum())
    if rejected and rejected > (count := np.sum(~np.isnan(run.problem.observations.y))) / 2:
        innovations = run.innovations
        rms = replace(innovations, rejected=np.zeros(len(innovations), bool)).rms
        message = (
            f"Editing rejected {rejected} of {count} measurements, with an RMS before the update "
            f"of {_listed(rms)}. The filter is surer than it should be: widen the prior, add "
            "process noise, or raise reject_sigma."
        )
        if rejected == count:
            raise EstimationError(message)
        warnings.warn(message, StatodWarning, stacklevel=3)
    return run


def _listed(rms: dict[str, float]) -> str:
    return ", ".join(f"{value:.4g} in {kind}" for kind, value in rms.items())
