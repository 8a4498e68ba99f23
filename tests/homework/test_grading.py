"""A made-up class, graded from end to end in real kernels."""

import csv
import json
import os
import shutil
import sys

import nbformat
import pytest

from statod.errors import InputError
from statod.teaching.homework import trial
from statod.teaching.homework.cells import with_student
from statod.teaching.homework.drafts import from_draft
from statod.teaching.homework.grading import grade_class
from statod.teaching.homework.reports import update_reports
from statod.teaching.homework.templates import make_template
from tests.cases import run_in_ascii
from tests.homework.example import DRAFT, edited

SOURCE = from_draft(DRAFT, "00-clock")
SOLVE = "def least_squares(H, y):\n    return np.linalg.solve(H.T @ H, H.T @ y)"
PREDICT = "prediction = np.polyval(np.polyfit(t, y, 1), 3600)"
HOSTILE = '=HYPERLINK("x") <script>alert(1)</script> é'


def notebook(student, solve=SOLVE, predict=PREDICT, written="The drift is uncertain.", **others):
    """The template as a student filled it in. None leaves a cell as it was."""
    filled = make_template(SOURCE)
    work = {"answer-1": solve, "answer-2": predict, "written-1": written}
    work |= {name.replace("_", "-"): text for name, text in others.items()}
    for cell in filled.cells:
        cell.source = work.get(cell.id) or with_student(cell.source, student)
    return filled


def made_up_class():
    lent = trial.run(SOURCE, "right").values["answer-2"]["prediction"]
    edits = notebook("edits", solve=SOLVE.replace("return", "return -"), check_1="pass")
    edits.cells[5].metadata.nbgrader.points = 100
    del edits.cells[8]
    # No notebook metadata, and a helper that warns, in a cell that the student added.
    bare = notebook("renamed", solve=SOLVE.replace("np.linalg.solve", "helper"))
    helper = "def helper(A, b):\n    np.log(0)\n    return np.linalg.solve(A, b)"
    bare.cells.insert(4, nbformat.v4.new_code_cell(helper))
    bare.metadata = {}
    forever = "def least_squares(H, y):\n    while True:\n        print('again')"
    library = "from numpy.linalg import lstsq as f\nleast_squares = lambda H, y: f(H, y)[0]"
    notebooks = {
        "right/00-clock.ipynb": notebook("Right"),
        "007_final.ipynb": notebook("007", predict=f"{PREDICT} * -1", written=HOSTILE),
        "blank/00-clock.ipynb": notebook("", None, None, None),
        "library/00-clock.ipynb": notebook("library", solve=library),
        "borrows/00-clock.ipynb": notebook("right", predict=f"prediction = {lent}"),
        "edits/00-clock.ipynb": edits,
        "renamed/work/Untitled (1).ipynb": bare,
        "loops/00-clock.ipynb": notebook("loops", solve=forever),
        "crashes/00-clock.ipynb": notebook("crashes", predict="import os\nos._exit(1)"),
    }
    files = {name: json.dumps(content).encode() for name, content in notebooks.items()}
    files["right/00-clock.ipynb"] = b"\xef\xbb\xbf" + files["right/00-clock.ipynb"]
    files["corrupt/00-clock.ipynb"] = files["right/00-clock.ipynb"][:900]
    files["right/.ipynb_checkpoints/00-clock-checkpoint.ipynb"] = b"litter"
    files["right/plot.png"] = b"\x89PNG"
    files["library/00-clock-old.ipynb"] = b""
    files["=pdf/00-clock.pdf"] = b"%PDF-1.4"
    return files


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return {row["student"]: row for row in csv.DictReader(file)}


def save(path, sheet, encoding="utf-8", delimiter=","):
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, list(sheet["right"]), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(sheet.values())


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    root = tmp_path_factory.mktemp("course")
    nbformat.write(SOURCE, root / "00-clock.ipynb")
    write(root / "in", made_up_class())
    grade_class(root / "in", root / "out", [root / "00-clock.ipynb"], timeout=15)
    return root


@pytest.fixture
def out(course, tmp_path):
    return shutil.copytree(course / "out", tmp_path / "out")


EXPECTED = {
    "right": (7, 1, "", ""),
    "007": (4, 1, "", "opposite sign"),
    "blank": (0, 0, "", "Not written yet"),
    "library": (3, 1, "yes", "calls the library's lstsq"),
    "borrows": (4, 1, "yes", "which is another student's ID"),
    "edits": (3, 1, "yes", "edited or deleted (check-1, check-2)"),
    "renamed": (7, 1, "", "was recognized as 00-clock"),
    "loops": (3, 1, "", "a loop that never ends"),
    "crashes": (4, 1, "", "Python crashed"),
    "corrupt": (0, 0, "yes", "is damaged"),
    "'=pdf": (0, 0, "yes", "No notebook was handed in"),
}


@pytest.mark.parametrize("student", EXPECTED)
def test_each_submission_gets_its_own_marks_and_the_reason(course, student):
    marks = rows(course / "out/marks.csv")
    assert marks.keys() == EXPECTED.keys()
    total, unmarked, review, reason = EXPECTED[student]
    row = marks[student]
    found = [row[column] for column in ("homework", "total", "possible", "unmarked", "review")]
    assert found == ["00-clock", str(total), "10", str(unmarked), review], row["notes"]
    assert reason in row["notes"] if reason else not row["notes"]


def test_feedback_gives_the_hint_and_no_secret(course):
    pages = {p.parent.name: p.read_text("utf-8") for p in course.glob("out/feedback/*/*.html")}
    assert len(pages) == len(EXPECTED)
    assert "4 of 10" in pages["007"]
    assert "4 of 4" in " ".join(pages["007"].split())
    assert "opposite sign" in pages["007"]
    for secret in ["H_other", "MISTAKE", "middle of the data", "http"]:
        assert not any(secret in page for page in pages.values())


def test_a_students_text_stays_text(course):
    assert rows(course / "out/written.csv")["007"]["answer"] == "'" + HOSTILE
    page = (course / "out/feedback/007/00-clock.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; é" in page


@pytest.mark.parametrize(
    ("encoding", "delimiter", "mark"),
    [("utf-8-sig", ",", "2.5"), ("cp1252", ";", "2,5"), ("utf-16", "\t", " 2.5")],
)
def test_written_marks_reach_the_totals_and_the_feedback(out, encoding, delimiter, mark):
    sheet = rows(out / "written.csv")
    sheet["007"] |= {"student": "7", "mark": mark, "comment": "Très bien"}
    save(out / "written.csv", sheet, encoding, delimiter)
    assert "Written answers to mark: 7" in update_reports(out)
    row = rows(out / "marks.csv")["007"]
    assert [row["total"], row["checks"], row["written"], row["unmarked"]] == [
        "6.5",
        "4",
        "2.5",
        "0",
    ]
    assert "Très bien" in (out / "feedback/007/00-clock.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mark": "4"}, "more than the 3"),
        ({"mark": "good"}, "not a mark"),
        ({"mark": "nan"}, "not a mark"),
        ({"mark": "1", "key": "lost"}, "matches no answer"),
    ],
)
def test_a_bad_written_mark_is_refused_by_row(out, change, message):
    sheet = rows(out / "written.csv")
    sheet["007"] |= change
    save(out / "written.csv", sheet)
    with pytest.raises(InputError, match=f"row 2.*{message}"):
        update_reports(out)


def test_nothing_is_overwritten_unasked(course, out):
    with pytest.raises(InputError, match="not empty"):
        grade_class(course / "in", out, [course / "00-clock.ipynb"], timeout=15)
    (out / "marks.csv").write_text("my own changes")
    with pytest.raises(InputError, match="has been edited"):
        update_reports(out)
    assert (out / "marks.csv").read_text() == "my own changes"
    update_reports(out, force=True)
    assert rows(out / "marks.csv") == rows(course / "out/marks.csv")


def test_grading_again_keeps_written_marks_and_owns_up_to_an_unfair_check(out, tmp_path):
    sheet = rows(out / "written.csv")
    sheet["right"]["mark"] = "3"
    save(out / "written.csv", sheet)
    unfair = edited(("line = np", 'assert STUDENT_ID != "right"\nline = np'))
    nbformat.write(from_draft(unfair, "00-clock"), tmp_path / "00-clock.ipynb")
    write(tmp_path / "in", {"right.ipynb": json.dumps(notebook("right")).encode()})
    sources = [tmp_path / "00-clock.ipynb"]
    grade_class(tmp_path / "in", tmp_path / "new", sources, 60, written=out / "written.csv")
    row = rows(tmp_path / "new/marks.csv")["right"]
    assert [row["checks"], row["written"]] == ["4", "3"]
    assert "the model solution fails too (check-2)" in row["notes"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere file names are always Unicode")
def test_an_id_that_the_locale_would_garble_stops_the_grading(tmp_path):
    os.makedirs(bytes(tmp_path) + "/in/José".encode())
    command = "statod.teaching.homework", "grade", tmp_path / "in", tmp_path / "out"
    done = run_in_ascii("-m", *command)
    assert done.returncode == 2 and "Set PYTHONUTF8=1" in done.stderr, done.stderr
