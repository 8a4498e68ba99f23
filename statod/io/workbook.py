"""The sheets of an xlsx workbook, as the text of tab-separated tables."""

import datetime
import io
import re
import warnings
import zipfile

from statod.errors import InputError
from statod.io.text import FilePath, line_error, require_size


def is_workbook(content: bytes) -> bool:
    """Whether these are the bytes of an xlsx file."""
    return content.startswith(b"PK\x03\x04") and b"xl/w" in content


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, str):
        return '"' + re.sub(r"\s", " ", value).replace('"', '""') + '"'
    return "" if value is None else str(value)


def _rows(content: bytes, *, formulas: bool) -> dict[str, list[tuple[object, ...]]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size
    return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets}


def read_sheets(path: FilePath, content: bytes) -> dict[str, str]:
    """The text of each sheet that has any, by its name. Line k is row k of the sheet."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            require_size(path, sum(member.file_size for member in archive.infolist()))
            sheets = _rows(content, formulas=False)
            names = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
            has_formulas = any(b"</f>" in archive.read(name) for name in names)
            typed = _rows(content, formulas=True) if has_formulas else {}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, zlib and XML through
        raise line_error(
            path, 1, f"the workbook is damaged ({error!s:.80}). Save it again, as xlsx or CSV."
        ) from None
    for name, rows in typed.items():
        pairs = [
            (k, value)
            for k, (row, values) in enumerate(zip(rows, sheets[name], strict=True), 1)
            for cell, value in zip(row, values, strict=True)
            if cell != value
        ]
        if pairs and all(value is None for _, value in pairs):
            raise line_error(
                path, pairs[0][0], "a formula has no value. Open the workbook and save it again."
            )
    texts = {
        name: "".join("\t".join(map(_text, row)) + "\n" for row in rows)
        for name, rows in sheets.items()
    }
    return {name: text for name, text in texts.items() if text.strip()}
