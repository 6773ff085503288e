"""Read a researcher's table of case counts. docs/input-files.md gives the rules.

`source` and `table` find the table. `propose` then guesses a `Layout`, with `columns`, `counts`,
`repeats`, `groups` and `kinds`. `records`, `regions`, `subtotals` and `totals` carry that out.
"""

import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.dates import to_date
from epi_helpers.common.errors import DataWarning, InputError
from epi_helpers.common.options import option
from epi_helpers.common.types import listed
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading import columns, headers, regions, source, totals
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.options import DATE_PARTS, ROWS, OpenQuestions, Options, Question
from epi_helpers.own_data.reading.propose import propose
from epi_helpers.own_data.reading.records import to_records
from epi_helpers.own_data.reading.table import DELIMITERS, Table, find_table

__all__ = ["read_cases"]


def read_cases(
    path: str | os.PathLike[str] | pd.DataFrame,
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
    calendar: str | None = None,
    dated_by: str | None = None,
    only: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read a table of case counts, in whatever layout it has, as cumulative counts.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        A text table or an Excel workbook, which may be compressed; or a table in memory.
    region : str or sequence of str, optional
        The places to keep. The default is all of them.
    start, end : str or date, optional
        The first and the last date to keep, such as "2020-03-27".
    from_zero : bool
        Subtract the cases before `start`, as for a later wave.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in a date such as 01/02/03.
    counts : {"new", "cumulative", "rows"}, optional
        Whether the numbers are new cases or running totals, or each row is one case.
    year : int, optional
        The year of the first date, if the dates have none.
    column : str or sequence of str, optional
        The column of the cases, or a role and its column, such as "date=onset" or "deaths=died".
    sheet : str, optional
        The sheet of a workbook.
    encoding : str, optional
        The encoding of a text file, such as "gbk".
    calendar : {"iso", "mmwr"}, optional
        How weeks are numbered.
    dated_by : {"start", "end"}, optional
        Whether the date of a week or a month is its first day or its last.
    only : str or sequence of str, optional
        Keep only the rows with some value, as in "sex=female".

    Returns
    -------
    pandas.DataFrame
        The columns date, region, confirmed, recovered and deaths. An unknown count is NaN.
        ``attrs["notes"]`` says how the table was read, and ``attrs["warnings"]`` lists its faults.

    Raises
    ------
    InputError
        If the table has a bad cell, or can be read in several ways. The message says what to do.

    Warns
    -----
    DataWarning
        For each fault of the table, such as a cumulative count that falls.

    Examples
    --------
    >>> table = pd.DataFrame({"date": ["2021-03-01", "2021-03-02"], "new cases": [5, 3]})
    >>> read_cases(table).confirmed.tolist()
    [5.0, 8.0]
    """
    single: list[Any] = [
        value or None for value in (sheet, counts, date_order, year, calendar, dated_by)
    ]
    options, notes = Options(_several(region), _several(column), _several(only), *single), Notes()
    first, last = to_date(start, "start") if start else None, to_date(end, "end") if end else None
    if first and last and first > last:
        raise InputError(f"start ({first:%Y-%m-%d}) is after end ({last:%Y-%m-%d})")
    if from_zero and first is None:
        raise InputError("--from-zero needs --start, the first date whose cases count")
    tables = _tables(source.sheets(path, encoding or None, options.sheet, notes), options)
    table, layout, body, questions = _proposal(tables, options, notes)
    if questions:
        file = "FILE" if isinstance(path, pd.DataFrame | pd.Series) else os.fspath(path)
        command = [
            "epi-helpers",
            "cases",
            file,
            *options.words(),
            *["--encoding", encoding or ""] * bool(encoding),
        ]
        remarks = _further_questions(tables, options, questions) + _remark_on_regions(
            layout, body, options
        )
        raise OpenQuestions(questions, remarks, command)
    measure = _stand_in(layout, columns.stand_in(table, options))
    notes.how += layout.describe()
    records = regions.tidy(to_records(table, layout, body, notes), layout, notes)
    del body
    parts = [regions.one_region(records, name, layout) for name in options.region]
    parts = parts or [regions.every_region(records, notes)]
    span = int(records.day.min()), int(records.day.max())
    made = {part.places[0].names[0]: totals.to_table(part, layout, span, notes) for part in parts}
    cases = _within(pd.concat(made.values(), ignore_index=True), first, last, from_zero, notes)
    _warn_of_gaps_and_falls(cases, layout, notes)
    cases.attrs = {
        "notes": list(dict.fromkeys(notes.how)),
        "warnings": list(dict.fromkeys(notes.warnings)),
    }
    cases.attrs["counted"] = _counted(layout, measure)
    if codes := {name: code for part in parts for name, code in regions.hub_codes(part).items()}:
        cases.attrs["codes"] = codes
    for warning in cases.attrs["warnings"]:
        warnings.warn(warning, DataWarning, stacklevel=2)
    return cases


def _several(value: Any) -> tuple[str, ...]:
    return tuple(str(item) for item in listed(value) if item not in (None, ""))


def _tables(sheets: list[source.Sheet], options: Options) -> dict[str, Table]:
    """The sheets that hold a dated table: the visible ones, if there are any."""
    errors, dated = [], [name for role in ("date", *DATE_PARTS) for name in options.columns(role)]
    for hidden in (False, True):
        tables = {}
        for sheet in (sheet for sheet in sheets if sheet.hidden == hidden):
            try:
                tables[sheet.name] = find_table(sheet, dated)
            except InputError as error:
                errors.append(error)
        if tables:
            return tables
    raise errors[0] if errors else InputError("the workbook has no sheet")


def _proposal(
    tables: dict[str, Table], options: Options, notes: Notes
) -> tuple[Table, Layout, Any, list[Question]]:
    name = options.sheet or next(iter(tables))
    table = tables[name]
    form = f"Sheet {name!r}" if name else f"Separated by {DELIMITERS[table.delimiter]}"
    notes.how.append(f"{form}, with the header in row {table.header_row}.")
    if len(tables) == 1 or options.sheet:
        return table, *propose(table, options, notes)
    choices = {("sheet", name): some(table.names) for name, table in tables.items()}
    layout, body = Layout([]), None
    questions: list[Question] = []
    with suppress(InputError):  # the first sheet may not be the one that is wanted
        layout, body, questions = propose(table, options, notes)
    return table, layout, body, [Question("several sheets hold dated tables", choices), *questions]


def _further_questions(
    tables: dict[str, Table], options: Options, questions: list[Question]
) -> list[str]:
    """What another choice of sheet or column would ask next, so that one message is enough."""
    asked, remarks = {choice for question in questions for choice in question.choices}, []
    if any(question.likeliest == ROWS for question in questions):
        return []  # other readings would quote the cells, which may be people's
    for choice in (choice for question in questions for choice in list(question.choices)[1:]):
        if choice[0] in ("sheet", "column"):
            with suppress(InputError):
                more = _proposal(tables, options.answered(choice), Notes())[-1]
                fresh = [question for question in more if not asked >= set(question.choices)]
                remarks += [
                    str(replace(one, text=f"only with {choice[1]!r}: {one.text}")) for one in fresh
                ]
    return remarks


def _remark_on_regions(layout: Layout, body: Any, options: Options) -> list[str]:
    several = [
        i for i in sorted(layout.places, key=layout.places.__getitem__) if body[i].nunique() > 1
    ]
    if options.region or not several:
        return []
    return [
        f"For fit and report, also give --region NAME: {some(body[several[0]].dropna().unique())}."
    ]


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
    """What the analyses need to know of the column `confirmed`: what it counts, its kind, and how
    it is dated.
    """
    count = layout.counts.get("confirmed")
    header = (
        layout.names[count.columns[0] or 0] if count and count.columns and not layout.across else ""
    )
    # As in "cases by onset".
    dating = [*(layout.names[i] for i in layout.date), header.lower().partition("by")[2]]
    return {
        "measure": headers.measure(header) or measure if measure == "confirmed" else measure,
        "kind": count and count.kind,
        "by_event": any(headers.says(name, "onset", "event") for name in dating),
    }


def _within(
    cases: pd.DataFrame, first: Any, last: Any, from_zero: bool, notes: Notes
) -> pd.DataFrame:
    if first is None and last is None:
        return cases
    if from_zero:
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


def _warn_of_gaps_and_falls(cases: pd.DataFrame, layout: Layout, notes: Notes) -> None:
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
                f" {'once' if within.sum() == 1 else f'{within.sum()} times, first'} for "
                f"{row.region!r} on"
                f" {row.date:%Y-%m-%d}, from {was:.0f} to {row[measure]:.0f}. Falls are kept as "
                "reported."
            )
