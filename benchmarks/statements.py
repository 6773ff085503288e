"""What `fit` says of JHU's countries on past dates, against what they reported afterwards.

There are no targets.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import sets
from epi_helpers import FitError, fit_outbreak
from epi_helpers.series import DAY, regional

BUSY = 100  # cases in the fortnight before an origin
CLEARLY = 1.25  # a fortnight with this many times the cases of another is clearly above it


def rows(origins: pd.DataFrame) -> Iterator[tuple[Any, pd.Series, pd.Series]]:
    """Yield each origin, all its country's counts, and a fit to the counts up to it."""
    countries = dict(regional(sets.jhu("cases")))
    for asked in origins.itertuples():
        counts = countries[asked.region]
        with suppress(FitError):
            yield asked, counts, fit_outbreak(counts[: asked.origin])


def trends() -> pd.DataFrame:
    """Compare each fortnight with the one before. A step of 45 days gives each weekday a turn."""
    dates = pd.date_range("2020-04-01", "2022-09-30", freq="45D")
    busy = [
        (region, date)
        for region, counts in regional(sets.jhu("cases"))
        for date in dates[counts.diff(14)[dates] >= BUSY]
    ]
    found = []
    for asked, counts, row in rows(pd.DataFrame(busy, columns=["region", "origin"])):
        before, now, after = counts[asked.origin + np.array([-14, 0, 14]) * DAY]
        is_doubted = any("may be incomplete" in warning for warning in row.warnings)
        found.append(
            ("may be incomplete" if is_doubted else row.trend, (after - now) / (now - before))
        )
    table = pd.DataFrame(found, columns=["said", "ratio"])
    table = table.assign(higher=table.ratio > CLEARLY, lower=table.ratio < 1 / CLEARLY)
    summary = table.groupby("said").agg(
        fits=("ratio", "size"), higher=("higher", "mean"), lower=("lower", "mean")
    )
    return summary.assign(share=summary.fits / len(table))


def sizes() -> pd.DataFrame:
    """Compare Liang's Nmax and our likely total with the count at the end of each wave of 2020."""
    found = []
    for asked, counts, row in rows(sets.wave_origins("cases").query("origin < '2021'")):
        if row.identified and not np.isnan(row.wave_total):
            # Nmax counts from the first case, and our total from its wave's.
            earlier = row.confirmed - row.wave_cases
            truth = counts[asked.origin] + asked.observed
            found.append(("Liang's Nmax", asked.region, truth, row.nmax, *row.nmax_interval))
            found.append(
                (
                    "Our likely total",
                    asked.region,
                    truth - earlier,
                    row.wave_total,
                    *row.wave_total_95,
                )
            )
    table = pd.DataFrame(found, columns=["estimate", "country", "truth", "value", "low", "high"])
    table = table.assign(
        too_low=table.value < table.truth, held=table.truth.between(table.low, table.high)
    )
    return table.groupby("estimate").agg(
        fits=("held", "size"),
        countries=("country", "nunique"),
        too_low=("too_low", "mean"),
        held=("held", "mean"),
    )


print(
    "The trend, and how often the next fortnight was clearly higher or "
    f"lower\n{trends().round(3)}\n",
    flush=True,
)
print(f"The size, and how often its 95% interval held\n{sizes().round(3)}")
