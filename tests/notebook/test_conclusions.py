"""The rule that gives a conclusion its status, and the lists that it reads."""

import re

import pytest
from helpers import ROOT, read_ledger

from epi_helpers import datasets
from epi_helpers.notebook.ledger.conclusions import judge
from epi_helpers.notebook.ledger.papers import LedgerError, Paper, read_paper

PAPERS = ["liang2020", "liu2020", "zhou2022", "zhang2020"]


def one_run(*verdicts, basis="as stated", came_true=""):
    return {
        key: {"verdict": v, "basis": basis, "came_true": came_true}
        for key, v in zip("ab", verdicts, strict=True)
    }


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
        (one_run("matches", "matches", came_true="no"), None, "fails"),
        (one_run("differs", "differs", came_true="yes"), None, "holds"),
        (one_run("matches", "matches"), "it raised an error", "fragile"),
    ],
)
def test_the_rule(default, variant, status):
    paper = Paper("paper", {}, {"c": {"claims": "a b"}}, {})
    row = judge(paper, default, {"other": variant or default}).conclusions["c"]
    assert row["status"] == status and row["depends_on"].startswith("other") == (
        status == "fragile"
    )


@pytest.mark.parametrize("name", PAPERS)
def test_each_paper_has_conclusions_and_every_variant_ran(name):
    paper, rows = (
        read_paper(datasets.PRINTED / name, edition=2),
        read_ledger(ROOT / "reports", "variants.csv").loc[name],
    )
    assert 2 <= len(paper.conclusions) <= 6 and len(paper.variants) >= 4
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
    claims = read_paper(datasets.PRINTED / name, edition=2).claims.values()
    limits = [row for row in claims if re.match(r"[<>](?![01]$)", row["printed"])]
    assert [
        row["claim"]
        for row in limits
        if not re.search(r"our reading|paper's own|is ours", row["note"], re.I)
    ] == []
