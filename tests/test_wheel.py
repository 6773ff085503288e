"""The installed wheel, outside any checkout."""

import os
import re
import shutil

import pytest
from helpers import (
    ROOT,
    ledger_differences,
    read_ledger,
    run,
    write_notebook,
)

COMMITTED = read_ledger(ROOT / "reports")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The unpacked wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    assert run("build", "-t", "wheel", "-d", folder, module="hatchling", cwd=ROOT).returncode == 0
    shutil.unpack_archive(next(folder.glob("*.whl")), folder / "site", "zip")
    return folder / "site"


def test_a_fifth_paper_as_the_docs_describe_it(installed, tmp_path):
    assert run("new", "mine2020", cwd=tmp_path, PYTHONPATH=installed).returncode == 0
    notebook = tmp_path / "mine2020.ipynb"
    result = run("reproduce", notebook.name, cwd=tmp_path, PYTHONPATH=installed)
    assert result.returncode == 0, result.stderr
    assert list(read_ledger(tmp_path / "reports").verdict) == ["matches", "close", "matches"]
    assert list(read_ledger(tmp_path / "reports", "conclusions.csv").status) == ["fragile"]

    def check():
        return run("reproduce", notebook.name, "--check", cwd=tmp_path, PYTHONPATH=installed)

    assert check().returncode == 0
    notebook.write_text(notebook.read_text().replace("-r0 * t", "-2 * r0 * t"))
    broken = check()
    assert (
        broken.returncode == 1
        and "rate: was 0.2923 (0.2606 to 0.3278) (matches), now 0.1461" in broken.stderr
    )


def test_our_papers_are_checked_from_an_empty_folder(installed, tmp_path):
    result = run(
        "reproduce", "liu", "zhang", "--check", "--quick", cwd=tmp_path, PYTHONPATH=installed
    )
    assert result.returncode == 0 and "_bundled" in result.stdout, result.stderr
    assert list(tmp_path.iterdir()) == []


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


@pytest.mark.parametrize("page", ["four-methods.md", "commands.md", "adding-a-paper.md"])
@pytest.mark.parametrize("place", ["notebooks", "elsewhere"])
def test_the_code_of_the_docs_runs_from_any_folder(installed, tmp_path, page, place):
    code = "".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S))
    (tmp_path / "example.py").write_text(code)
    folder = ROOT / "notebooks" if place == "notebooks" else tmp_path
    paths = [tmp_path] if place == "notebooks" else [tmp_path, installed]
    search = os.pathsep.join(map(str, paths))
    result = run(module="example", cwd=folder, PYTHONPATH=search, MPLBACKEND="agg")
    assert result.returncode == 0 and result.stdout, result.stderr
