"""Run a homework's cells in this process: a trial takes no longer than its arithmetic."""

import contextlib
import copy
import io
import linecache
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any
from unittest import mock

from statod.errors import StatodWarning
from statod.teaching.homework.cells import Notebook, points, role, with_student


@dataclass
class Trial:
    """The marks earned, and by cell, the errors raised and the values that answers set."""

    marks: float = 0
    errors: dict[str, Exception] = field(default_factory=dict)
    values: dict[str, dict[str, Any]] = field(default_factory=dict)


def run(
    notebook: Notebook,
    student_id: str,
    *,
    sources: Mapping[str, str] | None = None,
    copied: Trial | None = None,
    strict: bool = False,
    until_a_check_fails: bool = False,
) -> Trial:
    """Run the notebook as `student_id`, going on after an error as nbgrader does.

    `sources` replaces the code of some cells. The values in `copied` replace those that the
    answers set, as if the student had taken them from a friend. `strict` makes numerical
    warnings errors.
    """
    trial = Trial()
    namespace: dict[str, Any] = {"__name__": "__main__", "display": print}
    with _elsewhere(strict):
        for cell in notebook.cells:
            if cell.cell_type != "code":
                continue
            before = dict(namespace)
            code = with_student((sources or {}).get(cell.id, cell.source), student_id)
            try:
                _execute(code, f"<cell {cell.id}>", namespace)
                trial.marks += points(cell)
            except Exception as error:
                trial.errors[cell.id] = error
                if until_a_check_fails and role(cell) == "check":
                    break
            if role(cell) == "answer":
                trial.values[cell.id] = _new_values(before, namespace)
                namespace.update(copied.values[cell.id] if copied else {})
    return trial


def _execute(code: str, name: str, namespace: dict[str, Any]) -> None:
    # Lets a traceback quote the cell's lines.
    linecache.cache[name] = (len(code), None, code.splitlines(keepends=True), name)
    exec(compile(code, name, "exec", dont_inherit=True), namespace)


def _new_values(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    values = {}
    for name, value in after.items():
        is_code = callable(value) or isinstance(value, ModuleType)
        if value is not before.get(name) and not is_code and not name.startswith("__"):
            with contextlib.suppress(TypeError):  # Such as a generator, which nobody could copy.
                values[name] = copy.deepcopy(value)
    return values


@contextlib.contextmanager
def _elsewhere(strict: bool) -> Iterator[None]:
    """A student's computer: an empty folder, no downloaded data, and no screen."""
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        mock.patch.dict(os.environ, STATOD_DATA=folder),
        contextlib.redirect_stdout(io.StringIO()),
        warnings.catch_warnings(),
        plt.rc_context(),
    ):
        warnings.simplefilter("ignore")
        if strict:
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("error", StatodWarning)
        try:
            yield
        finally:
            plt.close("all")
