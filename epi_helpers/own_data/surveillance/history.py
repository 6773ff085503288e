"""Past waves as a reader sees them: two waves meet at the lowest period between their peaks.

A period is a week, unless the reports are rarer than that.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from epi_helpers.fitting.levels import RARE
from epi_helpers.own_data.surveillance import waves
from epi_helpers.own_data.surveillance.prepare import MONTHLY, Prepared

LONGEST_MONTH = 31
ABOUT_A_WEEK = 9  # days; reports that are further apart cannot be divided into weeks
SHORTEST_PERIOD = 0.85  # of the usual gap, so that February is a period of its own
# Small counts have no wave if so many periods differ by no more than chance, at this level.
STEADY_PERIODS = 8
BY_CHANCE = 0.01
# A wave that fell to a tenth of its peak has died down for as long as it stays under this share.
QUIET = waves.REBOUND * waves.OVER
SUDDEN = 0.5  # of the peak; one low period straight after more than this may be chance or a delay


class PastWave(NamedTuple):
    """The positions of a wave's periods."""

    first: int
    peak: int
    last: int


@dataclass(frozen=True, eq=False)
class History:
    """The new cases of each period, without backlogs and corrections."""

    unit: str  # "week", "month", or "report" for any other period
    usual_days: float
    edges: np.ndarray  # the day before each period begins, and then the last day
    new: np.ndarray
    has_weekly_reports: bool = False

    @property
    def smallest_peak(self) -> int:
        """The fewest cases in the highest period of a wave."""
        is_large = self.new.max(initial=0) >= waves.SMALLEST_PEAK
        return waves.SMALLEST_PEAK if is_large else waves.SMALL_OUTBREAK

    @cached_property
    def by_rule(self) -> list[waves.Wave]:
        """The parts into which the forecasts' rule divides the periods."""
        new = self.new.copy()
        if self.has_weekly_reports:  # one report far below both its neighbours is no trough
            around = np.minimum(new[:-2], new[2:])
            new[1:-1] = np.where(waves.REBOUND * new[1:-1] <= around, around, new[1:-1])
        return waves.split(new, self.smallest_peak)

    @cached_property
    def past_waves(self) -> list[PastWave]:
        """The waves in order. Together they hold every period."""
        is_small = self.smallest_peak == waves.SMALL_OUTBREAK
        if is_small and _is_steady(self.new[1:]):  # the first may be a part of a week
            return []
        peaks = [
            part.peak_at
            for part in self.by_rule
            if part.peak >= self.smallest_peak and not part.is_tail
        ]
        if not peaks:
            return []
        # Of several equally low periods we take the last, so that a wave begins with its cases.
        lows = [
            later - 1 - int(self.new[one:later][::-1].argmin()) for one, later in pairwise(peaks)
        ]
        spans = pairwise([-1, *lows, len(self.new) - 1])
        return [
            PastWave(before + 1, before + 1 + int(self.new[before + 1 : last + 1].argmax()), last)
            for before, last in spans
        ]

    def died_down_in(self, wave: PastWave) -> int | None:
        """Find the period in which a wave fell under a tenth of its peak, if it then stayed low."""
        shares = self.new[wave.peak : wave.last + 1] / self.new[wave.peak]
        last_busy = np.flatnonzero(shares >= QUIET)[-1]
        if shares[-2:].max() > SUDDEN:
            return None
        low = np.flatnonzero(shares[last_busy:] < waves.OVER)
        return int(wave.peak + last_busy + low[0]) if len(low) else None


def history(prepared: Prepared, last: int) -> History:
    """Divide the reports up to a day into periods, counted back from that day."""
    gap = prepared.usual_gap(last)
    daily = prepared.daily[: last - prepared.start + 1]
    if gap <= ABOUT_A_WEEK:
        new = waves.weekly(daily)
        edges = np.maximum(last - 7 * np.arange(len(new), -1, -1), prepared.start)
        return History("week", 7, edges, new, has_weekly_reports=RARE * gap > 7)
    kept = [last]
    for day in prepared.edges[prepared.edges < last][::-1].tolist():
        if kept[-1] - day >= SHORTEST_PERIOD * gap or day == prepared.start:
            kept.append(day)
    edges = np.array(kept[::-1])
    periods_covered = np.maximum(np.round(np.diff(edges) / gap), 1)  # a report may be missing
    new = np.maximum(np.diff(daily[edges - prepared.start]), 0) / periods_covered
    return History("month" if MONTHLY <= gap <= LONGEST_MONTH else "report", gap, edges, new)


def cases_by(prepared: Prepared, days: np.ndarray | int) -> np.ndarray:
    """Give the cases reported up to some days, backlogs included."""
    return np.interp(days, *prepared.known_totals)


def cases_before(prepared: Prepared, past: History, wave: PastWave) -> float:
    """Count the cases before a wave. The first wave includes those of the first count."""
    return float(cases_by(prepared, past.edges[wave.first]).round()) if wave.first else 0


def _is_steady(new: np.ndarray) -> bool:
    """Say whether many counts differ by no more than chance, by Fisher's index of dispersion."""
    if len(new) < STEADY_PERIODS or not new.any():
        return False
    return bool(len(new) * new.var() / new.mean() < chdtri(len(new) - 1, BY_CHANCE))
