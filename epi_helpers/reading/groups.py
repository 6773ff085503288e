"""Find the ages, sexes or other groups that include others, since adding those up would count cases twice."""

import re

import numpy as np
import pandas as pd

from epi_helpers.errors import InputError
from epi_helpers.reading import headers, rows
from epi_helpers.reading.layout import Layout
from epi_helpers.reading.notes import Notes
from epi_helpers.reading.options import Question

NEARLY = 0.02  # a total may differ from the sum of its parts by this share, as where some ages are unknown
_BAND = r"\D?(\d+)\s*(?:[-_–]|to)\s*\D?(\d+)(?: years)?|\D?(\d+)\s*\+"


def find_wholes(layout: Layout, body: pd.DataFrame, day: pd.Series, given: list[int], notes: Notes) -> Question | None:
    """Fill in `layout.wholes`. A group that only its counts show to be a total is a question, unless it is blank."""
    for column in (column for column in layout.groups if column != layout.person):
        name, labels = layout.names[column], rows.labels(body[column].astype("category"))
        members = list(labels.unique())
        bands = _bands(members) if headers.says(name, "age") else {}
        totals = [member for member in members if headers.says(member, "everyone")]
        if not totals and (found := _equal_to_the_rest(layout, body, day, labels)) is not None and found not in bands:
            text = f"in {name!r}, the counts of {found!r} equal the sum of the others"
            if not found:
                totals = [found]
            elif column in given:
                notes.warnings.append(f"Added up as asked, though {text}.")
            else:
                choices = {("only", f"{name}={found}"): "it is their total", ("column", f"group={name}"): "add all up"}
                return Question(text, choices)
        wholes = {total: [member for member in members if member != total] for total in totals}
        layout.wholes[column] = wholes | _nested(name, bands, members)
    return None


def _bands(ages: list[str]) -> dict[str, tuple[float, float]]:
    found = {age: match for age in ages if (match := re.fullmatch(_BAND, age))}
    return {age: (int(m[1]), int(m[2])) if m[1] else (int(m[3]), np.inf) for age, m in found.items()}


def _nested(name: str, bands: dict[str, tuple[float, float]], members: list[str]) -> dict[str, list[str]]:
    """The bands within each wider one. All ages from 0 include the unknown ones too."""
    nested = {}
    for wide, (low, high) in bands.items():
        within = [age for age, (a, b) in bands.items() if low <= a and b <= high and (a, b) != (low, high)]
        if within:
            nested[wide] = [age for age in members if age != wide] if (low, high) == (0, np.inf) else within
    widest = [age for age in bands if not any(age in within for within in nested.values())]
    for one, other in ((one, other) for one in widest for other in widest):
        if bands[one][0] < bands[other][0] < bands[one][1]:
            raise InputError(
                f"the ages {one!r} and {other!r} in {name!r} overlap; delete the rows of one, "
                f"or keep one group with --only {f'{name}={one}'!r}"
            )
    return nested


def _equal_to_the_rest(layout: Layout, body: pd.DataFrame, day: pd.Series, labels: pd.Categorical) -> str | None:
    """The group whose counts are those of all the others, in each place and on each date."""
    counts = body[layout.counted if layout.across else layout.counted[:1]].apply(pd.to_numeric, errors="coerce")
    counts = counts.sum(axis=1)
    sums = counts.groupby(labels, observed=True).sum()
    largest, rest = str(sums.idxmax()), sums.sum() - sums.max()
    if len(sums) < 3 or not rest > 0:
        return None
    # Where a file lists ages and then sexes, a blank age is on the total and on each sex: the whole, twice.
    times = int(np.clip(round(sums.max() / rest), 1, len(layout.groups)))
    keys = [*(body[i] for i in layout.places), day[body.index] if layout.date else counts * 0]
    gaps = counts.where(labels == largest, -times * counts).groupby(keys, observed=True, dropna=False).sum()
    # One of three may hold about half by chance, as one sex does beside the other and a few unknown.
    allowed = NEARLY * sums.max() * (len(sums) > 3 or not largest)
    return largest if gaps.abs().sum() <= allowed else None
