"""Printing on a terminal that may know only ASCII or a Windows code page."""

import io
import sys


def tolerate_any_text() -> None:
    """Make a command escape the letters that its terminal lacks, where it would have failed."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def printable(text: str) -> str:
    """`text`, with "ok" for a check mark and escapes for other letters, if stdout lacks them."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if not "✓".encode(encoding, "ignore"):
        text = text.replace("✓", "ok")
    return text.encode(encoding, "backslashreplace").decode(encoding)
