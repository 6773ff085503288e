"""The second step begins: carry out a layout, to give records of one date, one place and its counts
each.
"""

import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.own_data.reading import dates, numbers, rows
from epi_helpers.own_data.reading.layout import Count, Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.table import Table

CODE = 9  # the level of a column of codes, which finds a place but divides none


@dataclass(frozen=True)
class Place:
    """A column of names, with its `level` as in `headers.place_level`, and other spellings that
    find them.
    """

    column: str
    level: int
    names: pd.Categorical
    aliases: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Records:
    """Arrays of one length."""

    row: np.ndarray
    day: np.ndarray
    places: list[Place]
    groups: list[Place]
    values: dict[str, np.ndarray]

    def take(self, which: Any) -> "Records":
        """Some of the records."""
        arrays = [
            self.row,
            self.day,
            *(place.names for place in self.places + self.groups),
            *self.values.values(),
        ]
        # Shuffling a long file waits on memory, which threads can share.
        with ThreadPoolExecutor() as pool:
            taken = pool.map(lambda array: array[which], arrays)
        row, day = next(taken), next(taken)
        places, groups = (
            [replace(one, names=next(taken)) for one in part] for part in (self.places, self.groups)
        )
        return Records(row, day, places, groups, dict(zip(self.values, taken, strict=True)))


def numbered(series: np.ndarray, parts: list[Place]) -> np.ndarray:
    """Numbers for the series that `parts` divide each of `series` into."""
    for place in parts:
        series = pd.factorize(
            series.astype(np.int64) * len(place.names.categories) + place.names.codes, sort=True
        )[0]
    return series


def date_texts(layout: Layout, body: pd.DataFrame) -> pd.Categorical:
    """Each row's date as one text, or else each column's."""
    if not layout.date:
        return pd.Categorical(layout.across, pd.unique(np.array(layout.across, dtype=object)))
    texts = rows.labels(body[layout.date[0]])
    if len(layout.date) > 1:
        first, *rest = (body[i].astype(str).str.strip().str.removesuffix(".0") for i in layout.date)
        texts = rows.labels(first.str.cat(rest, sep="-").astype("category"))
    if layout.numbered:
        form = r"\1-W\2" if layout.numbered == "week" else r"\1-\2"
        spelled = [
            re.sub(r"^(\d{4})(?:[-/_ ]W?|(?=\d\d$))(\d\d?)$", form, text)
            for text in texts.categories
        ]
        codes, distinct = pd.factorize(np.array(spelled, dtype=object))
        texts = pd.Categorical.from_codes(codes[texts.codes], distinct)
    return texts


def days(table: Table, layout: Layout, body: pd.DataFrame, notes: Notes) -> np.ndarray:
    """Each row's day, counted from 1970, or else each column's."""
    texts = date_texts(layout, body)

    def where(i: int) -> str:
        at, text = (
            int(np.argmax(texts.codes == i)),
            "its cell" if rows.is_private(layout) else repr(texts.categories[i]),
        )
        cell = (
            table.cell(body.index[at], layout.date[0])
            if layout.date
            else f"row {table.header_row}, column {layout.counted[at] + 1}"
        )
        return f"{cell}: {text}"

    return dates.parse(list(texts.categories), where, layout.dates, notes)[texts.codes]


def to_records(table: Table, layout: Layout, body: pd.DataFrame, notes: Notes) -> Records:
    """A record for each row, or for each cell where columns are dates or regions."""
    if layout.line_list and layout.person is not None:
        body = _each_person_once(layout, body, notes)
    row, across = body.index.to_numpy(np.int32), len(layout.across)
    each = np.repeat(np.arange(len(body)), across) if across else slice(None)
    levels = layout.places | dict.fromkeys(layout.codes, CODE)
    places = [
        Place(layout.names[i], level, rows.labels(body[i])[each]) for i, level in levels.items()
    ]
    groups = [
        Place(layout.names[i], 0, rows.labels(body[i].astype("category"))[each])
        for i in layout.groups
    ]
    day = days(table, layout, body, notes)
    if across and layout.date:
        heads = rows.labels(pd.Series(layout.across, dtype="category"))
        places.append(Place("the header", 0, heads[np.tile(np.arange(across), len(body))]))

    def values(count: Count) -> np.ndarray:
        if layout.line_list:
            return np.ones(len(body))

        def where(i: int) -> str:
            return table.cell(
                row[i // len(count.columns)], count.columns[i % len(count.columns)] or 0
            )

        cells = body.reindex(columns=[-1 if i is None else i for i in count.columns]).to_numpy()
        if count.label is not None:
            cells = np.where(
                (rows.labels(body[layout.label]) == count.label)[:, None], cells, np.nan
            )
        parsed = numbers.parse(cells.reshape(-1), where, table.delimiter, notes)
        return (
            parsed if across or len(count.columns) == 1 else parsed.reshape(cells.shape).sum(axis=1)
        )

    with ThreadPoolExecutor() as pool:  # as in `Records.take`
        counts = dict(zip(layout.counts, pool.map(values, layout.counts.values()), strict=True))
    return Records(
        row[each], day[each] if layout.date else np.tile(day, len(body)), places, groups, counts
    )


def _each_person_once(layout: Layout, body: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    known = ~rows.holds(body[layout.person], numbers.is_unknown)
    same = body.duplicated() & known
    if same.any():
        notes.warnings.append(
            f"Rows that repeat another in every cell are counted once ({same.sum()} of them)."
        )
    if again := (body[layout.person].duplicated() & known & ~same).sum():
        notes.warnings.append(
            f"{again} rows repeat an identifier but differ otherwise. Each is counted as a case."
        )
    return body[~same]
