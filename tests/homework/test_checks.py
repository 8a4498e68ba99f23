import subprocess
import sys

import numpy as np
import pytest

from statod.errors import InputError
from statod.teaching.homework import CheckFailed, check, check_that, student_rng
from tests.cases import run_in_ascii

A = np.array([[1.0, 2.0], [3.0, 5.0]])


@pytest.mark.parametrize(
    ("got", "expected", "hint"),
    [
        (None, A, "Not written yet"),
        (..., 1.0, "Not written yet"),
        (A.T, A, "transpose"),
        (np.arange(6).reshape(2, 3).T, np.arange(6).reshape(2, 3), "transpose"),
        (A[:, :1], A[:, 0], r"shape \(2,\), but yours is an array of shape \(2, 1\). A vector"),
        (1.0, np.ones(3), "yours is one number"),
        (-A, A, "opposite sign"),
        (A * [1, -1], A, "some entries have the wrong sign"),
        (A * np.nan, A, "NaN"),
        (A * 0, A, "zero throughout"),
        (A / 1000, A, "kilometers"),
        (np.degrees(A), A, "degrees"),
        (A**2, A, "the square of"),
        (A**0.5, A, "the square root of"),
        (A / 2, A, "0.5 times"),
        (A + np.array([[0, 0], [0.3, 0]]), A, r"1 of 4 entries. The worst, at \[1, 0\]"),
        (7.5, 7.0, "too large"),
        (A + 1j, A, "complex"),
        ("7", 7.0, "text"),
        ({}, 7.0, "a dict"),
        ([[1], [1, 2]], A, "a list"),
        ("batch", "filter", "not the answer"),
        (1.0, (A[0], A), "Expected 2 values"),
        ((A[0], A.T), (A[0], A), "Value 2 of 2: Yours is the transpose"),
    ],
)
def test_a_wrong_answer_gets_the_hint_that_fits(got, expected, hint, capsys):
    with pytest.raises(CheckFailed, match=f"^it: .*{hint}"):
        check("it", got, expected)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("got", "expected"),
    [(A.tolist(), A), ([1, 1e-15], [1, 0]), (" Filter", "filter"), ([A[0], A], (A[0], A)), (0, 0)],
)
def test_a_right_answer_prints_one_line(got, expected, capsys):
    check("it", got, expected)
    assert capsys.readouterr().out == "✓ it\n"


def test_a_loose_tolerance_does_not_suggest_kilometers():
    with pytest.raises(CheckFailed, match="too large"):
        check("it", 40.0, 0.3, atol=0.5)


def test_tolerances_apply_entry_by_entry():
    check("it", [7e6 + 0.5, 7e3], [7e6, 7e3], atol=[1, 1e-3])
    with pytest.raises(CheckFailed):
        check("it", [7e6, 7e3 + 0.5], [7e6, 7e3], atol=[1, 1e-3])


def test_the_authors_hint_comes_before_the_general_one():
    with pytest.raises(CheckFailed, match="Observed minus computed"):
        check("it", -A, A, hints={"Not this.": 2 * A, "Observed minus computed.": -A})


def test_an_expected_value_that_is_not_finite_is_the_authors_error():
    with pytest.raises(InputError, match="expected value"):
        check("it", 1.0, np.inf)


@pytest.mark.parametrize("condition", [False, None, [True, False], []])
def test_a_condition_must_hold_throughout(condition):
    with pytest.raises(CheckFailed, match="it: Look again"):
        check_that("it", condition, "Look again.")


def test_the_seed_is_the_digest_of_the_id_and_label():
    # From the shell: printf 'ab1234\n01' | sha256sum
    digest = "9877f8b9eb867e07cd75d2cec1ecfe86d6cf0809627f728e545fec9270cfd6e3"
    assert student_rng("AB1234 ", "01").random() == np.random.default_rng(int(digest, 16)).random()
    assert student_rng(1234, "01").random() == student_rng("1234", "01").random()
    assert student_rng("ab1234", "01").random() != student_rng("ab1234", "02").random()


@pytest.mark.parametrize("student_id", ["", "  ", None, ...])
def test_a_missing_id_is_asked_for(student_id):
    with pytest.raises(InputError, match="Type your student ID"):
        student_rng(student_id, "01")


def test_a_student_needs_none_of_the_books_tools():
    tools = ["nbgrader", "nbformat", "jupytext", "sphinx", "ipywidgets", "IPython"]
    code = (
        f"import sys; sys.modules.update(dict.fromkeys({tools})); import statod.teaching.homework"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_check_prints_on_a_terminal_with_no_check_mark():
    code = "from statod.teaching.homework import check; check('the \\u03c3', 1, 1)"
    done = run_in_ascii("-c", code)
    assert done.stdout == "ok the \\u03c3\n", done.stderr
