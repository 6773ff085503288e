"""The ledger, which checks each listed claim once."""

import pytest

from epi_helpers import datasets
from epi_helpers.notebook import display
from epi_helpers.notebook.ledger import Ledger, LedgerError

HEADER = "claim,where,statement,printed,qualifier,basis,forecast,note\n"


@pytest.fixture
def listed(tmp_path, monkeypatch):
    def listed(rows):
        (tmp_path / "paper").mkdir()
        (tmp_path / "paper" / "claims.csv").write_text(HEADER + rows)
        monkeypatch.setattr(datasets, "PRINTED", tmp_path)
        return Ledger("paper")

    return listed


def test_each_claim_is_checked_exactly_once(listed):
    ledger = listed("a,p1,A,1,,as stated,,\nb,p1,B,2,,as stated,yes,\n")
    ledger.check("a", 1)
    for misuse, cause in [
        (ledger.close, "never checked: b"),
        (lambda: ledger.check("a", 1), "checked twice"),
        (lambda: ledger.check("c", 1), "not listed"),
        (lambda: ledger.check("b", 2), "is a forecast"),
    ]:
        with pytest.raises(LedgerError, match=cause):
            misuse()


def test_a_cell_may_run_again_in_jupyterlab(listed, monkeypatch):
    ledger = listed("a,p1,A,1,,as stated,,\n")
    runs = iter([(1, "x"), (2, "x"), (2, "x"), (3, "y")])
    monkeypatch.setattr(display, "running_cell", lambda: display.RunningCell(*next(runs)))
    ledger.check("a", 1)
    ledger.check("a", 5)
    for _ in ("twice in one run", "from another cell"):
        with pytest.raises(LedgerError, match="twice"):
            ledger.check("a", 1)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,p,A,1,,as stated,,\n" * 2, "listed twice"),
        ("a,p,A,1,,guessed,,\n", "basis"),
        ("a,p,A, with a comma,1,,as stated,,\n", "each row needs"),
    ],
)
def test_a_malformed_list_names_its_line(listed, rows, cause):
    with pytest.raises(LedgerError, match=f"line \\d: .*{cause}"):
        listed(rows)
