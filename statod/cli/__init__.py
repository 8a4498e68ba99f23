"""The command line."""

import io
import sys


def main() -> None:
    """Run `statod` with the arguments of this process."""
    from statod.cli.commands import app

    # A station's name must not end a run on a terminal that cannot show it.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="statod")
