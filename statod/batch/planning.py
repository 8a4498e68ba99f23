"""What a plan of observations would achieve, found before there are any data."""

import numpy as np
from numpy.typing import ArrayLike

from statod.batch.equations import Equations, Pass
from statod.batch.processor import warn_of_process_noise, warn_of_round_off
from statod.batch.rank import TOLERANCE, Observability
from statod.batch.solution import BatchSolution
from statod.batch.solvers import SOLVERS, triangularize
from statod.batch.unknowns import Unknowns, unknowns_of
from statod.errors import require_choice
from statod.model.problem import Problem, require_problem
from statod.model.schedule import output_times
from statod.model.sensor import Sensor
from statod.model.trajectory import walk


def covariance_analysis(
    problem: Problem, solver: str = "householder", *, times: ArrayLike | None = None
) -> BatchSolution:
    """The covariance that a batch would reach, along the trajectory of the prior.

        P0 = (H^T R^-1 H + P_bar^-1)^-1

    No measured value enters, so the observations may be merely planned. As in `simulate`, those
    that are NaN, or that their sensor could not see, are left out. The states of the result are
    the prior's; it has no residuals, and its `sum_of_squares` is zero.

    >>> import statod
    >>> still = statod.DifferentialEquation(lambda t, x: [0])
    >>> plan = statod.observe(statod.LinearSensor([[1]]), t=[1, 2, 3, 4], sigma=3)
    >>> covariance_analysis(statod.Problem(statod.Estimate(0, [7], None), still, plan))
    Covariance analysis. At t = 0 s:
    state  value  sigma
    x0       7.0    1.5
    """
    require_problem(problem)
    require_choice("solver", solver, SOLVERS)
    extra = output_times(times)
    warn_of_process_noise(problem, extra)
    fit = Pass(_planned(problem, unknowns_of(problem.prior, problem.consider)), solver)
    warn_of_round_off(fit)
    result = BatchSolution(fit, [], extra, "Covariance analysis", converged=True)
    result.sum_of_squares = 0.0
    return result


def observability(
    problem: Problem, *, prior: bool = False, tolerance: float = TOLERANCE
) -> Observability:
    """The rank and conditioning of R^-1/2 H for the estimated states, along the prior's path.

    It judges the observations alone or, with `prior`, together with the prior. As in
    `covariance_analysis`, no measured value enters. Partials from finite differences have about
    eight digits: for those, raise `tolerance` to match.

    >>> import statod
    >>> speeds = statod.linear_problem(
    ...     [0, 0], np.eye(2), [[1, 1], [0, 1]], [[0, 1]], [2, 2], [[1]], names=["x", "v"]
    ... )
    >>> observability(speeds)
    Rank 1 of 2
    mainly  singular value
    v                    1
    x                    0
    """
    require_problem(problem)
    unknowns = unknowns_of(problem.prior, problem.consider)
    if not prior:
        unknowns = unknowns._replace(R_bar=np.zeros_like(unknowns.R_bar))
    R = triangularize(_planned(problem, unknowns), len(unknowns.R_bar))[0]
    names = [problem.names[i] for i in unknowns.estimated]
    return Observability(R[: len(names), : len(names)], names, tolerance)


def _planned(problem: Problem, unknowns: Unknowns) -> Equations:
    """The equations about the prior, less the observations that could not be made."""
    plan, prior = problem.observations, problem.prior
    hidden = np.zeros(plan.y.shape, bool)
    if any(type(sensor).visible is not Sensor.visible for sensor in plan.sensors):
        for rows, X, _ in walk(problem.dynamics, prior.t, prior.x, plan.t, plan.rank):
            rows, X = np.sort(rows), X[np.argsort(rows)]
            for sensor, _, k in plan[rows].by_sensor():
                hidden[rows[k]] = ~sensor.visible(plan.t[rows[k]], X[k])[:, None]
    return Equations(problem, unknowns, prior.x.copy(), hidden)
