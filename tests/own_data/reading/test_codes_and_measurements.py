"""Numbers that count no one, and places that only seem to be renamed."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, last_rows_of_offers, offered

from epi_helpers import InputError, read_cases
from epi_helpers.cli import main

TABLES = ROOT / "tests/inputs/tables"
DAYS = [f"2021-03-0{day}" for day in range(1, 7)]


def lines(header, *rows):
    """Each of `rows` on each day, with the date as {d} and the day's number as {n}."""
    return "\n".join(
        [header, *(row.format(d=day, n=n) for n, day in enumerate(DAYS, 1) for row in rows)]
    )


def refusal(capsys, path, *options):
    assert main(["cases", str(path), *options]) == 1
    return capsys.readouterr().err


def test_counts_are_offered_beside_mean_coordinates(capsys):
    message = refusal(capsys, TABLES / "mean_coordinates.xlsx")
    assert offered(message)[0][-2:] == ["--column", "Fever_pos"]
    assert last_rows_of_offers(message, capsys)[0] == "2022-06-30,all,67,,"


@pytest.mark.parametrize(
    ("name", "cell"),
    [("lat_avg", "10.44{n}"), ("Rain", "{n}.5"), ("X", '"-3,2{n}"'), ("incidence", "0.{n}")],
)
def test_counts_are_offered_beside_other_fractions(write, capsys, name, cell):
    path = write(lines(f"date,Fever,{name}", "{d},{n}," + cell))
    message = refusal(capsys, path, "--counts", "new")
    assert "correct the cell" not in message
    assert last_rows_of_offers(message, capsys)[0] == "2021-03-06,all,21,,"


def test_places_are_read_without_a_column_of_fractions(write):
    path = write(lines("date,Ash,Long Beach,Heat", '{d},{n},"1,00{n}",{n}.5'))
    cases = read_cases(path, column="region=*", counts="cumulative")
    assert cases.groupby("region").confirmed.last().to_dict() == {"Ash": 6, "Long Beach": 1006}
    assert "'Heat'" in cases.attrs["warnings"][0]


def test_one_fraction_among_counts_is_a_bad_cell(write):
    with pytest.raises(InputError, match=r"row 8, column 'Elm': '2\.5' is not a count"):
        read_cases(write(lines("date,Ash,Elm", "{d},{n},{n}") + "\n2021-03-07,7,2.5"))


@pytest.mark.parametrize("only", [None, "indicator=cases"])
def test_rows_of_rates_do_not_hide_a_column_of_counts(write, only):
    path = write(lines("date,indicator,value,clinics", "{d},cases,{n},{n}", "{d},rate,0.{n},{n}"))
    assert read_cases(path, only=only, counts="new").confirmed.iloc[-1] == 21


@pytest.mark.parametrize("code", ["9999-99-99", "99/99/9999", "99999999", "1900-01-01"])
def test_a_code_for_an_unknown_date_has_a_remedy(write, code):
    text = lines("date,new cases", "{d},{n}").replace(DAYS[2], code)
    with pytest.raises(InputError, match="empty all such cells"):
        read_cases(write(text))
    assert read_cases(write(text.replace(code, ""))).confirmed.iloc[-1] == 18


def test_a_coded_line_list_is_first_offered_as_one(capsys):
    path = TABLES / "coded_line_list.csv"
    assert "--only NAME=VALUE" in refusal(capsys, path)
    message = refusal(capsys, path, "--only", "DIAGNOSTICO=1")
    assert offered(message)[0][-2:] == ["--counts", "rows"]
    assert last_rows_of_offers(message, capsys)[0] == "2023-04-03,all,38,,"


@pytest.mark.parametrize(
    "columns",
    [
        {"cough": [1, 2, 2] * 8, "fever": [1, 1, 2, 2, 1, 99] * 4},
        {"cough": [1, 2, 2] * 8, "died": [1, 2] * 12},
        {"id": np.arange(24) * 3, "died": [2, 2, 2, 2, 2, 1] * 4},
    ],
)
def test_other_coded_line_lists(write, capsys, columns):
    people = pd.DataFrame({"date": DAYS * 4, "age": np.arange(24) * 7 % 50, **columns})
    message = refusal(capsys, write(people.to_csv(index=False)))
    assert offered(message)[0][-2:] == ["--counts", "rows"]


def test_a_count_is_offered_before_the_code_of_an_office(capsys):
    message = refusal(capsys, TABLES / "count_columns_as_filters.csv")
    for arguments in offered(message)[:2]:
        assert arguments[2:4] == ["--column", "tos_aguda"]
    assert last_rows_of_offers(message, capsys)[1] == "2031-10-05,Norte,4890,,"
