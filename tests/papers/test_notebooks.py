"""Our notebooks are saved clean, and notice a change of counts or parameters."""

import json
import re
import shutil

import nbformat
import pytest
from helpers import (
    NOTEBOOKS,
    ROOT,
    copy_project,
    ledger_differences,
    read_ledger,
    run,
)

COMMITTED = read_ledger(ROOT / "reports")


def hygiene_faults(notebook):
    """What nbval lets pass: above all, a notebook saved without outputs."""
    code, text = [cell for cell in notebook.cells if cell.cell_type == "code"], json.dumps(notebook)
    outputs = [output for cell in code for output in cell.outputs]
    shows = [
        cell
        for cell in code
        if re.search(
            r"^(plots\.show|table|say|ledger\.(show|close|check_table))\(", cell.source, re.M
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
    assert "beta = 0.7" in (out / "custom/03_zhou2022_salir.html").read_text()
