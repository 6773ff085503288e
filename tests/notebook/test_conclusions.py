"""The rule that gives a conclusion its status, and the lists that it reads."""

import re

import pytest
from helpers import ROOT, read_ledger

from epi_helpers import datasets
from epi_helpers.notebook.ledger.conclusions import judge
from epi_helpers.notebook.ledger.findings import findings
from epi_helpers.notebook.ledger.papers import LedgerError, Paper, Variant, read_paper

PAPERS = ["liang2020", "liu2020", "zhou2022", "zhang2020"]


def one_run(*verdicts, basis="as stated", came_true=""):
    """Two claims. Each verdict goes with a value of its own."""
    listed = {"printed": "1", "qualifier": "", "label": "", "unit": "", "reading": "", "miss": ""}
    values = {"matches": "1.00", "close": "1.01", "differs": "3.00", "not checkable": ""}
    results = {"basis": basis, "came_true": came_true, "later": "2"}
    return {
        key: listed
        | results
        | {"claim": key, "statement": key, "verdict": v, "computed": values[v]}
        for key, v in zip("ab", verdicts, strict=True)
    }


def judged(default, probe="", **runs):
    variants = {name: Variant(f"we take {name}", {"x": 1}, probe) for name in runs}
    paper = Paper("paper", {}, {"c": {"claims": "a b", "statement": "C."}}, variants)
    return judge(paper, default, runs)


@pytest.mark.parametrize(
    ("default", "variant", "status"),
    [
        (one_run("matches", "close"), one_run("close", "matches"), "holds"),
        (one_run("matches", "close"), one_run("matches", "differs"), "fragile"),
        (one_run("matches", "differs"), one_run("matches", "matches"), "fragile"),
        (one_run("matches", "differs"), one_run("differs", "matches"), "fails"),
        (one_run("not checkable", "differs"), None, "fails"),
        (one_run("not checkable", "matches"), None, "cannot tell"),
        (one_run("differs", "matches", basis="reconstruction"), None, "cannot tell"),
        (one_run("matches", "matches", basis="reconstruction"), None, "cannot tell"),
        (one_run("matches", "matches", came_true="no"), None, "fails"),
        (one_run("differs", "differs", came_true="yes"), None, "holds"),
        (one_run("matches", "matches"), "it raised an error", "fragile"),
    ],
)
def test_the_rule(default, variant, status):
    [row] = judged(default, other=variant or default).conclusion_rows()
    assert row["status"] == status and row["depends_on"].startswith("other") == (
        status == "fragile"
    )


@pytest.mark.parametrize("name", PAPERS)
def test_each_paper_has_conclusions_and_every_variant_ran(name):
    paper, rows = (
        read_paper(datasets.PRINTED / name, edition=3),
        read_ledger(ROOT / "reports", "variants.csv").loc[name],
    )
    assert 2 <= len(paper.conclusions) <= 8 and len(paper.variants) >= 4
    assert set(rows.index.get_level_values("variant")) == set(
        paper.variants
    ) and "failed" not in set(rows.verdict)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        (
            "conclusions.csv",
            "conclusion,statement,claims\nc,C,missing\n",
            "line 2: claim 'missing' is not listed",
        ),
        ("conclusions.csv", "conclusion,statement,claims\nc,C,\n", "must name the claims"),
        ("variants.toml", "[a]\nx = 1\n", "variant 'a': it needs a line choice"),
        ("variants.toml", "[a\n", "variants.toml"),
    ],
)
def test_a_malformed_list_names_its_fault(study, name, text, cause):
    (study.parent / "data/printed/mine" / name).write_text(text)
    with pytest.raises(LedgerError, match=cause):
        read_paper(study.parent / "data/printed/mine")


@pytest.mark.parametrize("name", PAPERS)
def test_a_limit_that_the_paper_does_not_print_says_whose_it_is(name):
    claims = read_paper(datasets.PRINTED / name, edition=3).claims.values()
    limits = [row for row in claims if re.match(r"[<>](?![01]$)", row["printed"])]
    unmarked = [row for row in limits if not (row["reading"] or "paper's own" in row["note"])]
    assert unmarked == []


def test_a_probe_changes_no_status_and_no_range():
    judgement = judged(one_run("matches", "matches"), "why", other=one_run("differs", "differs"))
    [finding] = findings(judgement)
    assert (finding.status, finding.unless, finding.others) == (
        "holds",
        "",
        ["no variant moves it"],
    )


def test_the_reader_sees_the_direction_the_cause_and_only_the_variants_that_move_a_number():
    default = one_run("matches", "matches")
    judgement = judged(
        default, idle=default, near=one_run("close", "matches"), far=one_run("differs", "matches")
    )
    [finding] = findings(judgement)
    assert finding.status + finding.unless == "holds, unless we take far"
    assert finding.others == ["a: 1 to 3", "(2 variants)"]
    assert judgement.conclusion_rows()[0]["variants"] == 2
