import hashlib
import sys

import pandas as pd
import pytest
from helpers import ROOT

from epi_helpers import InputError, datasets
from epi_helpers.common.dates import to_dates

DATED = [
    "covid_china_2020",
    "covid_australia_2020",
    "covid_world_2020",
    "sars_2003",
    "sars_hong_kong_early",
]


def test_no_count_changes_unnoticed():
    """Also those outside every fitted window. After a deliberate change, see data/README.md."""
    for line in (ROOT / "data/SHA256SUMS").read_text().splitlines():
        digest, name = line.split()
        assert hashlib.sha256((ROOT / "data" / name).read_bytes()).hexdigest() == digest, name


@pytest.mark.parametrize("name", DATED)
def test_counts_are_whole_unique_and_consistent(name):
    table = datasets.reported(name)
    counts = table.select_dtypes("number")
    assert not table.duplicated(["date", "region", "source"]).any()
    assert table.confirmed.notna().all()
    assert ((counts.fillna(0) % 1 == 0) & (counts.fillna(0) >= 0)).all().all()
    assert (counts.drop(columns="confirmed").sum(axis=1) <= table.confirmed).all()


def test_covid_cases_never_fall_and_regions_nest():
    for name in ("covid_australia_2020", "covid_world_2020"):
        assert (
            datasets.reported(name)
            .sort_values("date")
            .groupby(["region", "source"])
            .confirmed.diff()
            .min()
            >= 0
        )
    china = datasets.reported("covid_china_2020").pivot(
        index="date", columns="region", values="confirmed"
    )
    assert china.diff().min().min() >= 0
    assert not (china.Wuhan > china.Hubei).any()
    assert not (
        china[["Hubei", "Guangdong", "Zhejiang", "Henan"]].sum(axis=1) > china["Mainland China"]
    ).any()


def test_published_totals():
    mers, fatality = datasets.mers_weekly(), datasets.reported("covid_china_fatality")
    assert (len(mers), mers.world.sum(), mers.south_korea.sum()) == (376, 2447, 186)
    assert mers.index.is_monotonic_increasing
    assert list(fatality[fatality.factor == "age"][["cases", "deaths"]].sum()) == [44672, 1023]


def test_every_source_is_documented():
    page = (ROOT / "data/README.md").read_text()
    sources = pd.concat(
        pd.read_csv(path).source for path in datasets.REPORTED.glob("*.csv")
    ).dropna()
    assert [key for key in set(sources.str.split("+").explode()) if f"`{key}`" not in page] == []


def test_a_wrong_name_lists_the_right_ones():
    for arguments in (["Australia"], ["Australia", "bbc"]):
        with pytest.raises(InputError, match="doh_3pm"):
            datasets.reported("covid_australia_2020", *arguments)


def test_a_source_is_kept_without_a_region():
    assert set(datasets.reported("covid_world_2020", source="jhu").source) == {"jhu"}


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        (("2/1/2020", "2/13/2020"), "2020-02-01"),
        (("13/1/2020", "2/2/2020"), "2020-01-13"),
        (("04.01.2020", "13.01.2020"), "2020-01-04"),
        (("2/1/20", "2/13/20"), "2020-02-01"),
        (("2/1/2020 0:00", "2/13/2020 0:00"), "2020-02-01"),
        (("20200201", "20200213"), "2020-02-01"),
        (("1 Feb 2020", "13 Feb 2020"), "2020-02-01"),
        (("2/1/2020", "3/1/2020"), None),
        (("13/1/2020", "1/14/2020"), None),
    ],
)
def test_a_users_dates_are_read_unless_one_could_mean_two_days(tmp_path, monkeypatch, dates, first):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data/reported").mkdir(parents=True)
    rows = "".join(f"{date},A,1\n" for date in dates)
    (tmp_path / "data/reported/mine.csv").write_text("date,region,confirmed\n" + rows)
    if first:
        assert datasets.reported("mine", "A").index[0] == to_dates(dates)[0] == pd.Timestamp(first)
    else:
        with pytest.raises(InputError, match="must be a date"):
            datasets.reported("mine")


@pytest.mark.parametrize("editor", ["VS Code", "JupyterLab"])
def test_a_copys_lists_are_found_when_the_kernel_starts_elsewhere(tmp_path, monkeypatch, editor):
    (own := tmp_path.resolve() / "copy/data/printed/zhang2020").mkdir(parents=True)
    assert datasets.paper_folder("zhang2020", tmp_path / "copy/notebooks") == own
    monkeypatch.chdir(tmp_path)
    notebook = str(tmp_path / "copy/04.ipynb")
    if editor == "VS Code":
        monkeypatch.setattr(sys.modules["__main__"], "__vsc_ipynb_file__", notebook, raising=False)
    else:
        monkeypatch.setenv("JPY_SESSION_NAME", notebook)
    assert datasets.paper_folder("zhang2020") == own
