"""Which ages, sexes or other groups include others? Adding those up would count cases twice."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.options import option
from epi_helpers.own_data.options import Choice
from epi_helpers.own_data.reading.building.records import Place, Records
from epi_helpers.own_data.reading.cells.words import only_says, says, unaccented
from epi_helpers.own_data.reading.inference.given import Given
from epi_helpers.own_data.reading.inference.subtotals import OVERALL, equals_the_rest
from epi_helpers.own_data.reading.inference.weighing import (
    Question,
)
from epi_helpers.own_data.reading.layout import Layout

Band = tuple[float, float]  # the youngest and the oldest age

_UNIT = r"(?: ?(?:y|yr|yrs|years?|years old|anos|ans|jahre|jaar|岁|歳))?"
_FROM_TO = re.compile(rf"\D?(\d+)\s*(?:[-_–]|to)\s*\D?(\d+){_UNIT}")
_UNDER = re.compile(rf"(?:<|under|below|less than)\s*(\d+){_UNIT}")
_UP_TO = re.compile(rf"(?:<=|≤)\s*(\d+){_UNIT}")
_FROM = re.compile(
    rf"(?:>=|≥)\s*(\d+){_UNIT}|\D?(\d+){_UNIT}\s*(?:\+|plus|(?:and|or) (?:over|older|above)){_UNIT}"
)
_OVER = re.compile(rf"(?:>|over|above)\s*(\d+){_UNIT}")


def find_wholes(layout: Layout, records: Records, given: Given) -> dict[int, dict[str, list[str]]]:
    """For each column of groups, list the groups that include others, each with those others."""
    found = {}
    for at, group in zip(layout.groups, records.groups, strict=True):
        if at == layout.person:
            continue
        members = list(group.names.unique())
        bands = age_bands(members) if says(group.column, "age") else {}
        totals = [member for member in members if says(member, "everyone")]
        equal = None if totals else equal_to_the_rest(records, group)
        if equal == "":
            totals = [equal]
        elif equal and equal not in bands and at not in given.roles["group"]:
            raise _is_it_their_total(group.column, equal)
        wholes = {total: _within(total, totals, members) for total in totals} | nested_bands(
            bands, members
        )
        included = {member for own in wholes.values() for member in own}
        _require_disjoint(group.column, {age: bands[age] for age in bands if age not in included})
        found[at] = wholes
    return found


def _is_it_their_total(column: str, name: str) -> Question:
    """Make the question about a named group that equals the sum of the others."""
    choices = {
        Choice("only", f"{column}={name}"): f"{name!r} is their total",
        Choice("column", f"group={column}"): "all are added up",
    }
    return Question(f"in {column!r}, the counts of {name!r} equal the sum of the others", choices)


def equal_to_the_rest(records: Records, group: Place) -> str | None:
    """Find the group whose counts are those of all the others, in each place and on each date."""
    counts = np.nan_to_num(next(iter(records.values.values())))
    sums = pd.Series(counts).groupby(group.names, observed=True).sum()
    largest, rest = str(sums.idxmax()), sums.sum() - sums.max()
    if len(sums) < 3 or not rest > 0:
        return None
    # Where a file lists ages and then sexes, a blank age is on the total and on each sex. So it
    # holds the whole twice.
    times = int(np.clip(round(sums.max() / rest), 1, len(records.groups)))
    is_own = group.names == largest
    # One of three named groups may hold about half by chance, as one sex does beside the other.
    slack = OVERALL if len(sums) > 3 or not largest else 0
    when = [records.day, *(place.names.codes for place in records.places)]
    own, others = np.where(is_own, counts, 0), np.where(is_own, 0, times * counts)
    is_equal = equals_the_rest(np.zeros(len(counts), dtype=int), when, own, others, slack)
    return largest if is_equal.all() else None


def age_bands(labels: list[str]) -> dict[str, Band]:
    """Read labels such as "5-17", "<5" and "65+"."""
    bands: dict[str, Band] = {}
    for label in labels:
        text = unaccented(label).lower()
        if found := _UNDER.fullmatch(text):
            bands[label] = (0, int(found[1]) - 1)
        elif found := _UP_TO.fullmatch(text):
            bands[label] = (0, int(found[1]))
        elif found := _OVER.fullmatch(text):
            bands[label] = (int(found[1]) + 1, np.inf)
        elif found := _FROM.fullmatch(text):
            bands[label] = (int(found[1] or found[2]), np.inf)
        elif found := _FROM_TO.fullmatch(text):
            bands[label] = (int(found[1]), int(found[2]))
    return bands


def nested_bands(bands: dict[str, Band], members: list[str]) -> dict[str, list[str]]:
    """List the bands within each wider one. All ages from 0 include the unknown ones too."""
    nested = {}
    for wide, (youngest, oldest) in bands.items():
        within = [
            age
            for age, (low, high) in bands.items()
            if youngest <= low and high <= oldest and (low, high) != (youngest, oldest)
        ]
        if within and (youngest, oldest) == (0, np.inf):
            nested[wide] = [age for age in members if age != wide]
        elif within:
            nested[wide] = within
    return nested


def _within(total: str, totals: list[str], members: list[str]) -> list[str]:
    """A plain "Total" includes all others, but "Total male" does not include "Total female"."""
    beside = [total] if only_says(total, "everyone") else totals
    return [member for member in members if member not in beside]


def _require_disjoint(name: str, bands: dict[str, Band]) -> None:
    """Refuse ages that partly overlap, since no choice of rows then counts each case once."""
    for one, other in permutations(bands, 2):
        youngest, oldest = bands[one]
        other_youngest, _ = bands[other]
        if youngest < other_youngest < oldest:
            raise InputError(
                f"the ages {one!r} and {other!r} in {name!r} overlap; delete the rows of one, "
                f"or keep one group with {option('only', f'{name}={one}')}"
            )
