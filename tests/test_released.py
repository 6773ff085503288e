"""What users stored with earlier releases. `released/` has a folder for each stored format."""

import shutil

from helpers import ROOT, read_ledger, run

V1 = ROOT / "tests/released/v1"
V2 = ROOT / "tests/released/v2"


def copy_notebooks(release, folder):
    notebooks = sorted(release.glob("*.json"))
    assert len(notebooks) == 6
    return [shutil.copy(path, folder / f"{path.stem}.ipynb") for path in notebooks]


def test_the_first_notebooks_run_and_replace_their_ledger(tmp_path):
    copies = copy_notebooks(V1, tmp_path)
    (tmp_path / "out").mkdir()
    shutil.copy(V1 / "ledger.csv", tmp_path / "out/claims.csv")
    before = read_ledger(tmp_path / "out")
    result = run("reproduce", *copies, "--out", tmp_path / "out")
    assert result.returncode == 0, result.stderr
    after = read_ledger(tmp_path / "out")
    assert set(after.index) == set(before.index)
    assert list(after.columns) == [*before.columns, "came_true", "later", "miss"]


def test_the_second_notebooks_run_with_their_own_lists(tmp_path):
    copies = copy_notebooks(V2, tmp_path)
    shutil.copytree(V2 / "printed", tmp_path / "data/printed")
    result = run("reproduce", *copies, "--quick", "--out", tmp_path / "out")
    assert result.returncode == 0, result.stderr
    assert len(read_ledger(tmp_path / "out")) == 247
    assert len(read_ledger(tmp_path / "out", "conclusions.csv")) == 20


def test_a_list_of_claims_in_the_first_format(tmp_path):
    (tmp_path / "data/printed/zhang2020").mkdir(parents=True)
    claims = (V1 / "zhang2020_claims.csv").read_text().replace("Final count N", "My own words")
    (tmp_path / "data/printed/zhang2020/claims.csv").write_text(claims)
    copy = shutil.copy(V1 / "04_zhang2020_sard.json", tmp_path / "mine.ipynb")
    assert run("reproduce", copy, "--out", tmp_path / "out").returncode == 0
    assert read_ledger(tmp_path / "out").statement["zhang2020", "total"].startswith("My own words")


def test_a_second_notebook_without_its_lists_keeps_its_conclusions(tmp_path):
    copy = shutil.copy(V2 / "04_zhang2020_sard.json", tmp_path / "mine.ipynb")
    assert run("reproduce", copy, "--quick", "--out", tmp_path / "out").returncode == 0
    assert len(read_ledger(tmp_path / "out", "conclusions.csv")) == 6
