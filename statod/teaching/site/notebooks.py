"""Hand Sphinx each notebook already run, with its figures, exercises and slides marked up."""

import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, ClassVar

import nbformat
from docutils import nodes
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from statod.errors import InputError
from statod.teaching.site.chapters import chapter_number
from statod.teaching.site.execution import execute, library_fingerprint, missing_data, recall
from statod.teaching.site.markup import FENCE, expand_citations, expand_exercises, expand_slides

logger = logging.getLogger(__name__)

_STORED_RUN = """```{note}
This page shows a stored run, because the book was built without the public data that it reads.
To run it yourself, first download the data with `statod data fetch`.
```"""


def runs_folder(app: Sphinx) -> Path:
    """Where the runs of the notebooks are kept."""
    return Path(app.config.statod_runs or Path(app.outdir).parent / "runs")


def notebook_names(env: BuildEnvironment) -> list[str]:
    """The pages that are notebooks."""
    return sorted(name for name in env.found_docs if str(env.doc2path(name)).endswith(".ipynb"))


def run_all(app: Sphinx, env: BuildEnvironment, docnames: list[str]) -> None:
    """Run the notebooks that have no current run, one on each core."""
    library = None if app.config.statod_preview else library_fingerprint()

    def run(docname: str) -> str | None:
        path = Path(env.doc2path(docname))
        notebook = nbformat.read(path, as_version=4)
        if missing := missing_data(notebook):
            logger.info("%s: showing the stored run, for want of %s", docname, ", ".join(missing))
        elif not recall(notebook, path, runs_folder(app), library):
            logger.info("%s: executing", docname)
            try:
                execute(notebook, path, runs_folder(app))
            except InputError as error:
                return str(error)
        return None

    wanted = [name for name in notebook_names(env) if name in docnames]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        failures = [failure for failure in pool.map(run, wanted) if failure]
    if failures:
        raise SphinxError("\n".join(failures))


def read(app: Sphinx, docname: str, source: list[str]) -> None:
    """Replace the text of a notebook with that of its run."""
    path = Path(app.env.doc2path(docname))
    if path.suffix != ".ipynb":
        if docname.startswith("book/"):
            source[0] = expand_citations(source[0])
        return
    notebook = nbformat.reads(source[0], as_version=4)
    stored = bool(missing_data(notebook))
    if not stored and not recall(notebook, path, runs_folder(app), None):
        raise SphinxError(f"{docname} changed during the build. Build again.")
    try:
        cells = expand_exercises(notebook.cells, chapter_number(docname) or 0)
        for cell in cells:
            if cell.cell_type == "markdown":
                cell.source = expand_slides(expand_citations(cell.source))
    except InputError as error:
        raise SphinxError(f"{docname}: {error}") from None
    if stored:
        title, _, rest = cells[0].source.partition("\n")
        cells[0].source = f"{title}\n\n{_STORED_RUN}\n\n{rest}"

    pictures = app.env.temp_data["statod_pictures"] = []
    notebook.cells = [piece for cell in cells for piece in _lift_figures(cell, pictures)]
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index}"
    notebook.nbformat_minor = 5
    notebook.metadata.pop("needs_data", None)
    notebook.metadata["mystnb"] = {"execution_mode": "off"}
    source[0] = nbformat.writes(notebook)


def _lift_figures(cell: NotebookNode, pictures: list[str]) -> Iterator[NotebookNode]:
    """A code cell, then each of its figures as a numbered figure of the page."""
    outputs = cell.get("outputs", [])
    if outputs:
        cell.outputs = []
    yield cell
    after_figure = False
    for output in outputs:
        description = output.get("metadata", {}).get("statod")
        if description:
            picture = re.search(r"<figure[^>]*>(.*)<figcaption>", output.data["text/html"], re.S)
            assert picture is not None
            pictures.append(picture[1])
            # A caption is text, as it is in JupyterLab: "<b>" is no tag, outside math and code.
            caption = re.sub(r"(\$[^$]+\$|`[^`]+`)|([<&*_\[])", _escape, description["caption"])
            yield new_markdown_cell(
                f"{FENCE}{{statod-figure}} {len(pictures) - 1} {description['name'] or ''}\n\n"
                f"{caption}\n{FENCE}"
            )
            after_figure = True
        elif output.get("name") != "stderr":
            if after_figure:
                after_figure = False
                cell = new_code_cell("pass", metadata={"tags": ["remove-input"]})
                yield cell
            cell.outputs.append(output)


def _escape(match: re.Match[str]) -> str:
    return match[1] or f"\\{match[2]}"


class FigureDirective(SphinxDirective):
    """A figure that a cell drew. Its arguments are its index on the page, and its label."""

    required_arguments = 1
    optional_arguments = 1
    has_content = True
    option_spec: ClassVar[dict[str, Any]] = {}

    def run(self) -> list[nodes.Node]:
        picture = self.env.temp_data["statod_pictures"][int(self.arguments[0])]
        text = "\n".join(self.content)
        words, messages = self.state.inline_text(text, self.lineno)
        figure = nodes.figure(
            "",
            nodes.raw("", picture, format="html"),
            nodes.caption(text, "", *words),
            classes=["statod-figure"],
        )
        self.set_source_info(figure)
        if len(self.arguments) == 2:
            self.options["name"] = self.arguments[1]
            self.add_name(figure)
        return [figure, *messages]
