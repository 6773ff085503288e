"""What reproduce and init write, and what they leave alone."""

import papermill
import pytest
from helpers import (
    NOTEBOOKS,
    copy_project,
    run,
    write_notebook,
)

from epi_helpers import datasets
from epi_helpers.cli import main
from epi_helpers.notebook.described import Described
from epi_helpers.reporting import notebooks


def test_a_failure_names_its_cell_and_leaves_the_reports_whole(tmp_path, capsys):
    good = write_notebook(tmp_path / "good.ipynb", "print(repr(name))", parameters="name = 'a'")
    bad = write_notebook(tmp_path / "bad.ipynb", "x", "1 / x", "x")
    out = tmp_path / "out"
    assert main(["reproduce", str(good), "-p", "name", "06101", "--out", str(out)]) == 0
    before = {path: path.read_text() for path in out.iterdir()}
    assert "'06101'\n" in before[out / "good.html"]
    assert main(["reproduce", str(good), str(bad), "-p", "x", "0", "--out", str(out)]) == 1
    assert "bad failed in cell 3 (1 / x): ZeroDivisionError" in capsys.readouterr().err
    assert {path: path.read_text() for path in out.iterdir()} == before


def test_a_kernel_that_dies_before_the_first_cell_is_started_again(tmp_path, monkeypatch):
    execute_notebook = papermill.execute_notebook

    def dies_once(*_, **__):
        monkeypatch.setattr(papermill, "execute_notebook", execute_notebook)
        raise RuntimeError("Kernel died before replying to kernel_info")

    monkeypatch.setattr(papermill, "execute_notebook", dies_once)
    notebook = write_notebook(tmp_path / "good.ipynb", "x")
    assert main(["reproduce", str(notebook), "--out", str(tmp_path / "out")]) == 0


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_complete_run_misses_no_listed_paper(tmp_path):
    project = copy_project(tmp_path)
    write_notebook(project / "notebooks/07_nothing.ipynb", "x")
    assert "never checked" in run("reproduce", cwd=project, PYTHONPATH=project).stderr


def test_a_duplicate_is_passed_over_unless_it_is_named(tmp_path, monkeypatch):
    original, duplicate = (
        write_notebook(tmp_path / name) for name in ("04_a.ipynb", "04_a-Copy1.ipynb")
    )
    monkeypatch.setattr(datasets, "NOTEBOOKS", tmp_path)
    assert notebooks.find([]) == notebooks.find(["04_a"]) == notebooks.find(["04"]) == [original]
    assert notebooks.find(["04_a-Copy1"]) == notebooks.duplicates() == [duplicate]


def test_init_copies_a_record_only_with_its_notebook(write, tmp_path):
    write("an earlier copy", NOTEBOOKS[0].name)
    assert main(["init", str(tmp_path)]) == 0
    records = {path.stem for path in (tmp_path / "data/described").iterdir()}
    assert records == {"liu2020", "zhou2022", "zhang2020", "hindsight"}


def test_a_copy_without_a_record_is_not_compared_with_our_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ours = Described.read("zhang2020")
    (tmp_path / "data/printed/zhang2020").mkdir(parents=True)
    assert ours.functions and Described.read("zhang2020") == Described(
        ours.parameters, counts=ours.counts
    )


@pytest.mark.parametrize("taken", ["mine.ipynb", "data/printed/mine/notes.txt"])
def test_new_overwrites_nothing(tmp_path, monkeypatch, capsys, taken):
    monkeypatch.chdir(tmp_path)
    (tmp_path / taken).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / taken).write_text("mine")
    assert main(["new", "mine"]) == main(["new", "../a"]) == 1
    assert "exists, so nothing was written" in capsys.readouterr().err
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / taken]
