import pytest
from docutils import nodes
from docutils.core import publish_doctree
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import statod
from statod import InputError
from statod.teaching.site import execution
from statod.teaching.site.api import to_rst
from statod.teaching.site.markup import expand_exercises, expand_slides, split_at_headings
from tools.drafts import keep_text


def test_cells_split_at_headings_but_not_in_code_or_slides():
    pieces = [
        "Text\n```python\n# a comment\n```",
        "(sec-01-a)=\n## A\n<!-- slide: S\n# not a heading\n-->",
        "### B",
    ]
    cells = split_at_headings([new_markdown_cell("\n\n".join(pieces))])
    assert [cell.source for cell in cells] == pieces


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("### Exercise: A\n\n## Next", "has no '#### Solution'"),
        ("#### Solution", "follows no"),
        ("### Exercise: A\n#### Solution\n#### Part one", "holds a heading"),
    ],
)
def test_a_malformed_exercise_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        expand_exercises([new_markdown_cell(text)], 1)


def test_an_unclosed_slide_is_refused():
    with pytest.raises(InputError, match="malformed"):
        expand_slides("<!-- slide: One\nNotes: a\n\nProse.\n\n<!-- slide: Two\nNotes: b\n-->")


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (new_output("stream", name="stderr", text="a.py:1: RuntimeWarning: overflow"), "warns"),
        (new_output("display_data", {"image/png": "AAAA"}), "no caption"),
        (new_output("display_data", {"text/plain": "<Line2D at 0x7f00>"}), "an address"),
    ],
)
def test_an_output_that_cannot_be_reproduced_is_not_stored(output, message):
    with pytest.raises(InputError, match=message):
        keep_text(new_notebook(cells=[new_code_cell("x", outputs=[output])]))


def test_a_changed_constant_changes_the_fingerprint(tmp_path, monkeypatch):
    monkeypatch.setattr(statod, "__file__", str(tmp_path / "__init__.py"))
    (tmp_path / "orbit").mkdir()
    (tmp_path / "orbit" / "earth.py").write_text("MU = 3.986e14")
    before = execution.library_fingerprint()
    assert execution.library_fingerprint() == before
    (tmp_path / "orbit" / "earth.py").write_text("MU = 3.987e14")
    assert execution.library_fingerprint() != before


def parsed(docstring):
    # Plain docutils knows code blocks, but not Sphinx's option.
    text = "\n".join(line for line in to_rst(docstring) if line != "   :force:")
    return publish_doctree(text, settings_overrides={"halt_level": 2})


@given(st.text("AX1 *_|\\:.@#=[]<>", min_size=1).map(lambda text: " ".join(f"X{text}".split())))
def test_prose_is_shown_as_it_was_written(text):
    assert parsed(text).astext() == text


def test_code_equations_lists_and_doctests_are_told_apart():
    tree = parsed(
        "Map `x_bar`s by X*, where\n    P = Phi P Phi'\n\n      + Q\nand\n\n"
        "- one |a|\n  more\n- two\n\nFor example:\n>>> f(*x)\n  1"
    )
    assert [node.astext() for node in tree.findall(nodes.literal)] == ["x_bar"]
    assert [node.astext() for node in tree.findall(nodes.list_item)] == ["one |a| more", "two"]
    blocks = [node.astext() for node in tree.findall(nodes.literal_block)]
    assert blocks == ["P = Phi P Phi'", "+ Q", ">>> f(*x)\n  1"]
