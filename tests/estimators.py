"""Every estimator in every form, behind one question: what is the state at time t?"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest

import statod


class Estimator(NamedTuple):
    """`solve(problem, times=..., **options)` gives a solution that has rows at those times."""

    name: str
    solve: Callable
    smooths: bool = True  # it uses the data after t too
    takes_noise: bool = True

    def at(self, problem, t, before=False, **options):
        solution = self.solve(problem, times=[t], **options)
        last = solution.t[-1] if self.name.startswith("fixed-epoch") else t
        return solution.at(last, before=before)


def _batch(problem, solver, **options):
    return statod.batch_least_squares(problem, solver, **options)


def _backward(smoother, filter, problem, **options):
    return smoother(filter(problem, **options))


def _fixed_epoch(form, problem, times=(0,), **options):
    return statod.fixed_epoch_smoother(problem, times[0], form, **options)


def _variable_lag(form, problem, times=(0,), **options):
    return statod.variable_lag_smoother(problem, times, np.inf, form, **options)


UPDATES = ("square-root", "conventional", "joseph", "potter", "andrews", "ud")
FORMS = ("square-root", "carlton-rauch", "frazer", "frazer-innovation")
FILTERS = {
    **{f"ckf-{update}": partial(statod.kalman_filter, update=update) for update in UPDATES},
    **{
        f"ekf-{update}": partial(statod.extended_kalman_filter, update=update) for update in UPDATES
    },
    "ukf": statod.unscented_kalman_filter,
    "srif": statod.srif,
    "srif-extended": partial(statod.srif, extended=True),
}
_TEXTBOOK = partial(statod.rts_smoother, form="textbook")
ESTIMATORS = [
    *(
        Estimator(f"batch-{solver}", partial(_batch, solver=solver), takes_noise=False)
        for solver in ("householder", "givens", "cholesky", "normal")
    ),
    *(Estimator(name, filter, smooths=False) for name, filter in FILTERS.items()),
    *(
        Estimator(f"rts-{name}", partial(_backward, statod.rts_smoother, FILTERS[name]))
        for name in ("ckf-square-root", "ekf-joseph", "ukf", "srif")
    ),
    Estimator("rts-textbook", partial(_backward, _TEXTBOOK, statod.extended_kalman_filter)),
    Estimator("sris", partial(_backward, statod.sris, statod.srif)),
    *(Estimator(f"fixed-epoch-{form}", partial(_fixed_epoch, form)) for form in FORMS),
    *(Estimator(f"variable-lag-{form}", partial(_variable_lag, form)) for form in FORMS),
    Estimator("fixed-lag", partial(statod.fixed_lag_smoother, lag=np.inf)),
]


def distinct(estimator):
    """One for each way of calling the models. The forms within a way share their checks."""
    ways = ("batch-householder", "ckf-square-root", "ekf-joseph", "ukf", "srif", "fixed-lag")
    return estimator.name in (*ways, "fixed-epoch-square-root", "variable-lag-square-root")


def each(keep=lambda estimator: True):
    """Run a test for every `estimator`, or for those that `keep` picks."""
    return pytest.mark.parametrize(
        "estimator", list(filter(keep, ESTIMATORS)), ids=lambda e: e.name
    )
