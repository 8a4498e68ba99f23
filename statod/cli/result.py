"""A finished fit of a case, whichever method made it, and its JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from statod.batch.solution import BatchSolution
from statod.filters import FilterRun
from statod.io.case import Case
from statod.io.case.sources import GROUPS, group_of
from statod.linalg.arrays import Array
from statod.linalg.roots import square
from statod.model import Estimate, Residuals, Solution, trajectory

JSON_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Fit:
    """`estimate` is the one reported, and `iterations` has the residuals before each correction.

    `run` is the filter behind a sequential method, and `notes` say what was done to start it.
    """

    case: Case
    method: str
    solution: Solution
    estimate: Estimate
    residuals: Residuals
    iterations: Sequence[Residuals]
    converged: bool = True
    run: FilterRun | None = None
    notes: Sequence[str] = ()

    @cached_property
    def after(self) -> dict[str, dict[str, Any]]:
        """The `statistics` of the post-fit residuals."""
        return statistics(self.residuals)

    @cached_property
    def before(self) -> list[dict[str, dict[str, Any]]]:
        """The `statistics` of each iteration's residuals."""
        return [statistics(residuals) for residuals in self.iterations]

    def when(self, t: float) -> str:
        """A time as the case would give it."""
        epoch = self.case.document.epoch
        return f"t = {t:.10g} s" if epoch is None else f"{(epoch + round(t, 6)).iso()} UTC"

    def ephemeris(self, times: Array) -> Solution:
        """Rows at those of the `times` that the method reached, and both sides of each jump."""
        solution, dynamics = self.solution, self.case.problem.dynamics
        jumps = np.unique([jump.t for jump in dynamics.jumps if times[0] <= jump.t <= times[-1]])
        t = np.union1d(times, jumps)
        if isinstance(solution, BatchSolution):  # which would otherwise map to every observation
            x, Phi = trajectory(dynamics, self.estimate.t, self.estimate.x, t)
            P = square(Phi @ self.estimate.root)
        else:
            rows = np.isin(solution.t, t)
            t, x, P = solution.t[rows], solution.x[rows], solution.P[rows]
        for time in jumps[np.isin(jumps, t)]:
            k, before = np.searchsorted(t, time), solution.at(time, before=True)
            t, x, P = (
                np.insert(t, k, time),
                np.insert(x, k, before.x, 0),
                np.insert(P, k, before.P, 0),
            )
        return Solution(t, x, solution.names, solution.method, P=P)


def statistics(residuals: Residuals) -> dict[str, dict[str, Any]]:
    """For each kind, the `count` used, their `mean` and `rms`, and the number `rejected`.

    A position or velocity counts as one point, rejected if any component was; its `rms` is that of
    the vector's length, and its `mean` that of all components. With none used, both are None.
    """
    found = {}
    for group in dict.fromkeys(map(group_of, residuals.kinds)):
        own = np.any([residuals.kind == kind for kind in GROUPS.get(group, [group])], axis=0)
        point = residuals.observation[own]
        bad = np.bincount(point, residuals.rejected[own]) > 0
        used = ~bad[point]
        values, count = residuals.value[own][used], int(np.count_nonzero(np.bincount(point[used])))
        found[group] = {
            "count": count,
            "rejected": int(bad.sum()),
            "mean": float(values.mean()) if count else None,
            "rms": float(np.sqrt(values @ values / count)) if count else None,
        }
    return found


def as_json(fit: Fit) -> dict[str, Any]:
    """What `--json` prints. Its keys are kept in later releases."""
    estimate, epoch = fit.estimate, fit.case.document.epoch
    states = zip(estimate.names, estimate.x.tolist(), estimate.sigma.tolist(), strict=True)
    return {
        "format": JSON_FORMAT,
        "method": fit.method,
        "converged": bool(fit.converged),
        "epoch": None if epoch is None else epoch.iso(),
        "frame": "inertial" if epoch is None else "GCRF",
        "time": float(estimate.t),
        "state": {name: {"value": value, "sigma": sigma} for name, value, sigma in states},
        "covariance": estimate.P.tolist(),
        "iterations": [
            {"rms": {kind: row["rms"] for kind, row in found.items()}} for found in fit.before
        ],
        "residuals": fit.after,
    }
