"""Student templates: source notebooks without their solutions and hidden checks."""

import copy
import json
from pathlib import Path
from typing import Any

from statod.errors import InputError
from statod.teaching.homework.cells import Notebook, with_student
from statod.teaching.homework.files import digest, write_atomically

CODE_STUB = '# YOUR CODE HERE\nraise NotImplementedError("Not written yet: replace this line.")'


def read_source(path: Path) -> Notebook:
    """A source notebook."""
    import nbformat

    try:
        return nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise InputError(f"{path} is not a notebook ({error}). Build it from its draft.") from error


def make_template(source: Notebook, hidden_checks: bool = False) -> Notebook:
    """The notebook that a student starts from, by the steps of nbgrader's generate_assignment."""
    from nbgrader import preprocessors as steps

    notebook = copy.deepcopy(source)
    for step in [
        steps.LockCells(),
        steps.ClearSolutions(code_stub={"python": CODE_STUB}),
        steps.ClearOutput(),
        *([] if hidden_checks else [steps.ClearHiddenTests()]),
        steps.ClearMarkScheme(),
        steps.ComputeChecksums(),
        steps.CheckCellMetadata(),
    ]:
        notebook, _ = step.preprocess(notebook, {})
    for cell in notebook.cells:
        if "nbgrader" not in cell.metadata:
            cell.source = with_student(cell.source, "")
    return notebook


def write_templates(sources: list[Path], folder: Path) -> dict[str, str]:
    """Write a template of each source, and say of each: "written", "current" or "kept".

    A template records a digest of its own cells. One whose cells no longer match holds
    somebody's work, and is kept.
    """
    if any(path.parent.resolve() == folder.resolve() for path in sources):
        raise InputError(f"{folder} holds the sources. Give another folder for the templates.")
    folder.mkdir(parents=True, exist_ok=True)
    return {path.name: _write_template(path, folder / path.name) for path in sources}


def _write_template(source: Path, target: Path) -> str:
    # This file counts as well, so that a change in how templates are made renews them.
    origin = digest(source.read_bytes() + Path(__file__).read_bytes())
    if target.exists():
        record = _record_if_untouched(target)
        if record is None:
            return "kept"
        if record.get("origin") == origin:
            return "current"

    import nbformat

    template = make_template(read_source(source))
    template.metadata["statod"] = {
        "homework": source.stem,
        "origin": origin,
        "cells": _digest_of_cells(template),
    }
    write_atomically(target, nbformat.writes(template) + "\n")
    return "written"


def _record_if_untouched(path: Path) -> dict[str, Any] | None:
    try:
        notebook = json.loads(path.read_bytes())
        record = notebook["metadata"]["statod"]
        return record if record["cells"] == _digest_of_cells(notebook) else None
    except (ValueError, KeyError, TypeError):
        return None


def _digest_of_cells(notebook: Notebook) -> str:
    return digest(json.dumps(["".join(cell["source"]) for cell in notebook["cells"]]).encode())
