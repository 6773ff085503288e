"""Rows that share a place and a date: are they people, or does a column tell them apart?"""

import pandas as pd

from epi_helpers.own_data.reading import columns, dates, headers, rows
from epi_helpers.own_data.reading.headers import says
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.options import ROWS, Choice, Options, Question
from epi_helpers.own_data.reading.table import Table

# So many repeats with equal counts, if those are not all alike, are the same records.
MANY_EQUAL = 10
MOST_LISTED = 12


def _keys(layout: Layout, body: pd.DataFrame, day: pd.Series) -> pd.DataFrame:
    labels = [] if layout.label is None else [layout.label]
    return body[[*layout.places, *layout.codes, *layout.groups, *labels]].assign(
        day=day if layout.date else 0
    )


def ask_if_people(
    table: Table, layout: Layout, body: pd.DataFrame, day: pd.Series, numeric: list[int]
) -> Question | None:
    """Where no column is known to count anything, repeated rows with an age, a sex or a number may
    be people.
    """
    names = table.names
    for column in numeric:
        is_flag = body[column].dtype.kind in "iuf" and not body[column].max() > 1
        measure = headers.measure(names[column])
        is_count = headers.is_bare_count(names[column]) and not says(names[column], "reference")
        if is_count or measure == "confirmed" or (measure and not is_flag):
            return None
    has_id = any(columns.numbers_rows(table, layout, i) for i in layout.unused)
    # Few people share an age in years.
    keys = _keys(layout, body, day).drop(columns=layout.groups * has_id)
    if not (has_id or layout.groups) or not keys.duplicated().any():
        return None
    choices = {ROWS: "each row is one case"} | {
        ("column", names[i]): "" for i in numeric if names[i]
    }
    return Question(
        "there is no column of cases that we know by name, so this may be a line list", choices
    )


def ask(
    table: Table, layout: Layout, body: pd.DataFrame, day: pd.Series, options: Options
) -> Question | None:
    """The question about the first column that tells apart rows of one place and date."""
    names, settled = layout.names, columns.given_roles(table, options)["unused"]
    cases = layout.counted[0]
    ones = not layout.across and body[cases].dtype.kind in "iuf" and body[cases].max() == 1
    unused = [i for i in layout.unused if i not in settled and not _describes_a_place(names[i])]
    if not unused and not ones and layout.person is None:
        return None
    keys = _keys(layout, body, day[body.index] if layout.date else day)
    repeated = keys.duplicated(keep=False)
    if not repeated.any():
        return None
    if layout.person is not None and options.columns("confirmed"):
        layout.groups.append(layout.person)
        return None
    if layout.person is not None or (ones and body[cases].min() == 1):
        adding = (
            {("column", names[cases]): "add up this column"} if layout.person is not None else {}
        )
        return Question("this may be a line list", {ROWS: "each row is one case", **adding})
    in_one_place = all(body[i].nunique() == 1 for i in layout.places) and not options.columns(
        "region"
    )
    body, keys = body[repeated], keys[repeated]
    key = keys.groupby(list(keys), observed=True, dropna=False).ngroup()

    def varies(column: int) -> bool:
        return bool(body[column].groupby(key).nunique(dropna=False).max() > 1)

    def is_worded(column: int) -> bool:
        return (
            columns.is_text(table, column)
            or columns.holds_dates(table, column)
            or says(names[column], "code")
        )

    def recurs(column: int) -> bool:
        """A number is a label, and no count, if a place has the same few values on date
        after date.
        """
        values = body[column].groupby(
            [body[i] for i in layout.places] or key * 0, observed=True, dropna=False
        )
        return bool(
            keys.day.nunique() > 2
            and values.nunique(dropna=False).max() <= key.value_counts().max()
        )

    if (
        not any(map(varies, layout.counted))
        and key.nunique() >= MANY_EQUAL
        and body[cases].nunique() > 2
    ):
        return None
    flags = (
        []
        if layout.across
        else [i for i in layout.counted if says(names[i], "deaths", "recovered")]
    )
    labels = [*filter(is_worded, unused), *filter(recurs, [*flags, *unused])]
    for column in filter(varies, labels):
        first, second = body.index[key == key.iloc[0]][:2]
        text = (
            f"rows {first} and {second} have one place and date; {names[column]!r} tells such "
            "rows apart"
        )
        return Question(text, _choices(names[column], body[column], in_one_place))
    return None


def _choices(name: str, cells: pd.Series, could_be_regions: bool) -> dict[Choice, str]:
    is_number = cells.dtype.kind == "f"
    texts = (
        cells.drop_duplicates()
        .astype(object)
        .fillna("")
        .map(lambda cell: str(cell).removesuffix(".0" * is_number))
    )
    values = sorted(
        rows.labels(texts.astype("category")).unique(),
        key=lambda v: headers.measure(v) != "confirmed",
    )
    keep = {("only", f"{name}={value}"): "" for value in values[:MOST_LISTED]}
    keep[next(iter(keep))] = f"keep one of its {len(values)} values"
    series = (
        {("column", f"region={name}"): "each is a series of its own"} if could_be_regions else {}
    )
    add = {("column", f"group={name}"): "they divide the population: add them up"}
    # As when cases are split by onset too.
    if cells.dtype.kind not in "iuf" and all(map(dates.readings, values)):
        choices = add | dict(list(keep.items())[:1])
    elif cells.dtype.kind in "iuf" or any(map(headers.measure, values)):
        choices = keep | add | series
    else:
        choices = series | keep | add
    return choices | {("column", f"unused={name}"): "rows with equal counts are the same record"}


def _describes_a_place(name: str) -> bool:
    """Such as "Area type": a place that is listed at two levels is one place."""
    return says(name, "tier") or (says(name, "not_a_place") and says(name, *headers.PLACES))
