"""When the logistic fit gives a size on real waves, and how often `total` holds the wave's total.

A country's first wave is the first that reaches 200 cases a week and then falls to a tenth of its
peak within 2020. In a weekly series, a wave peaks in the highest week for half a year on each side,
with at least 50 cases. It begins at the lowest week before, and ends under a fifth of its peak.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.measure import missed, outside, target
from benchmarks.sets import jhu
from epi_helpers import FitError, fit_logistic, read_cases
from epi_helpers.series import regional

FEWEST_CASES = 100  # at a cut
HALF_A_YEAR = 26  # weeks


class Wave(NamedTuple):
    counts: pd.Series  # cumulative, up to the wave's end
    peak: pd.Timestamp
    every: int  # rows between two cuts


def first_waves() -> Iterator[Wave]:
    for _, counts in regional(jhu("cases")):
        counts = counts[:"2020-12-31"]
        week = counts.diff(7)
        is_over = (week.cummax() >= 200) & (week < 0.1 * week.cummax())
        if is_over.any():
            yield Wave(counts[: is_over.idxmax()], week[: is_over.idxmax()].idxmax(), every=4)


def weekly_waves(cases: pd.DataFrame) -> Iterator[Wave]:
    for _, counts in regional(cases):
        new = counts.diff().dropna()
        is_peak = (new == new.rolling(2 * HALF_A_YEAR + 1, center=True).max()) & (new >= 50)
        for at in np.flatnonzero(is_peak):
            first = new.iloc[at - HALF_A_YEAR : at].idxmin()
            later = new.iloc[at : at + 2 * HALF_A_YEAR]
            is_over = (later > 0) & (later < new.iloc[at] / 5)  # a zero may be a missing report
            if is_over.any():
                yield Wave(new[first : is_over.idxmax()].cumsum(), new.index[at], every=1)


def influenza() -> Iterator[Wave]:
    rows = pd.read_csv(outside() / "hubs/flu_final.csv", dtype={"location": str})
    return weekly_waves(read_cases(rows, counts="new"))


def singapore() -> Iterator[Wave]:
    rows = pd.read_csv(outside() / "sg_weekly.csv").rename(columns={"disease": "region"})
    return weekly_waves(read_cases(rows, counts="new", calendar="mmwr"))


def total(counts: pd.Series) -> pd.Series:
    with suppress(FitError):
        return fit_logistic(counts).total()
    return pd.Series(np.nan, ["estimate", "low", "high"])


def at_each_cut(wave: Wave) -> pd.DataFrame:
    dates = wave.counts.index[wave.counts >= FEWEST_CASES][:: -wave.every]
    cuts = pd.DataFrame({date: total(wave.counts[:date]) for date in dates}).T
    week = wave.counts - wave.counts.shift(7, freq="D").reindex(wave.counts.index)
    return cuts.assign(
        has_size=cuts.estimate.notna(),
        holds=wave.counts.iloc[-1] <= cuts.high,
        is_highest=(week >= week.cummax())[dates],
        is_early=dates <= wave.peak,
        is_end=dates == wave.counts.index[-1],
    )


SETS = {
    "JHU's first waves": first_waves,
    "Weekly influenza, and Singapore's diseases": lambda: chain(influenza(), singapore()),
}

if __name__ == "__main__":
    sized_early = []
    for name, waves in SETS.items():
        cuts = pd.concat([at_each_cut(wave) for wave in waves()])
        early = cuts[cuts.is_early]
        sized_early += early.has_size.tolist()
        highest = early[early.is_highest]
        ends = cuts[cuts.is_end]
        late = cuts[cuts.has_size & ~cuts.is_early & ~cuts.is_end]
        print(f"{name}: a size on {early.has_size.mean():.1%} of {len(early)} cuts before the peak")
        label = f"on the {len(highest)} of them with the highest week so far"
        target(label, highest.has_size.mean(), high=0.03)
        target(f"at the end of {len(ends)} waves", ends.has_size.mean(), low=0.8)
        target(f"the total's range holds, on {len(late)} cuts between", late.holds.mean(), low=0.95)
        target("its median upper end / the count", (late.high / late.low).median(), high=1.7)
    label = f"Both sets: a size on the {len(sized_early)} cuts before the peak"
    target(label, np.mean(sized_early), high=0.03)
    sys.exit(bool(missed))
