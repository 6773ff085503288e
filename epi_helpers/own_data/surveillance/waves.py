"""The rule that ends a wave for forecasts and their scores. It never looks ahead.

docs/forecasting.md states it. A reader is shown the waves of `history` instead.
"""

from dataclasses import dataclass

import numpy as np

from epi_helpers.fitting.final_size import REBOUND
from epi_helpers.fitting.levels import OVER

SMALLEST_PEAK = 50  # cases a week
SMALL_OUTBREAK = 10  # takes its place where no week has reached it


@dataclass
class Wave:
    """The weeks from `first` to `last`. The `peak` starts at the count of the week before them."""

    first: int
    last: int
    peak: float
    low: float  # the lowest week since the peak
    peak_at: int
    tail_below: float = 0  # if the wave before died down, a lower peak is only its tail
    ended: bool = False

    @property
    def is_tail(self) -> bool:
        """Whether it follows a wave that died down, and has not doubled since."""
        return self.peak < self.tail_below


def weekly(daily: np.ndarray) -> np.ndarray:
    """Turn daily cumulative counts into new cases by week, counted back from the last day.

    A negative week is zero.
    """
    at_week_ends = daily[:0:-7][::-1]
    return np.maximum(np.diff(np.append(daily[0], at_week_ends)), 0)


def split(weeks: np.ndarray, smallest: float = SMALLEST_PEAK) -> list[Wave]:
    """Divide weekly counts into waves.

    The last has not ended. It may have no week yet, or be too small to be a wave.
    """
    waves = [Wave(first=0, last=-1, peak=0, low=0, peak_at=0)]
    for at, cases in enumerate(weeks.tolist()):
        wave = waves[-1]
        wave.last = at
        is_wave = wave.peak >= smallest
        has_halved = wave.low <= wave.peak / REBOUND
        has_died_down = cases < OVER * wave.peak
        has_rebounded = has_halved and cases >= REBOUND * wave.low
        if not is_wave and cases <= wave.peak / REBOUND:
            waves[-1] = _after(at, cases)
        elif is_wave and (has_died_down or has_rebounded):
            wave.ended = True
            waves.append(_after(at, cases, tail_below=REBOUND * cases if has_died_down else 0))
        elif cases > wave.peak and not (is_wave and has_halved):
            wave.peak = wave.low = cases
            wave.peak_at = at
        else:
            wave.low = min(wave.low, cases)
    return waves


def _after(at: int, cases: float, tail_below: float = 0) -> Wave:
    """Begin a wave after the week `at`, which had so many cases."""
    return Wave(first=at + 1, last=at, peak=cases, low=cases, peak_at=at, tail_below=tail_below)
