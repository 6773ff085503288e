"""Are the rows people, as in a line list, or counts? And is each person a case?"""

from collections.abc import Iterable

import pandas as pd

from epi_helpers.common.wording import some
from epi_helpers.own_data.options import Choice, leaving_out
from epi_helpers.own_data.reading.cells import headers
from epi_helpers.own_data.reading.cells.headers import MEASURES
from epi_helpers.own_data.reading.cells.labels import holds, labels
from epi_helpers.own_data.reading.cells.numbers import is_unknown
from epi_helpers.own_data.reading.cells.table import Column, Table
from epi_helpers.own_data.reading.cells.words import is_a_phrase, only_says, says
from epi_helpers.own_data.reading.inference.given import Given
from epi_helpers.own_data.reading.inference.weighing import Question
from epi_helpers.own_data.reading.layout import Layout

ROWS = Choice("counts", "rows")
FEWEST_IDENTIFIERS = 10  # fewer values may all differ by chance
MOST_STATUSES = 20  # values of a column that classifies people
YES_OR_NO = (1, 2)  # as many registers code them
MOSTLY = 0.75  # of the answers; the others have codes for "unknown", such as 9 or 99


def why_a_line_list(table: Table, free: list[Column]) -> str | None:
    """Give the reason for which the rows are people, if they are. The surest signs come first."""
    numeric = [one.name for one in _numeric(table, free)]
    if any(headers.measure(one) == "confirmed" or headers.is_bare_count(one) for one in numeric):
        return None
    for column in free:
        # Alone with a date, a "Case number" may be a count.
        is_no_count = len(table.names) > 2 or column.is_text or says(column.name, "code")
        if says(column.name, "person") and column.is_mostly_unique and is_no_count:
            return f"{column.name!r} numbers people"
    for name in (one.name for one in free if not one.cells):
        if headers.measure(name) == "confirmed" and not headers.besides_the_count(name):
            return None  # the table is meant for counts, which are missing
    personal = [one for one in free if is_group(one) or says(one.name, "onset", "event")]
    if personal and all(says(one, "age", "sex", "reference", "code") for one in numeric if one):
        return f"{personal[0].name!r} describes people, and no column holds counts"
    return None


def is_group(column: Column) -> bool:
    """Say whether a column divides a population by age or sex."""
    name = column.name
    return says(name, "age", "sex") and not says(name, *MEASURES, "derived", "reference")


def numbers_the_rows(column: Column, date: list[Column]) -> bool:
    """Say whether a column of text or identifiers has a new value in each row, as no place has."""
    name = column.name
    could = column.is_text or says(name, "code", "person") or only_says(name, "reference")
    could = could or (column.goes_up_by_one and headers.is_bare_count(name))
    is_long_enough = len(column.cells) >= FEWEST_IDENTIFIERS
    return could and is_long_enough and not column.holds_dates and never_recurs(column, date)


def never_recurs(column: Column, date: list[Column]) -> bool:
    """Say whether a column has a new value in each row, over several dates."""
    has_several_dates = any(len(set(one.cells)) > 2 for one in date)
    return has_several_dates and len(set(column.cells)) == len(column.cells) > 2


def may_be_people(
    table: Table, layout: Layout, body: pd.DataFrame, day: pd.Series, numeric: list[int]
) -> bool:
    """Rows that repeat a place and date, with an age or a number but no count, may be people."""
    for at in numeric:
        name = table.names[at]
        measure = headers.measure(name)
        if measure == "confirmed" or (headers.is_bare_count(name) and not says(name, "reference")):
            return False
        if measure and not _is_a_flag(body[at]):
            return False
    if not day.duplicated().any():
        return False
    date = [table.columns[at] for at in layout.date]
    has_identifier = any(numbers_the_rows(table.columns[at], date) for at in layout.unused)
    # Few people share an age in years, so with an identifier the ages are left out of the key.
    groups = [] if has_identifier else layout.groups
    keys = body[[*layout.places, *layout.codes, *groups]].assign(day=day)
    return bool((has_identifier or layout.groups) and keys.duplicated().any())


def ask_about_statuses(table: Table, layout: Layout, given: Given, body: pd.DataFrame) -> None:
    """Ask whether the people count whom a column marks as no cases."""
    for column in (table.columns[at] for at in layout.unused if not given.has_settled(at)):
        name, values = column.name, body[column.at].cat.categories
        if len(values) > MOST_STATUSES or column.is_free_text:
            continue
        values = [value for value in labels(body[column.at]).categories if not is_a_phrase(value)]
        no_cases = [value for value in values if _marks_no_case(name, value)]
        if not no_cases:
            continue
        choices = {leaving_out(name, no_cases): "those rows are left out"}
        others = [value for value in values if value not in no_cases]
        confirmed = [value for value in others if says(value, "usually_cumulative")]
        if len(confirmed) == 1 < len(others):
            choices[Choice("only", f"{name}={confirmed[0]}")] = "only the confirmed cases count"
        choices[Choice("column", f"unused={name}")] = "every row is a case"
        text = f"rows whose {name!r} is {some(no_cases)} may be no cases"
        raise Question(text, choices, names_only_statuses=True)


def _marks_no_case(header: str, cell: str) -> bool:
    """Say whether a cell reads "discarded", or "yes" under that word, or "no" under "confirmed"."""
    if says(header, "no_case"):
        return says(cell, "yes")
    is_a_flag = only_says(header, "confirmed", "is")
    return says(cell, "no_case") or (is_a_flag and says(cell, "no"))


def ask_about_repeats(table: Table, layout: Layout, body: pd.DataFrame) -> None:
    """Ask about rows that share an identifier, and differ in another cell."""
    if layout.person is None:
        return
    distinct = body[~holds(body[layout.person], is_unknown) & ~body.duplicated()]
    again = distinct.index[distinct[layout.person].duplicated()]
    if len(again):
        name = table.names[layout.person]
        text = (
            f"row {again[0]} repeats the {name!r} of an earlier row ({len(again):,} in all). If "
            "such rows are one case, keep one of them in the file"
        )
        choices = {Choice("column", f"unused={name}"): "every row is a case"}
        raise Question(text, choices, must_be_asked=True)


def _is_a_flag(deaths: pd.Series) -> bool:
    """Tell a flag from a count. It is 0 or 1, or else mostly 2, which is the code for "no"."""
    if deaths.dtype.kind not in "iuf":
        return False
    is_coded = deaths.min() > 0 and deaths.eq(2).mean() > MOSTLY
    return is_coded or not deaths.max() > 1


def has_coded_answers(columns: pd.DataFrame) -> bool:
    """Say whether several columns code yes and no as 1 and 2. Small counts would have zeros."""
    values = (pd.to_numeric(columns[at], errors="coerce").dropna() for at in columns)
    coded = [own for own in values if own.isin(YES_OR_NO).mean() > MOSTLY and own.min() > 0]
    return len(coded) > 1


def _numeric(table: Table, columns: list[Column]) -> Iterable[Column]:
    """Keep the columns of numbers other than dates and the numbers of the rows."""
    numeric = (one for one in columns if one.cells and not one.is_text and not one.holds_dates)
    return (one for one in numeric if not table.has_row_numbers_in(one))
