"""One table, saved in many ways."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from plain_table import DATES, NEW, TOTALS, assert_clean, grouped, text

from epi_helpers import DataWarning, InputError, read_cases
from epi_helpers.own_data.reading.opening import source


@pytest.mark.parametrize(
    "content",
    [
        text(),
        text().replace("\n", "\r\n"),
        text().replace("\n", "\r"),
        text().replace(",", "\t"),
        text().replace(",", " , "),
        text().replace("\n", ",,\n"),
        text().replace("\n", "\n\n"),
        "sep=;\n" + text().replace(",", ";"),
        "Cases by date, our county\nExported,2020-03-01\n\n"
        + text()
        + ",\nTotal,11175\nSource: WHO, 2020\n* provisional, a, b, c\n",
        text("DATE,CUMULATIVE CASES"),
        text(",confirmed"),
        text("date,cumCasesByPublishDate"),
        text("date,new cases,total cases", counts=NEW, row="{date},{count},"),
        text("date,confirmed\n-,(people)"),
        text("Date,New cases", counts=NEW),
        text("date,cases", counts=NEW),
        text("日期,累计确诊"),
        text("日期,新增确诊", counts=NEW),
        text("date,confirmed,rate per 100k,active cases", row="{date},{count},1.5,7"),
        text("date;confirmed;rate", counts=grouped("."), row="{date};{count};3,34"),
        text("date;confirmed", counts=grouped(".", ",00"), row="{date};{count}"),
        text(counts=grouped(","), row='{date},"{count}"'),
        text(counts=grouped("\u202f")),
        text(counts=grouped("'")),
        text(counts=grouped("", ".0")),
        text("year,month,day,confirmed", date="%Y,%m,%d"),
        text(date=lambda d: f"{d.year}年{d.month}月{d.day}日"),
        text(date=lambda d: (d - pd.Timestamp("1899-12-30")).days),
        *(
            text(date=spelling)
            for spelling in [
                "%d/%m/%Y",
                "%m/%d/%y",
                "%d.%m.%y",
                "%Y/%m/%d",
                "%Y%m%d",
                "%d-%b-%y",
                '"%A, %B %d, %Y"',
                "%Y-%m-%dT23:30:00-05:00",
                "%m/%d/%Y 12:00:00 AM",
            ]
        ),
        "Country,Lat,"
        + ",".join(DATES.strftime("%m/%d/%y"))
        + "\nChad,15.45,"
        + ",".join(map(str, TOTALS)),
        "region,"
        + ",".join(DATES.strftime("%Y%m%d"))
        + "\nChad,"
        + ",".join(map(str, TOTALS))
        + "\nSource: us",
    ],
    ids=lambda content: ascii(content[:45]),
)
def test_each_way_of_saving_gives_the_clean_result(write, content):
    assert_clean(read_cases(write(content)))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "湖北"),
        ("utf-16", "湖北"),
        ("utf-16-be", "Réunion"),
        ("cp1252", "Côte d’Ivoire"),
        ("cp1252", "Åland"),
        ("cp1252", "São João"),
        ("cp1251", "Уфа"),
        ("gbk", "黑龙江省"),
        ("cp1251", "Москва"),
        ("cp1251", "Киевская область"),
        ("cp949", "서울특별시"),
    ],
)
def test_encodings(write, encoding, name):
    table = read_cases(
        write(text("date,region,confirmed", row=f"{{date}},{name},{{count}}"), encoding=encoding)
    )
    assert_clean(table)
    assert set(table.region) == {name}


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        *(("gbk", "日期,地区,确诊", name) for name in ("湖北", "北京", "武汉", "香港")),
        *(("cp932", "日付,都道府県,累計感染者数", name) for name in ("東京都", "さいたま市")),
    ],
)
def test_a_short_name_needs_a_header_in_its_language_or_the_option(write, encoding, header, name):
    row = f"{{date}},{name},{{count}}"
    assert set(read_cases(write(text(header, row=row), encoding=encoding)).region) == {name}
    path = write(text("date,region,confirmed", row=row), encoding=encoding)
    guessed = read_cases(path)
    assert_clean(guessed)
    assert any("`encoding` overrides" in note for note in guessed.attrs["notes"])
    assert set(read_cases(path, encoding=encoding).region) == {name}


@pytest.mark.parametrize("seed", range(8))
def test_layouts_and_row_orders_agree(tmp_path, seed):
    rng, regions = np.random.default_rng(seed), ["06101", "Mexico City", "NA", "New York"]
    new = pd.DataFrame(
        rng.poisson(40, (18, 4)),
        DATES.strftime("%Y-%m-%d").rename("date"),
        pd.Index(regions, name="region"),
    )
    layouts = [
        new.cumsum().stack().rename("confirmed").reset_index(),
        new.stack().rename("cases").reset_index(),
        new.stack().rename("count").reset_index().assign(type="confirmed"),
        new.cumsum().reset_index(),
        new.reset_index(),
        new.cumsum().T.reset_index(),
    ]
    for layout in layouts:
        layout.sample(frac=1, random_state=seed).to_csv(tmp_path / "a.csv", index=False)
        table = read_cases(tmp_path / "a.csv").pivot(
            index="date", columns="region", values="confirmed"
        )
        assert list(table.columns) == regions
        assert (table.to_numpy() == new.cumsum().to_numpy()).all()


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in [
        ["Our cases"],
        [],
        ["Date", "Confirmed"],
        *zip(DATES.to_pydatetime(), map(float, TOTALS), strict=True),
    ]:
        sheet.append(row)
    book.save(path)
    assert_clean(read_cases(path))
    book.copy_worksheet(sheet).append([datetime.date(2020, 3, 1), 12.345])
    book.save(path)
    assert_clean(read_cases(path, sheet="Data"))
    with pytest.raises(InputError, match="--sheet"):
        read_cases(path)
    with pytest.raises(InputError, match="row 22, column 'Confirmed'"):
        read_cases(path, sheet="Data Copy")


@pytest.mark.parametrize(
    ("content", "option", "settled", "last"),
    [
        (
            "date,confirmed\n01/03/2020,1\n02/03/2020,2\n",
            "--date-order",
            {"date_order": "dmy"},
            ("2020-03-02", 2),
        ),
        (
            "date,cases\n2020-03-01,1\n2020-03-02,2\n2020-03-03,4\n",
            "--counts",
            {"counts": "new"},
            ("2020-03-03", 7),
        ),
        (text("date,total", counts=NEW), "--counts", {"counts": "new"}, ("2020-02-14", TOTALS[-1])),
        ("date,confirmed\n2 Jan,5\n30 Dec,1\n", "--year", {"year": 2019}, ("2020-01-02", 5)),
        ("日期,累计确诊\n2月28日,1\n2月29日,5\n", "--year", {"year": 2020}, ("2020-02-29", 5)),
        (
            "date,confirmed_pcr,confirmed_lfd\n2020-03-01,1,2\n",
            "--column",
            {"column": "confirmed_lfd"},
            ("2020-03-01", 2),
        ),
        (
            "onset date,report date,confirmed\n2020-03-01,2020-03-04,2\n",
            "--column date=",
            {"column": "date=report date"},
            ("2020-03-04", 2),
        ),
        (
            "date,source,confirmed\n2020-03-01,a,1\n2020-03-01,b,2\n",
            "(?s)rows 2 and 3.*--column region=",
            {"column": "region=source", "region": "b"},
            ("2020-03-01", 2),
        ),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(write, content, option, settled, last):
    with pytest.raises(InputError, match=option):
        read_cases(write(content))
    row = read_cases(write(content), **settled).iloc[-1]
    assert (f"{row.date:%Y-%m-%d}", row.confirmed) == last


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (text("date,active_cases"), "no column of cases"),
        (text("date,new_tests"), "no column of cases"),
        (text("date,weekly_cases"), "overlap"),
        ("date,confirmed\n", "no rows"),
        ("region,confirmed\nChad,1\n", "no dates"),
        ("2020-03-01,1\n2020-03-02,2\n", "no header"),
        ("date,region,tests\n2020-03-01,Chad,1\n", "no column of cases"),
        ("Title\n\n" + text().replace("1150", "11o5"), "row 5, column 'confirmed': '11o5'"),
        (text().replace("1150", "11.5"), "row 3, column 'confirmed'"),
        (text().replace("1150", "inf"), "row 3, column 'confirmed'"),
        (text().replace("1150", "1,150"), "row 3 has more cells"),
        (text().replace("1150", '"1150'), "quote"),
        (text().replace("2020-01-30", "2020-02-30"), "row 4, column 'date'"),
        (text().replace("2020-01-28", "soon"), "row 2, column 'date'"),
        (text().replace("2020-02-14", "later"), "row 19, column 'date'"),
        (text().replace("2020-01-30", "0020-01-30"), "limit is a span.*row 4"),
        ("date;confirmed\n2020-03-01;1.000\n2020-03-02;2.000\n", "thousands or decimals"),
        ("date,confirmed\n2020-11-03,1\n2020-12-03,2\n13/03/2020,3\n14/03/2020,4\n", "swapped"),
        ("date,region,confirmed\n2020-03-01,A,1\n2020-03-02,,2\n", "row 3, column 'region'"),
        (b"PK\x03\x04 broken", "not a readable"),
        (bytes(range(256)), "text"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_a_bad_file_names_the_cause(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_cases(write(content))


def test_limits_are_checked_before_reading(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(InputError, match="limit is 500 MB"):
        read_cases(tmp_path / "big.csv")
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 2_000_000)
    monkeypatch.setattr(source, "MAX_BYTES", 1_000_000)
    with pytest.raises(InputError, match="once unpacked"):
        read_cases(tmp_path / "big.xlsx")


def test_an_empty_cell_is_not_zero_and_a_fall_is_kept(write):
    with pytest.warns(DataWarning, match="falls once.*from 9 to 8"):
        table = read_cases(
            write("date,confirmed,deaths\n2020-03-01,9,\n2020-03-02,,n/a\n2020-03-03,8,1\n")
        )
    assert table[["confirmed", "deaths"]].fillna(-1).to_numpy().tolist() == [
        [9, -1],
        [-1, -1],
        [8, 1],
    ]
    with pytest.warns(DataWarning, match="later totals lack"):
        table = read_cases(write("date,new cases\n2020-03-01,9\n2020-03-02,\n2020-03-03,8\n"))
    assert list(table.confirmed.fillna(-1)) == [9, -1, 17]


def test_a_window_keeps_the_cases_before_it(write):
    table = read_cases(
        write(text("date,new_cases", counts=NEW)), start="2020-01-30", end="2020-01-31"
    )
    assert list(table.confirmed) == TOTALS[2:4]
    with pytest.raises(InputError, match="2020-03-27"):
        read_cases(write(text()), start="01/02/2020")


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (
            "日期,省份,城市,累计确诊\n2020-03-01,湖北,武汉,10\n2020-03-01,湖北,全省,30\n",
            {"region": "湖北"},
            ("2020-03-01", 30),
        ),
        (
            "country,year_week,weekly_count\nAustria,2020-10,5\nAustria,2020-11,9\n",
            {},
            ("2020-03-15", 14),
        ),
        (
            "date,total_cases,total_deaths\n2020-03-01,5,1\n",
            {"column": "deaths"},
            ("2020-03-01", 1),
        ),
        (
            "New cases per day\ndate,North,South\n2020-03-01,1,2\n2020-03-02,2,4\n",
            {},
            ("2020-03-02", 6),
        ),
    ],
)
def test_labels_that_change_the_reading(write, content, options, expected):
    row = read_cases(write(content), **options).iloc[-1]
    assert (f"{row.date:%Y-%m-%d}", row.confirmed) == expected


@pytest.mark.slow
def test_a_file_in_chunks_reads_as_it_does_whole(write, monkeypatch):
    rows = [
        f"{date:%Y-%m-%d},R{at % 3},{at}"
        for at, date in enumerate(pd.date_range("2020-01-01", periods=900))
    ]
    rows[400] = ""
    path = write("\r\n".join(["date,region,confirmed", *rows]))
    whole = read_cases(path)
    monkeypatch.setattr("epi_helpers.own_data.reading.cells.body.CHUNK_CELLS", 100)
    pd.testing.assert_frame_equal(read_cases(path), whole)
    for at in range(420, 450):  # one of these begins a chunk
        with pytest.raises(InputError, match=f"row {at + 2} has more cells"):
            read_cases(
                write(
                    "\n".join(
                        ["date,region,confirmed", *rows[:at], rows[at] + ",1,2,3", *rows[at + 1 :]]
                    )
                )
            )
