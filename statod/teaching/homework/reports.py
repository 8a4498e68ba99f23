"""The folder of results: write it, and bring it up to date with the instructor's marks."""

import dataclasses
import json
from pathlib import Path

from statod.errors import InputError
from statod.teaching.homework.feedback import feedback_page
from statod.teaching.homework.files import digest, write_atomically
from statod.teaching.homework.results import Item, Result
from statod.teaching.homework.sheets import enter_marks, marks_sheet, read_written, written_sheet

_FORMAT = 1


def write_reports(results: list[Result], out: Path, first: bool = False) -> str:
    """Write the marks and the feedback, and sum them up. Only the `first` time, written.csv too."""
    if first:
        write_atomically(out / "written.csv", written_sheet(results))
    files = {f"feedback/{result.path}.html": feedback_page(result) for result in results}
    files["marks.csv"] = marks_sheet(results)
    for name, text in files.items():
        write_atomically(out / name, text)
    record = {
        "format": _FORMAT,
        "files": {name: digest((out / name).read_bytes()) for name in files},
        "results": [dataclasses.asdict(result) for result in results],
    }
    write_atomically(out / "results.json", json.dumps(record, indent=1))

    lines = [f"Submissions graded: {len(results)}. See {out / 'marks.csv'} and {out / 'feedback'}"]
    if flagged := sum(result.review for result in results):
        lines.append(f'To look at: {flagged}, marked "yes" in the review column.')
    if unmarked := sum(result.unmarked for result in results):
        lines.append(f"Written answers to mark: {unmarked}. Fill in {out / 'written.csv'}, and run")
        lines.append(f'    python -m statod.teaching.homework marks "{out}"')
    return "\n".join(lines)


def update_reports(out: Path, force: bool = False) -> str:
    """Take the marks from written.csv, and write the reports again. No student's code is run."""
    path = out / "results.json"
    if not path.is_file():
        raise InputError(f"{out} has no results.json. Give the folder that `grade` wrote.")
    try:
        record = json.loads(path.read_bytes())
        if record["format"] > _FORMAT:
            raise ValueError("it is from a later version of statod")
        results = [
            Result(**result | {"items": [Item(**item) for item in result["items"]]})
            for result in record["results"]
        ]
        files = dict(record["files"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} cannot be read: {error}. Grade again, with --written.") from error
    for name, expected in files.items():
        if not force and (out / name).exists() and digest((out / name).read_bytes()) != expected:
            raise InputError(
                f"{out / name} has been edited. Move it, or add --force to replace it."
            )
    for entry in enter_marks(results, read_written(out / "written.csv")):
        raise InputError(f"{entry.where} matches no answer in {out}. Restore its key column.")
    return write_reports(results, out)
