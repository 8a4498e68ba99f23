"""The compiled modules, imported on first use, since Numba alone takes most of a second."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["kernels", "pivoting"]


class _Deferred:
    """Stands for a module, and keeps each name once it has been asked for."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # tools such as doctest and pickle probe for these
            raise AttributeError(name)
        value = vars(self)[name] = getattr(import_module(self._module), name)
        return value


if TYPE_CHECKING:
    from statod.linalg import kernels, pivoting
else:
    kernels, pivoting = _Deferred("statod.linalg.kernels"), _Deferred("statod.linalg.pivoting")
