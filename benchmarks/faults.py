"""Each kind of faulty reporting, on simulated outbreaks that grow or shrink 3% a day."""

import sys
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.measure import missed, target
from epi_helpers import DataWarning, fit_outbreak, forecast

RUNS, DAYS, SIZE = 200, 56, 20  # SIZE is that of the negative binomial noise
# From true new cases to reported totals.
Fault = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def held(reported: Callable[[np.ndarray], np.ndarray]) -> Fault:
    """The total stands still on the days that are not `reported`."""
    return lambda new, _: np.maximum.accumulate(new.cumsum() * reported(np.arange(DAYS)[::-1]))


def changed(change: Callable[[np.ndarray, int], np.ndarray]) -> Fault:
    """The totals, changed from a day in the last week."""
    return lambda new, rng: change(new.cumsum().astype(float), DAYS - rng.integers(1, 8))


def delayed(delay: stats.rv_discrete) -> Fault:
    """Cases by onset, of which only those reported by the last day are known."""
    return lambda new, rng: rng.binomial(new, delay.cdf(np.arange(DAYS)[::-1])).cumsum()


DAY = np.arange(DAYS)
FAULTS: dict[str, Fault] = {
    "clean": lambda new, _: new.cumsum(),
    "stopped for 8 days": held(lambda ago: ago >= 8),
    "holiday": held(lambda ago: (ago < 1) | (ago > 4)),
    "no weekends": held(lambda ago: ago % 7 >= 2),
    "weekly on daily rows": held(lambda ago: ago % 7 == 3),
    "switch to weekly": held(lambda ago: (ago >= 13) | (ago == 6)),
    "empty days": changed(lambda total, at: np.where((at - 3 < DAY) & (at >= DAY), np.nan, total)),
    "backlog": changed(lambda total, at: total + 3 * (total[-1] - total[-8]) * (at <= DAY)),
    "backlog over two days": changed(
        lambda total, at: total + 2 * (total[-1] - total[-8]) * (DAY - at + 1).clip(0, 2)
    ),
    "correction": changed(lambda total, at: total - (total[-1] - total[-8]) * (at <= DAY)),
    "zero for a day": changed(lambda total, at: total * (at != DAY)),
    "restart": changed(lambda total, at: total - total[at - 1] * (at <= DAY)),
    "earlier cases in the first row": lambda new, _: new.cumsum() + 20_000,
    "delay, geometric with mean 3": delayed(stats.geom(1 / 4, loc=-1)),
    "delay, Poisson with mean 3": delayed(stats.poisson(3)),
}


def one_run(fault: Fault, rate: float, rng: np.random.Generator, size: int = SIZE) -> list[bool]:
    """Say whether the trend or size was wrong, the forecast held, and the warning was given."""
    mean = 150 * np.exp(rate * (np.arange(DAYS + 7) - DAYS / 2))
    new = rng.negative_binomial(size, size / (size + mean))
    counts = pd.Series(fault(new[:DAYS], rng), pd.date_range("2021-03-01", periods=DAYS))
    row, values = fit_outbreak(counts), forecast(counts, horizons=7).value
    has_size = row.identified or not np.isnan(row.wave_total)
    is_wrong = row.trend == "falling" or has_size if rate > 0 else row.trend == "rising"
    has_held = len(values) > 0 and values.iloc[0] <= new[DAYS:].sum() <= values.iloc[-1]
    return [is_wrong, has_held, any("may be incomplete" in warning for warning in row.warnings)]


warnings.simplefilter("ignore", DataWarning)
for seed, (name, fault) in enumerate(FAULTS.items()):
    for rate in (0.03, -0.03):
        rng = np.random.default_rng([seed, rate > 0])
        wrong, has_held, warned = np.mean([one_run(fault, rate, rng) for _ in range(RUNS)], axis=0)
        target(f"{name}, {rate:+.0%} a day: reversed, or a rise given a size", wrong, high=0.03)
        target(f"{name}, {rate:+.0%} a day: the 95% forecast holds", has_held, low=0.88)
        if name == "clean" or name.startswith("delay"):
            limit = {"high": 0.1} if name == "clean" else {"low": 0.9}
            target(f"{name}, {rate:+.0%} a day: warned as incomplete", warned, **limit)
for rate in (0.03, -0.03):
    rng = np.random.default_rng([len(FAULTS), rate > 0])
    warned = np.mean(
        [
            one_run(FAULTS["delay, geometric with mean 3"], rate, rng, SIZE // 2)[2]
            for _ in range(RUNS)
        ]
    )
    print(
        f"With noise of size {SIZE // 2}, a geometric delay, {rate:+.0%} a day: warned as "
        f"incomplete in {warned:.3f}"
    )
sys.exit(bool(missed))
