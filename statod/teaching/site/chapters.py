"""What a chapter's path says about it."""

import re
from pathlib import Path

from statod.errors import InputError

_LAST_CHAPTER = {"foundations": 4, "batch": 8, "sequential": 13, "smoothing": 18}
PARTS = (*_LAST_CHAPTER, "applications")


def chapter_number(docname: str) -> int | None:
    """The number of the chapter at `docname`, or None for any other page.

    >>> chapter_number("book/batch/05-least-squares"), chapter_number("book/homework/05-x")
    (5, None)
    """
    match = re.fullmatch(rf"book/(?:{'|'.join(PARTS)})/(\d\d)-[^/]+", docname)
    return int(match[1]) if match else None


def has_homework(root: Path, name: str) -> bool:
    """Whether the book under `root` has a homework for the notebook called `name`."""
    return (root / "book" / "homework" / f"{name}.ipynb").exists()


def notebook_path(root: Path, name: str) -> Path:
    """Where the notebook called `name` belongs: a chapter in its part, any other page in book/.

    >>> notebook_path(Path(), "09-kalman-filter").as_posix()
    'book/sequential/09-kalman-filter.ipynb'
    """
    match = re.fullmatch(r"(?:(\d\d)-)?[a-z][a-z0-9-]*", name)
    if not match:
        raise InputError(f"{name!r} cannot name a page. Name it like '05-least-squares'.")
    if not match[1]:
        return root / "book" / f"{name}.ipynb"
    part = next((part for part, last in _LAST_CHAPTER.items() if int(match[1]) <= last), PARTS[-1])
    return root / "book" / part / f"{name}.ipynb"
