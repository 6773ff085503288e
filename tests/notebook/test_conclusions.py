"""The rule that gives a conclusion its status, and the lists that it reads."""

import pytest
from helpers import ROOT, read_ledger

from epi_helpers import datasets
from epi_helpers.notebook.ledger import views
from epi_helpers.notebook.ledger.claims import Printed
from epi_helpers.notebook.ledger.conclusions import judge
from epi_helpers.notebook.ledger.findings import findings
from epi_helpers.notebook.ledger.papers import (
    LedgerError,
    ListedConclusion,
    Paper,
    Variant,
    read_paper,
)
from epi_helpers.notebook.ledger.records import Claim

PAPERS = ["liang2020", "liu2020", "zhou2022", "zhang2020"]


def one_run(*verdicts, basis="as stated", came_true=""):
    """Two claims. Each verdict goes with a value of its own."""
    values = {"matches": "1.00", "close": "1.01", "differs": "3.00", "not checkable": ""}
    shared = {"paper": "paper", "where": "", "printed": Printed("1"), "basis": basis, "later": "2"}
    return {
        key: Claim(
            key=key, statement=key, verdict=v, computed=values[v], came_true=came_true, **shared
        )
        for key, v in zip("ab", verdicts, strict=True)
    }


def judged(default, probe="", answer="", **runs):
    variants = {name: Variant(f"we take {name}", {"x": 1}, probe) for name in runs}
    conclusion = ListedConclusion("c", "C.", ["a", "b"], [], answer=answer)
    return judge(Paper("paper", {}, {"c": conclusion}, variants), default, runs)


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
        read_paper(datasets.PRINTED / name),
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
def test_our_papers_have_no_invented_limit_and_no_probe_and_are_answered_in_words(name):
    paper = read_paper(datasets.PRINTED / name)
    limits = {key for key, claim in paper.claims.items() if claim.printed.text[0] in "<>"}
    assert limits <= {"errors_outside_hubei", "spain_iran_six"}  # the papers print these two
    assert {claim.reading for claim in paper.claims.values()} <= {"", "70-odd thousand"}
    assert not any(variant.probe for variant in paper.variants.values())
    assert all(one.answer and one.where for one in paper.conclusions.values())
    assert "not checkable" not in set(read_ledger(ROOT / "reports").verdict[name])


@pytest.mark.parametrize("name", PAPERS)
def test_each_variant_moves_a_number(name):
    default = read_ledger(ROOT / "reports").computed[name]
    variants = read_ledger(ROOT / "reports", "variants.csv").computed[name]
    for variant, values in variants.groupby("variant"):
        assert (values.droplevel("variant") != default).any(), variant


def test_an_answer_stands_in_the_place_of_the_status():
    default = one_run("matches", "differs")
    assert ">fails<" in views.conclusions(judged(default))
    answered = judged(default, answer="Nearly <so>.")
    assert "Nearly &lt;so&gt;." in views.conclusions(answered)
    assert "fails" not in views.conclusions(answered)
    assert answered.conclusion_rows()[0]["status"] == "fails"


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
