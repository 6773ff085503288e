"""CSV files that pass through a spreadsheet: reading what it saves, and keeping text as text."""

import csv
import io
import re
from pathlib import Path

from epi_helpers.common.encoding import guess_encoding

_STARTS_A_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?([eE][-+]?\d+)?%?")


def as_text(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would compute. A plain number stays as it is."""
    if _STARTS_A_FORMULA.match(text) and not _NUMBER.fullmatch(text):
        return "'" + text
    return text


def from_text(text: str) -> str:
    """Take off the apostrophe that `as_text` put there."""
    return text[1:] if as_text(text[1:]) == text else text


def saved_text(path: Path) -> str:
    """Read a small text file, in whichever encoding a spreadsheet or an editor gave it."""
    raw = path.read_bytes()
    return raw.decode(guess_encoding(raw, remedy="save the file as UTF-8"))


def saved_rows(path: Path) -> dict[int, list[str]]:
    """Read the rows of a CSV file by their numbers, without blank rows or spaces around a cell.

    Its separator may be a comma, a semicolon or a tab.
    """
    text = saved_text(path).lstrip("\ufeff")
    first_line = text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=first_line.count))
    rows = {number: [cell.strip() for cell in row] for number, row in enumerate(reader, start=1)}
    return {number: row for number, row in rows.items() if any(row) and row[0] != "sep="}
