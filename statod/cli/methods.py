"""Running each method of `statod fit` on a case, as a careful user of the library would."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from statod.batch import batch_least_squares
from statod.batch.iteration import Iteration
from statod.cli import starting
from statod.cli.result import Fit, statistics
from statod.filters import (
    FilterRun,
    SigmaPoints,
    SrifRun,
    extended_kalman_filter,
    kalman_filter,
    srif,
    unscented_kalman_filter,
)
from statod.io.case import Case
from statod.io.case.simulating import grid
from statod.linalg.arrays import Array
from statod.model import Estimate, Problem, Residuals, Solution
from statod.orbit import DiscreteNoise
from statod.smoothers import rts_smoother, sris, variable_lag_smoother

Say = Callable[[str], None]


def ephemeris_times(case: Case, method: str) -> Array:
    """Regular times from the epoch or the first observation, whichever is earlier, to the last."""
    t, tables = case.problem.observations.t, case.document.tables
    discrete = any(isinstance(c.process_noise, DiscreteNoise) for c in case.model.spacecraft)
    if discrete and method not in ("batch", "vls"):  # extra steps would change the noise
        return np.union1d(t, [0.0])
    key, every = (
        ("smoother", tables.smoother.every) if method == "vls" else ("output", tables.output.every)
    )
    start, stop = min(t[0], 0.0), max(t[-1], 0.0)
    with case.document.at(f"{key}.every"):
        inside = grid(every * np.ceil(start / every), stop, every)
    # A row a hair from another would spoil a reader's interpolation.
    clear = (inside > start + 1e-3 * every) & (inside < stop - 1e-3 * every)
    return np.union1d(inside[clear], [start, stop])


def fit_case(case: Case, method: str, say: Say, *, ephemeris: bool = False) -> Fit:
    """Fit by `method`, telling `say` of progress. With `ephemeris`, keep rows for one."""
    problem, error = case.problem, case.document.error
    if not np.diag(problem.prior.P).any():
        raise error(
            "spacecraft", "nothing is estimated. Write position = { value = ..., sigma = ... }."
        )
    if method == "batch":
        return _batch(case, say)
    if problem.consider:
        names = ", ".join(problem.consider)
        raise error("consider", f"only --method batch can consider {names}. Estimate or fix them.")
    # The unscented filter's result depends on its steps, so it takes the same ones every time.
    times = ephemeris_times(case, method) if ephemeris or method in ("ukf", "vls") else None
    with case.document.at(f"--method {method}"):
        return _Sequential(case, method, say, times).fit()


def _rms(residuals: Residuals) -> str:
    sizes = {kind: row["rms"] for kind, row in statistics(residuals).items()}
    return ", ".join(f"{kind} {rms:.4g}" for kind, rms in sizes.items() if rms is not None)


def _batch(case: Case, say: Say) -> Fit:
    def progress(step: Iteration) -> None:
        say(f"iteration {step.number}: RMS of {_rms(step.residuals)}")

    limits = case.reject_sigma if np.isfinite(case.reject_sigma).any() else None
    with case.document.at("--method batch"):
        fit = batch_least_squares(case.problem, reject_sigma=limits, progress=progress)
    before = [step.residuals for step in fit.iterations]
    return Fit(case, "batch", fit, fit.estimate, fit.residuals, before, fit.converged)


class _Sequential:
    """One run of a filter or smoother. `problem` is the case's, less what editing rejected."""

    def __init__(self, case: Case, method: str, say: Say, times: Array | None) -> None:
        self.case, self.method, self.say, self.times = case, method, say, times
        self.notes: list[str] = []
        information, edited = method in ("srif", "sris"), np.isfinite(case.reject_sigma).any()
        # One reference cannot follow an orbit that process noise moves, so RTS is then extended.
        noisy = bool(case.problem.dynamics.noisy)
        self.extended = method in ("ekf", "ukf", "vls") or (method == "rts" and noisy)

        finite = case.problem
        if finite.prior.no_prior.any() and (edited or not information):
            finite = starting.with_finite_prior(finite)
            if not information:
                self.notes.append("States with no prior were given a very wide one.")
        self.end = starting.first_arc(finite, case.model) if self.extended or edited else None
        self.rejected = np.zeros(finite.observations.y.shape, bool)
        if edited:
            say("editing")
            end = starting.end_of_arc(finite, 0) if self.end is None else self.end
            self.rejected = starting.screen(finite, case.reject_sigma, end)
        self.problem = starting.without(case.problem if information else finite, self.rejected)

    def fit(self) -> Fit:
        self.say("filtering")
        run, solution = self._unscented() if self.method == "ukf" else self._filter()
        if self.method in ("rts", "sris", "vls"):
            self.say("smoothing")
            solution = self._smooth(run)
        estimate = solution[0 if self.method in ("rts", "sris", "vls") else -1]
        if self.extended:
            before = [run.innovations]
        else:
            before = [one.reference_residuals for one in (*run.passes, run)]
        parts = estimate, self._post_fit(solution), before, run.converged, run, self.notes
        return Fit(self.case, self.method, solution, *parts)

    def _filter(self) -> tuple[FilterRun, Solution]:
        run: FilterRun
        if self.extended:
            self._note_first_arc("stayed linearized, about a reference iterated over them")
            run = extended_kalman_filter(self.problem, times=self.times, warm_start=self.end)
        elif self.method in ("srif", "sris"):
            run = srif(self.problem, times=self.times, iterations=starting.PASSES)
        else:
            run = kalman_filter(self.problem, times=self.times, iterations=starting.PASSES)
        return run, run

    def _note_first_arc(self, how: str) -> None:
        if self.end is not None:
            t = self.problem.observations.t
            self.notes.append(
                f"The prior is wide, so for the first {np.sum(t <= self.end)} of {len(t)} "
                f"observations the filter {how}. Each was used once."
            )

    def _unscented(self) -> tuple[FilterRun, Solution]:
        problem, times, data = self.problem, self.times, self.problem.observations
        assert times is not None
        if self.end is None:
            run = unscented_kalman_filter(problem, times=times)
            return run, run
        _require_physical_constants(problem, 6 * len(self.case.model.spacecraft))
        self._note_first_arc("was the linearized one, iterated, and then the unscented took over")
        early = starting.settled(starting.until(problem, self.end), times[times < self.end])
        rest = problem.replace(prior=early.at(self.end), observations=data[data.t > self.end])
        run = unscented_kalman_filter(rest, times=times[times > self.end])
        head = early.t < self.end
        t, x, P = (np.concatenate([getattr(early, a)[head], getattr(run, a)]) for a in "txP")
        before = {
            jump.t: (early if jump.t < self.end else run).at(jump.t, before=True)
            for jump in problem.dynamics.jumps
            if jump.t in t
        }
        whole = Solution(t, x, run.names, run.method, P=P, before=before)
        return (run if len(rest.observations) else early), whole

    def _smooth(self, run: FilterRun) -> Solution:
        if isinstance(run, SrifRun):
            return sris(run)
        if self.method == "rts":
            return rts_smoother(run)
        window = self.case.document.tables.smoother.window
        # The filter's rows include the observations, so that each has a smoothed residual.
        solution = variable_lag_smoother(self.problem, run.t, window, warm_start=self.end)
        self.notes.append(
            f"Each estimate has the data up to {window:g} s after it. The data end before "
            f"{solution.partial.sum()} of the {len(solution)} windows do."
        )
        return solution

    def _post_fit(self, solution: Solution) -> Residuals:
        """Every measurement, rejected or not, against the estimate at its time."""
        data = self.case.problem.observations
        reached = data.t >= solution.t[0]  # with no prior, the first few have no estimate yet
        x = solution.x[np.searchsorted(solution.t, data.t[reached])]
        residuals = Residuals.about(data[reached], x, self.rejected[reached])
        return replace(residuals, observation=residuals.observation + np.sum(~reached))


def _require_physical_constants(problem: Problem, orbit: int) -> None:
    """A first arc narrows the orbit. It cannot be relied on to narrow an absurd prior of J2."""
    prior, t = problem.prior, problem.observations.t
    P = prior.P.copy()
    P[:orbit] = P[:, :orbit] = 0.0
    later = min(t[-1], prior.t + 600.0)
    SigmaPoints().transform(
        lambda x: problem.dynamics.advance(prior.t, x, later),
        Estimate(prior.t, prior.x, P, prior.names),
    )
