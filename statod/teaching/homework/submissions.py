"""Find out whose each submitted file is, and which homework it answers."""

import ast
import json
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from statod.errors import InputError
from statod.teaching.homework.cells import ID_LINE, Notebook
from statod.teaching.homework.files import decode
from statod.teaching.homework.seeding import plain_id

_LITTER = {"__MACOSX", "__pycache__", "Thumbs.db", "desktop.ini"}


class SubmittedCell(NamedTuple):
    """All that is taken from a student's cell: never its outputs, points or flags."""

    name: str
    is_code: bool
    source: str


@dataclass
class Submission:
    """One file. `cells` is None if it cannot be read, and `homework` empty if not recognized."""

    student: str
    file: str
    homework: str = ""
    cells: list[SubmittedCell] | None = None
    notes: list[str] = field(default_factory=list)
    review: bool = False

    def flag(self, note: str) -> None:
        """Add a note that the instructor should act on."""
        self.notes.append(note)
        self.review = True


def find_submissions(folder: Path, sources: Mapping[str, Notebook]) -> list[Submission]:
    """Read `folder`/ID/anything.ipynb, `folder`/ID.ipynb and `folder`/ID_anything.ipynb."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the folder of submissions, unzipped.")
    found = []
    for entry in _visible(folder):
        # A garbled name would be another ID, with other data.
        if re.search("[\udc80-\udcff]", entry.name) and sys.getfilesystemencoding() != "utf-8":
            raise InputError(f"{entry} has letters that this locale lacks. Set PYTHONUTF8=1.")
        if not entry.is_dir():
            found.append(_read(entry, folder, None, sources))
            continue
        files = list(_files(entry))
        read = [_read(path, folder, entry.name, sources) for path in files]
        # Beside a notebook, a PDF or a picture is no failed submission.
        notebooks = [one for one in read if one.cells is not None or ".ipynb" in one.file.lower()]
        if not notebooks:
            names = ", ".join(path.name for path in files) or "nothing"
            notebooks = [Submission(entry.name, entry.name)]
            notebooks[0].flag(f"No notebook was handed in. The folder holds {names}.")
        found += notebooks
    if not found:
        raise InputError(f"{folder} is empty. Put each student's notebook in a folder named by ID.")
    students = {plain_id(submission.student) for submission in found}
    for submission in found:
        _compare_ids(submission, students)
    return found


def _visible(folder: Path) -> list[Path]:
    return sorted(p for p in folder.iterdir() if p.name[0] != "." and p.name not in _LITTER)


def _files(folder: Path) -> Iterator[Path]:
    for entry in _visible(folder):
        yield from _files(entry) if entry.is_dir() and not entry.is_symlink() else [entry]


def _read(path: Path, root: Path, owner: str | None, sources: Mapping[str, Notebook]) -> Submission:
    submission = Submission(owner or "", path.relative_to(root).as_posix())
    text = ""
    try:
        text = decode(path.read_bytes())
        submission.cells = [_cell(cell) for cell in json.loads(text)["cells"]]
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        submission.flag(
            f"{path.name} is damaged or is not a notebook, so it earns no marks. "
            "Save it from Jupyter as an .ipynb file and hand it in again."
        )
    submission.homework = _which_homework(path, text, submission.cells or [], sources)
    if submission.cells is not None:
        if not submission.homework:
            submission.flag(f"{path.name} was not made from any homework's template.")
        elif owner and path.name != f"{submission.homework}.ipynb":
            submission.notes.append(f"{path.name} was recognized as {submission.homework}.")
    if owner is None:
        _name_from_file(submission, path.stem, sources)
    return submission


def _cell(cell: dict) -> SubmittedCell:
    name = cell.get("metadata", {}).get("nbgrader", {}).get("grade_id") or cell.get("id", "")
    # Half of a surrogate pair is valid JSON, and cannot be sent to a kernel.
    source = "".join(cell["source"]).encode(errors="replace").decode().replace("\r\n", "\n")
    return SubmittedCell(str(name), cell["cell_type"] == "code", source)


def _which_homework(
    path: Path, text: str, cells: list[SubmittedCell], sources: Mapping[str, Notebook]
) -> str:
    """Go by the metadata; failing that by the title, since some editors drop metadata."""
    recorded = re.findall(r'"homework":\s*"([^"]*)"', text)
    first_lines = {cell.source.partition("\n")[0] for cell in cells}
    titled = [n for n, s in sources.items() if s.cells[0].source.partition("\n")[0] in first_lines]
    named = [name for name in sources if name in path.name.lower()]
    return next((name for name in [*recorded, *titled, *named] if name in sources), "")


def _name_from_file(submission: Submission, stem: str, sources: Mapping[str, Notebook]) -> None:
    typed = _typed_id(submission)
    if typed and f"{plain_id(stem)}_".startswith(f"{plain_id(typed)}_"):
        submission.student = typed
    elif typed and stem.startswith(tuple(sources)):
        submission.student = typed
        submission.flag("The file's name does not say whose it is, so its STUDENT_ID was trusted.")
    else:
        submission.student = stem.partition("_")[0].strip() or stem


def _typed_id(submission: Submission) -> str:
    code = "\n".join(cell.source for cell in submission.cells or [] if cell.is_code)
    lines = ID_LINE.findall(code)
    value = lines[-1].partition("=")[2].strip() if lines else ""
    try:
        return str(ast.literal_eval(value)).strip()
    except (ValueError, SyntaxError, TypeError):
        return value


def _compare_ids(submission: Submission, students: set[str]) -> None:
    typed = _typed_id(submission)
    if submission.cells is None or not submission.homework:
        return
    outcome = f"The notebook was graded on the data of {submission.student!r}."
    if not typed:
        submission.notes.append(f"STUDENT_ID was not filled in. {outcome}")
    elif plain_id(typed) != plain_id(submission.student):
        whose = ", which is another student's ID" if plain_id(typed) in students else ""
        submission.flag(f"STUDENT_ID is {typed!r}{whose}. {outcome}")
