"""Run all the variants of a notebook in one kernel and without pictures: start-up and drawing take
most of a run.
"""

from typing import Any

import nbformat
from IPython import get_ipython
from IPython.utils.capture import capture_output
from nbformat import NotebookNode

from epi_helpers.common.errors import InputError
from epi_helpers.notebook import display
from epi_helpers.notebook.ledger.conclusions import Run
from epi_helpers.notebook.ledger.papers import Paper
from epi_helpers.reporting import notebooks
from epi_helpers.reporting.execute import failure, marks

SKIPPED = "aside"  # the tag of a slow cell on which no claim depends


def driver(notebook: NotebookNode, paper: Paper, changed: dict[str, Any]) -> NotebookNode:
    """A notebook of one cell, which runs the cells of `notebook` once for each variant."""
    known = notebooks.defaults(notebook)
    for name, variant in paper.variants.items():
        if unknown := [parameter for parameter in variant.parameters if parameter not in known]:
            raise InputError(
                f"variant {name!r} of {paper.name} sets {unknown[0]!r}, which is no parameter of "
                "its notebook"
            )
    cells = [
        (number, cell.source, "parameters" in tags)
        for number, cell in enumerate(notebook.cells, start=1)
        if cell.cell_type == "code" and SKIPPED not in (tags := cell.metadata.get("tags", []))
    ]
    settings = {name: changed | variant.parameters for name, variant in paper.variants.items()}
    source = (
        f"from math import inf, nan\nfrom {__name__} import run_all\nrun_all({paper.name!r}, "
        f"{cells!r}, {settings!r})"
    )
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])


def results(executed: NotebookNode) -> dict[str, Run | str]:
    """Each variant's claims, or why it failed."""
    return dict(marks(executed, "variant"))


def run_all(
    paper: str, cells: list[tuple[int, str, bool]], settings: dict[str, dict[str, Any]]
) -> None:
    """The driver's cell, in the kernel."""
    for name, parameters in settings.items():
        display.publish("", name, {"variant": [name, _run(paper, cells, parameters)]})


def _run(paper: str, cells: list[tuple[int, str, bool]], parameters: dict[str, Any]) -> Run | str:
    shell: Any = get_ipython()
    names: dict[str, Any] = {"__name__": "__main__"}
    with display.collected(drawing=False) as outputs, capture_output():
        for number, source, holds_parameters in cells:
            try:
                exec(shell.transform_cell(source), names)
            except (Exception, SystemExit) as error:  # whatever the cause, the report shows it
                return f"It {failure(number, source, type(error).__name__, str(error))}"
            if holds_parameters:
                names |= parameters
    for output in outputs:
        ledger = output["metadata"].get("epi_helpers", {}).get("ledger")
        if ledger and ledger["name"] == paper:
            return {row["claim"]: row for row in ledger["rows"]}
    return "It never closed its ledger."
