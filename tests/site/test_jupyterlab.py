"""A chapter in a JupyterLab that this test starts on loopback."""

import json
import os
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

from tools import drafts

PATIENCE = 120_000  # Milliseconds.


@pytest.fixture
def lab(browser, tmp_path, example):
    """The address of a notebook by its path. `chapter.ipynb` is the example chapter."""
    (tmp_path / "draft.md").write_text(example, encoding="utf-8")
    nbformat.write(drafts.read(tmp_path / "draft.md"), tmp_path / "chapter.ipynb")
    private = {
        f"JUPYTER_{kind}_DIR": str(tmp_path / kind.lower())
        for kind in ("RUNTIME", "CONFIG", "DATA")
    }
    options = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    environment = {**os.environ, **private, "STATOD_FIGURES": "live"}
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as server:
        try:
            record = tmp_path / "runtime" / f"jpserver-{server.pid}.json"
            deadline = time.monotonic() + PATIENCE / 1000
            while not (record.exists() and record.stat().st_size):
                assert server.poll() is None and time.monotonic() < deadline, "no JupyterLab"
                time.sleep(0.2)
            started = json.loads(record.read_bytes())
            yield lambda path: f"{started['url']}doc/tree/{path}?token={started['token']}"
        finally:
            server.terminate()


def test_a_chapter_reads_cleanly_and_its_slider_is_live(lab, new_tab):
    tab = new_tab(1000, 3000)
    page = tab.page
    page.goto(lab("chapter.ipynb"))
    # The toolbar can show "idle" before there is a kernel, and then no cell would run.
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.wait_for_selector("text=2 cells hidden")
    page.wait_for_selector(".katex-display")
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")

    picture = page.locator(".widget-html img")
    before = picture.get_attribute("src")
    page.locator(".noUi-handle").press("ArrowRight")
    expect(picture).not_to_have_attribute("src", before, timeout=PATIENCE)
    expect(page.locator(".widget-readout")).to_have_text("2")

    text = page.locator(".jp-Notebook").inner_text()
    assert "How many ranges" in text and "Algorithm 1" in text
    for hidden in ("A simulation agrees", "thousandth", "$$", ":::", "{eq}"):
        assert hidden not in text
    assert page.locator(".katex-display").count() == 1
    # JupyterLab's cell toolbar sometimes measures a Markdown cell before it has been rendered.
    assert [fault for fault in tab.faults if "_markdownOverlapsToolbar" not in fault] == []


def test_a_link_opens_another_chapter_and_finds_its_section(lab, new_tab, tmp_path):
    links = "[top](../chapter.ipynb) and [end](../chapter.ipynb#Homework)"
    (tmp_path / "draft.md").write_text(f"# Here\n\n{links}", encoding="utf-8")
    (tmp_path / "part").mkdir()
    nbformat.write(drafts.read(tmp_path / "draft.md"), tmp_path / "part" / "here.ipynb")
    page = new_tab(1000, 600).page
    page.goto(lab("part/here.ipynb").replace("/doc/", "/lab/"))
    headings, ready = page.locator(".jp-Notebook :is(h1, h2)"), "a[href*='/files/chapter.ipynb']"

    page.locator(ready, has_text="top").click()
    expect(headings.filter(has_text="Averaging ranges")).to_be_in_viewport(timeout=PATIENCE)
    # JupyterLab looks for a heading only in the cells that it has rendered so far.
    page.wait_for_function(
        "jupyterapp.shell.currentWidget.content.widgets.every((cell) => cell.rendered !== false)"
    )
    expect(headings.filter(has_text="Homework")).not_to_be_in_viewport()
    page.click(".lm-TabBar-tab >> text=here.ipynb")
    page.locator(ready, has_text="end").click()
    expect(headings.filter(has_text="Homework")).to_be_in_viewport(timeout=PATIENCE)
