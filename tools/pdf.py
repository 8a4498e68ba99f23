"""Print the built site as one PDF: python -m tools.pdf SITE FILE."""

import html
import posixpath
import sys
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

from bs4 import BeautifulSoup, Tag

from statod.errors import InputError
from tools.browser import Tab, chromium

_FIRST = "book/index.html"
_STYLE = """
html { font-size: 10.5pt; }
body { display: block; }
.bd-content, .bd-article { display: block; padding: 0 !important; }
.page { break-before: page; }
.headerlink, .viewcode-link, .statod-links, .hide > summary, details.hide { display: none; }
.contents { list-style: none; padding: 0; }
h1, h2, h3, summary { break-after: avoid; }
"""
_FOOTER = (
    '<div style="width: 100%; text-align: center; font-size: 9px"><span class="pageNumber"/></div>'
)


def _pages(site: Path) -> Iterator[tuple[str, BeautifulSoup]]:
    """Each page of the book in reading order."""
    name: str | None = _FIRST
    while name:
        page = BeautifulSoup((site / name).read_text(encoding="utf-8"), "html.parser")
        yield name, page
        following = page.select_one("link[rel=next]")
        name = _resolve(name, str(following["href"])) if following else None


def _resolve(name: str, address: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(name), address)) if address else name


def _adopt(article: Tag, name: str, printed: set[str]) -> None:
    """Make a page's ids and addresses hold in one document that lies beside the front page."""
    for element in article.select("[id]"):
        element["id"] = f"{name}:{element['id']}"
    for frame in article.select("[data-src]"):
        frame.decompose()
    for image in article.select("img[src]"):
        if not urlsplit(str(image["src"])).scheme:
            image["src"] = "../" + _resolve(name, str(image["src"]))
    for link in article.select("a[href]"):
        address = urlsplit(str(link["href"]))
        if not address.scheme:
            target = _resolve(name, address.path)
            link["href"] = f"#{target}:{address.fragment}"
            if target not in printed:
                del link["href"]


def assemble(site: Path) -> str:
    """The whole book as one HTML document, with its contents after the front page."""
    pages = dict(_pages(site))
    articles, contents = [], []
    for name, page in pages.items():
        article = page.select("article.bd-article")[0]
        _adopt(article, name, set(pages))
        for anchor in article.select(".headerlink"):
            anchor.decompose()
        title = html.escape(article.select("h1")[0].get_text())
        contents.append(f'<li><a href="#{name}:">{title}</a></li>')
        articles.append(f'<div class="page" id="{name}:">{article.decode_contents()}</div>')
    listed = "".join(contents[1:])
    articles.insert(
        1, f'<div class="page"><h1>Contents</h1><ul class="contents">{listed}</ul></div>'
    )

    head = [str(tag) for tag in pages[_FIRST].select("title, link[rel=stylesheet]")]
    scripts = (page.select("head script") for page in pages.values())
    math = ([str(tag) for tag in tags if "mathjax" in str(tag).lower()] for tags in scripts)
    head += [tag.replace("../../", "../") for tag in next(filter(None, math), [])]
    return (
        '<!DOCTYPE html><html lang="en" data-theme="light"><head><meta charset="utf-8">'
        f'{"".join(head)}<style>{_STYLE}</style></head><body><div class="bd-content">'
        f'<article class="bd-article">{"".join(articles)}</article></div></body></html>'
    )


def print_book(site: Path, target: Path) -> None:
    """Write the PDF, with the solutions unfolded and each slider at its starting value."""
    if not (site / _FIRST).exists():
        raise InputError(f"{site} holds no built book. Run `make book` first.")
    whole = site / "book" / "printed.html"
    whole.write_text(assemble(site), encoding="utf-8")
    try:
        with chromium() as browser:
            tab = Tab(browser)
            tab.open(whole)
            tab.unfold()
            if tab.faults:
                raise InputError("The book has faults:\n" + "\n".join(tab.faults))
            content = tab.page.pdf(
                format="Letter",
                margin=dict.fromkeys(("top", "bottom", "left", "right"), "18mm"),
                print_background=True,
                display_header_footer=True,
                header_template="<span></span>",
                footer_template=_FOOTER,
                outline=True,
                tagged=True,
            )
    finally:
        whole.unlink()
    partial = target.with_suffix(".partial")
    partial.write_bytes(content)
    partial.replace(target)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        print_book(Path(sys.argv[1]), Path(sys.argv[2]))
    except InputError as error:
        sys.exit(str(error))
    print(f"Wrote {sys.argv[2]}")
