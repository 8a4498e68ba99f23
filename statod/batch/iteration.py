"""Repeating the linear fit until it settles: Gauss-Newton, damped where it would overshoot."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from statod.batch.equations import Pass
from statod.errors import EstimationError
from statod.linalg.arrays import Array
from statod.model.residuals import Residuals

# A pass, the correction taken from it, (e,), and the damping that shortened it.
Step = tuple[Pass, Array, float]


class Iteration:
    """One pass of a batch fit. All but the correction describe the state *before* it.

    `state` is the reference X* at the epoch and `correction` is the x-hat added to it, both (n,).
    `cost` is y^T R^-1 y + x_bar^T P_bar^-1 x_bar. `damping` is zero for a full step, and
    infinite if the fit ended without one, because the integrator's error hid what was left.

    >>> import statod
    >>> problem = statod.linear_problem([0], None, [[1]], [[1]], y=[2, 4], R=[[1]])
    >>> statod.batch_least_squares(problem).iterations
    (Iteration 1: cost 20, y0 RMS 3.16228,)
    """

    def __init__(self, number: int, step: Step) -> None:
        fit, x, self.damping = step
        self.number, self.state, self.correction = number, fit.X0, fit.in_full(x)
        self.cost, self._equations = fit.cost, fit.equations

    @cached_property
    def residuals(self) -> Residuals:
        """Y - G(X*), before the correction."""
        equations = self._equations
        observations = equations.problem.observations
        return Residuals.of(observations, equations.y, rejected=equations.rejected)

    @property
    def rms(self) -> dict[str, float]:
        """The RMS of `residuals` for each kind of measurement."""
        return self.residuals.rms

    def __repr__(self) -> str:
        rms = "".join(f", {kind} RMS {value:.6g}" for kind, value in self.rms.items())
        damping = f", damping {self.damping:.2g}" if self.damping else ""
        return f"Iteration {self.number}: cost {self.cost:.6g}{rms}{damping}"


def undamped(fit: Pass, count: int) -> Iterator[Step]:
    """Exactly `count` full steps, wherever they lead."""
    yield fit, fit.solved.x, 0.0
    for _ in range(count - 1):
        trial = _attempt(fit, fit.solved.x)
        if trial is None:
            raise _diverged(fit, "a full step led to where the model fails", "leave out iterations")
        fit = trial
        yield fit, fit.solved.x, 0.0


def until_converged(fit: Pass, tolerance: float, limit: int) -> Iterator[Step]:
    """Steps that lower the cost, ending with one that is too small to matter."""
    previous, radius, taken = np.inf, np.inf, 0
    while not has_converged(fit, tolerance, previous):
        if taken >= limit:
            cause = f"it had not converged after {taken} iterations"
            raise _diverged(fit, cause, "raise max_iterations")
        found = _descend(fit, radius, tolerance)
        if found is None:
            if fit.size > max(fit.scatter, 1) and not _negligible(fit, 1e-10):
                raise _diverged(fit, "no step lowers the cost", "check the partial derivatives")
            # The integrator's own error hides what a step would gain: this is the minimum.
            yield fit, np.zeros_like(fit.solved.x), np.inf
            return
        steps, reached, radius = found
        yield from steps
        previous = np.inf if steps[-1][2] else steps[-1][0].size
        fit, taken = reached, taken + len(steps)
    yield fit, fit.solved.x, 0.0


def has_converged(fit: Pass, tolerance: float, previous: float = np.inf) -> bool:
    """Whether the correction is under `tolerance` sigmas, or small and no longer shrinking.

    Sigmas are scaled by the weighted RMS, so that exact data are fitted to their last digits.
    """
    sigmas = fit.size / max(fit.scatter, 1e-6)
    at_noise_floor = sigmas < 0.1 and fit.size > 0.9 * previous
    return sigmas <= tolerance or at_noise_floor or _negligible(fit, 1e-15)


def damped(fit: Pass, radius: float) -> tuple[Array, float]:
    """Levenberg and Marquardt's step, x = (Lambda + damping D^2)^-1 N, and its damping.

    D^2 is the diagonal of Lambda. The damping is the least that keeps |D x| within `radius`.
    """
    D, s, Vt = fit.conditioning.scale, fit.conditioning.singular_values, fit.conditioning.directions
    full = Vt @ (D * fit.solved.x)
    if np.linalg.norm(full) <= radius:
        return fit.solved.x, 0.0
    damping = max(0.01 * s[-1] ** 2, 1e-40)
    while np.linalg.norm(shortened := full * s**2 / (s**2 + damping)) > radius:
        damping *= 1.5
    return Vt.T @ shortened / D, float(damping)


def _descend(fit: Pass, radius: float, tolerance: float) -> tuple[list[Step], Pass, float] | None:
    """Steps to a lower cost, the pass that they reach, and the next radius; or None."""
    # Near the minimum the integrator's error moves the cost by more than a step does.
    slack = fit.scatter**2 if fit.size < 0.1 * fit.scatter else 0.0
    for _ in range(25):
        x, damping = damped(fit, radius)
        length = float(np.linalg.norm(fit.conditioning.scale * x))
        trial = _attempt(fit, x)
        if trial is not None and trial.cost < fit.cost + (0.0 if damping else slack):
            return [(fit, x, damping)], trial, 3 * length if damping else np.inf
        if trial is not None and trial.solved.sum_of_squares < fit.cost:
            # In a curved valley a good step climbs the wall, and the next one comes back down.
            x_next, damping_next = damped(trial, length)
            beyond = _attempt(trial, x_next)
            if beyond is not None and beyond.cost < fit.cost:
                steps = [(fit, x, damping), (trial, x_next, damping_next)]
                return steps, beyond, 3 * length if damping else np.inf
        if np.linalg.norm(fit.solved.R @ x) < tolerance * max(fit.scatter, 1):
            break
        radius = length / 4
    return None


def _attempt(fit: Pass, x: Array) -> Pass | None:
    """The pass after the correction `x`, or None if the model cannot be evaluated there."""
    try:
        with np.errstate(all="ignore"):
            return fit.moved(x)
    except (EstimationError, ValueError, ArithmeticError):
        return None


def _negligible(fit: Pass, fraction: float) -> bool:
    return bool(np.all(np.abs(fit.in_full(fit.solved.x)) <= fraction * np.abs(fit.X0)))


def _diverged(fit: Pass, cause: str, cure: str) -> EstimationError:
    weak = ""
    if fit.conditioning.condition > 1e7:
        weak = f" The data barely tell {', '.join(map(repr, fit.conditioning.weakest))} apart."
    return EstimationError(
        f"The fit diverged: {cause}. {fit.last_rms()}{weak} Start from a better guess, fit a "
        f"shorter arc first, or {cure}."
    )
