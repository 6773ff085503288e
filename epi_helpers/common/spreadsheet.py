"""Files that pass through a spreadsheet: reading what it saves, and keeping text as text."""

import csv
import io
import re
from pathlib import Path

import chardet
import pandas as pd

from epi_helpers.common.errors import InputError

UNICODE = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp932", "cp949")
_STARTS_A_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?([eE][-+]?\d+)?%?")


def as_text(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would compute. A plain number stays as it is."""
    if _STARTS_A_FORMULA.match(text) and not _NUMBER.fullmatch(text):
        return "'" + text
    return text


def from_text(text: str) -> str:
    """Take off the apostrophe that `as_text` put there."""
    return text[1:] if text.startswith("'") and _STARTS_A_FORMULA.match(text, 1) else text


def encoding_of(raw: bytes) -> str:
    """Name the likeliest of the encodings that we document."""
    # By default chardet looks at the start alone, and takes a large file for ASCII.
    found = chardet.detect(raw, max_bytes=len(raw) + 1, include_encodings=UNICODE + CODE_PAGES)
    return found["encoding"] or "utf-8"  # it names none for bytes that are no text


def saved_text(path: Path) -> str:
    """Read a small text file, in whichever encoding a spreadsheet or an editor gave it."""
    raw = path.read_bytes()
    return raw.decode(encoding_of(raw)).lstrip("\ufeff")


def saved_table(path: Path) -> pd.DataFrame:
    """Read a small CSV file as text, with the number of each row's line as the index.

    Its separator may be a comma, a semicolon or a tab. Blank rows and the spaces around a cell are
    left out. The cells that a short row lacks are None.
    """
    try:
        rows = _rows(saved_text(path))
    except (UnicodeError, csv.Error) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    header = rows.pop(min(rows)) if rows else []
    for line, row in rows.items():
        if len(row) > len(header):
            raise InputError(
                f"{path}, line {line}: this row has {len(row)} cells, and the header has "
                f"{len(header)}; put quotes around a text that holds a comma"
            )
    while (
        header and not header[-1] and not any(any(row[len(header) - 1 :]) for row in rows.values())
    ):
        header.pop()  # a spreadsheet also saves the empty columns that were once used
    header = [name or f"Unnamed: {place}" for place, name in enumerate(header)]
    if twice := [name for name in header if header.count(name) > 1]:
        raise InputError(f"{path} has two columns named {twice[0]!r}")
    cells = [(row + [None] * len(header))[: len(header)] for row in rows.values()]
    return pd.DataFrame(cells, list(rows), header, dtype=object)


def _rows(text: str) -> dict[int, list[str]]:
    """Split a text into the rows that hold something, by the line on which each ends."""
    first_line = text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=first_line.count))
    rows = {}
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells) and cells[0] != "sep=":
            rows[reader.line_num] = cells
    return rows
