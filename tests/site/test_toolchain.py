"""A small book, from its drafts to its pages, decks and PDF. One chapter has planted faults."""

import shutil
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import pytest

from statod.teaching.site import execution
from statod.teaching.site.chapters import notebook_path
from tests.site import checks
from tools import drafts, pdf, preview

GOOD, FAULTY = "book/applications/99-averaging", "book/batch/07-faulty"
POINTS = "- point\n" * 20
FAULTY_DRAFT = rf"""---
needs_data: [sp3/absent.sp3]
---
# Faulty

$$
\nosuchmacro x
$$

<img src="https://example.invalid/a.png" alt="outside"> <a href="nowhere.html">lost</a>

See [the chapter](../applications/99-averaging.ipynb), and
[a miss](../applications/99-averaging.ipynb#the-running-mean).

<!-- slide: Too tall
{POINTS}- [a section](../applications/99-averaging.ipynb#The-running-mean)
Notes: Many points.
-->

<!-- slide: Silent
- One point
-->

<!-- slide: Gives it away
@figure fig-07-answer
Notes: The answer.
-->

### Exercise: Draw it

Draw a line.

#### Solution

```{{code-cell}}
import matplotlib.pyplot as plt
from statod.teaching import show
plt.plot([0, 1])
show("A <b>line</b>.", alt='It "rises".', name="fig-07-answer")
print("after the figure")
```
"""


@pytest.fixture(scope="module")
def book(tmp_path_factory, example):
    folder = tmp_path_factory.mktemp("book").resolve()
    pages = {}
    for docname, text in ((FAULTY, FAULTY_DRAFT), (GOOD, example)):
        draft = folder / f"{docname.rpartition('/')[2]}.md"
        draft.write_text(text, encoding="utf-8")
        notebook = drafts.read(draft)
        pages[docname] = path = notebook_path(folder, draft.stem)
        path.parent.mkdir(parents=True)
        execution.execute(notebook, path, folder / "runs")
        drafts.keep_text(notebook)
        nbformat.write(notebook, path)
    (folder / "runs" / "07-faulty.json").unlink()
    pages["book/algorithms"] = drafts.ROOT / "book" / "algorithms.md"
    warnings = preview.build(pages, folder / "out", folder / "runs")
    site = folder / "out" / "_build" / "html"
    return SimpleNamespace(folder=folder, pages=pages, warnings=warnings, site=site)


def test_the_notebook_stores_text_alone_and_survives_the_round_trip(book, tmp_path):
    stored = nbformat.read(book.pages[GOOD], 4)
    assert book.pages[GOOD].stat().st_size < 10_000
    assert "version" not in stored.metadata.language_info
    assert drafts.lint(stored) == ""
    for path in book.pages[GOOD], book.pages[FAULTY]:
        stored = nbformat.read(path, 4)
        (tmp_path / "again.md").write_text(drafts.to_draft(stored), encoding="utf-8")
        again = drafts.read(tmp_path / "again.md")
        assert again.metadata.get("needs_data") == stored.metadata.get("needs_data")
        assert [(cell.id, cell.source, cell.metadata) for cell in again.cells] == [
            (cell.id, cell.source, cell.metadata) for cell in stored.cells
        ]


def test_nbval_compares_numbers_and_skips_a_chapter_without_its_data(book, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)
    shutil.copy(drafts.ROOT / "book" / "conftest.py", tmp_path)
    shutil.copy(book.pages[FAULTY], tmp_path)
    text = book.pages[GOOD].read_text(encoding="utf-8")
    (tmp_path / "changed.ipynb").write_text(text.replace("99.96 m", "99.97 m"), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-ra"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "1 failed, 4 passed, 1 skipped" in report
    assert "needs sp3/absent.sp3" in report


def test_a_run_is_kept_only_for_the_same_code_and_library(book):
    path, runs = book.pages[GOOD], book.folder / "runs"
    notebook = nbformat.read(path, 4)
    notebook.cells[0].source += " More prose."
    assert execution.recall(notebook, path, runs, None)
    assert not execution.recall(notebook, path, runs, "another library")
    execution.code_cells(notebook)[0].source += "\nx = 1"
    assert not execution.recall(notebook, path, runs, None)


def test_everything_is_numbered_by_the_chapters_own_number(book):
    page = checks.parse(book.site / f"{GOOD}.html")
    text = " ".join(page.select("article")[0].get_text().split())
    for numbered in ("99. Averaging", "99.1. The running", "Equation (99.1)", "Fig. 99.2"):
        assert numbered in text
    assert "Algorithm 99.1" in text and "Solution to Exercise 99.1" in text
    assert "Born and Parker [2012]" in text
    assert "thousandth" not in text  # A speaker's note.
    index = checks.parse(book.site / "book" / "algorithms.html").select(".statod-algorithms li")
    assert [item.get_text().strip() for item in index] == ["Algorithm 99.1 (Running mean)"]


def test_a_period_stays_on_the_line_of_its_formula(book):
    page = checks.parse(book.site / f"{GOOD}.html")
    bound = [span.get_text() for span in page.select(".statod-unbroken")]
    assert r"\(k = 100\)." in bound
    assert r"so \(k = 100\). A simulation" in page.get_text()


def test_a_chapter_without_its_data_shows_the_stored_run(book):
    page = checks.parse(book.site / f"{FAULTY}.html")
    assert "stored run" in page.select(".note")[0].text
    figure = page.select(".statod-solution figure")[0]
    assert figure.img["alt"] == 'It "rises".'
    assert "A <b>line</b>." in figure.figcaption.text
    assert "after the figure" in figure.find_next(class_="cell_output").text


def test_a_link_to_a_notebook_leads_to_its_page_and_section(book):
    page = "../applications/99-averaging.html"
    assert (
        checks.parse(book.site / f"{FAULTY}.html").find("a", string="the chapter")["href"] == page
    )
    deck = checks.parse(book.site / f"{FAULTY}-slides.html")
    address, _, anchor = deck.find("a", string="a section")["href"].partition("#")
    assert address == page
    assert "The running mean" in checks.parse(book.site / f"{GOOD}.html").find(id=anchor).h2.text


def test_sphinx_reports_bad_slides_and_links(book):
    faults = [warning for warning in book.warnings if not preview.is_elsewhere(warning, 99)]
    assert len(faults) == 3, faults
    assert "no heading 'the-running-mean'. Did you mean 'The-running-mean'?" in faults[0]
    assert "'Silent': it has no speaker notes" in faults[1]
    assert "'Gives it away': no figure outside the solutions" in faults[2]


def test_the_page_works_on_a_phone_in_the_dark(book, new_tab):
    tab = new_tab(390, 844, color_scheme="dark")
    tab.open(book.site / f"{GOOD}.html")
    assert tab.page.locator("html").get_attribute("data-theme") == "dark"
    checks.open_first_solution(tab.page)
    assert checks.move_sliders(tab.page) == 1
    tab.check_width()
    assert tab.faults == []


def test_the_deck_has_sliders_and_notes_but_no_prose_or_solutions(book, new_tab):
    tab = new_tab()
    tab.open(book.site / f"{GOOD}-slides.html")
    slide = tab.page.locator("section.present")
    assert [checks.move_sliders(slide) for _ in tab.slides()] == [0, 0, 0, 0, 1]
    tab.page.evaluate("document.activeElement.blur()")
    with tab.page.expect_popup() as speaker:
        tab.page.keyboard.press("s")
    speaker.value.wait_for_selector("text=Take a vote")
    assert "A station measures" not in tab.page.content()
    assert "simulation agrees" not in tab.page.content()
    assert tab.faults == []


def test_the_checks_find_the_planted_faults(book, new_tab):
    assert checks.broken_links(book.site, book.site / f"{FAULTY}.html") == ["nowhere.html"]
    tab = new_tab()
    tab.open(book.site / f"{FAULTY}.html")
    (book.site / "heavy.webp").write_bytes(bytes(3_000_000))
    tab.page.evaluate("document.body.dataset.src = '../../heavy.webp'")
    tab.page.evaluate("document.body.style.width = '2000px'")
    tab.check_weight()
    tab.check_width()
    tab.open(book.site / f"{FAULTY}-slides.html")
    list(tab.slides())
    for fault in ("outside request", "failed equation", "weighs", "wider", "(Too tall) overflows"):
        assert any(fault in found for found in tab.faults), tab.faults


def test_the_printed_book_keeps_its_links_and_pictures(book, new_tab):
    whole = book.site / "book" / "whole.html"
    whole.write_text(pdf.assemble(book.site), encoding="utf-8")
    lost = checks.broken_links(book.site, whole)
    assert [address for address in lost if "02-uncertainty" not in address] == []
    tab = new_tab(680, 900)
    tab.page.emulate_media(media="print")
    tab.open(whole)
    tab.unfold()
    assert tab.page.locator("figure img").count() == 4
    assert not tab.page.evaluate(
        "[...document.querySelectorAll('pre')].some((pre) => pre.scrollWidth > pre.clientWidth)"
    )
