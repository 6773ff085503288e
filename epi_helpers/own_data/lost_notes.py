"""Notice a table that has lost what `read_cases` noted in its `attrs`, as in a pandas `merge`."""

import pandas as pd

from epi_helpers.common.errors import FitError
from epi_helpers.own_data.surveillance.prepare import prepare
from epi_helpers.own_data.surveillance.screening import UNKNOWN
from epi_helpers.series import regional

COLUMNS = {"date", "region", "confirmed", "recovered", "deaths"}  # those of `read_cases`


def on_lost_notes(cases: pd.DataFrame | pd.Series) -> list[str]:
    """Warn if the notes are missing, and either the table had them or they would matter."""
    if "counted" in getattr(cases, "attrs", {}):
        return []
    is_from_the_reader = isinstance(cases, pd.DataFrame) and set(cases) >= COLUMNS
    if not is_from_the_reader and not any(_has_lost_days(one) for _, one in regional(cases)):
        return []
    return [
        "These counts lack the attrs of read_cases, which pandas drops in a merge. So they are "
        "taken as confirmed cases, and each total as including any empty days before it. If that "
        "is wrong, copy the notes back with `table.attrs = cases.attrs`."
    ]


def _has_lost_days(counts: pd.Series) -> bool:
    """Say whether some total is too low to include the empty days before it."""
    if not counts.hasnans:
        return False
    try:
        return bool((prepare(counts, summed=True).fault[:-1] == UNKNOWN).any())
    except FitError:  # the analysis itself will name the cause
        return False
