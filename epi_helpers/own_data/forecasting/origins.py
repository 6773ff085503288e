"""The regions and dates from which to forecast, each with what was known by then."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError
from epi_helpers.own_data.forecasting import damped
from epi_helpers.own_data.surveillance.incomplete import doubt
from epi_helpers.own_data.surveillance.prepare import Prepared, check_drop_last, prepare
from epi_helpers.series import counted, regional

MILD = 0.4  # a last report with this share of its trend
_NO_SIGNALS = damped.signals(np.zeros(1)).take([])


@dataclass(frozen=True, eq=False)
class Origins:
    """Arrays with an entry for each forecast: its `region`, its as-of `day`, and why it has a
    `failure`, or "".

    `start` is the last trusted report, with the signals `now`. If the last reports may be
    incomplete, `sure` is an earlier one, with the signals `before`, and the last holds the share
    `reported` of its trend. `held` are the cases of a last jump, which is set aside. `refused`
    gives the reason for each region that has no entry.
    """

    prepared: dict[Any, Prepared]
    refused: dict[Any, str]
    region: np.ndarray
    day: np.ndarray
    start: np.ndarray
    sure: np.ndarray
    reported: np.ndarray
    held: np.ndarray
    failure: np.ndarray
    now: damped.Signals
    before: damped.Signals
    others: damped.Company

    def damped_failures(self) -> np.ndarray:
        """As `failure`, for our forecasts, which also need two weeks of history."""
        return np.where(
            (self.failure == "") & np.isnan(self.now.change), damped.TOO_SHORT, self.failure
        )

    def damped(self, skip: Any, days: int, levels: np.ndarray) -> np.ndarray:
        """Our quantiles for the `days` days that begin `skip` days after each as-of day."""
        pause, longer = np.maximum(self.day - [self.start, self.sure], 0)
        values = damped.quantiles(self.now, self.others, pause, skip, days, levels)
        if (doubted := self.sure < self.start).any():
            # A mild fall was mostly real in JHU's counts. So each quantile lies between the
            # forecasts with and without the last reports, and the deeper their fall, the nearer it
            # is to the higher one.
            earlier = damped.quantiles(self.before, self.others, longer, skip, days, levels)
            low, high = np.sort(np.log1p([values[doubted], earlier[doubted]]), axis=0)
            values[doubted] = np.expm1(
                low + levels ** np.minimum(self.reported[doubted, None] / MILD, 1) * (high - low)
            )
        # A jump that is set aside may be a real surge, so the highest quantiles allow for two more
        # like it a week.
        return values + np.outer(self.held * days / 7, 2 * np.maximum(2 * levels - 1, 0) ** 4)


def prepare_regions(
    cases: pd.DataFrame | pd.Series, drop_last: int, as_reported: bool
) -> tuple[dict, dict]:
    """Each region's prepared reports; and the reason for each that cannot be prepared."""
    check_drop_last(drop_last)
    prepared, refused, summed = {}, {}, counted(cases)[1]
    for region, counts in regional(cases):
        try:
            prepared[region] = prepare(
                counts, drop_last=drop_last, as_reported=as_reported, summed=summed
            )
        except FitError as error:
            refused[region] = str(error)
    return prepared, refused


def gather(
    prepared: dict[Any, Prepared],
    refused: dict,
    days_of: Callable[[Prepared], Iterable[int]],
    needs_row: bool = True,
) -> Origins:
    """The origins that `days_of` gives for each region."""
    first = min((one.start for one in prepared.values()), default=0)
    sums = np.zeros((4, max((one.rows[-1] for one in prepared.values()), default=0) - first + 1))
    rows, now, before, own = [], [_NO_SIGNALS], [_NO_SIGNALS], [sums[:, :0]]
    for region, one in prepared.items():
        signals, contributed = damped.signals(one.daily), np.zeros_like(sums)
        contributed[:, one.rows - first] = _contribution(
            signals.take(one.latest - one.start), one.rows - one.latest
        )
        sums += contributed
        found = [(region, day, *_starts(one, day, needs_row)) for day in map(int, days_of(one))]
        days, starts, sure = np.array([row[1:4] for row in found], dtype=int).reshape(-1, 3).T
        rows += found
        now.append(signals.take(starts - one.start))
        before.append(signals.take(sure - one.start))
        own.append(contributed.take(days - first, axis=1, mode="clip"))
    region, day, start, sure, share, held, failure = np.array(rows, dtype=object).reshape(-1, 7).T
    day, start, sure = (values.astype(int) for values in (day, start, sure))
    weight, *weighted = sums.take(day - first, axis=1, mode="clip") - np.hstack(own)
    weight = np.where(weight > 1e-9, weight, 0)  # what rounding leaves of a region's own share
    others = damped.Company(weight, *(values / np.maximum(weight, 1e-9) for values in weighted))
    latest, earlier = (damped.Signals(*np.hstack(parts)) for parts in (now, before))
    return Origins(
        prepared,
        refused,
        region,
        day,
        start,
        sure,
        share.astype(float),
        held.astype(float),
        failure,
        latest,
        earlier,
        others,
    )


def _starts(prepared: Prepared, day: int, needs_row: bool) -> tuple[int, int, float, float, str]:
    try:
        start = prepared.origin(day, needs_row)
    except FitError as error:
        return prepared.start, prepared.start, 1, 0, str(error)
    sure, share = doubt(prepared, start)
    return (
        start,
        sure if sure - prepared.start >= damped.HISTORY else start,
        share,
        prepared.held_on(day),
        "",
    )


def _contribution(now: damped.Signals, pause: np.ndarray) -> np.ndarray:
    """A region's part in the `Company` of the others: its trust, and its signals weighted by it."""
    weight = damped.trust(now) * (now.fortnight > 0) * (pause < 7)
    return np.nan_to_num(
        weight * np.array([np.ones(len(weight)), now.growth, now.last_year, now.alike])
    )
