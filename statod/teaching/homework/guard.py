"""A guard that tells a student's own algorithm from a call to the library's."""

import inspect
import os
import sys
from pathlib import Path
from types import CodeType, FrameType, ModuleType
from typing import Any

from statod.errors import InputError
from statod.teaching.homework.checks import CheckFailed

_LIBRARY = f"{Path(__file__).parents[2]}{os.sep}"
_ALGORITHMS = tuple(
    f"{_LIBRARY}{package}{os.sep}"
    for package in ("linalg", "batch", "filters", "smoothers", "diagnostics", "applications")
)


class LibraryCalled(CheckFailed):
    """An answer called the function that it was meant to replace."""


class without_library:
    """Fail the check if the code run in this block calls the library's algorithms.

    Those are the functions of `statod.linalg`, `batch`, `filters`, `smoothers`, `diagnostics` and
    `applications`, and whatever is named in `also`: functions, methods, classes or modules, of
    statod or of another package. `allow` exempts some. Models, scenarios and the methods of
    results stay free to use. The guard watches what runs, so an alias makes no difference.

    >>> import numpy as np
    >>> from numpy.linalg import cholesky as mine
    >>> try:
    ...     with without_library(np.linalg.cholesky):
    ...         L = mine(np.eye(2))
    ... except CheckFailed as failure:
    ...     print(failure)
    Your answer calls the library's cholesky. This question asks you to write that step yourself.
    """

    def __init__(self, *also: Any, allow: Any = ()) -> None:
        self._banned = _Targets(also)
        self._allowed = _Targets(allow if isinstance(allow, list | tuple | set) else [allow])

    def __enter__(self) -> None:
        self._called: str | None = None
        self._suspects: dict[CodeType, bool] = {}
        self._notebook = sys._getframe(1).f_globals
        self._previous = sys.getprofile()
        sys.setprofile(self._watch)

    def __exit__(self, *exception: object) -> None:
        sys.setprofile(self._previous)
        # Raised here and not at the call, where the answer's own `except` could swallow it.
        if self._called:
            raise LibraryCalled(
                f"Your answer calls the library's {self._called}. "
                "This question asks you to write that step yourself."
            )

    def _watch(self, frame: FrameType, event: str, argument: object) -> None:
        if event != "call" or self._called:
            return
        code = frame.f_code
        suspect = self._suspects.get(code)
        if suspect is None:
            suspect = self._suspects[code] = self._is_suspect(code)
        # Numba reports a compiled call with a frame that has no caller; ours has the true one.
        if suspect and self._is_the_answers_call(frame, frame.f_back or sys._getframe(1)):
            self._called = code.co_qualname

    def _is_suspect(self, code: CodeType) -> bool:
        if code in self._allowed or code.co_name.startswith("<"):
            return False
        # Building an estimator's object counts; reading a result through its methods does not.
        is_function = "." not in code.co_qualname or code.co_name == "__init__"
        return code in self._banned or (is_function and code.co_filename.startswith(_ALGORITHMS))

    def _is_the_answers_call(self, frame: FrameType, caller: FrameType | None) -> bool:
        """False for a call that the library makes for its own ends, as when a model whitens."""
        # A statod function that was banned by name may not be reached by way of another.
        by_any_route = frame.f_code in self._banned.codes and frame.f_code.co_filename.startswith(
            _LIBRARY
        )
        while caller is not None and caller.f_globals is not self._notebook:
            code = caller.f_code
            if code in self._allowed or code.co_name == "<module>":
                return False
            if code.co_filename.startswith(_LIBRARY) and not by_any_route:
                return False
            caller = caller.f_back
        return True


class _Targets:
    """The code of some functions, classes and modules."""

    def __init__(self, targets: Any) -> None:
        self.codes: set[CodeType] = set()
        self.paths: tuple[str, ...] = ()
        for target in targets:
            if isinstance(target, ModuleType) and getattr(target, "__file__", None):
                self.paths += (str(target.__file__).removesuffix("__init__.py"),)
                continue
            members = vars(target).values() if inspect.isclass(target) else [target]
            codes = {code for member in members if (code := _code_of(member))}
            if not codes:
                raise InputError(
                    f"without_library cannot watch {target!r}. "
                    "Give a function, class or module that is written in Python, not its name."
                )
            self.codes |= codes

    def __contains__(self, code: CodeType) -> bool:
        return code in self.codes or code.co_filename.startswith(self.paths)


def _code_of(function: Any) -> CodeType | None:
    function = getattr(function, "fget", function)
    return getattr(inspect.unwrap(function), "__code__", None)
