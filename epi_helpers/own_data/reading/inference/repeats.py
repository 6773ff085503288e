"""Several rows share a place and a date. Are they people, snapshots, or parts of something?"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from epi_helpers.own_data.options import Choice
from epi_helpers.own_data.reading.cells import dates, headers, numbers
from epi_helpers.own_data.reading.cells.labels import holds, labels
from epi_helpers.own_data.reading.cells.words import says
from epi_helpers.own_data.reading.inference import row_labels
from epi_helpers.own_data.reading.inference.counts import Rows
from epi_helpers.own_data.reading.inference.people import ROWS, numbers_the_rows
from epi_helpers.own_data.reading.inference.weighing import Finding, Question
from epi_helpers.own_data.reading.layout import Layout

MANY_EQUAL = (
    10  # so many repeats with equal counts, if those are not all alike, are the same records
)
MOST_VALUES = 12  # of a column, that are offered one by one


@dataclass(frozen=True, eq=False)
class Repeats:
    """All the `rows`, and those of them that are `repeated`, with the `key` that they share."""

    rows: Rows
    repeated: pd.DataFrame
    key: pd.Series

    def varies(self, at: int) -> bool:
        """Say whether a column tells any repeated rows apart."""
        return bool(self.repeated[at].groupby(self.key).nunique(dropna=False).max() > 1)

    @property
    def smallest_place(self) -> int | None:
        """The column of the smallest kind of place."""
        levels = self.rows.layout.places
        return max(levels, key=levels.__getitem__, default=None)


def keys_of(layout: Layout, body: pd.DataFrame, day: pd.Series) -> pd.DataFrame:
    """Collect what should tell every row from every other."""
    label = [] if layout.label is None else [layout.label]
    keys = body[[*layout.places, *layout.codes, *layout.groups, *label]]
    return keys.assign(day=day[body.index] if layout.date else 0)


def real_groups(rows: Rows) -> list[int]:
    """Keep the groups that tell apart rows of one place and date, as a median age does not."""
    layout = rows.layout

    def distinct_rows(groups: list[int]) -> int:
        return len(keys_of(replace(layout, groups=groups), rows.body, rows.day).drop_duplicates())

    kept = list(layout.groups)
    for at in layout.groups:
        if at in rows.given.roles["group"]:
            continue
        # A number beside real groups, such as each sex's usual age, must add something to them.
        others = [] if rows.table.columns[at].is_text else [one for one in kept if one != at]
        if distinct_rows([*others, at]) == distinct_rows(others):
            kept.remove(at)
    return kept


def explain(rows: Rows) -> Finding | None:
    """Find the layout under which no rows repeat, or ask. None means that all is well."""
    layout = rows.layout
    settled = rows.given.roles["unused"]
    unused = [
        at for at in layout.unused if at not in settled and not describes_a_place(rows.names[at])
    ]
    if not (unused or layout.person is not None or _are_all_ones(rows)):
        return None
    keys = keys_of(layout, rows.body, rows.day)
    keys = keys[keys.duplicated(keep=False)]
    if keys.empty:
        return None
    key = keys.groupby(list(keys), observed=True, dropna=False).ngroup()
    repeats = Repeats(rows, rows.body.loc[keys.index], key)
    if (
        layout.person is not None
        and rows.given.roles["confirmed"]
        and layout.person not in layout.groups
    ):
        return Finding(replace(layout, groups=[*layout.groups, layout.person]), "")
    _ask_if_people(rows)
    telling = [at for at in _label_columns(repeats, unused) if repeats.varies(at)]
    snapshots = next(filter(None, (are_snapshots(repeats, at) for at in telling)), None)
    if snapshots or are_the_same_records(repeats):
        return snapshots
    for at in filter(repeats.varies, unused):
        if found := are_namesakes(repeats, at) or are_smaller_places(repeats, at):
            return found
    telling.sort(key=lambda at: rows.table.columns[at].is_free_text)
    if telling:
        raise _which_rows(repeats, telling[0])
    _ask_about_codes(repeats, unused)
    return None


def _ask_about_codes(repeats: Repeats, unused: list[int]) -> None:
    """Offer to add up many repeated rows that a number tells apart, such as an office's code."""
    rows = repeats.rows
    if repeats.key.nunique() < MANY_EQUAL:
        return
    for at in unused:
        name = rows.names[at]
        is_named_as_a_count = says(name, "other_count", "derived", "count", *headers.MEASURES)
        pairs = pd.DataFrame({"key": repeats.key, "value": repeats.repeated[at]})
        if rows.table.columns[at].is_digits and not (
            is_named_as_a_count or pairs.duplicated().any()
        ):
            choices = {Choice("column", f"group={name}"): f"the rows are added up over {name!r}"}
            text = f"many rows have one place and date, and differ in {name!r}"
            raise Question(text, choices, must_be_asked=True)


def are_the_same_records(repeats: Repeats) -> bool:
    """Many repeats that all agree in their counts are one record listed twice."""
    counted = repeats.rows.layout.counted
    is_many = repeats.key.nunique() >= MANY_EQUAL and repeats.repeated[counted[0]].nunique() > 2
    return is_many and not any(map(repeats.varies, counted))


def are_snapshots(repeats: Repeats, at: int) -> Finding | None:
    """Dates under a header such as `as_of` mark copies of the counts, of which the latest holds."""
    column = repeats.rows.table.columns[at]
    is_sortable = all("any" in dates.readings(cell) for cell in column.cells)
    if not (says(column.name, "snapshot") and column.holds_dates and is_sortable):
        return None
    evidence = f"{column.name!r} dates copies of the counts, and the latest copy of each is used."
    return Finding(replace(repeats.rows.layout, snapshot=at), evidence)


def are_namesakes(repeats: Repeats, at: int) -> Finding | None:
    """Digits that identify each place, of which a few names have several, are its code."""
    column = repeats.rows.table.columns[at]
    is_other_number = says(column.name, "reference") and not says(column.name, "code")
    if not (column.name and column.is_digits) or is_other_number or headers.measure(column.name):
        return None
    per_place = _values_per_place(repeats, at)
    if per_place is None or (per_place > 1).mean() > 0.5 or repeats.repeated[at].isna().any():
        return None
    layout, place = repeats.rows.layout, repeats.smallest_place or 0
    if holds(repeats.repeated[place], numbers.is_unknown).any():
        return None
    evidence = f"{column.name!r} tells apart places that have the same name."
    return Finding(replace(layout, codes=layout.codes | {at: place}), evidence)


def are_smaller_places(repeats: Repeats, at: int) -> Finding | None:
    """Names that each belong to one place, date after date, are smaller places within it."""
    column = repeats.rows.table.columns[at]
    layout = repeats.rows.layout
    is_a_name = column.is_text and not (column.holds_dates or column.is_free_text)
    if not is_a_name or says(column.name, "remark", "person"):
        return None
    if any(map(headers.measure, set(column.cells))) or _values_per_place(repeats, at) is None:
        return None
    level = max(layout.places.values()) + 1
    evidence = (
        f"Each value of {column.name!r} lies within one place, so it is read as a smaller place."
    )
    return Finding(replace(layout, places=layout.places | {at: level}), evidence)


def _values_per_place(repeats: Repeats, at: int) -> pd.Series | None:
    """Count a column's values in each of several places, if each value recurs and has one place."""
    rows, place = repeats.rows, repeats.smallest_place
    if place is None:
        return None
    pairs = rows.body[[place, at]].dropna()
    pairs = pairs[pairs[at].astype(str).str.strip() != ""]
    distinct = pairs.drop_duplicates()
    recurs = not rows.layout.date or len(pairs) >= 2 * len(distinct)
    if not recurs or distinct[place].nunique() < 2 or distinct[at].duplicated().any():
        return None
    return distinct.groupby(place, observed=True).size()


def _are_all_ones(rows: Rows) -> bool:
    """Say whether every row counts exactly one case."""
    cases = rows.body[rows.layout.counted[0]]
    return not rows.layout.across and cases.dtype.kind in "iuf" and cases.min() == cases.max() == 1


def _ask_if_people(rows: Rows) -> None:
    """Ask about repeated rows that have a person's number, or that each count one case."""
    choices = {ROWS: "each row is one case"}
    if rows.layout.person is not None:
        name = rows.names[rows.layout.counted[0]]
        choices[Choice("column", name)] = f"the sum of {name!r}"
    elif not _are_all_ones(rows):
        return
    raise Question("this may be a line list", choices, private=True, must_be_asked=True)


def _label_columns(repeats: Repeats, unused: list[int]) -> list[int]:
    """List the columns that could label rows: words first, and then numbers that recur."""
    rows, layout = repeats.rows, repeats.rows.layout
    columns = [rows.table.columns[at] for at in unused]
    worded = [one.at for one in columns if one.is_text or one.holds_dates or says(one.name, "code")]
    flags = [
        at
        for at in layout.counted
        if not layout.across and says(rows.names[at], "deaths", "recovered")
    ]
    if not layout.date or rows.day[repeats.key.index].nunique() <= 2:
        return worded
    # A number is a label, and no count, if a place has the same few values on date after date.
    places = [repeats.repeated[at] for at in layout.places] or np.zeros(len(repeats.key))
    by_place = repeats.repeated.groupby(places, observed=True, dropna=False)
    most = repeats.key.value_counts().max()
    few = [at for at in flags + unused if by_place[at].nunique(dropna=False).max() <= most]
    return worded + [at for at in few if not _holds_counts(repeats, at)]


def _holds_counts(repeats: Repeats, at: int) -> bool:
    """Tell small counts from a flag under a count's name, which has both values on most dates."""
    if not says(repeats.rows.names[at], "other_count", *headers.MEASURES):
        return False
    values = pd.to_numeric(repeats.repeated[at], errors="coerce")
    return bool(values.max() > 1 or (values.groupby(repeats.key).nunique() > 1).mean() < 0.5)


def _which_rows(repeats: Repeats, at: int) -> Question:
    """Make the question of what to do with a column that tells the repeated rows apart."""
    rows, name = repeats.rows, repeats.rows.names[at]
    column, date = rows.table.columns[at], [rows.table.columns[one] for one in rows.layout.date]
    if numbers_the_rows(column, date) or column.is_free_text:
        choices = {
            Choice("column", f"group={name}"): "the rows are added up",
            ROWS: "each row is one case",
        }
        text = f"several rows have one place and date, and only {name!r} tells them apart"
        return Question(text, choices, private=not numbers_the_rows(column, date))
    cells = repeats.repeated[at].drop_duplicates()
    texts = cells.astype(object).fillna("").map(str)
    if cells.dtype.kind == "f":
        texts = texts.str.removesuffix(".0")
    values = list(labels(texts.astype("category")).unique())
    if all(map(dates.readings, values)):  # snapshots under another name, or cases split by onset
        values = [max(values, key=lambda text: next(iter(dates.readings(text).values())))]
    values.sort(key=lambda value: row_labels.likeliest_first(row_labels.of(name, value)))
    said = [row_labels.of(name, value) for value in values]

    choices = {}
    is_one_place = all(rows.body[place].nunique() == 1 for place in rows.layout.places)
    could_be_places = not rows.given.roles["region"] and not rows.table.columns[at].holds_dates
    if is_one_place and could_be_places and row_labels.count_alike(said):
        choices[Choice("column", f"region={name}")] = f"each {name!r} is a series of its own"
    if row_labels.count_alike(said) and not row_labels.one_includes_another(said):
        choices[Choice("column", f"group={name}")] = f"the rows are added up over {name!r}"
    of_counts = [value for value in values if not row_labels.is_a_rate(value)]
    for value in (of_counts or values)[:MOST_VALUES]:
        choices[Choice("only", f"{name}={value}")] = f"only the rows with {value!r}"
    if not any(map(repeats.varies, rows.layout.counted)):
        choices[Choice("column", f"unused={name}")] = "rows with equal counts are the same record"
    one, other = repeats.key.index[repeats.key == repeats.key.iloc[0]][:2]
    text = f"rows {one} and {other} have one place and date, and {name!r} tells such rows apart"
    if len(values) > MOST_VALUES:
        text += f" (--only takes any of its {len(values)} values)"
    return Question(text, choices)


def describes_a_place(name: str) -> bool:
    """Such as "Area type": a place that is listed at two levels is one place."""
    return says(name, "tier") or (says(name, "not_a_place") and says(name, *headers.PLACES))


def latest_copies(layout: Layout, body: pd.DataFrame, day: pd.Series) -> pd.DataFrame:
    """Keep, for each place and date, the rows of the latest snapshot that has them."""
    taken = labels(body[layout.snapshot])
    days = [dates.readings(text).get("any", (0, 0, 0)) for text in taken.categories]
    order = pd.Series(pd.Series(days).rank(method="dense").to_numpy()[taken.codes], body.index)
    keys = keys_of(layout, body, day)
    latest = order.groupby([keys[name] for name in keys], observed=True, dropna=False).transform(
        "max"
    )
    return body[order == latest]
