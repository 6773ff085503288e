"""The committed results are current, and the prose quotes them rightly."""

import re

import nbformat
import pytest
from helpers import (
    NOTEBOOKS,
    ROOT,
    ledger_differences,
    read_ledger,
)

COMMITTED = read_ledger(ROOT / "reports")


def test_the_committed_ledger_and_scoreboard_are_current(fresh_reports):
    assert ledger_differences(COMMITTED, read_ledger(fresh_reports)) == []
    variants = (read_ledger(folder, "variants.csv") for folder in (ROOT / "reports", fresh_reports))
    assert ledger_differences(*variants) == []
    for name in ("README.md", "conclusions.csv"):
        assert (fresh_reports / name).read_text() == (ROOT / "reports" / name).read_text()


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
        ("liang2020", "covid_to_early_sars", "1.9"),
        ("zhou2022", "zhejiang_deaths", "38"),
        ("zhou2022", "fitted.wuhan_curve_reported", "6.6"),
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
        (1, ["70,000", "67,802", "1.9", "2.7"]),
        (2, ["0.155", "0.185"]),
        (3, ["0.47", "0.34", "38", "1,519", "2,579"]),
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


def test_the_readme_has_each_papers_table_from_the_scoreboard():
    readme = (ROOT / "README.md").read_text()
    scoreboard = (ROOT / "reports/README.md").read_text().partition("## Forecasts")[0]
    rows = [line for line in scoreboard.splitlines() if "| **" in line]
    assert len(rows) == len(read_ledger(ROOT / "reports", "conclusions.csv"))
    assert [row for row in rows if row not in readme] == []
    assert "fragile" not in readme + scoreboard


def test_the_readme_opens_with_the_scoreboards_totals():
    readme = " ".join((ROOT / "README.md").read_text().split())
    totals = re.findall(r"^(?:Of \d+|Another) .*", (ROOT / "reports/README.md").read_text(), re.M)
    assert len(totals) == 4 and [line for line in totals if line not in readme] == []


def test_every_forecast_has_its_outcome_and_its_miss():
    forecasts = COMMITTED[COMMITTED.outcome != ""]
    assert len(forecasts) > 10 and (forecasts[["later", "miss", "came_true"]] != "").all(axis=None)


@pytest.mark.parametrize(
    ("paper", "variant", "claim", "column", "reference"),
    [
        ("zhou2022", "linear_control", "fitted.wuhan_curve", "computed", "1.02"),
        ("zhou2022", "gaussian_control", "fitted.wuhan_curve", "computed", "1.05"),
        ("zhang2020", "worldometer", "new_peak_date", "later", "2020-03-23"),
        ("zhang2020", "who_dashboard", "new_peak_date", "later", "2020-03-25"),
    ],
)
def test_variants_of_a_separate_implementation(paper, variant, claim, column, reference):
    assert read_ledger(ROOT / "reports", "variants.csv")[column][paper, variant, claim] == reference
