"""Find the delimiter and the header among title rows, then load the rows below it."""

import csv
import io
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading import dates, headers, numbers
from epi_helpers.own_data.reading.source import Sheet

DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
NAME_THE_DATES = (
    "name them with --column date=NAME, or their parts with year=NAME and week=, month= or day="
)
TITLE_ROWS = 50
SAMPLE_ROWS = 200
# A long file is parsed in pieces of so many bytes, side by side.
SMALLEST_PIECE, THREADS = 4_000_000, 2
CHUNK_CELLS = 3_000_000  # pandas' own chunks are smaller, and slow to join as categories


@dataclass(frozen=True)
class Table:
    """The `names` of a header in row `header_row`, and a `sample` of the rows below it."""

    sheet: Sheet
    delimiter: str
    names: list[str]
    header_row: int
    body_offset: int
    sample: list[list[str]]

    @property
    def title(self) -> str:
        """The sheet's title, and the text above the header."""
        above = self.sheet.text[: self.body_offset].splitlines()[: self.header_row - 1]
        return f"{self.sheet.title} {b' '.join(above).decode(errors='ignore')}"

    def sampled(self, column: int) -> list[str]:
        """A column's first known cells."""
        return [
            row[column]
            for row in self.sample
            if column < len(row) and not numbers.is_unknown(row[column])
        ]

    def is_constant(self, column: int) -> bool:
        """Whether a column has one value in the first rows and the last, as the date of an export
        has.
        """
        rows = (*self.sample, *_last_rows(self.sheet.text, self.delimiter)[self.header_row :])
        return len({row[column] for row in rows if column < len(row) and row[column]}) == 1

    def cell(self, row: int, column: int) -> str:
        """A cell's place, for messages."""
        return (
            f"row {row}, column {self.names[column]!r}"
            if self.names[column]
            else f"row {row}, column {column + 1}"
        )

    def load(self, counts: list[int]) -> pd.DataFrame:
        """All rows by their number in the file.

        Columns other than `counts` are categories of text.
        """
        width = (
            max(map(len, [self.names, *self.sample, *_last_rows(self.sheet.text, self.delimiter)]))
            + 1
        )
        # pandas may parse only what cannot be misread: whole numbers, and 12.0 where the file
        # spells them so.
        points = any(
            re.fullmatch(r"\d+\.0", cell) for column in counts[:50] for cell in self.sampled(column)
        )
        text, options = (
            self.sheet.text,
            {"sep": self.delimiter, "decimal": "." if points else "\x01"},
        )

        def parsed(first: int, last: int | None) -> list[dict[int, pd.Series]]:
            source = io.BytesIO(text if last is None else text[first:last])
            source.seek(first if last is None else 0)
            return _chunks(source, width, counts, options)

        try:
            try:
                starts = self._piece_starts()
                # Pandas lets go of the interpreter while it parses.
                with ThreadPoolExecutor(THREADS) as pool:
                    chunks = [
                        chunk
                        for piece in pool.map(parsed, starts, [*starts[1:], None])
                        for chunk in piece
                    ]
            # Again in one piece, so that the error counts its row from the top.
            except pd.errors.ParserError:
                chunks = parsed(self.body_offset, None)
        except pd.errors.ParserError as error:
            # pandas counts lines from one, and rows from zero.
            found = re.search(r"(line|row) (\d+)", str(error))
            place = (
                f"row {int(found[2]) + self.header_row + (found[1] == 'row')}" if found else "a row"
            )
            cause = (
                "opens a quote that never closes"
                if "EOF" in str(error)
                else "has more cells than the header"
            )
            raise InputError(f"{place} {cause}") from None
        with ThreadPoolExecutor(THREADS) as pool:
            columns = pool.map(_join, ([chunk[i] for chunk in chunks] for i in range(width)))
        body = pd.DataFrame(dict(enumerate(columns)), copy=False)
        return body.set_axis(pd.RangeIndex(self.header_row + 1, self.header_row + 1 + len(body)))

    def _piece_starts(self) -> list[int]:
        """Where rows begin, a piece apart.

        A quoted cell may hold a line break, so then there is one piece.
        """
        text, starts = self.sheet.text, [self.body_offset]
        # Each piece has its own categories, which are slow to join.
        size = max(SMALLEST_PIECE, len(text) // 16)
        if text.find(b'"', self.body_offset) < 0:
            while 0 < (start := text.find(b"\n", starts[-1] + size) + 1) < len(text) - size // 10:
                starts.append(start)
        return starts


def _chunks(
    source: io.BytesIO, width: int, counts: list[int], options: Any
) -> list[dict[int, pd.Series]]:
    chunks = []
    for chunk in pd.read_csv(
        source,
        header=None,
        names=range(width),
        dtype=dict.fromkeys(set(range(width)) - set(counts), "category"),
        keep_default_na=False,
        na_values={column: [""] for column in counts},
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        chunksize=CHUNK_CELLS // width + 1,
        **options,
    ):
        if not isinstance(chunk.index, pd.RangeIndex):
            # Pandas takes a first row's extra cells for an index.
            raise pd.errors.ParserError("too many cells")
        chunks.append({i: _narrow(chunk[i]) for i in chunk})
    return chunks


def _narrow(column: pd.Series) -> pd.Series:
    """Half the memory for ordinary counts."""
    fits = column.dtype == "int64" and -(2**31) < column.min() <= column.max() < 2**31
    return column.astype("int32") if fits else column


def _join(parts: list[pd.Series]) -> Any:
    if isinstance(parts[0].dtype, pd.CategoricalDtype):
        return pd.api.types.union_categoricals(
            [part.cat.rename_categories(part.cat.categories.astype(object)) for part in parts]
        )
    return pd.concat(parts, ignore_index=True)


def find_table(sheet: Sheet, dated: list[str]) -> Table:
    """The table in a sheet. `dated` names columns that the user says hold dates or their parts."""
    text = sheet.text
    if not text[:100_000].strip():
        raise InputError("the file is empty")
    lines = text[:4_000_000].splitlines(keepends=True)[: TITLE_ROWS + SAMPLE_ROWS]
    split = {delimiter: _rows(lines, delimiter) for delimiter in DELIMITERS}
    tables = []
    for delimiter, rows in split.items():
        cells = [row for row, _ in rows]
        named = (
            i
            for i, row in enumerate(cells[:TITLE_ROWS])
            if dated and len(row) > 1 and set(dated) <= set(row)
        )
        at = _header(cells)
        if (at := next(named, None) if at is None else at) is not None:
            names = cells[at][: max(i for i, name in enumerate(cells[at]) if name) + 1]
            tables.append(
                Table(
                    sheet,
                    delimiter,
                    names,
                    at + 1,
                    sum(map(len, lines[: rows[at][1]])),
                    cells[at + 1 :],
                )
            )
    if tables:
        return max(tables, key=lambda table: len(table.names))
    filled = [row for rows in split.values() for row, _ in rows[:10] if any(row)]
    widest = max(filled, key=len, default=[])
    if any(map(_is_spelled_date, widest)) and len(widest) > 1:
        raise InputError(
            "the file has no header; add a first row that names the columns, such as date,confirmed"
        )
    if any(map(headers.is_date, widest)) and len(widest) > 1:
        raise InputError("there are no rows with dates and counts below the header")
    raise InputError(
        f"the file has no dates, as a column or as headers, among {some(widest, 8)}; "
        f"{NAME_THE_DATES}"
    )


def _rows(lines: list[bytes], delimiter: str) -> list[tuple[list[str], int]]:
    """Each row's cells, and the line on which it ends."""
    reader = csv.reader(
        (line.decode(errors="ignore") for line in lines), delimiter=delimiter, skipinitialspace=True
    )
    try:
        return [([cell.strip() for cell in row], reader.line_num) for row in reader]
    except csv.Error:  # one endless cell: this is not the delimiter
        return []


def _last_rows(text: bytes, delimiter: str) -> list[list[str]]:
    return [row for row, _ in _rows(text[-20_000:].splitlines()[1:], delimiter)]


def _is_spelled_date(cell: str) -> bool:
    return bool(dates.readings(cell)) and not numbers.is_number(cell)


def date_columns(row: list[str]) -> list[int]:
    """Where a header has a column a date: the columns from its first date to its last."""
    found = [i for i, cell in enumerate(row) if dates.readings(cell)]
    if (
        len(found) < 2
        or len(found) < 0.8 * (found[-1] - found[0] + 1)
        or any(map(headers.is_date, row[found[0] :][:1]))
    ):
        return []
    if any(numbers.is_number(cell) and not dates.readings(cell) for cell in row):
        return []
    # Day numbers, or else region codes.
    if all(numbers.is_number(row[i]) and len(row[i]) == 5 for i in found):
        steps = [
            abs(int(row[a]) - int(row[b]))
            for a, b in zip(found, found[1:], strict=False)
            if row[a].isdigit() and row[b].isdigit()
        ]
        if max(steps, default=99) > 31 or (
            headers.is_date(row[0]) and len(found) == len(row) - 1 and len(found) < 5
        ):
            return []
    return list(range(found[0], found[-1] + 1))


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
    """Names may be numbers, such as region codes, but only beside a date's name or an
    empty corner.
    """
    labelled = not row[0] or any(map(headers.is_date, row)) or not any(map(numbers.is_number, row))
    return labelled and any(row[1:]) and not any(map(_is_spelled_date, row))


def _is_names_over_dates(row: list[str], further: list[list[str]]) -> bool:
    below = further[:3]

    def dated(later: list[str]) -> set[int]:
        named = {i for i, name in enumerate(row) if headers.is_date(name)}
        return {
            i
            for i, cell in enumerate(later)
            if _is_spelled_date(cell) or (i in named and re.fullmatch(r"\d[\d.,-]*", cell))
        }

    if not _is_names(row) or _is_dates_over_counts(below[0], below[1:] or below):
        return False
    if not dated(below[0]):  # the first people of a line list may lack the date
        named = [i for i, name in enumerate(row) if headers.says(name, "date")]
        first = [
            next(
                (
                    later[i]
                    for later in further
                    if i < len(later) and not numbers.is_unknown(later[i])
                ),
                "",
            )
            for i in named
        ]
        return len(below[0]) == len(row) and any(map(_is_spelled_date, first))
    # A second date in the same column tells a table from a title above "Exported, 1 March".
    repeated = any(dated(below[0]) & dated(later) for later in below[1:])
    return repeated or not any(map(dated, below[1:]))
