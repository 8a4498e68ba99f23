"""Run a student's notebook in a kernel of its own, with nbgrader's executor."""

import subprocess
import tempfile
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_output
from nbgrader.preprocessors import Execute, LimitOutput

from statod.teaching.homework.cells import Cell, Notebook

STOPPED = "Stopped"  # The name of an error that the grader, not the student's code, reports.
_MOST_TIMEOUTS = 5
_MOST_OUTPUT = 2_000_000  # characters from one cell


class _OurPython(AsyncKernelManager):
    """Starts this very Python, whichever kernel the instructor has installed as python3."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        await super().start_kernel(**options | quiet)


class _Executor(Execute):
    """Leaves an error in every cell that did not finish: nbgrader reads silence as success."""

    def __init__(self, timeout: int) -> None:
        message = f"It ran for over {timeout} s. Look for a loop that never ends."
        super().__init__(
            timeout=timeout,
            error_on_timeout={"ename": STOPPED, "evalue": message, "traceback": [message]},
            kernel_name="python3",
            kernel_manager_class=_OurPython,
            shutdown_kernel="immediate",
            raise_on_iopub_timeout=False,
            record_timing=False,
            store_widget_state=False,
        )
        self.abandoned = ""
        self.timeouts = 0
        self.printed = 0

    def preprocess_cell(self, cell: Cell, resources: Any, index: int) -> tuple[Cell, Any]:
        if cell.cell_type != "code":
            return cell, resources
        if self.abandoned:
            return _stop(cell, f"It was not run, because {self.abandoned}."), resources
        self.printed = 0
        try:
            super().preprocess_cell(cell, resources, index)
        except DeadKernelError:
            self.abandoned = "Python had crashed or been told to exit"
            return _stop(cell, "Python crashed or was told to exit."), resources
        self.timeouts += any(output.get("ename") == STOPPED for output in cell.outputs)
        if self.timeouts >= _MOST_TIMEOUTS:
            self.abandoned = f"{_MOST_TIMEOUTS} cells had already run out of time"
        return cell, resources

    def output(self, outs: list, msg: dict, display_id: Any, cell_index: int) -> Any:
        self.printed += len(str(msg["content"]))
        if self.printed > _MOST_OUTPUT and msg["msg_type"] != "error":
            return None
        return super().output(outs, msg, display_id, cell_index)


def _stop(cell: Cell, reason: str) -> Cell:
    cell.outputs.append(new_output("error", ename=STOPPED, evalue=reason, traceback=[reason]))
    return cell


def execute(notebook: Notebook, timeout: int) -> None:
    """Run the notebook in place, in an empty folder, allowing `timeout` seconds for each cell."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        _Executor(timeout).preprocess(notebook, {"metadata": {"path": folder}})
    LimitOutput().preprocess(notebook, {})
