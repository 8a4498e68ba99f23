"""The manual's examples run and print what it shows, and its pages can all be found."""

import re
from pathlib import Path

import pytest

import statod

ROOT = Path(__file__).parents[1]
PAGES = sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))
# A block of Python, and the block of text straight after it, which is what it prints.
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.S | re.M)


def read(name):
    return (ROOT / name).read_text("utf-8")


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md", "docs/extending.md"])
def test_the_examples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    examples, names = EXAMPLE.findall(read(page)), {"__name__": "__main__"}
    assert any(shown for _, shown in examples)
    for code, shown in examples:
        exec(compile(code, page, "exec"), names)
        assert capsys.readouterr().out == shown, code


@pytest.mark.parametrize("page", PAGES)
def test_each_page_is_in_the_readme_and_the_site(page):
    assert f"]({page})" in read("README.md")
    assert f"file: {page.removesuffix('.md')}\n" in read("_toc.yml")


def test_the_readmes_links_lead_somewhere():
    links = re.findall(r"\]\(([^)#]+)(?:#([^)]+))?\)", read("README.md"))
    assert len(links) > len(PAGES)
    for name, anchor in links:
        assert (ROOT / name).is_file(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(name), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_citation_is_of_this_version():
    assert f"\nversion: {statod.__version__}\n" in read("CITATION.cff")
