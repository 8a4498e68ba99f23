"""The two errors and the one warning that statod raises."""

import difflib
from collections.abc import Collection


class InputError(ValueError):
    """An argument or a file is wrong. The message says which, why, and what to do.

    >>> import statod
    >>> statod.Estimate(0, [1, 2], [[1]])
    Traceback (most recent call last):
    statod.errors.InputError: P has shape (1, 1). Give a matrix of shape (2, 2).
    """


class EstimationError(RuntimeError):
    """The input was well formed, but no estimate can be made from it.

    >>> import statod
    >>> far = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[100], R=[[1]])
    >>> statod.kalman_filter(far, reject_sigma=4)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    statod.errors.EstimationError: Editing rejected 1 of 1 measurements. ...
    """


class StatodWarning(UserWarning):
    """The result stands, on an assumption that you should know about.

    >>> import warnings, statod
    >>> noisy = statod.linear_problem([0], [[1]], [[1]], [[1]], y=[2], R=[[1]], Q=[[1]])
    >>> with warnings.catch_warnings(action="error", category=StatodWarning):
    ...     statod.batch_least_squares(noisy)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    statod.errors.StatodWarning: A batch ignores process noise, ...
    """


def nearest(name: str, valid: Collection[str]) -> str:
    """A sentence that offers the valid name closest to a wrong one, or lists them.

    >>> nearest("josef", ["joseph", "potter"])
    "Did you mean 'joseph'?"
    """
    by_lowercase = {option.lower(): option for option in valid}
    close = difflib.get_close_matches(str(name).lower(), by_lowercase, n=1)
    if close:
        return f"Did you mean {by_lowercase[close[0]]!r}?"
    if not valid:
        return "None is defined."
    listed = ", ".join(repr(option) for option in list(valid)[:20])
    return f"Choose from {listed}{', ...' if len(valid) > 20 else '.'}"


def require_choice(argument: str, value: str, valid: Collection[str]) -> None:
    """Refuse a `value` of `argument` that is not among the `valid` ones."""
    if not isinstance(value, str) or value not in valid:
        raise InputError(f"{argument}: {value!r} is unknown. {nearest(value, valid)}")
