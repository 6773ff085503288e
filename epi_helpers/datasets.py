"""The project's own tables: reported counts, and the values that the papers print.

A reader's own `data/` beside their notebook, such as `init` makes, is searched first.
"""

from pathlib import Path

import pandas as pd

from epi_helpers.common.errors import InputError

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries data/ and notebooks/ inside the package; a checkout has them beside it.
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
REPORTED = ROOT / "data" / "reported"
PRINTED = ROOT / "data" / "printed"
NOTEBOOKS = ROOT / "notebooks"


def paper_folder(name: str, beside: Path = Path()) -> Path:
    """The folder of a paper's claims, for a notebook in the folder `beside`."""
    own = beside / "data" / "printed" / name
    return own.resolve() if own.is_dir() else PRINTED / name


def reports_beside(paper: Path) -> Path:
    """The reports of the project that holds this paper's folder; ours, until it has some."""
    own = paper.parents[2] / "reports"
    return own if (own / "variants.csv").is_file() else ROOT / "reports"


def _read(name: str, *folders: Path) -> pd.DataFrame:
    paths = {path.stem: path for folder in reversed(folders) for path in folder.glob("*.csv")}
    _require(name, sorted(paths), "table")
    table = pd.read_csv(paths[name])
    return table.assign(date=pd.to_datetime(table.date)) if "date" in table else table


def _require(value: str, choices: list[str], kind: str) -> None:
    if value not in choices:
        raise InputError(f"no {kind} {value!r}; choose from {', '.join(choices)}")


def reported(name: str, region: str | None = None, source: str | None = None) -> pd.DataFrame:
    """A table of `data/reported`.

    Given a region: its rows, indexed by date, with `active` cases added.
    """
    table = _read(name, Path("data", "reported"), REPORTED)
    if region is None:
        return table
    _require(region, list(table.region.unique()), "region")
    table = table[table.region == region]
    if source is not None:
        _require(source, list(table.source.unique()), "source")
        table = table[table.source == source]
    if table.date.duplicated().any():
        raise InputError(
            f"{region} has several sources; choose from {', '.join(table.source.unique())}"
        )
    table = table.set_index("date").sort_index().drop(columns="region")
    if "recovered" in table:
        table["active"] = table.confirmed - table.recovered - table.deaths
    return table


def printed(paper: str, name: str) -> pd.DataFrame:
    """A table of counts as a paper prints it, from `data/printed/<paper>`."""
    return _read(name, paper_folder(paper), PRINTED / paper)


def mers_weekly() -> pd.DataFrame:
    """New MERS cases with their `world` total, dated by the Sunday that ends each week."""
    table = reported("mers_weekly")
    # Counted from week 1, because the source has a week 53 in 2017, which the ISO calendar lacks.
    first_sunday = pd.to_datetime(table.year.astype(str) + "-01-7", format="%G-%V-%u")
    table["date"] = first_sunday + pd.to_timedelta(7 * (table.week - 1), unit="D")
    table["world"] = table.saudi_arabia + table.south_korea + table.other_countries
    return table.set_index("date")


def finished_outbreaks() -> dict[str, pd.Series]:
    """Nine outbreaks that ended within our data, as cumulative counts."""
    china = {
        name: reported("covid_china_2020", name).confirmed
        for name in ("Hubei", "Mainland China", "Guangdong")
    }
    mers = mers_weekly().world.groupby("date").sum()
    return {
        "COVID Hubei": china["Hubei"].loc[:"2020-03-31"],
        "COVID outside Hubei": (china["Mainland China"] - china["Hubei"]).loc[:"2020-03-15"],
        "COVID Australia": reported("covid_australia_2020", "Australia", "covid19data").confirmed,
        "COVID Guangdong": china["Guangdong"],
        "SARS mainland": reported("sars_2003", "Mainland China").confirmed,
        "SARS Beijing": reported("sars_2003", "Beijing").confirmed,
        "MERS spring 2014": mers.loc["2014-02-10":"2014-06-08"].cumsum(),
        "MERS spring 2015": mers.loc["2015-04-06":"2015-06-28"].cumsum(),
        "MERS summer 2015": mers.loc["2015-07-06":"2015-09-27"].cumsum(),
    }
