"""Choosing rows and columns in such exports."""

import pandas as pd
import pytest
from export_tables import AGES, DAYS, EXPORTS, SUM, by, people, table, weekly
from helpers import last_rows_of_offers

from epi_helpers import InputError, read_cases
from epi_helpers.cli import main

# The table, the options that its one message must name, the region, and its total.


def test_a_place_at_the_head_of_a_column_can_be_chosen(write):
    path = write(EXPORTS["a total across places, not over time"][0])
    assert read_cases(path, "dalarna", counts="new").confirmed.iloc[-1] == 2 * SUM


def test_the_rows_that_are_kept_say_what_they_count(write, capsys):
    kinds = {"Cumulative number of confirmed cases": 1, "Cumulative number of confirmed deaths": 1}
    rows = [
        *by("{label},Guinea,{d},{t}", **kinds),
        lambda d, n, t: f"Cases in the last 21 days,Guinea,{d},{n % 3}",
    ]
    path = write(table("Indicator,Country,Date,value", *rows))
    assert main(["cases", str(path)]) == 1
    assert f"{DAYS[-1]},Guinea,{SUM},," in last_rows_of_offers(capsys.readouterr().err, capsys)
    assert (
        read_cases(path, only="Indicator=Cumulative number of confirmed deaths").deaths.iloc[-1]
        == SUM
    )


def test_a_number_that_only_names_a_place_is_no_count(write):
    path = write(
        table("pruid,province,date,numtotal2,numtoday2", *by("35,{label},{d},{t},{n}", Ontario=1))
    )
    assert read_cases(path).confirmed.iloc[-1] == SUM


def test_columns_add_up(write):
    path = write(table("date,new confirmed,new probable", lambda d, n, t: f"{d},{n},{2 * n}"))
    assert read_cases(path, column="new confirmed+new probable").confirmed.iloc[-1] == 3 * SUM
    mixed = write(table("date,new confirmed,total probable", lambda d, n, t: f"{d},{n},{t}"))
    with pytest.raises(InputError, match="new counts to running totals"):
        read_cases(mixed, column="new confirmed+total probable")


def test_a_date_s_parts_can_be_named(write):
    path = write(weekly("vuosi,viikko,new cases", "2021,{week},{n}", one=1))
    with pytest.raises(InputError, match="year=NAME"):
        read_cases(path)
    assert read_cases(path, column=["year=vuosi", "week=viikko"]).date[
        0
    ] == pd.Timestamp.fromisocalendar(2021, 10, 7)


@pytest.mark.parametrize("header", ["Country,Year,January,February", "Country,Year,Cases,Deaths"])
def test_years_alone_are_refused_as_such(write, header):
    with pytest.raises(InputError, match="only by its year"):
        read_cases(write(f"{header}\nChad,2020,5,3\nChad,2021,4,1\nMali,2020,1,1"))


@pytest.mark.parametrize(
    ("form", "dates"),
    [("2021-W{}", ["03-14", "03-21", "03-28"]), ("2021-{}", ["10-31", "11-30", "12-31"])],
)
def test_people_dated_by_week_or_month_get_a_row_for_each(write, form, dates):
    cases = read_cases(
        write(people("case id,date", lambda d, i: f"P{i},{form.format(12 if i % 3 else 10)}"))
    )
    assert list(cases.date.dt.strftime("%m-%d")) == dates and list(cases.confirmed) == [12, 12, 36]


def test_a_table_whose_counts_are_all_empty_is_no_line_list(write):
    with pytest.raises(InputError, match="no cases"):
        read_cases(write(table("date,age,new cases", *by("{d},{label},", **AGES))))


def test_a_title_that_holds_the_date_s_name_is_not_the_header(write):
    path = write(table("Sorted by,date\nplace,date,new cases", *by("{label},{d},{n}", A=1)))
    assert read_cases(path, column="date=date").confirmed.iloc[-1] == SUM


def test_a_person_whose_date_says_no_is_undated(write):
    cases = read_cases(
        write(people("case id,onset", lambda d, i: f"P{i},{d if i % 9 != 4 else 'No'}"))
    )
    assert cases.confirmed.iloc[-1] == 32 and "4 undated rows" in cases.attrs["warnings"][0]
