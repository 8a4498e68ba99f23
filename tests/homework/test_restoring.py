import nbformat

from statod.teaching.homework import trial
from statod.teaching.homework.drafts import from_draft
from statod.teaching.homework.restoring import restore
from statod.teaching.homework.submissions import find_submissions
from statod.teaching.homework.templates import make_template
from tests.homework.example import DRAFT

SOURCE = from_draft(DRAFT, "00-clock")


def solved():
    notebook = make_template(SOURCE)
    for cell, model in zip(notebook.cells, SOURCE.cells, strict=True):
        if cell.id.startswith(("answer", "student")):
            cell.source = model.source
    return notebook


def handed_in(notebook, folder, name="example.ipynb"):
    nbformat.write(notebook, folder / name)
    (submission,) = find_submissions(folder, {"00-clock": SOURCE})
    return submission, restore(submission, SOURCE)


def test_work_is_graded_with_all_metadata_and_ids_gone(tmp_path):
    notebook = solved()
    notebook.metadata = {}
    notebook.cells[-1].source = "The drift."
    for number, cell in enumerate(notebook.cells):
        cell.metadata, cell.id = {}, f"other{number}"
    submission, restored = handed_in(notebook, tmp_path)
    assert submission.homework == "00-clock"
    assert trial.run(restored, "example").marks == 7
    assert [cell.source for cell in restored.cells if cell.id == "written-1"] == ["The drift."]


def test_a_written_answer_in_a_new_cell_counts(tmp_path):
    notebook = solved()
    notebook.cells.append(nbformat.v4.new_markdown_cell("The drift."))
    submission, restored = handed_in(notebook, tmp_path)
    assert [cell.source for cell in restored.cells if cell.id == "written-1"] == ["The drift."]
    assert submission.notes == []


def test_a_loose_file_that_names_no_student_is_flagged(tmp_path):
    submission, _ = handed_in(solved(), tmp_path, "00-clock (3).ipynb")
    assert (submission.student, submission.review) == ("example", True)
