"""The site that `make book` built, read from file:// with every outside request refused."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

import statod
from statod.teaching.site.chapters import chapter_number
from tests.site import checks
from tools.drafts import ROOT

SITE = ROOT / "_build" / "html"
pytestmark = pytest.mark.skipif(
    not (SITE / "index.html").exists(), reason="needs the built site: run `make book` first"
)


def names(root, pattern):
    return sorted(path.relative_to(root).with_suffix("").as_posix() for path in root.glob(pattern))


CHAPTERS = [name for name in names(ROOT, "book/*/*.ipynb") if chapter_number(name)]
# The source listings share one template, so one of them stands for the rest in the browser.
PAGES = [
    *(name for name in names(SITE, "book/**/*.html") if not name.endswith("-slides")),
    *names(SITE, "docs/**/*.html"),
    "genindex",
    "_modules/statod/errors",
]


def test_no_link_is_broken():
    pages = [path for path in SITE.rglob("*.html") if "_static" not in path.parts]
    broken = {str(path): links for path in pages if (links := checks.broken_links(SITE, path))}
    assert not broken


@pytest.mark.parametrize("name", PAGES)
def test_page(name, new_tab):
    tab = new_tab(390, 844)
    tab.open(SITE / f"{name}.html")
    if name in CHAPTERS:
        checks.open_first_solution(tab.page)
    tab.unfold()
    sliders = checks.move_sliders(tab.page)
    assert sliders or name not in CHAPTERS
    tab.check_width()
    tab.check_weight()
    assert tab.faults == []


@pytest.mark.parametrize("name", CHAPTERS)
def test_chapter_has_its_number_exercises_and_links(name):
    page = checks.parse(SITE / f"{name}.html")
    assert page.select("article h1 .section-number")[0].text == f"{chapter_number(name)}. "
    assert len(page.select("div.exercise")) == len(page.select(".statod-solution")) >= 3
    links = [link.text for link in page.select("nav.statod-links a")]
    assert links == ["Notebook", "Slides", "Homework"]


@pytest.mark.parametrize("name", CHAPTERS)
def test_deck(name, new_tab):
    tab = new_tab()
    tab.open(SITE / f"{name}-slides.html")
    slide = tab.page.locator("section.present")
    assert sum(checks.move_sliders(slide) for _ in tab.slides()) >= 1
    assert tab.faults == []


def test_no_homework_solution_is_published():
    for path in SITE.rglob("*.ipynb"):
        text = path.read_text(encoding="utf-8")
        assert "BEGIN SOLUTION" not in text and "BEGIN HIDDEN TESTS" not in text, path


def test_every_name_of_statod_is_in_the_reference_with_its_source():
    pages = [checks.parse(path) for path in SITE.glob("book/api/*.html")]
    linked = {dt.get("id") for page in pages for dt in page.select("dt:has(.viewcode-link)")}
    assert {f"statod.{name}" for name in statod.__all__} <= linked


def test_phone_menu_opens(new_tab):
    tab = new_tab(390, 844)
    tab.open(SITE / "book" / "bibliography.html")
    link = tab.page.get_by_role("link", name="API reference").first
    expect(link).not_to_be_in_viewport()
    tab.page.locator("button.primary-toggle:visible").first.click()
    link.click()
    tab.page.wait_for_url("**/api/index.html")
    assert tab.faults == []


def test_search_works_under_a_prefix(new_tab):
    handler = partial(SimpleHTTPRequestHandler, directory=SITE.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            tab = new_tab()
            tab.open(f"http://127.0.0.1:{server.server_port}/html/search.html?q=InputError")
            tab.page.locator("#search-results a", has_text="statod.InputError").first.click()
            tab.page.wait_for_url("**/html/book/api/errors.html*")
        finally:
            server.shutdown()
    assert tab.faults == []
