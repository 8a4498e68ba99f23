"""From an author's Jupytext draft to an nbgrader source notebook, and back."""

import subprocess
import sys
from collections import Counter
from pathlib import Path

import jupytext
import nbformat

from statod.errors import InputError, require_choice
from statod.teaching.homework.cells import (
    FLAGS,
    ID_LINE,
    STUDENT_CELL,
    Cell,
    Notebook,
    points,
    role,
)

_TAGS = ("answer", "check", "written")
_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def from_draft(text: str, name: str) -> Notebook:
    """The source notebook of the homework `name`, from a draft in the percent format."""
    counts: Counter[str] = Counter()
    cells = []
    for drafted in jupytext.reads(text, fmt="py:percent").cells:
        if not drafted.source.strip():
            continue
        is_code = drafted.cell_type == "code"
        cell = (nbformat.v4.new_code_cell if is_code else nbformat.v4.new_markdown_cell)(
            drafted.source.strip("\n")
        )
        cells.append(cell)
        if is_code and ID_LINE.fullmatch(cell.source):
            cell.id = STUDENT_CELL
            continue
        kind = _tagged_role(drafted)
        counts[kind] += 1
        cell.id = f"{kind}-{counts[kind]}"
        grade, solution, locked = FLAGS[kind]
        cell.metadata["nbgrader"] = {
            "grade": grade,
            "grade_id": cell.id,
            "locked": locked,
            "schema_version": 3,
            "solution": solution,
            "task": False,
            **({"points": drafted.metadata.get("points", 0)} if grade else {}),
        }
    metadata = {
        "kernelspec": _KERNEL,
        "language_info": {"name": "python"},
        "statod": {"homework": name},
    }
    return nbformat.from_dict(nbformat.v4.new_notebook(cells=cells, metadata=metadata))


def _tagged_role(cell: Cell) -> str:
    where = f"The cell that begins `{cell.source.strip().splitlines()[0]}`"
    tags, worth = cell.metadata.get("tags", []), cell.metadata.get("points", 0)
    if not isinstance(tags, list) or len(tags) > 1 or not isinstance(worth, int | float):
        raise InputError(f'{where}: give one tag and a number, as in tags=["check"] points=2.')
    for tag in tags:
        require_choice(where, tag, _TAGS)
    kind = tags[0] if tags else "given"
    if worth and kind not in ("check", "written"):
        raise InputError(f"{where} has points. Only a check or a written answer may.")
    return kind


def to_draft(source: Notebook) -> str:
    """The draft from which `from_draft` makes this source notebook again."""
    draft = nbformat.from_dict(source)
    for cell in draft.cells:
        kind, worth = role(cell), points(cell)
        cell.metadata = {} if kind == "given" else {"tags": [kind]}
        if worth:
            cell.metadata["points"] = worth
    draft.metadata = {
        "jupytext": {"notebook_metadata_filter": "-all", "cell_metadata_filter": "tags,points"}
    }
    return jupytext.writes(draft, fmt="py:percent")


def tidy(source: Notebook, path: Path) -> Notebook:
    """Sort imports, format and lint the notebook, by the ruff settings that hold at `path`."""
    text = nbformat.writes(source)
    text = _ruff(["check", "--select", "I", "--fix-only"], text, path)
    text = _ruff(["format"], text, path)
    _ruff(["check", "--output-format", "full"], text, path)
    return nbformat.reads(text, as_version=4)


def _ruff(arguments: list[str], text: str, path: Path) -> str:
    command = [sys.executable, "-m", "ruff", *arguments, "--quiet", "--stdin-filename", str(path)]
    done = subprocess.run(command, input=text, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise InputError(f"ruff objects:\n{done.stderr or done.stdout}".rstrip())
    return done.stdout
