"""Record the runs that some notebooks' text describes, in `data/described`.

No other command does, so that a reader's changes are always set against what was published.
"""

import ast
import json
from dataclasses import asdict
from pathlib import Path

from nbformat import NotebookNode

from epi_helpers import datasets
from epi_helpers.common.errors import InputError
from epi_helpers.notebook import display
from epi_helpers.notebook.described import Described, code_digest, digest
from epi_helpers.reporting import notebooks, runs
from epi_helpers.reporting.execute import marks
from epi_helpers.reporting.files import require_writable, write_all


def described(job: runs.Job) -> Described:
    """Describe a notebook, with the results of its run if it has had one."""
    functions = [_functions(job.source)]
    code = "".join(cell.source for cell in job.source.cells if cell.cell_type == "code")
    files = datasets.count_files(job.path.parent)
    counts = {name: digest(path.read_bytes()) for name, path in files.items() if name in code}
    results = {key: one.computed for study in job.studies for key, one in study.default.items()}
    return Described(notebooks.defaults(job.source, job.path.stem), functions, counts, results)


def _functions(notebook: NotebookNode) -> dict[str, str]:
    """Fingerprint a notebook's functions, but for those of the exercises, which are for editing."""
    solutions = notebooks.tagged(notebook, "solution")
    return {
        node.name: code_digest(node)
        for cell in notebook.cells
        if cell.cell_type == "code" and cell not in solutions
        for node in ast.parse(cell.source).body
        if isinstance(node, ast.FunctionDef)
    }


def record(names: list[str], at_once: int | None = None) -> list[Path]:
    """Run notebooks, and write the record of each that calls `notice.watch`. List the files."""
    jobs = [runs.Job(path, notebooks.read(path)) for path in notebooks.find_editable(names)]
    runs.run(jobs, display.VARIANT, runs.Depth.QUICK, at_once)
    texts = {}
    for job in jobs:
        folder = job.path.parent
        project = folder.parent if folder.name == "notebooks" else folder
        for name in marks(job.executed, "watched"):
            text = json.dumps(asdict(described(job)), indent=1, ensure_ascii=False)
            texts[project / "data" / "described" / f"{name}.json"] = text + "\n"
    if not texts:
        raise InputError(
            "none of these notebooks calls notice.watch, so there is nothing to record"
        )
    write_all(texts, require_writable)
    return list(texts)
