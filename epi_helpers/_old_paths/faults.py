"""The names that copies of the first notebooks import. `surveillance` does the work."""

import pandas as pd

from epi_helpers.own_data.surveillance import remarks
from epi_helpers.own_data.surveillance.prepare import prepare
from epi_helpers.own_data.surveillance.screening import BACKLOGGED


def backlogs(counts: pd.Series) -> pd.Series:
    """The new cases of each report that looks like a backlog."""
    return (reports := prepare(counts).reports).new[reports.fault == BACKLOGGED]


def weekly_level(counts: pd.Series) -> pd.Series:
    """As `Prepared.weekly_level`."""
    return prepare(counts).weekly_level()


def describe(counts: pd.Series) -> list[str]:
    """A sentence on each fault of the counts, and on how `fit_outbreak` and `forecast` treat it."""
    prepared = prepare(counts)
    return remarks.at_the_end(prepared, prepared.rows[-1]) + remarks.treated(
        prepared, prepared.rows[-1]
    )
