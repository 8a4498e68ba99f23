"""Make a chapter's reveal.js deck from its rendered page, so that the two cannot drift apart."""

import copy
import html
import json
from pathlib import Path
from string import Template

from bs4 import BeautifulSoup, Tag
from docutils.nodes import make_id
from sphinx.application import Sphinx
from sphinx.util import logging

from statod.errors import InputError, require_choice

logger = logging.getLogger(__name__)

# For each thing that a slide can include: what it is on the page, and the prefix of its id.
_KINDS = {
    "figure": ("figure", ""),
    "equation": ("div.math", "equation-"),
    "algorithm": ("div.proof", ""),
    "table": ("table", ""),
    "code": ("div.cell", ""),
    "output": ("div.cell_output", ""),
}


def write_deck(app: Sphinx, docname: str, number: int, page: BeautifulSoup, root: str) -> bool:
    """Write the deck beside the chapter's page, and say whether the chapter has any slides."""
    sections = []
    for slide in page.select(".statod-slide"):
        try:
            sections.append(_section(slide, page))
        except InputError as error:
            title = slide.select(".rubric")[0].get_text()
            logger.warning("slide %r: %s", title, error, location=docname)
    if not sections:
        return False
    name = docname.rpartition("/")[2]
    deck = BeautifulSoup("\n".join(sections), "html.parser")
    for anchor in deck.select("a.headerlink"):
        anchor.decompose()
    for element in deck.select("[id]"):
        del element["id"]
    for link in deck.select("a[href^='#']"):
        link["href"] = f"{name}.html{link['href']}"
    template = Path(app.srcdir, "book", "_templates", "deck.html").read_text(encoding="utf-8")
    text = Template(template).substitute(
        root=root,
        page=f"{name}.html",
        number=number,
        title=html.escape(app.env.titles[docname].astext()),
        book=html.escape(app.config.html_title),
        mathjax=json.dumps(app.config.mathjax3_config),
        slides=str(deck),
    )
    path = Path(app.outdir, f"{docname}-slides.html")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return True


def _section(slide: Tag, page: BeautifulSoup) -> str:
    if slide.find_parent(class_="statod-solution"):
        raise InputError("it is inside a solution. Move it out: decks show no solutions.")
    body = copy.copy(slide)
    title = body.select(".rubric")[0].extract().decode_contents()
    notes = body.select(".statod-notes")[0].extract()
    if not notes.get_text().strip():
        raise InputError("it has no speaker notes. Add a line that begins 'Notes:'.")
    if body.select(".eqno, .proof"):
        raise InputError("it numbers an equation or a box. Put that in the text, and use '@'.")
    for marker in body.select("[data-include]"):
        found = _find(str(marker["data-include"]), str(marker["data-name"]), slide, page)
        marker.replace_with(copy.copy(found))
    for section in body.select("section"):  # reveal.js would take it for another slide.
        section.name = "div"
    for folded in body.select("details"):
        folded.unwrap()
    figures = "".join(str(figure.extract()) for figure in body.select("figure"))
    words = body.decode_contents().strip()
    return (
        f'<section><h2>{title}</h2><div class="content">'
        + (f'<div class="words">{words}</div>' if words else "")
        + (f'<div class="pictures">{figures}</div>' if figures else "")
        + f'</div><aside class="notes">{notes.decode_contents()}</aside></section>'
    )


def _find(kind: str, name: str, slide: Tag, page: BeautifulSoup) -> Tag:
    """The element with the label `name`, or else the first of its kind after the slide."""
    require_choice("@", kind, _KINDS)
    selector, prefix = _KINDS[kind]
    candidates = [
        element
        for element in page.select(selector)
        if not element.find_parent(class_=["statod-slide", "statod-solution"])
    ]
    if name:
        wanted = {prefix + name, make_id(prefix + name)}
        found = (
            element
            for element in candidates
            if element.get("id") in wanted or element.find(id=list(wanted))
        )
    else:
        later = {id(element) for element in slide.find_all_next(True)}
        found = (element for element in candidates if id(element) in later)
    for element in found:
        return element
    where = f"is labeled {name!r}" if name else "follows it"
    raise InputError(f"no {kind} outside the solutions {where}. Correct the line '@{kind}'.")
