"""The level of new cases, week by week, without what the reporting adds to it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter

from epi_helpers.common.dates import days_since
from epi_helpers.common.types import Numbers
from epi_helpers.series import are_rates

WEEK = 7  # days, over which new cases are added up
FEWEST_SPANS = 3  # in a series; a short one gets a span of less than a week
FEWEST_AT_PEAK = 20  # cases in a span; a small outbreak gets a longer span
RARE = 3  # fewer reports than this in a span, and one low report could pass for a fall
OVER = 0.1  # of its peak: a wave has died down
SUDDEN = 10  # cases; where so many were due, a span without any lacks its reports
LONGEST_DELAY = 3  # spans, that one late report may cover
BACKLOG = 3  # a report counts as at most so many times the highest of its neighbours
NEIGHBOURS = 3  # on each side
BEYOND_CHANCE = 3  # standard errors
FEWEST_FOR_NOISE = 6  # reports
ENOUGH_FOR_NOISE = 10  # in fewer, one sharp peak can pass for huge noise,
USUAL_EXCESS = 0.1  # so we allow for no more than this
SD_PER_MEDIAN = 1.4826  # of a normal distribution, for its median absolute value


@dataclass(frozen=True, eq=False)
class Levels:
    """The cases up to the `days` of the reports, without backlogs, corrections and late reports.

    They are added up over a `span` of days. `excess` is the variance of such a sum beyond that of
    a Poisson count, as a share of its square. `days_unreported` were left out at the end.
    """

    days: np.ndarray
    totals: np.ndarray
    span: float
    excess: float
    are_cases: bool  # and not rates, so that their number says what chance can do
    are_rare: bool
    is_small: bool
    days_unreported: float

    @classmethod
    def of(cls, counts: pd.Series) -> Self:
        """Find the levels of cumulative counts that rise at least once."""
        are_cases = not are_rates(counts)
        rows = days_since(counts.index[0], counts.index)
        days, new = _reports(rows, counts.to_numpy())
        gap = _usual_gap(np.diff(days), new)
        span = max(gap, min(WEEK, rows[-1] / FEWEST_SPANS))
        are_rare = span < RARE * gap

        since_last_row = days[1:] - rows[np.searchsorted(rows, days[1:]) - 1]
        covered = np.clip(LONGEST_DELAY * max(span, WEEK), since_last_row, np.diff(days))
        per_day = _without_backlogs(new / covered)
        excess = _excess(per_day, covered, are_cases) * gap / span
        last_level = per_day[-1 if are_rare else -RARE :].mean()
        has_faded = last_level < 2 * OVER * per_day.max() or (
            are_cases and last_level * span < SUDDEN
        )
        silence = rows[-1] - days[-1]
        if has_faded and silence >= gap:  # so its zeros are real
            zeros = [gap, silence - gap] if silence >= 2 * gap else [silence]
            days = np.append(days, days[-1] + np.cumsum(zeros))
            covered = np.append(covered, zeros)
            per_day = np.append(per_day, np.zeros(len(zeros)))
        if are_rare:
            per_day = _without_dips(per_day)

        totals = np.cumsum(per_day * covered)
        times = np.column_stack([days[1:] - covered, days[1:]]).ravel()
        values = np.column_stack([np.append(0, totals[:-1]), totals]).ravel()
        highest = np.max(values - np.interp(times - span, times, values))
        is_small = bool(are_cases and highest < FEWEST_AT_PEAK)
        if is_small:
            span = max(span, min(span * FEWEST_AT_PEAK / highest, days[-1] / FEWEST_SPANS))
        return cls(times, values, span, excess, are_cases, are_rare, is_small, rows[-1] - days[-1])

    def between(self, first: Numbers, last: Numbers) -> np.ndarray:
        """Count the cases between two days."""
        return np.interp(last, self.days, self.totals) - np.interp(first, self.days, self.totals)

    @cached_property
    def sums(self) -> np.ndarray:
        """The cases in the span up to each day."""
        first = min(self.span, self.days[-1])
        ends = np.arange(self.days[-1], first - 1e-9, -min(1, self.span))[::-1]
        return np.maximum(self.between(ends - self.span, ends), 0)

    def is_below(
        self, fewer: Numbers, more: Numbers, share: float, errors: float = BEYOND_CHANCE
    ) -> np.ndarray:
        """Say whether a sum is at most a share of another, and less by some standard errors."""
        mean = np.add(fewer, more) / 2
        variance = self.are_cases * mean + self.excess * np.multiply(fewer, more)
        is_clear = np.subtract(more, fewer) > errors * np.sqrt(2 * np.abs(variance))
        return np.less_equal(fewer, np.multiply(share, more)) & is_clear


def _reports(rows: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give day 0 and the day of each report with new cases, and those cases."""
    # A correction hides its report's new cases, so we take those of the report before.
    rates = np.append(0, np.diff(counts) / np.diff(rows))
    last_sound = np.maximum.accumulate(np.where(rates >= 0, np.arange(len(rates)), 0))
    new = rates[last_sound][1:] * np.diff(rows)
    return np.append(0, rows[1:][new > 0]), new[new > 0]


def _usual_gap(gaps: np.ndarray, new: np.ndarray) -> float:
    """Find the median days between reports, where the cases are."""
    order = np.argsort(gaps)
    weights = np.cumsum(np.sqrt(new[order]))  # the root, so that one backlog does not decide
    return float(gaps[order][np.searchsorted(weights, weights[-1] / 2)])


def _without_backlogs(per_day: np.ndarray) -> np.ndarray:
    """Cut down a report that stands far above its neighbours, or it would pass for the peak."""
    if len(per_day) <= 2 * NEIGHBOURS:
        return per_day
    neighbours = np.arange(-NEIGHBOURS, NEIGHBOURS + 1) != 0
    highest_neighbour = maximum_filter(per_day, footprint=neighbours, mode="constant")
    is_backlog = per_day > BACKLOG * highest_neighbour
    is_backlog[-1] = False  # nothing says yet that it is not a real rise
    return np.where(is_backlog, highest_neighbour, per_day)


def _without_dips(per_day: np.ndarray) -> np.ndarray:
    """Raise a report that lies below its neighbours. The last has only one."""
    around = np.concatenate([[0], per_day, [np.inf]])
    return np.maximum(per_day, np.minimum(around[:-2], around[2:]))


def _excess(per_day: np.ndarray, covered: np.ndarray, are_cases: bool) -> float:
    """Estimate a report's noise beyond Poisson's, from how far it lies from its neighbours."""
    if len(per_day) < FEWEST_FOR_NOISE:
        return 0.0
    # The third difference of the logarithms is zero on a bell. It has 20 times a report's variance.
    misses = np.diff(np.log(per_day), 3) / np.sqrt(20)
    level = np.minimum(per_day[1:-2], per_day[2:-1])
    is_busy = level >= OVER * level.max()
    variance = (SD_PER_MEDIAN * np.median(np.abs(misses[is_busy]))) ** 2
    poisson = np.median(1 / (per_day * covered)[1:-2][is_busy]) if are_cases else 0
    most = np.inf if len(per_day) >= ENOUGH_FOR_NOISE else USUAL_EXCESS
    return float(np.clip(variance - poisson, 0, most))
