"""The one rule that gives a conclusion its status, from its deciding claims under every variant."""

import csv
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from epi_helpers.notebook.ledger.claims import VERDICTS
from epi_helpers.notebook.ledger.papers import Paper

STATUSES = ("holds", "fragile", "fails", "cannot tell")
FAILED = "failed"  # in the place of a verdict, where a variant could not be run
CONCLUSION_COLUMNS = [
    "paper",
    "conclusion",
    "statement",
    "status",
    "claims",
    "by_default",
    "depends_on",
    "variants",
]
VARIANT_COLUMNS = ["paper", "variant", "claim", "computed", "verdict"]

Run = dict[str, dict[str, Any]]  # the checked claims of one run of a notebook, by their keys


@dataclass(frozen=True)
class Judgement:
    """A paper's rows of `reports/conclusions.csv`, each variant's run, and why any of
    those failed.
    """

    conclusions: dict[str, dict[str, Any]] = field(default_factory=dict)
    variants: dict[str, Run] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)

    def other_verdicts(self, claim: str, verdict: str) -> Counter[str]:
        """How many variants give this claim each verdict other than `verdict`."""
        found = (run[claim]["verdict"] for run in self.variants.values() if claim in run)
        return Counter(other for other in found if other != verdict)

    def moves(self, claim: str, verdict: str) -> str:
        """Such as "differs in 2 of 7 variants"; empty if no variant changes the verdict."""
        others = self.other_verdicts(claim, verdict)
        order = ("differs", *(other for other in VERDICTS if other != "differs"), FAILED)
        return "; ".join(
            f"{v} in {others[v]} of {len(self.variants)} variants" for v in order if v in others
        )


def status_in_run(deciding: list[dict[str, Any]]) -> str:
    """A conclusion's status in one run: it fails if any deciding claim does, and holds if
    all do.
    """
    found = {_status_of_claim(row) for row in deciding}
    return next(status for status in ("fails", "cannot tell", "holds") if status in found)


def _status_of_claim(row: dict[str, Any]) -> str:
    if row.get("came_true"):  # what happened is a better judge of a forecast than our refit
        return "fails" if row["came_true"] == "no" else "holds"
    if row["verdict"] in ("matches", "close"):
        return "holds"
    # Where we supplied a part of the model, the fault may be ours.
    return (
        "fails"
        if row["verdict"] == "differs" and row["basis"] != "reconstruction"
        else "cannot tell"
    )


def judge(paper: Paper, default: Run, variants: dict[str, Run | str]) -> Judgement:
    """Judge each conclusion.

    It is fragile if any variant changes its status. A failed variant is its error.
    """
    errors = {name: run for name, run in variants.items() if isinstance(run, str)}
    failed = {
        claim: {**row, "computed": "", "verdict": FAILED, "came_true": ""}
        for claim, row in default.items()
    }
    runs = {name: failed if isinstance(run, str) else run for name, run in variants.items()}
    conclusions = {}
    for key, listed in paper.conclusions.items():
        deciding = listed["claims"].split()
        by_default = status_in_run([default[claim] for claim in deciding])
        statuses = {
            name: status_in_run([run[claim] for claim in deciding]) for name, run in runs.items()
        }
        changes = [f"{name}: {status}" for name, status in statuses.items() if status != by_default]
        conclusions[key] = {
            **listed,
            "paper": paper.name,
            "status": "fragile" if changes else by_default,
            "by_default": by_default,
            "depends_on": "; ".join(changes),
            "variants": len(runs),
        }
    return Judgement(conclusions, runs, errors)


def stored(paper: Paper, reports: Path) -> Judgement:
    """The judgement that the last `reproduce` wrote to a folder, since one run of a notebook cannot
    make it.
    """
    variants: dict[str, Run] = {}
    for row in _rows(reports / "variants.csv", VARIANT_COLUMNS, paper.name):
        if row["variant"] in paper.variants:
            variants.setdefault(row["variant"], {})[row["claim"]] = row
    rows = _rows(reports / "conclusions.csv", CONCLUSION_COLUMNS, paper.name)
    return Judgement({row["conclusion"]: row for row in rows}, variants)


def _rows(path: Path, columns: list[str], paper: str) -> list[dict[str, str]]:
    if not path.is_file():
        return []
    with path.open(encoding="utf-8", errors="replace", newline="") as file:
        reader = csv.DictReader(file)
        return (
            [row for row in reader if row["paper"] == paper] if reader.fieldnames == columns else []
        )
