"""Execute notebooks with papermill, each in a new kernel that has none of the user's settings."""

import logging
import os
import subprocess
import tempfile
import threading
import uuid
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from epi_helpers.common.drawing import STYLE
from epi_helpers.common.errors import InputError
from epi_helpers.notebook.display import PURPOSE

MOST_KERNELS = 6  # by default; we have six notebooks, and each runs its variants one by one
# The arrays are small, so BLAS threads would only take cores from the other notebooks.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_USER_SETTINGS = ("PYTHONSTARTUP", "PYTHONWARNINGS", "MPLBACKEND", "JPY_SESSION_NAME")


class NotebookError(InputError):
    """A notebook stopped. `reason` is the exception's own message, if it was about the input."""

    def __init__(self, message: str, reason: str | None = None) -> None:
        super().__init__(message)
        self.reason = reason


def usable_cores() -> int:
    """Count the cores that this process may use, which can be fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Kernels:
    """Runs notebooks in the background. However its `with` block ends, no kernel outlives it."""

    def __init__(self, at_once: int | None = None) -> None:
        self.at_once = at_once or min(usable_cores(), MOST_KERNELS)
        self._pool = ThreadPoolExecutor(self.at_once)
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._processes: list[subprocess.Popen[bytes]] = []
        self._stopped = threading.Event()

    def __enter__(self) -> Self:
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        return self

    def __exit__(self, *_: Any) -> None:
        self._stop()
        self._pool.shutdown(cancel_futures=True)
        self._scratch.cleanup()

    def submit(
        self, path: Path, notebook: NotebookNode, parameters: dict[str, Any], purpose: str
    ) -> Future[NotebookNode]:
        """Start a notebook in its own folder, as JupyterLab would, for a `display.purpose`."""
        manager = self._manager(path.parent, purpose)
        return self._pool.submit(_execute, path.stem, notebook, parameters, manager)

    def _stop(self) -> None:
        self._stopped.set()
        for process in self._processes:
            process.kill()

    def _manager(kernels, folder: Path, purpose: str) -> type[AsyncKernelManager]:
        class OwnKernel(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folder to search, "python3" is the running interpreter, whatever kernels
                # the user has.
                super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)
                self.connection_file = os.path.join(kernels._scratch.name, f"{uuid.uuid4()}.json")

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                # A cell's own output and errors arrive in the notebook; the process's stream is
                # start-up chatter.
                options |= {
                    "cwd": str(folder),
                    "env": _environment(kernels._scratch.name) | {PURPOSE: purpose},
                    "stderr": subprocess.DEVNULL,
                }
                await super().start_kernel(**options)
                kernels._processes.append(self.provisioner.process)  # type: ignore[union-attr]
                if kernels._stopped.is_set():  # while this one was starting
                    kernels._stop()

        return OwnKernel


def _environment(scratch: str) -> dict[str, str]:
    """The caller's, without the startup files and settings of IPython and matplotlib."""
    environment = _ONE_THREAD | {
        name: value for name, value in os.environ.items() if name not in _USER_SETTINGS
    }
    if search := environment.get("PYTHONPATH"):  # the kernel starts in another folder
        environment["PYTHONPATH"] = os.pathsep.join(
            os.path.abspath(part) for part in search.split(os.pathsep) if part
        )
    # A kernel that is killed cannot remove its temporary files, so they go where ours do.
    own = tempfile.mkdtemp(dir=scratch)
    return environment | {"IPYTHONDIR": own, "TMPDIR": own, "MATPLOTLIBRC": str(STYLE)}


@dataclass
class _Progress:
    """Follows a run. Papermill reports neither `sys.exit()` nor the cell that killed a kernel."""

    source: NotebookNode
    cell: NotebookNode | None = None
    error_name: str = ""
    error_message: str = ""

    def on_cell_start(self, cell: NotebookNode, **_: object) -> None:
        """Note the cell that is about to run."""
        if cell.cell_type == "code":
            self.cell = cell

    def on_cell_error(self, execute_reply: dict[str, Any], **_: object) -> None:
        """Note the exception that a cell raised."""
        self.error_name = execute_reply["content"].get("ename", "")
        self.error_message = execute_reply["content"].get("evalue", "")

    def failure(self, name: str, cause: str) -> str:
        """Say where and why the notebook stopped. Cells are counted as in its file, from 1."""
        if self.cell is None:
            return f"{name} failed: {cause}"
        numbers = {cell.id: number for number, cell in enumerate(self.source.cells, start=1)}
        place = f"cell {numbers[self.cell.id]}" if self.cell.id in numbers else "the parameters"
        first_line = self.cell.source.strip().partition("\n")[0]
        return f"{name} failed in {place} ({first_line}): {cause}"


def _execute(
    name: str, notebook: NotebookNode, parameters: dict[str, Any], manager: type, tries: int = 2
) -> NotebookNode:
    """Run a notebook to its last cell, or raise a `NotebookError`."""
    progress = _Progress(notebook)
    try:
        executed = papermill.execute_notebook(
            notebook,
            None,
            parameters,
            progress_bar=False,
            kernel_name="python3",
            language="python",
            kernel_manager_class=manager,
            on_cell_start=progress.on_cell_start,
            on_cell_error=progress.on_cell_error,
        )
    except papermill.PapermillExecutionError as error:
        kind = progress.error_name or error.ename
        message = progress.error_message or error.evalue
        reason = message if kind in ("InputError", "FitError") else None
        raise NotebookError(progress.failure(name, f"{kind}: {message}"), reason) from None
    except (DeadKernelError, RuntimeError) as error:
        if progress.cell is None and tries > 1:  # a kernel dies at once if its port was just taken
            return _execute(name, notebook, parameters, manager, tries - 1)
        raise NotebookError(progress.failure(name, f"its kernel stopped ({error})")) from None
    if any(cell.metadata.papermill.get("exception") for cell in executed.cells):
        cause = f"{progress.error_name}: it ended the notebook early"
        raise NotebookError(progress.failure(name, cause))
    return executed


def marks(notebook: NotebookNode, key: str) -> list[Any]:
    """What the outputs of an executed notebook hand to the report under this key."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    found = (output.get("metadata", {}).get("epi_helpers", {}) for output in outputs)
    return [mark[key] for mark in found if key in mark]


def without_run_details(notebook: NotebookNode) -> NotebookNode:
    """Drop the timings and versions that would differ from one run to the next."""
    for key in ("papermill", "language_info"):
        notebook.metadata.pop(key, None)
    notebook.metadata["language_info"] = {"name": "python"}
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if cell.metadata.get("tags") == []:
            del cell.metadata["tags"]
    return notebook
