import contextlib
import functools
import sys

import numpy as np
import pytest

import statod
from statod.errors import InputError
from statod.linalg import arrays
from statod.linalg.arrays import as_vector as alias
from statod.model import dynamics
from statod.teaching.homework import CheckFailed, without_library


def swallowing():
    with contextlib.suppress(Exception):
        arrays.as_vector("x", [1.0])


def importing():
    from statod.linalg.arrays import as_vector

    as_vector("x", [1.0])


class Still(dynamics.Dynamics):
    def propagate(self, t0, x0, t1):
        return dynamics.Transition(x0, np.eye(1))


@pytest.mark.parametrize(
    "answer",
    [
        lambda: arrays.as_vector("x", [1.0]),
        lambda: alias("x", [1.0]),
        functools.partial(alias, "x", [1.0]),
        swallowing,
        importing,
    ],
)
def test_a_call_is_caught_by_any_name(answer):
    before = sys.getprofile()
    with pytest.raises(CheckFailed, match="library's as_vector"), without_library():
        answer()
    assert sys.getprofile() is before


def test_models_numpy_and_allowed_functions_are_free():
    with without_library(allow=alias):
        x = Still().advance(0.0, np.linalg.solve(np.eye(1), alias("x", [3.0])), 1.0)
    assert x == [3.0]


@pytest.mark.parametrize("target", [dynamics.Dynamics.advance, dynamics.Dynamics, dynamics])
def test_a_method_class_or_module_can_be_banned(target):
    with pytest.raises(CheckFailed, match=r"Dynamics\.advance"), without_library(target):
        Still().advance(0.0, np.ones(1), 1.0)


def test_a_function_banned_by_name_is_caught_behind_another():
    with pytest.raises(CheckFailed, match="lstsq"), without_library(np.linalg.lstsq):
        np.polyfit([0, 1, 2], [1, 3, 5], 1)


def test_an_estimator_is_caught_but_its_problem_and_result_may_be_used():
    problem = statod.linear_problem([0.0], [[1.0]], [[1.0]], [[1.0]], [[2.0]], [[1.0]])
    with pytest.raises(CheckFailed, match="batch_least_squares"), without_library():
        statod.batch_least_squares(problem)
    with without_library(allow=[statod.batch_least_squares]):
        fit = statod.batch_least_squares(problem)
    with without_library():
        moved = problem.dynamics.propagate(0.0, fit.at(0.0).x, 1.0)
    assert moved.x == pytest.approx([1.0])


def test_the_answers_own_error_passes_through():
    with pytest.raises(ZeroDivisionError), without_library():
        print(1 / 0)


@pytest.mark.parametrize("target", ["kalman_filter", np.sqrt])
def test_what_cannot_be_watched_is_refused(target):
    with pytest.raises(InputError, match="cannot watch"):
        without_library(target)
