"""Which rows of a place already hold its total, and which continue a part under a new name?"""

import numpy as np
import pandas as pd

from epi_helpers.common.options import option
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading.building.records import Place, Records, numbered
from epi_helpers.own_data.reading.cells.labels import fold
from epi_helpers.own_data.reading.cells.words import says
from epi_helpers.own_data.reading.inference.weighing import NUMBERS, Finding
from epi_helpers.own_data.reading.notes import Notes

# The shares by which a total without a label may differ from the sum of its parts.
OVERALL = 0.02
DAY_BY_DAY = 0.05
ENOUGH_CASES = 100  # fewer match by chance


def equals_the_rest(
    whole: np.ndarray,
    when: list[np.ndarray],
    own: np.ndarray,
    rest: np.ndarray,
    slack: float = DAY_BY_DAY,
) -> np.ndarray:
    """Say for each `whole` whether the values `own` add up to the values `rest`.

    They must also agree at each time in `when`, since a part may hold half the cases by chance.
    """
    total = np.bincount(whole, own)
    gap = np.abs(total - np.bincount(whole, rest))
    gaps_by_time = pd.Series(own - rest).groupby([whole, *when]).sum().abs().groupby(level=0).sum()
    gaps = gaps_by_time.reindex(range(len(total)), fill_value=0).to_numpy()
    return (total > 0) & (gap <= OVERALL * total) & (gaps <= slack * total)


def counted_once(records: Records, parts: list[Place], notes: Notes) -> np.ndarray:
    """Say which records no other includes. `parts` are the places within the regions."""
    levels = [records.places[0], *parts]
    values = np.nan_to_num(next(iter(records.values.values())))
    keep = np.ones(len(values), dtype=bool)
    for depth in reversed(range(1, len(levels))):
        larger, smaller = levels[depth - 1], levels[depth:]
        whole = numbered(levels[0].names.codes, levels[1:depth])
        is_labelled = np.any([_is_total(place) for place in smaller], axis=0)
        is_unnamed = np.all(
            [_is_total(one) | _names_no_part(one, larger) for one in smaller], axis=0
        )
        # A place's total may be one row, or be split into groups like those of its parts.
        candidates = [is_unnamed]
        if records.groups:
            is_everyone = np.all(
                [_is_total(one) | (one.names == "") for one in records.groups], axis=0
            )
            candidates.insert(0, is_unnamed & is_everyone)
        for is_own in candidates:
            counted = np.where(keep, values, 0)
            has_total = holds_the_total(
                whole, records.day, counted, is_own, is_labelled & keep, depth
            )
            is_included = has_total[whole] & ~(is_own | (is_labelled & is_unnamed)) & keep
            if is_included.any():
                names = some(larger.names[is_included].unique())
                notes.how.append(
                    f"{names}: a row already holds the total of the others, and is used alone."
                )
            keep &= ~is_included
        if found := named_part_equals_the_rest(
            larger, levels[depth], whole, records.day, np.where(keep, values, 0)
        ):
            notes.warnings.append(found.evidence)
    return keep


def holds_the_total(
    whole: np.ndarray,
    day: np.ndarray,
    values: np.ndarray,
    is_own: np.ndarray,
    is_labelled: np.ndarray,
    depth: int,
) -> np.ndarray:
    """Say for each place whether its own rows are labelled as its total, or equal the rest."""
    own, rest = np.where(is_own, values, 0), np.where(is_own, 0, values)
    is_equal = equals_the_rest(whole, [day], own, rest)
    has_label = np.bincount(whole, is_labelled & is_own) > 0
    has_both = (np.bincount(whole, own) > 0) & (np.bincount(whole, rest) > 0)
    # Among many small places a few match by chance, so most of them must have such a row.
    is_usual = depth == 1 or 2 * (has_both & (is_equal | has_label)).sum() >= has_both.sum()
    return has_label | (is_equal & is_usual)


def named_part_equals_the_rest(
    larger: Place, part: Place, whole: np.ndarray, day: np.ndarray, values: np.ndarray
) -> Finding | None:
    """A part with a name of its own may hold half the cases, so it is added, with a warning."""
    sums = pd.Series(values).groupby([whole, part.names.codes]).transform("sum")
    is_largest = (sums == sums.groupby(whole).transform("max")).to_numpy()
    with_cases = pd.Series(np.where(values > 0, part.names.codes, np.nan))
    has_several = with_cases.groupby(whole).transform("nunique") > 2
    own, rest = np.where(is_largest, values, 0), np.where(is_largest, 0, values)
    matches = (
        equals_the_rest(whole, [day], own, rest)[whole]
        & is_largest
        & has_several
        & (sums >= ENOUGH_CASES)
    )
    if not matches.any():
        return None
    at = int(np.argmax(matches))
    evidence = (
        f"In {larger.names[at]!r}, {part.names[at]!r} equals the sum of the other parts, and is "
        "added to them. If it is their total, those cases count twice: read it alone with "
        f"{option('region', part.names[at])}."
    )
    return Finding(part.names[at], evidence, NUMBERS)


def renamed_parts(records: Records, series: np.ndarray, parts: list[Place]) -> Finding | None:
    """A running total that stops just as one other takes up its count has been renamed."""
    region = records.places[0].names.codes
    rows = pd.DataFrame({"series": series, "region": region, "day": records.day})
    rows["record"] = rows.index
    rows["count"] = next(iter(records.values.values()))
    rows["turn"] = rows.groupby("region").day.rank(method="dense")
    last = rows.drop_duplicates("series", keep="last")
    ended = last[last.turn < last.groupby("region").turn.transform("max")]
    ended = ended.assign(turn=ended.turn + 1).drop_duplicates(["region", "turn"], keep=False)
    begun = rows.drop_duplicates("series").drop_duplicates(["region", "turn"], keep=False)
    pairs = ended.merge(begun, on=["region", "turn"], suffixes=("_old", "_new"))
    pairs = pairs[pairs.count_new >= pairs.count_old].sort_values("turn")
    if pairs.empty:
        return None
    joined = series.copy()
    for old, new in zip(pairs.series_old, pairs.series_new, strict=True):
        joined[series == new] = joined[np.argmax(series == old)]
    shown = pairs.head(6)
    changes = ", ".join(
        f"{_smallest_name(parts, old)!r} as {_smallest_name(parts, new)!r}"
        for old, new in zip(shown.record_old, shown.record_new, strict=True)
    )
    last_rows = ", ".join(f"row {records.row[old]}" for old in shown.record_old)
    # The counts cannot tell a new name from a new place, so the user must be able to overrule us.
    evidence = (
        f"A part's rows stop as another's begin, so we take it to continue: {changes}. If they are "
        "different places, the total is too low. To keep them apart, copy the last row of the "
        f"place that stops ({last_rows}), and give the copy the table's last date."
    )
    return Finding(joined, evidence, NUMBERS)


def _smallest_name(parts: list[Place], record: int) -> str:
    """Name the smallest place that a record has."""
    return next((part.names[record] for part in reversed(parts) if part.names[record]), "")


def _is_total(place: Place) -> np.ndarray:
    """Say which records are labelled as a total."""
    return np.array([says(name, "everyone") for name in place.names.categories])[place.names.codes]


def _names_no_part(place: Place, larger: Place) -> np.ndarray:
    """Say which records have no name of their own, or only that of the larger place."""
    is_blank = place.names == ""
    by_name = {fold(name): code for code, name in enumerate(larger.names.categories)}
    as_larger = np.array([by_name.get(fold(name), -1) for name in place.names.categories])
    is_namesake = as_larger[place.names.codes] == larger.names.codes
    # Beside rows without a name, one with the larger place's name is a real part, such as its
    # capital.
    has_blank_rows = np.bincount(larger.names.codes, is_blank) > 0
    return is_blank | (is_namesake & ~has_blank_rows[larger.names.codes])
