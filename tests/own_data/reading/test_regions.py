"""Places, and how they are totalled."""

import pytest
from plain_table import assert_clean, grouped, text

from epi_helpers import DataWarning, InputError, read_cases

PROVINCES = """province,country,2020-03-01,2020-03-02,2020-03-03
,France,100,200,300
Reunion,France,1,2,3
Ontario,Canada,5,6,
Quebec,Canada,1,2,3
Total,Spain,10,20,30
Madrid,Spain,4,8,9
,Italy,5,7,9
Lazio,Italy,2,3,4
Veneto,Italy,3,4,5
"""


def test_how_a_country_is_totalled(write):
    totals = read_cases(write(PROVINCES)).fillna(-1).groupby("region").confirmed.agg(list).to_dict()
    assert totals == {
        "France": [101, 202, 303],
        "Canada": [6, 8, -1],
        "Spain": [10, 20, 30],
        "Italy": [5, 7, 9],
    }
    assert list(read_cases(write(PROVINCES), "quebec").confirmed) == [1, 2, 3]
    with pytest.raises(InputError, match="did you mean 'Canada'"):
        read_cases(write(PROVINCES), "Kanada")


def test_spellings_of_one_place_are_one_region(write):
    with pytest.warns(DataWarning, match="'CHAD.'"):
        table = read_cases(
            write(
                "date,region,new cases\n2020-03-01,Chad,1\n2020-03-02,CHAD.,2\n2020-03-03,Chad,4\n"
            )
        )
    assert (list(table.region), list(table.confirmed)) == (["Chad"] * 3, [1, 3, 7])


def test_chunks_of_a_long_file_are_joined(write, monkeypatch):
    monkeypatch.setattr("epi_helpers.own_data.reading.cells.body.CHUNK_CELLS", 12)
    assert_clean(
        read_cases(
            write(
                text(counts=grouped(" ")).replace("\n2020-02-05", "\n" * 12 + "2020-02-05")
                + "Source: us"
            )
        )
    )


def test_namesakes_are_not_added_up(write):
    path = write(
        "date,county,state,confirmed\n2020-03-01,Lake,Ohio,1\n2020-03-01,Lake,Oregon,1\n2020-03-01,Ohio,Oregon,2\n"
    )
    with pytest.raises(InputError, match="region='Lake, Ohio'"):
        read_cases(path, "Lake")
    assert list(read_cases(path, "Ohio, Oregon").confirmed) == [2]
