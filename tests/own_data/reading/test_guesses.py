"""Tables on which a guess from one word, or a first choice, would be wrong."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, last_rows_of_offers, offered

from epi_helpers import InputError, read_cases
from epi_helpers.cli import main

TABLES = ROOT / "tests/inputs/tables"


def totals(cases):
    return cases.groupby("region").confirmed.last().to_dict()


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("word_inside_header.csv", {}, {"all": 80}),
        ("word_inside_place_row.csv", {"region": "Costa"}, {"Costa": 2508}),
        (
            "word_inside_place_column.csv",
            {"counts": "new"},
            {"Casey": 80, "Hume": 240, "Wyndham": 400},
        ),
        ("codes_beside_decimals.csv", {}, {"01": 12, "02": 14}),
        ("ages_within_ages.csv", {}, {"all": 342}),
        ("total_beside_confirmed.csv", {}, {"all": 41}),
        ("versions.csv", {}, {"06": 1340}),
        ("totals_with_gaps.csv", {}, {"Norland": 224, "Sudland": 35}),
        ("district_as_region.csv", {}, {"(no place)": 2, "XX010": 305, "XX020": 41}),
        ("readme_sheet.xlsx", {"column": "Pox total"}, {"Norland": 75}),
        ("namesakes_wide.csv", {}, {"Rioseco": 3, "Villalta (71001)": 10, "Villalta (72001)": 43}),
        ("spaces.txt", {}, {"all": 66}),
        ("decimal_year.csv", {}, {"Ashby": 27, "Brill": 64}),
        ("formulas_truly_zero.xlsx", {}, {"all": 43}),
    ],
)
def test_read_unasked(name, options, expected):
    assert totals(read_cases(TABLES / name, **options)) == expected


DAYS = [f"2021-03-0{day}" for day in range(1, 7)]


def lines(header, *rows):
    """Each of `rows` on each day, with the date as {d} and the day's number as {n}."""
    return "\n".join(
        [header, *(row.format(d=day, n=n) for n, day in enumerate(DAYS, 1) for row in rows)]
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (lines("date,newcases", "{d},{n}"), {"all": 21}),
        (lines("date,cumcases,incumbent", "{d},{n},7"), {"all": 6}),
        (
            lines("date,state,town,new cases", "{d},A,Totalia,1", "{d},A,Mijar,5", "{d},B,Oca,1"),
            {"A": 36, "B": 6},
        ),
        (lines("date,previously cumulative cases,cumulative lab cases", "{d},0,{n}"), {"all": 6}),
        (lines("date,countriesandterritories,geoid,new cases", "{d},Chad,TD,1"), {"Chad": 6}),
        (
            lines("date,city code,city name,new cases", "{d},C1,,1", "{d},C2,,2"),
            {"C1": 6, "C2": 12},
        ),
        ("state,country,2021-03-01,2021-03-02\n,A,1,2\nx,B,3,4\nTotal,,4,6", {"A": 2, "B": 4}),
        (
            lines("date,age,new cases", "{d},65+,3", "{d},80 and over,1", "{d},under 65,2"),
            {"all": 30},
        ),
        (lines('"date" "new cases"', '"{n}" {d} {n}'), {"all": 21}),
        (lines("date\tnew cases", "{n}\t{d}\t{n}"), {"all": 21}),
        (lines("issue,date,new cases", "2021-04-01,{d},1", "2021-04-08,{d},{n}"), {"all": 21}),
        ("time,new cases\n1961.961,1\n1961.981,2\n1962,4\n1962.019,8", {"all": 15}),
        (
            lines("date,zupanija,opcina,new cases", "{d},A,a1,1", "{d},A,a2,2", "{d},B,b1,4"),
            {"A": 18, "B": 24},
        ),
    ],
)
def test_other_tables_of_the_same_kinds(write, content, expected):
    assert totals(read_cases(write(content))) == expected


def test_one_regions_cases_do_not_get_the_nations_deaths():
    cases = read_cases(TABLES / "region_with_national_deaths.csv", column="confirmados_alto")
    assert cases.confirmed.iloc[-1] == 140 and cases[["recovered", "deaths"]].isna().all(axis=None)


def test_epi_weeks_end_on_saturday():
    assert read_cases(TABLES / "epiweek.csv").date[0] == pd.Timestamp("2026-01-10")


def test_warnings_name_the_places(write):
    assert "'Ashby' as 'ASHBY'" in read_cases(TABLES / "spelling_warning.csv").attrs["warnings"][0]
    stops = lines("date,province,district,total cases", "{d},A,x,{n}") + "\n2021-03-01,A,y,4"
    assert "lacks 'y'" in read_cases(write(stops), "A").attrs["warnings"][0]


def test_each_date_is_offered_with_how_full_it_is(capsys):
    assert main(["cases", str(TABLES / "first_date_mostly_empty.csv")]) == 1
    message = capsys.readouterr().err
    assert "2 of 8 rows" in message and "8 of 8 rows. It gives 8 cases" in message
    assert [row.split(",")[2] for row in last_rows_of_offers(message, capsys)] == ["8", "2"]


def test_fit_offers_no_command_that_would_then_ask_for_a_region(write, capsys):
    assert main(["fit", str(write(lines("date,region,cases", "{d},A,{n}", "{d},B,{n}")))]) == 1
    message = capsys.readouterr().err
    assert "--region NAME" in message and len(last_rows_of_offers(message, capsys)) == 2


def test_no_command_is_offered_with_a_guessed_year(write, capsys):
    assert main(["cases", str(write("date,cases\n1 Mar,1\n2 Mar,2"))]) == 1
    message = capsys.readouterr().err
    assert offered(message) == [] and "--year" in message and "--counts new" in message


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ((TABLES / "week_53_of_52.csv").read_bytes(), {}, "2018 has no week 53"),
        ((TABLES / "month_dot_day.xlsx").read_bytes(), {}, "cannot tell 3.1 from 3.10"),
        ("date,confirmed\n3.09,1\n3.1,2\n3.13,3", {"year": 2020}, "cannot tell 3.1 from 3.10"),
        (b"PAR1\x15\x04", {}, "Parquet.*DataFrame"),
        (b"\xd0\xcf\x11\xe0\xa1", {}, r"\.xls.*DataFrame"),
        (
            lines("date,region,new cases", '{d},"Korea, South",1'),
            {"region": "South Korea"},
            "mean 'Korea, South'",
        ),
        (lines("date,age,hospitalised", "{d},9,{n}", "{d},9,4"), {}, "--counts rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_refusal_names_the_cause(write, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read_cases(write(content), **options)


def test_a_very_wide_table_reads_like_its_long_form():
    rng = np.random.default_rng(0)
    regions = pd.Index([f"Area {number}" for number in range(700)], name="region")
    wide = pd.DataFrame(
        rng.poisson(9, (6, 700)).cumsum(axis=0), pd.Index(DAYS, name="date"), regions
    )
    wide = pd.read_csv(
        io.StringIO(wide.mask(rng.random(wide.shape) < 0.02).to_csv()), index_col="date"
    )
    long = wide.reset_index().melt("date", var_name="region", value_name="confirmed")
    pd.testing.assert_frame_equal(read_cases(wide), read_cases(long))
