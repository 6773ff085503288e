"""Which column holds the dates, and how are they read?"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.options import Choice, Options
from epi_helpers.own_data.reading.cells import dates, headers
from epi_helpers.own_data.reading.cells.table import NAME_THE_DATES, SAMPLE_ROWS, Column, Table
from epi_helpers.own_data.reading.cells.words import says
from epi_helpers.own_data.reading.inference.given import SPELLED_BY
from epi_helpers.own_data.reading.inference.weighing import (
    Finding,
    Question,
    narrow,
    preferring,
)
from epi_helpers.own_data.reading.layout import Layout

YEAR_TO_TRY = "2020"  # a leap year, so that any date exists while the other questions are collected
FEWEST_PER_YEAR = 4  # rows
FIRST_OF_MONTH_GAP = 31  # days


def date_column(table: Table, free: list[Column], is_line_list: bool) -> Finding:
    """Find the column of dates, or the columns of their parts."""
    dated = [column for column in free if column.holds_dates]
    if not dated:
        return Finding(date_parts(table, free), "")

    def changes_over_the_rows(found: list[Column]) -> Finding | None:
        return preferring(
            found, lambda one: not table.is_constant(one.at), "the others never change"
        )

    def ends_its_period(found: list[Column]) -> Finding | None:
        has_end = any(says(name, "end") for name in table.names)
        evidence = "a count belongs to the end of its period"
        return preferring(found, lambda one: not (has_end and says(one.name, "start")), evidence)

    rules = [dates_the_cases, names_a_day]
    if not is_line_list:
        rules = [changes_over_the_rows, *rules, is_named_as_a_date, ends_its_period]
    found, evidence = narrow(dated, rules)
    # Of columns that agree, one whose spelling settles the order of day and month is best.
    found.sort(key=lambda one: (-len(one.cells), "dmy" in dates.readings(one.cells[0])))
    if not all(_same_dates(table, found[0].at, other.at) for other in found[1:]):
        choices = {Choice("column", f"date={one.name}"): _how_full(table, one) for one in found}
        raise Question("several columns hold dates", choices)
    _ask_if_it_dates_the_cases(table, found[0], free, is_line_list)
    why = f"The dates are those of {found[0].name!r}: {'; '.join(evidence)}." if evidence else ""
    return Finding([found[0].at], why)


def _ask_if_it_dates_the_cases(
    table: Table, dated: Column, free: list[Column], is_line_list: bool
) -> None:
    """Ask before people are dated by birth or outcome, or any rows in place of an empty column."""

    def dates_another_event(name: str) -> bool:
        return says(name, "other_date", "snapshot", "outcome", "deaths", "recovered")

    empty = [
        one.name
        for one in free
        if not one.cells and headers.is_date(one.name) and not dates_another_event(one.name)
    ]
    onsets = [one.name for one in free if not one.cells and says(one.name, "onset")]
    if is_line_list and onsets and not says(dated.name, "onset"):
        empty = onsets
    elif not (dates_another_event(dated.name) and (empty or is_line_list)):
        return
    text = f"{dated.name!r} may not date the cases"
    if empty:
        where = " in the first rows" if len(table.sample) >= SAMPLE_ROWS else ""
        text = f"{empty[0]!r} is empty{where}, and {text}"
    choices = {Choice("column", f"date={dated.name}"): f"the rows are dated by {dated.name!r}"}
    raise Question(text, choices, must_be_asked=True)


def dates_the_cases(found: list[Column]) -> Finding | None:
    """A date of birth, of an update or of a snapshot seldom dates the cases."""
    evidence = "the others are named as dates of something else"
    return preferring(found, lambda one: not says(one.name, "other_date", "snapshot"), evidence)


def names_a_day(found: list[Column]) -> Finding | None:
    """A column of days is finer than one of weeks or months."""
    evidence = "the others name weeks or months"
    return preferring(found, lambda one: not says(one.name, "week", "month"), evidence)


def is_named_as_a_date(found: list[Column]) -> Finding | None:
    """A header that says "date" is likelier than one that does not."""
    return preferring(found, lambda one: headers.is_date(one.name), "its name says so")


def _how_full(table: Table, column: Column) -> str:
    """Say how many of the first rows have a date in this column."""
    rows = sum(any(row) for row in table.sample)
    which = "the first " if len(table.sample) >= SAMPLE_ROWS else ""
    return f"{column.name!r} is filled in {len(column.cells)} of {which}{rows} rows"


def _same_dates(table: Table, one: int, other: int) -> bool:
    """Say whether two columns hold the same dates, perhaps spelled differently."""
    pairs = [(row[one], row[other]) for row in table.sample if len(row) > max(one, other)]
    return all(
        left == right or set(dates.readings(left).values()) & set(dates.readings(right).values())
        for left, right in pairs
    )


def date_parts(table: Table, free: list[Column]) -> list[int]:
    """Find the columns that spell a date together, such as a year and a week."""
    named = [column for column in free if headers.is_date(column.name)]
    for parts in (SPELLED_BY[0], ("year", "month", "date"), *SPELLED_BY[1:]):
        found = [next((one.at for one in named if says(one.name, part)), -1) for part in parts]
        if -1 not in found and len(set(found)) == len(found):
            return found
    if not named:
        raise InputError(f"the file has no dates among {some(table.names, 60)}; {NAME_THE_DATES}")
    column = named[0]
    if says(column.name, "year") and all(re.fullmatch(r"\d{4}", cell) for cell in column.cells):
        raise InputError(
            "each row is dated only by its year. If columns give days, weeks or months, "
            f"{NAME_THE_DATES}"
        )
    return [column.at]


def lacks_years(column: Column) -> bool:
    """Say whether most of a column's weeks or months are bare numbers, such as 1 and 52."""
    bare = [cell for cell in column.cells if dates.bare_number(cell) is not None]
    return 2 * len(bare) > len(column.cells)


def column_of_years(free: list[Column]) -> Finding | None:
    """Numbers such as 2020 and 2021, each of which recurs, are years under any name."""
    for column in free:
        are_years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in column.cells)
        recur = 0 < FEWEST_PER_YEAR * len(set(column.cells)) <= len(column.cells)
        if are_years and recur and not says(column.name, "reference", "code", *headers.MEASURES):
            return Finding(column.at, f"{column.name!r} is read as the year.")
    return None


def given_year(options: Options, what: str) -> int:
    """Take the year of the first date from the options, or ask for it."""
    if options.year is None:
        raise Question(f"{what} have no year", {Choice("year", YEAR_TO_TRY): ""})
    return int(options.year)


def date_rule(table: Table, layout: Layout, texts: list[str], options: Options) -> dates.DateRule:
    """Settle the year, the order of day and month, and the calendar of weeks."""
    ways = [dates.readings(text) for text in texts]
    year = int(options.year) if options.year else None
    rule = dates.DateRule(year=year, from_1904=table.sheet.from_1904)
    if any(parts[0] is None for way in ways for parts in way.values()):
        given_year(options, "the dates")
    if any("dmy" in way for way in ways):
        orders = [options.date_order] if options.date_order else dates.possible_orders(texts, rule)
        if len(orders) > 1:
            choices = {Choice("date_order", order): dates.ORDERS[order] for order in orders}
            raise Question("the order of day and month in the dates is ambiguous", choices)
        rule = replace(rule, order=orders[0])
    if any(way.keys() & dates.CALENDARS for way in ways):
        header = " ".join(layout.names[at] for at in layout.date)
        calendar = options.calendar or _calendar(header, table.title, ways)
        rule = replace(rule, calendar=calendar)
    return rule


def _calendar(header: str, title: str, ways: list[dict[str, dates.Parts]]) -> str:
    """Choose the calendar of numbered weeks."""
    if says(header, "iso_weeks"):
        return "iso"
    if says(f"{header} {title}", "mmwr_weeks"):
        return "mmwr"
    # A year has 53 weeks in only one calendar, so its last week tells the two apart.
    faults = {name: dates.calendar_faults(ways, name) for name in dates.CALENDARS}
    if faults["iso"] != faults["mmwr"]:
        return min(faults, key=faults.__getitem__)
    # Epidemiological weeks usually run from Sunday to Saturday, as MMWR's do.
    return "mmwr" if says(header, "epi_weeks") else "iso"


def period_begun(layout: Layout, day: np.ndarray, dated_by: str | None) -> str | None:
    """Say whether the dates each begin a "week" or a "month", since counts belong to its end."""
    if layout.line_list or layout.dates.calendar or dated_by == "end":
        return None
    distinct = np.sort(pd.unique(day))
    gaps = np.diff(distinct)
    is_said = dated_by == "start" or says(" ".join(layout.names[at] for at in layout.date), "start")
    are_firsts = (pd.to_datetime(distinct, unit="D").day == 1).all()
    if are_firsts and len(gaps) and gaps.min() <= FIRST_OF_MONTH_GAP:
        are_new = all(count.kind == "new" for count in layout.counts.values())
        is_monthly = is_said or are_new or layout.numbered == "month"
        return "month" if is_monthly else None
    if is_said and not (gaps % 7).any():
        return "week"
    if dated_by == "start":
        raise InputError(
            "--dated-by start is for dates that begin weeks or months, and these do not"
        )
    return None
