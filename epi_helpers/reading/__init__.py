"""Read a researcher's file of case counts. docs/input-files.md gives the rules."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.errors import DataWarning, InputError
from epi_helpers.reading import columns, dates, headers, kinds, regions, source, totals
from epi_helpers.reading.notes import Notes
from epi_helpers.reading.records import Records, to_records
from epi_helpers.reading.table import DELIMITERS, Table, date_columns, find_table
from epi_helpers.series import to_date
from epi_helpers.wording import some

__all__ = ["read_cases"]


def read_cases(
    path: str | os.PathLike[str],
    region: str | Sequence[str] | None = None,
    start: Any = None,
    end: Any = None,
    *,
    from_zero: bool = False,
    date_order: str | None = None,
    counts: str | None = None,
    year: int | None = None,
    column: str | Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Cumulative counts, in the columns date, region, confirmed, recovered and deaths. Unknown is NaN.

    `attrs["notes"]` says how the file was read. `attrs["warnings"]` lists its faults, each also issued as a
    `DataWarning`. A file that is ambiguous or has a bad cell raises `InputError`.
    """
    for name, value, choices in (("date_order", date_order, dates.ORDERS), ("counts", counts, kinds.KINDS)):
        if value and value not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    first, last = to_date(start, "start") if start else None, to_date(end, "end") if end else None
    if first and last and first > last:
        raise InputError(f"start ({first:%Y-%m-%d}) is after end ({last:%Y-%m-%d})")
    if from_zero and first is None:
        raise InputError("--from-zero needs --start, the first date whose cases count")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a file, not be a {type(path).__name__}")
    notes, chosen = Notes(), columns.by_role(_as_list(column))
    title, table = _only_table(Path(path), encoding or None, sheet or None, notes)
    stand_in = _stand_in(table, chosen)
    roles = columns.assign(table, chosen, counts, notes)
    records = to_records(
        table, roles, f"{Path(path).stem} {title} {table.title}", date_order or None, year or None, notes
    )
    records = regions.tidy(records, notes)
    if stand_in:
        records = _as_confirmed(records, stand_in)
    parts = [regions.one_region(records, name) for name in _as_list(region)] or [regions.every_region(records, notes)]
    tables = {part.places[0].names[0]: totals.to_table(part, counts or None, notes) for part in parts}
    cases = pd.concat(tables.values(), ignore_index=True)
    if from_zero:
        before = (
            cases[cases.date < first]
            .groupby("region")
            .last()
            .reindex(cases.region)
            .fillna(dict.fromkeys(headers.MEASURES, 0))
        )
        cases[list(headers.MEASURES)] -= before[list(headers.MEASURES)].to_numpy()
        notes.how.append(f"Counts before {first:%Y-%m-%d} are subtracted.")
    cases = _within(cases, first, last)
    _warn_of_falls(cases, notes)
    cases.attrs = {"notes": list(dict.fromkeys(notes.how)), "warnings": list(dict.fromkeys(notes.warnings))}
    for warning in cases.attrs["warnings"]:
        warnings.warn(warning, DataWarning, stacklevel=2)
    return cases


def _as_list(value: Any) -> list[str]:
    several = value if isinstance(value, list | tuple) else [value]
    return [str(item) for item in several if item not in (None, "")]


def _only_table(path: Path, encoding: str | None, sheet: str | None, notes: Notes) -> tuple[str, Table]:
    tables, errors = {}, []
    for name, text in source.sheets(path, encoding, sheet, notes):
        try:
            tables[name] = find_table(text)
        except InputError as error:
            errors.append(error)
    if not tables:
        raise errors[0] if errors else InputError("the workbook has no sheet")
    if len(tables) > 1:
        raise InputError(f"several sheets hold dated tables: {some(tables)}; choose with --sheet")
    [(name, table)] = tables.items()
    form = f"Sheet {name!r}" if name else f"Separated by {DELIMITERS[table.delimiter]}"
    notes.how.append(f"{form}, with the header in row {table.header_row}.")
    return name, table


def _stand_in(table: Table, chosen: dict[str, str]) -> str | None:
    """Take `--column deaths` out of the choices where it names a measure rather than a column."""
    name = chosen.get("confirmed")
    if name and (date_columns(table.names) or (name in headers.MEASURES and name not in table.names)):
        return chosen.pop("confirmed")
    return None


def _as_confirmed(records: Records, name: str) -> Records:
    """Analyse another measure in place of the cases."""
    measure = headers.measure(name) or ""
    if measure not in records.values:
        raise InputError(f"no column {name!r}: the table holds {some(records.values)}")
    picked = {part: {"confirmed": getattr(records, part)[measure]} for part in ("values", "sources", "kinds")}
    return replace(records, **picked)  # type: ignore[arg-type]


def _within(cases: pd.DataFrame, first: pd.Timestamp | None, last: pd.Timestamp | None) -> pd.DataFrame:
    if first is None and last is None:
        return cases
    earliest, latest = cases.date.min(), cases.date.max()
    window = cases[cases.date.between(first or earliest, last or latest)]
    if window.empty:
        raise InputError(f"no counts between --start and --end: they run from {earliest:%Y-%m-%d} to {latest:%Y-%m-%d}")
    return window.reset_index(drop=True)


def _warn_of_falls(cases: pd.DataFrame, notes: Notes) -> None:
    for measure in headers.MEASURES:
        values = cases[measure].to_numpy()
        known = ~np.isnan(values)
        if known.all():
            before = np.flatnonzero(values[1:] < values[:-1])
            after = before + 1
        else:
            rows = np.flatnonzero(known)
            falls = np.flatnonzero(np.diff(values[rows]) < 0)
            before, after = rows[falls], rows[falls + 1]
        within = cases.region.iloc[before].to_numpy() == cases.region.iloc[after].to_numpy()
        if within.any():
            was, row = values[before[within][0]], cases.iloc[after[within][0]]
            notes.warnings.append(
                f"The cumulative count of {measure} falls"
                f" {'once' if within.sum() == 1 else f'{within.sum()} times, first'} for {row.region!r} on"
                f" {row.date:%Y-%m-%d}, from {was:.0f} to {row[measure]:.0f}. Falls are kept as reported."
            )
