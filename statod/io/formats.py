"""Reading tracking data in whichever format a file turns out to have."""

import re
from collections.abc import Sequence

from statod.errors import InputError, require_choice
from statod.io.crd import parse_crd
from statod.io.layout import likeness
from statod.io.oem import parse_oem
from statod.io.sp3 import parse_sp3
from statod.io.table import parse_table
from statod.io.tdm import parse_tdm
from statod.io.text import FilePath, decode, line_error, read_bytes
from statod.io.tracking import Tracking
from statod.io.workbook import is_workbook, read_sheets
from statod.orbit.time import SCALES

_SIGNATURES = {
    r"\A\s*#[a-d][PV ]\d{4} ": parse_sp3,
    r"(?im)^ *H1 +CRD ": parse_crd,
    r"(?m)^[ \t]*CCSDS_TDM_VERS|<(\w+:)?tdm[\s>]": parse_tdm,
    r"(?m)^[ \t]*CCSDS_OEM_VERS|<(\w+:)?oem[\s>]": parse_oem,
}
_OTHERS = {
    r"\A\s*%=SNX": "this is a SINEX file. Give it as `station_file` or `eccentricity_file`.",
    r"(?im)^H1 +CPF ": "this is a CPF prediction. Give the CRD file of the measurements.",
    r"CCSDS_[A-Z]{3}_VERS": "of the CCSDS messages, only TDM and OEM are read. Give one of those.",
    r"(?i)\A\s*<(!doctype )?html": "this is a web page. Download the file itself again.",
    r"RINEX VERSION": "RINEX is not read. Give the positions computed from it, as SP3 or a table.",
}


def _parse_workbook(
    path: FilePath, content: bytes, columns: Sequence[str] | None, scale: str
) -> Tracking:
    """The one sheet that is a table of measurements."""
    sheets = read_sheets(path, content)
    if not sheets:
        raise line_error(path, 1, "the workbook is empty. Check that it was saved in full.")
    ranks = {name: likeness(text) for name, text in sheets.items()}
    name, *rivals = (name for name, rank in ranks.items() if rank == max(ranks.values()))
    if rivals and ranks[name]:
        raise InputError(
            f"{path} has tables on the sheets {', '.join([name, *rivals])}. "
            "Put them on one sheet, or save each in a file of its own."
        )
    return parse_table(f"{path}, sheet {name}", sheets[name], columns, scale)


def _parse(path: FilePath, columns: Sequence[str] | None, scale: str) -> Tracking:
    content = read_bytes(path)
    if is_workbook(content):
        return _parse_workbook(path, content, columns, scale)
    text = decode(path, content)
    del content
    head = text[:20_000]
    for signature, parse in _SIGNATURES.items():
        if re.search(signature, head):
            return parse(path, text)
    for signature, message in _OTHERS.items():
        if re.search(signature, head):
            raise line_error(path, 1, message)
    return parse_table(path, text, columns, scale)


def read_tracking(
    path: FilePath,
    *,
    columns: Sequence[str] | None = None,
    satellite: str | None = None,
    scale: str = "UTC",
) -> Tracking:
    """The measurements in a table (text or xlsx) or an SP3, CRD, TDM or OEM file.

    The content tells the format, whatever the name. `columns` names the columns of a table
    that has no header, and `scale` is the time scale of a table's dates unless it says its
    own. `satellite` picks one; without it, all are returned. A file with nothing that we can
    use, or with states about another body than the Earth, is refused.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pass.csv")
    ...     _ = path.write_text('''time, station, Range (km)
    ...         900, Hill, 2741.5''')
    ...     read_tracking(path).values
    {'range': array([2741500.])}
    """
    require_choice("scale", scale, SCALES)
    tracking = _parse(path, columns, scale)
    if not len(tracking):
        left_out = "; ".join(f"{count} {reason}" for reason, count in tracking.skipped.items())
        raise line_error(
            path,
            1,
            f"the file has no measurement that we can use (skipped: {left_out or 'nothing'}). "
            "Give ranges, range rates, angles or positions.",
        )
    if tracking.center != "EARTH":
        raise tracking.error(0, f"the states are about {tracking.center}. Give an Earth orbit.")
    return tracking if satellite is None else tracking.of_satellite(satellite)
