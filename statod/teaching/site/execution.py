"""Run the book's notebooks, and keep each run until its code or the library changes.

Jupyter Book's own cache runs one notebook at a time and does not notice the library.
"""

import hashlib
import json
import os
import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

import statod
from statod.errors import InputError
from statod.io.download import data_folder
from statod.io.text import write_text

_HERE = Path(__file__).parent
_CELL_TIMEOUT = 900  # Seconds. The first cell to propagate an orbit also compiles.


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    """The cells that run."""
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def missing_data(notebook: NotebookNode) -> list[str]:
    """Those of the files in the notebook's `needs_data` that have not been downloaded."""
    needed = notebook.metadata.get("needs_data", [])
    return [name for name in needed if not (data_folder() / name).is_file()]


def library_fingerprint() -> str:
    """A digest of every file of the library that a notebook can run or read."""
    root, digest = Path(statod.__file__).parent, hashlib.sha256()
    for path in sorted(root.rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts and path.parent != _HERE:
            digest.update(path.relative_to(root).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def run_file(path: Path, runs: Path) -> Path:
    """The file under `runs` that keeps the run of the notebook at `path`."""
    return runs / f"{path.stem}.json"


def execute(notebook: NotebookNode, path: Path, runs: Path) -> None:
    """Run `notebook` in the folder of `path`, in place, and keep the outputs under `runs`."""
    library = library_fingerprint()
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=_CELL_TIMEOUT,
        startup_timeout=300,
        record_timing=False,
        coalesce_streams=True,  # Sphinx would end each piece of a printed line with a newline
        store_widget_state=False,
        extra_arguments=["--log-level=ERROR", "--HistoryManager.enabled=False"],
        resources={"metadata": {"path": str(path.parent)}},
    )
    threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment = {**os.environ, **threads, "STATOD_FIGURES": "site"}
    environment.pop("MPLBACKEND", None)
    if environment.get("STATOD_DATA"):  # The kernel starts in another folder.
        environment["STATOD_DATA"] = str(data_folder().resolve())
    try:
        client.execute(env=environment)
    except CellExecutionError as error:
        plain = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        raise InputError(f"{path.name}: {plain}") from None
    run = {
        "library": library,
        "code": [cell.source for cell in code_cells(notebook)],
        "outputs": [cell.outputs for cell in code_cells(notebook)],
    }
    write_text(run_file(path, runs), json.dumps(run), overwrite=True)


def recall(notebook: NotebookNode, path: Path, runs: Path, library: str | None) -> bool:
    """Fill in the outputs of a kept run of the same code, and say whether there was one.

    The run must have been made with the fingerprint `library`, unless that is None.
    """
    try:
        run = json.loads(run_file(path, runs).read_text(encoding="utf-8"))
    except (FileNotFoundError, json.JSONDecodeError):
        return False
    cells = code_cells(notebook)
    if run["code"] != [cell.source for cell in cells] or library not in (None, run["library"]):
        return False
    for count, (cell, outputs) in enumerate(zip(cells, run["outputs"], strict=True), start=1):
        cell.execution_count = count
        cell.outputs = [nbformat.from_dict(output) for output in outputs]
    return True
