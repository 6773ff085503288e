"""The growth rate of new cases by count regression, in which a day without cases counts."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import stdtrit

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised
from epi_helpers.common.wording import interval
from epi_helpers.models.compartments import kt
from epi_helpers.series import checked, days_since, last_days

STEEPEST = 3.0  # per day: twenty-fold
# The window of a current growth rate, whichever reaches further.
RECENT_DAYS, RECENT_REPORTS = 14, 7


@dataclass(frozen=True)
class GrowthRate(Summarised):
    """The exponential `rate` of new cases per day, and its 95% interval from `low` to `high`."""

    rate: float
    low: float
    high: float

    def _summary(self) -> tuple[str, dict[str, Any]]:
        ends = interval((self.low, self.high)) if np.isfinite(self.low) else "unbounded"
        return "The growth of new cases", {
            "Rate, per day": self.rate,
            "95% interval": ends,
            "Trend": self.trend,
        }

    @property
    def trend(self) -> str:
        """One of "rising", "falling" and "unclear", which is when the interval holds zero."""
        return "rising" if self.low > 0 else "falling" if self.high < 0 else "unclear"

    @property
    def doubling_interval(self) -> tuple[float, float]:
        """The shortest and the longest doubling time in days; infinite where cases may never
        double.
        """
        return _days_to_double(self.high), _days_to_double(self.low)

    @property
    def halving_interval(self) -> tuple[float, float]:
        """The shortest and the longest halving time in days; infinite where cases may
        never halve.
        """
        return _days_to_double(-self.low), _days_to_double(-self.high)


def _days_to_double(rate: float) -> float:
    return float(np.log(2) / rate) if rate > 0 else np.inf


def fit_growth_rate(counts: pd.Series) -> GrowthRate:
    """Quasi-Poisson regression of new cases on time, from dated cumulative counts.

    A fall counts as zero.

    Where daily counts follow the days of the week, each weekday gets a level of its own.
    """
    counts = checked(counts, at_least=4)
    t = days_since(counts.index[-1], counts.index)
    growth = growth_of_reports(t[1:], np.diff(t), np.diff(counts))
    if np.isnan(growth.rate):
        raise FitError(
            "no growth rate: there are no new cases, or nearly all are in the first or last report"
        )
    return growth


def growth_of_reports(end: np.ndarray, days: np.ndarray, new: np.ndarray) -> GrowthRate:
    """As `growth_if_any`, from each report's last day, the days that it covers, and its
    new cases.
    """
    growth, new = GrowthRate(np.nan, -np.inf, np.inf), np.maximum(new, 0)
    with suppress(FitError):
        if len(new) >= 3:
            middle = end - end[-1] - days / 2
            growth, dispersion = _regress(middle, days, new, np.zeros(len(new)))
            # Each weekday must come about twice, and leave enough to judge the noise by.
            if end[-1] - end[0] + days[0] >= 14 and len(new) - len(set(end % 7)) >= 5:
                by_weekday, remaining = _regress(middle, days, new, end % 7)
                # Where a report covers the weekend too, even a pattern within Poisson's noise
                # shifts the rate.
                growth = (
                    by_weekday
                    if max(remaining, float(days.max() == 1)) < dispersion / 3
                    else growth
                )
    return growth


def _regress(
    middle: np.ndarray, days: np.ndarray, new: np.ndarray, group: np.ndarray
) -> tuple[GrowthRate, float]:
    """One rate, with a level for each group of reports; and the variance as a multiple of
    Poisson's.
    """
    members = (group == np.unique(group[new > 0])[:, None]).astype(float)
    dof, offset = members.sum() - len(members) - 1, np.where(members, np.log(days), -np.inf)

    def shares(rate: float) -> np.ndarray:
        logs = rate * middle + offset
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def score(rate: float) -> float:
        return float((new - members @ new @ shares(rate)) @ middle)

    if (
        dof < 1
        or not new[1:].any()
        or not new[:-1].any()
        or score(-STEEPEST) * score(STEEPEST) >= 0
    ):
        raise FitError("no growth rate")
    rate = round(brentq(score, -STEEPEST, STEEPEST, xtol=1e-14), 12)
    fitted, centred = members @ new @ shares(rate), middle - shares(rate) @ middle @ members
    information = fitted @ centred**2
    dispersion = np.sum((new - fitted) ** 2 / np.maximum(fitted, 1e-12)) / dof
    # Noise often grows faster than the mean, which the sandwich estimate allows for. Take the
    # wider.
    sandwich = np.sum(((new - fitted) * centred) ** 2) / information**2 * members.sum() / dof
    margin = float(stdtrit(dof, 0.975) * np.sqrt(max(max(dispersion, 1) / information, sandwich)))
    return GrowthRate(rate, rate - margin, rate + margin), dispersion


def recent(counts: pd.Series) -> pd.Series:
    """The window of a current growth rate: two weeks, or seven reports where those reach
    further.
    """
    return last_days(counts, RECENT_DAYS, RECENT_REPORTS)


def growth_if_any(counts: pd.Series) -> GrowthRate:
    """As `fit_growth_rate`; with too few cases or reports, a rate of NaN and an unbounded
    interval.
    """
    try:
        return fit_growth_rate(counts)
    except FitError:
        return GrowthRate(np.nan, -np.inf, np.inf)


def rolling_growth(counts: pd.Series) -> pd.DataFrame:
    """By date, from the `recent` counts up to it: Liu's `kt`, and the `rate` of new cases with
    `low` and `high`.
    """
    counts, rows = checked(counts[counts > 0], at_least=5), {}
    for date in counts.index[4:]:
        window = recent(counts.loc[:date])
        rate = kt(window.iloc[0], window.iloc[-1], days_since(window.index[0], date))
        rows[date] = {"kt": rate, **vars(growth_if_any(window))}
    return pd.DataFrame(rows).T.replace([-np.inf, np.inf], np.nan)
