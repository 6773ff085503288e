"""From records to one cumulative count a region and date: merge repeats, add up parts, accumulate."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epi_helpers.errors import InputError
from epi_helpers.reading import headers, kinds
from epi_helpers.reading.notes import Notes
from epi_helpers.reading.records import Place, Records
from epi_helpers.wording import some

DAYS = 2**15  # more than the longest span, so that series * DAYS + day sorts by both


def to_table(records: Records, option: str | None, notes: Notes) -> pd.DataFrame:
    """The cumulative counts of the regions in the records' first place, in order of region and date."""
    main = records.places[0]
    main = replace(main, names=main.names.reorder_categories(sorted(main.names.categories)))
    records, series = _in_series(replace(records, places=[main, *records.places[1:]]))
    records, series = _merge_repeats(records, series, notes)
    decided = kinds.decide(records, series, option, notes)
    for measure, values in records.values.items():
        for i in np.flatnonzero(values < 0)[:1] if decided[measure] == "cumulative" else ():
            place = f"Row {records.row[i]}, {records.sources[measure]}"
            notes.warnings.append(f"{place}: a cumulative count is negative ({values[i]:.0f}). It is kept as reported.")
    region, day, sums = _add_parts(records, series, decided, notes)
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
    if "new" in decided.values():
        _warn_of_missing_rows(region, day, notes)
    return pd.DataFrame(columns, copy=False)


def _key(series: np.ndarray, day: np.ndarray) -> np.ndarray:
    key = np.multiply(series, DAYS, dtype=np.int64)
    key += day - day.min()
    return key


def _firsts(key: np.ndarray) -> np.ndarray:
    """Where each run of equal keys begins."""
    return np.flatnonzero(np.append(True, key[1:] != key[:-1]))


def _parts(records: Records) -> list[Place]:
    """The columns of places that divide the regions: neither larger places nor codes."""
    main, *others = records.places
    return [place for place in others if main.level <= place.level < headers.CODE]


def _in_series(records: Records) -> tuple[Records, np.ndarray]:
    """Number the series (a region, or a smaller place in it), and sort by series and date."""
    series, parts = records.places[0].names.codes, _parts(records)
    for place in parts:
        pairs = series.astype(np.int64) * len(place.names.categories) + place.names.codes
        series = pd.factorize(pairs, sort=True)[0]
    key = _key(series, records.day)
    if (key[1:] >= key[:-1]).all():
        return records, series
    order = _stable_order(key)
    records = records.take(order)
    return records, series[order] if parts else records.places[0].names.codes


def _stable_order(key: np.ndarray) -> np.ndarray:
    """As a stable argsort, which may spoil `key`. Sorting keys with positions packed in is many times faster."""
    bits = len(key).bit_length()
    if int(key.max()).bit_length() + bits > 63:
        return np.argsort(key, kind="stable")
    key <<= bits
    key |= np.arange(len(key), dtype=np.int32)
    key.sort()
    key &= (1 << bits) - 1
    return key


def _merge_repeats(records: Records, series: np.ndarray, notes: Notes) -> tuple[Records, np.ndarray]:
    if not ((series[1:] == series[:-1]) & (records.day[1:] == records.day[:-1])).any():
        return records, series
    firsts = _firsts(_key(series, records.day))
    bounds = np.append(firsts, len(series))
    for place in (place for place in records.places if place.level < headers.CODE):  # namesakes are no repeats
        codes = place.names.codes
        for group in np.flatnonzero(np.maximum.reduceat(codes, firsts) > np.minimum.reduceat(codes, firsts))[:1]:
            raise _namesakes(records.take(slice(*bounds[group : group + 2])), place.column)
    merged, repeats = {}, 0
    for measure, values in records.values.items():
        merged[measure] = np.fmax.reduceat(values, firsts)
        for group in np.flatnonzero(merged[measure] > np.fmin.reduceat(values, firsts))[:1]:
            raise _disagreement(records.take(slice(*bounds[group : group + 2])), measure)
        repeats = max(repeats, int(np.isfinite(values).sum() - np.isfinite(merged[measure]).sum()))
    if repeats:
        notes.warnings.append(
            f"Rows that repeat another's place, date and counts are counted once ({repeats} of them)."
        )
    return replace(records.take(firsts), values=merged), series[firsts]


def _namesakes(rows: Records, column: str) -> InputError:
    name, larger = rows.places[0].names[0], next(place.names for place in rows.places if place.column == column)
    example = f"{name}, {larger[0]}"
    return InputError(f"{name!r} has rows under {some(larger.unique())}; choose one, as in --region {example!r}")


def _disagreement(rows: Records, measure: str) -> InputError:
    values, name = rows.values[measure], rows.places[0].names[0]
    a, b = sorted([np.nanargmin(values), np.nanargmax(values)])
    remedy = (
        "if a column such as the source tells them apart, give --column region=NAME; "
        "if they are groups such as ages, add them up first; otherwise keep one"
    )
    return InputError(
        f"duplicate dates disagree: rows {rows.row[a]} and {rows.row[b]} give {values[a]:.0f} and {values[b]:.0f} "
        f"{measure} for {name!r} on {rows.day[a].astype('datetime64[D]')}; {remedy}"
    )


def _add_parts(
    records: Records, series: np.ndarray, decided: dict[str, str], notes: Notes
) -> tuple[np.ndarray, np.ndarray, dict]:
    """Region, day, and for each measure the sum of what is known and whether anything is unknown."""
    region = records.places[0].names.codes
    if len(_firsts(series)) == len(_firsts(region)):
        return (region, records.day, {m: (v, np.isnan(v)) for m, v in records.values.items()})
    keep = ~_parts_beside_a_total(records, notes)
    records, series, region = records.take(keep), series[keep], region[keep]
    key = _key(region, records.day)
    group, keys = pd.factorize(key, sort=True)
    begun = np.sort(key[_firsts(series)])
    expected = np.searchsorted(begun, keys, side="right") - np.searchsorted(begun, keys // DAYS * DAYS)
    absent = np.bincount(group) < expected  # a part counts as zero only before its first row
    if added := list(records.places[0].names.categories[np.unique(keys[expected > 1] // DAYS)]):
        notes.how.append(
            f"The total of {some(added)} is the sum of all its rows: provinces, territories and any row of its own."
        )
    sums = {}
    for measure, values in records.values.items():
        unknown = (np.bincount(group, np.isnan(values)) > 0) | (absent & (decided[measure] == "cumulative"))
        sums[measure] = np.bincount(group, np.nan_to_num(values)), unknown
        if partial := np.count_nonzero(unknown & (np.bincount(group, ~np.isnan(values)) > 0)):
            notes.warnings.append(
                f"{partial} totals of {measure} are left empty, since a part of the region has no count that day."
            )
    return keys // DAYS, keys % DAYS + records.day.min(), sums


def _parts_beside_a_total(records: Records, notes: Notes) -> np.ndarray:
    """The records that a region's own row of totals already includes."""
    main = records.places[0]
    region, size = main.names.codes, len(main.names.categories)
    labelled, unnamed = np.zeros(len(region), dtype=bool), np.ones(len(region), dtype=bool)
    for place in _parts(records):
        is_total = np.array([headers.is_total(name) for name in place.names.categories])[place.names.codes]
        same_name = main.names.categories.get_indexer(place.names.categories)[place.names.codes] == region
        labelled |= is_total
        unnamed &= is_total | same_name | (place.names == "")
    values = np.nan_to_num(next(iter(records.values.values())))
    own, parts = (np.bincount(region, values * rows, size) for rows in (unnamed, ~unnamed))
    totalled = (np.bincount(region, labelled & unnamed, size) > 0) | ((own > 0) & (np.abs(own - parts) <= 0.02 * own))
    if totalled.any():
        notes.how.append(
            f"{some(main.names.categories[totalled])}: a row already holds the total of the others, and is used alone."
        )
    return totalled[region] & ~unnamed


def _accumulate(steps: np.ndarray, region: np.ndarray) -> np.ndarray:
    """Running totals of what is known, in place. Each region restarts by taking off the total of the one before."""
    steps[np.isnan(steps)], firsts = 0, _firsts(region)
    steps[firsts[1:]] -= np.add.reduceat(steps, firsts)[:-1]
    return np.cumsum(steps, out=steps)


def _warn_of_empty_cells(measure: str, unknown: np.ndarray, day: np.ndarray, notes: Notes) -> None:
    if unknown.any() and not unknown.all():
        notes.warnings.append(
            f"New {measure} counts are empty on {unknown.sum()} dates, first {day[unknown][0].astype('datetime64[D]')}."
            " Those totals are left empty, and later ones lack what was not reported."
        )


def _warn_of_missing_rows(region: np.ndarray, day: np.ndarray, notes: Notes) -> None:
    gaps = np.diff(day)[region[1:] == region[:-1]]
    if len(gaps) and gaps.max() >= 2 * gaps.min():
        notes.warnings.append(
            "Some dates have no row. Totals of new counts are short unless the next row includes those days."
        )
