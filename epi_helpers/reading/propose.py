"""The first step: propose a layout for a table, and list what it leaves open. The guessing ends here."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epi_helpers.errors import InputError
from epi_helpers.reading import columns, counts, dates, headers, kinds, records, regions, rows
from epi_helpers.reading.layout import Layout
from epi_helpers.reading.notes import Notes
from epi_helpers.reading.options import Options, Question
from epi_helpers.reading.table import Table
from epi_helpers.wording import some

ENOUGH = 200_000  # counts to judge a table by
FEW = 10  # after fewer cases than this, a day without any is no surprise


def propose(table: Table, options: Options, notes: Notes) -> tuple[Layout, pd.DataFrame, list[Question]]:
    """The layout, the rows of data, and the open questions. The layout assumes the first answer to each."""
    questions: list[Question] = []
    layout = columns.outline(table, options, questions)
    numeric = [] if layout.line_list else layout.counted or counts.candidates(table, layout, options)
    body = rows.data_rows(table, layout, numeric, notes)
    texts = records.date_texts(layout, body)
    layout.dates = _date_rule(table, layout, list(texts.categories), options, questions)
    day = pd.Series(records.days(table, layout, body, notes), None if not layout.date else body.index)
    if not layout.counts:
        counts.choose(table, layout, body, day, options, questions)
    if layout.label is not None and len(layout.counts) == 1:
        counts.by_label(layout, rows.labels(body[layout.label]).categories, questions)
    else:
        layout.label = None
    if layout.counts and not layout.line_list:
        chosen = _chosen_rows(layout, body, options)
        apart = _ask_about_repeats(table, layout, chosen, day, options, questions)
        _judge_counts(table, replace(layout, groups=layout.groups + apart), layout, chosen, options, questions)
    layout.dates = _with_period(layout, np.asarray(day), options)
    return layout, body, questions


def _date_rule(
    table: Table, layout: Layout, texts: list[str], options: Options, questions: list[Question]
) -> dates.DateRule:
    header, private = " ".join(layout.names[i] for i in layout.date), rows.is_private(layout)
    rule = dates.DateRule(options.date_order, options.year, options.calendar, from_1904=table.sheet.from_1904)
    ways = [dates.readings(text) for text in texts]
    if rule.year is None and any(parts[0] is None for way in ways for parts in way.values()):
        questions.append(Question("the dates have no year", {("year", "YEAR"): "the first date's, such as 2020"}))
        rule = replace(rule, year=2020 if any(parts[1:] == (2, 29) for w in ways for parts in w.values()) else 2021)
    if not any("dmy" in way for way in ways):
        rule = replace(rule, order=None)
    elif rule.order is None:
        orders = dates.possible_orders(texts, rule)
        if len(orders) > 1:
            example = "" if private else f" such as {next(t for t, w in zip(texts, ways, strict=True) if 'dmy' in w)!r}"
            choices = {("date_order", order): dates.ORDERS[order] for order in orders}
            questions.append(Question(f"dates{example} are ambiguous", choices))
        rule = replace(rule, order=orders[0])
    if not any("iso" in way or "mmwr" in way for way in ways):
        return replace(rule, calendar=None)
    named = [name for name in dates.CALENDARS if name in headers.squash(header).replace("episod", "")]
    named = named or ["mmwr"] * ("mmwr" in table.title.lower())
    return replace(rule, calendar=rule.calendar or next(iter(named), None) or dates.likelier_calendar(ways))


def _with_period(layout: Layout, day: np.ndarray, options: Options) -> dates.DateRule:
    """Counts belong to the end of their week or month, so find the dates that mark a start."""
    distinct, header = np.sort(pd.unique(day)), " ".join(layout.names[i] for i in layout.date)
    if layout.line_list or layout.dates.calendar or options.dated_by == "end":
        return layout.dates
    starts = options.dated_by == "start" or headers.says(header, "start")
    on_the_first = (pd.to_datetime(distinct, unit="D").day == 1).all()
    new = all(count.kind == "new" for count in layout.counts.values())
    if on_the_first and len(distinct) > 1 and np.diff(distinct).min() <= 31:
        return replace(layout.dates, starts="month") if starts or new or headers.says(header, "month") else layout.dates
    if starts and not (np.diff(distinct) % 7).any():
        return replace(layout.dates, starts="week")
    if options.dated_by == "start":
        raise InputError("--dated-by start is for dates that begin weeks or months, and these do not")
    return layout.dates


def _chosen_rows(layout: Layout, body: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The rows that `--region` can mean, so that a fault elsewhere asks no question."""
    if not options.region or not layout.places:
        return body
    wanted = {regions.fold(part) for name in options.region for part in (name, name.rpartition(", ")[0]) if part}
    named = [rows.holds(body[i], lambda cell: regions.fold(cell) in wanted) for i in (*layout.places, *layout.codes)]
    return body[np.any(named, axis=0)] if np.any(named) else body


def _ask_about_repeats(
    table: Table, layout: Layout, body: pd.DataFrame, day: pd.Series, options: Options, questions: list[Question]
) -> list[int]:
    """Ask about each unused column that tells apart rows of one place and date. Returns those columns."""
    names, settled = layout.names, columns.given_roles(table, options)["unused"]
    cases = layout.counted[0]
    ones = not layout.across and body[cases].dtype.kind in "iuf" and body[cases].max() == 1
    unused = [i for i in layout.unused if i not in settled and not _describes_a_place(names[i])]
    if not unused and not ones and layout.person is None:
        return []
    keys = body[[*layout.places, *layout.codes, *layout.groups, *([] if layout.label is None else [layout.label])]]
    keys = keys.assign(day=day[body.index] if layout.date else 0)
    repeated = keys.duplicated(keep=False)
    if not repeated.any():
        return []
    if layout.person is not None or (ones and body[cases].min() == 1):
        if layout.person is None or not options.columns("confirmed"):
            choices = {("counts", "rows"): "each row is one case"}
            choices |= {("column", names[cases]): "add up this column"} if layout.person is not None else {}
            questions.append(Question("this may be a line list", choices))
        layout.groups += [] if layout.person is None else [layout.person]
        return []
    body, key = body[repeated], keys[repeated].groupby(list(keys), observed=True, dropna=False).ngroup()

    def varies(column: int) -> bool:
        return bool(body[column].groupby(key).nunique().max() > 1)

    if not any(map(varies, layout.counted)) and key.nunique() >= FEW and not ones:
        return []  # so many equal counts are no chance: they are the same records
    labels = [
        i
        for i in unused
        if columns.is_text(table, i) or columns.holds_dates(table, i) or headers.says(names[i], "code")
    ]
    apart: list[int] = []
    for column in filter(varies, labels):
        values, name = list(rows.labels(body[column].astype(str).astype("category")).unique()), names[column]
        choices = {("only", f"{name}={values[0]}"): f"keep one of {some(values, 12)}"}
        if not layout.places or all(body[i].nunique() == 1 for i in layout.places):
            choices = {("column", f"region={name}"): "each is a series of its own", **choices}
        choices[("column", f"group={name}")] = "they divide the population: add them up"
        choices[("column", f"unused={name}")] = "rows with equal counts are the same record"
        first, second = body.index[key == key.iloc[0]][:2]
        questions.append(
            Question(f"rows {first} and {second} have one place and date; {name!r} tells such rows apart", choices)
        )
        apart.append(column)
        key = key.groupby([key, body[column]], observed=True, dropna=False).ngroup()
    return apart


def _describes_a_place(name: str) -> bool:
    """Such as "Area type": a place that is listed at two levels is one place."""
    return headers.says(name, "tier") or (headers.says(name, "not_a_place") and headers.says(name, *headers.PLACES))


def _judge_counts(
    table: Table, assumed: Layout, layout: Layout, body: pd.DataFrame, options: Options, questions: list[Question]
) -> None:
    """Decide from whole series whether counts are new or cumulative, and whether a missing row is a zero."""
    step = len(body) * max(len(layout.across), 1) // ENOUGH + 1
    if step > 1 and layout.places:
        codes = body[max(layout.places, key=lambda i: len(body[i].cat.categories))].cat.codes.to_numpy()
        body = body[codes % step == codes[0] % step]
    sample = records.to_records(table, assumed, body, Notes())
    parts = [place.names.codes for place in sample.places + sample.groups]
    frame = pd.DataFrame(sample.values).assign(day=sample.day)
    frame["series"] = frame.groupby(parts).ngroup() if parts else 0
    frame = frame.groupby(["series", "day"]).max().reset_index()
    kinds.decide(layout.counts, frame, options.counts, questions)
    measure, count = next(iter(layout.counts.items()))
    if count.kind == "new" and (len(layout.places) > 1 or layout.groups) and not (frame[measure] == 0).any():
        position = frame.day.rank(method="dense")
        then_absent = (position.groupby(frame.series).shift(-1) != position + 1) & (position < position.max())
        layout.omits_zeros = bool((frame[measure][then_absent] < FEW).mean() >= 0.5)
