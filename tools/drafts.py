"""Between a chapter's text draft and its committed notebook."""

import hashlib
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import jupytext
import nbformat
from nbformat import NotebookNode

from statod.errors import InputError
from statod.teaching.site.execution import code_cells
from statod.teaching.site.markup import SOLUTION, expand_exercises, expand_slides, split_at_headings

ROOT = Path(__file__).resolve().parents[1]
_KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}
_LANGUAGE = {"name": "python", "pygments_lexer": "ipython3"}
_TEXT = ("text/plain", "text/latex", "text/markdown")


def read(path: Path) -> NotebookNode:
    """A draft or a notebook, formatted, with no outputs and no metadata but the book's own."""
    text = path.read_text(encoding="utf-8-sig")
    if path.suffix == ".ipynb":
        source = nbformat.reads(text, as_version=4)
    else:
        source = jupytext.reads(text, fmt="md:myst")
    notebook = nbformat.v4.new_notebook(
        metadata={"kernelspec": _KERNEL, "language_info": _LANGUAGE}
    )
    if needed := source.metadata.get("needs_data"):
        notebook.metadata["needs_data"] = [needed] if isinstance(needed, str) else list(needed)
    seen: Counter[str] = Counter()
    for cell in split_at_headings(source.cells):
        if not cell.source.strip():
            continue
        tags = cell.metadata.get("tags", [])
        cell.metadata = {"tags": tags} if tags else {}
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
            if "hide-input" in tags:
                cell.metadata["jupyter"] = {"source_hidden": True}
        elif SOLUTION.match(cell.source):
            # JupyterLab folds the cells under a heading, but not the rest of the heading's own.
            heading, _, rest = cell.source.partition("\n")
            folded = {"jp-MarkdownHeadingCollapsed": True}
            notebook.cells.append(nbformat.v4.new_markdown_cell(heading, metadata=folded))
            cell.source = rest.strip("\n")
        if cell.source:
            notebook.cells.append(cell)
    if not notebook.cells or not re.match(r"(\([\w-]+\)=\n+)?# ", notebook.cells[0].source):
        raise InputError(f"{path.name}: begin with the title, as '# Title'.")
    # Report bad markup now, before the wait for the run.
    for cell in expand_exercises(notebook.cells, 0):
        if cell.cell_type == "markdown":
            expand_slides(cell.source)

    notebook = nbformat.reads(_ruff(notebook, "format").stdout or nbformat.writes(notebook), 4)
    fixed = _ruff(notebook, "check", "--select", "I", "--fix-only").stdout
    notebook = nbformat.reads(fixed, 4) if fixed else notebook
    for cell in notebook.cells:
        seen[cell.source] += 1
        cell.id = hashlib.sha256(f"{seen[cell.source]} {cell.source}".encode()).hexdigest()[:8]
    return notebook


def lint(notebook: NotebookNode) -> str:
    """What ruff has against the notebook's code, if anything."""
    result = _ruff(notebook, "check", "--output-format", "concise")
    return result.stdout + result.stderr if result.returncode else ""


def _ruff(notebook: NotebookNode, *arguments: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [sys.executable, "-m", "ruff", *arguments, "--stdin-filename", "book/chapter.ipynb", "-"],
        input=nbformat.writes(notebook),
        cwd=ROOT,
        capture_output=True,
        encoding="utf-8",
    )


def keep_text(notebook: NotebookNode) -> None:
    """Drop the outputs that are not committed, and refuse those that could not be reproduced."""
    notebook.metadata["language_info"] = _LANGUAGE  # The kernel's own names its Python version.
    keeps_figures = "needs_data" in notebook.metadata
    for cell in code_cells(notebook):
        where = f"The cell that begins {cell.source.splitlines()[0]!r}"
        outputs: list[NotebookNode] = []
        for output in cell.outputs:
            text = output.get("text") or output.get("data", {}).get("text/plain", "")
            if output.get("name") == "stderr":
                if "Warning: " in text:
                    raise InputError(f"{where} warns. Cure or catch the warning:\n{text}")
                continue
            if any(kind.startswith("image/") for kind in output.get("data", {})):
                raise InputError(f"{where} draws with no caption. End it with show(..., alt=...).")
            if re.search(rf" at 0x[0-9a-f]+|{re.escape(str(ROOT.parent))}[/\\]\w|/tmp/\w", text):
                raise InputError(f"{where} shows an address or a path of this machine:\n{text}")
            if output.output_type == "error":
                raise InputError(f"{where} stores a traceback. Catch the error and print it.")
            if "data" in output and not keeps_figures:
                output.data = {kind: data for kind, data in output.data.items() if kind in _TEXT}
                output.metadata = {}
            if "text" in output and outputs and "text" in outputs[-1]:
                outputs[-1].text += output.text
            else:
                outputs.append(output)
        cell.outputs = outputs


def to_draft(notebook: NotebookNode) -> str:
    """The notebook as MyST Markdown."""
    draft = nbformat.from_dict(notebook)
    for cell in draft.cells:
        cell.metadata = {key: value for key, value in cell.metadata.items() if key == "tags"}
    draft.metadata["jupytext"] = {"notebook_metadata_filter": "needs_data,-jupytext,-kernelspec"}
    return jupytext.writes(draft, fmt="md:myst")
