"""Invented tables in the shapes that surveillance systems export."""

from itertools import product

import pandas as pd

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
        "",
        "NY",
        36,
    ),
    "people with a flag": (
        people(
            "No,都道府県名,公表_年月日,患者_年代,退院済フラグ",
            lambda d, i: f"{i},東京都,{d},20代,{'1' * (i % 2)}",
        ),
        "",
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
        "",
        "all",
        36,
    ),
    "people with only places": (
        people(
            "notification_date,postcode,lhd_name,lga_name",
            lambda d, i: f"{d},{2000 + i % 2},L{i % 2},G{i % 2}",
        ),
        "",
        "all",
        36,
    ),
}
