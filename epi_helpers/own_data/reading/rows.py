"""The rows of data: those that are not empty, totals, footnotes or undated."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading import dates, headers, numbers
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.table import Table

MOST_UNDATED = 0.3  # a larger share of the rows comes from merged cells
_FOOTNOTE = rf"\s*([*#†(\[]|{'|'.join(headers.WORDS['footnote'])}|[^\d:：]+[:：])"


def is_private(layout: Layout) -> bool:
    """Whether rows may be people, so that no message may quote a cell."""
    return layout.line_list or layout.person is not None


def labels(column: pd.Series) -> pd.Categorical:
    """Trimmed text, without the apostrophe that guards a formula in a spreadsheet."""
    trimmed = [re.sub(r"^'(?=[=+\-@])", "", str(name).strip()) for name in column.cat.categories]
    codes = column.cat.codes.to_numpy()
    if len(set(trimmed)) < len(trimmed) or codes.min() < 0:
        # A missing cell, -1, takes the last.
        merged, names = pd.factorize(np.array([*trimmed, ""], dtype=object))
        return pd.Categorical.from_codes(merged[codes], names).remove_unused_categories()
    return pd.Categorical.from_codes(codes, trimmed, validate=False)


def holds(column: pd.Series, test: Callable[[str], Any]) -> np.ndarray:
    """Which cells of a column of categories pass a test."""
    passes = np.array([bool(test(str(name))) for name in (*column.cat.categories, "")])
    codes = column.cat.codes.to_numpy()
    alike = len(set(passes[:-1])) == 1 and codes.min() >= 0
    return np.full(len(codes), passes[0]) if alike else passes[codes]


def data_rows(table: Table, layout: Layout, numeric: list[int], notes: Notes) -> pd.DataFrame:
    """The table's rows of data.

    One that has counts, and a date cell that is no date, stays: it is an error.
    """
    body = table.load(numeric)
    for column, value in layout.only.items():
        kept = holds(
            body[column],
            lambda cell, value=value: cell.strip().casefold() == value.casefold(),  # type: ignore[misc]
        )
        if not kept.any():
            has = (
                "" if is_private(layout) else f"; it has {some(body[column].dropna().unique(), 30)}"
            )
            raise InputError(f"--only: no row's {layout.names[column]!r} is {value!r}{has}")
        body = body[kept]
    if layout.date:
        suspect = ~holds(
            body[layout.date[0]], lambda cell: dates.readings(cell) or numbers.is_number(cell)
        )
    else:
        suspect = (
            body[numeric[-1]]
            .map(lambda cell: pd.isna(cell) or not numbers.is_number(str(cell)))
            .to_numpy(bool)
        )
    if suspect.any() or layout.only:
        body = body.drop(_not_data(layout, body, suspect, numeric, notes))
        for column in body.columns.difference(numeric):
            body[column] = body[column].cat.remove_unused_categories()
    if body.empty:
        raise InputError("there are no rows with dates and counts below the header")
    for extra in body.columns[len(table.names) :]:
        for row in body.index[holds(body[extra], str.strip)][:1]:
            raise InputError(
                f"row {row} has more cells than the header; is there an unquoted "
                f"{table.delimiter!r} in a cell?"
            )
    return body


def _is_undated(cell: str, layout: Layout) -> bool:
    """A person's date may also be a word, such as "Asymptomatic"."""
    is_word = layout.line_list and cell != numbers.UNSAVED and not re.search(r"\d", cell)
    return is_word or numbers.is_unknown(cell) or headers.says(cell, "unknown")


def _not_data(
    layout: Layout, body: pd.DataFrame, suspect: np.ndarray, numeric: list[int], notes: Notes
) -> list[int]:
    last_sure = body.index[-1 - np.argmin(suspect[::-1])] if not suspect.all() else 0
    suspects = body[suspect].astype(object).map(lambda cell: "" if pd.isna(cell) else str(cell))
    empty = (suspects == "").all(axis=1)
    remarks, undated = {}, []
    for row, *cells in suspects[~empty].itertuples(name=None):
        label = next((cell for cell in cells if cell.strip()), "")
        has_counts = layout.line_list or any(numbers.is_number(cells[i]) for i in numeric)
        is_total = layout.date and any(
            headers.says(cell, "everyone") for cell in cells[: 1 if layout.line_list else None]
        )
        date = cells[layout.date[0]] if layout.date else ""
        is_total = is_total or (not layout.line_list and headers.is_bare_count(date))
        is_note = row > last_sure and re.match(_FOOTNOTE, label.lower())
        if is_note or is_total or not has_counts or cells[: len(layout.names)] == layout.names:
            remarks[row] = f"row {row}" + f": {label}" * (not is_private(layout))
        elif layout.date and _is_undated(date, layout):
            undated.append(row)
    if remarks:
        notes.how.append(f"Skipped as notes or totals: {some(remarks.values())}.")
    if len(undated) > MOST_UNDATED * len(body) and not layout.line_list:
        undated = []
    if undated:
        held = [
            f"{pd.to_numeric(body.loc[undated, i], errors='coerce').sum():,.0f} under "
            f"{layout.names[i]!r}"
            for i in numeric
            if headers.measure(layout.names[i])
        ]
        rows = "1 undated row is" if len(undated) == 1 else f"{len(undated):,} undated rows are"
        what = (
            ", each a case" if layout.line_list else f", with {' and '.join(held[:3])}" * bool(held)
        )
        notes.warnings.append(f"{rows} left out{what}. The first is row {undated[0]}.")
    return [*remarks, *undated, *empty.index[empty]]
