"""A conclusion's numbers and its verdict in words. The notebooks, the index and the README share
them.
"""

import re
from dataclasses import dataclass

import pandas as pd

from epi_helpers.common.wording import day, number, period
from epi_helpers.notebook.ledger.claims import MULTIPLES, Printed
from epi_helpers.notebook.ledger.conclusions import Claim, Conclusion, Judgement, finding

HEADINGS = ("Conclusion", "The paper", "We find", "Under other choices", "Verdict")
NAMED_EXCEPTIONS = 2
SHOWN_IN_FULL = 1000  # from here on a number is rounded to a whole one, and not to three digits


@dataclass(frozen=True)
class Finding:
    """One row of the table of conclusions, as plain text. The lists have a line per quantity."""

    statement: str
    note: str
    paper: list[str]
    ours: list[str]
    others: list[str]
    status: str  # with our default choices
    unless: str  # such as ", unless the counts are WHO's"


def findings(judgement: Judgement) -> list[Finding]:
    """Put each of a paper's conclusions into words."""
    return [_finding(conclusion, judgement) for conclusion in judgement.conclusions]


def quantities(conclusion: Conclusion, judgement: Judgement) -> list[list[Claim]]:
    """Group the claims behind a conclusion. Those with one label and printed value form a range."""
    groups: dict[tuple[str, ...], list[Claim]] = {}
    for key in conclusion.deciding + conclusion.evidence:
        claim = judgement.default[key]
        if claim["verdict"] != "not checkable" or claim["came_true"]:
            name = key if claim["came_true"] or not claim["label"] else claim["label"]
            groups.setdefault((name, claim["printed"]), []).append(claim)
    return list(groups.values())


def _finding(conclusion: Conclusion, judgement: Judgement) -> Finding:
    groups = quantities(conclusion, judgement)
    paper, ours, others = [], [], []
    for claims in groups:
        first = claims[0]
        label = first["label"] or (first["statement"] if len(groups) > 1 else "")
        prefix = f"{label}: " if label else ""
        paper.append(prefix + printed_in_words(first))
        if len(groups) == 1:
            prefix = ""
        ours.append(prefix + _ours(claims))
        values = [
            finding(judgement.variants[name][claim["claim"]])
            for name in conclusion.by_variant
            for claim in claims
        ]
        by_default = {finding(claim) for claim in claims}
        if set(values) - by_default - {""}:
            others.append(prefix + span_in_words([*by_default, *values], first))
    if not groups:
        paper.append(printed_in_words(judgement.default[conclusion.deciding[0]], or_nothing=True))
        ours.append("cannot be computed")
    if others:
        count = len(conclusion.by_variant)
        others.append(f"({count} {'variant' if count == 1 else 'variants'})")
    elif groups:
        others.append("no variant moves it" if judgement.variants else "no variants were run")
    unless = _unless(conclusion, judgement)
    return Finding(
        conclusion.statement, conclusion.note, paper, ours, others, conclusion.by_default, unless
    )


def _ours(claims: list[Claim]) -> str:
    """Write our value of one quantity, or for a forecast its outcome and its miss."""
    first = claims[0]
    value = span_in_words([finding(claim) for claim in claims], first)
    if not first["came_true"]:
        return f"{value} (in our reconstruction)" if first["basis"] == "reconstruction" else value
    miss = miss_in_words(first)
    return f"{value} was reported; the forecast was {miss}" if miss else f"{value} was reported"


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


def printed_in_words(claim: Claim, or_nothing: bool = False) -> str:
    """Write what the paper says, with its unit. A value that we put on its words is marked."""
    if or_nothing and claim["reading"]:
        return "no number"
    printed = Printed(claim["printed"], claim["qualifier"])
    if printed.is_date:
        words = span_in_words(printed.text.split(" to "), claim)
    else:
        words = printed.in_words.replace("<", "below ").replace(">", "above ").replace("±", "± ")
        words = re.sub(r"(?<![.\d])\d{4,}", lambda digits: f"{int(digits[0]):,}", words)
        if printed.text not in MULTIPLES:
            words = _with_unit(words, claim)
    return f"{words} (our reading)" if claim["reading"] else words


def span_in_words(values: list[str], claim: Claim) -> str:
    """Write the range of some computed values of a claim, or the one value if they round alike."""
    known = [value for value in values if value]
    if not known:
        return "no value"
    if Printed(claim["printed"]).is_date:
        first, last = pd.to_datetime([min(known), max(known)])
        return day(first) if first == last else period([first, last])
    numbers = sorted(map(float, known))
    ends = dict.fromkeys(_rounded(value) for value in (numbers[0], numbers[-1]))
    return _with_unit(" to ".join(ends), claim)


def miss_in_words(claim: Claim) -> str:
    """Write a forecast's miss, such as "42% too low" or "3 days too early"."""
    if not claim["miss"]:
        return ""
    miss = float(claim["miss"])
    if miss == 0:
        return "right"
    if Printed(claim["printed"]).is_date:
        days = "1 day" if abs(miss) == 1 else f"{abs(miss):.0f} days"
        return f"{days} too {'late' if miss > 0 else 'early'}"
    size = f"{abs(miss):.0f}" if abs(miss) >= 10 else f"{abs(miss):.1f}"
    return f"{size}% too {'high' if miss > 0 else 'low'}"


def _rounded(value: float) -> str:
    """Round a value for reading."""
    is_large = SHOWN_IN_FULL <= abs(value) < float("inf")
    return number(round(value) if is_large else value)


def _with_unit(words: str, claim: Claim) -> str:
    """Put a claim's unit after a value."""
    unit = claim["unit"]
    return words + unit if unit.startswith("%") or not unit else f"{words} {unit}"
