import json

import nbformat
import pytest
from typer.testing import CliRunner

from statod.errors import InputError
from statod.teaching.homework.__main__ import app
from statod.teaching.homework.drafts import from_draft
from statod.teaching.homework.templates import write_templates
from statod.teaching.homework.verification import verify
from tests.homework.example import DRAFT, edited


def command(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False).output


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "source" / "00-clock.ipynb"
    path.parent.mkdir()
    nbformat.write(from_draft(DRAFT, path.stem), path)
    return path


def test_a_draft_builds_and_comes_back(tmp_path):
    draft, notebook = tmp_path / "00-clock.py", tmp_path / "00-clock.ipynb"
    draft.write_text(edited(("line = np", "line=np")), encoding="utf-8")
    report = command("build", draft, "--source", tmp_path)
    assert "7 of 7 for 5 students, and 3 written" in report
    assert "fails check-2 with: the prediction: Add the bias." in report
    assert "calls the library's lstsq" in report
    built = notebook.read_bytes()
    assert b"line = np" in built

    with pytest.raises(InputError, match="--force"):
        command("draft", notebook, draft)
    command("draft", notebook, draft, "--force")
    command("build", draft, "--source", tmp_path, "--force")
    assert notebook.read_bytes() == built


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= bias + drift * 3600", "= bias + drift * 3600 + 1", "model solution fails"),
        ("atol=1e-3", "atol=1e4", "Another student's results earn full marks"),
        ("=> drift * 3600", "=> drift * 3600 + bias", "earns full marks"),
        ("=> drift * 3600", "=> drfit * 3600", "not working code"),
        ("MISTAKE: bias + drift", "MISTAKE: bias - drift", "occurs 0 times"),
        ("# MISTAKE:", "#", "No solution has a `# MISTAKE:`"),
        ("without_library(np.linalg.lstsq)", "without_library()", "library .* earns full marks"),
        ("lstsq(H, y)[0]", "lstsq(H, y)", "stopped by the guard alone"),
        ('student_rng(STUDENT_ID, "00 clock")', 'student_rng("all", "")', "Another student's"),
        ("line = np", "line = 0 * found[0] + np", "needs something from a hidden check"),
        ("line = np", 'pass\n\n# %% tags=["check"] points=1\nline = np', "blank template earns"),
        ("# Do not call", "# Hello\n\n# %%\nreturn_ = 1\n### BEGIN SOLUTION\n#", "out of place"),
        ("### END HIDDEN TESTS", "", "out of place"),
        ("import numpy as np", "import numpy as np\nimport pandas", "pandas is not installed"),
        ("import numpy as np", 'import numpy as np\nopen("README.md")', "FileNotFoundError"),
        ("Why is", "See [it](../05.ipynb). Why is", "only inside the book"),
        ("Why is", "`return np.linalg.solve(H.T@H, H.T@y)` Why is", "also in a cell"),
        ('tags=["check"] points=3', 'tags=["check"]', "give it points"),
        ('tags=["answer"]', 'tags=["answers"]', "Did you mean 'answer'"),
        ('STUDENT_ID = "example"', 'ID = "example"', "no cell that holds only"),
    ],
)
def test_a_faulty_homework_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        verify(from_draft(edited((old, new)), "00-clock"))


def test_a_template_hides_what_it_should(source, tmp_path):
    command("templates", tmp_path / "out", "--source", source.parent)
    text = (tmp_path / "out" / source.name).read_text("utf-8")
    nbformat.validate(nbformat.reads(text, 4))
    for shown in ['STUDENT_ID = \\"\\"', "def least_squares", "Not written", "YOUR ANSWER HERE"]:
        assert shown in text
    for secret in ["H.T @ H", "MISTAKE", "LIBRARY", "H_other", "middle of the data"]:
        assert secret in DRAFT
        assert secret not in text


def test_no_homework_makes_an_empty_folder(tmp_path):
    command("templates", tmp_path / "out", "--source", tmp_path)
    assert list((tmp_path / "out").iterdir()) == []


def test_a_template_is_renewed_until_somebody_works_in_it(source, tmp_path):
    def outcome():
        return write_templates([source], tmp_path)[source.name]

    target = tmp_path / source.name
    assert [outcome(), outcome()] == ["written", "current"]
    nbformat.write(from_draft(edited(("Why is", "Say why is")), source.stem), source)
    assert outcome() == "written"
    assert "Say why" in target.read_text("utf-8")

    worked = json.loads(target.read_bytes())
    worked["cells"][1]["source"] = 'STUDENT_ID = "ab1234"'
    nbformat.write(from_draft(DRAFT, source.stem), source)
    for content in [json.dumps(worked), "half a file", "[]"]:
        target.write_text(content)
        assert outcome() == "kept"
        assert target.read_text() == content


def test_templates_do_not_go_among_the_sources(source):
    with pytest.raises(InputError, match="holds the sources"):
        write_templates([source], source.parent)
