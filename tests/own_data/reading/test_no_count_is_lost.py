"""No guess drops a count or counts it twice, and the advice that a message gives works."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, last_rows_of_offers, offered

from epi_helpers import InputError, read_cases
from epi_helpers.cli import main
from epi_helpers.common.options import quoted

TABLES = ROOT / "tests/inputs/tables"
pytestmark = pytest.mark.filterwarnings("ignore::epi_helpers.DataWarning")


def totals(cases):
    return cases.groupby("region").confirmed.last().to_dict()


def question(path, capsys, command="cases"):
    assert main([command, str(path)]) == 1
    return capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "options", "expected", "last_date"),
    [
        ("median_age_column", {}, {"all": 140}, "2021-05-06"),
        ("last_place_late", {"region": "Quellendorf"}, {"Quellendorf": 280}, "2022-02-07"),
        ("month_total_rows", {}, {"North": 23}, "2022-03-31"),
        ("two_footer_rows", {}, {"all": 4000}, "2021-05-04"),
        ("week_53_opens_year", {"counts": "new"}, {"all": 42}, "2021-01-24"),
        ("places_as_columns", {"region": "Deathridge"}, {"Deathridge": 56}, "2022-02-08"),
    ],
)
def test_the_counts_are_all_read(name, options, expected, last_date):
    cases = read_cases(TABLES / f"{name}.csv", **options).dropna(subset="confirmed")
    assert totals(cases) == expected and cases.date.max() == pd.Timestamp(last_date)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date,total cases,age\n2021-05-01,10,42\n2021-05-02,25,41\n2021-05-03,45,40", 45),
        ("date,total cases,sex most hit\n2021-05-01,10,men\n2021-05-02,25,women", 25),
        (
            "date,sex,total cases,typical age\n2021-05-01,m,1,40\n2021-05-01,f,2,41\n"
            "2021-05-02,m,3,42\n2021-05-02,f,4,43",
            7,
        ),
        ("town,2022-02-01,2022-02-02\nAsh,1,2\nLastra,30,", 32),
        ("town,2022-02-01,2022-02-02,2022-02-03\nAsh,1,2,3\n(other),10,20,", 23),
        ("town,2022-02-01,2022-02-02\nAsh,1,2\nSource: the ministry, 2022", 2),
        ("year,month,new cases\n2021,Jan,1\n2021,Feb,2\n2021,Annual,3\n2021,Mar,4", 7),
        ("year,week,new cases\n2021,1,3\n2021,2,4\n2021,Total,7\n2022,1,5", 12),
        ("date,new cases\n2021-05-01,30\n2021-05-02,40\nPersonen,700\nProben,900", 70),
        ("date,new cases\n2021-05-01,30\n2021-05-02,40\n\nPersonen,60", 70),
        ("week,new cases\n2015-W52,1\n2016-W53,2\n2016-W01,4\n2016-W52,8", 15),
        (
            "date,cases in the last 7 days\n2021-05-01,9\n2021-05-08,2\n2021-05-15,8\n2021-05-22,1",
            20,
        ),
    ],
)
def test_other_tables_of_the_same_kinds(write, text, expected):
    cases = read_cases(write(text + "\n"), "all")
    assert totals(cases) == {"all": expected}


def test_a_bad_date_among_the_data_is_still_an_error(write):
    for rows in (
        "soon,35\n2021-05-03,40",
        "2021-05-02,35\n2021-O5-O3,400",
        "2021-05-02,35\nsoon,40",
    ):
        with pytest.raises(InputError, match="is not a date"):
            read_cases(write(f"date,new cases\n2021-05-01,30\n{rows}\n"))


def test_a_part_that_stops_is_named_with_what_is_lost_and_advice_that_works(capsys):
    command = ["cases", str(TABLES / "category_dropped.csv"), "--column", "group=type_infection"]
    assert main(command) == 0
    warning = capsys.readouterr().err
    assert "lacks 'unclassified'" in warning and "leaves out 33" in warning
    assert main([*command, re.search(r"give (--[a-z-]+)\.", warning)[1]]) == 0
    assert capsys.readouterr().out.splitlines()[-1] == "2021-08-24,North,61,,"


@pytest.mark.parametrize("kind", ["total", "new"])
@pytest.mark.parametrize("seed", range(5))
def test_all_regions_carried_forward_add_up_as_pandas_does(kind, seed):
    rng = np.random.default_rng(seed)
    new = pd.DataFrame(rng.integers(1, 50, (12, 4)), pd.date_range("2021-03-01", periods=12))
    counts = (new.cumsum() if kind == "total" else new).mask(rng.random(new.shape) < 0.2)
    counts = counts.add_prefix("Town ").rename_axis(index="date", columns="region")
    rows = counts.stack().dropna().rename(f"{kind} cases").reset_index()
    expected = (counts.ffill() if kind == "total" else counts.fillna(0).cumsum()).sum(axis=1)
    found = read_cases(rows.sample(frac=1, random_state=seed), "all")
    assert found.confirmed.tolist() == expected[found.date].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "date,Ash,Elm\n2021-05-01,1,10\n2021-05-02,2,20",
        "date,Ash,Elm,Total\n2021-05-01,1,10,11\n2021-05-02,2,20,22",
        "town,2021-05-01,2021-05-02\nAsh,1,2\nElm,10,20\nTotal,11,22",
        "date,country,province,total cases\n2021-05-02,N,Ash,2\n2021-05-02,S,Elm,15\n"
        "2021-05-02,S,Oak,5\n2021-05-02,S,Total,20",
    ],
)
def test_all_regions_are_added_up_and_a_total_counts_once(write, text):
    assert totals(read_cases(write(text + "\n"), "all", counts="cumulative")) == {"all": 22}


@pytest.mark.parametrize(
    "header",
    [
        "cases in the last 21 days",
        "14-day cases",
        "new cases past 2 weeks",
        "Fälle letzte 14 Tage",
        "cases in the past two weeks",
        "biweekly_cases",
        "rolling sum of cases",
    ],
)
def test_overlapping_windows_are_added_up_only_when_asked(write, capsys, header):
    path = write(re.sub("Number.*days", header, (TABLES / "rolling_21_days.csv").read_text()))
    assert main(["cases", str(path), "--column", header]) == 1
    message = capsys.readouterr().err
    assert "they overlap" in message and not offered(message)
    advice = shlex.split(message.split("give ")[-1])
    assert main(["cases", str(path), "--column", header, *advice]) == 0


def test_all_regions_of_nested_tiers_are_not_added_up_unasked(write, capsys):
    rows = "Nation,Norland,30\nDistrict,Ash,10\nDistrict,Elm,15\nDistrict,Oak,1"
    text = "date,area type,area name,total cases\n" + re.sub("(?m)^", "2021-05-01,", rows)
    assert main(["cases", str(write(text)), "--region", "all"]) == 1
    last_rows = last_rows_of_offers(capsys.readouterr().err, capsys)
    assert last_rows == [f"2021-05-01,all,{total},," for total in (30, 26, 56)]


def test_deaths_within_28_days_of_a_test_are_no_window(write):
    path = write("date,newDeaths28Days\n2021-05-01,3\n2021-05-02,4\n")
    assert totals(read_cases(path, column="newDeaths28Days")) == {"all": 7}


def test_offers_follow_the_labels_of_the_rows(capsys):
    message = question(TABLES / "indicator_deaths.csv", capsys)
    assert re.findall(r"It gives (\d+ \w+)", message) == ["95 cases", "120 cases", "14 deaths"]
    assert len(last_rows_of_offers(message, capsys)) == 3


def test_the_offer_of_plain_deaths_can_be_analysed(write, capsys):
    rows = [
        f"Cumulative number of {what},2021-05-{day:02},{day**2 * size}"
        for what, size in (("Ebola cases", 10), ("Ebola deaths", 1))
        for day in range(1, 9)
    ]
    message = question(write("\n".join(["Indicator,date,value", *rows])), capsys, "fit")
    assert re.findall(r"It gives (\d+ \w+)", message) == ["640 cases", "64 deaths"]
    assert main(offered(message)[1]) == 0 and "64 deaths" in capsys.readouterr().out


def test_columns_as_places_are_offered_first(capsys):
    offers = offered(question(TABLES / "places_as_columns.csv", capsys))
    assert len(offers) <= 6 and main(offers[0]) == 0
    cases = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert totals(cases) == {"Ashby": 16, "Deathridge": 56, "Corby": 88}


def test_a_place_that_is_taken_for_the_cases_comes_with_advice(write):
    path = write("date,Ashby,Cases Creek\n2021-05-01,1,10\n2021-05-02,2,20\n")
    assert "column='region=*'" in " ".join(read_cases(path, counts="new").attrs["notes"])
    assert totals(read_cases(path, column="region=*")) == {"Ashby": 2, "Cases Creek": 20}


def test_advice_on_a_week_53_names_only_a_week_that_the_file_has(write):
    with pytest.raises(InputError, match="ends its week$"):
        read_cases(write("year,week,new cases\n2018,53,1\n2019,1,2\n"))
    with pytest.raises(InputError, match="to week 53 of 2020"):
        read_cases(write("year,week,new cases\n2020,53,1\n2021,53,1\n2021,1,2\n"))


@pytest.mark.parametrize("titles", [50, 60, 400])
def test_too_many_title_rows_are_named(write, titles):
    table = "date,confirmed\n2021-05-01,1\n2021-05-02,2\n"
    assert totals(read_cases(write("A title\n" * 49 + table))) == {"all": 2}
    with pytest.raises(InputError, match="At most 49 title rows"):
        read_cases(write("A title\n" * titles + table))


def test_commands_are_quoted_for_the_platform(monkeypatch):
    assert quoted("my cases.csv") == "'my cases.csv'"
    monkeypatch.setattr("sys.platform", "win32")
    words = [r"C:\data\a.csv", r"C:\my data\a.csv", "A&B", "my folder\\", ""]
    expected = [r"C:\data\a.csv", r'"C:\my data\a.csv"', '"A&B"', r'"my folder\\"', '""']
    assert list(map(quoted, words)) == expected
