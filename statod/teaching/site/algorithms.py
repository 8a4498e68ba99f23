"""The index of the book's algorithm boxes."""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from statod.teaching.site.chapters import chapter_number


class IndexDirective(SphinxDirective):
    """Mark where the index goes. It is filled in once every chapter has been read."""

    def run(self) -> list[nodes.Node]:
        self.env.note_reread()
        return [nodes.container(classes=["statod-algorithms"])]


def fill_index(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    """List the algorithms of each chapter that has any, under the chapter's title."""
    for index in doctree.findall(nodes.container):
        if "statod-algorithms" not in index["classes"]:
            continue
        numbered = sorted((chapter_number(name) or 0, name) for name in app.env.found_docs)
        for number, chapter in numbered:
            items = _entries(app, docname, chapter, number) if number else []
            if items:
                index += nodes.rubric("", f"{number}. {app.env.titles[chapter].astext()}")
                index += nodes.bullet_list("", *items)


def _entries(app: Sphinx, docname: str, chapter: str, number: int) -> list[nodes.list_item]:
    boxes = [
        box
        for box in app.env.get_doctree(chapter).findall(nodes.Element)
        if box.get("realtype") == "algorithm"
    ]
    items = []
    for count, box in enumerate(boxes, start=1):
        address = f"{app.builder.get_relative_uri(docname, chapter)}#{box['ids'][0]}"
        link = nodes.reference("", f"Algorithm {number}.{count}", refuri=address, internal=True)
        title = [node.deepcopy() for node in box.children[0].children]
        items.append(nodes.list_item("", nodes.paragraph("", "", link, *title)))
    return items
