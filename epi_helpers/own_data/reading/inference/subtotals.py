"""Which rows of a place would count its cases twice, as a total or as a part that is renamed?"""

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.options import option
from epi_helpers.common.wording import some
from epi_helpers.own_data.options import Choice, leaving_out
from epi_helpers.own_data.reading.building.records import HEADER, Place, Records, numbered
from epi_helpers.own_data.reading.cells.labels import fold
from epi_helpers.own_data.reading.cells.words import says
from epi_helpers.own_data.reading.inference.weighing import Question
from epi_helpers.own_data.reading.notes import Notes

# The shares by which a total without a label may differ from the sum of its parts.
OVERALL = 0.02
DAY_BY_DAY = 0.05
ENOUGH_CASES = 20  # fewer match by chance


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
        counted = np.where(keep, values, 0)
        _ask_about_continents(levels[depth], counted)
        _ask_about_a_named_total(levels[depth], whole, records.day, counted)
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


def _ask_about_continents(part: Place, values: np.ndarray) -> None:
    """Ask before a few continents are added to what may be their countries."""
    names = part.names.categories[pd.unique(part.names.codes[values > 0])]
    continents = [name for name in names if says(name, "continent")]
    if 0 < len(continents) < len(names):
        raise _leave_out(part.column, continents, "may include other places of the table")


def _ask_about_a_named_total(
    part: Place, whole: np.ndarray, day: np.ndarray, values: np.ndarray
) -> None:
    """Ask about a part that equals the rest. It may be their total, or hold half the cases."""
    sums = pd.Series(values).groupby([whole, part.names.codes]).transform("sum")
    is_largest = (sums == sums.groupby(whole).transform("max")).to_numpy()
    with_cases = pd.Series(np.where(values > 0, part.names.codes, np.nan))
    has_several = with_cases.groupby(whole).transform("nunique") > 2
    own, rest = np.where(is_largest, values, 0), np.where(is_largest, 0, values)
    is_equal = equals_the_rest(whole, [day], own, rest)[whole]
    matches = is_equal & is_largest & has_several & (sums >= ENOUGH_CASES)
    if matches.any():
        names = list(part.names[matches.to_numpy()].unique())
        raise _leave_out(part.column, names, "may be a total, with the sum of the other parts")


def _leave_out(column: str, names: list[str], doubt: str) -> Question | InputError:
    """Make the question of whether some places are left out of a sum."""
    if column == HEADER:  # then the places are columns, and no option leaves out rows of theirs
        return InputError(f"{some(names)} {doubt}; read it alone, or delete or rename its column")
    choices = {
        leaving_out(column, names): f"the rows of {some(names)} are left out",
        Choice("column", f"group={column}"): "all the rows are added up",
    }
    return Question(f"in {column!r}, {some(names)} {doubt}", choices)


def refuse_renamed_parts(
    records: Records, series: np.ndarray, parts: list[Place], last_day: float
) -> None:
    """Refuse a running total that stops just as one other begins, which may be its new name."""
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
    pairs = pairs[(pairs.count_new >= pairs.count_old) & (pairs.day_new <= last_day)]
    if pairs.empty:
        return
    old, new = pairs.record_old.iloc[0], pairs.record_new.iloc[0]
    differ = [one.names for one in parts + records.groups if one.names[old] != one.names[new]]
    stops, begins = (", ".join(filter(None, (names[at] for names in differ))) for at in (old, new))
    raise InputError(
        f"{stops!r} stops in row {records.row[old]}, just as {begins!r} begins in row "
        f"{records.row[new]}. If they are the same, give them one name in the file. If they are "
        f"two, give {option('carry_forward', True)}, which keeps {stops!r} at its last total"
    )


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
