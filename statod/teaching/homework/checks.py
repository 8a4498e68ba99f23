"""Checks that say what is wrong with an answer without giving the right one away."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from statod.errors import InputError
from statod.terminal import printable

_UNITS = {
    1e3: "Check your units: the book uses meters, not kilometers.",
    180 / np.pi: "Check your units: the book uses radians, not degrees.",
}


class CheckFailed(AssertionError):
    """An answer is wrong. The message is a hint.

    >>> issubclass(CheckFailed, AssertionError)
    True
    """

    def _render_traceback_(self) -> list[str]:
        # Jupyter shows this in place of a traceback through the checker's own code.
        return [f"✗ {self}"]


def check(
    name: str,
    got: Any,
    expected: Any,
    *,
    rtol: float = 1e-8,
    atol: Any = None,
    hints: Mapping[str, Any] | None = None,
) -> None:
    """Print one line if `got` equals `expected`; otherwise raise `CheckFailed` with a hint.

    Numbers and arrays must have the same shape, and every entry must satisfy

        abs(got - expected) <= atol + rtol * abs(expected)

    `atol` is a number or an array, by default 1e-12 of the largest expected entry. A tuple is
    compared part by part, and text without regard to case. `hints` maps a hint to the wrong
    value that calls for it.

    >>> check("the range", 5.0, np.hypot(3, 4))
    ✓ the range
    >>> try:
    ...     check("the range", 25.0, 5.0, hints={"Take the square root.": 25.0})
    ... except CheckFailed as failure:
    ...     print(failure)
    the range: Take the square root.
    """
    fault = _fault(got, expected, rtol, atol)
    if fault is None:
        _passed(name)
        return
    for hint, wrong in (hints or {}).items():
        if _fault(got, wrong, rtol, atol) is None:
            raise CheckFailed(f"{name}: {hint}")
    raise CheckFailed(f"{name}: {fault}")


def check_that(name: str, condition: Any, hint: str) -> None:
    """Print one line if `condition` is true throughout; otherwise raise `CheckFailed`.

    >>> check_that("the variances", np.array([4.0, 9.0]) > 0, "A variance is positive.")
    ✓ the variances
    """
    if np.size(condition) == 0 or not np.all(condition):
        raise CheckFailed(f"{name}: {hint}")
    _passed(name)


def _passed(name: str) -> None:
    print(printable(f"✓ {name}"))


def _fault(got: Any, expected: Any, rtol: float, atol: Any) -> str | None:
    """What is wrong with `got`, or None if it is right."""
    if got is None or got is Ellipsis:
        return "Not written yet. Fill in the answer and run its cell; a function needs a return."
    if isinstance(expected, str):
        same = isinstance(got, str) and got.strip().casefold() == expected.strip().casefold()
        shown = got.item() if isinstance(got, np.generic) else got
        return None if same else f"{shown!r} is not the answer."
    if isinstance(expected, tuple):
        return _fault_in_parts(got, expected, rtol, atol)
    expected = np.asarray(expected, dtype=float)
    if not np.isfinite(expected).all():
        raise InputError("check: the expected value holds NaN or infinity. Use check_that.")
    try:
        numbers = np.asarray(got)
        if numbers.dtype.kind == "c":
            return "Yours is complex. Look for the square root of a negative number."
        if numbers.dtype.kind in "US":
            return "Yours is text. Give numbers, without quotes."
        numbers = numbers.astype(float)
    except (TypeError, ValueError):
        return f"Expected {_describe(expected)}, but yours is a {type(got).__name__}."
    if atol is None:
        atol = 1e-12 * np.abs(expected).max(initial=0.0)

    def right(candidate: np.ndarray) -> bool:
        return candidate.shape == expected.shape and bool(
            np.all(np.abs(candidate - expected) <= atol + rtol * np.abs(expected))
        )

    with np.errstate(all="ignore"):
        if right(numbers):
            return None
        return _slip(numbers, expected, right) or _distance(
            numbers, expected, atol + rtol * np.abs(expected)
        )


def _fault_in_parts(got: Any, expected: tuple[Any, ...], rtol: float, atol: Any) -> str | None:
    sequence = isinstance(got, tuple | list) or (isinstance(got, np.ndarray) and got.ndim > 0)
    if not sequence or len(got) != len(expected):
        return f"Expected {len(expected)} values, in the order that the question gives."
    for number, (part, wanted) in enumerate(zip(got, expected, strict=True), start=1):
        if fault := _fault(part, wanted, rtol, atol):
            return f"Value {number} of {len(expected)}: {fault}"
    return None


def _slip(got: np.ndarray, expected: np.ndarray, right: Callable[[np.ndarray], bool]) -> str | None:
    """Name the common slip that turns `expected` into `got`, if there is one."""
    if got.ndim >= 2 and right(got.swapaxes(-1, -2)):
        return "Yours is the transpose of the answer. Check which index is the row."
    if got.shape != expected.shape:
        advice = (
            " A vector is a 1-D array here." if got.squeeze().ndim == 1 == expected.ndim else ""
        )
        return f"Expected {_describe(expected)}, but yours is {_describe(got)}.{advice}"
    if not np.isfinite(got).all():
        return "Yours holds NaN or infinity. Look for a division by zero or a negative root."
    if right(-got):
        return "Yours has the opposite sign. Check the order of a subtraction."
    if right(np.copysign(got, expected)):
        return "The sizes are right, but some entries have the wrong sign."
    if not got.any():
        return "Yours is zero throughout."
    # Where the tolerance is near the answer's size, any small number would seem to fit.
    tight = not right(1.5 * expected)
    for factor, advice in _UNITS.items():
        if tight and (right(got * factor) or right(got / factor)):
            return advice
    if right(np.sqrt(got)):
        return "Yours is the square of the answer. Is a variance standing in for a sigma?"
    if right(got**2):
        return "Yours is the square root of the answer. Is a sigma standing in for a variance?"
    factor = np.sum(got * expected) / np.sum(expected**2)
    if np.count_nonzero(expected) > 1 and abs(factor - 1) > 0.01 and right(got / factor):
        return f"Every entry is {factor:.4g} times what it should be."
    return None


def _distance(got: np.ndarray, expected: np.ndarray, allowed: np.ndarray) -> str:
    error = np.abs(got - expected)
    if got.ndim == 0:
        return f"Yours, {got:.8g}, is too {'large' if got > expected else 'small'}."
    wrong = error > allowed
    worst = np.unravel_index(np.argmax(np.where(wrong, error, -1)), got.shape)
    return (
        f"Wrong in {wrong.sum()} of {got.size} entries. "
        f"The worst, at {[int(index) for index in worst]}, is off by about {error[worst]:.1g}."
    )


def _describe(value: np.ndarray) -> str:
    return f"an array of shape {value.shape}" if value.ndim else "one number"
