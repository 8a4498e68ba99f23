"""Finish each page's HTML: pictures to files, slides to the deck, solutions folded, links added."""

import base64
import hashlib
import re
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, NavigableString
from sphinx.application import Sphinx

from statod.teaching.site.chapters import chapter_number, has_homework
from statod.teaching.site.decks import write_deck


def finish(app: Sphinx, docname: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """Rewrite the body of the page that Sphinx is about to write."""
    # Sphinx-thebe, which the book does not use, declares its constants twice: a script error.
    context["script_files"][:] = [
        script for script in context["script_files"] if not _is_thebe(script)
    ]
    if docname.startswith("_modules/"):
        # These assume that all of a file's names are exported by the same package.
        context["body"] = re.sub(r'<a class="viewcode-back".*?</a>', "", context["body"])
    if doctree is None or not docname.startswith("book/") or docname.startswith("book/api/"):
        return
    root = "../" * docname.count("/")
    page = BeautifulSoup(_save_pictures(context["body"], Path(app.outdir), root), "html.parser")
    _fold_solutions(page)
    _bind_punctuation(page)
    number = chapter_number(docname)
    if number:
        has_deck = write_deck(app, docname, number, page, root)
        _add_links(app, docname, page, root, has_deck)
    for slide in page.select(".statod-slide"):
        slide.decompose()
    context["body"] = str(page)


def _is_thebe(script: Any) -> bool:
    return "thebe" in f"{script.filename} {script.attributes.get('body', '')}".lower()


def _save_pictures(body: str, site: Path, root: str) -> str:
    def save(match: re.Match[str]) -> str:
        content = base64.b64decode(match[1])
        name = f"_images/{hashlib.sha256(content).hexdigest()[:16]}.webp"
        (site / "_images").mkdir(exist_ok=True)
        (site / name).write_bytes(content)
        return root + name

    return re.sub(r"data:image/webp;base64,([\w+/=]+)", save, body)


def _fold_solutions(page: BeautifulSoup) -> None:
    """Use the browser's own disclosure element, which needs no script and takes the keyboard."""
    for solution in page.select("div.solution"):
        solution.name = "details"
        solution["class"] = "statod-solution"
        for title in solution.select(":scope > .admonition-title"):
            title.name, title.attrs = "summary", {}
            for link in title.select("a"):
                link.unwrap()
    for repeated in page.select("#solution-content, #exercise-content"):
        repeated.name, repeated.attrs = "div", {}


def _bind_punctuation(page: BeautifulSoup) -> None:
    """Keep a comma or period on the line of the formula before it, which is set as a picture."""
    for math in page.select("span.math"):
        text = math.next_sibling
        if isinstance(text, NavigableString) and (marks := re.match(r"[,.;:?!)]+", text)):
            both = math.wrap(page.new_tag("span", attrs={"class": "statod-unbroken"}))
            both.append(marks[0])
            text.replace_with(text[marks.end() :])


def _add_links(app: Sphinx, docname: str, page: BeautifulSoup, root: str, has_deck: bool) -> None:
    name = docname.rpartition("/")[2]
    links = [f'<a href="{root}_sources/{docname}.ipynb" download>Notebook</a>']
    if has_deck:
        links.append(f'<a href="{name}-slides.html">Slides</a>')
    if has_homework(Path(app.srcdir), name):
        template = f'<a href="{root}homework/{name}.ipynb" download>'
        links.append(f"{template}Homework</a>")
        closing = f'<p class="statod-links">{template}Download the homework notebook</a></p>'
        (page.select_one("section#homework") or page).append(BeautifulSoup(closing, "html.parser"))
    bar = f'<nav class="statod-links" aria-label="This chapter">{" ".join(links)}</nav>'
    for title in page.select("h1")[:1]:
        title.insert_after(BeautifulSoup(bar, "html.parser"))
