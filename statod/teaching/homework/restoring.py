"""Put a student's work into a fresh copy of the source, where every check is as it was written."""

from collections import defaultdict

import nbformat

from statod.teaching.homework.cells import STUDENT_CELL, Notebook, role, with_student
from statod.teaching.homework.submissions import Submission, SubmittedCell
from statod.teaching.homework.templates import make_template


def restore(submission: Submission, source: Notebook) -> Notebook:
    """The notebook to run. Changes to read-only cells are undone, and noted in `submission`.

    A cell that the student added stays after the cell that it followed.
    """
    template = {cell.id: cell for cell in make_template(source).cells if cell.id != STUDENT_CELL}
    by_text = {cell.source: cell.id for cell in template.values() if role(cell) != "written"}
    found: dict[str, SubmittedCell] = {}
    added: dict[str, list[SubmittedCell]] = defaultdict(list)
    previous = STUDENT_CELL
    for submitted in submission.cells or []:
        name = submitted.name if submitted.name in template else by_text.get(submitted.source)
        if name is None or name in found:
            added[previous].append(submitted)
        else:
            found[name] = submitted
            previous = name

    notebook = make_template(source, hidden_checks=True)
    cells = []
    for above, cell in zip([notebook.cells[0], *notebook.cells], notebook.cells, strict=False):
        cells.append(cell)
        work = found[cell.id].source if cell.id in found else ""
        if role(cell) == "answer":
            cell.source = work
        elif role(cell) == "written":
            # Some students answer in a new cell, below the one provided or in its place.
            extras = added[cell.id if cell.id in found else above.id]
            parts = [work, *(extra.source for extra in extras if not extra.is_code)]
            answer = "\n\n".join(parts).replace(cell.source, "").strip()
            cell.source = answer or cell.source
        for extra in added[cell.id]:
            new = nbformat.v4.new_code_cell if extra.is_code else nbformat.v4.new_markdown_cell
            cells.append(new(extra.source))
    for cell in cells:
        if cell.cell_type == "code":
            cell.source = with_student(cell.source, submission.student)
    notebook.cells = cells
    _note_changes(submission, template, found)
    return notebook


def _note_changes(submission: Submission, template: dict, found: dict[str, SubmittedCell]) -> None:
    changed = [
        name
        for name, cell in template.items()
        if cell.cell_type == "code"
        and role(cell) != "answer"
        and (name not in found or found[name].source.split() != cell.source.split())
    ]
    if changed:
        submission.flag(
            f"Read-only cells were edited or deleted ({', '.join(changed)}). "
            "The originals were used for grading."
        )
    if lost := [n for n, cell in template.items() if role(cell) == "written" and n not in found]:
        submission.flag(f"The cell for a written answer was deleted ({', '.join(lost)}).")
