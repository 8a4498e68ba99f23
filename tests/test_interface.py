"""What has been released keeps working, and every public name explains itself."""

import inspect
import subprocess
import sys
from functools import cached_property

import numpy as np
import pytest

from tests import interface
from tests.cases import circle, fit_json, state_of

# Written for the first release. Never change it: add another beside it.
CASE = interface.RELEASED.with_name("case-format-1.toml")


def test_nothing_that_was_released_has_gone():
    released = interface.released()
    assert {"statod.Solution.sigma", "command statod fit --json", "json .state"} <= set(released)
    assert interface.broken(released, interface.entries()) == []


@pytest.mark.parametrize(
    ("now", "compatible"),
    [
        ("f(a, b=1, *, c=None)", True),
        ("f(a=0, b=1, c=None, d=2, *, e=3)", True),
        ("g(a, b=1, *, c=None)", False),
        ("f", False),
        ("f(a, b=1)", False),
        ("f(a, b=2, *, c=None)", False),
        ("f(a, b, *, c=None)", False),
        ("f(a, d=0, b=1, *, c=None)", False),
        ("f(a, *, b=1, c=None)", False),
        ("f(a, b=1, *, c=None, d)", False),
    ],
)
def test_additions_pass_and_other_changes_do_not(now, compatible):
    assert (interface.broken(["f(a, b=1, *, c=None)"], [now, "another"]) == []) is compatible


@pytest.mark.parametrize("method", ["rts", "vls"])
def test_a_case_of_the_first_format_still_fits(method):
    result = fit_json(CASE, "--method", method)
    assert list(result["state"])[6:] == ["ax", "ay", "az", "Isle.range_bias"]
    assert result["residuals"]["range"]["rejected"] == 1
    errors = state_of(result) - [*circle(0), 0, 0, 0, 12]
    assert np.all(np.abs(errors) < 0.2 * state_of(result, "sigma"))
    assert np.all(state_of(result, "sigma")[:3] < 2)


def test_every_public_name_has_a_docstring_with_an_example():
    """pytest runs the examples, as doctests."""
    names = [(name, value) for name, value in interface.exported() if callable(value)]
    assert len(names) > 100
    assert [name for name, value in names if ">>>" not in (value.__doc__ or "")] == []


def test_every_public_method_has_a_docstring():
    missing = [
        f"{name}.{key}"
        for name, value in interface.exported()
        if inspect.isclass(value)
        for key, member in vars(value).items()
        if inspect.isroutine(member) or isinstance(member, property | cached_property)
        if not key.startswith("_") and not inspect.getdoc(getattr(value, key))
    ]
    assert missing == []


@pytest.mark.parametrize("package", ["statod", "statod.orbit"])
def test_importing_loads_nothing_heavy(package):
    code = f"import sys, {package}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True, text=True
    )
    heavy = {"numba", "scipy", "matplotlib", "IPython", "ipywidgets", "jupyter_core", "pydantic"}
    heavy |= {"statod.io", "statod.teaching", "openpyxl", "pooch", "pymsis", "typer", "rich"}
    assert heavy.intersection(loaded.stdout.split()) == set()
