"""Record the runs that our notebooks' text describes, in `data/described`.

`make refresh` runs this module. No command of a reader's does, so that their own changes are always
set against what we published.
"""

import ast
import json
import sys
from dataclasses import asdict
from pathlib import Path

from nbformat import NotebookNode

from epi_helpers import datasets
from epi_helpers.notebook import display
from epi_helpers.notebook.described import Described, code_digest, digest, path_of
from epi_helpers.reporting import notebooks, runs
from epi_helpers.reporting.execute import marks


def described(job: runs.Job, released: Path | None = None) -> Described:
    """Describe a notebook, with the results of its run if it has had one.

    `released` holds a folder for each earlier release, with its notebooks as JSON files.
    """
    copies = sorted(released.glob(f"*/{job.path.stem}.json")) if released else []
    earlier = [path for path in copies if "notice.watch" in path.read_text(encoding="utf-8")]
    functions = [_functions(one) for one in (job.source, *map(notebooks.read, earlier))]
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


if __name__ == "__main__":
    jobs = [runs.Job(path, notebooks.read(path)) for path in notebooks.bundled()]
    runs.run(jobs, display.VARIANT, runs.Depth.QUICK)
    datasets.DESCRIBED.mkdir(exist_ok=True)
    for job in jobs:
        for name in marks(job.executed, "watched"):
            text = json.dumps(
                asdict(described(job, Path(sys.argv[1]))), indent=1, ensure_ascii=False
            )
            path_of(name).write_text(text + "\n", encoding="utf-8", newline="\n")
