"""A workbook's sheets as rows of values."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

import numpy as np
import openpyxl

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.opening import UNSAVED

FAR = 1000  # empty rows or columns, beyond which a cell is no part of the table
MOST_STRAY = 10
# A program that saves placeholders for its formulas' values asks Excel to compute them on opening.
_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')

Cells = dict[int, dict[int, Any]]  # by row and column


def sheets(
    raw: bytes, sheet: str | None, require_small: Callable[[int, str], None], notes: Notes
) -> tuple[list[tuple[str, bool, list[list[Any]]]], bool]:
    """Give each sheet's name, whether it is hidden, and its rows.

    Also say whether the workbook counts its days from 1904.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            require_small(
                sum(item.file_size for item in archive.infolist()), "the workbook, once unpacked,"
            )
            parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", part) for part in parts)
            has_placeholders = bool(_RECALCULATE.search(_workbook_xml(archive)))
        # About styles and extensions, which we do not read.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            if sheet not in (None, *book.sheetnames):
                raise InputError(f"no sheet {sheet!r}; the workbook has {some(book.sheetnames)}")
            written = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True) if has_formulas else None
            )
            found = []
            for page in (page for page in book.worksheets if sheet in (None, page.title)):
                cells = _cells(page, lambda cell: "" if cell.data_type == "str" else cell.value)
                if written:
                    _mark_unsaved(
                        cells,
                        _cells(written[page.title], lambda cell: cell.data_type == "f" or None),
                        has_placeholders,
                    )
                found.append(
                    (
                        page.title,
                        page.sheet_state != "visible",
                        _rows(cells, page.title, require_small, notes),
                    )
                )
            return found, book.epoch.year == 1904
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or openpyxl layer
        raise InputError(f"this is not a readable .xlsx workbook ({error})") from None


def _cells(page: Any, value: Callable[[Any], Any]) -> Cells:
    page.reset_dimensions()  # some writers state a wrong size
    rows = (
        (at, {i: own for i, cell in enumerate(row) if (own := value(cell)) is not None})
        for at, row in enumerate(page.iter_rows())
        if row
    )
    return {at: row for at, row in rows if row}


def _workbook_xml(archive: zipfile.ZipFile) -> bytes:
    """Read the part that describes the workbook, or refuse an archive of other files."""
    for name in archive.namelist():
        if name.endswith("workbook.xml"):
            return archive.read(name)
    raise InputError(
        f"this is a zip archive of {some(archive.namelist(), 3)}; unpack the table first"
    )


def _mark_unsaved(cells: Cells, formulas: Cells, has_placeholders: bool) -> None:
    """A program that writes formulas saves no value for them, or zero for every one."""
    saved = {(at, i): cells.get(at, {}).get(i) for at, row in formulas.items() for i in row}
    all_zero = has_placeholders and len(saved) > 2 and all(value == 0 for value in saved.values())
    for (at, i), value in saved.items():
        if value is None or all_zero:
            cells.setdefault(at, {})[i] = UNSAVED


def _rows(
    cells: Cells, name: str, require_small: Callable[[int, str], None], notes: Notes
) -> list[list[Any]]:
    if not cells:
        return []
    height, width = (
        _extent(sorted(cells)),
        _extent(sorted({i for row in cells.values() for i in row})),
    )
    require_small(height * width, "the workbook, once unpacked,")
    if stray := [(at, i) for at, row in cells.items() for i in row if at >= height or i >= width]:
        first = f"{openpyxl.utils.get_column_letter(stray[0][1] + 1)}{stray[0][0] + 1}"
        if len(stray) > MOST_STRAY:
            raise InputError(
                f"sheet {name!r} has {len(stray)} cells far from its table, from {first}; move or "
                "delete them"
            )
        notes.warnings.append(
            f"Sheet {name!r} has a stray cell far from its table, at {first}. It is left out."
        )
    return [[cells[at].get(i) for i in range(width)] if at in cells else [] for at in range(height)]


def _extent(used: list[int]) -> int:
    gaps = np.flatnonzero(np.diff(used) > FAR)
    return used[gaps[0] if len(gaps) else -1] + 1
