"""Where waves begin and end, by a rule that does not look ahead. docs/outbreaks.md states it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

SMALLEST_PEAK = 50  # cases a week
SMALL_OUTBREAK = 10  # takes its place where no week has reached it
OVER = 0.1  # of the peak
STEADY_WEEKS, BY_CHANCE = 8, 0.01


@dataclass
class Wave:
    """The weeks from `first` to `last`. The `peak` starts at the count of the week before them."""

    first: int
    last: int
    peak: float
    low: float
    peak_at: int
    tail_below: float = 0
    ended: bool = False

    @property
    def is_tail(self) -> bool:
        """Whether it follows a wave that died down, and has not doubled since."""
        return self.peak < self.tail_below


def weekly(daily: np.ndarray) -> np.ndarray:
    """New cases by week from daily cumulative counts, counted back from the last day.

    A negative week is zero.
    """
    return np.maximum(np.diff(np.append(daily[0], daily[:0:-7][::-1])), 0)


def is_steady(weeks: np.ndarray) -> bool:
    """Whether many weeks differ by no more than chance, by Fisher's index of dispersion."""
    if len(weeks) < STEADY_WEEKS or not weeks.any():
        return False
    return bool(len(weeks) * weeks.var() / weeks.mean() < chdtri(len(weeks) - 1, BY_CHANCE))


def split(weeks: np.ndarray, smallest: float = SMALLEST_PEAK) -> list[Wave]:
    """The waves in weekly counts.

    The last has not ended; it may have no week yet, or be too small to be a wave.
    """
    waves = [wave := Wave(0, -1, 0, 0, 0)]
    for at, cases in enumerate(weeks.tolist()):
        wave.last, is_wave, has_halved = at, wave.peak >= smallest, wave.low <= wave.peak / 2
        has_died_down = cases < OVER * wave.peak
        if not is_wave and cases <= wave.peak / 2:
            waves[-1] = wave = Wave(at + 1, at, cases, cases, at)
        elif is_wave and (has_died_down or (has_halved and cases >= 2 * wave.low)):
            wave.ended = True
            waves.append(
                wave := Wave(at + 1, at, cases, cases, at, tail_below=2 * cases * has_died_down)
            )
        elif cases > wave.peak and not (is_wave and has_halved):
            wave.peak, wave.low, wave.peak_at = cases, cases, at
        else:
            wave.low = min(wave.low, cases)
    return waves
