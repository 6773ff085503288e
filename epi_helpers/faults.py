"""Features of a series that would mislead a single growth curve."""

import numpy as np
import pandas as pd

from epi_helpers.series import new_cases
from epi_helpers.wording import day, number


def backlogs(counts: pd.Series) -> pd.Series:
    """Reports of 30 or more cases whose daily rate is over three times that of any of seven on either side."""
    steps = new_cases(counts)
    before = steps.per_day.shift().rolling(7, min_periods=1).max()
    after = steps.per_day[::-1].shift().rolling(7, min_periods=1).max()[::-1]
    return steps.new[(steps.per_day > 3 * np.fmax(before, after)) & (steps.new >= 30) & (len(steps) >= 5)]


def weekly_level(counts: pd.Series) -> pd.Series:
    """New cases a week, without backlogs or falls, smoothed over seven days or else three reports."""
    steps = new_cases(counts)
    per_day = steps.per_day.clip(lower=0).mask(steps.index.isin(backlogs(counts).index))
    window = min(len(steps), max(3, round(7 / steps.days.median())))
    return (7 * per_day.interpolate(limit_direction="both").rolling(window, center=True).mean()).dropna()


def trough_between_waves(counts: pd.Series) -> pd.Timestamp | None:
    """The deepest dip with a wave on each side: twice as high, beyond chance, and a tenth of the highest."""
    level = weekly_level(counts)
    lower_peak = np.minimum(level.cummax(), level[::-1].cummax()[::-1])
    depth = lower_peak - level
    dips = depth[
        (lower_peak > 2 * level) & (depth > 4 * np.sqrt(lower_peak + level)) & (lower_peak > 0.1 * level.max())
    ]
    return dips.idxmax() if len(dips) else None


def describe(counts: pd.Series) -> list[str]:
    """A sentence on each fault of the counts, and on how the analyses treat it."""
    steps, found = new_cases(counts), []
    if zeros := int((counts.cummax() == 0).sum()):
        found.append(f"Leading zeros ({zeros} reports before the first case) are left out of the fits.")
    if len(falls := steps.index[steps.new < 0]):
        found.append(
            f"The cumulative count falls {'on' if len(falls) == 1 else f'{len(falls)} times, first on'}"
            f" {day(falls[0])}. The logistic fit and Kt keep it as reported; fits to new cases take a fall as zero."
        )
    if len(spikes := backlogs(counts)):
        found.append(
            f"The {number(spikes.max())} new cases of {day(spikes.idxmax())} look like a backlog reported at once. "
            "The fits keep it, so it distorts their rates and sizes."
        )
    if len(steps) and steps.days.max() > steps.days.min():
        found.append(
            f"Reports are uneven, up to {steps.days.max():.0f} days apart. Each is fitted over the days that it covers."
        )
    if counts.iloc[-1] < 50:
        found.append(f"There are very few cases ({number(counts.iloc[-1])}), so chance dominates every estimate.")
    return found
