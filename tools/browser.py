"""Open built pages in the system's Chromium, with every outside request refused."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from playwright.sync_api import Browser, Page, Route, sync_playwright

from statod.errors import InputError

NO_CHROMIUM = "Chromium was not found. Install it or Chrome, or set CHROMIUM to the program."
_PROGRAMS = (
    "chromium",
    "google-chrome",
    "chromium-browser",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "C:/Program Files/Google/Chrome/Application/chrome.exe",
)

_TYPESET = """async () => { await window.MathJax?.startup?.promise; }"""
_FAULTS = r"""() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const words = (document.querySelector(".bd-article, .slides") ?? document.body).cloneNode(true);
  words.querySelectorAll("pre, code, script, mjx-container, .sig, .text_html")
    .forEach((node) => node.remove());
  const raw = words.textContent.match(/.{0,30}(\$\$|```|:::|\{[a-z:]+\}`|\\[a-zA-Z]+\{).{0,30}/g);
  return [
    ...all("[data-mjx-error]").map((node) => `failed equation: ${node.dataset.mjxError}`),
    ...all(".math").filter((node) => !node.querySelector("mjx-container"))
      .map((node) => `equation not typeset: ${node.textContent.slice(0, 60)}`),
    ...all("img").filter((image) => !image.alt).map((image) => `no alt text: ${image.src}`),
    ...(raw ?? []).map((text) => `raw markup: ${text}`),
  ];
}"""
_SLIDE_FAULTS = """(index) => {
  Reveal.slide(index);
  const slide = Reveal.getCurrentSlide();
  const name = `slide ${index + 1} (${slide.firstElementChild.textContent})`;
  const spills = (box) =>
    box.scrollHeight > box.clientHeight + 4 || box.scrollWidth > box.clientWidth + 4;
  const faults = [];
  if ([slide, ...slide.querySelectorAll(".content, .words, pre")].some(spills))
    faults.push(`${name} overflows`);
  const scale = (image) => Math.min(
    image.clientWidth / image.getAttribute("width"),
    image.clientHeight / image.getAttribute("height"));
  if ([...slide.querySelectorAll("img")].some((image) => scale(image) < 0.65))
    faults.push(`${name} leaves its figure too little room`);
  for (const svg of slide.querySelectorAll(".content mjx-container > svg"))
    if (svg.clientWidth < 0.6 * svg.width.baseVal.value)
      faults.push(`${name} has an equation too wide to read`);
  const prose = [...slide.querySelectorAll(".words > :is(p, ul, ol)")].map((node) => {
    const copy = node.cloneNode(true);
    copy.querySelectorAll(".math").forEach((math) => math.remove());
    return copy.textContent;
  });
  const count = (prose.join(" ").match(/[A-Za-z]\\S*/g) ?? []).length;
  if (count > 70) faults.push(`${name} is a wall of prose: ${count} words, and 70 is the most`);
  return faults;
}"""


def find_chromium() -> str | None:
    """The path of the browser, if there is one."""
    names = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else _PROGRAMS
    return next((path for name in names if (path := shutil.which(name))), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    """A headless browser that can resolve no name."""
    program = find_chromium()
    if program is None:
        raise InputError(NO_CHROMIUM)
    with sync_playwright() as playwright:
        flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        try:
            yield browser
        finally:
            browser.close()


class Tab:
    """A page of the browser, and a list of what has gone wrong in it."""

    def __init__(self, browser: Browser, width: int = 1280, height: int = 720, **options: Any):
        self.faults: list[str] = []
        self.page: Page = browser.new_page(viewport={"width": width, "height": height}, **options)
        self.page.set_default_timeout(180_000)
        self.page.route(_is_outside, self._refuse)
        self.page.on("pageerror", lambda error: self.faults.append(f"script error: {error.stack}"))
        self._requested: list[str] = []
        self.page.on("request", lambda request: self._requested.append(request.url))
        self.page.on("requestfailed", self._failed)

    def _refuse(self, route: Route) -> None:
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()

    def _failed(self, request: Any) -> None:
        if request.failure != "net::ERR_ABORTED":  # A load that the next one replaced.
            self.faults.append(f"failed request: {request.url}")

    def open(self, address: Path | str) -> None:
        """Load a page, wait for its math, and note its faults."""
        self.page.goto(address.resolve().as_uri() if isinstance(address, Path) else address)
        self.page.evaluate(_TYPESET)
        self.faults += self.page.evaluate(_FAULTS)

    def unfold(self) -> None:
        """Open every solution."""
        self.page.evaluate("document.querySelectorAll('.statod-solution').forEach(d => d.open = 1)")

    def check_width(self) -> None:
        """Note if the page is wider than the window, and so scrolls sideways."""
        if (excess := self.page.evaluate("document.documentElement.scrollWidth - innerWidth")) > 0:
            self.faults.append(f"the page is {excess} pixels wider than a phone")

    def check_weight(self) -> None:
        """Note if a page on disk is over 3 MB with all that it loads, apart from MathJax."""
        frames = self.page.eval_on_selector_all(
            "[data-src]", "all => all.map((node) => new URL(node.dataset.src, location).href)"
        )
        paths = {urlsplit(url).path for url in [*self._requested, *frames] if url[:5] == "file:"}
        files = [Path(url2pathname(path)) for path in paths if "/mathjax/" not in path]
        if (size := sum(file.stat().st_size for file in files if file.exists())) > 3e6:
            self.faults.append(f"the page weighs {size / 1e6:.1f} MB, and 3 is the most")

    def slides(self) -> Iterator[int]:
        """Show each slide of the open deck in turn, and note its faults."""
        self.page.wait_for_function("Reveal.isReady()")
        for index in range(self.page.evaluate("Reveal.getTotalSlides()")):
            self.faults += self.page.evaluate(_SLIDE_FAULTS, index)
            yield index


def _is_outside(url: str) -> bool:
    parts = urlsplit(url)
    return parts.scheme not in ("file", "data", "blob") and parts.hostname != "127.0.0.1"
