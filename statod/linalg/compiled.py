"""The decorator for compiled kernels: cached on disk, and open about the wait when it is not."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core import event

NOTICE = "statod: compiling its numerical kernels. This takes some seconds, the first time only."
UNCACHED = (
    "statod: compiling its numerical kernels, with nowhere to keep them. To wait only once, set "
    "NUMBA_CACHE_DIR to a folder that you can write to."
)


class _Notice(event.Listener):
    """Numba reports a compilation only after it has missed its cache."""

    text, given = NOTICE, False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("statod.") and not self.given:
            self.given = True
            print(self.text, file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


_notice = _Notice()
event.register("numba:compile", _notice)


def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit` with the disk cache on. Use it bare, or with Numba's options.

    The cache watches only the file that holds the function, so a kernel must not call a
    kernel, or read a constant, from another file. Division by zero gives inf, as in NumPy.
    """
    if function is None:
        return partial(compiled, **options)
    options = {"cache": True, "error_model": "numpy", **options}
    try:
        return numba.njit(**options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        _notice.text, options["cache"] = UNCACHED, False
        return numba.njit(**options)(function)
