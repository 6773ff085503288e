"""Turn any layout into records: one date, one place and its counts each."""

import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.errors import InputError
from epi_helpers.reading import dates, headers, numbers
from epi_helpers.reading.columns import Columns
from epi_helpers.reading.notes import Notes
from epi_helpers.reading.table import Table
from epi_helpers.wording import some

_FOOTNOTE = r"\s*([*#†(\[]|(source|note|data|updated|last|注|说明|来源|数据)|[^\d:：]+[:：])"


@dataclass(frozen=True)
class Place:
    """A column of place names, with its `level` as in `headers.place_level`."""

    column: str
    level: int
    names: pd.Categorical


@dataclass(frozen=True)
class Records:
    """Arrays of one length. `sources` has each measure's column name, and `kinds` what that name says of it."""

    row: np.ndarray
    day: np.ndarray
    places: list[Place]
    values: dict[str, np.ndarray]
    sources: dict[str, str]
    kinds: dict[str, str]

    def take(self, which: Any) -> "Records":
        """Some of the records."""
        arrays = [self.row, self.day, *self.values.values(), *(place.names for place in self.places)]
        with ThreadPoolExecutor() as pool:  # shuffling a long file waits on memory, which threads can share
            row, day, *rest = pool.map(lambda array: array[which], arrays)
        places = [
            replace(place, names=names) for place, names in zip(self.places, rest[len(self.values) :], strict=True)
        ]
        return replace(self, row=row, day=day, places=places, values=dict(zip(self.values, rest, strict=False)))


def to_records(
    table: Table, columns: Columns, title: str, order: str | None, year: int | None, notes: Notes
) -> Records:
    """Load the table. Where columns are dates or regions, the `title` of the file says what is counted."""
    numeric = columns.spread or list(columns.counts.values())
    body = _data_rows(table, table.load(numeric), columns, numeric, notes)
    rows, across = body.index.to_numpy(np.int32), len(columns.spread) or 1
    each = np.repeat(np.arange(len(body)), across) if columns.spread else slice(None)
    places = [Place(table.names[i], level, _labels(body[i])[each]) for i, level in columns.places.items()]
    names = [table.names[i] for i in columns.spread]
    if columns.date:
        day = _row_dates(table, body, columns.date, order, year, notes)[each]
        places += (
            [Place("the header", 0, _labels(pd.Series(names, dtype="category"))[np.tile(np.arange(across), len(body))])]
            if names
            else []
        )
    else:
        header = dates.parse(
            names, lambda i: f"row {table.header_row}, column {columns.spread[i] + 1}", order, year, notes
        )
        day = np.tile(header, len(body))

    def counts(which: list[int]) -> np.ndarray:
        def where(i: int) -> str:
            return table.cell(rows[i // len(which)], which[i % len(which)])

        return numbers.parse(body[which].to_numpy().reshape(-1), where, table.delimiter, notes)

    if columns.spread:
        notes.how.append(f"The table has a column a {'region' if columns.date else 'date'}: {some(names, 3)}.")
        measure, kind = _from_title(title, likely_cumulative=not columns.date or across > 1)
        values, sources, kinds = ({measure: counts(columns.spread)}, {measure: "the table's cells"}, {measure: kind})
    else:
        values = {measure: counts([i]) for measure, i in columns.counts.items()}
        sources = {measure: f"column {table.names[i]!r}" for measure, i in columns.counts.items()}
        kinds = {measure: headers.kind(table.names[i]) for measure, i in columns.counts.items()}
    records = Records(rows[each], day, places, values, sources, kinds)
    return records if columns.measure is None else _split_by_measure(records, _labels(body[columns.measure])[each])


def _from_title(title: str, likely_cumulative: bool) -> tuple[str, str]:
    found = headers.measures_in(title)
    stated = re.search(r"(?<![a-z])new[\W_]*(case|death|confirm|recover)|新增", title.lower())
    kind = "new" if stated else "cumulative" if re.search("cumul|累计", title.lower()) else None
    return found[0] if len(found) == 1 else "confirmed", kind or (
        "likely cumulative" if likely_cumulative else "unmarked"
    )


def _split_by_measure(records: Records, labels: pd.Categorical) -> Records:
    """One column of counts, beside one that says what each row counts."""
    if len(records.values) > 1:
        return records
    [(own, counts)] = records.values.items()
    sources: dict[str, str] = {}
    values, kinds = {}, {}
    for label in labels.categories:
        if measure := headers.measure(label):
            if measure in values:
                raise InputError(f"rows labelled {label!r} and {sources[measure]} both count {measure}; keep one kind")
            values[measure], sources[measure] = (np.where(labels == label, counts, np.nan), f"rows labelled {label!r}")
            kinds[measure] = headers.kind(label) if headers.kind(label) in ("new", "cumulative") else records.kinds[own]
    return replace(records, values=values, sources=sources, kinds=kinds)


def _labels(column: pd.Series) -> pd.Categorical:
    """Trimmed text, without the apostrophe that guards a formula in a spreadsheet."""
    trimmed = [re.sub(r"^'(?=[=+\-@])", "", str(name).strip()) for name in column.cat.categories]
    codes = column.cat.codes.to_numpy()
    if len(set(trimmed)) < len(trimmed) or codes.min() < 0:
        merged, names = pd.factorize(np.array([*trimmed, ""], dtype=object))  # a missing cell, -1, takes the last
        return pd.Categorical.from_codes(merged[codes], names).remove_unused_categories()
    return pd.Categorical.from_codes(codes, trimmed, validate=False)


def _holds(column: pd.Series, test: Callable[[str], Any]) -> np.ndarray:
    """Which cells of a column of categories pass a test."""
    passes = np.array([bool(test(str(name))) for name in (*column.cat.categories, "")])
    codes = column.cat.codes.to_numpy()
    alike = len(set(passes[:-1])) == 1 and codes.min() >= 0
    return np.full(len(codes), passes[0]) if alike else passes[codes]


def _data_rows(table: Table, body: pd.DataFrame, columns: Columns, numeric: list[int], notes: Notes) -> pd.DataFrame:
    """Leave out empty rows, totals and footnotes. A row that has counts, and is none of those, stays."""
    if columns.date:
        suspect = ~_holds(body[columns.date[0]], dates.readings if len(columns.date) == 1 else numbers.is_number)
    else:
        suspect = body[numeric[-1]].map(lambda cell: pd.isna(cell) or not numbers.is_number(str(cell))).to_numpy(bool)
    last_sure = body.index[-1 - np.argmin(suspect[::-1])] if not suspect.all() else 0
    suspects = body[suspect].astype(object).fillna("").astype(str)
    empty = (suspects == "").all(axis=1)
    skipped = {}
    for row, cells in suspects[~empty].iterrows():
        label = next((cell for cell in cells if cell.strip()), "")
        has_counts = any(numbers.is_number(cell) for cell in cells[numeric])
        is_note = (row > last_sure and re.match(_FOOTNOTE, label.lower())) or (
            columns.date and any(map(headers.is_total, cells))
        )
        if is_note or not has_counts or list(cells[: len(table.names)]) == table.names:
            skipped[row] = label
    if remarks := {row: label for row, label in skipped.items() if label}:
        notes.how.append(
            f"Skipped as notes or totals: {some(f'row {row}: {label}' for row, label in remarks.items())}."
        )
    if skipped or empty.any():
        body = body.drop([*skipped, *empty.index[empty]])
        for column in body.columns.difference(numeric):
            body[column] = body[column].cat.remove_unused_categories()
    if body.empty:
        raise InputError("there are no rows with dates and counts below the header")
    for extra in body.columns[len(table.names) :]:
        for row in body.index[_holds(body[extra], str.strip)][:1]:
            raise InputError(
                f"row {row} has more cells than the header; is there an unquoted {table.delimiter!r} in a cell?"
            )
    return body


def _row_dates(
    table: Table, body: pd.DataFrame, which: list[int], order: str | None, year: int | None, notes: Notes
) -> np.ndarray:
    labels = _labels(body[which[0]])
    if len(which) > 1:
        joined = (
            body[which[0]]
            .astype(str)
            .str.cat([body[i].astype(str) for i in which[1:]], sep="-" if len(which) == 3 else "-W")
        )
        labels = _labels(joined.astype("category"))
    notes.how.append(f"Dates are in {some(table.names[i] for i in which)}.")
    texts = list(labels.categories)
    if re.fullmatch("(year|iso|epi)*week", headers.squash(table.names[which[0]])):
        texts = [re.sub(r"^(\d{4})-?(\d\d)$", r"\1-W\2", text) for text in texts]
    if re.search(r"\d-?W\d", texts[0].upper()):
        notes.how.append("An ISO week is dated by its Sunday.")

    def where(i: int) -> str:
        return table.cell(body.index[np.argmax(labels.codes == i)], which[0])

    return dates.parse(texts, where, order, year, notes)[labels.codes]
