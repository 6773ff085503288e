"""The growth rate of new cases by count regression, in which a day without cases counts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised, Summary
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import interval
from epi_helpers.fitting.confidence import t_95
from epi_helpers.series import (
    checked,
    from_first_case,
    warn_if_new_cases,
    warn_if_rates,
)

STEEPEST = 3.0  # per day: twenty-fold
# A current growth rate looks back over so many days or so many reports, whichever reaches further.
RECENT_DAYS = 14
RECENT_REPORTS = 7
FEWEST_REPORTS = 3
# A pattern of weekdays needs each to come about twice, and enough reports left to judge the noise.
DAYS_FOR_WEEKDAYS = 14
SPARE_REPORTS = 5
WEEKDAYS_GAIN = 3  # the pattern is used if it divides the variance by more than this


@dataclass(frozen=True)
class GrowthRate(Summarised):
    """The result of `fit_growth_rate`.

    Attributes
    ----------
    rate : float
        The exponential growth rate of new cases, per day.
    low, high : float
        The ends of its 95% interval.
    """

    rate: float
    low: float
    high: float

    def _summary(self) -> Summary:
        ends = interval((self.low, self.high)) if np.isfinite(self.low) else "unbounded"
        return Summary(
            "The growth of new cases",
            {"Rate, per day": self.rate, "95% interval": ends, "Trend": self.trend},
        )

    @property
    def trend(self) -> str:
        """The trend: "rising", "falling", or "unclear" if the interval holds zero."""
        if self.low > 0:
            return "rising"
        return "falling" if self.high < 0 else "unclear"

    @property
    def doubling_interval(self) -> Interval:
        """The shortest and the longest doubling time in days, infinite if it may never come."""
        return _days_to_double(self.high), _days_to_double(self.low)

    @property
    def halving_interval(self) -> Interval:
        """The shortest and the longest halving time in days, infinite if it may never come."""
        return _days_to_double(-self.low), _days_to_double(-self.high)


UNKNOWN_GROWTH = GrowthRate(np.nan, -np.inf, np.inf)


def _days_to_double(rate: float) -> float:
    """Turn a growth rate into a doubling time."""
    return float(np.log(2) / rate) if rate > 0 else np.inf


def fit_growth_rate(counts: pd.Series | pd.DataFrame) -> GrowthRate:
    """Estimate the growth rate of new cases, by quasi-Poisson regression on time.

    Where daily counts follow the days of the week, each weekday gets a level of its own. A
    cumulative count that falls is taken as a report of no new cases.

    Parameters
    ----------
    counts : pandas.Series or pandas.DataFrame
        Cumulative counts with dates as the index, or a table with the column `confirmed`. Missing
        values, and the zeros before the first case, are left out. It needs four.

    Returns
    -------
    GrowthRate
        The rate per day, with its 95% interval.

    Raises
    ------
    FitError
        If there are no new cases, or nearly all are in the first or the last report.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> counts = reported("covid_china_2020", "Henan").confirmed["2020-02-04":"2020-02-17"]
    >>> fit_growth_rate(counts).trend
    'falling'
    """
    counts = from_first_case(checked(counts, FEWEST_REPORTS + 1), FEWEST_REPORTS + 1)
    warn_if_new_cases(counts)
    warn_if_rates(counts)
    t = days_since(counts.index[-1], counts.index)
    growth = growth_of_reports(t[1:], np.diff(t), np.diff(counts))
    if np.isnan(growth.rate):
        raise FitError(
            "no growth rate: there are no new cases, or nearly all are in the first or last report"
        )
    return growth


def growth_of_reports(end: np.ndarray, days: np.ndarray, new: np.ndarray) -> GrowthRate:
    """Estimate the growth from each report's last day, the days that it covers, and its new cases.

    Where the reports give no rate, the result is `UNKNOWN_GROWTH`.
    """
    if len(new) < FEWEST_REPORTS:
        return UNKNOWN_GROWTH
    new = np.maximum(new, 0)
    middle = end - end[-1] - days / 2
    plain = _regress(middle, days, new, group=np.zeros(len(new)))
    if plain is None:
        return UNKNOWN_GROWTH
    weekday = end % 7
    is_long = end[-1] - end[0] + days[0] >= DAYS_FOR_WEEKDAYS
    if not is_long or len(new) - len(set(weekday)) < SPARE_REPORTS:
        return plain.growth
    by_weekday = _regress(middle, days, new, group=weekday)
    if by_weekday is None:
        return plain.growth
    # On daily reports, a pattern within Poisson's noise is chance. Where a report covers the
    # weekend too, even so slight a pattern shifts the rate.
    remaining = max(by_weekday.dispersion, 1) if days.max() == 1 else by_weekday.dispersion
    return by_weekday.growth if remaining < plain.dispersion / WEEKDAYS_GAIN else plain.growth


class _Regression(NamedTuple):
    growth: GrowthRate
    dispersion: float  # the variance, as a multiple of Poisson's


def _regress(
    middle: np.ndarray, days: np.ndarray, new: np.ndarray, group: np.ndarray
) -> _Regression | None:
    """Fit one rate, with a level for each group of reports. Return None if there is no rate."""
    # One row per group that has cases, and one column per report.
    members = (group == np.unique(group[new > 0])[:, None]).astype(float)
    dof = members.sum() - len(members) - 1
    offset = np.where(members, np.log(days), -np.inf)
    group_totals = members @ new

    def shares(rate: float) -> np.ndarray:
        """Compute the share of its group's cases that each report is expected to hold."""
        logs = rate * middle + offset
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def score(rate: float) -> float:
        """Compute the slope of the log-likelihood, which is zero at the best rate."""
        return float((new - group_totals @ shares(rate)) @ middle)

    all_at_one_end = not new[1:].any() or not new[:-1].any()
    if dof < 1 or all_at_one_end or score(-STEEPEST) * score(STEEPEST) >= 0:
        return None
    rate = round(brentq(score, -STEEPEST, STEEPEST, xtol=1e-14), 12)
    fitted = group_totals @ shares(rate)
    centred = middle - shares(rate) @ middle @ members
    information = fitted @ centred**2
    dispersion = np.sum((new - fitted) ** 2 / np.maximum(fitted, 1e-12)) / dof
    quasi_poisson = max(dispersion, 1) / information
    # Noise often grows faster than the mean, which the sandwich estimate of the variance allows.
    sandwich = np.sum(((new - fitted) * centred) ** 2) / information**2 * members.sum() / dof
    margin = float(t_95(dof) * np.sqrt(max(quasi_poisson, sandwich)))
    return _Regression(GrowthRate(rate, rate - margin, rate + margin), dispersion)
