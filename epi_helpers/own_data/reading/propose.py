"""The first step: propose a layout for a table, and list what it leaves open.

The guessing ends here.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.own_data.reading import (
    columns,
    counts,
    dates,
    groups,
    headers,
    kinds,
    records,
    regions,
    repeats,
    rows,
)
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.options import Options, Question
from epi_helpers.own_data.reading.table import Table

ENOUGH = 200_000  # counts to judge a table by
FEW = 10  # after fewer cases than this, a day without any is no surprise


def propose(
    table: Table, options: Options, notes: Notes
) -> tuple[Layout, pd.DataFrame, list[Question]]:
    """The layout, the rows of data, and the open questions.

    The layout assumes the first answer to each.
    """
    questions: list[Question] = []
    layout = columns.outline(table, options, questions)
    numeric = (
        [] if layout.line_list else layout.counted or counts.candidates(table, layout, options)
    )
    body = rows.data_rows(table, layout, numeric, notes)
    texts = records.date_texts(layout, body)
    layout.dates = _date_rule(table, layout, list(texts.categories), options, questions)
    day = pd.Series(
        records.days(table, layout, body, notes), None if not layout.date else body.index
    )
    unsettled = not layout.counts and not any(map(options.columns, headers.MEASURES))
    if unsettled and (question := repeats.ask_if_people(table, layout, body, day, numeric)):
        return _assuming(question, table, options, [])  # the earlier ones may quote people's cells
    if not layout.counts:
        counts.choose(table, layout, body, day, options, questions)
    if layout.label is not None and len(layout.counts) == 1:
        counts.by_label(layout, rows.labels(body[layout.label]).categories, questions)
    else:
        layout.label = None
    if layout.counts and not layout.line_list:
        chosen = _chosen_rows(layout, body, options)
        question = repeats.ask(table, layout, chosen, day, options)
        if layout.groups and not question:
            given = columns.given_roles(table, options)["group"]
            question = groups.find_wholes(
                layout, records.to_records(table, layout, chosen, Notes()), given, notes
            )
        if question:
            return _assuming(question, table, options, questions)
        _judge_counts(table, layout, chosen, options, questions)
    layout.dates = _with_period(layout, np.asarray(day), options)
    if layout.line_list:
        layout.period = dates.period(list(texts.categories))
    return layout, body, questions


def _assuming(
    question: Question, table: Table, options: Options, earlier: list[Question]
) -> tuple[Layout, pd.DataFrame, list[Question]]:
    """A question about which rows count changes the others, so propose again with its
    first answer.
    """
    layout, body, later = propose(table, options.answered(question.likeliest), Notes())
    return layout, body, list({one.text: one for one in [*earlier, question, *later]}.values())


def _date_rule(
    table: Table, layout: Layout, texts: list[str], options: Options, questions: list[Question]
) -> dates.DateRule:
    header, private = " ".join(layout.names[i] for i in layout.date), rows.is_private(layout)
    rule = dates.DateRule(
        options.date_order, options.year, options.calendar, from_1904=table.sheet.from_1904
    )
    ways = [dates.readings(text) for text in texts]
    if rule.year is None and any(parts[0] is None for way in ways for parts in way.values()):
        questions.append(
            Question("the dates have no year", {("year", "YEAR"): "the first date's, such as 2020"})
        )
        rule = replace(
            rule,
            year=2020 if any(parts[1:] == (2, 29) for w in ways for parts in w.values()) else 2021,
        )
    if not any("dmy" in way for way in ways):
        rule = replace(rule, order=None)
    elif rule.order is None:
        orders = dates.possible_orders(texts, rule)
        if len(orders) > 1:
            example = (
                ""
                if private
                else f" such as {next(t for t, w in zip(texts, ways, strict=True) if 'dmy' in w)!r}"
            )
            choices = {("date_order", order): dates.ORDERS[order] for order in orders}
            questions.append(Question(f"dates{example} are ambiguous", choices))
        rule = replace(rule, order=orders[0])
    if not any("iso" in way or "mmwr" in way for way in ways):
        return replace(rule, calendar=None)
    named = [
        name for name in dates.CALENDARS if name in headers.squash(header).replace("episod", "")
    ]
    named = named or ["mmwr"] * ("mmwr" in table.title.lower())
    return replace(
        rule, calendar=rule.calendar or next(iter(named), None) or dates.likelier_calendar(ways)
    )


def _with_period(layout: Layout, day: np.ndarray, options: Options) -> dates.DateRule:
    """Counts belong to the end of their week or month, so find the dates that mark a start."""
    distinct, header = np.sort(pd.unique(day)), " ".join(layout.names[i] for i in layout.date)
    if layout.line_list or layout.dates.calendar or options.dated_by == "end":
        return layout.dates
    starts = options.dated_by == "start" or headers.says(header, "start")
    on_the_first = (pd.to_datetime(distinct, unit="D").day == 1).all()
    new = all(count.kind == "new" for count in layout.counts.values())
    if on_the_first and len(distinct) > 1 and np.diff(distinct).min() <= 31:
        return (
            replace(layout.dates, starts="month")
            if starts or new or layout.numbered == "month"
            else layout.dates
        )
    if starts and not (np.diff(distinct) % 7).any():
        return replace(layout.dates, starts="week")
    if options.dated_by == "start":
        raise InputError(
            "--dated-by start is for dates that begin weeks or months, and these do not"
        )
    return layout.dates


def _chosen_rows(layout: Layout, body: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The rows that `--region` can mean, so that a fault elsewhere asks no question."""
    if not options.region or not layout.places:
        return body
    wanted = {
        regions.fold(part)
        for name in options.region
        for part in (name, name.rpartition(", ")[0])
        if part
    }
    named = [
        rows.holds(body[i], lambda cell: regions.fold(cell) in wanted)
        for i in (*layout.places, *layout.codes)
    ]
    return body[np.any(named, axis=0)] if np.any(named) else body


def _judge_counts(
    table: Table, layout: Layout, body: pd.DataFrame, options: Options, questions: list[Question]
) -> None:
    """Decide from whole series whether counts are new or cumulative, and whether a missing row is a
    zero.
    """
    step = len(body) * max(len(layout.across), 1) // ENOUGH + 1
    if step > 1 and layout.places:
        codes = body[
            max(layout.places, key=lambda i: len(body[i].cat.categories))
        ].cat.codes.to_numpy()
        body = body[codes % step == codes[0] % step]
    sample = records.to_records(table, layout, body, Notes())
    parts = [place.names.codes for place in sample.places + sample.groups]
    frame = pd.DataFrame(sample.values).assign(day=sample.day)
    frame["series"] = frame.groupby(parts).ngroup() if parts else 0
    frame = frame.groupby(["series", "day"]).max().reset_index()
    kinds.decide(layout.counts, frame, options.counts, questions)
    measure, count = next(iter(layout.counts.items()))
    if (
        count.kind == "new"
        and (len(layout.places) > 1 or layout.groups)
        and not (frame[measure] == 0).any()
    ):
        position = frame.day.rank(method="dense")
        then_absent = (position.groupby(frame.series).shift(-1) != position + 1) & (
            position < position.max()
        )
        layout.omits_zeros = bool((frame[measure][then_absent] < FEW).mean() >= 0.5)
