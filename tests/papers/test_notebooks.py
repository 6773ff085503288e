"""Our notebooks are saved clean, and notice a change of counts or parameters."""

import ast
import contextlib
import json
import re
import shutil
from dataclasses import replace

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from helpers import (
    FIRST_SIX,
    NOTEBOOKS,
    ROOT,
    copy_project,
    ledger_differences,
    read_ledger,
    run,
    run_cells,
    saved_outputs,
)
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbconvert import LatexExporter

from epi_helpers.notebook.described import Described, is_same_value
from epi_helpers.reporting import describe, notebooks, runs

COMMITTED = read_ledger(ROOT / "reports")


def hygiene_faults(notebook):
    """What nbval lets pass: above all, a notebook saved without outputs."""
    code, text = [cell for cell in notebook.cells if cell.cell_type == "code"], json.dumps(notebook)
    outputs = [output for cell in code for output in cell.outputs]
    shows = [
        cell
        for cell in code
        if re.search(
            r"^(plots\.show|table|say|ledger\.(show|show_table|close|check_table))\(",
            cell.source,
            re.M,
        )
    ]
    checks = {
        "not run once from the top": [cell.execution_count for cell in code]
        == list(range(1, len(code) + 1)),
        "saved without outputs": outputs and all(cell.outputs for cell in shows),
        "warnings or errors": all(
            output.output_type in ("display_data", "execute_result") for output in outputs
        ),
        "timings or paths": not re.search(
            r'"(papermill|execution)":|/home/|/Users/|site-packages', text
        ),
        "no parameters": sum("parameters" in cell.metadata.get("tags", []) for cell in code) == 1,
    }
    return [fault for fault, passed in checks.items() if not passed]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_saved_clean_and_with_outputs(path):
    notebook = nbformat.read(path, 4)
    assert hygiene_faults(notebook) == []
    for cell in notebook.cells:
        cell["outputs"] = []
    assert hygiene_faults(notebook) == ["saved without outputs"]


@pytest.mark.slow
def test_a_changed_count_fails_nbval_and_the_ledger(tmp_path):
    project = copy_project(tmp_path, ["04", "05"])
    counts = project / "data/reported/covid_australia_2020.csv"
    counts.write_text(counts.read_text().replace("Australia,2423", "Australia,2424"))
    assert (
        run(
            "reproduce", "04", "--quick", "--out", "out", cwd=project, PYTHONPATH=project
        ).returncode
        == 0
    )
    fresh = read_ledger(project / "out")
    assert ("zhang2020", "total") in ledger_differences(COMMITTED.loc[fresh.index], fresh)
    nbval = run(
        "-x",
        "--nbval",
        "--nbval-current-env",
        f"notebooks/{NOTEBOOKS[3].name}",
        module="pytest",
        cwd=project,
        PYTHONPATH=project,
    )
    assert nbval.returncode == 1 and "Cell outputs differ" in nbval.stdout


@pytest.mark.slow
def test_parameters_steer_verdicts_and_spare_the_reference(fresh_reports, tmp_path):
    out = shutil.copytree(fresh_reports, tmp_path / "reports")
    changes = {
        "covid_end": "2020-02-16",
        "mers_counts": "saudi_arabia",
        "table_counts": "reported",
        "hubei_start": "2020-02-05",  # to the 12th, a window that does not level off
        "hubei_end": "2020-02-12",
        "beta": 0.7,
        "source": "jhu",
        "recovery_form": "logistic share",
        "window_end": "2020-04-02",
    }
    options = [word for name, value in changes.items() for word in ("-p", name, value)]
    result = run("reproduce", "01", "liu", "zhou", "04", *options, "--quick", "--out", out)
    assert result.returncode == 0, result.stderr
    assert all(
        path.read_bytes() == (out / path.name).read_bytes() for path in fresh_reports.iterdir()
    )
    changed = read_ledger(out / "custom")
    assert list(changed.loc["liang2020", "table1.covid_hubei.nmax"][["verdict", "basis"]]) == [
        "differs",
        "as stated",
    ]
    for claim in [
        ("liang2020", "table1.mers_3.nmax"),
        ("liu2020", "table2.confirmed_2_weeks.kt"),
        ("zhou2022", "fitted.take_off"),
        ("zhang2020", "active_peak"),
    ]:
        assert changed.verdict[claim] != COMMITTED.verdict[claim]
    page = BeautifulSoup((out / "custom/03_zhou2022_salir.html").read_text(), "html.parser")
    top, _beside = (one.get_text() for one in page.select("main .notice"))
    assert "beta = 0.7" in top and "describe the published run" in top
    assert changed.note["zhang2020", "total"].startswith("In the published run: ")


@pytest.mark.parametrize("path", [*NOTEBOOKS[:4], NOTEBOOKS[5]], ids=lambda path: path.stem)
def test_the_record_of_the_published_run_is_current(path):
    stored = Described.read(path.stem.split("_")[1])
    fresh = describe.described(runs.Job(path, notebooks.read(path)))
    assert replace(stored, results={}) == fresh and stored.parameters
    computed = COMMITTED.computed.get(path.stem.split("_")[1], {})
    assert set(stored.results) == set(computed.keys())
    assert all(is_same_value(value, computed[key]) for key, value in stored.results.items())


@pytest.mark.parametrize("path", FIRST_SIX, ids=lambda path: path.stem)
def test_the_findings_come_before_any_code_and_a_lone_notebook_says_how_to_install(path):
    cells = nbformat.read(path, 4).cells
    first_code = next(at for at, cell in enumerate(cells) if cell.cell_type == "code")
    assert any("finding" in cell.metadata.get("tags", []) for cell in cells[:first_code])
    assert "%pip install" in next(cell.source for cell in cells if "import " in cell.source)


def test_an_export_to_pdf_keeps_the_numbers_and_the_captions():
    text, _ = LatexExporter(exclude_input=True).from_notebook_node(without_markdown(NOTEBOOKS[0]))
    assert "78920.010 (78920.010)" in text and "Figure 3. SARS, 2003" in text


def without_markdown(path):
    """Its export would need pandoc."""
    notebook = nbformat.read(path, 4)
    notebook.cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return notebook


@pytest.mark.parametrize("path", NOTEBOOKS[:4], ids=lambda path: path.stem)
def test_no_switch_of_a_variant_stands_in_the_reproduction(path):
    notebook = notebooks.read(path)
    end = next(n for n, cell in enumerate(notebook.cells) if "## What we found" in cell.source)
    code = [cell for cell in notebook.cells[:end] if cell.cell_type == "code"]
    collapsed = [cell for cell in code if cell.metadata.get("jupyter", {}).get("source_hidden")]
    assert len(collapsed) in (1, 2)
    assert all(cell.source.startswith("# Other readings") for cell in collapsed)
    trees = [ast.parse(cell.source) for cell in code if cell not in collapsed]
    tests = [
        node.test
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.If | ast.IfExp)
    ]
    asked = {node.id for test in tests for node in ast.walk(test) if isinstance(node, ast.Name)}
    assert asked & set(notebooks.defaults(notebook, path.stem)) == set()


@pytest.mark.parametrize(
    ("assignment", "value"),
    [
        ('fix_first = "true"', True),
        ('fix_first = "False"', False),
        ("fix_first = None", False),
        ("sars_end = None", None),
        ('covid_end = "2020-02"', "2020-02"),
        ('covid_end = "2020-2-10"', "2020-2-10"),
        ('mers_cycles = [[201519, 201530]] * 4; mers_counts = "south_korea"', "south_korea"),
    ],
)
def test_unusual_parameters_are_accepted(assignment, value):
    last = 'early_sars_end = "2003-04-14"'
    variables, _ = run_cells(NOTEBOOKS[0], [(last, f"{last}; {assignment}")], until="def table_row")
    assert variables[assignment.split()[-3]] == value and len(variables["ours"]) == 12


def test_no_first_day_means_chinas_first_count():
    edit = ('china_start = "2020-02-02"  #', "china_start = None  #")
    variables, _ = run_cells(NOTEBOOKS[1], [edit])
    counts = variables["mainland"].confirmed
    two_weeks_on = counts[counts.index[0] + variables["TWO_WEEKS"]]
    assert variables["china_kt"][0] == pytest.approx(np.log(two_weeks_on / counts.iloc[0]) / 14)
    assert np.isfinite(variables["china_kt"]).all()


def run_in_a_kernel(path, parameters, folder):
    """Run a notebook as JupyterLab would, up to its first error."""
    notebook = notebooks.read(path)
    [cell] = notebooks.tagged(notebook, "parameters")
    cell.source += "".join(f"\n{name} = {value!r}" for name, value in parameters.items())
    with contextlib.suppress(CellExecutionError):
        NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
    return saved_outputs(notebook)


@pytest.mark.slow
def test_zhang_says_which_days_its_source_has_and_whose_lists_it_uses(tmp_path):
    outputs = run_in_a_kernel(NOTEBOOKS[3], {"window_start": "2020-03-18"}, tmp_path)
    said = " ".join(output.data["text/html"] for output in outputs)
    assert "has counts only from 23 Mar 2020 to 31 Mar 2020" in said
    assert "the lists of zhang2020 that come with epi-helpers" in said
    assert said.count("This run changed") == 2 and "variants have not been run" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"file": "~/counts.csv"}, "date_order = 'dmy'"),
        ({"file": "~/counts.csv", "sheet": "A"}, "`sheet` is for workbooks"),
        ({"file": "missing.csv"}, str(ROOT)),
        ({"region": "Hubie"}, "Hubei"),
        ({"population": -5}, "population"),
    ],
)
def test_a_mistake_in_the_parameters_gets_a_short_message(write, monkeypatch, parameters, message):
    path = write("date,new\n01/02/2021,5\n01/03/2021,6\n01/04/2021,7\n")
    monkeypatch.setenv("HOME", str(path.parent))
    outputs = run_in_a_kernel(NOTEBOOKS[4], parameters, ROOT)
    [text] = outputs[-1].traceback
    assert message in text
    assert not re.search("--|epi-helpers", text.replace(str(ROOT), ""))
