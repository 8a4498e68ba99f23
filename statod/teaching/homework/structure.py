"""What can be told about a homework without running it."""

import ast
import re
import sys
from collections.abc import Iterator

from statod.teaching.homework.cells import (
    HIDDEN,
    SOLUTION,
    STUDENT_CELL,
    Cell,
    Notebook,
    points,
    role,
)

_INSTALLED_WITH_STATOD = {"statod", "numpy", "scipy", "matplotlib", "numba", "erfa", "joblib"}
_MARKER = re.compile(r"(?:BEGIN|END) (?:SOLUTION|HIDDEN)|(?:MISTAKE|LIBRARY):")
_BOOK_ONLY = re.compile(
    r"^(?:```|:::)+\{\w|\{[\w:]+\}`|\]\((?!https?:|#)[^)\s]*\.\w+\)", re.MULTILINE
)


def faults_of_structure(source: Notebook) -> Iterator[str]:
    """Ways in which a source notebook breaks the rules of docs/homework.md."""
    roles = {role(cell) for cell in source.cells}
    for needed in ("answer", "check", "written"):
        if needed not in roles:
            yield f'No cell is tagged "{needed}".'
    if not any(cell.get("id") == STUDENT_CELL for cell in source.cells):
        yield 'There is no cell that holds only the line STUDENT_ID = "example".'
    if not any(HIDDEN.search(cell.source) for cell in source.cells):
        yield "No check has a region from ### BEGIN HIDDEN TESTS to ### END HIDDEN TESTS."
    for cell in source.cells:
        for fault in _faults_of_cell(cell):
            yield f"{cell.id}: {fault}"


def _faults_of_cell(cell: Cell) -> Iterator[str]:
    kind = role(cell)
    if kind in ("check", "written") and not points(cell) > 0:
        yield "give it points, such as points=2."
    if kind != "given" and (cell.cell_type == "markdown") != (kind == "written"):
        yield "a written answer is a Markdown cell; an answer or a check is a code cell."
    if kind == "answer" and not SOLUTION.search(cell.source):
        yield "put the solution between the lines ### BEGIN SOLUTION and ### END SOLUTION."
    region = {"answer": SOLUTION, "check": HIDDEN}.get(kind)
    if stray := _MARKER.search(region.sub("", cell.source) if region else cell.source):
        yield f"`{stray[0]}` is out of place. Check the cell's tag, and that its region is closed."
    if cell.cell_type == "code":
        yield from _faults_of_code(cell)
    elif found := _BOOK_ONLY.search(cell.source):
        yield f"`{found[0]}` works only inside the book. Use plain Markdown and no relative link."


def _faults_of_code(cell: Cell) -> Iterator[str]:
    if cell.outputs:
        yield "clear its outputs."
    try:
        tree = ast.parse(cell.source)
    except SyntaxError as error:
        yield f"line {error.lineno} is not plain Python: {error.msg}."
        return
    for node in ast.walk(tree):
        modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            modules = [node.module or "."]
        for module in modules:
            if module.split(".")[0] not in _INSTALLED_WITH_STATOD | sys.stdlib_module_names:
                yield f"{module} is not installed with statod, so a student may not have it."


def leaks(source: Notebook, template: Notebook) -> Iterator[str]:
    """Solutions, hidden checks and declared mistakes that the template shows."""
    shown = "\n".join(cell.source for cell in template.cells)
    if marker := _MARKER.search(shown + str(template.metadata)):
        yield f"The template shows `{marker[0]}`."
    for cell in source.cells:
        regions = [*SOLUTION.finditer(cell.source), *HIDDEN.finditer(cell.source)]
        secrets = [cell.source] if role(cell) == "written" else [r["body"] for r in regions]
        for secret in map(_bare, secrets):
            # A few characters, such as `return x`, may recur by chance.
            if len(secret) >= 20 and secret in _bare(shown):
                yield f"{cell.id}: what it hides is also in a cell that students see."


def _bare(text: str) -> str:
    return re.sub(r"#.*|\s", "", text)
