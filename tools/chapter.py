"""Save, reopen and preview a chapter. docs/writing.md has the details."""

import argparse
import re
import sys
import tempfile
from pathlib import Path

import nbformat

from statod.errors import InputError
from statod.io.text import write_text
from statod.teaching.site import execution
from statod.teaching.site.chapters import PARTS, chapter_number, notebook_path
from statod.terminal import tolerate_any_text
from tools import drafts, preview
from tools.drafts import ROOT

RUNS = ROOT / "_build" / "runs"


def save(arguments: argparse.Namespace) -> int:
    """Format and run a draft (or a notebook, again), and write the notebook that is committed."""
    source = _find(arguments.page)
    target = notebook_path(ROOT, source.stem)
    notebook = drafts.read(source)
    if missing := execution.missing_data(notebook):
        raise InputError(f"{', '.join(missing)} not found. Run `statod data fetch` first.")
    target.parent.mkdir(exist_ok=True)
    if arguments.rerun or not execution.recall(notebook, target, RUNS, None):
        execution.execute(notebook, target, RUNS)
    elif not execution.recall(notebook, target, RUNS, execution.library_fingerprint()):
        print("Kept the last run. The library has changed since: use --rerun before you commit.")
    drafts.keep_text(notebook)
    write_text(target, nbformat.writes(notebook) + "\n", overwrite=True)
    if not arguments.quiet:
        for count, cell in enumerate(execution.code_cells(notebook), start=1):
            for output in cell.outputs:
                text = output.get("text") or output.data.get("text/plain", "")
                print(f"[{count}] {text.rstrip()}")
    print(f"Wrote {target.relative_to(ROOT)}")
    complaints = drafts.lint(notebook)
    print(complaints, end="")
    return 1 if complaints else 0


def draft(arguments: argparse.Namespace) -> int:
    """Write a notebook out as a text draft in FOLDER."""
    source = _find(arguments.page)
    target = arguments.folder / f"{source.stem}.md"
    if target.exists():
        raise InputError(f"{target} exists. Remove it, or name another folder.")
    write_text(target, drafts.to_draft(nbformat.read(source, as_version=4)))
    print(f"Wrote {target}")
    return 0


def show(arguments: argparse.Namespace) -> int:
    """Build one page and its deck from the last run, report their faults, and photograph them."""
    source = _find(arguments.page)
    if not source.is_relative_to(ROOT):
        source = _find(str(notebook_path(ROOT, source.stem)))
    docname = source.relative_to(ROOT).with_suffix("").as_posix()
    folder = (arguments.out or Path(tempfile.gettempdir(), "statod-preview", source.stem)).resolve()
    faults = []
    for warning in preview.build({docname: source}, folder, RUNS):
        if preview.is_elsewhere(warning, chapter_number(docname)):
            print(f"Not checked, as it is on another page: {warning.partition('WARNING: ')[2]}")
        else:
            faults.append(warning)
    if arguments.only != "build":
        parts = {arguments.only} if arguments.only else {"page", "slides"}
        faults += preview.photograph(docname, folder, parts, arguments.phone, arguments.dark)
    print(folder / "_build" / "html" / f"{docname}.html", *sorted(folder.glob("*.png")), sep="\n")
    print(*faults or ["No faults."], sep="\n")
    return 1 if faults else 0


def _find(page: str) -> Path:
    """A file, given by its path or by its chapter's number."""
    paths = [Path(page)]
    if re.fullmatch(r"\d\d?", page):
        paths = [p for part in PARTS for p in ROOT.glob(f"book/{part}/{int(page):02}-*.ipynb")]
    if len(paths) != 1 or not paths[0].is_file():
        raise InputError(f"{page} is neither a file nor the number of one saved chapter.")
    return paths[0].resolve()


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.chapter", description=__doc__)
    commands = parser.add_subparsers(required=True)
    parsers = {}
    for name, function in (("save", save), ("draft", draft), ("preview", show)):
        parsers[name] = commands.add_parser(name, help=function.__doc__)
        parsers[name].add_argument("page", help="a file, or a chapter's number")
        parsers[name].set_defaults(function=function)
    parsers["save"].add_argument("--rerun", action="store_true", help="run even unchanged code")
    parsers["save"].add_argument("--quiet", action="store_true", help="do not print the outputs")
    parsers["draft"].add_argument("folder", type=Path)
    parsers["preview"].add_argument("--out", type=Path, help="the folder to build in")
    parsers["preview"].add_argument("--only", choices=["build", "page", "slides"])
    parsers["preview"].add_argument("--phone", action="store_true", help="at a phone's width")
    parsers["preview"].add_argument("--dark", action="store_true", help="in dark mode")
    arguments = parser.parse_args()
    tolerate_any_text()
    try:
        return arguments.function(arguments)
    except InputError as error:
        print(error, file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
