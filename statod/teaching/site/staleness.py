"""Which pages a second build must redo, beyond those whose own files have changed."""

import hashlib
from pathlib import Path

import nbformat
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from statod.teaching.site.chapters import has_homework
from statod.teaching.site.execution import library_fingerprint, missing_data, run_file
from statod.teaching.site.notebooks import notebook_names, runs_folder


def _sources(app: Sphinx) -> dict[str, tuple[object, ...]]:
    """For each notebook, what its page is made from besides its file."""
    library = library_fingerprint()
    sources: dict[str, tuple[object, ...]] = {}
    for docname in notebook_names(app.env):
        path = Path(app.env.doc2path(docname))
        run = run_file(path, runs_folder(app))
        sources[docname] = (
            library,
            run.is_file() and hashlib.sha256(run.read_bytes()).hexdigest(),
            missing_data(nbformat.read(path, as_version=4)),
            has_homework(Path(app.srcdir), path.stem),
        )
    return sources


def to_read(
    app: Sphinx, env: BuildEnvironment, added: set[str], changed: set[str], removed: set[str]
) -> list[str]:
    """The notebooks whose run, library, data or homework is not what it was at the last build."""
    for docname in removed:  # Sphinx would leave their pages in the site.
        for ending in (".html", "-slides.html"):
            Path(app.outdir, docname + ending).unlink(missing_ok=True)
    before = env.__dict__.get("statod_sources", {})
    return [name for name, sources in _sources(app).items() if sources != before.get(name)]


def to_write(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Every page if a title has changed, since each lists them all. Note this build's sources."""
    titles = {docname: title.astext() for docname, title in env.titles.items()}
    same = titles == env.__dict__.get("statod_titles")
    env.__dict__.update(statod_titles=titles, statod_sources=_sources(app))
    return [] if same else sorted(env.found_docs)
