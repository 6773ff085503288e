"""Tables as epidemiologists have them. The counts in `inputs/` are invented."""

import gzip

import pandas as pd
import pytest
from helpers import ROOT, last_rows_of_offers, offered

from epi_helpers import InputError, read_cases
from epi_helpers.cli import main
from epi_helpers.own_data.reading.opening import source

LAYOUTS = ROOT / "tests/inputs/layouts"


def last(table):
    return f"{table.date.iloc[-1]:%Y-%m-%d}", table.confirmed.fillna(-1).iloc[-1]


@pytest.mark.parametrize(
    ("name", "region", "expected"),
    [
        ("same_place_two_tiers.csv", "Northby", ("2021-03-06", 45)),
        ("cases_column_dropped.csv", "AA", ("2021-03-06", 45)),
        ("column_list_cut.csv", None, ("2021-03-06", 45)),
        ("second_date_as_region.csv", "FS", ("2021-03-18", 90)),
        ("two_equal_dates.csv", None, ("2021-03-06", 45)),
        ("year_month_date.csv", "Kita", ("2021-03-06", 45)),
        ("undated_row.csv", "North", ("2021-03-06", 28)),
        ("place_respelled.csv", "Al-Nahr", ("2021-03-06", 45)),
        ("place_respelled.csv", "Al Nahr", ("2021-03-06", 45)),
        ("late_province_tiny.csv", "X", ("2021-03-03", -1)),
        ("age_sex_rows.csv", "North", ("2021-03-03", 42)),
        ("equal_age_rows.csv", "North", ("2021-03-03", 7)),
        ("case_id_as_count.csv", "North", ("2021-03-13", 6)),
        ("week_start.csv", None, ("2024-03-02", 4924)),
        ("monthly.csv", None, ("2023-09-30", 4015)),
        ("monthly_yyyy_mm.csv", None, ("2023-09-30", 4015)),
        ("formula_firstliteral.xlsx", None, ("2020-03-30", 993)),
        ("farcell.xlsx", None, ("2020-03-30", 993)),
        ("d1904_serial.xlsx", None, ("2020-03-30", 993)),
        ("hidden2.xlsx", None, ("2020-03-30", 1986)),
    ],
)
def test_read_unasked(name, region, expected):
    assert last(read_cases(LAYOUTS / name, region)) == expected


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("empty_cases_column.csv", "2021-03-06,all,45,,4"),
        ("line_list.csv", "2021-03-04,North,8,,"),
        ("confirm_daily.csv", "2020-03-20,all,4167,,"),
    ],
)
def test_one_message_gives_a_command_that_works(name, row, capsys):
    assert main(["cases", str(LAYOUTS / name)]) == 1
    assert row in last_rows_of_offers(capsys.readouterr().err, capsys)


def test_all_questions_come_at_once(write, capsys):
    path = write("when,seen $(x),heard,deaths\n01/03/2020,1,4,0\n02/03/2020,2,5,0\n", "a b.csv")
    assert main(["cases", str(path)]) == 1
    message = capsys.readouterr().err
    assert all(
        words in message
        for words in ("--date-order mdy", "--column heard", "It gives 5 cases", "--counts new")
    )
    assert len(last_rows_of_offers(message, capsys)) == len(offered(message)) == 6
    assert len(message.split("Less likely answers: ")[1].split("; ")) == 2 * 3 * 2 - 6


@pytest.mark.parametrize(
    ("name", "position", "date"),
    [
        ("mmwr_year_week.csv", 3, "2026-01-03"),
        ("mmwr_week53.csv", 2, "2026-01-03"),
        ("mmwr_columns.csv", 2, "2021-01-02"),
        ("epi_week_53.csv", 2, "2015-01-03"),
        ("mmwr_2026.csv", 0, "2026-01-10"),
    ],
)
def test_mmwr_weeks_end_on_saturday(write, name, position, date):
    assert read_cases(write((LAYOUTS / name).read_text())).date[position] == pd.Timestamp(date)


def test_a_silent_calendar_is_stated_and_can_be_changed(write):
    path = write((LAYOUTS / "mmwr_week_shift.csv").read_text())
    assert "calendar='mmwr'" in " ".join(read_cases(path).attrs["notes"])
    assert [read_cases(path, calendar=name).date[0].day for name in (None, "mmwr")] == [4, 10]


def test_iso_weeks_agree_with_the_standard_library(write):
    sundays = pd.date_range("2004-01-04", "2032-12-26", freq="W")
    weeks = "".join(f"{day:%G-W%V},1\n" for day in sundays)
    assert list(read_cases(write("week,new cases\n" + weeks)).date) == list(sundays)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Fecha,Provincia,Casos nuevos\n2020-03-01,A,1\n2020-03-02,A,2", {}, 3),
        ("data;estado;casosAcumulado;obitosAcumulado\n2020-03-01;SP;1;0\n2020-03-02;SP;3;1", {}, 3),
        ("jour,département,nouveaux cas\n1 mars 2020,Ain,1\n2 mars 2020,Ain,2", {}, 3),
        ("Meldedatum,Bundesland,Geschlecht,Neue Fälle\n2020-03-01,B,M,1\n2020-03-01,B,W,2", {}, 3),
        ("日付,都道府県,新規陽性者数\n2020/3/1,東京,1\n2020/3/2,東京,2", {}, 3),
        (
            "date,Cases_Guinea,Cases_Mali,Deaths_Guinea\n2014-03-01,3,1,2",
            {"region": "Guinea", "counts": "new"},
            3,
        ),
        ("date,sex,new cases\n2020-03-01,F,1\n2020-03-01,M,1\n2020-03-01,Total,3", {}, 3),
        (
            "date,state,disease,new cases\n2020-03-01,A,flu,3\n2020-03-01,A,rsv,5",
            {"only": "disease=flu"},
            3,
        ),
        ("date,ward,new cases\n2020-03-01,a,1\n2020-03-01,b,2", {"column": "group=ward"}, 3),
        (
            "date,area,area code,new cases\n2020-03-01,Lake,1,3\n2020-03-01,Lake,2,3",
            {"region": "Lake (1)"},
            3,
        ),
        (
            "date,country,city,new cases\n2020-03-01,X,a,1\n2020-03-01,X,b,1\n2020-03-02,X,a,1",
            {"region": "X"},
            3,
        ),
        ("date,ward\n2020-03-01,a\n2020-03-01,a\n2020-03-03,b", {"counts": "rows"}, 3),
    ],
)
def test_other_tables(write, content, options, expected):
    assert last(read_cases(write(content), **options))[1] == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "date,state,disease,new cases\n2020-03-01,A,flu,3\n2020-03-01,A,rsv,3",
            "--only disease=flu",
        ),
        ("date,age,new cases\n2020-03-01,0-59,3\n2020-03-01,50-69,1", "overlap"),
        ("date,state,tartunnat,deaths\n2020-03-01,A,3,1", "--column tartunnat"),
        ("date,new cases\n2020-03-01,1\n2020-03-01,1\n2020-03-02,1", "--counts rows"),
        ("date,confirmed\n2020-03-01,\n2020-03-02,", "no cases"),
    ],
)
def test_what_would_be_misread_is_refused(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_cases(write(content))


def test_an_unsaved_formula_is_named():
    with pytest.raises(InputError, match="open the workbook and save it"):
        read_cases(LAYOUTS / "formula_tail.xlsx")


@pytest.mark.parametrize("cell", ["2020-03-04", "", "SECRET's birthday"])
@pytest.mark.parametrize("options", [[], ["--column", "date=onset"], ["--counts", "rows"]])
def test_nothing_about_a_person_is_printed(write, capsys, cell, options):
    people = [
        "SECRET A,34,,2020-03-09",
        *(f"SECRET {n},51,2020-03-0{n},2020-03-09" for n in (1, 2, 2)),
    ]
    path = write(
        "\n".join(["name,age,onset,date of report", *people, f"SECRET total,7,{cell},2020-03-09"])
    )
    main(["cases", str(path), *options])
    printed = "".join(capsys.readouterr())
    assert "SECRET" not in printed and "onset" in printed


def test_a_line_list_has_zeros_between_its_rows():
    table = read_cases(LAYOUTS / "case_id_as_count.csv", counts="new")
    assert list(table.confirmed[:5]) == [1, 1, 1, 2, 2] and table.attrs["counted"]["by_event"]


def test_frames_and_packed_files_read_like_the_file(tmp_path, monkeypatch):
    path = LAYOUTS / "age_sex_rows.csv"
    frame, packed = pd.read_csv(path, parse_dates=["DATE"]), tmp_path / "a.csv.gz"
    packed.write_bytes(gzip.compress(path.read_bytes() + b"\n" * 5000))
    for table in (
        frame,
        frame.set_index("DATE"),
        frame.astype({"NEW_CASES": float}).iloc[::-1],
        packed,
    ):
        pd.testing.assert_frame_equal(read_cases(table), read_cases(path))
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="once unpacked"):
        read_cases(packed)


def test_every_column_is_accounted_for():
    path = LAYOUTS / "column_list_cut.csv"
    notes = " ".join(read_cases(path).attrs["notes"])
    assert all(repr(name) in notes for name in pd.read_csv(path).columns)


@pytest.mark.parametrize(
    ("name", "region", "date", "cases"),
    [
        ("uk_cases.csv", "Birmingham", "2020-06-07", 3269),
        ("nl_rivm.csv", "Utrecht", "2020-07-27", 4293),
        ("be_agesex.csv", "Brussels", "2020-10-01", 20385),
        ("sg_weekly.csv", "Dengue Fever", "2015-01-03", 45009),
        ("it_regioni.csv", "Lombardia", "2020-10-28", 170526),
        ("ctp_states.csv", "NY", "2020-12-10", 743242),
        ("linelist_cleaned.xlsx", "all", "2015-04-30", 5632),
    ],
)
def test_publishers_files(outside, name, region, date, cases):
    column = "date=date_onset" if region == "all" else None
    assert last(read_cases(outside / name, region, end=date, column=column)) == (date, cases)
