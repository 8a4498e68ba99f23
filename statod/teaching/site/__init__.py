"""The Sphinx extension that builds the book's site and its decks."""

from typing import Any


def setup(app: Any) -> dict[str, Any]:
    """Connect the extension to Sphinx."""
    from statod.teaching.site import (
        algorithms,
        api,
        assets,
        links,
        notebooks,
        numbering,
        pages,
        staleness,
    )

    # A preview reads its run from the checkout, and accepts one made with an older library.
    app.add_config_value("statod_runs", "", "env")
    app.add_config_value("statod_preview", False, "env")
    app.add_directive("statod-figure", notebooks.FigureDirective)
    app.add_directive("statod-algorithms", algorithms.IndexDirective)
    app.add_directive("statod-api", api.ApiDirective)
    app.setup_extension("sphinx.ext.autodoc")
    app.setup_extension("sphinx.ext.viewcode")
    app.connect("autodoc-process-docstring", api.convert_docstring)
    app.connect("doctree-read", api.drop_plain_bases)
    app.connect("doctree-read", links.translate_anchors)
    app.connect("missing-reference", api.outside_name, priority=900)
    app.connect("doctree-resolved", algorithms.fill_index)
    app.connect("config-inited", assets.configure_math)
    app.connect("env-get-outdated", staleness.to_read)
    app.connect("env-before-read-docs", notebooks.run_all)
    app.connect("source-read", notebooks.read)
    app.connect("env-get-updated", numbering.renumber, priority=900)
    app.connect("env-get-updated", staleness.to_write)
    app.connect("html-page-context", pages.finish, priority=900)
    app.connect("build-finished", assets.copy_assets)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
