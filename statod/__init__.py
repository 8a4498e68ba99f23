"""Statistical orbit determination: the library of the book."""

from statod.errors import EstimationError, InputError, StatodWarning

__version__ = "0.1.0"
__all__ = ["EstimationError", "InputError", "StatodWarning"]
