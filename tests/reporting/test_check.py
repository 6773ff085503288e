"""`reproduce --check`."""

import pytest
from helpers import read_ledger

from epi_helpers.cli import main


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def stored(study, monkeypatch):
    """A user's paper with its reports. A spreadsheet would take its keys for formulas."""
    monkeypatch.chdir(study.parent)
    lists = study.parent / "data/printed/mine"
    for path in (study, lists / "claims.csv", lists / "conclusions.csv"):
        text = path.read_text().replace("'half'", "'=2+2'").replace("\nhalf,", "\n=2+2,")
        path.write_text(text.replace(",half\n", ",=2+2\n").replace("\nc,", "\n@c,"))
    (lists / "variants.toml").write_text('["-third"]\nchoice = "a third"\nx = 3\n')
    assert main(["reproduce", study.name]) == 0
    return study


def test_it_passes_until_something_moves_names_that_and_writes_nothing(stored, capsys):
    assert main(["reproduce", "--check"]) == 0
    assert "Claims checked: 1. Variants checked: 1." in capsys.readouterr().out

    stored.write_text(stored.read_text().replace("1 / x", "1 / 2"))  # only the variant moves
    assert main(["reproduce", "--check", "--quick"]) == 0
    assert main(["reproduce", "--check"]) == 1
    assert "-third): was 0.3333 (differs), now 0.5000 (matches)" in capsys.readouterr().err

    stored.write_text(stored.read_text().replace("1 / 2", "1 / 4"))
    before = files(stored.parent)
    assert main(["reproduce", stored.name, "--check", "--quick"]) == 1
    assert "=2+2: was 0.5000 (matches), now 0.2500 (differs)" in capsys.readouterr().err
    assert files(stored.parent) == before


@pytest.mark.slow
def test_keys_stay_text_in_the_tables_and_are_read_back(stored, capsys):
    reports = stored.parent / "reports"
    assert list(read_ledger(reports, "variants.csv").index) == [("mine", "'-third", "'=2+2")]
    assert read_ledger(reports, "conclusions.csv").claims.to_dict() == {("mine", "'@c"): "'=2+2"}
    capsys.readouterr()
    assert main(["reproduce", stored.name, "--stored-variants"]) == 0
    assert "run now" not in capsys.readouterr().err


@pytest.mark.slow
def test_a_stored_paper_that_no_notebook_checks_has_moved(stored, capsys):
    ledger = stored.parent / "reports/claims.csv"
    _, row = ledger.read_text().splitlines()
    ledger.write_text(ledger.read_text() + row.replace("mine", "other") + "\n")
    assert main(["reproduce", stored.name, "--check", "--quick"]) == 0
    assert main(["reproduce", "--check", "--quick"]) == 1
    assert "other, =2+2: was 0.5000 (matches), and is no longer" in capsys.readouterr().err


@pytest.mark.slow
def test_a_copy_of_our_notebook_is_compared_with_our_tables_beside_a_users(stored, capsys):
    assert main(["init", "."]) == 0
    assert main(["reproduce", "liang", "--check", "--quick"]) == 0
    copy = stored.parent / "01_liang2020_logistic.ipynb"
    copy.write_text(copy.read_text().replace("return r0 / Nmax", "return 2 * r0 / Nmax"))
    assert main(["reproduce", "liang", "--check", "--quick"]) == 1
    assert "table1.covid_hubei.s: was 0.02676 (matches), now 0.0535" in capsys.readouterr().err


def test_nothing_to_compare_with_is_no_success(study, monkeypatch, capsys):
    monkeypatch.chdir(study.parent)
    assert main(["reproduce", "--check"]) == 1
    assert "run reproduce without --check first" in capsys.readouterr().err
