"""Execute notebooks with papermill, side by side, in this environment's kernel and without the
user's settings.
"""

import logging
import os
import subprocess
import tempfile
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from epi_helpers.common.errors import InputError

SIDE_BY_SIDE = 6
# The arrays are small, so BLAS threads would only take cores from the other notebooks.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_USER_SETTINGS = ("PYTHONSTARTUP", "PYTHONWARNINGS", "MPLBACKEND")


class NotebookError(InputError):
    """A notebook stopped. `reason` is the exception's own message, if it was about the input."""

    def __init__(self, message: str, reason: str | None = None) -> None:
        super().__init__(message)
        self.reason = reason


class Kernels:
    """Runs notebooks in the background. However its `with` block ends, no kernel outlives it."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(SIDE_BY_SIDE)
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
        self, name: str, notebook: NotebookNode, parameters: dict[str, Any], folder: Path
    ) -> Future[Any]:
        """Start a notebook in `folder`, as JupyterLab would.

        The result is the executed notebook.
        """
        return self._pool.submit(_execute, name, notebook, parameters, self._manager(folder))

    def _stop(self) -> None:
        self._stopped.set()
        for process in self._processes:
            process.kill()

    def _manager(kernels, folder: Path) -> type[AsyncKernelManager]:
        class OwnKernel(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folder to search, "python3" is the running interpreter, whatever kernels
                # the user has.
                super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                # A cell's own output and errors arrive in the notebook; the process's stream is
                # start-up chatter.
                options |= {
                    "cwd": str(folder),
                    "env": _environment(kernels._scratch.name),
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
    style = Path(__file__).parents[1] / "common" / "style.mplstyle"
    return environment | {"IPYTHONDIR": tempfile.mkdtemp(dir=scratch), "MATPLOTLIBRC": str(style)}


def _execute(
    name: str, notebook: NotebookNode, parameters: dict[str, Any], manager: type
) -> NotebookNode:
    options = {"kernel_name": "python3", "language": "python", "kernel_manager_class": manager}
    try:
        return papermill.execute_notebook(notebook, None, parameters, progress_bar=False, **options)
    except papermill.PapermillExecutionError as error:
        # Counted as in the file: papermill has inserted a cell of its own after the parameters.
        tags = [cell.metadata.get("tags", []) for cell in notebook.cells[: error.cell_index]]
        cell = (
            error.cell_index
            + 1
            - (bool(parameters) and any("parameters" in found for found in tags))
        )
        message = f"{name} {failure(cell, error.source, error.ename, error.evalue)}"
        raise NotebookError(
            message, error.evalue if error.ename in ("InputError", "FitError") else None
        ) from None
    except (DeadKernelError, RuntimeError) as error:
        raise NotebookError(f"{name} failed: its kernel stopped ({error})") from None


def failure(cell: int, source: str, kind: str, message: str) -> str:
    """Where and why a notebook stopped."""
    return f"failed in cell {cell} ({(source.strip().splitlines() or [''])[0]}): {kind}: {message}"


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
