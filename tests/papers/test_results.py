"""The committed results are current, and the prose quotes them rightly."""

import re

import pytest
from helpers import (
    ROOT,
    ledger_differences,
    read_ledger,
)

COMMITTED = read_ledger(ROOT / "reports")


def test_the_committed_ledger_and_scoreboard_are_current(fresh_reports):
    assert ledger_differences(COMMITTED, read_ledger(fresh_reports)) == []
    for name in ("README.md", "conclusions.csv", "variant_inputs.csv"):
        assert (fresh_reports / name).read_text() == (ROOT / "reports" / name).read_text(), name


@pytest.mark.slow
@pytest.mark.every_variant
def test_the_committed_variants_are_current(fresh_reports):
    assert 'class="stored"' not in (fresh_reports / "index.html").read_text()
    for name in ("claims.csv", "variants.csv"):
        tables = (read_ledger(folder, name) for folder in (ROOT / "reports", fresh_reports))
        assert ledger_differences(*tables) == []
    conclusions = (fresh_reports / "conclusions.csv").read_text()
    assert conclusions == (ROOT / "reports/conclusions.csv").read_text()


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
