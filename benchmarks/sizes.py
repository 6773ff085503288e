"""When the logistic fit gives a final size on real outbreaks, and how often its interval holds.

The outbreaks are the first waves of JHU's countries in 2020. A country's first wave is the first
that reaches 200 cases a week and then falls to a tenth of its peak within 2020.
"""

import sys
from contextlib import suppress

import numpy as np
import pandas as pd

from benchmarks.measure import missed, target
from benchmarks.sets import jhu
from epi_helpers import FitError, fit_logistic
from epi_helpers.fitting.logistic import LogisticFit
from epi_helpers.series import DAY, regional

SMALLEST_PEAK = 200  # cases a week
FEWEST_CASES = 100  # at a cut
EVERY = 4  # days between two cuts


def fitted(counts: pd.Series, last_day: pd.Timestamp) -> LogisticFit | None:
    with suppress(FitError):
        return fit_logistic(counts[:last_day])
    return None


def has_size(counts: pd.Series, last_day: pd.Timestamp) -> bool:
    fit = fitted(counts, last_day)
    return fit is not None and not np.isnan(fit.params["nmax"])


at_highest, before_peak, finished, held = [], [], [], []
for _, counts in regional(jhu("cases")):
    counts = counts[:"2020-12-31"]
    week = counts.diff(7)
    highest = week.cummax()
    cuts = counts.index[counts >= FEWEST_CASES]
    at_highest += [has_size(counts, day) for day in cuts[week[cuts] >= highest[cuts]][::EVERY]]
    is_over = (highest >= SMALLEST_PEAK) & (week < 0.1 * highest)
    if not is_over.any():
        continue
    end = is_over.idxmax()
    peak = week[:end].idxmax()
    before_peak += [has_size(counts, day) for day in cuts[cuts <= peak][::EVERY]]
    finished.append(has_size(counts, end))
    for day in pd.date_range(peak + DAY, end - DAY, freq="7D"):
        if (fit := fitted(counts, day)) and fit.identified:
            total = fit.intervals().loc["nmax"]
            held.append([total.low <= counts[end] <= total.high, np.isinf(total.high)])

target(
    f"a size on {len(at_highest)} days with the highest week so far", np.mean(at_highest), high=0.03
)
print(  # no target: a small earlier wave that came down does have a size
    f"A size on {np.mean(before_peak):.1%} of {len(before_peak)} days before a first wave's peak, "
    "the lulls after smaller rises included."
)
target(f"a size at the end of {len(finished)} first waves", np.mean(finished), low=0.5)
share, unbounded = np.mean(held, axis=0)
print(
    f"Between the peak and the end, the interval held the wave's total on {share:.0%} of "
    f"{len(held)} dates with a size. It had no upper end on {unbounded:.0%} of them."
)
sys.exit(bool(missed))
