"""The committed results are current, and the prose quotes them rightly."""

import re

import pytest
from helpers import (
    ROOT,
    ledger_differences,
    read_ledger,
)

from epi_helpers.notebook.described import is_same_value
from epi_helpers.reporting import readme

COMMITTED = read_ledger(ROOT / "reports")


@pytest.mark.parametrize("paper", COMMITTED.index.unique("paper"))
def test_the_committed_claims_are_what_the_notebook_computes(computed, paper):
    [notebook] = (ROOT / "notebooks").glob(f"*_{paper}*.ipynb")
    fresh = computed(notebook.stem)["ledger"]._checked
    assert set(fresh) == set(COMMITTED.loc[paper].index)
    for key, stored in COMMITTED.loc[paper].iterrows():
        assert (fresh[key].verdict, fresh[key].basis) == (stored.verdict, stored.basis), key
        assert is_same_value(fresh[key].computed, stored.computed), key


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


def test_the_readme_shows_the_saved_results():
    files = readme.files(ROOT)
    assert set(files) == {ROOT / "README.md", *(ROOT / readme.PICTURES).iterdir()}
    assert [path.name for path, content in files.items() if path.read_bytes() != content] == []


@pytest.mark.parametrize(
    ("paper", "pattern", "count"),
    [("liang2020", r"table1\..*\.(?:r0|s|nmax)$", 36), ("liu2020", r"table2\.", 20)],
)
def test_the_readmes_tables_agree_with_the_ledger(paper, pattern, count):
    claims = COMMITTED.loc[paper].filter(regex=pattern, axis=0)
    shown = re.findall(r"([\d.]+) \(([\d.]+)\)", (ROOT / "README.md").read_text())
    assert len(claims) == count
    for claim in claims.itertuples():
        digit = 10.0 ** -len(claim.printed.partition(".")[2])
        ours = [float(ours) for ours, printed in shown if printed == claim.printed]
        assert min(abs(value - float(claim.computed)) for value in ours) <= 0.51 * digit


def test_the_ledger_says_where_a_printed_form_is_ours():
    assert (
        "70-odd thousand”, and the printed form is our"
        in COMMITTED.statement["liang2020", "hubei_forecast"]
    )


def test_every_forecast_has_its_outcome_and_its_miss_or_says_why_not():
    forecasts = COMMITTED[COMMITTED.outcome != ""]
    is_scored = (forecasts[["later", "miss", "came_true"]] != "").all(axis="columns")
    assert is_scored.sum() >= 10
    assert forecasts.outcome[~is_scored].str.contains("real value open|too near to be a test").all()


@pytest.mark.parametrize(
    ("paper", "variant", "claim", "column", "reference"),
    [
        ("liang2020", "stated_window", "table1.covid_hubei.nmax", "computed", 84323),
        ("liang2020", "saudi_counts", "table1.mers_3.nmax", "computed", 66.3),
        ("zhou2022", "raw_counts", "fitted.wuhan_plateau", "computed", 50371),
        ("zhou2022", "zhejiang_earlier", "fitted.zhejiang_plateau", "computed", 1206),
        ("zhang2020", "first_count_free", "total", "computed", 4830),
        ("zhang2020", "recovered_share", "active_end", "computed", 3603),
    ],
)
def test_variants_of_a_separate_implementation(paper, variant, claim, column, reference):
    found = read_ledger(ROOT / "reports", "variants.csv")[column][paper, variant, claim]
    assert float(found) == pytest.approx(reference, rel=1e-3)
