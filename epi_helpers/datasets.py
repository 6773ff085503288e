"""The project's own tables: reported counts, and the values that the papers print.

A reader's own `data/` beside their notebook, such as `init` makes, is searched first.
"""

import io
import os
import sys
from pathlib import Path

import pandas as pd

from epi_helpers.common.dates import to_dates
from epi_helpers.common.errors import InputError
from epi_helpers.common.spreadsheet import saved_table

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries data/ and notebooks/ inside the package; a checkout has them beside it.
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
REPORTED = ROOT / "data" / "reported"
PRINTED = ROOT / "data" / "printed"
DESCRIBED = ROOT / "data" / "described"  # the runs that our notebooks' text describes
NOTEBOOKS = ROOT / "notebooks"


def paper_folder(name: str, beside: Path = Path()) -> Path:
    """Find the folder of a paper's claims, for a notebook in the folder `beside`."""
    own = (data / "printed" / name for data in _own_data(beside))
    return next((folder for folder in own if folder.is_dir()), PRINTED / name)


def record_of(name: str) -> Path:
    """Find the record of the run that a notebook's text describes."""
    own = (data / "described" / f"{name}.json" for data in _own_data(Path()))
    return next((path for path in own if path.is_file()), DESCRIBED / f"{name}.json")


def _own_data(beside: Path) -> list[Path]:
    """List where a user's `data` may be: beside the notebook, or beside its folder `notebooks`.

    An editor may start the kernel in another folder. It then names the notebook's file.
    """
    folders = [beside.resolve()]
    in_vs_code = getattr(sys.modules["__main__"], "__vsc_ipynb_file__", "")
    notebook = Path(in_vs_code or os.environ.get("JPY_SESSION_NAME", ""))
    if beside == Path() and notebook.is_absolute():
        folders.insert(0, notebook.resolve().parent)
    folders += [folder.parent for folder in folders if folder.name == "notebooks"]
    return [folder / "data" for folder in folders]


def reports_beside(paper: Path) -> Path:
    """Find the reports of the project that holds this paper's folder, or ours if it has none."""
    own = paper.parents[2] / "reports"
    return own if (own / "claims.csv").is_file() else ROOT / "reports"


def count_files(beside: Path = Path()) -> dict[str, Path]:
    """Find each table of reported counts, for a notebook in the folder `beside`."""
    return _tables(*(data / "reported" for data in _own_data(beside)), REPORTED)


def _tables(*folders: Path) -> dict[str, Path]:
    """Find each table in the first of the folders that has it."""
    paths: dict[str, Path] = {}
    for folder in folders:
        for path in sorted(folder.glob("*.csv")):
            paths.setdefault(path.stem, path)
    return paths


def _read(name: str, paths: dict[str, Path]) -> pd.DataFrame:
    """Read the table of this name, which a spreadsheet may have saved."""
    _require(name, sorted(paths), "table")
    cells = saved_table(paths[name])
    try:
        table = pd.read_csv(io.StringIO(cells.to_csv(index=False)), dtype={"date": str})
        if "date" in table:
            known = table.date.dropna()
            table["date"] = pd.Series(to_dates(known), known.index)
    except ValueError as error:
        raise InputError(f"{paths[name].name}: {error}") from None
    return table


def _require(value: str, choices: list[str], kind: str) -> None:
    """Refuse a value that is not among the choices, and list them."""
    if value not in choices:
        raise InputError(f"no {kind} {value!r}; choose from {', '.join(choices)}")


def reported(name: str, region: str | None = None, source: str | None = None) -> pd.DataFrame:
    """Load a table of officially reported counts from `data/reported`.

    Parameters
    ----------
    name : str
        The table, such as "covid_china_2020". data/README.md lists them.
    region : str, optional
        Keep one region's rows, and index them by date.
    source : str, optional
        Keep one publisher's rows. A region that has several needs it.

    Returns
    -------
    pandas.DataFrame
        The table. For one region with recoveries, it also has the `active` cases.

    Raises
    ------
    InputError
        If the table, region or source is unknown, or a source must be chosen. The message lists
        the choices.

    Examples
    --------
    >>> hubei = reported("covid_china_2020", "Hubei")
    >>> int(hubei.confirmed["2020-03-31"])
    67802
    """
    table = _read(name, count_files())
    for column, value in (("region", region), ("source", source)):
        if value is None:
            continue
        if column not in table:
            raise InputError(f"the table {name!r} has no column {column!r}")
        _require(value, list(table[column].unique()), column)
        table = table[table[column] == value]
    if region is None:
        return table
    if table.date.duplicated().any():
        raise InputError(
            f"{region} has several sources; choose from {', '.join(table.source.unique())}"
        )
    table = table.set_index("date").sort_index().drop(columns="region")
    if "recovered" in table:
        table["active"] = table.confirmed - table.recovered - table.deaths
    return table


def printed(paper: str, name: str) -> pd.DataFrame:
    """Load a table of counts as a paper prints it, from `data/printed`.

    Parameters
    ----------
    paper : str
        The paper's folder, such as "liu2020".
    name : str
        The table, such as "table1".

    Returns
    -------
    pandas.DataFrame
        The table.

    Raises
    ------
    InputError
        If there is no such table.
    """
    return _read(name, _tables(paper_folder(paper), PRINTED / paper))


def mers_weekly() -> pd.DataFrame:
    """Load the new MERS cases of each week.

    Returns
    -------
    pandas.DataFrame
        The cases in `saudi_arabia`, `south_korea`, `other_countries` and the `world`, dated by the
        Sunday that ends each week.
    """
    table = reported("mers_weekly")
    # Counted from week 1, because the source has a week 53 in 2017, which the ISO calendar lacks.
    first_sunday = pd.to_datetime(table.year.astype(str) + "-01-7", format="%G-%V-%u")
    table["date"] = first_sunday + pd.to_timedelta(7 * (table.week - 1), unit="D")
    table["world"] = table.saudi_arabia + table.south_korea + table.other_countries
    return table.set_index("date")


def finished_outbreaks() -> dict[str, pd.Series]:
    """Load nine outbreaks of COVID-19, SARS and MERS that ended within our data.

    Returns
    -------
    dict of str to pandas.Series
        The cumulative confirmed cases by date, under each outbreak's name.
    """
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
