"""The decorator for compiled kernels: cached on disk, and open about the wait when it is not."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

NOTICE = "statod: compiling its numerical kernels. This takes some seconds, the first time only."


class _Notice(event.Listener):
    """Numba reports a compilation only after it has missed its cache."""

    given = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("statod.") and not self.given:
            self.given = True
            print(NOTICE, file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def compiled(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """`numba.njit` with the disk cache on. Use it bare, or with Numba's options.

    The cache watches only the file that holds the function, so a kernel must not call a
    kernel, or read a constant, from another file. Division by zero gives inf, as in NumPy.
    """
    decorator = numba.njit(**{"cache": True, "error_model": "numpy", **options})
    return decorator if function is None else decorator(function)
