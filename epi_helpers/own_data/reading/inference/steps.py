"""The questions about a table's layout, in the order in which they are settled."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.options import Choice
from epi_helpers.own_data.reading.building import records
from epi_helpers.own_data.reading.cells import dates, headers
from epi_helpers.own_data.reading.cells.labels import fold, holds, labels
from epi_helpers.own_data.reading.cells.table import Column, Table
from epi_helpers.own_data.reading.cells.words import says
from epi_helpers.own_data.reading.inference import (
    counts,
    dating,
    groups,
    kinds,
    people,
    places,
    repeats,
    row_labels,
    shapes,
)
from epi_helpers.own_data.reading.inference.counts import Rows
from epi_helpers.own_data.reading.inference.given import Given
from epi_helpers.own_data.reading.inference.rows import data_rows
from epi_helpers.own_data.reading.inference.weighing import Question
from epi_helpers.own_data.reading.layout import Count, Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.series import NO_REGION

Loader = Callable[[Table, tuple[int, ...]], pd.DataFrame]

ENOUGH = 200_000  # counts to judge a table by
MOST_LABELS = 8  # in a column that says what each row counts


def infer(table: Table, given: Given, load: Loader, notes: Notes) -> tuple[Layout, pd.DataFrame]:
    """Return the layout and the rows of data, or raise the first `Question` that is left open."""
    layout = _outline(table, given)
    numeric = [] if layout.line_list else layout.counted or counts.candidates(table, layout, given)
    numeric = [at for at in numeric if at not in dict(given.left_out)]
    rows = _load_rows(table, layout, given, numeric, load, notes)
    if not layout.line_list:
        layout.groups = repeats.real_groups(rows)
    if not layout.counts:
        _choose_counts(rows, numeric, notes)
    if layout.label is not None and len(layout.counts) == 1:
        layout.counts = counts.by_label(layout, labels(rows.body[layout.label]).categories)
    else:
        layout.label = None
    if not layout.counts:
        raise InputError(
            f"no column of cases among {some(table.names, 60)}; name one with --column"
        )

    if layout.line_list:
        people.ask_about_statuses(table, layout, given, rows.body)
        people.ask_about_repeats(table, layout, rows.body)
        layout.period = dates.period(list(records.date_texts(layout, rows.body).categories))
        return layout, rows.body
    while found := repeats.explain(_asked_for(rows)):
        layout = found.answer
        layout.evidence += filter(None, [found.evidence])
        numeric = [at for at in numeric if at not in layout.codes]  # a code keeps its leading zeros
        rows = _load_rows(table, layout, given, numeric, load, notes)
    _ask_which_tier(rows)
    _read_row_labels(rows)
    _judge_series(_asked_for(rows))
    starts = dating.period_begun(layout, rows.day.to_numpy(), given.options.dated_by)
    layout.dates = replace(layout.dates, starts=starts)
    return layout, rows.body


def _outline(table: Table, given: Given) -> Layout:
    """Settle what the first rows can: the dates, the people, the groups and the places."""
    layout = Layout(table.names, groups=list(given.roles["group"]), only=given.only)
    layout.left_out = given.left_out
    taken = given.columns

    def free() -> list[Column]:
        return [table.columns[at] for at in layout.unused if at not in taken]

    if table.date_headers and not given.date:
        layout.across = [table.names[at] for at in table.date_headers]
        layout.counts = shapes.counts_by_title(table, table.date_headers, usually_cumulative=True)
    else:
        layout.line_list = given.options.counts == "rows"
        is_open = not (layout.line_list or given.roles["confirmed"])
        if is_open and (reason := people.why_a_line_list(table, free())):
            layout.line_list = True
            layout.evidence.append(f"The rows are taken for people, since {reason}.")
        _find_dates(table, layout, given, free())
        identifiers = [
            one.at for one in free() if says(one.name, "person") and one.is_mostly_unique
        ]
        layout.person = next(iter(identifiers), None)
    if layout.line_list:
        layout.counts = {"confirmed": Count([], "the rows", "new")}
    else:
        layout.label = _label_column(table, layout, free())
        layout.groups += [column.at for column in free() if people.is_group(column)]
    could_be_places = [one for one in free() if not _mixes_measures(one, given)]
    layout.places, layout.codes = places.find_places(
        table, layout, could_be_places, given.roles["region"]
    )
    return layout


def _mixes_measures(column: Column, given: Given) -> bool:
    """Say whether a column labels rows as cases or deaths, and no such row is asked for by name."""
    if not column.is_text:
        return False
    found = list(set(column.cells))
    if not all(map(row_labels.measure, found)) or row_labels.count_alike(found):
        return False
    return set(map(fold, found)).isdisjoint(map(fold, given.options.region))


def _find_dates(table: Table, layout: Layout, given: Given, free: list[Column]) -> None:
    """Settle the columns of the dates, and whether they number weeks or months."""
    layout.date = given.date
    if not layout.date:
        found = dating.date_column(table, free, layout.line_list)
        layout.date = found.answer
        layout.evidence += filter(None, [found.evidence])
    last = layout.date[-1]
    for period in ("month", "week"):
        if len(layout.date) < 3 and (
            last in given.roles[period] or says(table.names[last], period)
        ):
            layout.numbered = period
    if layout.numbered and len(layout.date) == 1 and dating.lacks_years(table.columns[last]):
        if years := dating.column_of_years(free):
            layout.date = [years.answer, last]
            layout.evidence.append(years.evidence)
        else:
            layout.first_year = dating.given_year(given.options, f"the {layout.numbered}s")


def _label_column(table: Table, layout: Layout, free: list[Column]) -> int | None:
    """Find a column that says what each row counts: a few short labels, half of them measures."""
    for column in [*free, *(table.columns[at] for at in layout.only)]:
        distinct = set(column.cells) if column.is_text else set()
        if 0 < len(distinct) <= MOST_LABELS and all(len(label.split()) <= 2 for label in distinct):
            measures = sum(bool(headers.measure(cell)) for cell in column.cells)
            if 2 * measures >= max(len(column.cells), 2):
                return column.at
    kept = [at for at, value in layout.only.items() if headers.measure(value)]
    return kept[0] if kept and any(map(headers.is_bare_count, table.names)) else None


def _load_rows(
    table: Table, layout: Layout, given: Given, numeric: list[int], load: Loader, notes: Notes
) -> Rows:
    """Load the rows of data, and settle how their dates are read."""
    body = data_rows(table, load(table, tuple(numeric)), layout, numeric, notes)
    texts = list(records.date_texts(layout, body).categories)
    layout.dates = dating.date_rule(table, layout, texts, given.options)
    day = pd.Series(records.days(table, layout, body, notes), body.index if layout.date else None)
    if layout.snapshot is not None:
        body = repeats.latest_copies(layout, body, day)
    return Rows(table, layout, given, body, day)


def _choose_counts(rows: Rows, numeric: list[int], notes: Notes) -> None:
    """Settle the columns of the counts, and whether their headers are regions."""
    layout, given = rows.layout, rows.given
    free = [at for at in numeric if at not in given.counts]
    if not (given.counts or given.stand_in):
        _ask_if_people(rows, free)
    named = counts.named_columns(rows, free)
    spread = None if given.counts else _spread(rows, free, named, notes)
    if spread:
        layout.across, layout.counts = spread
        layout.places, layout.codes = {}, {}
    else:
        layout.counts = counts.choose(rows, free, named, notes)


def _ask_if_people(rows: Rows, free: list[int]) -> None:
    """Ask whether each row is a case, where the rules find that it may be."""
    if not people.may_be_people(rows.table, rows.layout, rows.body, rows.day, free):
        return
    possible = [rows.names[at] for at in counts.possible_cases(rows, free)]
    choices = {people.ROWS: "each row is one case"}
    choices |= {Choice("column", name): f"the sum of {name!r}" for name in possible}
    text = "no column is named as the cases, and the rows look like people"
    raise Question(text, choices, private=True, must_be_asked=counts.has_other_counts(rows, free))


def _spread(
    rows: Rows, free: list[int], named: dict[str, list[int]], notes: Notes
) -> shapes.Spread | None:
    """Apply the rules for tables that have one column per region."""
    layout = rows.layout
    if rows.given.headers_are_places:
        places = [at for at in free if shapes.could_head_a_place(rows.names[at])]
        if measured := counts.measurements_among(rows, places):
            names = some(rows.names[at] for at in measured)
            notes.warnings.append(f"Columns of fractions are not read as places: {names}.")
            places = [at for at in places if at not in measured]
        return shapes.headers_are_regions(rows.table, places, (), is_otherwise_explained=False)
    is_long = counts.is_long(layout)
    # Deaths by place explain nothing if another column could be the cases.
    hides_cases = not named["confirmed"] and any(
        rows.names[at] and counts.could_be_cases(rows, at) for at in free
    )
    if not (is_long or hides_cases) and (
        found := shapes.joins_measure_and_place(rows.names, named)
    ):
        return found
    has_places = any(
        rows.table.columns[at].is_text
        or at in rows.given.roles["region"]
        or rows.day.duplicated().any()
        for at in layout.places
    )
    is_explained = any(named.values()) or has_places or bool(layout.groups) or layout.is_private
    asked_for = () if is_long else rows.given.options.region
    wanted = set(map(fold, asked_for))
    regions = [
        at
        for at in free
        if headers.could_name_a_region(rows.names[at]) or fold(rows.names[at]) in wanted
    ]
    if counts.measurements_among(rows, regions):  # then the other headers may not be places either
        return None
    return shapes.headers_are_regions(rows.table, regions, asked_for, is_explained)


def _asked_for(rows: Rows) -> Rows:
    """Keep the rows that `--region` can mean, so that a fault elsewhere asks no question."""
    layout = rows.layout
    wanted = {
        fold(part)
        for name in rows.given.options.region
        for part in (name, name.rpartition(", ")[0])
        if part
    }
    if not (wanted and layout.places):
        return rows
    columns = (*layout.places, *layout.codes)
    is_named = np.any(
        [holds(rows.body[at], lambda cell: fold(cell) in wanted) for at in columns], axis=0
    )
    return replace(rows, body=rows.body[is_named]) if is_named.any() else rows


def _ask_which_tier(rows: Rows) -> None:
    """Before all regions are added up, ask about a column such as "Area type" that nests them."""
    if NO_REGION not in rows.given.options.region:
        return
    for at in set(rows.layout.unused) - set(rows.given.roles["unused"]):
        name = rows.names[at]
        is_tier = rows.table.columns[at].is_text and repeats.describes_a_place(name)
        if is_tier and 1 < len(tiers := labels(rows.body[at]).unique()) <= MOST_LABELS:
            choices = {
                Choice("only", f"{name}={one}"): f"only the rows with {one!r}" for one in tiers
            }
            choices[Choice("column", f"unused={name}")] = "no place lies within another"
            text = f"the places of one {name!r} may lie within those of another"
            raise Question(text, choices)


def _read_row_labels(rows: Rows) -> None:
    """Let the labels of the rows that are kept or added up say what kind of counts they hold."""
    layout, roles = rows.layout, rows.given.roles
    if layout.is_private:
        return
    found = [row_labels.of(rows.names[at], value) for at, value in layout.only.items()]
    for at in roles["group"] + roles["region"]:
        values = list(map(str, rows.body[at].dropna().unique()))
        if all(map(row_labels.measure, values)):
            found += values
    named = set(map(row_labels.kind, found)) & set(kinds.KINDS)
    found = list(filter(row_labels.measure, found))
    for count in layout.counts.values():
        count.row_labels = found
        if count.named not in kinds.KINDS and len(named) == 1:
            [count.named] = named


def _judge_series(rows: Rows) -> None:
    """Settle what needs whole series: groups that include others, and new counts or totals."""
    table, layout = rows.table, rows.layout
    if layout.groups:
        every = records.to_records(table, layout, rows.body, Notes())
        layout.wholes = groups.find_wholes(layout, every, rows.given)
    frame = _some_series(rows)
    are_named_alike = (
        len({one.named if one.named in kinds.KINDS else "" for one in layout.counts.values()}) == 1
    )
    cases_kind = None
    for measure in sorted(layout.counts):  # the confirmed cases come first
        count, known = layout.counts[measure], frame[frame[measure].notna()]
        values = kinds.Values(
            count,
            known[measure].to_numpy(),
            known.series.to_numpy(),
            known.day.to_numpy(),
            table_names=table.names,
            cases_kind=cases_kind,
            is_named_like_the_cases=are_named_alike,
            is_a_sum_of_columns=_is_a_sum_of_columns(rows, count),
        )
        count.kind, count.why, _ = kinds.decide(values, rows.given.options.counts)
        if measure == "confirmed":
            cases_kind = count.kind
    measure, count = next(iter(layout.counts.items()))
    if count.kind == "new" and (len(layout.places) > 1 or layout.groups):
        layout.omits_zeros = kinds.omits_zeros(frame[measure], frame.series, frame.day)


def _some_series(rows: Rows) -> pd.DataFrame:
    """Collect enough whole series to judge by, with a column per measure, by `series` and `day`."""
    layout, body = rows.layout, rows.body
    step = len(body) * max(len(layout.across), 1) // ENOUGH + 1
    if step > 1 and layout.places:
        finest = max(layout.places, key=lambda at: len(body[at].cat.categories))
        codes = body[finest].cat.codes.to_numpy()
        body = body[codes % step == codes[0] % step]
    sample = records.to_records(rows.table, layout, body, Notes())
    frame = pd.DataFrame(sample.values).assign(day=sample.day)
    parts = [place.names.codes for place in sample.places + sample.groups]
    frame["series"] = frame.groupby(parts).ngroup() if parts else 0
    return frame.groupby(["series", "day"]).max().reset_index()


def _is_a_sum_of_columns(rows: Rows, count: Count) -> bool:
    """Say whether a count equals the sum of the two or three columns before it."""
    at = count.columns[0]
    if len(count.columns) > 1 or at is None or count.named != "cumulative":
        return False
    head = rows.body.head(counts.ENOUGH_ROWS)
    for width in (2, 3):
        terms = head.reindex(columns=range(at - width, at + 1))
        are_numbers = all(dtype.kind in "iuf" for dtype in terms.dtypes)
        if are_numbers and terms.iloc[:, :-1].sum(axis=1, skipna=False).eq(terms[at]).all():
            return True
    return False
