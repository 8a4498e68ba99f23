"""What must hold of any built site."""

from functools import cache
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup

_PICTURE = "async (image) => { await image.decode(); return image.currentSrc; }"


def parse(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@cache
def _addresses_and_ids(path):
    addresses, ids = set(), {"", "top"}
    for tag in parse(path).find_all(True):
        addresses.update(tag[key] for key in ("href", "src", "data-src") if tag.get(key))
        ids.add(tag.get("id", ""))
    return addresses, ids


def broken_links(site, path):
    """The addresses in a page that lead nowhere, or that would not survive a move of the site."""
    broken = []
    for address in sorted(_addresses_and_ids(path)[0]):
        parts = urlsplit(address)
        if parts.scheme in ("http", "https", "mailto", "data"):
            continue
        target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
        if not (
            target.is_relative_to(site)
            and target.is_file()
            and (not parts.fragment or unquote(parts.fragment) in _addresses_and_ids(target)[1])
        ):
            broken.append(address)
    return broken


def move_sliders(scope):
    """Take each slider to both ends by keyboard, see its picture change, and count the sliders."""
    sliders = scope.locator(".statod-slider").all()
    for slider in sliders:
        seen = []
        for key in ("Home", "End"):
            slider.locator("input").press(key)
            # A picture's file is named for its content.
            picture = slider.locator("img").evaluate(_PICTURE)
            seen.append((picture, slider.locator("output").inner_text()))
        assert seen[0][0] != seen[1][0], "the picture did not change"
        assert seen[0][1] != seen[1][1], "the value did not change"
    return len(sliders)


def open_first_solution(page):
    solution = page.locator(".statod-solution").first
    body = solution.locator("> div").first
    assert not body.is_visible()
    solution.locator("> summary").press("Enter")
    assert body.is_visible()
