"""One row of findings for a region, and a table of them for every region."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from epi_helpers.common.errors import DataWarning, FitError
from epi_helpers.own_data.lost_notes import on_lost_notes
from epi_helpers.own_data.outbreak.findings import Settings, findings
from epi_helpers.series import counted, regional, single_region


def fit_outbreak(
    cases: pd.DataFrame | pd.Series,
    *,
    drop_last: int = 0,
    as_reported: bool = False,
    generation_time: Sequence[float] | None = None,
    population: float | None = None,
) -> pd.Series:
    """Sum up one region's outbreak: its growth, the next week, its waves, and Liang's curve.

    Parameters
    ----------
    cases : pandas.DataFrame or pandas.Series
        A table from `read_cases`, or cumulative counts with dates as the index.
    drop_last : int
        Leave out the reports of the last so many days, because they are incomplete.
    as_reported : bool
        Take every report at face value. By default, backlogs, corrections and late reports are
        treated as docs/outbreaks.md describes.
    generation_time : pair of float, optional
        The mean and the standard deviation of the generation time, in days. With them, the recent
        growth is also given as a reproduction number.
    population : float, optional
        The people in the region. Neither the next week nor the wave's total can pass it.

    Returns
    -------
    pandas.Series
        The fields that docs/commands.md lists, such as `trend`, `growth_rate` (per day) and
        `wave_total`. A value that the counts do not determine is NaN, an unbounded end of an
        interval is infinite, and `warnings` says why.

    Raises
    ------
    InputError
        If the table holds several regions, or an argument is not of the kind described.
    FitError
        If the counts are flat, or fewer than four.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> counts = reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"]
    >>> fit_outbreak(counts).trend
    'falling'
    """
    region, counts = single_region(cases)
    settings = Settings(counted(cases), drop_last, as_reported, generation_time, population)
    row = findings(region, counts, settings)
    lost = _warn_of_lost_notes(cases)
    row |= {"warnings": lost + row["warnings"], "cautions": lost + row["cautions"]}
    return pd.Series(row, dtype=object)


def fit_each(
    cases: pd.DataFrame | pd.Series,
    *,
    drop_last: int = 0,
    as_reported: bool = False,
    generation_time: Sequence[float] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Apply `fit_outbreak` to every region of a table.

    Parameters
    ----------
    cases : pandas.DataFrame or pandas.Series
        A table from `read_cases`, or cumulative counts with dates as the index.
    drop_last : int
        Leave out the reports of the last so many days, because they are incomplete.
    as_reported : bool
        Take every report at face value. By default, backlogs, corrections and late reports are
        treated as docs/outbreaks.md describes.
    generation_time : pair of float, optional
        The mean and the standard deviation of the generation time, in days. With them, the recent
        growth is also given as a reproduction number.
    progress : callable, optional
        Called after each region, with the number of regions done and the number in all.

    Returns
    -------
    pandas.DataFrame
        One row per region. Each interval is two columns, such as `nmax_low` and `nmax_high`, and
        `waves` is their number. A region that cannot be fitted has only its `failure`.

    Raises
    ------
    InputError
        If an argument is not of the kind described.
    """
    regions = list(regional(cases))
    settings = Settings(counted(cases), drop_last, as_reported, generation_time)
    _warn_of_lost_notes(cases)
    rows: list[dict[str, Any]] = []
    for region, counts in regions:
        try:
            rows.append(_as_columns(findings(region, counts, settings)))
        except FitError as error:
            rows.append({"region": region, "failure": str(error)})
        if progress:
            progress(len(rows), len(regions))
    table = pd.DataFrame(rows, columns=max(map(list, rows), key=len))
    return table.astype({"waves": "Int64"} if "waves" in table else {})


def _warn_of_lost_notes(cases: pd.DataFrame | pd.Series) -> list[str]:
    """Issue the warning of `on_lost_notes`, and return it."""
    found = on_lost_notes(cases)
    for sentence in found:
        warnings.warn(sentence, DataWarning, stacklevel=3)
    return found


def _as_columns(row: dict[str, Any]) -> dict[str, Any]:
    """Give each field up to the `warnings` one column, or two if it is an interval."""
    columns: dict[str, Any] = {}
    for name, value in row.items():
        if name == "warnings":
            break
        if isinstance(value, tuple):
            stem = name.removesuffix("_interval")
            columns[f"{stem}_low"], columns[f"{stem}_high"] = value
        else:
            columns[name] = len(value) if name == "waves" else value
    return columns | {"warnings": " ".join(row["warnings"]), "failure": ""}
