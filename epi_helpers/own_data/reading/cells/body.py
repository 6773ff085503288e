"""Load the rows below a table's header."""

import csv
import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.own_data.reading.cells.table import Table

CHUNK_CELLS = 3_000_000  # pandas' own chunks are smaller, and slow to join as categories
WIDE = 500  # columns; with more, pandas spends longer on the columns than on the cells


def load(table: Table, counts: tuple[int, ...]) -> pd.DataFrame:
    """Load all rows, indexed by their number in the file. Columns other than `counts` are text."""
    # One column more than any row should have, to catch a row with an unquoted delimiter.
    width = max(map(len, [table.names, *table.sample, *table.last_rows])) + 1
    body = _as_one_block(table, width, counts) if width > WIDE else None
    if body is None:
        try:
            body = _however_wide(table, width, counts)
        except pd.errors.ParserError as error:
            raise InputError(_in_words(str(error), table.header_row)) from None
    return body.set_axis(pd.RangeIndex(table.header_row + 1, table.header_row + 1 + len(body)))


def _however_wide(table: Table, width: int, counts: tuple[int, ...]) -> pd.DataFrame:
    """Load the rows, even if some far from both ends have empty cells beyond that width."""
    try:
        return _in_chunks(table, width, counts)
    except pd.errors.ParserError as error:
        if "EOF" in str(error):
            raise
    lines = table.sheet.text[table.body_offset :].splitlines()
    trimmed = b"\n".join(line.rstrip(f"{table.delimiter} ".encode()) for line in lines)
    sheet = replace(table.sheet, text=trimmed)
    return _in_chunks(replace(table, sheet=sheet, body_offset=0), width, counts)


def _as_one_block(table: Table, width: int, counts: tuple[int, ...]) -> pd.DataFrame | None:
    """Load a wide table whose counts are all plain digits or empty. Return None for any other."""
    text = io.StringIO(table.sheet.text[table.body_offset :].decode(errors="replace"), newline="")
    try:
        rows = list(csv.reader(text, delimiter=table.delimiter, skipinitialspace=True, strict=True))
        cells = np.array([row + [""] * (width - len(row)) for row in rows], dtype=object)
        block = cells[:, counts]
        is_empty = block == ""
        values = np.where(is_empty, np.nan, np.where(is_empty, "0", block).astype(np.int64))
    except (csv.Error, ValueError, IndexError, OverflowError):
        return None
    others = sorted(set(range(width)) - set(counts))
    texts = pd.DataFrame({at: pd.Categorical(cells[:, at]) for at in others})
    return pd.concat([texts, pd.DataFrame(values, columns=list(counts))], axis=1).sort_index(axis=1)


def _in_chunks(table: Table, width: int, counts: tuple[int, ...]) -> pd.DataFrame:
    """Load the rows with pandas, a few million cells at a time."""
    source = io.BytesIO(table.sheet.text)
    source.seek(table.body_offset)
    parts: list[list[pd.Series]] = [[] for _ in range(width)]
    for chunk in pd.read_csv(
        source,
        sep=table.delimiter,
        # pandas may parse only whole numbers: 1.000 may be a thousand, and a place 01 is not 1.
        decimal="\x01",
        header=None,
        names=range(width),
        dtype=dict.fromkeys(set(range(width)) - set(counts), "category"),
        keep_default_na=False,
        na_values={column: [""] for column in counts},
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        chunksize=CHUNK_CELLS // width + 1,
    ):
        if not isinstance(chunk.index, pd.RangeIndex):  # pandas took extra cells for an index
            raise pd.errors.ParserError("too many cells in line 1")
        for at, column in chunk.items():
            parts[at].append(_narrow(column))
    return pd.DataFrame({at: _joined(column) for at, column in enumerate(parts)}, copy=False)


def _narrow(column: pd.Series) -> pd.Series:
    """Store ordinary counts in half the memory, and read those that are spelled as 12.0."""
    if column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype):
        codes, distinct = pd.factorize(column)
        if all(re.fullmatch(r"-?\d+(\.0)?", str(cell)) for cell in distinct):
            return pd.Series(
                np.append(np.array(distinct, dtype=float), np.nan)[codes], column.index
            )
    fits = column.dtype == "int64" and -(2**31) < column.min() <= column.max() < 2**31
    return column.astype("int32") if fits else column


def _joined(parts: list[pd.Series]) -> pd.Series | pd.Categorical:
    """Join the chunks of one column."""
    if isinstance(parts[0].dtype, pd.CategoricalDtype):
        alike = [part.cat.rename_categories(part.cat.categories.astype(object)) for part in parts]
        return pd.api.types.union_categoricals(alike)
    return pd.concat(parts, ignore_index=True)


def _in_words(message: str, header_row: int) -> str:
    """Rewrite an error of pandas' parser, which counts lines from one and rows from zero."""
    cause = (
        "opens a quote that never closes" if "EOF" in message else "has more cells than the header"
    )
    found = re.search(r"(line|row) (\d+)", message)
    if not found:
        return f"a row {cause}"
    below_header = int(found[2]) if found[1] == "line" else int(found[2]) + 1
    return f"row {header_row + below_header} {cause}"
