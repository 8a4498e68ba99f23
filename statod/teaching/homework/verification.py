"""Show that a homework gives marks for right answers and for nothing else."""

import traceback
from collections.abc import Iterator

from statod.errors import InputError
from statod.teaching.homework import trial
from statod.teaching.homework.cells import HIDDEN, Notebook, points, role
from statod.teaching.homework.guard import LibraryCalled
from statod.teaching.homework.mistakes import Variant, variants
from statod.teaching.homework.structure import faults_of_structure, leaks
from statod.teaching.homework.templates import make_template

_BROKEN = (SyntaxError, NameError, ImportError)


def verify(source: Notebook, students: int = 2) -> list[str]:
    """Try right and wrong solutions, and describe each outcome. Raise InputError on a fault."""
    _refuse(faults_of_structure(source))
    template = make_template(source)
    _refuse(leaks(source, template))
    wrong = list(variants(source))
    _refuse(
        f"No solution has a `# {kind.upper()}:` line."
        for kind in ("mistake", "library")
        if not any(variant.kind == kind for variant in wrong)
    )

    ids = [f"student-{number}" for number in range(1, max(students, 2) + 1)]
    models = [_run_model(source, student) for student in ids]
    full = sum(points(cell) for cell in source.cells if role(cell) == "check")
    written = sum(points(cell) for cell in source.cells if role(cell) == "written")
    _refuse(_faults_of_blank(source, ids[0]))
    _refuse(_faults_without_hidden_checks(source, ids[0]))
    if trial.run(source, ids[1], copied=models[0], until_a_check_fails=True).marks == full:
        raise InputError(
            "Another student's results earn full marks. Have an answer set a variable from data "
            "drawn with student_rng, and check it more tightly than students differ."
        )
    return [
        f"model solution: {full:g} of {full:g} for {len(ids)} students, and {written:g} written",
        "blank template: no marks",
        "another student's results: lose marks",
        *(_try_variant(source, variant, ids[0]) for variant in wrong),
    ]


def _refuse(faults: Iterator[str]) -> None:
    if found := list(faults):
        raise InputError("\n".join(found))


def _run_model(source: Notebook, student: str) -> trial.Trial:
    model = trial.run(source, student, strict=True, until_a_check_fails=True)
    for cell, error in model.errors.items():
        raise InputError(f"The model solution fails for {student!r} in {cell}:\n{_trace(error)}")
    return model


def _faults_of_blank(source: Notebook, student: str) -> Iterator[str]:
    blank = trial.run(make_template(source, hidden_checks=True), student)
    for cell in source.cells:
        if role(cell) == "check" and cell.id not in blank.errors:
            yield f"{cell.id}: the blank template earns its marks. Make it test an answer."


def _faults_without_hidden_checks(source: Notebook, student: str) -> Iterator[str]:
    """A right answer must pass in the student's own copy, where no hidden check has run."""
    visible = {cell.id: HIDDEN.sub("", cell.source) for cell in source.cells}
    errors = trial.run(source, student, sources=visible, until_a_check_fails=True).errors
    for cell, error in list(errors.items())[:1]:
        yield f"{cell} needs something from a hidden check, which students lack:\n{_trace(error)}"


def _try_variant(source: Notebook, variant: Variant, student: str) -> str:
    name = f"{variant.kind} `{variant.label}`"
    errors = trial.run(
        source, student, sources={variant.cell: variant.source}, until_a_check_fails=True
    ).errors
    for error in errors.values():
        if isinstance(error, _BROKEN):
            raise InputError(f"The {name} is not working code:\n{_trace(error)}")
    failed = [cell.id for cell in source.cells if role(cell) == "check" and cell.id in errors]
    if not failed:
        cure = "a tighter check" if variant.kind == "mistake" else "a `with without_library():`"
        raise InputError(f"The {name} earns full marks. Add {cure} that catches it.")
    error = errors[failed[0]]
    if variant.kind == "library" and not isinstance(error, LibraryCalled):
        raise InputError(
            f"The {name} must be right, and be stopped by the guard alone. "
            f"In {failed[0]}:\n{_trace(error)}"
        )
    return f"{name}: fails {failed[0]} with: {error}"


def _trace(error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    shown = [frame for frame in frames if frame.filename.startswith("<cell ")]
    return "".join(traceback.format_list(shown) + traceback.format_exception_only(error)).rstrip()
