"""What users stored with release 0.1.0. `released/` holds its notebooks, one list of claims, and
its ledger.
"""

import shutil

from helpers import ROOT, read_ledger, run

RELEASED = ROOT / "tests/released/v1"


def test_copies_of_the_six_notebooks_run_and_replace_their_ledger(tmp_path):
    copies = [
        shutil.copy(path, tmp_path / f"{path.stem}.ipynb")
        for path in sorted(RELEASED.glob("*.json"))
    ]
    (tmp_path / "out").mkdir()
    shutil.copy(RELEASED / "ledger.csv", tmp_path / "out/claims.csv")
    before = read_ledger(tmp_path / "out")
    result = run("reproduce", *copies, "--out", tmp_path / "out")
    assert len(copies) == 6 and result.returncode == 0, result.stderr
    after = read_ledger(tmp_path / "out")
    assert set(after.index) == set(before.index) and list(after.columns) == [
        *before.columns,
        "came_true",
    ]


def test_a_list_of_claims_in_the_first_format(tmp_path):
    (tmp_path / "data/printed/zhang2020").mkdir(parents=True)
    claims = (
        (RELEASED / "zhang2020_claims.csv").read_text().replace("Final count N", "My own words")
    )
    (tmp_path / "data/printed/zhang2020/claims.csv").write_text(claims)
    copy = shutil.copy(RELEASED / "04_zhang2020_sard.json", tmp_path / "mine.ipynb")
    assert run("reproduce", copy, "--out", tmp_path / "out").returncode == 0
    assert read_ledger(tmp_path / "out").statement["zhang2020", "total"].startswith("My own words")
