"""Find the ages, sexes or other groups that include others, since adding those up would count cases
twice.
"""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.own_data.reading import headers
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.options import Question
from epi_helpers.own_data.reading.records import Records
from epi_helpers.own_data.reading.subtotals import OVERALL

_BAND = r"\D?(\d+)\s*(?:[-_–]|to)\s*\D?(\d+)(?: years)?|\D?(\d+)\s*\+"


def find_wholes(
    layout: Layout, records: Records, given: list[int], notes: Notes
) -> Question | None:
    """Fill in `layout.wholes`.

    A group that only its counts show to be a total is a question, unless it is blank.
    """
    for column, group in zip(layout.groups, records.groups, strict=True):
        if column == layout.person:
            continue
        name, members = group.column, list(group.names.unique())
        bands = _bands(members) if headers.says(name, "age") else {}
        totals = [member for member in members if headers.says(member, "everyone")]
        if (
            not totals
            and (found := _equal_to_the_rest(records, group.names)) is not None
            and found not in bands
        ):
            text = f"in {name!r}, the counts of {found!r} equal the sum of the others"
            if not found:
                totals = [found]
            elif column in given:
                notes.warnings.append(f"Added up as asked, though {text}.")
            else:
                choices = {
                    ("only", f"{name}={found}"): "it is their total",
                    ("column", f"group={name}"): "add all up",
                }
                return Question(text, choices)
        wholes = {total: _within(total, totals, members) for total in totals} | _nested(
            bands, members
        )
        _require_disjoint(
            name,
            {age: bands[age] for age in bands if not any(age in own for own in wholes.values())},
        )
        layout.wholes[column] = wholes
    return None


def _within(total: str, totals: list[str], members: list[str]) -> list[str]:
    """A plain "Total" includes every other group, but "Total male" does not include
    "Total female".
    """
    beside = [total] if headers.only_says(total, "everyone") else totals
    return [member for member in members if member not in beside]


def _bands(ages: list[str]) -> dict[str, tuple[float, float]]:
    found = {age: match for age in ages if (match := re.fullmatch(_BAND, age))}
    return {
        age: (int(m[1]), int(m[2])) if m[1] else (int(m[3]), np.inf) for age, m in found.items()
    }


def _nested(bands: dict[str, tuple[float, float]], members: list[str]) -> dict[str, list[str]]:
    """The bands within each wider one. All ages from 0 include the unknown ones too."""
    nested = {}
    for wide, (low, high) in bands.items():
        within = [
            age for age, (a, b) in bands.items() if low <= a and b <= high and (a, b) != (low, high)
        ]
        if within:
            nested[wide] = (
                [age for age in members if age != wide] if (low, high) == (0, np.inf) else within
            )
    return nested


def _require_disjoint(name: str, bands: dict[str, tuple[float, float]]) -> None:
    for one, other in permutations(bands, 2):
        if bands[one][0] < bands[other][0] < bands[one][1]:
            raise InputError(
                f"the ages {one!r} and {other!r} in {name!r} overlap; delete the rows of one, "
                f"or keep one group with --only {f'{name}={one}'!r}"
            )


def _equal_to_the_rest(records: Records, labels: pd.Categorical) -> str | None:
    """The group whose counts are those of all the others, in each place and on each date."""
    counts = pd.Series(next(iter(records.values.values()))).fillna(0)
    sums = counts.groupby(labels, observed=True).sum()
    largest, rest = str(sums.idxmax()), sums.sum() - sums.max()
    if len(sums) < 3 or not rest > 0:
        return None
    # Where a file lists ages and then sexes, a blank age is on the total and on each sex: the
    # whole, twice.
    times = int(np.clip(round(sums.max() / rest), 1, len(records.groups)))
    keys = [records.day, *(place.names.codes for place in records.places)]
    gaps = counts.where(labels == largest, -times * counts).groupby(keys).sum()
    # One of three may hold about half by chance, as one sex does beside the other and a few
    # unknown.
    allowed = OVERALL * sums.max() * (len(sums) > 3 or not largest)
    return largest if gaps.abs().sum() <= allowed else None
