"""Execute notebooks with papermill, side by side, in this environment's own kernel."""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from epi_helpers.errors import InputError

SIDE_BY_SIDE = 6
# The arrays are small, so BLAS threads would only take cores from the other notebooks.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class NotebookError(InputError):
    """A notebook stopped. `reason` is the exception's own message, if it was about the input."""

    def __init__(self, message: str, reason: str | None = None) -> None:
        super().__init__(message)
        self.reason = reason


class _OwnKernel(AsyncKernelManager):
    """With no folder to search, "python3" is the running interpreter, whatever kernels the user has."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # A cell's own output and errors arrive in the notebook; the process's stream is start-up chatter.
        await super().start_kernel(**options, env=_ONE_THREAD | dict(os.environ), stderr=subprocess.DEVNULL)


def execute(name: str, notebook: NotebookNode, parameters: dict[str, Any]) -> NotebookNode:
    """The executed notebook. Nothing is written."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    options = {"kernel_name": "python3", "language": "python", "kernel_manager_class": _OwnKernel}
    try:
        return papermill.execute_notebook(notebook, None, parameters, progress_bar=False, **options)
    except papermill.PapermillExecutionError as error:
        # Counted as in the file: papermill has inserted a cell of its own after the parameters.
        tags = [cell.metadata.get("tags", []) for cell in notebook.cells[: error.cell_index]]
        cell = error.cell_index + 1 - (bool(parameters) and any("parameters" in found for found in tags))
        first_line = (error.source.strip().splitlines() or [""])[0]
        message = f"{name} failed in cell {cell} ({first_line}): {error.ename}: {error.evalue}"
        raise NotebookError(message, error.evalue if error.ename in ("InputError", "FitError") else None) from None
    except (DeadKernelError, RuntimeError) as error:
        raise NotebookError(f"{name} failed: its kernel stopped ({error})") from None


def execute_all(
    notebooks: dict[str, NotebookNode], parameters: dict[str, dict[str, Any]]
) -> Iterator[tuple[str, NotebookNode]]:
    """Yield each notebook as it finishes, with progress on standard error. Failures are raised last, together."""
    print(f"Running {', '.join(notebooks)}", file=sys.stderr)
    start, failures = time.monotonic(), []
    with ThreadPoolExecutor(SIDE_BY_SIDE) as pool:
        jobs = {pool.submit(execute, name, notebooks[name], parameters.get(name, {})): name for name in notebooks}
        for done, job in enumerate(as_completed(jobs), start=1):
            state = "failed" if job.exception() else "done"
            print(f"[{done}/{len(jobs)}] {jobs[job]} {state} ({time.monotonic() - start:.0f} s)", file=sys.stderr)
            try:
                yield jobs[job], job.result()
            except NotebookError as error:
                failures.append(str(error))
    if failures:
        raise NotebookError("\n".join([*failures, "Nothing was written."]))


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
