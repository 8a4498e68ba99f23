"""The one place that opens a user's text file, and the one that writes it."""

import codecs
import gzip
import io
import math
import os
import re
import sys
import unicodedata
import uuid
import warnings
import zlib
from collections.abc import Iterable
from pathlib import Path

from statod.errors import InputError, StatodWarning, nearest

FilePath = str | os.PathLike[str]

SIZE_LIMIT = 2**30
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_PACKED = {b"PK\x03\x04": "zip", b"\x1f\x9d": "Unix .Z", b"BZh9": "bzip2", b"\xfd7zXZ": "xz"}
# Bytes that are not UTF-8 arrive as surrogates, and are then read as cp1252.
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def line_error(path: FilePath, line: int, message: object) -> InputError:
    """An error that names a file and a line, counted from 1."""
    return InputError(f"{path}, line {line}: {message}")


def to_number(text: str) -> float:
    """A finite number from a field of a file. Fortran's `1.5D3` is understood."""
    try:
        value = float(text.replace("D", "E").replace("d", "e"))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e100:
        raise InputError(f"{text.strip()!r:.40} is not a number. Correct it, or get a new copy.")
    return value


def require_size(path: FilePath, size: int) -> None:
    """Refuse a file that holds more than 1 GiB."""
    if size > SIZE_LIMIT:
        raise InputError(f"{path} holds more than the limit of 1 GiB, once unpacked. Split it.")


def require_encodable(path: FilePath) -> None:
    """Refuse a path that this Python cannot spell, as in a locale that knows only ASCII."""
    encoding = sys.getfilesystemencoding()
    try:
        os.fsencode(path)
    except UnicodeEncodeError:
        raise InputError(
            f"{path} has letters that file names lack in this locale ({encoding}). "
            "Set PYTHONUTF8=1, or rename it."
        ) from None


def read_bytes(path: FilePath) -> bytes:
    """The content of a file, unpacked if it is gzip, whatever its name."""
    require_encodable(path)
    try:
        require_size(path, os.stat(path).st_size)
        with open(path, "rb") as file:
            content = file.read(SIZE_LIMIT + 1) if not file.seekable() else file.read()
    except FileNotFoundError:
        folder = Path(path).parent
        names = os.listdir(folder) if os.access(folder, os.R_OK) and folder.is_dir() else []
        hint = nearest(Path(path).name, names)
        cure = hint if hint.startswith("Did") else "Check the path."
        raise InputError(f"{path} does not exist. {cure}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{path} cannot be read: {cause}. Give a readable file.") from None
    require_size(path, len(content))
    return _unpack(path, content) if content.startswith(b"\x1f\x8b") else content


def _unpack(path: FilePath, content: bytes) -> bytes:
    size, line = 0, 1
    try:
        # Measure before keeping anything, so that an oversized file costs no memory.
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while block := file.read1(1 << 20):
                size, line = size + len(block), line + block.count(b"\n")
                require_size(path, size)
        return gzip.decompress(content)
    except (OSError, EOFError, zlib.error):
        raise line_error(
            path, line, "the gzip data are damaged or cut off. Get a new copy."
        ) from None


def decode(path: FilePath, content: bytes) -> str:
    """`content` as text whose lines end in LF. See `read_text`."""
    for magic, name in _PACKED.items():
        if content.startswith(magic):
            raise line_error(path, 1, f"this is a binary {name} archive. Unpack it first.")
    head = content[:200]
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and head.count(0) > 0.4 * len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding == "utf-8-sig":
            text = content.decode(encoding, errors="surrogateescape")
        else:
            text = content.decode(encoding, errors="replace").replace("\ufffd", "\0") + "\0"
    if "\r" in text:
        text = re.sub(r"\r{1,2}\n|\r", "\n", text)
    text = text.removesuffix("\x1a").lstrip("\ufeff")
    if found := _BINARY.search(text):
        raise line_error(
            path,
            text.count("\n", 0, found.start()) + 1,
            "the file is binary or damaged. Save it as plain text in UTF-8.",
        )
    if not text or text.isspace():
        raise line_error(path, 1, "the file is empty. Check that it was saved in full.")
    return text if text.isascii() else _plain_letters(path, text)


def _plain_letters(path: FilePath, text: str) -> str:
    """One spelling for each accented letter and for the space, so that names compare equal."""
    if found := re.search("[\udc80-\udcff]{3}|(?:[\udc80-\udc90].){2}", text):
        line = text.count("\n", 0, found.start()) + 1
        warnings.warn(
            f"{path}, line {line}: the text was read as cp1252, but seems to be in another "
            "code page. If names look wrong, save the file as UTF-8.",
            StatodWarning,
            stacklevel=2,
        )
    return unicodedata.normalize("NFC", text.translate(_CP1252 | {0xA0: " ", 0x202F: " "}))


def read_text(path: FilePath) -> str:
    """The text of a file, with every line ending turned into LF.

    The file may be gzip, and in UTF-8, UTF-16 or, failing those, cp1252. One that is missing,
    empty, binary or larger than 1 GiB raises `InputError`.
    """
    return decode(path, read_bytes(path))


def split_lines(text: str) -> list[str]:
    """Lines as an editor numbers them: unlike `str.splitlines`, a form feed starts none."""
    return text.removesuffix("\n").split("\n")


def read_lines(path: FilePath) -> list[str]:
    """The lines of `read_text`, without their endings."""
    return split_lines(read_text(path))


def write_text(path: FilePath, text: str | Iterable[str], *, overwrite: bool = False) -> None:
    """Write text, whole or in pieces, as UTF-8. The file appears complete or not at all.

    Missing folders are made. An existing file is replaced only with `overwrite`.
    """
    require_encodable(path)
    target = Path(os.path.realpath(path))
    exists = InputError(f"{path} exists. Choose another name, or ask to overwrite it (--force).")
    if os.path.exists(target) and not overwrite:
        raise exists
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(draft, "x", encoding="utf-8", newline="") as file:
                file.writelines([text] if isinstance(text, str) else text)
                file.flush()
                os.fsync(file.fileno())
            if target.exists() and not overwrite:  # it appeared while we wrote
                raise exists
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Choose another place."
        ) from None
