"""Where two readings give two results the reader asks, and each offer gives the right one."""

import random

import pandas as pd
import pytest
from helpers import ROOT, last_rows_of_offers

from epi_helpers import InputError, read_cases
from epi_helpers.cli import main

TABLES = ROOT / "tests/inputs/tables"
DAYS = [f"2021-03-{day:02}" for day in range(1, 21)]


def text_of(header, rows):
    return "\n".join([header, *rows])


def asked(capsys, path, *options):
    """The question about a file, and the last total of each command that it offers."""
    assert main(["cases", str(path), *options]) != 0
    message = capsys.readouterr().err
    rows = last_rows_of_offers(message, capsys)
    return message, [int(row.split(",")[2]) for row in rows]


@pytest.mark.parametrize("other", ["date_discharge", "date_of_birth", "death_date", "report_date"])
def test_people_are_not_dated_by_another_column_where_the_onset_is_empty(write, capsys, other):
    rows = [f"P{i},M,NA,{day}" for i, day in enumerate(DAYS)]
    message, totals = asked(capsys, write(text_of(f"case_id,sex,date_onset,{other}", rows)))
    assert "'date_onset' is empty" in message and totals == [20]


def test_people_are_not_dated_by_their_outcome_unasked(write, capsys):
    rows = [f"P{i},M,{day}" for i, day in enumerate(DAYS)]
    message, _ = asked(capsys, write(text_of("case_id,sex,date_of_outcome", rows)))
    assert "'date_of_outcome' may not date the cases" in message


def test_an_empty_date_of_death_is_no_doubt(write):
    rows = [f"P{i},{day}," for i, day in enumerate(DAYS)]
    assert read_cases(write(text_of("case_id,date_onset,date_death", rows))).confirmed.max() == 20


@pytest.mark.parametrize(
    ("header", "statuses", "expected"),
    [
        ("classification", ["confirmed", "not a case", "Discarded", "confirmed"], [10, 20]),
        ("status", ["confirmed", "probable", "ruled out", "confirmed"], [15, 10, 20]),
        ("clasificacion", ["Confirmado", "Descartado"] * 2, [10, 20]),
        ("pcr", ["positive", "negative", "positive", "positive"], [15, 20]),
        ("lab_confirmed", ["yes", "no", "no", "no"], [5, 20]),
        ("discarded", ["", "", "", "TRUE"], [15, 20]),
    ],
)
def test_people_who_are_marked_as_no_cases(write, capsys, header, statuses, expected):
    rows = [f"P{i},{day},{statuses[i % 4]}" for i, day in enumerate(DAYS)]
    message, totals = asked(capsys, write(text_of(f"case_id,date_onset,{header}", rows)))
    assert totals == expected and "P1" not in message


def test_a_person_in_two_rows_that_differ(write, capsys):
    rows = [f"P{i},{day},M" for i, day in enumerate(DAYS)] + ["P3,2021-03-09,M"]
    message, totals = asked(capsys, write(text_of("case_id,date_onset,sex", rows)))
    assert "row 22 repeats the 'case_id'" in message and "P3" not in message and totals == [21]


def places(**per_day):
    return [f"{day},{name},{n * i}" for i, day in enumerate(DAYS, 1) for name, n in per_day.items()]


def test_the_world_is_not_added_to_its_continents_and_countries(write):
    rows = places(France=2, Chad=1, Europe=2, Africa=1, World=3)
    path = write(text_of("date,location,total_cases", rows))
    assert read_cases(path, "all").confirmed.iloc[-1] == 60
    assert read_cases(path).region.nunique() == 5


def test_continents_beside_countries(write, capsys):
    path = write(text_of("date,location,total_cases", places(France=2, Chad=1, Europe=5, Asia=9)))
    assert asked(capsys, path, "--region", "all")[1] == [60, 340]


def test_continents_alone_are_added_up(write):
    path = write(text_of("date,location,total_cases", places(Africa=1, Europe=5, Asia=9)))
    assert read_cases(path, "all").confirmed.iloc[-1] == 300


def test_a_column_for_a_continent_beside_those_of_countries(write, capsys):
    rows = [f"{day},{i},{2 * i},{7 * i}" for i, day in enumerate(DAYS, 1)]
    path = write(text_of("date,France,Spain,Europe", rows))
    with pytest.raises(InputError, match="'Europe' may include.*delete"):
        read_cases(path, "all", counts="cumulative")


@pytest.mark.parametrize("options", [(), ("--region", "Land"), ("--region", "all")])
def test_a_named_part_that_equals_the_others(write, capsys, options):
    rows = [f"Land,{row}" for row in places(North=1, South=2, Mainland=3)]
    path = write(text_of("country,date,province,total_cases", [*rows, f"Isle,{DAYS[0]},X,0"]))
    message, totals = asked(capsys, path, *options)
    assert "'Mainland' may be a total" in message and totals == [60, 120]


def test_a_part_that_holds_about_half_is_added(write):
    rows = [f"Land,{row}" for row in places(North=1, South=2, Mainland=4)]
    path = write(text_of("country,date,province,total_cases", rows))
    assert read_cases(path, "Land").confirmed.iloc[-1] == 140


def test_a_place_that_stops_as_another_begins():
    path = TABLES / "dropped_place.csv"
    with pytest.raises(InputError, match="'Eastland' stops.*'Westland' begins.*carry_forward"):
        read_cases(path, "all", counts="cumulative")
    apart = read_cases(path, "all", counts="cumulative", carry_forward=True)
    assert apart.confirmed.iloc[-1] == 905
    assert len(read_cases(path, "all", end="2019-03-05", counts="cumulative"))


def test_a_zone_with_a_new_name():
    with pytest.raises(InputError, match=r"'Brill \(Old\)' stops.*give them one name"):
        read_cases(TABLES / "zone_stops.csv")


def test_a_column_that_is_not_named_as_cases_beside_other_counts(capsys):
    assert asked(capsys, TABLES / "specimens.csv")[1] == [351]


@pytest.mark.parametrize("codes", [range(1, 6), range(105, 100, -1), ["a", "b", "c", "d", "e"]])
def test_a_code_that_never_recurs_is_no_place(write, codes):
    rows = [f"{code},{DAYS[i]},{i * i}" for i, code in enumerate(codes)]
    cases = read_cases(write(text_of("Code,date,cumulative cases", rows)))
    assert cases.confirmed.tolist() == [0, 1, 4, 9, 16] and set(cases.region) == {"all"}


@pytest.mark.parametrize("form", ["{}", "Semana {:02}", "W{}", "KW {}", "第{}周", "Epi week {}"])
@pytest.mark.parametrize(
    ("weeks", "first", "last"),
    [
        ([1, 2, 3, 8, 40], "2024-01-07", "2024-10-06"),
        ([40, 8, 3, 2, 1], "2024-01-07", "2024-10-06"),
        ([40, 1, 2, 3, 8], "2024-10-06", "2025-02-23"),
        ([10, 11, 45, 52, 1, 2], "2024-03-10", "2025-01-12"),
        ([51, 2, 52, 1, 50, 3], "2024-12-15", "2025-01-19"),
    ],
)
def test_weeks_cross_new_year_only_where_the_rows_do(write, form, weeks, first, last):
    path = write(text_of("week,new cases", [f"{form.format(week)},1" for week in weeks]))
    dates = read_cases(path, year=2024).date
    assert (dates.min(), dates.max()) == (pd.Timestamp(first), pd.Timestamp(last))


@pytest.mark.parametrize("weeks", [[1, 2, 3, 50, 51, 52], [3, 40, 1, 8, 2, 5]])
def test_weeks_whose_order_does_not_tell(write, weeks):
    with pytest.raises(InputError, match="whether they cross New Year"):
        read_cases(write(text_of("week,new cases", [f"{week},1" for week in weeks])), year=2024)


def test_dates_in_order_keep_their_order_without_their_year_or_are_refused(write):
    rng, refused = random.Random(3), 0
    for _ in range(40):
        start = pd.Timestamp("2021-02-01") + pd.Timedelta(days=rng.randrange(300))
        days = [start + pd.Timedelta(days=n) for n in [0, 1, 2, 3, 4, rng.randrange(5, 300)]]
        path = write(text_of("date,new cases", [f"{day:%d %b},1" for day in days]))
        try:
            assert read_cases(path, year=2021).date.tolist() == days
        except InputError:
            assert (days[-1] - start).days > 180
            refused += 1
    assert refused < 20


def test_a_point_that_may_be_a_decimal_point(write):
    with pytest.raises(InputError, match="thousands or decimals"):
        read_cases(write(f"date,total cases\n{DAYS[0]},1\n{DAYS[1]},2.000\n"))


def test_two_values_to_keep_of_one_column(write):
    path = write(text_of("date,country,total_cases", places(A=1, B=2, C=4)))
    with pytest.raises(InputError, match="two values of 'country'"):
        read_cases(path, only=["country=A", "country=B"])
    assert read_cases(path, "all", only="country!=ｃ.").confirmed.iloc[-1] == 60


def test_a_mistyped_year_among_many_places_is_refused_before_it_fills_the_memory(write):
    rows = [f"P{i},{DAYS[i % 20]},District {i % 5000}" for i in range(6000)]
    rows[77] = rows[77].replace("2021", "1981")
    path = write(text_of("case_id,date_onset,district", rows))
    with pytest.raises(InputError, match="15,000,000 places times days.*row 79"):
        read_cases(path)
    assert read_cases(path, "all").confirmed.iloc[-1] == 6000


def test_weeks_with_a_word_beside_their_year(write):
    rows = [f"2024,Semana {week:02},{week}" for week in range(1, 9)]
    last = read_cases(write(text_of("ano,semana,casos nuevos", rows))).iloc[-1]
    assert (last.date, last.confirmed) == (pd.Timestamp("2024-02-25"), 36)


def test_the_only_column_of_numbers_is_not_taken_for_cases_unasked(write, capsys):
    rows = [f"{day},Chad,{20 + i % 7 * 3}" for i, day in enumerate(DAYS)]
    path = write(text_of("date,country,temperature", rows))
    message, _ = asked(capsys, path, "--counts", "new")
    assert "no column of cases that we know by name" in message
