"""Find the rows that already hold a place's total, at any level, so that its parts are not added to
it.
"""

import numpy as np
import pandas as pd

from epi_helpers.common.wording import some
from epi_helpers.own_data.reading import headers
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.records import Place, numbered

# The share by which a total without a label may differ from the sum of its parts.
OVERALL, DAY_BY_DAY = 0.02, 0.05
ENOUGH = 100  # fewer cases match by chance


def counted_once(
    levels: list[Place], groups: list[Place], day: np.ndarray, values: np.ndarray, notes: Notes
) -> np.ndarray:
    """The records that no other includes.

    `levels` are the regions, and then ever smaller places.
    """
    keep, values = np.ones(len(day), dtype=bool), np.nan_to_num(values)
    no_group = np.all([_is_total(group) | (group.names == "") for group in groups], axis=0)
    for depth in reversed(range(1, len(levels))):
        larger, whole = levels[depth - 1], numbered(levels[0].names.codes, levels[1:depth])
        labelled = np.any([_is_total(place) for place in levels[depth:]], axis=0)
        unnamed = np.all(
            [_is_total(place) | _names_no_part(place, larger) for place in levels[depth:]], axis=0
        )
        # A place's total may be one row, or be split into groups like those of its parts.
        for own in [unnamed & no_group] * bool(groups) + [unnamed]:
            equal, compared = _equal(whole, day, values * keep, own)
            totalled = np.bincount(whole, labelled & own & keep) > 0
            # Among many small places a few match by chance, so most of them must have such a row.
            is_usual = depth == 1 or 2 * (compared & (equal | totalled)).sum() >= compared.sum()
            included = (totalled | (equal & is_usual))[whole] & ~(own | labelled & unnamed) & keep
            if included.any():
                names = some(larger.names[included].unique())
                notes.how.append(
                    f"{names}: a row already holds the total of the others, and is used alone."
                )
            keep &= ~included
        _warn_of_a_named_total(larger, levels[depth], whole, day, values * keep, notes)
    return keep


def _warn_of_a_named_total(
    larger: Place, part: Place, whole: np.ndarray, day: np.ndarray, values: np.ndarray, notes: Notes
) -> None:
    """A part with a name of its own may hold half the cases, so it is added all the same."""
    sums = pd.Series(values).groupby([whole, part.names.codes]).transform("sum")
    largest = (sums == sums.groupby(whole).transform("max")).to_numpy()
    several = (
        pd.Series(np.where(values > 0, part.names.codes, np.nan))
        .groupby(whole)
        .transform("nunique")
        > 2
    )
    matches = _equal(whole, day, values, largest)[0][whole] & largest & several & (sums >= ENOUGH)
    for at in np.flatnonzero(matches)[:1]:
        notes.warnings.append(
            f"In {larger.names[at]!r}, {part.names[at]!r} equals the sum of the other parts, and "
            "is added to them. "
            "If it is their total, those cases count twice: read it alone with --region "
            f"{part.names[at]!r}."
        )


def _is_total(place: Place) -> np.ndarray:
    return np.array([headers.says(name, "everyone") for name in place.names.categories])[
        place.names.codes
    ]


def _names_no_part(place: Place, larger: Place) -> np.ndarray:
    same = (
        larger.names.categories.get_indexer(place.names.categories)[place.names.codes]
        == larger.names.codes
    )
    return same | (place.names == "")


def _equal(
    whole: np.ndarray, day: np.ndarray, values: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each place: whether its own rows equal the sum of its others, and whether it has both."""
    total, parts = np.bincount(whole, values * own), np.bincount(whole, values * ~own)
    # Day by day, since a city that shares its province's name may hold half of its cases by chance.
    daily = (
        pd.Series(np.where(own, values, -values))
        .groupby([whole, day])
        .sum()
        .abs()
        .groupby(level=0)
        .sum()
    )
    gaps = daily.reindex(range(len(total)), fill_value=0).to_numpy()
    equal = (total > 0) & (np.abs(total - parts) <= OVERALL * total) & (gaps <= DAY_BY_DAY * total)
    return equal, (total > 0) & (parts > 0)
