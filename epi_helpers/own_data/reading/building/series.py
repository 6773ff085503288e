"""Sort records into series, each of one smallest place and one group, with one record a day."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.options import option
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading.building.records import CODE, Place, Records, numbered
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.notes import Notes

DAYS = 2**15  # more than the longest span, so that series * DAYS + day sorts by both


def in_series(records: Records, layout: Layout, notes: Notes) -> tuple[Records, np.ndarray]:
    """Return the records by region, series and date, and the number of each one's series."""
    main, *others = records.places
    main = replace(main, names=main.names.reorder_categories(sorted(main.names.categories)))
    records = replace(records, places=[main, *others])
    if layout.line_list:
        return records, main.names.codes
    records, series = _sorted(_without_included_groups(records, layout))
    return _merge_repeats(records, series, notes)


def has_parts(records: Records, series: np.ndarray) -> bool:
    """Say whether any region has several series."""
    return len(run_starts(series)) > len(run_starts(records.places[0].names.codes))


def _without_included_groups(records: Records, layout: Layout) -> Records:
    """Where a place and date has a row for all ages, say, leave out its rows for each."""
    for at, column in enumerate(layout.groups):
        for whole, included in layout.wholes.get(column, {}).items():
            names = records.groups[at].names
            keys = [records.day, *(place.names.codes for place in records.places)]
            has_whole = pd.Series(names == whole).groupby(keys).transform("any").to_numpy()
            records = records.take(~(has_whole & names.isin(included)))
    return records


def sort_key(series: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Make one number that sorts by series and then by day."""
    key = np.multiply(series, DAYS, dtype=np.int64)
    key += day - day.min()
    return key


def run_starts(key: np.ndarray) -> np.ndarray:
    """Where each run of equal keys begins."""
    return np.flatnonzero(np.append(True, key[1:] != key[:-1]))


def parts_of(records: Records) -> list[Place]:
    """List the columns that divide the regions into smaller places."""
    main, *others = records.places

    def lies_within(place: Place) -> bool:
        return bool(pd.Series(main.names.codes).groupby(place.names.codes).nunique().max() == 1)

    return [
        p
        for p in others
        if main.level < p.level < CODE or (main.level == p.level < CODE and lies_within(p))
    ]


def _sorted(records: Records) -> tuple[Records, np.ndarray]:
    """Number the series, and sort the records by series and date."""
    parts = parts_of(records) + records.groups
    series = numbered(records.places[0].names.codes, parts)
    key = sort_key(series, records.day)
    if (key[1:] >= key[:-1]).all():
        return records, series
    order = _stable_order(key)
    records = records.take(order)
    return records, series[order] if parts else records.places[0].names.codes


def _stable_order(key: np.ndarray) -> np.ndarray:
    """As a stable argsort, which may spoil `key`.

    Sorting keys with positions packed in is many times faster.
    """
    bits = len(key).bit_length()
    if int(key.max()).bit_length() + bits > 63:
        return np.argsort(key, kind="stable")
    key <<= bits
    key |= np.arange(len(key), dtype=np.int32)
    key.sort()
    key &= (1 << bits) - 1
    return key


def _merge_repeats(
    records: Records, series: np.ndarray, notes: Notes
) -> tuple[Records, np.ndarray]:
    """Count once the sorted records that share a series and a day. They must agree."""
    if not ((series[1:] == series[:-1]) & (records.day[1:] == records.day[:-1])).any():
        return records, series
    firsts = run_starts(sort_key(series, records.day))
    ends = np.append(firsts[1:], len(series))

    def first_that_differs(values: np.ndarray) -> Records | None:
        differs = np.fmax.reduceat(values, firsts) > np.fmin.reduceat(values, firsts)
        at = differs.argmax()
        return records.take(slice(firsts[at], ends[at])) if differs.any() else None

    for place in records.places:
        if place.level < CODE and (rows := first_that_differs(place.names.codes)):
            raise _namesakes(rows, place.column)
    merged = {}
    repeats = 0
    for measure, values in records.values.items():
        if rows := first_that_differs(values):
            raise _disagreement(rows, measure)
        merged[measure] = np.fmax.reduceat(values, firsts)
        repeats = max(repeats, int(np.isfinite(values).sum() - np.isfinite(merged[measure]).sum()))
    if repeats:
        notes.warnings.append(
            f"Rows that repeat another's place, date and counts are counted once ({repeats} of "
            "them)."
        )
    return replace(records.take(firsts), values=merged), series[firsts]


def _namesakes(rows: Records, column: str) -> InputError:
    """Make the error for one name that lies in several larger places."""
    name = rows.places[0].names[0]
    larger = next(place.names for place in rows.places if place.column == column)
    example = f"{name}, {larger[0]}"
    return InputError(
        f"{name!r} has rows under {some(larger.unique())}; choose one, as in "
        f"{option('region', example)}"
    )


def _disagreement(rows: Records, measure: str) -> InputError:
    """Make the error for rows that give different counts for one place and date."""
    values = rows.values[measure]
    one, other = sorted([np.nanargmin(values), np.nanargmax(values)])
    return InputError(
        f"duplicate dates disagree: rows {rows.row[one]} and {rows.row[other]} give "
        f"{values[one]:.0f} and {values[other]:.0f} {measure} for {rows.places[0].names[0]!r} on "
        f"{rows.day[one].astype('datetime64[D]')}; if a column tells them apart, keep one of its "
        "values with --only NAME=VALUE, or add them up with --column group=NAME; if each row is a "
        "case, give --counts rows; otherwise correct or delete one"
    )
