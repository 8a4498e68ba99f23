"""The commands of `python -m statod.teaching.homework`.

Each imports its tools when it runs, since nbgrader takes seconds to load.
"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from statod.errors import InputError
from statod.teaching.homework.files import source_folder, source_paths, write_atomically
from statod.teaching.homework.templates import read_source, write_templates
from statod.terminal import tolerate_any_text

app = typer.Typer(
    help="Write, hand out and grade the homework.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

Source = Annotated[
    Path | None, typer.Option(help="The folder of source notebooks.", show_default="book/homework")
]
Force = Annotated[bool, typer.Option("--force", help="Replace a file that is already there.")]
Students = Annotated[int, typer.Option(min=2, help="How many student IDs to try the model with.")]


@app.command()
def templates(out_dir: Path, source: Source = None) -> None:
    """Write the student templates. One that has been worked in is left as it is."""
    outcomes = write_templates(source_paths(source), out_dir)
    for name, outcome in outcomes.items():
        if outcome == "kept":
            print(f"Kept {out_dir / name}, which has been edited. Move it to get a new template.")
    written = list(outcomes.values()).count("written")
    print(f"Homework templates in {out_dir}: {len(outcomes)}, of which {written} newly written.")


@app.command()
def build(draft: Path, source: Source = None, force: Force = False, students: Students = 5) -> None:
    """Turn the draft NN-name.py into the source notebook NN-name.ipynb, if it passes."""
    import nbformat

    from statod.teaching.homework.drafts import from_draft, tidy
    from statod.teaching.homework.verification import verify

    if draft.suffix != ".py":
        raise InputError(f"{draft} is not a draft. Give a .py file in Jupytext's percent format.")
    target = source_folder(source) / f"{draft.stem}.ipynb"
    notebook = tidy(from_draft(draft.read_text(encoding="utf-8-sig"), draft.stem), target)
    text = nbformat.writes(notebook) + "\n"
    _refuse_to_replace(target, text, force)
    print("\n".join(verify(notebook, students)))
    write_atomically(target, text)
    print(f"Wrote {target}")


@app.command()
def draft(notebook: Path, draft: Path, force: Force = False) -> None:
    """Turn a source notebook back into a draft."""
    from statod.teaching.homework.drafts import to_draft

    text = to_draft(read_source(notebook))
    _refuse_to_replace(draft, text, force)
    write_atomically(draft, text)
    print(f"Wrote {draft}")


@app.command()
def grade(
    submissions: Path,
    out_dir: Path,
    source: Source = None,
    timeout: Annotated[int, typer.Option(min=1, help="Seconds allowed for each cell.")] = 60,
    written: Annotated[
        Path | None, typer.Option(help="An earlier written.csv, whose marks carry over.")
    ] = None,
) -> None:
    """Grade a folder of submissions into a new folder. This runs the students' code."""
    from statod.teaching.homework.grading import grade_class

    print(grade_class(submissions, out_dir, source_paths(source), timeout, written))


@app.command()
def marks(out_dir: Path, force: Force = False) -> None:
    """Bring the marks that you typed in written.csv into marks.csv and the feedback."""
    from statod.teaching.homework.reports import update_reports

    print(update_reports(out_dir, force))


def _refuse_to_replace(path: Path, text: str, force: bool) -> None:
    if path.exists() and not force and path.read_bytes() != text.encode():
        raise InputError(f"{path} exists and differs. Add --force to replace it.")


def main() -> None:
    """Run a command. Bad input exits with status 2 and one message."""
    tolerate_any_text()
    try:
        app(prog_name="python -m statod.teaching.homework")
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except ModuleNotFoundError as error:
        print(f'Error: {error}. Run: pip install -e ".[book,checks]"', file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
