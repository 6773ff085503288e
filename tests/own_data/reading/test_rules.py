"""Each rule of the reader's third stage, on a case that it finds and on one that it does not."""

import numpy as np
import pandas as pd
import pytest

from epi_helpers.own_data.options import Options
from epi_helpers.own_data.reading.building.records import Place, Records
from epi_helpers.own_data.reading.cells.body import load
from epi_helpers.own_data.reading.cells.table import Column, find_table
from epi_helpers.own_data.reading.inference import (
    counts,
    dating,
    groups,
    kinds,
    people,
    places,
    repeats,
    shapes,
    subtotals,
)
from epi_helpers.own_data.reading.inference.given import given_roles
from epi_helpers.own_data.reading.inference.rows import is_a_note_or_total
from epi_helpers.own_data.reading.inference.weighing import (
    HABIT,
    NUMBERS,
    WORDING,
    Finding,
    Question,
    weigh,
)
from epi_helpers.own_data.reading.layout import Count, Layout
from epi_helpers.own_data.reading.opening.source import Sheet


def table_of(header, *rows):
    """Each of `rows` on three days a month apart, after a first column of dates."""
    lines = [
        f"2021-0{n}-01,{row.format(n=n, late='' if n > 1 else 1)}"
        for n in (1, 2, 3)
        for row in rows
    ]
    return find_table(Sheet("\n".join([f"date,{header}", *lines]).encode()), [])


def rows_of(header, *rows, numeric, **layout):
    table = table_of(header, *rows)
    body = load(table, tuple(numeric))
    day = pd.to_datetime(body[0].astype(str)).dt.day_of_year
    return counts.Rows(
        table, Layout(table.names, date=[0], **layout), given_roles(table, Options()), body, day
    )


def answer(finding):
    return finding and finding.answer


def test_numbers_and_wording_decide_together_and_a_habit_only_alone():
    habit, words, numbers = (
        Finding("a", "", HABIT),
        Finding("b", "x", WORDING),
        Finding("c", "y", NUMBERS),
    )
    assert (weigh([habit, None], "", {}), weigh([habit, numbers], "", {})) == (habit, numbers)
    for findings in ([words, numbers], [None]):
        with pytest.raises(Question):
            weigh(findings, "", {})


@pytest.mark.parametrize(
    ("people_table", "count_table"),
    [
        (("case id,age", "P{n},{n}"), ("case id,cases", "P{n},{n}")),
        (("case id", "P{n}"), ("case id", "P1")),
        (("remark,sex", ",F"), ("cases,sex", ",F")),
        (("sex,age", "F,{n}"), ("sex,xyz", "F,{n}")),
    ],
)
def test_rules_on_people(people_table, count_table):
    listed, counted = table_of(*people_table), table_of(*count_table)
    assert people.why_a_line_list(listed, listed.columns[1:])
    assert people.why_a_line_list(counted, counted.columns[1:]) is None


def test_repeated_rows_with_an_age_may_be_people():
    for cells, expected in ((["9,{n}", "9,{n}"], True), (["9,{n}", "8,{n}"], False)):
        rows = rows_of("age,xyz", *cells, numeric=[2], groups=[1])
        assert people.may_be_people(rows.table, rows.layout, rows.body, rows.day, [2]) is expected


@pytest.mark.parametrize(
    ("rule", "preferred", "other"),
    [
        (dating.dates_the_cases, "date", "as_of"),
        (dating.names_a_day, "date", "week"),
        (dating.is_named_as_a_date, "report date", "when"),
    ],
)
def test_rules_on_columns_of_dates(rule, preferred, other):
    one, two = Column(0, preferred, []), Column(1, other, [])
    assert rule([two, one]).answer == [one] and rule([one, one]) is None


@pytest.mark.parametrize(
    ("header", "week", "calendar"),
    [
        ("ISO_WEEK", "2015-W09", "iso"),
        ("MMWRweek", "2015-W09", "mmwr"),
        ("epi_week", "2015-W09", "mmwr"),
        ("episode week", "2015-W09", "iso"),
        ("week", "2014-W53", "mmwr"),
        ("epi_week", "2015-W53", "iso"),
    ],
)
def test_the_calendar_of_weeks(header, week, calendar):
    rule = dating.date_rule(table_of("a", "1"), Layout([header], [0]), [week], Options())
    assert rule.calendar == calendar


def test_only_a_header_says_that_dates_begin_their_weeks():
    weekly = np.array([2, 9, 16])
    assert dating.period_begun(Layout(["week start"], [0]), weekly, None) == "week"
    assert dating.period_begun(Layout(["date"], [0]), weekly, None) is None


def test_rules_on_places():
    table = table_of("county,Mexico City,iso3,ward,note,wardname", "a,1,b,c,d,e")
    county, numbers, code, ward, note, names = table.columns[1:]
    assert [places.named_level(table, one, False) for one in (county, numbers)] == [3, None]
    assert [places.is_a_code(one, [], False) for one in (code, ward)] == [True, False]
    assert [places.labels_the_rows(table, one) for one in (ward, note)] == [True, False]
    found = places.find_places(table, Layout(table.names), [ward, note, names], [])
    assert found == ({ward.at: 0}, {names.at: ward.at})


def test_rules_on_headers_that_name_places():
    named = {"confirmed": [0, 1]}
    assert shapes.joins_measure_and_place(["Cases_Mali", "Cases_Chad"], named).regions == [
        "Mali",
        "Chad",
    ]
    assert shapes.joins_measure_and_place(["Cases_PCR", "Cases_LFD"], named) is None
    table = table_of("Mali,Chad", "1,2")
    assert shapes.headers_are_regions(table, [1, 2], ["chad"], True).regions == [
        "Mali",
        "Chad",
    ]
    assert shapes.headers_are_regions(table, [1, 2], [], True) is None


@pytest.mark.parametrize(
    ("rule", "header", "row"),
    [
        (counts.runs_to_the_end, "cases,positives,x", "{n},{late},0"),
        (counts.is_no_part_of_another, "cases,cases_cluster,x", "5,2,0"),
        (counts.counts_everyone, "cases,cases_male,x", "5,2,0"),
        (counts.leaves_out_probable_cases, "confirmed,total cases,probable", "5,7,2"),
        (counts.is_of_the_wanted_kind, "total cases,new cases,x", "5,2,0"),
        (counts.has_the_plainest_name, "cases,cases_other,x", "5,9,0"),
        (counts.names_one_measure, "deaths,confirmed deaths,x", "5,2,0"),
    ],
)
def test_rules_on_columns_of_counts(rule, header, row):
    rows = rows_of(header, row, numeric=[1, 2, 3])
    assert rule(rows, [2, 1]).answer == [1] and rule(rows, [1, 1]) is None


def test_rules_on_other_counts():
    names = ["cases", "cases_north", "deaths", "deaths_north"]
    assert counts.of_the_same_part(names, [2, 3], [1], [0, 1]).answer == [3]
    assert counts.of_the_same_part(names, [2, 3], [0], [0, 1]) is None
    rows = rows_of("population,tests,old,xyz", "9,{n},{late},{n}", numeric=[1, 2, 3, 4])
    assert [not counts.could_be_cases(rows, at) for at in (1, 2, 3, 4)] == [
        True,
        True,
        True,
        False,
    ]


def values(numbers, named="unmarked", source="column 'x'", **more):
    numbers = np.array(numbers, dtype=float)
    return kinds.Values(
        Count([1], source, named), numbers, np.zeros(len(numbers)), np.arange(len(numbers)), **more
    )


S_SHAPE = (9000 / (1 + np.exp(-0.2 * (np.arange(60) - 25)))).round()
RISE = [1, 2, 4]


@pytest.mark.parametrize(
    ("rule", "found", "kind", "silent"),
    [
        (kinds.is_named, values(RISE, "new"), "new", values(RISE)),
        (kinds.rises_and_falls, values([2, 9, 31, 18, 6]), "new", values([10, 0, 20, 0, 30])),
        (
            kinds.levels_off_without_a_fall,
            values(S_SHAPE),
            "cumulative",
            values(1.1 ** np.arange(60)),
        ),
        (kinds.is_like_the_cases, values(RISE, cases_kind="new"), "new", values(RISE)),
        (kinds.keeps_rising, values(range(1, 50)), "cumulative", values(RISE)),
        (
            kinds.is_a_hubs_target,
            values(RISE, table_names=["target_end_date"]),
            "new",
            values(RISE),
        ),
        (
            kinds.is_usually_cumulative,
            values(RISE, "likely cumulative"),
            "cumulative",
            values([5, 4, 6, 5], "likely cumulative"),
        ),
        (kinds.has_no_values, values([]), "cumulative", values(RISE)),
    ],
)
def test_rules_on_new_counts_and_totals(rule, found, kind, silent):
    assert rule(found).answer == kind and rule(silent) is None


def test_totals_that_are_named_as_new_are_a_question():
    with pytest.raises(Question, match="named as new, but they level off"):
        kinds.decide(values(S_SHAPE, "new"), None)


def test_a_missing_row_is_zero_only_after_small_counts():
    series, day = pd.Series([0, 1, 1]), pd.Series([1, 1, 2])
    assert [kinds.omits_zeros(pd.Series([first, 5, 5]), series, day) for first in (1, 500)] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("rule", "header", "found", "silent"),
    [
        (
            repeats.are_snapshots,
            "as_of",
            ["2021-05-01", "2021-05-08", "2021-05-01"],
            ["x", "y", "x"],
        ),
        (repeats.are_namesakes, "nr", ["101", "102", "103"], ["1", "2", "1"]),
        (repeats.are_smaller_places, "ward", ["x", "y", "z"], ["x", "y", "x"]),
    ],
)
def test_rules_on_repeated_rows(rule, header, found, silent):
    def applied(labels):
        cells = [f"{place},{label},1" for place, label in zip("AAB", labels, strict=True)]
        rows = rows_of(f"region,{header},cases", *cells, numeric=[3], places={1: 1})
        repeated = rows.body[rows.body[1] == "A"]
        return rule(repeats.Repeats(rows, repeated, rows.day[repeated.index]), 2)

    assert 2 not in applied(found).answer.unused and applied(silent) is None


def test_many_repeats_that_agree_are_the_same_records():
    def applied(second):
        body = pd.DataFrame({1: [*range(12), *second]})
        rows = counts.Rows(
            None, Layout([], counts={"confirmed": Count([1], "", "")}), None, body, None
        )
        return repeats.are_the_same_records(
            repeats.Repeats(rows, body, pd.Series([*range(12)] * 2))
        )

    assert (applied(range(12)), applied(range(1, 13))) == (True, False)


def test_rules_on_parts_and_totals():
    def records(parts, days, cases):
        region, part = (
            Place("", 0, pd.Categorical(names)) for names in (["A"] * len(parts), list(parts))
        )
        return Records(
            np.arange(len(parts)),
            np.array(days),
            [region],
            [part],
            {"confirmed": np.array(cases, dtype=float)},
        ), part

    whole = np.zeros(3, dtype=int)
    for last, expected in ((300, "c"), (400, None)):
        found, part = records("abc", [1, 1, 1], [100, 200, last])
        cases = found.values["confirmed"]
        assert groups.equal_to_the_rest(found, part) == expected
        unlabelled = np.zeros(3, dtype=bool)
        assert subtotals.holds_the_total(
            whole, found.day, cases, part.names == "c", unlabelled, 1
        ) == bool(expected)


def test_a_row_without_a_date_is_skipped_only_as_a_note_or_a_total():
    layout = Layout(["date", "cases"], [0])
    rows = (["Total", "9"], ["See above", ""], ["soon", "9"])
    assert [is_a_note_or_total(row, layout, [1]) for row in rows] == [
        True,
        True,
        False,
    ]
