"""Number each chapter as its file is numbered, whichever other chapters are in the build."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

from statod.teaching.site.chapters import chapter_number


def renumber(app: Sphinx, env: BuildEnvironment) -> list[str]:
    """Correct the first part of every section, figure, equation and exercise number."""
    for docname in env.found_docs:
        chapter = chapter_number(docname)
        if chapter is None:
            continue
        tables = [
            env.toc_secnumbers.get(docname, {}),
            *env.toc_fignumbers.get(docname, {}).values(),
        ]
        for table in tables:
            table.update({key: (chapter, *number[1:]) for key, number in table.items() if number})
        for node in [env.titles[docname], *env.tocs[docname].findall(nodes.reference)]:
            if node.get("secnumber"):
                node["secnumber"] = [chapter, *node["secnumber"][1:]]
    return []
