"""The regions and dates from which to forecast, each with what was known by then.

Days are counted from 1 January 1970, as in `surveillance.prepare`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError
from epi_helpers.own_data.forecasting import damped
from epi_helpers.own_data.surveillance.incomplete import completeness
from epi_helpers.own_data.surveillance.prepare import Prepared, check_drop_last, prepare
from epi_helpers.series import counted, regional

MILD_FALL = 0.4  # a last report with at least this share of its trend is as likely right as not
SURGES_A_WEEK = 2  # how many more jumps like a suspected backlog the highest quantiles allow for
ROUNDING = 1e-9
_NO_SIGNALS = damped.signals(np.zeros(1)).take([])


class Regions(NamedTuple):
    """The regions of a table, by name."""

    prepared: dict[str, Prepared]
    refused: dict[str, str]  # why each of the others has no usable reports


class Origin(NamedTuple):
    """One region on one as-of day, with the fields that `Origins` describes."""

    region: str
    day: int
    last_trusted_day: int
    last_complete_day: int
    share_reported: float = 1
    suspected_backlog: float = 0
    failure: str = ""


@dataclass(frozen=True, eq=False)
class Origins:
    """Many origins at once. Each array has one entry per forecast."""

    prepared: dict[str, Prepared]
    refused: dict[str, str]
    region: np.ndarray
    day: np.ndarray  # the as-of day
    last_trusted_day: np.ndarray
    last_complete_day: np.ndarray  # earlier than that, if the last reports may be incomplete
    share_reported: np.ndarray  # what those last reports hold, as a share of their trend
    suspected_backlog: np.ndarray  # the cases of a last jump, which is set aside
    failure: np.ndarray  # why there is no forecast, or ""
    now: damped.Signals  # on the last trusted day
    when_complete: damped.Signals  # on the last complete day
    others: damped.OtherRegions

    def damped_failures(self) -> np.ndarray:
        """Give `failure` for our own forecasts, which also need two weeks of history."""
        is_too_short = (self.failure == "") & np.isnan(self.now.change)
        return np.where(is_too_short, damped.TOO_SHORT, self.failure)

    def damped(self, skip: np.ndarray | int, days: int, levels: np.ndarray) -> np.ndarray:
        """Give our quantiles for the `days` days that begin `skip` days after each as-of day."""

        def from_report(signals: damped.Signals, report_day: np.ndarray) -> np.ndarray:
            pause = np.maximum(self.day - report_day, 0)
            return damped.quantiles(signals, self.others, pause, skip, days, levels)

        values = from_report(self.now, self.last_trusted_day)
        may_be_incomplete = self.last_complete_day < self.last_trusted_day
        if may_be_incomplete.any():
            without_them = from_report(self.when_complete, self.last_complete_day)
            values[may_be_incomplete] = _between(
                values[may_be_incomplete],
                without_them[may_be_incomplete],
                self.share_reported[may_be_incomplete],
                levels,
            )
        # A suspected backlog may be a real surge. It raises only the quantiles well above the
        # median.
        surges = SURGES_A_WEEK * np.maximum(2 * levels - 1, 0) ** 4
        return values + np.outer(self.suspected_backlog * days / 7, surges)


def _between(
    one: np.ndarray, other: np.ndarray, share_reported: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    """Blend the forecasts with and without the last reports, on the log scale.

    A mild fall was mostly real in JHU's counts. The deeper the fall, the nearer each quantile is to
    the higher of the two forecasts.
    """
    low, high = np.sort(np.log1p([one, other]), axis=0)
    towards_high = levels ** np.minimum(share_reported[:, None] / MILD_FALL, 1)
    return np.expm1(low + towards_high * (high - low))


def prepare_regions(cases: pd.DataFrame | pd.Series, drop_last: int, as_reported: bool) -> Regions:
    """Prepare the reports of each region, so that one bad region stops no other."""
    check_drop_last(drop_last)
    regions = Regions(prepared={}, refused={})
    summed = counted(cases).summed
    for region, counts in regional(cases):
        try:
            regions.prepared[region] = prepare(
                counts, drop_last=drop_last, as_reported=as_reported, summed=summed
            )
        except FitError as error:
            regions.refused[region] = str(error)
    return regions


def gather(
    prepared: dict[str, Prepared],
    refused: dict[str, str],
    days_of: Callable[[Prepared], Iterable[int]],
    needs_row: bool = True,
) -> Origins:
    """Collect an origin for each region, on each as-of day that `days_of` gives for it."""
    first_day = min((reports.start for reports in prepared.values()), default=0)
    last_day = max((reports.rows[-1] for reports in prepared.values()), default=0)
    # All regions are summed once. An origin's other regions are that sum less its own part.
    all_regions = np.zeros((len(damped.OtherRegions._fields), last_day - first_day + 1))
    own_parts = [all_regions[:, :0]]
    origins: list[Origin] = []
    now = [_NO_SIGNALS]
    when_complete = [_NO_SIGNALS]
    for region, reports in prepared.items():
        signals = damped.signals(reports.daily)
        part = np.zeros_like(all_regions)
        part[:, reports.rows - first_day] = _part_in_other_regions(signals, reports)
        all_regions += part

        found = [_origin(region, reports, int(day), needs_row) for day in days_of(reports)]
        origins += found
        now.append(signals.take(_column(found, "last_trusted_day", int) - reports.start))
        when_complete.append(signals.take(_column(found, "last_complete_day", int) - reports.start))
        own_parts.append(part.take(_column(found, "day", int) - first_day, axis=1, mode="clip"))

    day = _column(origins, "day", int)
    sums = all_regions.take(day - first_day, axis=1, mode="clip") - np.hstack(own_parts)
    return Origins(
        prepared=prepared,
        refused=refused,
        region=_column(origins, "region", object),
        day=day,
        last_trusted_day=_column(origins, "last_trusted_day", int),
        last_complete_day=_column(origins, "last_complete_day", int),
        share_reported=_column(origins, "share_reported", float),
        suspected_backlog=_column(origins, "suspected_backlog", float),
        failure=_column(origins, "failure", object),
        now=damped.Signals(*np.hstack(now)),
        when_complete=damped.Signals(*np.hstack(when_complete)),
        others=_weighted_means(sums),
    )


def _column(origins: list[Origin], field: str, dtype: type) -> np.ndarray:
    """Collect one field of the origins in an array."""
    return np.array([getattr(origin, field) for origin in origins], dtype=dtype)


def _origin(region: str, reports: Prepared, day: int, needs_row: bool) -> Origin:
    """Find the reports from which a forecast on `day` starts."""
    try:
        last_trusted_day = reports.origin(day, needs_row)
    except FitError as error:
        return Origin(region, day, reports.start, reports.start, failure=str(error))
    last_complete_day, share_reported = completeness(reports, last_trusted_day)
    if last_complete_day - reports.start < damped.HISTORY:
        last_complete_day = last_trusted_day  # too early to forecast from
    return Origin(
        region, day, last_trusted_day, last_complete_day, share_reported, reports.backlog_on(day)
    )


def _part_in_other_regions(signals: damped.Signals, reports: Prepared) -> np.ndarray:
    """Give a region's trust on each of its rows, and its signals weighted by that trust."""
    now = signals.take(reports.latest - reports.start)
    is_active = (now.fortnight > 0) & (reports.rows - reports.latest < 7)
    weight = np.where(is_active, damped.trust(now), 0)
    weighted = [weight, weight * now.growth, weight * now.last_year, weight * now.alike]
    return np.nan_to_num(np.array(weighted))


def _weighted_means(sums: np.ndarray) -> damped.OtherRegions:
    """Turn the sums of `_part_in_other_regions` into means."""
    weight, *weighted = sums
    weight = np.where(weight > ROUNDING, weight, 0)
    means = [values / np.maximum(weight, ROUNDING) for values in weighted]
    return damped.OtherRegions(weight, *means)
