"""Files of real publishers."""

import pytest

from epi_helpers import InputError, read_cases


@pytest.mark.parametrize(
    ("name", "region", "date", "expected"),
    [
        (
            "time_series_covid19_confirmed_global.csv",
            "Australia",
            "2020-03-27",
            {"confirmed": 3143},
        ),
        ("time_series_covid19_confirmed_global.csv", "Canada", "2020-03-27", {"confirmed": 6380}),
        (
            "time_series_covid19_confirmed_global.csv",
            "Korea, South",
            "2020-03-27",
            {"confirmed": 9332},
        ),
        ("time_series_covid19_confirmed_global.csv", "Italy", "2020-02-05", {"confirmed": 2}),
        ("time_series_covid19_deaths_global.csv", "Italy", "2020-03-23", {"deaths": 6077}),
        ("time_series_covid19_recovered_global.csv", "Australia", "2020-03-27", {"recovered": 194}),
        (
            "WHO-COVID-19-global-data.csv",
            "Italy",
            "2020-03-24",
            {"confirmed": 63927, "deaths": 6077},
        ),
        ("ecdc_2020-04-10.csv", "Italy", "2020-04-10", {"confirmed": 143626, "deaths": 18281}),
        ("ecdc_2020-04-10.xlsx", "Italy", "2020-04-10", {"confirmed": 143626, "deaths": 18281}),
        ("ecdc_weekly_2021-01.csv", "Italy", "2021-01-25", {"confirmed": 2466813, "deaths": 85461}),
        (
            "dxy_china_provincedata.csv",
            "湖北",
            "2020-02-17",
            {"confirmed": 59989, "recovered": 7862, "deaths": 1789},
        ),
    ],
)
def test_publishers_files(outside, name, region, date, expected):
    for chosen in (region, None):
        row = read_cases(outside / name, chosen).set_index(["region", "date"]).loc[region, date]
        assert row.dropna().to_dict() == expected


def test_publishers_oddities(outside):
    assert read_cases(outside / "WHO-COVID-19-global-data.csv", "NA").confirmed.max() > 0
    with pytest.raises(InputError, match="no dates"):
        read_cases(outside / "yiqing_snapshot_bom.csv")
