"""Running a paper's variants."""

import shutil

import nbformat
import papermill
import pytest
from helpers import ROOT, copy_project, ledger_differences, read_ledger, run, write_notebook

from epi_helpers.cli import main
from epi_helpers.reporting import notebooks


@pytest.mark.slow
def test_a_variant_gives_what_a_run_with_its_parameters_gives(tmp_path):
    result = run(
        "reproduce", "liang", "--quick", "-p", "covid_end", "2020-02-16", "--out", tmp_path
    )
    assert result.returncode == 0, result.stderr
    variant = read_ledger(ROOT / "reports", "variants.csv").loc["liang2020"].loc["stated_window"]
    alone = read_ledger(tmp_path).loc["liang2020"].loc[variant.index, variant.columns]
    assert ledger_differences(variant, alone) == []


@pytest.mark.slow
def test_a_failed_variant_and_a_failed_forecast_are_shown(study, tmp_path, capsys):
    assert main(["reproduce", str(study), "--out", str(tmp_path / "out")]) == 0
    assert "variant zero of mine is shown as failed" in capsys.readouterr().err
    assert list(read_ledger(tmp_path / "out", "variants.csv").verdict) == ["differs", "failed"]
    assert list(read_ledger(tmp_path / "out").iloc[0][["verdict", "came_true"]]) == [
        "matches",
        "no",
    ]
    page = (tmp_path / "out/mine.html").read_text()
    for text in (
        "differs in 1 of 2 variants that move it",
        "ZeroDivisionError",
        "did not come true",
        "&lt;b&gt;half",
    ):
        assert text in page


def test_quick_skips_the_variants(study, tmp_path):
    assert main(["reproduce", str(study), "--quick", "--out", str(tmp_path / "out")]) == 0
    assert read_ledger(tmp_path / "out", "variants.csv").empty


@pytest.fixture
def toy(tmp_path):
    """Notebooks on a paper with one claim, x = 1, and the variants x = 2 and x = 1."""
    return shutil.copytree(ROOT / "tests/inputs/notebooks", tmp_path / "toy")


@pytest.mark.parametrize("name", ["once_through_papermill", "module_with_state", "cell_magic"])
@pytest.mark.slow
def test_nothing_carries_over_into_a_variant(toy, name):
    assert main(["reproduce", str(toy / f"{name}.ipynb"), "--out", str(toy / "out")]) == 0
    assert list(read_ledger(toy / "out", "variants.csv").computed) == ["2", "1"]


@pytest.mark.slow
def test_a_variant_runs_every_cell_and_has_the_folder_to_itself(toy):
    cells = [
        "import pathlib, time\nfile = "
        "pathlib.Path('x.txt')\nfile.write_text(str(x))\ntime.sleep(1)",
        "x = 10 * int(file.read_text())",
        "from epi_helpers.notebook import Ledger\nledger = Ledger('toy')",
        "ledger.check('x', x)\nledger.close()",
    ]
    path = write_notebook(toy / "mine.ipynb", *cells)
    notebook = nbformat.read(path, 4)
    notebook.cells[2].metadata["tags"] = ["aside"]
    nbformat.write(notebook, path)
    assert main(["reproduce", str(path), "--out", str(toy / "out")]) == 0
    assert list(read_ledger(toy / "out", "variants.csv").computed) == ["20", "10"]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("exits_early", [], "cell 3 (import sys): SystemExit"),
        ("unknown_magic", [], "`%nosuchmagic` not found"),
        ("two_parameter_cells", ["-p", "x", "5"], "cell 3 is a second cell"),
    ],
)
def test_a_notebook_that_stops_early_is_a_failure(toy, name, options, cause, capsys):
    assert main(["reproduce", str(toy / f"{name}.ipynb"), *options, "--out", str(toy / "out")]) == 1
    assert cause in capsys.readouterr().err and not (toy / "out").exists()


def test_refresh_saves_no_notebook_whose_kernel_died(tmp_path, capsys):
    path = write_notebook(tmp_path / "a.ipynb", "import os\nos._exit(0)", "x")
    before = path.read_bytes()
    assert main(["refresh", str(path)]) == 1
    assert "cell 2 (import os)" in capsys.readouterr().err and path.read_bytes() == before


@pytest.mark.slow
def test_in_jupyter_a_changed_parameter_is_judged_on_that_run(toy):
    cells = [
        "from epi_helpers.notebook import Ledger\nledger = Ledger('toy')",
        "ledger.show_conclusions()",
        "ledger.check('x', x)\nledger.close()",
    ]
    path = write_notebook(toy / "mine.ipynb", *cells)
    assert main(["reproduce", str(path), "--out", str(toy / "reports")]) == 0

    def shown(x):
        options = {"kernel_name": "python3", "language": "python", "progress_bar": False}
        executed = papermill.execute_notebook(path, None, {"x": x}, cwd=toy, **options)
        return "".join(out.data["text/html"] for cell in executed.cells for out in cell.outputs)

    assert ">holds</span>, unless" in shown(1)
    changed = shown(7)
    assert ">fails</span>" in changed and "this run alone" in changed
    assert "holds" not in changed and "variant that moves" not in changed


@pytest.mark.parametrize(
    ("default", "value", "allowed"),
    [
        (True, "false", False),
        (True, "No", False),
        (0.2, "0.3", False),
        ([1], "[2]", False),
        (14, "all", True),
        (2, True, True),
        ([1], 1, True),
        ("2020-02-03", 20200203, True),
        (None, "a", True),
    ],
)
def test_only_text_that_spells_a_value_of_the_defaults_type_is_refused(default, value, allowed):
    assert notebooks.is_quoted(default, value) != allowed


def test_a_quoted_false_is_refused(study, capsys):
    lists = study.parent / "data/printed/mine"
    shutil.copy(ROOT / "tests/inputs/lists/variants_quoted_false.toml", lists / "variants.toml")
    notebook = nbformat.read(study, 4)
    notebook.cells[0].source += "\nrate = 0.1\nuse_it = True"
    nbformat.write(notebook, study)
    assert main(["reproduce", str(study), "--out", str(study.parent / "out")]) == 1
    assert """'use_it' to "false", but it takes a value like true""" in capsys.readouterr().err


COUNTS = "date,region,confirmed\n2020-03-01,A,1\n2020-03-02,A,5\n"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A project with its reports. Only its one variant reads the second count."""
    project = tmp_path_factory.mktemp("stored")
    shutil.copytree(ROOT / "tests/inputs/notebooks/data", project / "data")
    (project / "data/printed/toy/variants.toml").write_text('[two]\nchoice = "two"\nx = 2\n')
    (project / "data/reported").mkdir()
    (project / "data/reported/mine.csv").write_text(COUNTS)
    (project / "scale.py").write_text("by = 1")
    write_notebook(
        project / "mine.ipynb",
        "import scale\nfrom epi_helpers import datasets\nfrom epi_helpers.notebook import Ledger",
        "print(x, end='', file=open('runs.txt', 'a'))\nledger = Ledger('toy')",
        "ledger.check('x', scale.by * datasets.reported('mine').confirmed[x - 1])\nledger.close()",
        parameters="x = 1\ny = 0",
    )
    assert main(["reproduce", str(project / "mine.ipynb"), "--out", str(project / "reports")]) == 0
    (project / "runs.txt").unlink()
    return project


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "options", "runs", "variant"),
    [
        pytest.param("mine.ipynb", "", "", [], "1", "5", id="nothing"),
        pytest.param("data/reported/mine.csv", "A,5", "A,6", [], "12", "6", id="count"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("data/printed/toy/variants.toml", "x = 2", "x = 1", [], "11", "1"),
                ("mine.ipynb", "scale.by * ", "x * ", [], "12", "10"),
                ("mine.ipynb", "", "", ["-p", "y", "3"], "12", "5"),
                ("reports/variant_inputs.csv", "package,", "package,0", [], "12", "5"),
                ("scale.py", "1", "10", [], "12", "50"),
                ("reports/variant_inputs.csv", "toy,", "other,", [], "12", "5"),
            ]
        ),
    ],
)
def test_stored_variants_are_used_only_if_nothing_has_changed(
    stored, tmp_path, file, old, new, options, runs, variant
):
    project = shutil.copytree(stored, tmp_path / "project")
    (project / file).write_text((project / file).read_text().replace(old, new))
    out = tmp_path / "out"
    arguments = [str(project / "mine.ipynb"), "--stored-variants", *options, "--out", str(out)]
    assert main(["reproduce", *arguments]) == 0
    assert (project / "runs.txt").read_text() == runs
    assert list(read_ledger(out, "variants.csv").computed) == [variant]
    for page in ("mine.html", "index.html"):
        assert ("were not computed again" in (out / page).read_text()) == (runs == "1")


def test_the_packages_code_is_among_the_inputs_and_its_comments_are_not(tmp_path):
    project = copy_project(tmp_path)
    (project / "probe.py").write_text(
        "from epi_helpers.notebook.ledger import published\nprint(published._code_digest(False))"
    )
    source = project / "epi_helpers/fitting/kt.py"
    digests = []
    for addition in ("", "# A comment.\n", "SLOW_FALL = 0.2\n"):
        source.write_text(source.read_text() + addition)
        digests.append(run(module="probe", cwd=project).stdout)
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.slow
def test_a_variant_may_be_of_another_type_and_a_lost_value_tells_nothing(study):
    lists = study.parent / "data/printed/mine"
    (lists / "claims.csv").write_text((lists / "claims.csv").read_text().replace("yes", ""))
    (lists / "variants.toml").write_text('[every]\nchoice = "all days"\ndays = "all"\n')
    cells = [
        "from epi_helpers.notebook import Ledger\nledger = Ledger('mine', edition=4)",
        "ledger.check('half', 0.5 if days == 'all' else float('nan'))\nledger.close()",
    ]
    write_notebook(study, *cells, parameters="days = 14")
    assert run("reproduce", study, cwd=study.parent).returncode == 0
    [row] = read_ledger(study.parent / "reports", "conclusions.csv").itertuples()
    assert (row.by_default, row.depends_on) == ("cannot tell", "every: holds")
