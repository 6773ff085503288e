"""Tables laid out as health agencies export them.

The counts are invented, so that each total is known.
"""

import shlex
from itertools import product

import pandas as pd
import pytest

from epi_helpers import InputError, read_cases
from epi_helpers.cli import main

DAYS = [f"{day:%Y-%m-%d}" for day in pd.date_range("2021-03-07", periods=12)]
NEW = [8, 9, 10, 9, 11, 12, 11, 13, 14, 15, 14, 16]
SUM = sum(NEW)


def table(header, *rows):
    """Each of `rows` on each day.

    A row is a function of the date, its new cases and the total so far.
    """
    return "\n".join(
        [header, *(row(DAYS[i], NEW[i], sum(NEW[: i + 1])) for i, row in product(range(12), rows))]
    )


def people(header, row):
    """Three people a day."""
    return "\n".join([header, *(row(DAYS[i // 3], i) for i in range(36))])


def by(form, **weights):
    """A row for each label, with its multiple of the day's cases."""
    return [
        lambda d, n, t, label=label, k=k: form.format(
            d=d, label=label.lstrip("_"), n=k * n, t=k * t
        )
        for label, k in weights.items()
    ]


def weekly(header, form, **weights):
    rows = product(range(12), weights.items())
    return "\n".join(
        [header, *(form.format(week=i + 10, label=label, n=k * NEW[i]) for i, (label, k) in rows)]
    )


AGES = {"00-14": 1, "15-59": 4, "60+": 2}
BRAZIL = table(
    "regiao;estado;municipio;codmun;data;casosNovos",
    *by("Norte;{label};;;{d};{n}", RO=7, AC=2),
    *by("Norte;RO;;110000;{d};{n}", unknown=1),
    *by("Norte;RO;{label};110015;{d};{n}", Alta=6),
    *by("Norte;AC;{label};120001;{d};{n}", Acre=2),
    *by("Sul;PR;;;{d};{n}", state=3),
    *by("Sul;PR;{label};410010;{d};{n}", Abatia=3),
)

# The table, the options that its one message must name, the region, and its total.
EXPORTS = {
    "ages whose total is coded 0": (
        table("dep;jour;P;T;cl_age90", *by("01;{d};{n};{t};{label}", _9=1, _19=2, _29=4, _0=7)),
        "--column P --only cl_age90=0",
        "01",
        7 * SUM,
    ),
    "ages whose total is a band": (
        weekly(
            "Meldewoche\tRegion\tAltersgruppe\tNeue Fälle",
            "2021-W{week}\tBayern\t{label}\t{n}",
            **AGES,
            **{"00+": 7},
        ),
        "",
        "Bayern",
        7 * SUM,
    ),
    "sexes whose total has no label": (
        table("date,sex,new cases", *by("{d},{label},{n}", F=1, M=2, _=3)),
        "",
        "all",
        3 * SUM,
    ),
    "a band that holds half the cases": (
        table("date,age,new cases", *by("{d},{label},{n}", **{"0-17": 1, "18-64": 3, "65+": 2})),
        "",
        "all",
        6 * SUM,
    ),
    "wide bands beside narrow ones": (
        table(
            "date,age,new cases",
            *by("{d},{label},{n}", **{"0_59": 4, "00_29": 1, "30_59": 3, "60+": 2}),
        ),
        "",
        "all",
        6 * SUM,
    ),
    "ages, then sexes, then everyone": (
        table(
            "date,age,sex,new cases",
            *by("{d},{label},,{n}", **AGES),
            *by("{d},,{label},{n}", F=3, M=4, _=7),
        ),
        "",
        "all",
        7 * SUM,
    ),
    "a small place that matches its unassigned cases by chance": (
        table(
            "date,country,province,district,new cases",
            *by("{d},X,A,{label},{n}", a=1, _=1),
            *by("{d},X,B,{label},{n}", b=3, _=1),
            *by("{d},X,C,{label},{n}", c=4, _=1),
        ),
        "",
        "X",
        11 * SUM,
    ),
    "rows with an identifier and a count": (
        table("id,date,new cases", lambda d, n, t: f"a{t}f,{d},{n}"),
        "",
        "all",
        SUM,
    ),
    "a date of export beside the date": (
        table(
            "Date_of_report,Date_of_publication,Province,new cases",
            *by("2021-04-01,{d},{label},{n}", Drenthe=1),
        ),
        "",
        "Drenthe",
        SUM,
    ),
    "cases split by a second date": (
        table(
            "report date,onset date,new cases",
            *(lambda d, n, t, onset=onset: f"{d},{onset or d},2" for onset in ("", "2021-03-01")),
        ),
        "--column group='onset date'",
        "all",
        4 * 12,
    ),
    "places that are numbers": (
        table("dep;jour;P;T", *by("{label};{d};{n};{t}", _01=1, _75=2)),
        "--column P",
        "75",
        2 * SUM,
    ),
    "tags under the header": (
        table(
            "date,province,health_zone,new cases\n#date,#adm1,#loc,#affected",
            *by("{d},K,{label},{n}", a=1, b=2),
        ),
        "",
        "K",
        3 * SUM,
    ),
    "a count beside two that are named": (
        table("date,flu_confirmed,rsv_confirmed,flu_all", lambda d, n, t: f"{d},{t},{2 * t},{n}"),
        "--column flu_all",
        "all",
        SUM,
    ),
    "people whose state is no place": (
        people(
            "ID de caso,Fecha,Departamento,Estado,País",
            lambda d, i: f"{i},{d},Valle,{'SECRET' if i % 4 else 'Fallecido'},{'SECRET' * (i < 3)}",
        ),
        "",
        "Valle",
        36,
    ),
    "ages that overlap beside their total": (
        table("date,age,new cases", *by("{d},{label},{n}", **{"0-17": 1, "15-64": 3, "All": 3})),
        "",
        "all",
        3 * SUM,
    ),
    "a total for each sex among the ages": (
        table(
            "date,age,new cases",
            *by("{d},{label},{n}", **AGES, **{"Total male": 3, "Total female": 4}),
        ),
        "",
        "all",
        7 * SUM,
    ),
    "one total under two labels": (
        table("date,age,new cases", *by("{d},{label},{n}", **AGES, All=7, Total=7)),
        "",
        "all",
        7 * SUM,
    ),
    "a blank total with thousands separators": (
        table("date,sex,new cases", *by("{d},{label},{n} 000", F=1, M=2, _=3)),
        "",
        "all",
        3000 * SUM,
    ),
    "totals at a middle level": (
        table(
            "date,country,province,district,new cases",
            *by("{d},X,A,{label},{n}", a=1, b=2, _=3),
            *by("{d},X,B,{label},{n}", c=1, d=4, Total=5),
            *by("{d},X,C,{label},{n}", e=3, _=1),
        ),
        "",
        "X",
        12 * SUM,
    ),
    "rows that only a number tells apart": (BRAZIL, "--column group=codmun", "Norte", 9 * SUM),
    "a total across places, not over time": (
        table(
            "Statistikdatum,Totalt_antal_fall,Blekinge,Dalarna",
            lambda d, n, t: f"{d},{3 * n},{n},{2 * n}",
        ),
        "--counts new",
        "all",
        3 * SUM,
    ),
    "daily counts called a total": (
        table(
            "date,Province,Total_reported,Deceased", lambda d, n, t: f"{d},Drenthe,{n % 3},{n % 2}"
        ),
        "--counts new",
        "Drenthe",
        sum(n % 3 for n in NEW),
    ),
    "a row of totals under the header": (
        table(f"일자,신규 확진,신규 사망\n누적(명),{SUM},12", lambda d, n, t: f"{d},{n},1"),
        "",
        "all",
        SUM,
    ),
    "ages that look like dates": (
        weekly(
            "發病年份,發病週別,縣市,年齡層,新增病例",
            "2021,{week},台北市,{label},{n}",
            **{"5-9": 1, "10-14": 3},
        ),
        "",
        "台北市",
        4 * SUM,
    ),
    "parts of the cases beside them": (
        table("date,cases_new,cases_cluster", lambda d, n, t: f"{d},{n},{n % 5}"),
        "",
        "all",
        SUM,
    ),
    "a count named like a date": (
        table("date,state,Current week,sort_order", *by("{d},{label},{n},{t}", Ohio=1)),
        "--column 'Current week'",
        "Ohio",
        SUM,
    ),
    "flags that tell rows apart": (
        table(
            "Admin1Name,Fatalities,PeriodEndDate,PartOfCumulativeCountSeries,CountValue",
            *by("Ohio,0,{d},0,{n}", new=2),
            *by("Ohio,1,{d},0,{n}", deaths=1),
            *by("Ohio,0,{d},1,{t}", total=2),
        ),
        "--only Fatalities=0 --only PartOfCumulativeCountSeries=0",
        "Ohio",
        2 * SUM,
    ),
    "two columns that tell rows apart": (
        table(
            "date,ward,disease,new cases",
            *by("{d},a,{label},{n}", flu=1, rsv=2),
            *by("{d},b,{label},{n}", flu=3),
        ),
        "--only disease=flu",
        "b",
        3 * SUM,
    ),
    "a place's name beside its code": (
        table("Date,HB,HBName,DailyPositive", *by("{d},S0{label},NHS {label},{n}", Fife=1, Tay=2)),
        "",
        "NHS Tay",
        2 * SUM,
    ),
    "a column of true and false": (
        table("date,new cases,reporting", lambda d, n, t: f"{d},{n},{n > 9}"),
        "",
        "all",
        SUM,
    ),
    "people with three dates": (
        people(
            "id,age,gender,dt_onset,dt_report,dt_start_exp,dt_end_exp",
            lambda d, i: f"SK{i},{i},M,{d},2021-04-01,,{DAYS[0]}",
        ),
        "--column date=dt_onset",
        "all",
        36,
    ),
    "people with one date that is named so": (
        people("case id,onset,date of death", lambda d, i: f"{i},{d},{'2021-04-01' * (i < 3)}"),
        "--column date=onset",
        "all",
        36,
    ),
    "people without an onset": (
        people(
            "Case no.,Date of onset,Gender",
            lambda d, i: f"{i},{d if i % 9 != 4 else 'Asymptomatic'},M",
        ),
        "",
        "all",
        32,
    ),
    "people by month": (
        people(
            "case_month,res_state,age_group,case_onset_interval",
            lambda d, i: f"2021-0{1 + i % 4},NY,0-17,{i % 2}",
        ),
        "--counts rows",
        "NY",
        36,
    ),
    "people with a flag": (
        people(
            "No,都道府県名,公表_年月日,患者_年代,退院済フラグ",
            lambda d, i: f"{i},東京都,{d},20代,{'1' * (i % 2)}",
        ),
        "--counts rows",
        "東京都",
        36,
    ),
    "people under unknown headers": (
        people("id,datum,vek,pohlavi", lambda d, i: f"SECRET{i},{d},{9100 + i},{'MZ'[i % 2]}"),
        "--counts rows",
        "all",
        36,
    ),
    "people with a country of origin": (
        people(
            "ID_REGISTRO,SEXO,FECHA_SINTOMAS,INTUBADO,EDAD,PAIS_NACIONALIDAD",
            lambda d, i: f"SECRET{i},{1 + i % 2},{d},97,{9100 + i},{'México' if i else 'SECRET'}",
        ),
        "--counts rows",
        "all",
        36,
    ),
    "people with only places": (
        people(
            "notification_date,postcode,lhd_name,lga_name",
            lambda d, i: f"{d},{2000 + i % 2},L{i % 2},G{i % 2}",
        ),
        "--counts rows",
        "all",
        36,
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_right_unasked_or_after_one_message(name, write, capsys):
    content, answers, region, total = EXPORTS[name]
    command, answers = ["cases", str(write(content))], shlex.split(answers)
    assert main(command) == bool(answers)
    message = capsys.readouterr().err
    assert "SECRET" not in message and "91" not in message.replace(command[1], "")
    if answers:
        assert all(
            " ".join(pair) in message.replace("'", "")
            for pair in zip(answers[::2], answers[1::2], strict=True)
        ), message
        assert main(shlex.split(message.splitlines()[-1])[1:]) == 0, message
    assert main([*command, *answers, "--region", region]) == 0, capsys.readouterr().err
    assert capsys.readouterr().out.splitlines()[-1].split(",")[2] == str(total)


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
    assert main(shlex.split(capsys.readouterr().err.splitlines()[-1])[1:]) == 0
    assert capsys.readouterr().out.splitlines()[-1] == f"{DAYS[-1]},Guinea,{SUM},,"
    assert (
        read_cases(path, only="Indicator=Cumulative number of confirmed deaths").deaths.iloc[-1]
        == SUM
    )


def test_a_number_that_only_names_a_place_is_not_offered_first(write):
    path = write(
        table("pruid,province,date,numtotal2,numtoday2", *by("35,{label},{d},{t},{n}", Ontario=1))
    )
    with pytest.raises(InputError, match=r"cases \S+ --column numtotal2"):
        read_cases(path)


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


def test_a_named_part_that_equals_the_rest_draws_a_warning(write):
    def warnings(last):
        path = write(
            table(
                "date,country,province,new cases",
                *by("{d},X,{label},{n}", a=1, b=2, Landesweit=last),
            )
        )
        return " ".join(read_cases(path, "X").attrs["warnings"])

    assert "--region 'Landesweit'" in warnings(3) and not warnings(4)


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
