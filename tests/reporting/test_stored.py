"""A run replaces only what it computed, and `--check` notices whatever else has changed."""

import os
import shutil
from pathlib import Path

import nbformat
import pytest
from helpers import ROOT, read_ledger, write_notebook

from epi_helpers.cli import main
from epi_helpers.notebook.ledger.papers import read_paper
from epi_helpers.reporting import check, pages, runs, stored

LISTS = "claim,where,statement,printed,qualifier,basis,forecast,note\n"
LISTS += "half,p1,A half,0.50,,as stated,,\none,p1,One,1,,as stated,,\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Two papers in one folder, as the guide to adding a paper lays them out."""
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        (lists := tmp_path / "data/printed" / name).mkdir(parents=True)
        (lists / "claims.csv").write_text(LISTS)
        (lists / "conclusions.csv").write_text("conclusion,statement,claims\nc,It is half.,half\n")
        (lists / "variants.toml").write_text('[third]\nchoice = "a third"\nx = 3\n')
        cells = [
            f"from epi_helpers.notebook import Ledger, notice\nledger = Ledger('{name}')",
            f"notice.watch('{name}', globals())",
            "ledger.check('half', 1 / x)\nledger.check('one', 2)\nledger.close()",
        ]
        write_notebook(tmp_path / f"07_{name}.ipynb", *cells, parameters="x = 2")
    return tmp_path


@pytest.fixture
def without_kernels(monkeypatch):
    """Stands in for the runs of those notebooks, which take seconds each."""

    def run(jobs, purpose, depth, at_once=None, when_done=lambda _: None):
        for job in jobs:
            paper = read_paper(job.path.parent / "data/printed" / job.path.stem[-1])

            def claims(x, paper=paper):
                values = {"half": 1 / x, "one": 2}
                return {
                    key: one.checked(
                        computed=one.printed.format(values[key]),
                        verdict=one.printed.verdict(values[key]),
                    )
                    for key, one in paper.claims.items()
                }

            variants = {"third": claims(3)}  # which a quick run finds stored
            default = claims(job.changed.get("x", 2))
            job.studies = [runs.Study(paper, default, {"notebook": "1"}, [], variants)]
            when_done(job)

    monkeypatch.setattr(runs, "run", run)
    monkeypatch.setattr(pages, "_notebook_link", lambda job: "")


def tables(folder):
    return {
        name: sorted((folder / "reports" / name).read_text().splitlines()) for name in stored.TABLES
    }


COMMANDS = ["07_a", "07_b", "07_a --quick", "", "07_a -p x 4", "--quick", "07_b --stored-variants"]


@pytest.mark.parametrize("first", [["07_a", "07_b"], ["07_b --quick", "07_a", "07_b"], [""]])
def test_no_later_command_loses_a_result(folder, without_kernels, first):
    for command in first:
        assert main(["reproduce", *command.split()]) == 0
    before = tables(folder)
    assert read_ledger(folder / "reports", "conclusions.csv").status.tolist() == ["fragile"] * 2
    for command in COMMANDS:
        assert main(["reproduce", *command.split()]) == 0
        assert tables(folder) == before, command
        assert main(["reproduce", "--check"]) == 0


def test_a_paper_that_is_added_after_a_whole_run_passes_its_check(folder, without_kernels):
    later = (folder / "07_b.ipynb").rename(folder / "later")
    assert main(["reproduce"]) == 0
    later.rename(folder / "07_b.ipynb")
    assert main(["reproduce", "07_b.ipynb", "--check"]) == 1
    assert main(["reproduce", "07_b.ipynb"]) == 0
    assert main(["reproduce", "07_b.ipynb", "--check"]) == 0


@pytest.mark.parametrize("name", list(check.JUDGED))
@pytest.mark.parametrize(
    ("damage", "line"),
    [("<<<<<<< HEAD\n{0}\n=======\n>>>>>>> other", 2), ("{0}\n{0}", 3), ("{0},x", 2)],
)
def test_a_damaged_table_fails_with_its_line_and_a_run_leaves_it(
    folder, without_kernels, capsys, name, damage, line
):
    assert main(["reproduce"]) == 0
    header, row, *rest = (folder / "reports" / name).read_text().splitlines()
    (folder / "reports" / name).write_text("\n".join([header, damage.format(row), *rest]))
    assert main(["reproduce", "07_b", "--check", "--quick"]) == 1
    assert f"{name}, line {line}:" in capsys.readouterr().err
    before = tables(folder)
    assert main(["reproduce", "07_a"]) == 1 and tables(folder) == before


@pytest.mark.parametrize(
    ("name", "old", "new", "named"),
    [
        (
            "conclusions.csv",
            ",half\n",
            ",one\n",
            "a, c: was a conclusion (claims half, by_default holds",
        ),
        ("claims.csv", "0.50,,as stated", "0.50,,inferred", "now 0.5000 (matches, basis inferred)"),
        ("claims.csv", "A half", "One half", "now 0.5000 (matches, statement One half)"),
        ("claims.csv", "0.50,,", "0.50,about,", "statement A half (about 0.50)"),
        (
            "conclusions.csv",
            "claims\nc,It is half.,half",
            "claims,answer\nc,It is half.,half,No",
            "answer No",
        ),
    ],
)
def test_a_changed_status_basis_or_wording_is_named(
    folder, without_kernels, capsys, name, old, new, named
):
    assert main(["reproduce"]) == 0
    path = folder / "data/printed/a" / name
    path.write_text(path.read_text().replace(old, new))
    for options in ([], ["--quick"]):
        assert main(["reproduce", "--check", *options]) == 1
        assert named in capsys.readouterr().err


@pytest.mark.slow
def test_real_runs_keep_each_others_rows_and_the_notice_follows_describe(folder, capsys):
    assert main(["init", "."]) == 0
    for command in ("describe 07_a", "reproduce 07_a", "reproduce 07_b", "reproduce 07_a --quick"):
        assert main(command.split()) == 0
    assert main(["reproduce", "zhang", "--quick"]) == 0
    assert f"Running 04_zhang2020_sard.ipynb in {folder}" in capsys.readouterr().err
    assert main(["reproduce", "07_a", "07_b", "--check"]) == 0
    assert "This run changed" not in (folder / "reports/07_a.html").read_text()
    path = folder / "07_a.ipynb"
    path.write_text(path.read_text().replace("x = 2", "x = 5"))
    assert main(["reproduce", "07_a", "--quick"]) == 0
    assert "changed</b> <code>x = 5</code>" in (folder / "reports/07_a.html").read_text()


@pytest.mark.slow
def test_only_a_notebook_that_uses_the_toolkit_depends_on_it(folder):
    notebook = nbformat.read(folder / "07_b.ipynb", 4)
    notebook.cells[1].source += "\nif x == 3:\n    from epi_helpers import read_cases"
    nbformat.write(notebook, folder / "07_b.ipynb")
    for options in ([], ["--stored-variants"]):
        assert main(["reproduce", *options]) == 0
        inputs = read_ledger(folder / "reports", "variant_inputs.csv")
        assert list(inputs[inputs.input == "toolkit"].index) == ["b"]


def test_a_change_to_the_toolkit_moves_its_fingerprint_alone(tmp_path, monkeypatch):
    from epi_helpers.notebook.ledger import published

    package = shutil.copytree(ROOT / "epi_helpers", tmp_path / "epi_helpers")
    with (package / "own_data/gaps.py").open("a") as file:
        file.write("ADDED = 1\n")
    before = [published._code_digest(one) for one in (False, True)]
    monkeypatch.setattr(published.datasets, "__file__", str(package / "datasets.py"))
    after = [published._code_digest.__wrapped__(one) for one in (False, True)]
    assert before[0] == after[0] and before[1] != after[1]


def test_a_statement_that_moves_out_of_a_loop_moves_the_fingerprint(tmp_path, monkeypatch):
    from epi_helpers.notebook.ledger import published

    monkeypatch.setattr(published.datasets, "__file__", str(tmp_path / "datasets.py"))
    digests = set()
    for indent in ("    ", ""):
        (tmp_path / "a.py").write_text(f"for x in y:\n    a(x)\n{indent}b(x)\n")
        digests.add(published._code_digest.__wrapped__(False))
    assert len(digests) == 2


def contents(folder):
    return {path: path.read_bytes() for path in (folder / "reports").iterdir() if path.is_file()}


def test_a_users_column_stays_as_it_was_written(folder, without_kernels, capsys):
    assert main(["reproduce"]) == 0
    path = folder / "reports/claims.csv"
    header, *rows = path.read_text().splitlines()
    mine = [f"=A{number}+1" for number in range(len(rows))]
    lines = [f"{cell},{row}" for cell, row in zip(["mine", *mine], [header, *rows], strict=True)]
    path.write_text("\n".join(lines))
    assert main(["reproduce", "07_a"]) == 0
    assert read_ledger(folder / "reports").mine.tolist() == mine

    lists = folder / "data/printed/a/claims.csv"
    lists.write_text(lists.read_text().replace("one,p1,One,1,,as stated,,\n", ""))
    before = contents(folder)
    assert main(["reproduce", "07_a"]) == 1 and contents(folder) == before
    assert "no result for a, one" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["claims.csv", "README.md"])
def test_a_file_that_is_held_open_leaves_every_file_as_it_was(
    folder, without_kernels, monkeypatch, capsys, name
):
    assert main(["reproduce", "07_a"]) == 0
    before = contents(folder)
    replace = os.replace

    def as_on_windows(source, target):
        if Path(target).name == name:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    assert main(["reproduce"]) == 1 and contents(folder) == before
    assert f"{name}: Access is denied. If it is open" in capsys.readouterr().err


def test_a_run_with_parameters_leaves_any_stored_results_alone(folder, without_kernels):
    assert main(["reproduce", "07_a"]) == 0
    before = contents(folder)
    for options in ([], ["--out", "reports"]):
        assert main(["reproduce", "07_a", "-p", "x", "4", *options]) == 0
        assert contents(folder) == before
    for x, half in ((4, "0.2500"), (5, "0.2000")):  # a folder of such runs holds nothing to keep
        assert main(["reproduce", "07_a", "-p", "x", str(x), "--out", "tried"]) == 0
        assert read_ledger(folder / "tried").computed["a", "half"] == half


@pytest.mark.slow
def test_after_a_partial_run_no_file_contradicts_another(folder, capsys):
    def mentions(text):
        return {path.name for path, content in contents(folder).items() if text.encode() in content}

    path = folder / "07_a.ipynb"
    path.write_text(path.read_text().replace("1 / x", "0.987 / x"))
    assert main(["reproduce"]) == 0
    shown_in = {"claims.csv", "07_a.html", "index.html", "README.md"}
    assert mentions("0.493") | mentions("0.494") >= shown_in
    before = tables(folder)
    assert main(["reproduce", "07_a", "--quick"]) == 0 and tables(folder) == before

    capsys.readouterr()
    path.write_text(path.read_text().replace("0.987", "1.234"))
    assert main(["reproduce", "07_a", "--quick"]) == 0
    said = capsys.readouterr().out
    assert "a, half: was 0.4935 (close), now 0.6170" in said and "a, variant third: removed" in said
    assert not mentions("0.4935") and not mentions("| 0.49") and mentions("0.617") >= shown_in
    assert mentions("07_b.html") >= {"index.html", "07_a.html"} and "README.md" in mentions(
        "## 07\\_b"
    )
    assert list(read_ledger(folder / "reports", "variants.csv").index.unique("paper")) == ["b"]

    path.rename(folder / "08_a.ipynb")
    assert main(["reproduce", "08_a"]) == 0
    assert not (folder / "reports/07_a.html").exists()
    assert not mentions("07_a.html") & {"index.html", "08_a.html"}
