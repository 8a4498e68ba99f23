"""Build one page alone, and photograph it and its deck."""

import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from PIL import Image

from statod.errors import InputError
from statod.teaching.site.chapters import chapter_number
from tools.browser import Tab, chromium
from tools.drafts import ROOT

_MARK = ".statod-preview"
_WIDTH, _HEIGHT = 860, 1400
# A label or page that the rest of the book may supply.
_ELSEWHERE = re.compile(r"undefined label|reference target not found|unknown document|not found:")
_WIDE_EQUATIONS = """() => [...document.querySelectorAll("div.math mjx-container")]
  .filter((box) => box.querySelector("svg").clientWidth > box.clientWidth + 2)
  .map((box) => `break this equation into lines: ${box.textContent.slice(0, 50)}`)"""


def build(pages: dict[str, Path], folder: Path, runs: Path) -> list[str]:
    """Build a book of only `pages`, each under its name, in `folder`. Return Sphinx's warnings."""
    if folder.exists() and any(folder.iterdir()) and not (folder / _MARK).exists():
        raise InputError(f"{folder} holds other files. Name a new or empty folder.")
    shutil.rmtree(folder, ignore_errors=True)
    source = folder / "source"
    for name in ("_static", "_templates"):
        shutil.copytree(ROOT / "book" / name, source / "book" / name)
    (folder / _MARK).touch()
    for name in ("references.bib", "bibliography.md"):
        shutil.copy(ROOT / "book" / name, source / "book")
    for docname, path in pages.items():
        (source / docname).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, source / f"{docname}{path.suffix}")
    if "book/index" not in pages:
        (source / "book" / "index.md").write_text("# Preview\n", encoding="utf-8")
    chapters = [{"file": name} for name in pages if chapter_number(name)]
    others = [name for name in [*pages, "book/bibliography"] if not chapter_number(name)]
    parts = [{"chapters": [{"file": name} for name in others if name != "book/index"]}]
    parts = ([{"numbered": 2, "chapters": chapters}] if chapters else []) + parts
    toc = {"format": "jb-book", "root": "book/index", "parts": parts}
    (source / "_toc.yml").write_text(yaml.safe_dump(toc), encoding="utf-8")
    config = yaml.safe_load((ROOT / "_config.yml").read_text(encoding="utf-8"))
    config["sphinx"]["config"] |= {"statod_preview": True, "statod_runs": str(runs)}
    (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return run_sphinx(folder)


def run_sphinx(folder: Path) -> list[str]:
    """Build or update the book that `build` laid out in `folder`, and return Sphinx's warnings."""
    source = folder / "source"
    program = "from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-c", program, "build", source, "-n", "-q", "--path-output", folder]
    result = subprocess.run(command, capture_output=True, errors="replace")
    report = re.sub(r"\x1b\[[0-9;]*m", "", result.stderr).replace(f"{source}{os.sep}", "")
    if result.returncode:
        raise InputError(f"The build failed:\n{report}")
    # ZeroMQ may print this as a kernel exits. A kernel that dies any earlier fails the build.
    at_exit = "Assertion failed: pfd.revents & POLLIN"
    return [line for line in report.splitlines() if line.strip() and not line.startswith(at_exit)]


def is_elsewhere(warning: str, number: int | None) -> bool:
    """Whether a warning is only about a reference to some other page of the book."""
    own = number is not None and re.search(rf"\b(eq|fig|alg|ex|sec|tab)-{number:02}-", warning)
    return bool(_ELSEWHERE.search(warning)) and not own


def photograph(docname: str, folder: Path, parts: set[str], phone: bool, dark: bool) -> list[str]:
    """Write page-NN.png and slides-NN.png to `folder`, and return the faults seen."""
    site, faults = folder / "_build" / "html", []
    with chromium() as browser:
        if "page" in parts:
            scheme = "dark" if dark else "light"
            tab = Tab(browser, 390 if phone else _WIDTH, _HEIGHT, color_scheme=scheme)
            tab.open(site / f"{docname}.html")
            tab.unfold()
            _tile(_scroll(tab), folder, "page", columns=4 if phone else 2, rows=1)
            tab.faults += [] if phone else tab.page.evaluate(_WIDE_EQUATIONS)
            tab.page.set_viewport_size({"width": 390, "height": _HEIGHT})
            tab.check_width()
            tab.check_weight()
            faults += tab.faults
        if "slides" in parts and (site / f"{docname}-slides.html").exists():
            tab = Tab(browser, 800, 450)
            tab.open(site / f"{docname}-slides.html")
            _tile([tab.page.screenshot() for _ in tab.slides()], folder, "slides", 2, 3)
            faults += tab.faults
    return faults


def _scroll(tab: Tab) -> list[bytes]:
    tab.page.add_style_tag(
        content=".bd-header-article, #pst-back-to-top { display: none !important }"
        "html { scroll-behavior: auto !important } .bd-article { margin-bottom: 100vh }"
    )
    end = tab.page.evaluate("document.querySelector('.bd-article').getBoundingClientRect().bottom")
    shots = []
    for top in range(0, int(end), _HEIGHT - 40):
        tab.page.evaluate("(top) => window.scrollTo(0, top)", top)
        shots.append(tab.page.screenshot())
    return shots


def _tile(shots: list[bytes], folder: Path, name: str, columns: int, rows: int) -> None:
    images = [Image.open(io.BytesIO(shot)) for shot in shots]
    width, height = (side + 8 for side in images[0].size)
    for sheet, first in enumerate(range(0, len(images), columns * rows), start=1):
        group = images[first : first + columns * rows]
        size = (width * min(columns, len(group)), height * -(-len(group) // columns))
        canvas = Image.new("RGB", size, "gray")
        for k, image in enumerate(group):
            canvas.paste(image, (k % columns * width + 4, k // columns * height + 4))
        canvas.save(folder / f"{name}-{sheet:02}.png", compress_level=2)
