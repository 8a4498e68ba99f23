"""What a command tells its user on standard error: progress, warnings, and one line of failure."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import typer
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from statod.errors import EstimationError, InputError, StatodWarning

FAILED, BAD_INPUT = 1, 2


class Messages:
    """Lines for standard error. `warned` keeps each warning, which is shown once."""

    def __init__(self) -> None:
        self.warned: list[str] = []

    def say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def warn(self, message: object, *_: object) -> None:
        if str(message) not in self.warned:
            self.warned.append(str(message))
            self.say(f"warning: {message}")

    @contextmanager
    def working(self, what: str) -> Iterator[None]:
        """On a terminal, a spinner and a clock below whatever is said meanwhile."""
        columns = SpinnerColumn("line"), TextColumn(what, markup=False), TimeElapsedColumn()
        if not sys.stderr.isatty():
            yield
            return
        with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
            progress.add_task(what, total=None)
            yield


@contextmanager
def command() -> Iterator[Messages]:
    """Turn each error into one message and an exit status. STATOD_DEBUG=1 keeps the traceback."""
    messages = Messages()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", StatodWarning)
            warnings.showwarning = messages.warn  # type: ignore[assignment]
            yield messages
    except BrokenPipeError:
        raise  # Typer ends quietly
    except Exception as error:
        if os.environ.get("STATOD_DEBUG"):
            raise
        if isinstance(error, InputError | EstimationError):
            text = str(error)
        elif isinstance(error, MemoryError):
            text = "out of memory. Fit a shorter span, with start and stop."
        elif isinstance(error, OSError):
            text = f"{error.filename or 'a file'}: {error.strerror}. Check the path and the disk."
        else:
            text = (
                f"statod itself failed ({type(error).__name__}: {error}). Please report this, "
                "with what it prints when STATOD_DEBUG=1 is set."
            )
        messages.say(f"error: {text}")
        is_input = isinstance(error, InputError | OSError)
        raise typer.Exit(BAD_INPUT if is_input else FAILED) from None
