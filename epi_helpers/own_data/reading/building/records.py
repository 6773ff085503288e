"""Turn the rows into records, each with one date, one place and its counts."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from epi_helpers.common.wording import some
from epi_helpers.own_data.reading.cells import dates, new_year, numbers
from epi_helpers.own_data.reading.cells.labels import holds, labels
from epi_helpers.own_data.reading.cells.table import Table
from epi_helpers.own_data.reading.cells.words import quoted_cell
from epi_helpers.own_data.reading.layout import Count, Layout
from epi_helpers.own_data.reading.notes import Notes

EVERYWHERE = -1  # the level of the sum of all regions
HEADER = "the header"  # stands for the column of places, where each place has its own column
CODE = 9  # the level of a column of codes, which finds a place but divides none


@dataclass(frozen=True)
class Place:
    """A column of names, with its `level` as in `headers.place_level`, and their `aliases`."""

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

    def take(self, which: np.ndarray | slice) -> "Records":
        """Keep some of the records."""
        return Records(
            row=self.row[which],
            day=self.day[which],
            places=[replace(place, names=place.names[which]) for place in self.places],
            groups=[replace(group, names=group.names[which]) for group in self.groups],
            values={measure: values[which] for measure, values in self.values.items()},
        )


def numbered(series: np.ndarray, parts: list[Place]) -> np.ndarray:
    """Numbers for the series that `parts` divide each of `series` into."""
    for place in parts:
        series = pd.factorize(
            series.astype(np.int64) * len(place.names.categories) + place.names.codes, sort=True
        )[0]
    return series


def date_texts(layout: Layout, body: pd.DataFrame, notes: Notes | None = None) -> pd.Categorical:
    """Each row's date as one text, or else each column's."""
    if not layout.date:
        return pd.Categorical(layout.across, pd.unique(np.array(layout.across, dtype=object)))
    texts = labels(body[layout.date[0]])
    if len(layout.date) > 1:
        first, *rest = (body[i].astype(str).str.strip().str.removesuffix(".0") for i in layout.date)
        if layout.numbered:
            rest[-1] = rest[-1].map(
                {own: str(dates.bare_number(own) or own) for own in {*rest[-1]}}
            )
        texts = labels(first.str.cat(rest, sep="-").astype("category"))
    if sum(bool(re.fullmatch(dates.DECIMAL_YEAR, text)) for text in texts.categories) > 1:
        # Among decimal years, 1962 and 1961.5 have lost only their last zeros.
        short = r"\d{4}(\.\d\d?)?"
        padded = [
            f"{float(text):.4f}" if re.fullmatch(short, text) else text for text in texts.categories
        ]
        texts = _respelled(texts, padded)
    if layout.first_year:
        texts = _with_years(texts, layout.first_year, 12 if layout.numbered == "month" else 52)
    if layout.numbered:
        form = r"\1-W\2" if layout.numbered == "week" else r"\1-\2"
        spelled = [
            re.sub(r"^(\d{4})(?:[-/_ ]W?|(?=\d\d$))(\d\d?)$", form, text)
            for text in texts.categories
        ]
        texts = _respelled(texts, spelled)
    if any(text.endswith("53") for text in texts.categories):
        moved = dates.weeks_that_open_a_year(list(texts.categories[pd.unique(texts.codes)]))
        texts = texts.rename_categories(moved)
        if notes:
            notes.how += [f"{old} opens its year, so it is read as {moved[old]}." for old in moved]
    return texts


def _with_years(texts: pd.Categorical, year: int, in_a_year: int) -> pd.Categorical:
    """Put a year before numbered weeks or months."""
    numbers = [dates.bare_number(text) for text in texts.categories]
    in_row_order = [own for code in pd.unique(texts.codes) if (own := numbers[code]) is not None]
    first = new_year.first_of_the_series(in_row_order, in_a_year)
    dated = [
        text if number is None else f"{year + (number < first)}-{number}"
        for text, number in zip(texts.categories, numbers, strict=True)
    ]
    return _respelled(texts, dated)


def _respelled(texts: pd.Categorical, spellings: list[str]) -> pd.Categorical:
    """Give each category a new spelling, and merge those that are then alike."""
    codes, distinct = pd.factorize(np.array(spellings, dtype=object))
    return pd.Categorical.from_codes(codes[texts.codes], distinct)


def days(table: Table, layout: Layout, body: pd.DataFrame, notes: Notes) -> np.ndarray:
    """Each row's day, counted from 1970, or else each column's."""
    texts = date_texts(layout, body, notes)
    if layout.dates.year:  # the order of the rows tells where the year changes
        texts = texts.set_categories(texts.categories[pd.unique(texts.codes)])

    def where(i: int) -> str:
        at = int(np.argmax(texts.codes == i))
        text = dates.UNQUOTED if layout.is_private else quoted_cell(texts.categories[i])
        if not layout.date:
            cell = f"row {table.header_row}, column {layout.counted[at] + 1}"
        elif len(layout.date) > 1:
            cell = f"row {body.index[at]}, columns {some(layout.names[i] for i in layout.date)}"
        else:
            cell = table.cell(body.index[at], layout.date[0])
        return f"{cell}: {text}"

    return dates.parse(list(texts.categories), where, layout.dates, notes)[texts.codes]


def to_records(table: Table, layout: Layout, body: pd.DataFrame, notes: Notes) -> Records:
    """A record for each row, or for each cell where columns are dates or regions."""
    if layout.line_list and layout.person is not None:
        body = _each_person_once(layout, body, notes)
    row = body.index.to_numpy(np.int32)
    across = len(layout.across)
    each = np.repeat(np.arange(len(body)), across) if across else slice(None)
    levels = layout.places | dict.fromkeys(layout.codes, CODE)
    places = [Place(layout.names[i], level, labels(body[i])[each]) for i, level in levels.items()]
    groups = [
        Place(layout.names[i], 0, labels(body[i].astype("category"))[each]) for i in layout.groups
    ]
    day = days(table, layout, body, notes)
    if across and layout.date:
        heads = labels(pd.Series(layout.across, dtype="category"))
        places.append(Place(HEADER, 0, heads[np.tile(np.arange(across), len(body))]))

    def values(count: Count) -> np.ndarray:
        if layout.line_list:
            return np.ones(len(body))

        def where(i: int) -> str:
            return table.cell(
                row[i // len(count.columns)], count.columns[i % len(count.columns)] or 0
            )

        cells = body.reindex(columns=[-1 if i is None else i for i in count.columns]).to_numpy()
        if count.label is not None:
            cells = np.where((labels(body[layout.label]) == count.label)[:, None], cells, np.nan)
        parsed = numbers.parse(cells.reshape(-1), where, table.delimiter, notes)
        return (
            parsed if across or len(count.columns) == 1 else parsed.reshape(cells.shape).sum(axis=1)
        )

    counts = {measure: values(count) for measure, count in layout.counts.items()}
    return Records(
        row[each], day[each] if layout.date else np.tile(day, len(body)), places, groups, counts
    )


def _each_person_once(layout: Layout, body: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    known = ~holds(body[layout.person], numbers.is_unknown)
    same = body.duplicated() & known
    if same.any():
        notes.warnings.append(
            f"Rows that repeat another in every cell are counted once ({same.sum()} of them)."
        )
    return body[~same]
