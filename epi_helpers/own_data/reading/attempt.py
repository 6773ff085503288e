"""One pass through the last three stages, with one set of options."""

from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.dates import to_date
from epi_helpers.common.errors import InputError
from epi_helpers.common.options import option
from epi_helpers.common.types import Date
from epi_helpers.common.wording import some
from epi_helpers.own_data.options import Choice, Options
from epi_helpers.own_data.reading.building import regions, series, totals
from epi_helpers.own_data.reading.building.records import Records, to_records
from epi_helpers.own_data.reading.cells import headers
from epi_helpers.own_data.reading.cells.table import DELIMITERS, Table, find_table
from epi_helpers.own_data.reading.cells.words import says
from epi_helpers.own_data.reading.inference import row_labels, subtotals
from epi_helpers.own_data.reading.inference.given import DATE_PARTS, given_roles, named_roles
from epi_helpers.own_data.reading.inference.steps import Loader, infer
from epi_helpers.own_data.reading.inference.weighing import Finding, Question, narrow, preferring
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.opening.source import Sheet

FEWEST_ROWS = 3  # with a number, below which a sheet is taken for notes


def dated_tables(sheets: list[Sheet], options: Options) -> list[Table]:
    """Find the sheets that hold a dated table: the visible ones, if there are any."""
    roles = named_roles(options)
    dated = [name for role in ("date", *DATE_PARTS) for name in roles[role]]
    tables: list[Table] = []
    errors = []
    for sheet in sorted(sheets, key=lambda sheet: sheet.hidden):
        if sheet.hidden and any(not table.sheet.hidden for table in tables):
            break
        try:
            tables.append(find_table(sheet, dated))
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else InputError("the workbook has no sheet")
    return narrow(tables, [holds_rows_of_data])[0]


def holds_rows_of_data(tables: list[Table]) -> Finding | None:
    """A sheet of notes may mention a date, but has hardly a row with two values."""

    def rows_of_data(table: Table) -> int:
        return sum(
            sum(map(bool, row)) > 1 and any(cell[:1].isdigit() for cell in row)
            for row in table.sample
        )

    return preferring(
        tables, lambda table: rows_of_data(table) >= FEWEST_ROWS, "the others hold notes"
    )


def attempt(tables: list[Table], options: Options, load: Loader, opened: Notes) -> pd.DataFrame:
    """Read the counts, or raise the first `Question` that the options leave open."""
    tables = [table for table in tables if options.sheet in (None, table.sheet.name)]
    if len(tables) > 1:
        choices = {
            Choice("sheet", one.sheet.name): f"the sheet {one.sheet.name!r}" for one in tables
        }
        raise Question("several sheets hold dated tables", choices)
    [table] = tables
    notes = Notes(list(opened.how), list(opened.warnings))
    form = (
        f"Sheet {table.sheet.name!r}"
        if table.sheet.name
        else f"Separated by {DELIMITERS[table.delimiter]}"
    )
    notes.how.append(f"{form}, with the header in row {table.header_row}.")

    given = given_roles(table, options)
    layout, body = infer(table, given, load, notes)
    layout.carries_forward = options.carry_forward
    measure = _stand_in(layout, given.stand_in)
    notes.how += layout.describe()
    records = regions.tidy(to_records(table, layout, body, notes), layout, notes)
    del body  # a long file's rows take much memory
    span = int(records.day.min()), int(records.day.max())
    window = _day(options.start, default=-np.inf), _day(options.end, default=np.inf)
    parts = [regions.one_region(records, name, layout) for name in options.region]
    parts = parts or [regions.every_region(records, notes)]
    by_name = {
        part.places[0].names[0]: _cumulative(part, layout, span, window, notes) for part in parts
    }

    cases = _within(pd.concat(by_name.values(), ignore_index=True), options, notes)
    counted = _counted(layout, measure)
    _warn_of_gaps_and_falls(cases, layout, counted["measure"], notes)
    cases.attrs = {
        "notes": list(dict.fromkeys(notes.how)),
        "warnings": list(dict.fromkeys(notes.warnings + notes.asides)),
        "doubts": list(dict.fromkeys(notes.warnings)),
        "counted": counted,
    }
    if codes := {name: code for part in parts for name, code in regions.hub_codes(part).items()}:
        cases.attrs["codes"] = codes
    return cases


def _cumulative(
    records: Records,
    layout: Layout,
    span: tuple[int, int],
    window: tuple[float, float],
    notes: Notes,
) -> pd.DataFrame:
    """Sort the records into series, let the rules say which of them count, and add those up."""
    records, numbers = series.in_series(records, layout, notes)
    if not layout.line_list and series.has_parts(records, numbers):
        parts = series.parts_of(records)
        keep = subtotals.counted_once(records, parts, notes)
        records, numbers = records.take(keep), numbers[keep]
        are_totals = next(iter(layout.counts.values())).kind == "cumulative"
        if parts and are_totals and not layout.carries_forward:
            subtotals.refuse_renamed_parts(records, numbers, series.parts_of(records), window[1])
    return totals.to_table(records, numbers, layout, span, window, notes)


def _day(date: Date | None, default: float) -> float:
    """Count the days from 1970 to a date, if one is given."""
    return (to_date(date) - pd.Timestamp(0)).days if date else default


def _stand_in(layout: Layout, name: str | None) -> str:
    """Analyse another measure in place of the cases, if one is named.

    Returns what the cases then count.
    """
    if name is None:
        return "confirmed"
    measure = headers.measure(name) or ""
    if measure not in layout.counts:
        raise InputError(f"no column {name!r}: the table holds {some(layout.counts)}")
    layout.counts = {"confirmed": layout.counts[measure]}
    return measure


def _counted(layout: Layout, measure: str) -> dict[str, Any]:
    """Note what the column `confirmed` counts, where it came from, and how it is dated."""
    count = layout.counts.get("confirmed")
    header = (
        layout.names[count.columns[0] or 0] if count and count.columns and not layout.across else ""
    )
    # As in "cases by onset".
    dating = [*(layout.names[i] for i in layout.date), header.lower().partition("by")[2]]
    labelled = set(map(row_labels.measure, count.row_labels if count else []))
    if measure == "confirmed":
        by_labels = labelled.pop() if len(labelled) == 1 else None
        measure = headers.measure(header) or by_labels or measure
    return {
        "measure": measure,
        "kind": count and count.kind,
        "source": count and count.source,
        "by_event": any(says(name, "onset", "event") for name in dating),
    }


def _within(cases: pd.DataFrame, options: Options, notes: Notes) -> pd.DataFrame:
    """Keep the dates from `start` to `end`."""
    first = to_date(options.start) if options.start else None
    last = to_date(options.end) if options.end else None
    if first is None and last is None:
        return cases
    if options.from_zero:
        measures = list(headers.MEASURES)
        before = cases[cases.date < first].groupby("region")[measures].last()
        cases[measures] -= before.reindex(cases.region).fillna(0).to_numpy()
        notes.how.append(f"Counts before {first:%Y-%m-%d} are subtracted.")
    earliest, latest = cases.date.min(), cases.date.max()
    window = cases[cases.date.between(first or earliest, last or latest)]
    if window.empty:
        raise InputError(
            f"no counts between --start and --end: they run from {earliest:%Y-%m-%d} to "
            f"{latest:%Y-%m-%d}"
        )
    return window.reset_index(drop=True)


def _warn_of_gaps_and_falls(
    cases: pd.DataFrame, layout: Layout, counted: str, notes: Notes
) -> None:
    """Warn of no cases, and of totals that fall. The column `confirmed` holds the `counted`."""
    if "confirmed" not in layout.counts:
        other = next(iter(layout.counts))
        notes.warnings.append(
            f"The table counts {other} and no cases; {option('column', other)} analyses them as "
            "the cases."
        )
    elif cases.confirmed.isna().all():
        raise InputError(
            f"there are no cases: {layout.counts['confirmed'].source} is empty in these rows"
        )
    for measure in layout.counts:
        values = cases[measure].to_numpy()
        before, after = _falls(values)
        is_one_region = cases.region.iloc[before].to_numpy() == cases.region.iloc[after].to_numpy()
        before, after = before[is_one_region], after[is_one_region]
        if len(before):
            row = cases.iloc[after[0]]
            times = "once" if len(before) == 1 else f"{len(before)} times, first"
            name = counted if measure == "confirmed" else measure
            notes.asides.append(
                f"The cumulative count of {name} falls {times} for {row.region!r} on "
                f"{row.date:%Y-%m-%d}, from {values[before[0]]:.0f} to {row[measure]:.0f}. "
                "Falls are kept as reported."
            )


def _falls(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the positions before and after each fall, passing over unknown values."""
    is_unknown = np.isnan(values)
    if not is_unknown.any():  # the usual case needs no copy of a long column
        before = np.flatnonzero(values[1:] < values[:-1])
        return before, before + 1
    known = np.flatnonzero(~is_unknown)
    falls = np.flatnonzero(np.diff(values[known]) < 0)
    return known[falls], known[falls + 1]
