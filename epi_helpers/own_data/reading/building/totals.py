"""From series to one cumulative count per region and date: add up the parts, and accumulate."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.options import option
from epi_helpers.common.wording import some
from epi_helpers.own_data import gaps
from epi_helpers.own_data.reading.building.records import EVERYWHERE, Records, numbered
from epi_helpers.own_data.reading.building.series import (
    DAYS,
    has_parts,
    parts_of,
    run_starts,
    sort_key,
)
from epi_helpers.own_data.reading.cells import headers
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.notes import Notes

MOST_PLACE_DAYS = 15_000_000  # of a line list; Brazil's 5,570 towns reach it in over seven years


class _Sum(NamedTuple):
    """The sum of one measure for each region and day."""

    known: np.ndarray
    is_incomplete: np.ndarray


class _Sums(NamedTuple):
    """Each region's number and day, and its sums by measure."""

    region: np.ndarray
    day: np.ndarray
    by_measure: dict[str, _Sum]


def to_table(
    records: Records,
    series: np.ndarray,
    layout: Layout,
    span: tuple[int, int],
    window: tuple[float, float],
    notes: Notes,
) -> pd.DataFrame:
    """Give the cumulative counts by region and date.

    `span` is the file's first and last day, and `window` the first and last that the user wants.
    """
    if layout.line_list:
        _warn_of_stray_people(records, window, notes)
        region, day, sums = _count_rows(records, _every_period(span, layout))
    else:
        _warn_of_negative_totals(records, layout, notes)
        region, day, sums = _add_parts(records, series, layout, notes)
    names = pd.Index(list(records.places[0].names.categories))
    firsts = run_starts(region)
    columns = {
        "date": np.multiply(day, 86_400, dtype=np.int64).view("datetime64[s]"),
        "region": names.take(region[firsts]).repeat(np.diff(firsts, append=len(day))),
    }
    for measure in headers.MEASURES:
        if measure not in sums:
            columns[measure] = np.full(len(day), np.nan)
            continue
        values, unknown = sums[measure]
        if layout.counts[measure].kind == "new":
            values = _accumulate(values, region)
            _warn_of_empty_cells(measure, unknown, region, day, window, notes)
        columns[measure] = np.where(unknown, np.nan, values) if unknown.any() else values
    if any(count.kind == "new" for count in layout.counts.values()) and not layout.omits_zeros:
        _warn_of_missing_rows(region, day, window, notes)
    return pd.DataFrame(columns, copy=False)


def _warn_of_negative_totals(records: Records, layout: Layout, notes: Notes) -> None:
    """Point to the first cumulative count below zero, for each measure."""
    for measure, values in records.values.items():
        count = layout.counts[measure]
        if count.kind == "cumulative" and (values < 0).any():
            at = np.argmax(values < 0)
            notes.about(measure).append(
                f"Row {records.row[at]}, {count.source}: a cumulative count is negative "
                f"({values[at]:.0f}). It is kept as reported."
            )


def _warn_of_stray_people(records: Records, window: tuple[float, float], notes: Notes) -> None:
    """Point to a line list's rows that lie far from the rest, since zeros will fill the gap."""
    days = np.unique(records.day)
    days = days[(window[0] <= days) & (days <= window[1])]
    early, late = gaps.far_from_the_rest(days)
    rest = days[len(early) : len(days) - len(late)].astype("datetime64[D]")
    for strays, side, name, edge in ((early, "before", "start", 0), (late, "after", "end", -1)):
        rows = records.row[np.isin(records.day, strays)]
        if len(rows):
            others = f", and of {len(rows) - 1} more" if len(rows) > 1 else ""
            notes.warnings.append(
                f"Check the date of row {rows[0]}{others}: it lies weeks or more {side} the rest. "
                f"If it is mistyped, correct it, or use {option(name, str(rest[edge]))}."
            )


def _every_period(span: tuple[int, int], layout: Layout) -> np.ndarray:
    """The days of a line list, or the last of each week or month if people are dated by those."""
    days = np.arange(span[0], span[1] + 1, 7 if layout.period == "week" else 1)
    return days[pd.to_datetime(days, unit="D").is_month_end] if layout.period == "month" else days


def _count_rows(records: Records, days: np.ndarray) -> _Sums:
    """Count a line list's cases in each region, on each of `days`."""
    present, region = np.unique(records.places[0].names.codes, return_inverse=True)
    if len(present) * len(days) > MOST_PLACE_DAYS:
        oddest = records.row[np.argmax(np.abs(records.day - np.median(records.day)))]
        first, last = days[[0, -1]].astype("datetime64[D]")
        raise InputError(
            f"{len(present):,} places on the {len(days):,} dates from {first} to {last} pass the "
            f"limit of {MOST_PLACE_DAYS:,} places times days. Check the date of row {oddest}, "
            f"which lies furthest from the rest, or choose a place with {option('region', 'NAME')}"
        )
    at = region * len(days) + days.searchsorted(records.day)
    new = np.bincount(at, minlength=len(present) * len(days)).astype(float)
    sums = {"confirmed": _Sum(new, np.zeros(len(new), dtype=bool))}
    return _Sums(present.repeat(len(days)), np.tile(days, len(present)), sums)


def _add_parts(records: Records, series: np.ndarray, layout: Layout, notes: Notes) -> _Sums:
    """Add up the series of each region. A sum is incomplete if one of its parts has no count."""
    region = records.places[0].names.codes
    if not has_parts(records, series):
        alone = {name: _Sum(values, np.isnan(values)) for name, values in records.values.items()}
        return _Sums(region, records.day, alone)
    key = sort_key(region, records.day)
    group, keys = pd.factorize(key, sort=True)
    expected, lacks_a_series = _absent(series, key, keys, np.zeros(len(key), dtype=bool))
    added = list(records.places[0].names.categories[np.unique(keys[expected > 1] // DAYS)])
    is_everywhere = records.places[0].level == EVERYWHERE
    if is_everywhere:
        notes.how.append("All regions are added up.")
    elif added and parts_of(records):
        notes.how.append(
            f"The total of {some(added)} is the sum of all its rows: provinces, territories and "
            "any row of its own."
        )
    sums = {}
    for measure, values in records.values.items():
        unknown = np.bincount(group, np.isnan(values)) > 0
        if layout.counts[measure].kind == "cumulative":
            unknown |= lacks_a_series
        elif not layout.omits_zeros:  # a place must have a row, but a group without one had no case
            is_zero = next(iter(records.values.values())) == 0
            _, lacks_a_place = _absent(numbered(region, parts_of(records)), key, keys, is_zero)
            unknown |= lacks_a_place
        known = np.bincount(group, np.nan_to_num(values))
        sums[measure] = _Sum(known, unknown)
        is_partial = unknown & (np.bincount(group, ~np.isnan(values)) > 0)
        if not is_partial.any():
            continue
        are_totals = layout.counts[measure].kind == "cumulative"
        steps = np.bincount(group, _steps(values, series, records.day)) if are_totals else known
        carried = _accumulate(steps.copy(), keys // DAYS)
        on_first = group == is_partial.argmax()
        example = _missing_part(records, series, on_first, ~np.isnan(values))
        how_many, verb = f"{is_partial.sum()} totals", "are"
        if is_partial.sum() == 1:
            how_many, verb = "1 total", "is"
        if layout.carries_forward or is_everywhere:  # or any late region would empty the sum
            sums[measure] = _Sum(carried if are_totals else known, unknown & ~is_partial)
            notes.about(measure).append(
                f"In {how_many} of {measure}, a part without a count keeps its last "
                f"total, so the sum may be too low.{example}"
            )
            continue
        lost = _beyond_the_last_total(carried, unknown, keys // DAYS)
        held = (
            f" That leaves out {lost:,.0f} reported since the last full total." if lost > 0 else ""
        )
        notes.about(measure).append(
            f"{how_many} of {measure} {verb} left empty, since a part of the region "
            f"has no count that day.{example}{held} To keep such a part at its last total, give "
            f"{option('carry_forward', True)}."
        )
    return _Sums(keys // DAYS, keys % DAYS + records.day.min(), sums)


def _missing_part(
    records: Records, series: np.ndarray, in_total: np.ndarray, is_known: np.ndarray
) -> str:
    """Name a part that one total lacks."""
    first = in_total.argmax()
    region, day = records.places[0].names[first], records.day[first]
    lacking = (records.places[0].names == region) & (records.day <= day)
    lacking &= ~np.isin(series, series[in_total & is_known])
    at = len(lacking) - 1 - lacking[::-1].argmax()
    names = [part.names[at] for part in parts_of(records) + records.groups if part.names[at]]
    if not (lacking.any() and names):
        return ""
    when = day.astype("datetime64[D]")
    return f" The first is that of {region!r} on {when}, which lacks {names[-1]!r}."


def _steps(totals: np.ndarray, series: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Give what each running total adds to the last known one of its series."""
    by_day = pd.Series(totals).iloc[np.argsort(day, kind="stable")]
    own = series[by_day.index]
    filled = by_day.groupby(own).ffill().fillna(0)
    return filled.groupby(own).diff().fillna(filled).sort_index().to_numpy()


def _beyond_the_last_total(carried: np.ndarray, unknown: np.ndarray, region: np.ndarray) -> float:
    """Count what was reported after each region's last total that is known."""
    last_known = pd.Series(np.where(unknown, np.nan, carried)).groupby(region).last()
    return float((pd.Series(carried).groupby(region).last() - last_known.fillna(0)).sum())


def _absent(
    part: np.ndarray, key: np.ndarray, keys: np.ndarray, is_zero: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Say for each region and day how many parts should have a row, and whether one lacks it.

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
    steps[np.isnan(steps)] = 0
    firsts = run_starts(region)
    steps[firsts[1:]] -= np.add.reduceat(steps, firsts)[:-1]
    return np.cumsum(steps, out=steps)


def _warn_of_empty_cells(
    measure: str,
    unknown: np.ndarray,
    region: np.ndarray,
    day: np.ndarray,
    window: tuple[float, float],
    notes: Notes,
) -> None:
    """Point to empty new counts. They put the cases in doubt if a wanted total comes after them."""
    if not unknown.any() or unknown.all():
        return
    is_known_next = ~unknown[1:] & (region[1:] == region[:-1]) & (day[1:] <= window[1])
    lowers_a_total = (unknown[:-1] & is_known_next).any()
    (notes.about(measure) if lowers_a_total else notes.asides).append(
        f"New {measure} counts are empty on {unknown.sum()} dates, first "
        f"{day[unknown][0].astype('datetime64[D]')}."
        " Those dates have no total, and the later totals lack their counts."
    )


def _warn_of_missing_rows(
    region: np.ndarray, day: np.ndarray, window: tuple[float, float], notes: Notes
) -> None:
    """Point to the first gap, within the `window`, that is twice as long as the shortest."""
    is_step = (region[1:] == region[:-1]) & (window[0] <= day[:-1]) & (day[1:] <= window[1])
    steps = np.diff(day)[is_step]
    if len(steps) and steps.max() >= 2 * steps.min():
        before = day[:-1][is_step][np.argmax(steps >= 2 * steps.min())].astype("datetime64[D]")
        notes.warnings.append(
            f"Some dates have no row, first after {before}. If they had cases that no later row "
            "includes, the totals are too low."
        )
