"""Links to a chapter's section, in the one form that JupyterLab follows: `name.ipynb#Its-heading`.

Sphinx already reads a link to a notebook, but knows a heading by a slug in lower case.
"""

import re
from pathlib import Path

import nbformat
from docutils import nodes
from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.util import logging

from statod.errors import nearest

logger = logging.getLogger(__name__)


def section_anchors(path: Path) -> list[str]:
    """JupyterLab's name for each heading of plain words in a notebook."""
    cells = nbformat.read(path, as_version=4).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return [words.replace(" ", "-") for words in re.findall(r"^#{1,3} (.*\S)", text, re.M)]


def translate_anchors(app: Sphinx, doctree: nodes.document) -> None:
    """Give Sphinx the slug of each such link, and warn of one that JupyterLab would not find."""
    for link in doctree.findall(pending_xref):
        if link.get("refdomain") != "doc" or not (anchor := link.get("reftargetid")):
            continue
        target = Path(app.env.doc2path(link["reftarget"]))
        if target.suffix != ".ipynb":
            continue
        app.env.note_dependency(str(target))
        if anchor not in (known := section_anchors(target)):
            hint = nearest(anchor, known)
            logger.warning("%s has no heading %r. %s", target.name, anchor, hint, location=link)
        link["reftargetid"] = default_slugify(anchor)
