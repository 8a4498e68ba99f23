import re

import pytest

from tools.browser import NO_CHROMIUM, Tab, chromium, find_chromium
from tools.drafts import ROOT


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        pytest.skip(NO_CHROMIUM)
    with chromium() as running:
        yield running


@pytest.fixture
def new_tab(browser):
    """Open tabs that are closed after the test."""
    tabs = []

    def open_tab(*size, **options):
        tabs.append(Tab(browser, *size, **options))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.context.close()


@pytest.fixture(scope="session")
def example():
    """The complete draft that the authors' guide ends with."""
    guide = (ROOT / "docs" / "writing.md").read_text(encoding="utf-8")
    return re.search(r"^`{5}md\n(.*)^`{5}$", guide, re.M | re.S)[1]
