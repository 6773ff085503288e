"""The one place where findings are weighed.

A rule looks at the table, changes nothing, and returns a `Finding` or None. `weigh` serves rules
that may disagree, and `narrow` those that thin out a list of candidates. What neither settles is a
`Question`.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

from epi_helpers.own_data.options import Choice

# What a finding rests on. A habit of such tables decides only where the other two are silent.
NUMBERS = "numbers"
WORDING = "wording"
HABIT = "habit"

Candidate = TypeVar("Candidate")


class Finding(NamedTuple):
    """What a rule found, its `evidence` in words for the user, and what that rests on."""

    answer: Any
    evidence: str
    rests_on: str = WORDING


class Question(Exception):
    """The table leaves something open. Each of the `choices` settles it, and comes with a hint.

    Where rows may be people, the question is `private`, and nothing about their cells is shown
    afterwards, unless a later question `names_only_statuses`, such as "discarded".
    One that `must_be_asked` may have a right answer that is not among the choices.
    """

    def __init__(
        self,
        text: str,
        choices: dict[Choice, str],
        private: bool = False,
        must_be_asked: bool = False,
        names_only_statuses: bool = False,
    ) -> None:
        super().__init__(text)
        self.text = text
        self.choices = choices
        self.private = private
        self.must_be_asked = must_be_asked
        self.names_only_statuses = names_only_statuses


def weigh(findings: Iterable[Finding | None], asking: str, choices: dict[Choice, str]) -> Finding:
    """Decide by the numbers and the wording if they agree, or else by a habit. Otherwise, ask."""
    found = [finding for finding in findings if finding is not None]
    firm = [finding for finding in found if finding.rests_on != HABIT]
    if len({finding.answer for finding in firm}) > 1:
        reasons = ", but ".join(finding.evidence for finding in firm)
        raise Question(f"{asking}: {reasons}", choices)
    if not found:
        raise Question(f"{asking}: neither the name nor the values say", choices)
    return (firm or found)[0]


def narrow(
    candidates: list[Candidate], rules: Iterable[Callable[[list[Candidate]], Finding | None]]
) -> tuple[list[Candidate], list[str]]:
    """Let each rule keep the candidates that it prefers. Return the last ones, and the evidence."""
    evidence = []
    for rule in rules:
        if len(candidates) > 1 and (finding := rule(candidates)):
            candidates = finding.answer
            evidence.append(finding.evidence)
    return candidates, evidence


def preferring(
    candidates: list[Candidate], test: Callable[[Candidate], object], evidence: str
) -> Finding | None:
    """Make the finding of a rule that prefers some candidates, if it tells any apart."""
    kept = [candidate for candidate in candidates if test(candidate)]
    return Finding(kept, evidence) if 0 < len(kept) < len(candidates) else None
