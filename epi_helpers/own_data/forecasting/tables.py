"""Putting forecasts into the hubs' columns, with sentences on what went wrong."""

import warnings

import numpy as np
import pandas as pd

from epi_helpers.common.errors import DataWarning
from epi_helpers.own_data.forecasting.origins import Origins
from epi_helpers.own_data.lost_notes import on_lost_notes
from epi_helpers.own_data.surveillance import remarks
from epi_helpers.own_data.surveillance.prepare import to_dates
from epi_helpers.own_data.surveillance.screening import (
    BACKLOGGED,
    CORRECTION,
    DIP,
    LATE,
    RESTART,
    UNKNOWN,
)
from epi_helpers.series import counted

SERIOUS_FAULTS = (UNKNOWN, DIP, BACKLOGGED, CORRECTION, RESTART)


def hub_table(
    origins: Origins,
    values: np.ndarray,
    failures: np.ndarray,
    levels: np.ndarray,
    target: str,
    *,
    horizons: np.ndarray,
    ends: np.ndarray,
    lead: int = 0,
) -> pd.DataFrame:
    """Make one row per origin, horizon and level, for the origins that have a forecast.

    The reference date is `lead` days after the as-of date. Each horizon ends `ends` days after it.
    """
    made = np.flatnonzero(failures == "")
    row, span, level = np.indices((len(made), len(horizons), len(levels))).reshape(3, -1)
    reference = origins.day[made][row] + lead
    return pd.DataFrame(
        {
            "reference_date": to_dates(reference),
            "target": target,
            "horizon": horizons[span],
            "location": pd.Index(origins.region[made].tolist())[row],
            "target_end_date": to_dates(reference + ends[span]),
            "output_type": "quantile",
            "output_type_id": levels[level],
            "value": values[made].ravel(),
        }
    )


def latest_origins(origins: Origins, failures: np.ndarray) -> list[int]:
    """Find the position of each region's last origin that has a forecast."""
    by_region = {origins.region[at]: int(at) for at in np.flatnonzero(failures == "")}
    return list(by_region.values())


def add_remarks(
    table: pd.DataFrame,
    cases: pd.DataFrame | pd.Series,
    origins: Origins,
    failures: np.ndarray,
    cautions: list[str],
) -> None:
    """Put what was skipped, the warnings and the notes in `table.attrs`, and issue one warning."""
    skipped = [f"No forecast for {region!r}: {why}" for region, why in origins.refused.items()]
    for at in np.flatnonzero(failures != "").tolist():
        date = np.datetime64(int(origins.day[at]), "D")
        skipped.append(f"No forecast for {origins.region[at]!r} on {date}: {failures[at]}")

    cautions = on_lost_notes(cases) + cautions
    days_dropped = max((reports.drop_last for reports in origins.prepared.values()), default=0)
    notes = remarks.dropped(days_dropped)
    for at in latest_origins(origins, failures):
        region = origins.region[at]
        late = remarks.treated(
            origins.prepared[region], origins.day[at], remarks.RECENT_DAYS, (LATE,)
        )
        notes += [f"{region!r}: {sentence}" for sentence in late]
        cautions += [f"{region!r}: {sentence}" for sentence in _recent_faults(origins, at)]
    if counted(cases).by_event:
        cautions.append(remarks.dated_by_event())

    table.attrs = {"skipped": skipped, "warnings": cautions, "notes": notes}
    if skipped or cautions:
        message, *others = skipped + cautions
        if others:
            message += f" (and {len(others)} more, in attrs)"
        warnings.warn(message, DataWarning, stacklevel=3)


def _recent_faults(origins: Origins, at: int) -> list[str]:
    """Describe the faults of the reports just before one origin."""
    reports = origins.prepared[origins.region[at]]
    day = origins.day[at]
    found = remarks.misdated(reports, day) + remarks.at_the_end(reports, day)
    found += remarks.treated(reports, day, remarks.RECENT_DAYS, SERIOUS_FAULTS)
    if origins.last_complete_day[at] < origins.last_trusted_day[at]:
        found.append(remarks.incomplete(origins.last_complete_day[at]))
    return found
