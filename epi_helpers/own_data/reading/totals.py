"""From records to one cumulative count a region and date: merge repeats, add up parts,
accumulate.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading import headers, subtotals
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.records import CODE, Place, Records, numbered

DAYS = 2**15  # more than the longest span, so that series * DAYS + day sorts by both


def to_table(records: Records, layout: Layout, span: tuple[int, int], notes: Notes) -> pd.DataFrame:
    """The cumulative counts of the regions in the records' first place, by region and date.

    `span` is the file's.
    """
    main = records.places[0]
    main = replace(main, names=main.names.reorder_categories(sorted(main.names.categories)))
    records = replace(records, places=[main, *records.places[1:]])
    decided = {measure: count.kind for measure, count in layout.counts.items()}
    if layout.line_list:
        region, day, sums = _count_rows(records, _every_period(span, layout))
    else:
        records, series = _merge_repeats(
            *_in_series(_without_included_groups(records, layout)), notes
        )
        for measure, values in records.values.items():
            for i in np.flatnonzero(values < 0)[:1] if decided[measure] == "cumulative" else ():
                place = f"Row {records.row[i]}, {layout.counts[measure].source}"
                notes.warnings.append(
                    f"{place}: a cumulative count is negative ({values[i]:.0f}). It is kept as "
                    "reported."
                )
        region, day, sums = _add_parts(records, series, layout, notes)
    names, firsts = pd.Index(list(main.names.categories)), _firsts(region)
    columns = {
        "date": np.multiply(day, 86_400, dtype=np.int64).view("datetime64[s]"),
        "region": names.take(region[firsts]).repeat(np.diff(firsts, append=len(day))),
    }
    for measure in headers.MEASURES:
        if measure not in sums:
            columns[measure] = np.full(len(day), np.nan)
            continue
        values, unknown = sums[measure]
        if decided.get(measure) == "new":
            values = _accumulate(values, region)
            _warn_of_empty_cells(measure, unknown, day, notes)
        columns[measure] = np.where(unknown, np.nan, values) if unknown.any() else values
    if "new" in decided.values() and not layout.omits_zeros:
        _warn_of_missing_rows(region, day, notes)
    return pd.DataFrame(columns, copy=False)


def _every_period(span: tuple[int, int], layout: Layout) -> np.ndarray:
    """The days of a line list, or the last of each week or month if people are dated by those."""
    days = np.arange(span[0], span[1] + 1, 7 if layout.period == "week" else 1)
    return days[pd.to_datetime(days, unit="D").is_month_end] if layout.period == "month" else days


def _count_rows(records: Records, days: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict]:
    """A line list's cases on each of `days`, as `_add_parts` gives them."""
    present, region = np.unique(records.places[0].names.codes, return_inverse=True)
    at = region * len(days) + days.searchsorted(records.day)
    new = np.bincount(at, minlength=len(present) * len(days)).astype(float)
    return (
        present.repeat(len(days)),
        np.tile(days, len(present)),
        {"confirmed": (new, np.isnan(new))},
    )


def _without_included_groups(records: Records, layout: Layout) -> Records:
    """Where a place and date has a row for all ages, say, leave out its rows for each."""
    for at, column in enumerate(layout.groups):
        for whole, included in layout.wholes.get(column, {}).items():
            names, keys = (
                records.groups[at].names,
                [records.day, *(place.names.codes for place in records.places)],
            )
            has_whole = pd.Series(names == whole).groupby(keys).transform("any").to_numpy()
            records = records.take(~(has_whole & names.isin(included)))
    return records


def _key(series: np.ndarray, day: np.ndarray) -> np.ndarray:
    key = np.multiply(series, DAYS, dtype=np.int64)
    key += day - day.min()
    return key


def _firsts(key: np.ndarray) -> np.ndarray:
    """Where each run of equal keys begins."""
    return np.flatnonzero(np.append(True, key[1:] != key[:-1]))


def _parts(records: Records) -> list[Place]:
    """The columns that divide the regions: smaller places, and those of their own level that lie
    within them.
    """
    main, *others = records.places

    def lies_within(place: Place) -> bool:
        return bool(pd.Series(main.names.codes).groupby(place.names.codes).nunique().max() == 1)

    return [
        p
        for p in others
        if main.level < p.level < CODE or (main.level == p.level < CODE and lies_within(p))
    ]


def _in_series(records: Records) -> tuple[Records, np.ndarray]:
    """Number the series (a region, or a smaller place or a group in it), and sort by series and
    date.
    """
    parts = _parts(records) + records.groups
    series = numbered(records.places[0].names.codes, parts)
    key = _key(series, records.day)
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
    if not ((series[1:] == series[:-1]) & (records.day[1:] == records.day[:-1])).any():
        return records, series
    firsts = _firsts(_key(series, records.day))
    bounds = np.append(firsts, len(series))
    # Namesakes are no repeats.
    for place in (place for place in records.places if place.level < CODE):
        codes = place.names.codes
        for group in np.flatnonzero(
            np.maximum.reduceat(codes, firsts) > np.minimum.reduceat(codes, firsts)
        )[:1]:
            raise _namesakes(records.take(slice(*bounds[group : group + 2])), place.column)
    merged, repeats = {}, 0
    for measure, values in records.values.items():
        merged[measure] = np.fmax.reduceat(values, firsts)
        for group in np.flatnonzero(merged[measure] > np.fmin.reduceat(values, firsts))[:1]:
            raise _disagreement(records.take(slice(*bounds[group : group + 2])), measure)
        repeats = max(repeats, int(np.isfinite(values).sum() - np.isfinite(merged[measure]).sum()))
    if repeats:
        notes.warnings.append(
            f"Rows that repeat another's place, date and counts are counted once ({repeats} of "
            "them)."
        )
    return replace(records.take(firsts), values=merged), series[firsts]


def _namesakes(rows: Records, column: str) -> InputError:
    name, larger = (
        rows.places[0].names[0],
        next(place.names for place in rows.places if place.column == column),
    )
    example = f"{name}, {larger[0]}"
    return InputError(
        f"{name!r} has rows under {some(larger.unique())}; choose one, as in --region {example!r}"
    )


def _disagreement(rows: Records, measure: str) -> InputError:
    values, name = rows.values[measure], rows.places[0].names[0]
    a, b = sorted([np.nanargmin(values), np.nanargmax(values)])
    remedy = (
        "if a column tells them apart, keep one of its values with --only NAME=VALUE, or add "
        "them up with "
        "--column group=NAME; if each row is a case, give --counts rows; otherwise delete one"
    )
    return InputError(
        f"duplicate dates disagree: rows {rows.row[a]} and {rows.row[b]} give {values[a]:.0f} and "
        f"{values[b]:.0f} "
        f"{measure} for {name!r} on {rows.day[a].astype('datetime64[D]')}; {remedy}"
    )


def _add_parts(
    records: Records, series: np.ndarray, layout: Layout, notes: Notes
) -> tuple[np.ndarray, np.ndarray, dict]:
    """Region, day, and for each measure the sum of what is known and whether anything is
    unknown.
    """
    region = records.places[0].names.codes
    if len(_firsts(series)) == len(_firsts(region)):
        return (region, records.day, {m: (v, np.isnan(v)) for m, v in records.values.items()})
    levels = [records.places[0], *_parts(records)]
    keep = subtotals.counted_once(
        levels, records.groups, records.day, next(iter(records.values.values())), notes
    )
    records, series, region = records.take(keep), series[keep], region[keep]
    key = _key(region, records.day)
    group, keys = pd.factorize(key, sort=True)
    places = numbered(region, _parts(records))
    expected, absent = _absent(series, key, keys, np.zeros(len(key), dtype=bool))
    added = list(records.places[0].names.categories[np.unique(keys[expected > 1] // DAYS)])
    if added and _parts(records):
        notes.how.append(
            f"The total of {some(added)} is the sum of all its rows: provinces, territories and "
            "any row of its own."
        )
    sums = {}
    for measure, values in records.values.items():
        unknown = (np.bincount(group, np.isnan(values)) > 0) | (
            absent & (layout.counts[measure].kind == "cumulative")
        )
        # A group without a row had no case.
        if layout.counts[measure].kind == "new" and not layout.omits_zeros:
            unknown |= _absent(places, key, keys, next(iter(records.values.values())) == 0)[1]
        sums[measure] = np.bincount(group, np.nan_to_num(values)), unknown
        if partial := np.count_nonzero(unknown & (np.bincount(group, ~np.isnan(values)) > 0)):
            notes.warnings.append(
                f"{partial} totals of {measure} are left empty, since a part of the region has no "
                "count that day."
            )
    return keys // DAYS, keys % DAYS + records.day.min(), sums


def _absent(
    part: np.ndarray, key: np.ndarray, keys: np.ndarray, is_zero: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each region and day of `keys`: how many parts should have a row, and whether one lacks
    it.

    A part counts as zero before its first row, and after a last row that `is_zero`.
    """
    rows = (
        pd.DataFrame({"part": part, "key": key, "zero": is_zero})
        .groupby(["part", "key"])
        .all()
        .reset_index()
    )
    first, last = rows.drop_duplicates("part"), rows.drop_duplicates("part", keep="last")
    ends = np.where(last.zero, last.key, last.key // DAYS * DAYS + DAYS - 1)
    expected = np.searchsorted(np.sort(first.key), keys, side="right") - np.searchsorted(
        np.sort(ends), keys
    )
    return expected, np.bincount(np.searchsorted(keys, rows.key), minlength=len(keys)) < expected


def _accumulate(steps: np.ndarray, region: np.ndarray) -> np.ndarray:
    """Running totals of what is known, in place.

    Each region restarts by taking off the total of the one before.
    """
    steps[np.isnan(steps)], firsts = 0, _firsts(region)
    steps[firsts[1:]] -= np.add.reduceat(steps, firsts)[:-1]
    return np.cumsum(steps, out=steps)


def _warn_of_empty_cells(measure: str, unknown: np.ndarray, day: np.ndarray, notes: Notes) -> None:
    if unknown.any() and not unknown.all():
        notes.warnings.append(
            f"New {measure} counts are empty on {unknown.sum()} dates, first "
            f"{day[unknown][0].astype('datetime64[D]')}."
            " Those totals are left empty, and later ones lack what was not reported."
        )


def _warn_of_missing_rows(region: np.ndarray, day: np.ndarray, notes: Notes) -> None:
    gaps = np.diff(day)[region[1:] == region[:-1]]
    if len(gaps) and gaps.max() >= 2 * gaps.min():
        notes.warnings.append(
            "Some dates have no row. Totals of new counts are short unless the next row includes "
            "those days."
        )
