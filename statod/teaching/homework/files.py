"""Where the homework sources are, and how its files are written."""

import hashlib
from pathlib import Path

from statod.errors import InputError
from statod.io.text import write_text


def source_folder(given: Path | None = None) -> Path:
    """The folder of source notebooks: the one given, or the book's."""
    if given is not None:
        if not given.is_dir():
            raise InputError(f"{given} is not a folder. Give the folder of source notebooks.")
        return given
    for root in (Path.cwd(), Path(__file__).parents[3]):
        if (root / "book").is_dir():
            return root / "book" / "homework"
    raise InputError("There is no book/ folder here. Run this in the course's folder, or --source.")


def source_paths(given: Path | None = None) -> list[Path]:
    """Every source notebook, in the order of the chapters."""
    return sorted(source_folder(given).glob("[!.]*.ipynb"))


def write_atomically(path: Path, text: str) -> None:
    """Write the whole file or nothing. A student's text may hold what UTF-8 cannot."""
    write_text(path, text.encode(errors="replace").decode(), overwrite=True)


def decode(content: bytes) -> str:
    """The text of a file, however an editor or a spreadsheet saved it."""
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def digest(content: bytes) -> str:
    """A short fingerprint, by which a change is noticed."""
    return hashlib.sha256(content).hexdigest()[:16]
