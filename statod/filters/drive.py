"""Taking a filter through a whole problem."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from statod.errors import InputError, StatodWarning
from statod.filters.forms import SquareRoot
from statod.filters.loop import Filter, breakdown
from statod.filters.remedies import Remedies, indefinite
from statod.filters.run import FilterRun, Points, stack_links
from statod.filters.step import Step
from statod.filters.sweep import sweep
from statod.linalg.arrays import Array
from statod.model import Problem, Transition, trajectory
from statod.model.problem import require_problem
from statod.model.residuals import editing_limits
from statod.model.schedule import Schedule, schedule_of
from statod.model.simulation import require_no_noise_before_epoch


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


def up_to(problem: Problem, end: float, reject_sigma: ArrayLike | None) -> tuple[Problem, Array]:
    """The problem with only its data up to `end` (s), and their editing limits."""
    observations = problem.observations
    early, limits = observations.t <= end, editing_limits(reject_sigma, len(observations))
    return problem.replace(observations=observations[early]), limits[early]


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
    reject_sigma: ArrayLike | None = None,
    *,
    extend_after: float = np.inf,
    along: Array | None = None,
    result: type[FilterRun] = FilterRun,
) -> FilterRun:
    """Take every step of the schedule. `along`, (S, n), dictates each step's reference state."""
    limits = editing_limits(reject_sigma, len(problem.observations))
    plain_form = isinstance(stream.belief, SquareRoot) and stream.remedies == Remedies()
    if plain_form and not stream.extended and along is None and extend_after == np.inf:
        return sweep(stream, problem, schedule, method, limits)

    observations, jumps = problem.observations, problem.dynamics.jumps
    beliefs, references = [stream.belief], [stream.reference]
    steps: list[Step] = []
    in_order = iter(observations)
    limit_of = limits.tolist()
    rejected = np.zeros(observations.y.shape, bool)
    events = zip(*(part.tolist() for part in schedule[1:]), strict=True)  # type: ignore[attr-defined]
    # A form that round-off has wrecked may overflow; that is reported below, by time.
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        for t, k, j in events:
            stream.extended |= t > extend_after
            stream.limit = limit_of[k] if k >= 0 else np.inf
            step = stream.step(
                t,
                next(in_order) if k >= 0 else None,
                jumps[j] if j >= 0 else None,
                None if along is None else along[len(steps)],
            )
            if stream.limit < np.inf:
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
    with np.errstate(over="ignore"):  # a root may be finite where its covariance is not
        finite = np.isfinite(x).all(axis=1) & np.isfinite(stack ** (1 + rooted)).all(axis=(1, 2))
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
