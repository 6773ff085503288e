"""Read a researcher's table of case counts. docs/input-files.md gives the rules.

There are four stages, each in a folder: `opening` the file, interpreting its `cells` and headers,
the `inference` of its layout, and `building` the counts. Only the third guesses. `attempt` runs the
stages once, and `questions` follows up whatever they leave open.
"""

import os
import warnings
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import pandas as pd

from epi_helpers.common.dates import to_date
from epi_helpers.common.errors import DataWarning, InputError
from epi_helpers.common.options import option
from epi_helpers.common.types import Date, listed
from epi_helpers.own_data.options import NAMES, Options
from epi_helpers.own_data.reading.attempt import attempt, dated_tables
from epi_helpers.own_data.reading.cells.body import load
from epi_helpers.own_data.reading.inference.weighing import Question
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.opening import source
from epi_helpers.own_data.reading.questions import OpenQuestions, survey

__all__ = ["read_cases"]


def read_cases(
    path: str | os.PathLike[str] | pd.DataFrame,
    region: str | Sequence[str] | None = None,
    start: Date | None = None,
    end: Date | None = None,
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
    carry_forward: bool = False,
) -> pd.DataFrame:
    """Read a table of case counts, in whatever layout it has, as cumulative counts.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
        A text table or an Excel workbook, which may be compressed; or a table in memory.
    region : str or sequence of str, optional
        The places to keep, or "all" for their sum. The default is each of them.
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
    carry_forward : bool
        Where a part of a region has no count, keep it at its last total. Otherwise the region's
        total is unknown on that date.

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
    options = _options(locals())
    opened = Notes()
    tables = dated_tables(source.sheets(path, options.encoding, options.sheet, opened), options)
    try:
        cases = attempt(tables, options, load, opened)
    except Question as question:
        again = partial(attempt, tables, load=lru_cache(maxsize=2)(load), opened=opened)
        found = survey(question, options, again)
        if not found.has_one_answer:
            file = "FILE" if isinstance(path, pd.DataFrame | pd.Series) else os.fspath(path)
            raise OpenQuestions(found, ["epi-helpers", "cases", file, *options.words()]) from None
        [cases] = found.results
        reading = found.offers[0].description
        cases.attrs["notes"].append(f"Only one reading fits, though {question.text}. {reading}")
    for warning in cases.attrs["warnings"]:
        warnings.warn(warning, DataWarning, stacklevel=2)
    return cases


def _options(arguments: dict[str, object]) -> Options:
    """Check the arguments of `read_cases`. An empty one, as a notebook passes, is left out."""
    values: dict[str, Any] = {}
    for name in NAMES:
        if getattr(Options, name) == ():
            values[name] = tuple(
                str(item) for item in listed(arguments[name]) if item not in (None, "")
            )
        elif arguments[name]:
            values[name] = arguments[name]
    options = Options(**values)
    first = to_date(options.start, "start") if options.start else None
    last = to_date(options.end, "end") if options.end else None
    if first and last and first > last:
        raise InputError(f"start ({first:%Y-%m-%d}) is after end ({last:%Y-%m-%d})")
    if options.from_zero and first is None:
        raise InputError(
            f"{option('from_zero')} needs {option('start')}, the first date whose cases count"
        )
    return options
