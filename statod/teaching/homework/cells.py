"""The kinds of cell in a homework, and the marked regions inside them."""

import re
from typing import Any

Cell = Any  # nbformat's NotebookNode, which takes seconds to import
Notebook = Any

STUDENT_CELL = "student-id"
ID_LINE = re.compile(r"^STUDENT_ID\s*=.*$", re.MULTILINE)


def _region(name: str) -> re.Pattern[str]:
    return re.compile(
        rf"^(?P<indent> *)### BEGIN {name}\n(?P<body>.*?)^ *### END {name}$",
        re.MULTILINE | re.DOTALL,
    )


SOLUTION = _region("SOLUTION")
HIDDEN = _region("HIDDEN TESTS")

# nbgrader's flags for each role: grade, solution, locked.
FLAGS = {
    "given": (False, False, True),
    "answer": (False, True, False),
    "check": (True, False, True),
    "written": (True, True, False),
}


def role(cell: Cell) -> str:
    """What a source cell is for: "answer", "check", "written" or "given"."""
    flags = cell.metadata.get("nbgrader", {})
    if flags.get("solution"):
        return "written" if flags.get("grade") else "answer"
    return "check" if flags.get("grade") else "given"


def points(cell: Cell) -> float:
    """The marks that a source cell is worth."""
    return cell.metadata.get("nbgrader", {}).get("points", 0)


def with_student(source: str, student_id: str) -> str:
    """The code of a cell, with any line that sets STUDENT_ID setting it to `student_id`."""
    literal = repr(student_id) if student_id else '""'
    return ID_LINE.sub(lambda _: f"STUDENT_ID = {literal}", source)
