"""Find the delimiter, and the header among the title rows."""

import csv
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, zip_longest

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading.cells import dates, headers, numbers
from epi_helpers.own_data.reading.cells.words import is_a_phrase, says
from epi_helpers.own_data.reading.opening import UNSAVED
from epi_helpers.own_data.reading.opening.source import Sheet

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
NAME_THE_DATES = (
    "name them with --column date=NAME, or their parts with year=NAME and week=, month= or day="
)
TITLE_ROWS = 50
SAMPLE_ROWS = 200
FIRST_BYTES = 4_000_000  # in which those rows are sought
LAST_BYTES = 20_000
MOSTLY_DATES = 0.8  # of the headers between the first date and the last
FEWEST_NUMBERED = 6  # rows
MOSTLY_BY_ONE = 0.8  # of the steps between row numbers
FEW_CODES = 5  # fewer five-digit headers, beside a column of dates, are codes of places


@dataclass(frozen=True, eq=False)
class Column:
    """A column's position, its name, and the known `cells` among its first rows."""

    at: int
    name: str
    cells: list[str]

    @cached_property
    def is_digits(self) -> bool:
        """Whether the cells are plain whole numbers, which most questions can then pass over."""
        joined = "".join(self.cells)
        return joined.isascii() and joined.isdigit()

    @cached_property
    def is_text(self) -> bool:
        """Whether most of the cells are not numbers."""
        if self.is_digits:
            return False
        numeric = sum(numbers.is_number(cell) or cell == UNSAVED for cell in self.cells)
        return 2 * numeric < len(self.cells)

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most of the cells are dates. Five digits are one only under a date's name."""
        if self.is_digits and not headers.is_date(self.name) and 8 not in map(len, self.cells):
            return False
        is_count = bool(headers.measure(self.name))
        is_named = headers.is_date(self.name)
        needs_year = is_count or says(self.name, "age")  # 1-4 may be a range of counts or of ages

        def is_date(cell: str) -> bool:
            if numbers.is_number(cell) and (is_count or not (is_named or len(cell) == 8)):
                return False
            ways = dates.readings(cell).values()
            return any(dates.is_valid(way) and (way[0] or not needs_year) for way in ways)

        return 2 * sum(map(is_date, self.cells)) > len(self.cells)

    @cached_property
    def is_free_text(self) -> bool:
        """Whether the cells are remarks: by the name, or as phrases that seldom recur."""
        if not self.is_text:
            return False
        phrases = [cell for cell in self.cells if is_a_phrase(cell)]
        seldom_recur = 2 * len(set(phrases)) > len(phrases)
        return says(self.name, "free_text") or seldom_recur

    @cached_property
    def goes_up_by_one(self) -> bool:
        """Whether the cells are numbers that run on from row to row, with at most a few missing."""
        if not self.is_digits or len(self.cells) < FEWEST_NUMBERED:
            return False
        steps = [int(later) - int(one) for one, later in pairwise(self.cells)]
        steps = steps if steps[0] > 0 else [-step for step in steps]
        return min(steps) > 0 and steps.count(1) >= MOSTLY_BY_ONE * len(steps)

    @property
    def is_mostly_unique(self) -> bool:
        """Whether over three quarters of the cells differ."""
        return len(set(self.cells)) > 0.75 * len(self.cells)


@dataclass(frozen=True, eq=False)
class Table:
    """The `names` of a header in row `header_row`, and a `sample` of the rows below it."""

    sheet: Sheet
    delimiter: str
    names: list[str]
    header_row: int
    body_offset: int
    sample: list[list[str]]

    @cached_property
    def title(self) -> str:
        """The sheet's title, and the text above the header."""
        above = self.sheet.text[: self.body_offset].splitlines()[: self.header_row - 1]
        return f"{self.sheet.title} {b' '.join(above).decode(errors='ignore')}"

    @cached_property
    def columns(self) -> list[Column]:
        """Each column with its first known cells."""
        padding = [""] * len(self.names)
        by_column = zip_longest(padding, *self.sample, fillvalue="")
        return [
            Column(
                at,
                name,
                [
                    cell
                    for cell in cells
                    if cell.isdigit() or (cell and not numbers.is_unknown(cell))
                ],
            )
            for at, (name, cells) in enumerate(zip(self.names, by_column, strict=False))
        ]

    @cached_property
    def date_headers(self) -> list[int]:
        """The columns whose headers are dates, if the table has one column per date."""
        return date_columns(self.names)

    @cached_property
    def last_rows(self) -> list[list[str]]:
        """The rows at the end of the file."""
        lines = self.sheet.text[-LAST_BYTES:].splitlines()[1:]
        return [row for row, _ in _rows(lines, self.delimiter)]

    def has_row_numbers_in(self, column: Column) -> bool:
        """Say whether a column numbers the rows. With one date a row, it may be a count."""
        if not column.goes_up_by_one or headers.measure(column.name) or column.holds_dates:
            return False
        others = [one for one in self.columns if one is not column and one.cells]
        dated = [one.cells for one in others if one.holds_dates]
        dates_repeat = bool(dated) and all(len(set(cells)) < len(cells) for cells in dated)
        has_other_numbers = any(not (one.is_text or one.holds_dates) for one in others)
        is_in_front = column.at == 0 and not headers.is_date(column.name)
        if dates_repeat:
            return is_in_front or headers.is_bare_count(column.name)
        return bool(dated) and is_in_front and has_other_numbers

    def is_constant(self, column: int) -> bool:
        """Say whether a column has one value in the first rows and the last."""
        rows = (*self.sample, *self.last_rows[self.header_row :])
        return len({row[column] for row in rows if column < len(row) and row[column]}) == 1

    def cell(self, row: int, column: int) -> str:
        """Name a cell's place, for messages."""
        name = repr(self.names[column]) if self.names[column] else column + 1
        return f"row {row}, column {name}"


def find_table(sheet: Sheet, dated: list[str]) -> Table:
    """Find the table in a sheet. `dated` has the columns that the user named for the dates."""
    if not sheet.text[:FIRST_BYTES].strip():
        raise InputError("the file is empty")
    lines = sheet.text[:FIRST_BYTES].splitlines(keepends=True)[: TITLE_ROWS + SAMPLE_ROWS]
    start = b"".join(lines)
    present = [mark for mark in DELIMITERS if mark != " " and mark.encode() in start]
    tables = [table for mark in present if (table := _table(sheet, lines, mark, dated))]
    if tables:
        return max(tables, key=lambda table: len(table.names))
    # Spaces also part the words of any title, so they are tried last, and every row must agree.
    table = _table(sheet, lines, " ", dated)
    if table and _has_even_rows(table):
        return table
    cause = _why_no_table(lines, present or [","])
    if len(lines) > TITLE_ROWS:
        cause = cause.replace("the file has", f"the file's first {TITLE_ROWS} rows have")
        cause += f". At most {TITLE_ROWS - 1} title rows are skipped, so delete any more"
    raise InputError(cause)


def _has_even_rows(table: Table) -> bool:
    """Say whether each row is empty or full. The last of the sample may have been cut short."""
    filled = (sum(map(bool, row)) for row in table.sample[:-1])
    return all(cells in (0, len(table.names)) for cells in filled)


def _why_no_table(lines: list[bytes], delimiters: list[str]) -> str:
    """Name what the widest of the first rows lacks."""
    rows = [row for mark in delimiters for row, _ in _rows(lines[:10], mark) if any(row)]
    widest = max(rows, key=len, default=[])
    if len(widest) > 1 and any(map(_is_spelled_date, widest)):
        return (
            "the file has no header; add a first row that names the columns, such as date,confirmed"
        )
    if len(widest) > 1 and any(map(headers.is_date, widest)):
        return "there are no rows with dates and counts below the header"
    widest = ["…" if is_a_phrase(cell) else cell for cell in widest]
    return (
        f"the file has no dates, as a column or as headers, among {some(widest, 8)}; "
        f"{NAME_THE_DATES}"
    )


def _table(sheet: Sheet, lines: list[bytes], delimiter: str, dated: list[str]) -> Table | None:
    """Find the table that a delimiter gives, if it gives one."""
    split = _rows(lines, delimiter)
    rows = [row for row, _ in split]
    at = _header(rows)
    if at is None and dated:
        has_them = (
            i for i, row in enumerate(rows[:TITLE_ROWS]) if len(row) > 1 and set(dated) <= set(row)
        )
        at = next(has_them, None)
    if at is None:
        return None
    names = [" ".join(name.split()) for name in rows[at]]  # a header may hold a line break
    while not names[-1]:
        names.pop()
    below = rows[at + 1 :]
    if _has_row_names(names, below):
        names.insert(0, "")
    _, last_line = split[at]
    return Table(sheet, delimiter, names, at + 1, sum(map(len, lines[:last_line])), below)


def _has_row_names(names: list[str], below: list[list[str]]) -> bool:
    """Say whether each row begins with its number, under no header, as R's write.table saves it."""
    rows = [row for row in below if any(row)]
    has_one_more = all(len(row) == len(names) + 1 and row[-1] for row in rows)
    firsts = {row[0] for row in rows}
    return has_one_more and len(firsts) == len(rows) > 1 and all(map(str.isdigit, firsts))


def _rows(lines: list[bytes], delimiter: str) -> list[tuple[list[str], int]]:
    """Each row's cells, and the line on which it ends."""
    reader = csv.reader(
        (line.decode(errors="ignore") for line in lines), delimiter=delimiter, skipinitialspace=True
    )
    try:
        return [([cell.strip() for cell in row], reader.line_num) for row in reader]
    except csv.Error:  # one endless cell: this is not the delimiter
        return []


def _is_spelled_date(cell: str) -> bool:
    return not cell.isdigit() and bool(dates.readings(cell)) and not numbers.is_number(cell)


def date_columns(row: list[str]) -> list[int]:
    """List the columns from a header's first date to its last, if it has one column per date."""
    found = [at for at, cell in enumerate(row) if dates.readings(cell)]
    if len(found) < 2 or headers.is_date(row[found[0]]):
        return []
    spanned = list(range(found[0], found[-1] + 1))
    has_counts = any(numbers.is_number(cell) and not dates.readings(cell) for cell in row)
    if has_counts or len(found) < MOSTLY_DATES * len(spanned) or _are_codes(row, found):
        return []
    return spanned


def _are_codes(row: list[str], found: list[int]) -> bool:
    """Say whether headers of five digits are codes of places, and not a spreadsheet's days."""
    if not all(numbers.is_number(row[at]) and len(row[at]) == 5 for at in found):
        return False
    days = [int(row[at]) for at in found if row[at].isdigit()]
    steps = [abs(later - one) for one, later in pairwise(days)]
    are_beside_dates = headers.is_date(row[0]) and len(found) == len(row) - 1 < FEW_CODES
    return not steps or max(steps) > 31 or are_beside_dates


def _header(rows: list[list[str]]) -> int | None:
    """The first row that has dates over counts, or names over dates."""
    filled = [(i, row) for i, row in enumerate(rows) if not all(map(_is_filler, row))]
    filled = [(i, row) for i, row in filled if i == filled[0][0] or not _is_tags(row)]
    announced = None  # names a date, but the cell below is none: a later step reports that cell
    for position, (at, row) in enumerate(filled[:-1][:TITLE_ROWS]):
        below = [later for _, later in filled[position + 1 :]]
        if _is_dates_over_counts(row, below[:3]) or _is_names_over_dates(row, below):
            return announced if announced is not None and any(map(numbers.is_number, row)) else at
        if announced is None and _is_names(row) and any(map(headers.is_date, row)):
            announced = at if any(map(numbers.is_number, below[0])) else None
    return announced


def _is_tags(row: list[str]) -> bool:
    """Humanitarian data has a row of HXL tags, such as #date, under its header."""
    return all(cell.startswith("#") for cell in row if cell)


def _is_filler(cell: str) -> bool:
    """Empty, a dash, or a unit in brackets."""
    return numbers.is_unknown(cell) or cell[0] + cell[-1] in ("()", "[]")


def _is_dates_over_counts(row: list[str], below: list[list[str]]) -> bool:
    columns = date_columns(row)
    if (
        not columns
        or any(map(_is_spelled_date, below[0][columns[0] :]))
        or headers.is_date(below[0][0])
    ):
        return False
    return any(
        numbers.is_number(cell) for later in below for cell in later[columns[0] : columns[-1] + 1]
    )


def _is_names(row: list[str]) -> bool:
    """Say whether a row holds names. Codes count only beside a date's name or an empty corner."""
    labelled = not row[0] or any(map(headers.is_date, row)) or not any(map(numbers.is_number, row))
    return labelled and any(row[1:]) and not any(map(_is_spelled_date, row))


def _is_names_over_dates(row: list[str], further: list[list[str]]) -> bool:
    below = further[:3]
    date_names = {i for i, name in enumerate(row) if headers.is_date(name)}

    def dated(later: list[str]) -> set[int]:
        return {
            i
            for i, cell in enumerate(later)
            if _is_spelled_date(cell) or (i in date_names and re.fullmatch(r"\d[\d.,-]*", cell))
        }

    if not _is_names(row) or _is_dates_over_counts(below[0], below[1:] or below):
        return False
    if not dated(below[0]):  # the first people of a line list may lack the date
        first = [_first_known(further, at) for at, name in enumerate(row) if says(name, "date")]
        return len(below[0]) == len(row) and any(map(_is_spelled_date, first))
    # A second date in the same column tells a table from a title above "Exported, 1 March".
    repeated = any(dated(below[0]) & dated(later) for later in below[1:])
    return repeated or not any(map(dated, below[1:]))


def _first_known(rows: list[list[str]], at: int) -> str:
    """Find the first cell of a column that holds a value."""
    cells = (row[at] for row in rows if at < len(row))
    return next((cell for cell in cells if not numbers.is_unknown(cell)), "")
