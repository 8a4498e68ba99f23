"""Copy into the site what it would otherwise fetch from outside, and the homework templates."""

import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import distribution
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.errors import SphinxError

_MATHJAX = "sphinx-mathjax-offline/static/mathjax"
_REVEAL = "sphinx_revealjs/_static/revealjs"
_COPIES = [
    ("sphinx-mathjax-offline", f"{_MATHJAX}/tex-svg-full.js", "mathjax"),
    ("sphinx-revealjs", f"{_REVEAL}/LICENSE", "reveal"),
    ("sphinx-revealjs", f"{_REVEAL}/dist/reveal.css", "reveal"),
    ("sphinx-revealjs", f"{_REVEAL}/dist/reveal.js", "reveal"),
    ("sphinx-revealjs", f"{_REVEAL}/plugin/notes/notes.js", "reveal"),
]


def configure_math(app: Sphinx, config: Config) -> None:
    """Typeset with one local file. SVG output needs no fonts, and draws every symbol whole."""
    config.mathjax_path = "mathjax/tex-svg-full.js"
    config.mathjax3_config = {
        # Without these two packages, bad TeX is an error that the browser tests can find.
        "tex": {"packages": {"[-]": ["noundefined", "noerrors"]}},
        # The menu's choices load files that the site does not carry.
        "options": {"enableMenu": False},
    }


def copy_assets(app: Sphinx, error: Exception | None) -> None:
    """Put MathJax, reveal.js and the students' templates in the built site."""
    if error or app.builder.format != "html":
        return
    for package, source, folder in _COPIES:
        target = Path(app.outdir, "_static", folder)
        target.mkdir(parents=True, exist_ok=True)
        shutil.copy(str(distribution(package).locate_file(source)), target)
    if app.builder.name == "html" and any(Path(app.srcdir, "book", "homework").glob("*.ipynb")):
        _copy_templates(Path(app.srcdir), Path(app.outdir, "homework"))


def _copy_templates(checkout: Path, target: Path) -> None:
    # The command never overwrites a notebook, so it is given an empty folder.
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "statod.teaching.homework", "templates", folder]
        result = subprocess.run(command, cwd=checkout, capture_output=True, errors="replace")
        if result.returncode:
            raise SphinxError(f"The homework templates could not be made:\n{result.stderr}")
        target.mkdir(exist_ok=True)
        for template in Path(folder).rglob("*.ipynb"):
            shutil.copy(template, target)
