"""Which columns name places, and which hold their codes?"""

from typing import NamedTuple

from epi_helpers.own_data.reading.cells import headers
from epi_helpers.own_data.reading.cells.table import Column, Table
from epi_helpers.own_data.reading.cells.words import only_says, says, squash
from epi_helpers.own_data.reading.inference.people import never_recurs, numbers_the_rows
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
    date = [table.columns[at] for at in layout.date]
    codes = [column for column in free if is_a_code(column, date, layout.line_list)]
    others = [column for column in free if not headers.is_code(column.name)]
    levels = {
        column.at: level
        for column in others
        if (level := named_level(table, column, layout.line_list)) is not None
    }
    if given:
        level = headers.place_level(table.names[given[0]])
        smaller = {at: own for at, own in levels.items() if level is not None and own > level}
        return Places({given[0]: level or 0, **smaller}, {})
    texts = [column for column in others if _could_label_rows(column, date)]
    if not (levels or codes or layout.is_private) and texts and labels_the_rows(table, texts[0]):
        levels = {texts[0].at: 0}
    places = _with_codes(levels, codes)
    # A header such as HBName holds the names of the places in HB.
    named_after = {squash(table.names[at]) + "name": at for at in places.levels}
    for column in texts:
        if column.at not in places.levels and squash(column.name) in named_after:
            places.codes[column.at] = named_after[squash(column.name)]
    return places


def named_level(table: Table, column: Column, is_line_list: bool) -> int | None:
    """Find the level that a header names. Above numbers, "Mexico City" may head counts instead."""
    name = column.name
    if not (column.is_text or only_says(name, *headers.PLACES, "code", "name")):
        return None
    if is_line_list and not _is_where_people_are(table, column):
        return None
    return headers.place_level(name)


def is_a_code(column: Column, date: list[Column], is_line_list: bool) -> bool:
    """Say whether a column holds codes of places. A bare "code" may be a person's, or a row's."""
    if not headers.is_code(column.name):
        return False
    names_a_place = headers.place_level(column.name) is not None
    return names_a_place or not (is_line_list or never_recurs(column, date))


def labels_the_rows(table: Table, column: Column) -> bool:
    """Where no header names a place, the first column of text is one if it labels most rows."""
    rows = sum(sum(map(bool, row)) > 1 for row in table.sample)
    name = column.name
    if says(name, "remark", "date", "other_date", "free_text") or headers.is_bare_count(name):
        return False
    return len(column.cells) >= LABELS_MOST_ROWS * rows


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
