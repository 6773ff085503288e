"""A conclusion's numbers and its verdict in words, for the notebooks, the index and the README."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epi_helpers.common.wording import day, number, period
from epi_helpers.notebook.ledger.claims import MULTIPLES, Printed
from epi_helpers.notebook.ledger.conclusions import Claim, Conclusion, Judgement, finding

HEADINGS = ("Conclusion", "The paper", "We find", "Under other choices", "Verdict")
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
    """Put one conclusion into words."""
    groups = quantities(conclusion, judgement)
    deciding = [judgement.default[key] for key in conclusion.deciding]
    said = dict.fromkeys(_labelled(claim, printed_in_words(claim)) for claim in deciding)
    if len({printed_in_words(claim) for claim in deciding}) == 1:
        said = {printed_in_words(deciding[0]): None}

    ours = [_labelled(claims[0], _ours(claims), len(groups) > 1) for claims in groups]
    if any(claims[0]["basis"] == "reconstruction" for claims in groups):
        ours.append("(in our reconstruction)")

    others = []
    for claims in groups:
        by_default = {finding(claim) for claim in claims}
        runs = [judgement.variants[name] for name in conclusion.by_variant]
        values = {finding(run[claim["claim"]]) for run in runs for claim in claims}
        if values - by_default - {""}:
            span = span_in_words([*by_default, *values], claims[0])
            others.append(_labelled(claims[0], span, True) if len(groups) > 1 else span)
    if others:
        count = len(conclusion.by_variant)
        others.append(f"({count} {'variant' if count == 1 else 'variants'})")
    elif groups:
        others.append("no variant moves it" if judgement.variants else "no variants were run")

    return Finding(
        statement=conclusion.statement,
        note=conclusion.note,
        paper=list(said),
        ours=ours or ["nothing to compute"],
        others=others,
        status=conclusion.by_default,
        unless=_unless(conclusion, judgement),
    )


def _labelled(claim: Claim, words: str, is_one_of_several: bool = True) -> str:
    """Say which quantity a value is, by its label, or among several by its statement."""
    label = claim["label"] or (claim["statement"] if is_one_of_several else "")
    return f"{label}: {words}" if label else words


def _ours(claims: list[Claim]) -> str:
    """Write our value of one quantity, or for a forecast its outcome and its miss."""
    first = claims[0]
    value = span_in_words([finding(claim) for claim in claims], first)
    if not first["came_true"]:
        return value
    miss = miss_in_words(first)
    return f"{value}, as later reported" + (f"; the forecast was {miss}" if miss else "")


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


def printed_in_words(claim: Claim) -> str:
    """Write what the paper says, with its unit. A value that we put on its words is marked."""
    if claim["reading"] and claim["verdict"] == "not checkable":
        return "no number"
    printed = Printed(claim["printed"], claim["qualifier"])
    if printed.is_date:
        words = span_in_words(printed.text.split(" to "), claim)
    else:
        words = printed.text.replace("<", "below ").replace(">", "above ")
        if printed.text not in MULTIPLES and claim["unit"] != "times":
            words = _with_unit(words, claim)
        if printed.qualifier == "about":
            words = f"about {words}"
        elif printed.qualifier.startswith("±"):
            words += f" ± {printed.qualifier[1:]}"
        words = re.sub(r"(?<![.\d])\d{4,}", lambda digits: f"{int(digits[0]):,}", words)
    if claim["reading"] in ("", "yes"):
        return f"{words} (our reading)" if claim["reading"] else words
    return f"{claim['reading']} (our reading: {words})"


def span_in_words(values: list[str], claim: Claim) -> str:
    """Write the range of some computed values of a claim, or the one value if they round alike."""
    known = [value for value in values if value]
    if not known:
        return "no value"
    if Printed(claim["printed"]).is_date:
        first, last = pd.to_datetime([min(known), max(known)])
        return day(first) if first == last else period([first, last])
    low, high = (_rounded(end(known, key=float)) for end in (min, max))
    if high == "unbounded":
        return high if low == high else f"{_with_unit(low, claim)} or more"
    return _with_unit(low if low == high else f"{low} to {high}", claim)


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


def _rounded(text: str) -> str:
    """Round a computed value for reading, and never give it more digits than it has."""
    value = float(text)
    if SHOWN_IN_FULL <= abs(value) < float("inf"):
        return number(round(value))
    return min(number(value), text, key=len) if np.isfinite(value) else "unbounded"


def _with_unit(words: str, claim: Claim) -> str:
    """Put a claim's unit after a value."""
    unit = claim["unit"]
    return words + unit if unit.startswith("%") or not unit else f"{words} {unit}"
