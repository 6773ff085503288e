"""Which columns name places, and which hold their codes?"""

from typing import NamedTuple

from epi_helpers.own_data.reading.cells import headers
from epi_helpers.own_data.reading.cells.table import Column, Table
from epi_helpers.own_data.reading.cells.words import only_says, says, squash
from epi_helpers.own_data.reading.inference.people import numbers_the_rows
from epi_helpers.own_data.reading.inference.weighing import HABIT, Finding
from epi_helpers.own_data.reading.layout import Layout

LABELS_MOST_ROWS = 0.7
SMALLEST = len(headers.PLACES)  # the level of a place whose kind is unknown


class Places(NamedTuple):
    """The columns of places with their levels, and those of codes with the places they identify."""

    levels: dict[int, int]
    codes: dict[int, int]


def find_places(table: Table, layout: Layout, free: list[Column], given: list[int]) -> Places:
    """Apply the rules to the columns that have no role yet."""
    free = [column for column in free if not column.holds_dates]
    codes = [column for column in free if is_named_as_a_code(column, layout.line_list)]
    coded = {column.at for column in codes}
    others = [column for column in free if column.at not in coded]
    levels = {
        column.at: found.answer
        for column in others
        if (found := is_named_as_a_place(table, column, layout.line_list))
    }
    if given:
        level = headers.place_level(table.names[given[0]])
        smaller = {at: own for at, own in levels.items() if level is not None and own > level}
        return Places({given[0]: level or 0, **smaller}, {})
    date = [table.columns[at] for at in layout.date]
    texts = [column for column in others if _could_label_rows(column, date)]
    if not (levels or codes or layout.is_private) and texts and labels_the_rows(table, texts[0]):
        levels = {texts[0].at: 0}
    places = _with_codes(levels, codes)
    for column in texts:
        if column.at not in places.levels and (found := names_a_coded_place(table, column, places)):
            places.codes[column.at] = found.answer
    return places


def is_named_as_a_place(table: Table, column: Column, is_line_list: bool) -> Finding | None:
    """Find the level that a header names. Above numbers, "Mexico City" may head counts instead."""
    name = column.name
    if not (column.is_text or only_says(name, *headers.PLACES, "code", "name")):
        return None
    level = headers.place_level(name)
    if level is None or (is_line_list and not _is_where_people_are(table, column)):
        return None
    return Finding(level, f"{name!r} names a kind of place")


def is_named_as_a_code(column: Column, is_line_list: bool) -> Finding | None:
    """In a line list, a bare "code" may be a person's, so the header must name a kind of place."""
    name = column.name
    if headers.is_code(name) and not (is_line_list and headers.place_level(name) is None):
        return Finding(True, f"{name!r} names a code of places")
    return None


def labels_the_rows(table: Table, column: Column) -> Finding | None:
    """Where no header names a place, the first column of text is one if it labels most rows."""
    rows = sum(sum(map(bool, row)) > 1 for row in table.sample)
    is_other = says(column.name, "remark", "date", "other_date") or headers.is_bare_count(
        column.name
    )
    if is_other or says(column.name, "free_text") or len(column.cells) < LABELS_MOST_ROWS * rows:
        return None
    return Finding(True, f"{column.name!r} is the first column of text", HABIT)


def names_a_coded_place(table: Table, column: Column, places: Places) -> Finding | None:
    """A header such as HBName holds the names of the places in HB."""
    for at in places.levels:
        if squash(column.name) == squash(table.names[at]) + "name":
            return Finding(at, f"{column.name!r} names the places of {table.names[at]!r}")
    return None


def _is_where_people_are(table: Table, column: Column) -> bool:
    """In a line list, "name" is a person's, "state" an outcome, and a rare country a visit."""
    is_outcome = any(headers.measure(cell) in ("deaths", "recovered") for cell in set(column.cells))
    is_visited = says(column.name, "country") and 2 * len(column.cells) < len(table.sample)
    return not (only_says(column.name, "name") or is_outcome or is_visited)


def _could_label_rows(column: Column, date: list[Column]) -> bool:
    """Say whether a column holds text other than identifiers, and other than yes and no."""
    if not column.is_text or headers.measure(column.name) or numbers_the_rows(column, date):
        return False
    return not {cell.lower() for cell in column.cells} <= {"true", "false", "yes", "no"}


def _with_codes(levels: dict[int, int], codes: list[Column]) -> Places:
    """Give each code to the smallest place of its kind. A code without one is itself the place."""
    places = Places(dict(levels), {})
    for code in codes:
        level = headers.place_level(code.name)
        named = [at for at in sorted(levels, key=levels.__getitem__) if level in (None, levels[at])]
        if named:
            places.codes[code.at] = named[-1]
        elif level is not None or not places.levels:
            places.levels[code.at] = SMALLEST if level is None else level
    return places
