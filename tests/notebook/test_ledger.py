"""The ledger, which checks each listed claim once."""

from types import SimpleNamespace

import pandas as pd
import pytest
from bs4 import BeautifulSoup

from epi_helpers import datasets
from epi_helpers.notebook import display, notice
from epi_helpers.notebook.described import Described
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
        (ledger.close, "never checked: 'b'. Run all cells"),
        (lambda: ledger.check("a", 1), "checked twice"),
        (lambda: ledger.check("c", 1), "not listed"),
        (lambda: ledger.check("b", 2), "is a forecast"),
    ]:
        with pytest.raises(LedgerError, match=cause):
            misuse()


def test_a_reader_may_run_a_cell_again_but_a_whole_run_may_not(listed, monkeypatch):
    ledger = listed("a,p1,A,1,,as stated,,\n")

    def check(execution, cell):
        monkeypatch.setattr(display, "running_cell", lambda: display.RunningCell(execution, cell))
        ledger.check("a", execution)

    check(1, "x")
    check(2, "x")
    check(3, "a copy of x")
    with pytest.raises(LedgerError, match="twice"):
        check(3, "a copy of x")
    monkeypatch.setenv(display.PURPOSE, display.PAGE)
    with pytest.raises(LedgerError, match="twice"):
        check(4, None)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,p,A,1,,as stated,,\n" * 2, "listed twice"),
        ("a,p,A,1,,guessed,,\n", "basis"),
        ("a,p,A, with a comma,1,,as stated,,\n", "put quotes around"),
        ("a,p,A,1\n", "each row needs"),
    ],
)
def test_a_malformed_list_names_its_line(listed, rows, cause):
    with pytest.raises(LedgerError, match=f"line \\d: .*{cause}"):
        listed(rows)


def test_a_checked_table_shows_our_digits_the_printed_ones_and_a_forecasts_outcome(listed):
    ledger = listed("t.a.x,p,X,0.343,,as stated,,\nt.a.y,p,Y,100,,as stated,yes,\n")
    ours = pd.DataFrame({"X": 0.3436, "Y": 120}, index=["A"])
    given = pd.DataFrame({"Count": 1500}, index=["A"])
    with display.collected() as shown:
        ledger.check_table(
            "t", ours, "T.", later=ours * 2, given=given, headings={"X": "X, per <day>"}
        )
    table = BeautifulSoup(shown[0]["data"]["text/html"], "html.parser")
    assert [cell.get_text("|") for cell in table.select("thead th, tbody td")] == [
        "Count",
        "X, per <day>",
        "Y",
        "1,500",
        "0.344|(0.343)|reported later: 0.68720|50% too low",
        "120|differs (100)|reported later: 240|58% too low",
    ]


def test_only_a_checked_claim_can_be_shown_and_only_a_listed_conclusion_drawn(listed):
    ledger = listed("a,p1,A,1,,as stated,,\n")
    with pytest.raises(LedgerError, match="must be checked before"):
        ledger.show_table(["a"], "")
    ledger.check("a", 1)
    with pytest.raises(LedgerError, match="conclusion 'b' is not listed"):
        ledger.close(figures=["b"])


def test_a_changed_parameter_is_announced_and_notes_say_which_run_they_describe(
    listed, monkeypatch
):
    ledger = listed("a,p1,A,1,,as stated,,From the federal counts.\n")
    variables = {"source": "<jhu>", "days": 5}
    monkeypatch.setattr(Described, "read", lambda _: Described({"source": "federal", "days": 5}))
    monkeypatch.setattr(notice, "_current", [])
    cell = SimpleNamespace(success=True, info=SimpleNamespace(raw_cell="source = ..."))
    with display.collected() as shown:
        notice.watch("paper", variables)
        monkeypatch.setattr(display, "running_cell", lambda: display.RunningCell(2, None))
        notice._after_cell(cell)
        ledger.check("a", 1)
        ledger.show()
        variables["source"] = "federal"
        notice._after_cell(cell)
    empty, top, _, beside, claim, restored, _ = (output["data"]["text/html"] for output in shown)
    for html in (top, beside):
        assert "source = &#x27;&lt;jhu&gt;" in html and "days" not in html
    assert "In the published run: From the federal" in claim
    assert restored == empty and "changed" not in empty


def test_a_table_may_hold_intervals(listed):
    ledger = listed("t.a.r0,p1,R0,1.51 (1.50 to 1.52),,as stated,,\n")
    with display.collected() as shown:
        ledger.check_table("t", pd.DataFrame({"R0": [(1.54, 1.48, 1.55)]}, ["a"]), "Table 1. R0.")
    assert "1.54 (1.48 to 1.55) differs [1.51 (1.50 to 1.52)]" in shown[0]["data"]["text/plain"]
    assert ledger.printed("t.a.r0") == 1.51
