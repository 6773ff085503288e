"""Tables that could be misread in silence, or get a message that misleads or quotes too much."""

import pandas as pd
import pytest
from helpers import ROOT, last_rows_of_offers

from epi_helpers import InputError, read_cases
from epi_helpers.cli import main

TABLES = ROOT / "tests/inputs/tables"
REMARK = "PRIVATE remark on an invented baker"


@pytest.mark.parametrize(
    ("name", "options", "total", "date"),
    [
        ("line_list_numbered", {}, 40, "2031-05-14"),
        ("surplus_empty_cells", {}, 10_000, "2016-06-22"),
        ("year_spelt_anio", {}, 610, "2031-05-18"),
        ("weeks_without_year", {"year": 2031}, 499, "2031-05-18"),
    ],
)
def test_the_last_total(name, options, total, date):
    last = read_cases(TABLES / f"{name}.csv", **options).iloc[-1]
    assert (last.confirmed, last.date) == (total, pd.Timestamp(date))


@pytest.mark.parametrize(
    ("name", "options", "total", "unsaid"),
    [
        ("count_columns_as_filters", ["--column", "tos_aguda"], ",4890,", "defunciones"),
        ("editions_in_headers", [], ",647,", "no cases"),
    ],
)
def test_an_offer_gives_the_total(capsys, name, options, total, unsaid):
    assert main(["cases", str(TABLES / f"{name}.csv"), *options]) == 1
    message = capsys.readouterr().err
    assert unsaid not in message and any(
        total in row for row in last_rows_of_offers(message, capsys)
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("weeks_without_year", "weeks have no year. Add --year"),
        ("nd_for_unknown", "'ND'.*empty it"),
    ],
)
def test_a_refusal_names_its_cause_and_a_remedy(name, cause):
    with pytest.raises(InputError, match=cause):
        read_cases(TABLES / f"{name}.csv")


def test_empty_new_counts_are_in_the_briefing_only_if_they_lower_its_total(capsys):
    assert main(["fit", str(TABLES / "new_counts_begin_late.csv")]) == 0
    assert "Warning: New confirmed counts are empty on 25 dates" in capsys.readouterr().out
    not_yet = pd.DataFrame({"date": pd.date_range("2021-03-01", periods=3), "new": [5, 3, None]})
    assert read_cases(not_yet).attrs["doubts"] == []


@pytest.mark.parametrize(
    ("header", "rows", "last"),
    [
        ("week,new", ["50,1", "51,1", "52,1", "1,1", "2,1"], "2022-01-16"),
        ("week,new", ["2,1", "1,1", "52,1", "51,1"], "2022-01-16"),
        ("week,new", [f"{(week + 39) % 52 + 1},1" for week in range(52)], "2022-10-02"),
        ("week,new", ["52.0,1", "1.0,1"], "2022-01-09"),
        ("month,new", ["11,1", "12,1", "1,1"], "2022-01-31"),
        ("rok,week,new", [f"2019,{week},1" for week in range(1, 6)], "2019-02-03"),
    ],
)
def test_numbered_weeks_and_months_get_their_years(write, header, rows, last):
    cases = read_cases(write("\n".join([header, *rows])), year=2021)
    assert (cases.date.iloc[-1], cases.confirmed.iloc[-1]) == (pd.Timestamp(last), len(rows))


@pytest.mark.parametrize(
    "header", ["n,date,sex", "No.,date,sex", "number,date,ward", "total,date,age"]
)
@pytest.mark.parametrize(
    "numbers", [range(1, 21), range(120, 100, -1), [*range(9), *range(11, 22)]]
)
def test_the_numbers_of_the_rows_are_no_count(write, header, numbers):
    rows = [f"{n},2021-03-{at // 3 + 1:02},{'XY'[at % 2]}" for at, n in enumerate(numbers)]
    cases = read_cases(write("\n".join([header, *rows])))
    assert cases.groupby("region").confirmed.last().sum() == 20


@pytest.mark.parametrize("column", ["remarks", "text"])
@pytest.mark.parametrize(
    ("row", "options"),
    [
        ("2021-03-09,9,{}", {}),
        ("2021-03-20,{},", {}),
        ("{} 1,5,\n2021-03-21,5,", {}),
        ("{},,\n2021-03-21,5,", {}),
        ("2021-03-20,9,{}", {"only": "{}=x"}),
    ],
)
def test_no_message_quotes_free_text(write, column, row, options):
    rows = [f"2021-03-{day:02},{day % 4}," for day in range(1, 20)]
    path = write("\n".join([f"date,new,{column}", *rows, row.format(REMARK)]))
    try:
        said = read_cases(path, **{key: one.format(column) for key, one in options.items()}).attrs
    except InputError as error:
        said = error
    assert "PRIVATE" not in str(said)


def test_a_filled_cell_beyond_the_header_is_still_refused(write):
    text = (TABLES / "surplus_empty_cells.csv").read_text().replace("3,,,", "3,,,7")
    with pytest.raises(InputError, match="row 302 has more cells"):
        read_cases(write(text))
