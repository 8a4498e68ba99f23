"""Grade a class: run each submission against the source's checks, and score it."""

import copy
import re
import sys
from collections import defaultdict
from itertools import takewhile
from pathlib import Path

import nbformat
from nbgrader.utils import determine_grade

from statod.errors import InputError
from statod.teaching.homework import trial
from statod.teaching.homework.cells import Cell, Notebook, points, role
from statod.teaching.homework.execution import STOPPED, execute
from statod.teaching.homework.files import write_atomically
from statod.teaching.homework.reports import write_reports
from statod.teaching.homework.restoring import restore
from statod.teaching.homework.results import Item, Result
from statod.teaching.homework.seeding import plain_id
from statod.teaching.homework.sheets import enter_marks, read_written
from statod.teaching.homework.submissions import Submission, find_submissions
from statod.teaching.homework.templates import read_source

_SELF_EXPLANATORY = (STOPPED, "CheckFailed", "LibraryCalled")


def grade_class(
    folder: Path, out: Path, source_paths: list[Path], timeout: int, written: Path | None = None
) -> str:
    """Grade every submission in `folder`, write the reports to `out`, and sum them up."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(
            f"{out} is not empty. Give a new folder; to keep the marks that you typed, "
            f"add --written {out / 'written.csv'}"
        )
    if out.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{out} is among the submissions. Give a folder outside {folder}.")
    sources = {path.stem: read_source(path) for path in source_paths}
    if not sources:
        raise InputError("There are no source notebooks. Give their folder with --source.")
    earlier = read_written(written) if written else {}
    submissions = find_submissions(folder, sources)
    homeworks = {submission.homework for submission in submissions} - {""}
    for homework in sorted(homeworks):
        _warm_up(homework, sources[homework])
    out.mkdir(parents=True, exist_ok=True)

    attempts = defaultdict(list)
    for number, submission in enumerate(submissions, start=1):
        print(f"[{number}/{len(submissions)}] {submission.file!r}", file=sys.stderr)
        if not submission.homework and len(homeworks) == 1:
            # It still needs a zero in the right column of the gradebook.
            submission.homework, submission.cells = next(iter(homeworks)), None
        graded = _grade(submission, sources.get(submission.homework), timeout)
        attempts[plain_id(submission.student), submission.homework].append(graded)

    counted = [_best(graded_files) for _, graded_files in sorted(attempts.items())]
    results = [result for result, _ in counted]
    for entry in enter_marks(results, earlier):
        if entry.mark is not None:
            print(f"{entry.where} is not carried over: its answer is not here.", file=sys.stderr)
    for result, notebook in counted:
        if notebook is not None:
            write_atomically(out / f"autograded/{result.path}.ipynb", nbformat.writes(notebook))
    return write_reports(results, out, first=True)


def _warm_up(homework: str, source: Notebook) -> None:
    """Compile now what would otherwise use up the first student's time."""
    for cell, error in trial.run(source, "example", until_a_check_fails=True).errors.items():
        raise InputError(
            f"The model solution of {homework} fails here, in {cell}: {error!r}. "
            "Install the version of statod that the homework was written for."
        )


def _grade(
    submission: Submission, source: Notebook | None, timeout: int
) -> tuple[Result, Notebook | None]:
    notebook, items = None, []
    if source is not None and submission.cells is not None:
        try:
            notebook = restore(submission, source)
            execute(notebook, timeout)
            items = _score(notebook, source)
        except Exception as error:  # Whatever one notebook does, the class is still graded.
            notebook = None
            submission.flag(f"The notebook could not be run: {error!r}.")
        else:
            _note_failed_setup(submission, notebook)
            _note_unfairness(submission, source, items)
    if source is not None and notebook is None:
        items = [
            Item(cell.id, title, role(cell) == "written", points(cell), 0, "Not graded.", "")
            for cell, title in _titled(source)
        ]
    who = submission.student, submission.homework, submission.file
    return Result(*who, submission.notes, submission.review, items), notebook


def _titled(source: Notebook) -> list[tuple[Cell, str]]:
    """Each cell that has points, with the heading that it comes under."""
    titled, title = [], ""
    for cell in source.cells:
        if points(cell):
            titled.append((cell, title or cell.id))
        elif cell.cell_type == "markdown":
            headings = re.findall(r"^#+ +(.*?)(?: *\([\d.]+ \w+\))?$", cell.source, re.MULTILINE)
            title = headings[-1] if headings else title
    return titled


def _score(notebook: Notebook, source: Notebook) -> list[Item]:
    originals = {cell.id: (cell, title) for cell, title in _titled(source)}
    items, work, earlier = [], [], []
    for cell in notebook.cells:
        if role(cell) == "answer":
            work.append(cell.source)
        if cell.id not in originals:
            earlier += [f"In a cell above the check: {error}" for error in _errors(cell)]
            continue
        original, title = originals[cell.id]
        mark, worth = determine_grade(_errors_only(cell))
        if role(cell) == "written":
            comment, answer = ("", cell.source) if mark is None else ("No answer.", "")
            items.append(Item(cell.id, title, True, worth, mark, comment, answer, original.source))
        else:
            comment = "Passed." if mark else "\n".join([*earlier[-3:], *_errors(cell)])
            items.append(Item(cell.id, title, False, worth, mark, comment, "\n\n".join(work)))
            work, earlier = [], []
    return items


def _errors_only(cell: Cell) -> Cell:
    """nbgrader would take a warning for a failure, and a displayed number for a mark."""
    bare = copy.copy(cell)
    bare["outputs"] = [out for out in cell.get("outputs", []) if out.output_type == "error"]
    return bare


def _errors(cell: Cell) -> list[str]:
    """Messages without tracebacks, which would quote the hidden checks."""
    errors = _errors_only(cell).outputs
    errors = [error for error in errors if error.ename == STOPPED] or errors
    texts = [e.evalue if e.ename in _SELF_EXPLANATORY else f"{e.ename}: {e.evalue}" for e in errors]
    return [text[:1000] for text in texts]


def _note_failed_setup(submission: Submission, notebook: Notebook) -> None:
    for cell in takewhile(lambda cell: role(cell) != "answer", notebook.cells):
        if "nbgrader" in cell.metadata and _errors(cell):
            submission.flag("The given set-up failed, which may be the grading computer's fault.")
            return


def _note_unfairness(submission: Submission, source: Notebook, items: list[Item]) -> None:
    failed = {item.cell for item in items if not item.written and not item.mark}
    if failed and (unfair := failed & trial.run(source, submission.student).errors.keys()):
        submission.flag(
            f"On this student's data the model solution fails too ({', '.join(sorted(unfair))}), "
            "so the mark may be too low."
        )


def _best(graded: list[tuple[Result, Notebook | None]]) -> tuple[Result, Notebook | None]:
    best, notebook = max(graded, key=lambda g: (g[0].earned(), g[0].unmarked, g[1] is not None))
    if others := [result.file for result, _ in graded if result is not best]:
        best.notes.append(
            f"{best.file} scored highest, and counts in place of {', '.join(others)}."
        )
        best.review = True
    return best, notebook
