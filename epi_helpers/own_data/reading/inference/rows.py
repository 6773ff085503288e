"""Which rows are data, and which are empty, totals, footnotes or undated?"""

import re

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading.cells import dates, headers, numbers
from epi_helpers.own_data.reading.cells.labels import fold, holds
from epi_helpers.own_data.reading.cells.table import Column, Table
from epi_helpers.own_data.reading.cells.words import WORDS, is_a_phrase, says
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.opening import UNSAVED

MOST_UNDATED = 0.3  # a larger share of the rows comes from merged cells
ALIKE = 2  # counts within this factor, after adding a handful, may follow each other
HANDFUL = 5
_WITH_A_COLON = re.compile(r"[^\d:：]+[:：]")
_FOOTNOTE = re.compile(rf"\s*([*#†(\[]|{'|'.join(WORDS['footnote'])}|{_WITH_A_COLON.pattern})")


def data_rows(
    table: Table, body: pd.DataFrame, layout: Layout, numeric: list[int], notes: Notes
) -> pd.DataFrame:
    """Keep the rows of data. One with counts and a date that is no date stays, and is an error."""
    for at, value in layout.only.items():
        body = body[_has_value(body, table.columns[at], value, layout)]
    for at, value in layout.left_out:
        body = body[~_has_value(body, table.columns[at], value, layout)]
    if layout.date:
        is_sure = holds(
            body[layout.date[0]], lambda cell: dates.readings(cell) or numbers.is_number(cell)
        )
    elif body[numeric[-1]].dtype.kind in "iuf":
        is_sure = body[numeric[-1]].notna().to_numpy()
    else:
        is_sure = body[numeric[-1]].map(lambda cell: numbers.is_number(str(cell))).to_numpy(bool)
    is_sure = is_sure & ~totals_of_all_regions(body, layout)
    for part in layout.date[1:]:  # a year's total may stand among its months or weeks
        is_sure &= ~holds(body[part], lambda cell: says(cell, "everyone", "whole_year"))
    if layout.only or layout.left_out or not is_sure.all():
        body = body.drop(_not_data(layout, body, is_sure, numeric, notes))
        for at in body.columns.difference(numeric):
            body[at] = body[at].cat.remove_unused_categories()
    if body.empty:
        raise InputError("there are no rows with dates and counts below the header")
    for extra in body.columns[len(table.names) :]:
        is_filled = holds(body[extra], str.strip)
        if is_filled.any():
            raise InputError(
                f"row {body.index[is_filled][0]} has more cells than the header; is there an "
                f"unquoted {table.delimiter!r} in a cell?"
            )
    return body


def totals_of_all_regions(body: pd.DataFrame, layout: Layout) -> np.ndarray:
    """Find the rows that say "Total" in the place of a province, and name no country."""
    is_total = np.zeros(len(body), dtype=bool)
    if len(layout.places) > 1 and not layout.date:
        largest, *smaller = sorted(layout.places, key=layout.places.__getitem__)
        for at in smaller:
            is_total |= holds(body[at], lambda cell: says(cell, "everyone"))
        is_total &= holds(body[largest], lambda cell: not cell.strip())
    return is_total


def is_a_note_or_total(cells: list[str], layout: Layout, numeric: list[int]) -> bool:
    """Judge a row that lacks a date, or in a table with a column per date its last count."""
    has_counts = layout.line_list or any(numbers.is_number(cells[at]) for at in numeric)
    if not has_counts or cells[: len(layout.names)] == layout.names:
        return True
    if not layout.date:
        is_unplaced = not all(cells[at].strip() for at in layout.places)
        return is_unplaced and any(says(cells[at], "everyone") for at in layout.places)
    labelled = cells[:1] if layout.line_list else cells
    is_a_sum = not layout.line_list and headers.is_bare_count(cells[layout.date[0]])
    is_a_year = any(says(cells[at], "whole_year") for at in layout.date[1:])
    return is_a_sum or is_a_year or any(says(cell, "everyone") for cell in labelled)


def _is_below_the_table(label: str, cells: list[str], layout: Layout, numeric: list[int]) -> bool:
    """Judge a last row with numbers. How its name begins is not enough to discard its counts."""
    if layout.line_list:
        return bool(_FOOTNOTE.match(label.lower()))
    date = cells[layout.date[0]].strip() if layout.date else ""
    if date and not is_undated(date, is_line_list=False) and date != UNSAVED:
        # Words are no date at all, while digits may be a mistyped one.
        return not re.search(r"\d", date) or bool(_FOOTNOTE.match(date.lower()))
    # The comma of "Source: the ministry, 2020" puts one number among the counts.
    return (
        bool(_WITH_A_COLON.match(label))
        and sum(numbers.is_number(cells[at]) for at in numeric) == 1
    )


def is_undated(cell: str, is_line_list: bool) -> bool:
    """Say whether a cell says that the date is unknown. A person's may be any word."""
    is_word = is_line_list and cell != UNSAVED and not re.search(r"\d", cell)
    return is_word or numbers.is_unknown(cell) or says(cell, "unknown")


def _has_value(body: pd.DataFrame, column: Column, value: str, layout: Layout) -> np.ndarray:
    """Say which rows have a value that `--only` names."""
    at = column.at
    has_it = holds(body[at], lambda cell: fold(cell) == fold(value))
    if not has_it.any():
        is_private = layout.is_private or column.is_free_text
        has = "" if is_private else f"; it has {some(body[at].dropna().unique(), 30)}"
        raise InputError(f"--only: no row's {layout.names[at]!r} is {value!r}{has}")
    return has_it


def _not_data(
    layout: Layout, body: pd.DataFrame, is_sure: np.ndarray, numeric: list[int], notes: Notes
) -> list[int]:
    """List the doubtful rows that are not data, and say what was left out."""
    last_sure = body.index[is_sure].max() if is_sure.any() else 0
    doubtful = body[~is_sure]
    texts = doubtful.astype(object).where(doubtful.notna(), "").to_numpy().astype(str).tolist()
    empty, undated, skipped = [], [], {}
    for row, cells in zip(doubtful.index, texts, strict=True):
        if not any(cells):
            empty.append(row)
            continue
        is_below = row > last_sure
        if row == last_sure + 1 and is_sure.any() and layout.date and numeric:
            is_below = not _goes_on_from(body.loc[last_sure], cells, layout, numeric)
        label = next((cell for cell in cells if cell.strip()), "")
        if is_a_note_or_total(cells, layout, numeric) or (
            is_below and _is_below_the_table(label, cells, layout, numeric)
        ):
            is_private = layout.is_private or is_a_phrase(label)
            skipped[row] = f"row {row}" if is_private else f"row {row}: {label}"
        elif layout.date and is_undated(cells[layout.date[0]], layout.line_list):
            undated.append(row)
    if skipped:
        notes.how.append(f"Skipped as notes or totals: {some(skipped.values())}.")
    if len(undated) > MOST_UNDATED * len(body) and not layout.line_list:
        undated = []
    if undated:
        notes.warnings.append(_on_undated(body.loc[undated], layout, numeric))
    return [*skipped, *undated, *empty]


def _goes_on_from(last: pd.Series, cells: list[str], layout: Layout, numeric: list[int]) -> bool:
    """Say whether a row looks like one more row of data, whose date has gone wrong."""

    def size(cell: object) -> int:
        return int(re.sub(r"\.0$|\D", "", str(cell)) or 0) + HANDFUL

    is_alike = all(1 / ALIKE <= size(cells[at]) / size(last[at]) <= ALIKE for at in numeric)
    return is_alike and not _FOOTNOTE.match(cells[layout.date[0]].lower())


def _on_undated(undated: pd.DataFrame, layout: Layout, numeric: list[int]) -> str:
    """Say how many rows have no date, and how many cases they hold."""
    rows = "1 undated row is" if len(undated) == 1 else f"{len(undated):,} undated rows are"
    held = [
        f"{pd.to_numeric(undated[at], errors='coerce').sum():,.0f} under {layout.names[at]!r}"
        for at in numeric
        if headers.measure(layout.names[at])
    ]
    what = f", with {' and '.join(held[:3])}" if held else ""
    if layout.line_list:
        what = ", each a case"
    return f"{rows} left out{what}. The first is row {undated.index[0]}."
