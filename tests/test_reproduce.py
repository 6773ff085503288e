"""The ledger, the notebooks, and the command that runs them."""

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
    write_notebook,
)

from epi_helpers.cli import main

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


def test_the_committed_ledger_and_scoreboard_are_current(fresh_reports):
    assert ledger_differences(COMMITTED, read_ledger(fresh_reports)) == []
    variants = (read_ledger(folder, "variants.csv") for folder in (ROOT / "reports", fresh_reports))
    assert ledger_differences(*variants) == []
    for name in ("README.md", "conclusions.csv"):
        assert (fresh_reports / name).read_text() == (ROOT / "reports" / name).read_text()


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


def test_whatever_needs_a_cause_has_one():
    needs = COMMITTED.verdict.isin(["differs", "not checkable"]) | (COMMITTED.basis == "inferred")
    assert list(COMMITTED.index[needs & (COMMITTED.note == "")]) == []
    assert COMMITTED.index.is_unique


@pytest.mark.parametrize(
    ("paper", "claim", "reference"),
    [
        ("liang2020", "table1.covid_hubei.nmax", "78920.01"),
        ("liang2020", "table1.covid_zhejiang.nmax", "1159.687"),
        ("liang2020", "table1.sars_mainland.nmax", "5359.065"),
        ("liang2020", "table1.sars_guangdong.nmax", "1516.151"),
        ("liang2020", "table1.mers_1.nmax", "624.983"),
        ("liang2020", "table1.mers_3.r0", "0.1468"),
        ("liu2020", "table2.deaths_2_weeks.kt", "0.1204"),
        ("liu2020", "hubei_total", "72941"),
        ("liu2020", "hubei_r0", "3.49"),
        ("liu2020", "rest_total", "12989"),
        ("zhou2022", "fitted.wuhan_plateau", "50374"),
        ("zhou2022", "fitted.zhejiang_plateau", "1171"),
        ("zhou2022", "fitted.take_off", "0.340"),
        ("zhang2020", "new_peak", "369.2"),
        ("zhang2020", "active_peak", "3465"),
    ],
)
def test_values_of_a_separate_implementation(paper, claim, reference):
    assert round(
        float(COMMITTED.computed[paper, claim]), len(reference.partition(".")[2])
    ) == float(reference)


@pytest.mark.parametrize(
    ("number", "quoted"),
    [
        (1, ["70,000", "67,802"]),
        (2, ["0.155", "0.185"]),
        (3, ["0.47", "0.34"]),
        (4, ["4,160", "4,523", "1,827", "7,195"]),
    ],
)
def test_openings_and_the_readme_quote_computed_numbers(number, quoted):
    cells = nbformat.read(NOTEBOOKS[number - 1], 4).cells
    [opening] = [cell.source for cell in cells if "finding" in cell.metadata.get("tags", [])]
    shown = " ".join(
        output.data.get("text/html", "") for cell in cells for output in cell.get("outputs", [])
    )
    values = [float(value) for value in re.findall(r"\d+\.?\d*", shown.replace(",", ""))]
    for text in quoted:
        assert text in opening and text in (ROOT / "README.md").read_text()
        assert float(text.replace(",", "")) in {
            round(value, len(text.partition(".")[2])) for value in values
        }


def test_the_readme_gives_each_conclusion_its_computed_status():
    readme = (ROOT / "README.md").read_text()
    for row in read_ledger(ROOT / "reports", "conclusions.csv").itertuples():
        assert f"| {row.statement} | {row.status} |" in readme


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


def test_a_failure_names_its_cell_and_leaves_the_reports_whole(tmp_path, capsys):
    good = write_notebook(tmp_path / "good.ipynb", "print(repr(name))", parameters="name = 'a'")
    bad = write_notebook(tmp_path / "bad.ipynb", "x", "1 / x", "x")
    out = tmp_path / "out"
    assert main(["reproduce", str(good), "-p", "name", "06101", "--out", str(out)]) == 0
    before = {path: path.read_text() for path in out.iterdir()}
    assert "&#x27;06101&#x27;" in before[out / "good.html"]
    assert main(["reproduce", str(good), str(bad), "-p", "x", "0", "--out", str(out)]) == 1
    assert "bad failed in cell 3 (1 / x): ZeroDivisionError" in capsys.readouterr().err
    assert {path: path.read_text() for path in out.iterdir()} == before


def test_another_python3_kernel_is_ignored(tmp_path):
    (tmp_path / "kernels/python3").mkdir(parents=True)
    (tmp_path / "kernels/python3/kernel.json").write_text(
        '{"argv": ["false"], "display_name": "x", "language": "python"}'
    )
    notebook = write_notebook(tmp_path / "a.ipynb", "import epi_helpers")
    assert (
        run("reproduce", notebook, "--out", tmp_path / "out", JUPYTER_PATH=tmp_path).returncode == 0
    )


@pytest.mark.parametrize(
    "name", ["README.md", "index.html", "claims.csv", "conclusions.csv", "variants.csv"]
)
def test_a_users_own_file_is_never_replaced(write, name, capsys):
    mine = write("mine", name)
    assert main(["reproduce", "--out", str(mine.parent)]) == 1
    assert (
        mine.read_text() == "mine" and "was not written by epi-helpers" in capsys.readouterr().err
    )


def test_init_overwrites_nothing(write, tmp_path):
    edited = write("edited", NOTEBOOKS[0].name)
    assert main(["init", str(tmp_path)]) == 0
    assert edited.read_text() == "edited"
    assert all((tmp_path / path.name).read_bytes() == path.read_bytes() for path in NOTEBOOKS[1:])


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The unpacked wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    assert run("build", "-t", "wheel", "-d", folder, module="hatchling", cwd=ROOT).returncode == 0
    shutil.unpack_archive(next(folder.glob("*.whl")), folder / "site", "zip")
    return folder / "site"


def test_a_fifth_paper_as_the_docs_describe_it(installed, tmp_path):
    assert run("init", tmp_path, cwd=tmp_path, PYTHONPATH=installed).returncode == 0
    assert (tmp_path / "data/printed/liang2020/claims.csv").exists()
    blocks = re.findall(
        r"```(csv|toml|python)\n(.*?)```", (ROOT / "docs/adding-a-paper.md").read_text(), re.S
    )
    (folder := tmp_path / "data/printed/example2020").mkdir()
    lists = [text for kind, text in blocks if kind != "python"]
    for name, text in zip(("claims.csv", "conclusions.csv", "variants.toml"), lists, strict=True):
        (folder / name).write_text(text)
    parameters, *cells = (text for kind, text in blocks if kind == "python")
    notebook = write_notebook(tmp_path / "07_example2020.ipynb", *cells, parameters=parameters)
    result = run("reproduce", notebook.name, cwd=tmp_path, PYTHONPATH=installed)
    assert result.returncode == 0, result.stderr
    assert list(read_ledger(tmp_path / "reports").verdict) == ["close", "matches"]
    assert list(read_ledger(tmp_path / "reports", "conclusions.csv").status) == ["fragile"]


def test_a_complete_run_misses_no_listed_paper(tmp_path):
    project = copy_project(tmp_path)
    write_notebook(project / "notebooks/07_nothing.ipynb", "x")
    assert "never checked" in run("reproduce", cwd=project, PYTHONPATH=project).stderr


def test_the_wheel_works_from_any_folder(installed, tmp_path):
    assert (installed / "epi_helpers/py.typed").exists()
    probe = write_notebook(
        tmp_path / "probe.ipynb",
        "from epi_helpers import datasets",
        "assert datasets.ROOT.name == '_bundled'",
    )
    result = run(
        "reproduce", "zhang", probe, "--quick", "--out", "out", cwd=tmp_path, PYTHONPATH=installed
    )
    assert result.returncode == 0, result.stderr
    fresh = read_ledger(tmp_path / "out")
    assert len(fresh) > 5 and ledger_differences(COMMITTED.loc[fresh.index], fresh) == []
