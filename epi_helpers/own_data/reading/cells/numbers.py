"""Counts as people type them.

Counts are whole, which is what tells 1.234 and 1,234 from fractions.
"""

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.own_data.reading.cells.words import quoted_cell
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.opening import UNSAVED

UNKNOWN = {
    "",
    "na",
    "n/a",
    "#n/a",
    "n.a.",
    "nan",
    "null",
    "none",
    "-",
    "--",
    "–",
    "—",
    ".",
    "..",
    "...",
}
LARGEST = 1e15  # floating point holds every whole number up to here
_SPELLINGS = {  # by thousands separator; groups of two are Indian
    group: re.compile(
        rf"[+-]?([1-9]\d{{0,2}}((\{group}\d\d)*|([\{group} '’]\d{{3}})*)[\{group}"
        rf" '’]\d{{3}}|\d+)(\{point}\d*)?(e[+-]?\d+)?"
    )
    for group, point in (",.", ".,")
}


def _clean(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lstrip("'").lower().replace("−", "-")


def is_number(text: str) -> bool:
    """Whether a cell is a number in either spelling."""
    if text.isascii() and text.isdigit():  # the usual case, found quickly
        return True
    return any(spelling.fullmatch(_clean(text)) for spelling in _SPELLINGS.values())


def is_unknown(text: str) -> bool:
    """Whether a cell is empty, or says so."""
    return _clean(text) in UNKNOWN


def is_fraction(text: str) -> bool:
    """Whether a cell is a number that is whole in neither spelling, unlike 1.234."""
    return is_number(text) and not any(_value(text, group).is_integer() for group in _SPELLINGS)


def _value(cell: object, group: str) -> float:
    """The number in a cell: NaN where it is unknown, and infinite where it is no number."""
    if not isinstance(cell, str):
        return (
            float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else np.inf
        )
    text = _clean(cell)
    if not _SPELLINGS[group].fullmatch(text):
        return np.nan if text in UNKNOWN else np.inf
    return float(re.sub(f"[{group} '’]", "", text).replace(",", "."))


def _is_bad(values: np.ndarray) -> np.ndarray:
    return (np.abs(values) > LARGEST) | (np.floor(values) < values)


def parse(
    cells: np.ndarray, where: Callable[[int], str], delimiter: str, notes: Notes
) -> np.ndarray:
    """The counts in these cells, NaN where unknown. `where(i)` names the i-th cell."""
    values = (
        cells.astype(float)
        if cells.dtype.kind in "iuf"
        else _parse_text(cells, where, delimiter, notes)
    )
    if cells.dtype.kind != "i" or max(int(cells.max()), -int(cells.min())) > LARGEST:
        is_bad = _is_bad(values)
        if is_bad.any():
            i = int(is_bad.argmax())
            if cells[i] == UNSAVED:
                raise InputError(
                    f"{where(i)} is a formula without a saved value; open the workbook and save it"
                )
            raise InputError(
                f"{where(i)}: {quoted_cell(str(cells[i])[:60])} is not a count (a whole number of "
                "at most 15 digits); correct the cell, or empty it if the count is unknown"
            )
    return values


def _parse_text(
    cells: np.ndarray, where: Callable[[int], str], delimiter: str, notes: Notes
) -> np.ndarray:
    codes, distinct = pd.factorize(cells.astype(object))
    read = {
        group: np.array([*(_value(cell, group) for cell in distinct), np.nan])
        for group in _SPELLINGS
    }
    faults = {group: _is_bad(values)[codes].sum() for group, values in read.items()}
    # In a tie, such as 500 and 1.000, take the separator for thousands: fixed decimals would show
    # in every cell.
    group = min(
        read,
        key=lambda group: (faults[group], -np.nansum(np.minimum(np.abs(read[group]), LARGEST))),
    )
    grouped = np.abs(read[group]) > np.where(
        _is_bad(other := read[".,"[group == "."]]), 0, np.abs(other)
    )
    grouped &= np.array([*(group in str(cell) for cell in distinct), False])
    # Files with commas mostly use the point for decimals.
    could_be_decimals = (group, delimiter) == (".", ",") or grouped[~np.isnan(read[group])].all()
    if not any(faults.values()) and grouped.any() and group != delimiter and could_be_decimals:
        first = int(np.argmax(grouped[codes]))
        raise InputError(
            f"{where(first)}: {cells[first]!r} may be thousands or decimals; save the counts "
            "without separators"
        )
    if grouped.any():
        notes.how.append(f"In counts, {group!r} is read as separating thousands.")
    return read[group][codes]
