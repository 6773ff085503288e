"""What the papers' methods can, and cannot, say about one series."""

from typing import Any

import numpy as np
import pandas as pd

from epi_helpers import faults
from epi_helpers.errors import FitError
from epi_helpers.fitting import bootstrap_logistic, fit_incidence, fit_logistic
from epi_helpers.fitting.growth_rate import GrowthRate, growth_if_any, recent
from epi_helpers.fitting.logistic import LogisticFit
from epi_helpers.models.compartments import doubling_time, kt
from epi_helpers.series import NO_REGION, checked, days_since, new_cases, rising, single_region
from epi_helpers.wording import day, interval, number

_UNKNOWN = (np.nan, np.nan)


def fit_outbreak(cases: pd.DataFrame | pd.Series) -> pd.Series:
    """Liang's Table 1 row with intervals, Liu's Kt and the recent growth rate, for one region.

    `cases` is a table from `read_cases`, or dated cumulative counts. What the counts do not determine is NaN,
    an unbounded end of an interval is infinite, and `warnings` says why. docs/reference.md lists the fields.
    """
    region, reported = single_region(cases)
    reported = checked(reported, at_least=4)
    if not reported.any():
        raise FitError("the counts are flat: there are no cases")
    counts, warnings = rising(reported[reported.cummax() > 0], at_least=4), faults.describe(reported)
    rate = kt(counts.iloc[0], counts.iloc[-1], days_since(counts.index[0], counts.index[-1]))
    window = recent(counts)
    row = {"region": region, "start": counts.index[0], "end": counts.index[-1], "confirmed": counts.iloc[-1]}
    row |= _logistic_fields(counts, warnings)
    row |= {"kt": rate, "kt_doubling_days": doubling_time(rate), "growth_since": window.index[0]}
    row |= _growth_fields(growth_if_any(window))
    return pd.Series({**row, "warnings": warnings}, dtype=object)


def _growth_fields(growth: GrowthRate) -> dict[str, Any]:
    known = not np.isnan(growth.rate)
    return {
        "trend": growth.trend,
        "growth_rate": growth.rate,
        "growth_interval": (growth.low, growth.high),
        "growth_doubling_interval": growth.doubling_interval if known else _UNKNOWN,
        "growth_halving_interval": growth.halving_interval if known else _UNKNOWN,
    }


def _logistic_fields(counts: pd.Series, warnings: list[str]) -> dict[str, Any]:
    fields: dict[str, Any] = dict.fromkeys(("r", "dc", "r0", "s", "nmax", "doubling_days", "failed_refits"), np.nan)
    fields |= {"r0_interval": _UNKNOWN, "nmax_interval": (float(counts.iloc[-1]), np.inf), "identified": False}
    try:
        fit = fit_logistic(counts)
        fields |= {"r": fit.r, "dc": fit.dc, "r0": fit.curve.r0}
        spread = bootstrap_logistic(fit)
    except FitError as error:
        warnings.insert(0, f"The final size is not determined: {error}.")
        return fields
    fields |= {"r0_interval": spread.interval("r0"), "failed_refits": spread.failed}
    if spread.failed:
        warnings.append(
            f"{spread.failed} of {len(spread.refits)} bootstrap refits did not converge; the intervals use the others."
        )
    if _rose(counts):
        fields["doubling_days"] = float(fit.curve.doubling_time())
    else:
        warnings.append(
            "New cases show no clear rise from the first date, so r0 may be no growth rate and gives no doubling time."
        )
    if reason := _why_undetermined(fit, spread.interval("nmax")[1]):
        warnings.insert(0, f"The final size is not determined: {reason}.")
        return fields
    if fit.curve.nmax < 0.98 * counts.iloc[-1]:
        warnings.append(
            "Nmax is below the cases already reported: the outbreak's tail is longer than a logistic curve's."
        )
    return fields | {
        "nmax": fit.curve.nmax,
        "s": fit.curve.s,
        "nmax_interval": spread.interval("nmax"),
        "identified": True,
    }


def _is_flat(counts: pd.Series) -> bool:
    """No trend overall, and no fall in the later half, as a whole wave would have."""
    return (
        growth_if_any(counts).trend == "unclear"
        and growth_if_any(counts.iloc[len(counts) // 2 - 1 :]).trend != "falling"
    )


def _rose(counts: pd.Series) -> bool:
    """Whether new cases rose overall, or up to a peak, or to far above those of the first two reports."""
    level, first = faults.weekly_level(counts), 7 * max(new_cases(counts).per_day.iloc[:2].mean(), 0)
    to_peak = growth_if_any(counts.loc[: level.idxmax()]).trend == "rising" and not _is_flat(counts)
    return growth_if_any(counts).trend == "rising" or to_peak or level.max() > 3 * (first + np.sqrt(level.max()))


def _come_down(fit: LogisticFit) -> bool:
    """Whether new cases have left their peak, and are neither rising again nor far above the curve's."""
    counts, level = fit.counts, faults.weekly_level(fit.counts)
    latest, expected = (7 * new_cases(series).per_day.iloc[-3:].mean() for series in (counts, fit(counts.index)))
    trend, share = growth_if_any(recent(counts)).trend, latest / level.max()
    if trend == "rising":
        return bool(share < 0.1)
    return bool(trend == "falling" or share < 0.4 or (share < 0.75 and latest < 1.2 * expected))


def _why_undetermined(fit: LogisticFit, largest: float) -> str:
    counts = fit.counts
    if trough := faults.trough_between_waves(counts):
        return (
            f"there is a second wave after {day(trough)}, and one curve does not describe several waves; "
            "fit the first with --end, and a later one with --start and --from-zero"
        )
    if _is_flat(counts):
        return "new cases are flat, or too few or too noisy to show a trend"
    if not fit.past_midpoint:
        if counts.iloc[0] > 0.1 * counts.iloc[-1] and growth_if_any(recent(counts)).trend == "falling":
            return "new cases are falling, but the cases before the first date mislead the curve; try --from-zero"
        if fit.curve.nmax > 10 * counts.iloc[-1] and growth_if_any(counts).trend == "rising":
            return "cases are still growing exponentially, with no sign of a ceiling"
        return "the curve's midpoint lies after the last date, so its ceiling is a guess"
    if not _come_down(fit):
        return "new cases have not clearly come down, or are rising again"
    if not fit.identified or np.isinf(largest) or not _levels_off(counts):
        return "the counts are also consistent with growth that does not level off"
    return ""


def _levels_off(counts: pd.Series) -> bool:
    """A second opinion from new cases, since the errors of cumulative counts are not independent."""
    try:
        return bool(np.isfinite(fit_incidence(counts).final_size_interval()[1]))
    except FitError:  # too short for that fit
        return growth_if_any(counts.iloc[-4:]).trend == "falling"


def conclusions(row: pd.Series) -> list[str]:
    """A row of `fit_outbreak` in plain sentences, before its warnings."""
    place = "" if row.region == NO_REGION else f"{row.region}: "
    found = [f"{place}{number(row.confirmed)} confirmed cases by {day(row.end)}, fitted from {day(row.start)}."]
    since = f"Since {day(row.growth_since)}, new cases"
    if np.isnan(row.growth_rate):
        found.append(f"{since} are too few to give a growth rate.")
    elif row.trend == "unclear":
        found.append(
            f"{since} show no clear trend (95% interval of the growth rate: {interval(row.growth_interval, 2)} a day), "
            "so neither a doubling time nor a halving time has an upper bound."
        )
    else:
        verb, ends = (
            ("doubling", row.growth_doubling_interval)
            if row.trend == "rising"
            else ("halving", row.growth_halving_interval)
        )
        found.append(
            f"{since} are {row.trend}, {verb} every {number(np.log(2) / abs(row.growth_rate))} days (95%:"
            f" {interval(ends)})."
        )
    if row.identified:
        found.append(
            f"A logistic curve levels off at {number(row.nmax)} cases (95%: {interval(row.nmax_interval)}). "
            "That interval is for a rerun of the same outbreak, so it can reach below the count so far. "
            "It covers noise, not a wrong model or a new wave."
        )
    return found


def estimates(row: pd.Series) -> pd.DataFrame:
    """A row of `fit_outbreak` as a table of text: each estimate and its 95% interval."""
    fields = {
        "Correlation R": (row.r, _UNKNOWN),
        "Determination DC": (row.dc, _UNKNOWN),
        "Early growth rate r0, per day": (row.r0, row.r0_interval),
        "Early doubling time, days": (row.doubling_days, _UNKNOWN),
        "Inhibition s = r0/Nmax": (row.s, _UNKNOWN),
        "Final size Nmax": (row.nmax, row.nmax_interval),
        "Liu's Kt over the window, per day": (row.kt, _UNKNOWN),
        "Recent growth of new cases, per day": (row.growth_rate, row.growth_interval),
    }
    cells = {
        label: (
            "not determined" if np.isnan(value) else number(value, 4),
            interval(ends) if np.isfinite(ends[0]) else "",
        )
        for label, (value, ends) in fields.items()
    }
    return pd.DataFrame(cells, ["Estimate", "95% interval"]).T
