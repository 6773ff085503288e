"""A conclusion's numbers and its verdict in words, for the notebooks, the index and the README."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epi_helpers.common.wording import day, number, period
from epi_helpers.notebook.ledger.claims import MULTIPLES, PrintedInterval, parts_of
from epi_helpers.notebook.ledger.conclusions import Conclusion, Judgement
from epi_helpers.notebook.ledger.papers import Paper
from epi_helpers.notebook.ledger.records import Claim, Run

NAMED_EXCEPTIONS = 3
SHOWN_IN_FULL = 1000  # from here on a number is rounded to a whole one, and not to three digits


@dataclass(frozen=True)
class Finding:
    """One row of the table of conclusions, as plain text. The lists have a line per quantity."""

    statement: str
    note: str
    paper: list[str]
    ours: list[str]
    others: list[str]
    answer: str  # ours, in words. Without one, a reader sees the next two.
    status: str  # with our default choices
    unless: str  # such as ", unless the counts are WHO's"


def headings(paper: Paper) -> list[str]:
    """Name the columns of a paper's table of conclusions."""
    last = "Our answer" if paper.has_answers else "Verdict"
    return ["Conclusion", "The paper", "We find", "Under other choices", last]


def findings(judgement: Judgement) -> list[Finding]:
    """Put each of a paper's conclusions into words."""
    return [_finding(conclusion, judgement) for conclusion in judgement.conclusions]


def quantities(conclusion: Conclusion, judgement: Judgement) -> list[list[Claim]]:
    """Group the claims behind a conclusion. Those with one label and printed value form a range."""
    groups: dict[tuple[str, str], list[Claim]] = {}
    for key in conclusion.listed.deciding + conclusion.listed.evidence:
        claim = judgement.default[key]
        if claim.verdict != "not checkable" or claim.came_true:
            name = key if claim.came_true or not claim.label else claim.label
            groups.setdefault((name, claim.printed.text), []).append(claim)
    return list(groups.values())


def _finding(conclusion: Conclusion, judgement: Judgement) -> Finding:
    """Put one conclusion into words."""
    listed = conclusion.listed
    groups = quantities(conclusion, judgement)
    is_one_of_several = len(groups) > 1
    deciding = [judgement.default[key] for key in listed.deciding]
    said = dict.fromkeys(_labelled(claim, printed_in_words(claim)) for claim in deciding)
    if len({printed_in_words(claim) for claim in deciding}) == 1:
        said = {printed_in_words(deciding[0]): None}

    ours = []
    others = []
    for claims in groups:
        first = claims[0]
        value = span_in_words([claim.computed for claim in claims], first)
        ours.append(_labelled(first, value, is_one_of_several))
        if first.outcome:
            ours.append(outcome_in_words(first))
        for span in _other_values(claims, list(judgement.defensible.values())):
            others.append(_labelled(first, span) if is_one_of_several else span)
    if any(claims[0].basis == "reconstruction" for claims in groups):
        ours.append("(in our reconstruction)")
    elif any(claims[0].basis == "paper's parameters" for claims in groups):
        ours.append("(ours starts from the paper's fitted values)")
    if groups and not others:
        others.append("no variant moves it" if judgement.variants else "no variants were run")
    elif conclusion.by_variant and not listed.answer:
        count = len(conclusion.by_variant)
        others.append(f"({count} {'variant' if count == 1 else 'variants'})")

    return Finding(
        statement=f"{listed.statement} ({listed.where})" if listed.where else listed.statement,
        note=listed.note,
        paper=list(said),
        ours=ours or ["nothing to compute"],
        others=others,
        answer=listed.answer,
        status=conclusion.by_default,
        unless=_unless(conclusion, judgement),
    )


def _other_values(claims: list[Claim], runs: list[Run]) -> list[str]:
    """Write the range over some runs of our value and of a forecast's outcome, if they move."""
    spans = []
    for field, opening in (("computed", ""), ("later", "reported later, ")):
        by_default = {getattr(claim, field) for claim in claims}
        values = {getattr(run[claim.key], field) for run in runs for claim in claims}
        if values - by_default - {""}:
            spans.append(opening + span_in_words([*by_default, *values], claims[0]))
    return spans


def _labelled(claim: Claim, words: str, is_one_of_several: bool = True) -> str:
    """Say which quantity a value is, by its label, or among several by its statement."""
    label = claim.label or (claim.statement if is_one_of_several else "")
    return f"{label}: {words}" if label else words


def outcome_in_words(claim: Claim) -> str:
    """Say what was later reported, whose forecast it was, and by how much that missed."""
    words = f"Reported later: {claim.outcome}."
    if miss := miss_in_words(claim):
        whose = f" by {claim.forecast_by}" if claim.forecast_by else ""
        words += f" The forecast{whose} was {miss}."
    return words


def _unless(conclusion: Conclusion, judgement: Judgement) -> str:
    """Name the choices that change a conclusion's status."""
    choices = [
        f"the variant {name}, which failed to run, would say otherwise"
        if name in judgement.errors
        else judgement.paper.variants[name].choice
        for name in conclusion.exceptions
    ]
    if len(choices) > NAMED_EXCEPTIONS + 1:
        more = len(choices) - NAMED_EXCEPTIONS
        choices[NAMED_EXCEPTIONS:] = [f"one of {more} other choices is made"]
    return f", unless {'; or '.join(choices)}" if choices else ""


def printed_in_words(claim: Claim, with_unit: bool = True) -> str:
    """Write what the paper says. A value that we put on its words is marked."""
    if claim.reading and claim.verdict == "not checkable":
        return "no number"
    printed = claim.printed
    if printed.is_date:
        words = span_in_words(printed.text.split(" to "), claim)
    else:
        words = printed.in_words.replace("<", "below ").replace(">", "above ").replace("±", "± ")
        words = _grouped(words)
        if with_unit and printed.text not in MULTIPLES and claim.unit != "times":
            value, margin, share = words.partition(" ±")
            is_relative = share.endswith("%")
            words = (
                _with_unit(value, claim) + margin + share
                if is_relative
                else _with_unit(words, claim)
            )
    if claim.reading in ("", "yes"):
        return f"{words} (our reading)" if claim.reading else words
    return f"{claim.reading} (our reading: {words})"


def value_in_words(value: str, claim: Claim) -> str:
    """Write one value of a claim with all its digits."""
    if value and claim.printed.is_date:
        return day(value)
    return "unbounded" if value == "inf" else _grouped(value)


def _grouped(text: str) -> str:
    """Put thousands separators into the numbers of a text."""
    return re.sub(r"(?<![.\d])\d{4,}", lambda digits: f"{int(digits[0]):,}", text)


def span_in_words(values: list[str], claim: Claim) -> str:
    """Write the range of some computed values of a claim, or the one value if they round alike."""
    known = [value for value in values if value]
    if not known:
        return "no value"
    if claim.printed.is_date:
        first, last = pd.to_datetime([min(known), max(known)])
        return day(first) if first == last else period([first, last])
    if len(set(known)) == 1 and len(parts := parts_of(known[0])) > 1:
        return _with_unit("{} ({} to {})".format(*(_rounded(one, claim) for one in parts)), claim)
    known = [parts_of(value)[0] for value in known]  # of several intervals, the estimates
    low, high = (_rounded(end(known, key=float), claim) for end in (min, max))
    if high == "unbounded":
        return high if low == high else f"from {_with_unit(low, claim)}, with no upper limit"
    return _with_unit(low if low == high else f"{low} to {high}", claim)


def miss_in_words(claim: Claim) -> str:
    """Write a forecast's miss, such as "42% too low" or "3 days too early"."""
    if not claim.miss:
        return ""
    miss = float(claim.miss)
    if miss == 0:
        return "right"
    if claim.printed.is_date:
        days = "1 day" if abs(miss) == 1 else f"{abs(miss):.0f} days"
        return f"{days} too {'late' if miss > 0 else 'early'}"
    size = f"{abs(miss):.0f}" if abs(miss) >= 10 else f"{abs(miss):.1f}"
    return f"{size}% too {'high' if miss > 0 else 'low'}"


def _rounded(text: str, claim: Claim) -> str:
    """Round a computed value for reading, and never give it more digits than it has."""
    value = float(text)
    if np.isfinite(value) and (abs(value) >= SHOWN_IN_FULL or claim.unit in ("cases", "deaths")):
        return number(round(value))
    digits = 4 if isinstance(claim.printed, PrintedInterval) else 3  # its ends may lie close
    return min(number(value, digits), text, key=len) if np.isfinite(value) else number(value)


def _with_unit(words: str, claim: Claim) -> str:
    """Put a claim's unit after a value."""
    unit = claim.unit
    return words + unit if unit.startswith("%") or not unit else f"{words} {unit}"
