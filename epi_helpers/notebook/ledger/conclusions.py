"""The one rule that gives a conclusion its status, from its deciding claims under every variant."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from epi_helpers.notebook.ledger.papers import ListedConclusion, Paper
from epi_helpers.notebook.ledger.records import FAILED, Claim, Run

STATUSES = ("holds", "fragile", "fails", "cannot tell")
CONCLUSION_COLUMNS = [
    "paper",
    "conclusion",
    "statement",
    "status",
    "claims",
    "by_default",
    "depends_on",
    "variants",
    "answer",
]
VARIANT_COLUMNS = ["paper", "variant", "claim", "computed", "verdict", "later", "came_true"]


@dataclass(frozen=True)
class Conclusion:
    """A conclusion of a paper, judged."""

    listed: ListedConclusion
    by_default: str
    by_variant: dict[str, str]  # its status in each variant that moves its numbers

    @property
    def exceptions(self) -> list[str]:
        """The variants that change the status."""
        return [name for name, status in self.by_variant.items() if status != self.by_default]

    @property
    def status(self) -> str:
        """One of `STATUSES`."""
        return "fragile" if self.exceptions else self.by_default


@dataclass(frozen=True)
class Judgement:
    """A paper, the `default` run of its notebook, and the runs of its variants and probes."""

    paper: Paper
    default: Run
    variants: dict[str, Run] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)  # why some of them failed

    @property
    def defensible(self) -> dict[str, Run]:
        """The runs of the variants that are not probes."""
        listed = self.paper.variants
        return {name: run for name, run in self.variants.items() if not listed[name].probe}

    @property
    def conclusions(self) -> list[Conclusion]:
        """The paper's conclusions, in their listed order."""
        return [self._judged(listed) for listed in self.paper.conclusions.values()]

    def conclusion_rows(self) -> list[dict[str, Any]]:
        """Make the paper's rows of `conclusions.csv`."""
        return [
            {
                "paper": self.paper.name,
                "conclusion": one.listed.key,
                "statement": one.listed.statement,
                "status": one.status,
                "claims": " ".join(one.listed.deciding),
                "by_default": one.by_default,
                "depends_on": "; ".join(
                    f"{name}: {one.by_variant[name]}" for name in one.exceptions
                ),
                "variants": len(one.by_variant),
                "answer": one.listed.answer,
            }
            for one in self.conclusions
        ]

    def other_verdicts(self, claim: str) -> str:
        """Say how the variants change a claim's verdict, as in "differs in 2 of 7 variants"."""
        default = self.default[claim]
        verdicts = Counter(
            run[claim].verdict
            for run in self.defensible.values()
            if run[claim].computed != default.computed or run[claim].verdict == FAILED
        )
        noun = "variant that moves it" if verdicts.total() == 1 else "variants that move it"
        return "; ".join(
            f"{verdict} in {count} of {verdicts.total()} {noun}"
            for verdict, count in sorted(verdicts.items())
            if verdict != default.verdict
        )

    def _judged(self, listed: ListedConclusion) -> Conclusion:
        deciding = listed.deciding
        shown = deciding + listed.evidence
        by_default = status_in_run([self.default[claim] for claim in deciding])
        by_variant = {}
        for name, run in self.defensible.items():
            status = status_in_run([run[claim] for claim in deciding])
            moves_a_number = any(
                finding(run[claim]) != finding(self.default[claim]) for claim in shown
            )
            if moves_a_number or status != by_default:
                by_variant[name] = status
        return Conclusion(listed, by_default, by_variant)


def finding(claim: Claim) -> str:
    """Return the value by which a conclusion is judged: a forecast's outcome, or else our value."""
    return claim.later if claim.came_true else claim.computed


def status_in_run(deciding: list[Claim]) -> str:
    """Judge a conclusion in one run. It fails if any deciding claim does, and holds if all do."""
    found = {_status_of_claim(claim) for claim in deciding}
    return next(status for status in ("fails", "cannot tell", "holds") if status in found)


def _status_of_claim(claim: Claim) -> str:
    """Say what one claim means for a conclusion."""
    if claim.came_true:  # what happened is a better judge of a forecast than our refit
        return "fails" if claim.came_true == "no" else "holds"
    if claim.basis == "reconstruction":  # the fault may be ours, and so may the agreement
        return "cannot tell"
    if not claim.computed:  # such as a value that a fit does not determine
        return "cannot tell"
    return {"matches": "holds", "close": "holds", "differs": "fails"}.get(
        claim.verdict, "cannot tell"
    )


def judge(paper: Paper, default: Run, variants: dict[str, Run | str]) -> Judgement:
    """Put the runs of a paper together. A variant that failed is given as its error message."""
    no_result = {"computed": "", "verdict": FAILED, "later": "", "came_true": ""}
    failed = {key: claim.checked(**no_result) for key, claim in default.items()}
    errors = {name: run for name, run in variants.items() if isinstance(run, str)}
    runs = {name: failed if isinstance(run, str) else run for name, run in variants.items()}
    return Judgement(paper, default, runs, errors)
