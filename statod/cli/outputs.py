"""The folder of results that `statod fit --out` writes."""

import json
import os
import re
import shutil
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from statod.cli.methods import ephemeris_times
from statod.cli.result import Fit, as_json
from statod.cli.summary import TITLES, unit_of
from statod.diagnostics import Check
from statod.errors import InputError
from statod.io.case import Case
from statod.io.text import write_text
from statod.io.tracking import STATE
from statod.io.writers import write_csv, write_oem
from statod.model import Solution


def json_text(fit: Fit) -> str:
    return json.dumps(as_json(fit), indent=2, allow_nan=False) + "\n"


def _ephemeris_files(case: Case) -> list[str]:
    suffix = "csv" if case.document.epoch is None else "oem"
    names = [re.sub(r"[^\w-]", "_", craft.name)[:60] for craft in case.model.spacecraft]
    if len(names) == 1:
        return [f"ephemeris.{suffix}"]
    if len({name.casefold() for name in names}) < len(names):
        names = [f"{k}-{name}" for k, name in enumerate(names, 1)]
    return [f"ephemeris-{name}.{suffix}" for name in names]


def require_room(case: Case, folder: Path, overwrite: bool) -> None:
    """Refuse, before the work is done, a folder that cannot take the results."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"--out: {existing} is not a folder that can be written. Choose another.")
    for name in (*_ephemeris_files(case), "residuals.csv", "result.json", "report.html"):
        path = folder / name
        if path.is_dir() or (
            path.exists() and any(path.samefile(s.rows.path) for s in case.sources)
        ):
            raise InputError(f"{path} is a folder, or an input of this case. Choose another --out.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another --out, or overwrite it with --force.")


def write_results(
    fit: Fit, checks: Sequence[Check], warned: Sequence[str], folder: Path, overwrite: bool
) -> list[Path]:
    """Write every file in a draft folder, and move them into place only once all are whole."""
    from statod.cli.report import report

    home = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    draft = home / f".statod-{uuid.uuid4().hex}"
    try:
        ephemeris = fit.ephemeris(ephemeris_times(fit.case, fit.method))
        _write_ephemeris(fit, ephemeris, draft)
        _write_residuals(fit, draft / "residuals.csv")
        write_text(draft / "result.json", json_text(fit))
        write_text(draft / "report.html", report(fit, ephemeris, checks, warned))
        names = sorted(os.listdir(draft))
        require_room(fit.case, folder, overwrite)
        if folder.exists():
            for name in names:
                os.replace(draft / name, folder / name)
        else:
            folder.absolute().parent.mkdir(parents=True, exist_ok=True)
            os.rename(draft, folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}. Choose another.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return [folder / name for name in names]


def _in_ascii(name: str) -> str:
    """A name that an OEM can hold: other letters become escapes."""
    return name.encode("unicode_escape").decode()[:200].strip()


def _write_ephemeris(fit: Fit, ephemeris: Solution, folder: Path) -> None:
    case, t = fit.case, ephemeris.t
    for k, (craft, file) in enumerate(
        zip(case.model.spacecraft, _ephemeris_files(case), strict=True)
    ):
        own = slice(6 * k, 6 * k + 6)
        x, P = ephemeris.x[:, own], ephemeris.P[:, own, own]
        if case.document.epoch is not None:
            name, comment = _in_ascii(craft.name) or "SPACECRAFT", TITLES[fit.method]
            write_oem(folder / file, case.document.epoch, t, x, P, name=name, comment=comment)
            continue
        columns: dict[str, Any] = {"time": t} | dict(zip(STATE, x.T, strict=True))
        for i, j in zip(*np.tril_indices(6), strict=True):
            columns[f"cov_{STATE[i]}_{STATE[j]}"] = P[:, i, j]
        write_csv(folder / file, columns)


def _write_residuals(fit: Fit, path: Path) -> None:
    residuals, epoch, data = fit.residuals, fit.case.document.epoch, fit.case.problem.observations
    columns: dict[str, Any] = {"time": residuals.t}
    if epoch is not None:
        times, rows = np.unique(residuals.t, return_inverse=True)
        columns["date"] = np.array(epoch.dates(times), dtype=object)[rows]
    if len(fit.case.model.spacecraft) > 1:
        names = np.array([getattr(sensor, "spacecraft", "") for sensor in data.sensors], object)
        columns["spacecraft"] = names[data.source[residuals.observation]]
    units = {kind: unit_of(kind) for kind in residuals.kinds}
    columns |= {
        "station": residuals.station,
        "kind": residuals.kind,
        "residual": residuals.value,
        "sigma": residuals.sigma,
        "unit": list(map(units.get, residuals.kind.tolist())),
        "rejected": residuals.rejected.astype(int),
    }
    write_csv(path, columns)
