"""Liang's row for a series: one logistic curve, with each field that would mislead left unknown."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError, without_data_warnings
from epi_helpers.common.wording import day, number
from epi_helpers.fitting import bootstrap_logistic, fit_incidence, fit_logistic
from epi_helpers.fitting.bootstrap import Bootstrap
from epi_helpers.fitting.growth_rate import GrowthRate
from epi_helpers.fitting.logistic import LogisticFit
from epi_helpers.own_data.outbreak.course import EARLY, UNKNOWN
from epi_helpers.own_data.surveillance.prepare import Prepared, to_days
from epi_helpers.own_data.surveillance.trend import CLEAR_CHANGE, growth_between
from epi_helpers.own_data.surveillance.waves import OVER, SMALLEST_PEAK

ONE_WAVE = 0.95  # one curve may describe a series with this share of its cases in one wave
WELL_DOWN = 0.4  # of the peak, the last three reports have come down whatever their trend
# As they have at this share, if within this multiple of the curve.
PARTLY_DOWN, NEAR_THE_CURVE = 0.75, 1.2
# Of all cases: a first count this far from what the early growth implies bends the curve.
STRAY_CASES = 0.1
STRAY_CASES_IN_A_RISE = 0.03  # it bends more easily before the peak
FAR_CEILING = 10  # times the cases so far
LONG_TAIL = 0.98  # a ceiling below this share of the cases so far deserves a word


def has_several_waves(waves: list[dict[str, Any]]) -> bool:
    """Whether no one wave holds nearly all the cases."""
    cases = [wave["cases"] + wave["cases_after"] for wave in waves]
    return len(cases) > 1 and max(cases) < ONE_WAVE * sum(cases)


@without_data_warnings()
def curve_fields(prepared: Prepared, row: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    """The fields of the curve.

    `row` holds the trend and the waves, and the reasons are added to `warnings`.
    """
    counts = prepared.totals
    fields: dict[str, Any] = dict.fromkeys(
        ("r", "dc", "r0", "s", "nmax", "doubling_days", "failed_refits"), np.nan
    )
    fields |= {
        "r0_interval": UNKNOWN,
        "nmax_interval": (float(counts.iloc[-1]), np.inf),
        "identified": False,
    }
    try:
        if has_several_waves(row["waves"]):
            raise FitError(
                f"there are {len(row['waves'])} waves, and one curve does not describe several. "
                "Its rates and Kt are "
                "left out too; the list of waves has the early growth of each"
            )
        fit = fit_logistic(counts)
        fields |= {"r": fit.r, "dc": fit.dc}
        is_in_the_rise = row["wave_state"] in ("rising", "level") or row["trend"] == "rising"
        no_rate, no_size = _why_no_rate(prepared, is_in_the_rise), _why_no_size(prepared, fit, row)
        spread = (
            None if no_rate and no_size and not prepared.as_reported else bootstrap_logistic(fit)
        )
    except FitError as error:
        warnings.insert(0, f"The final size is not determined by the logistic curve: {error}.")
        return fields
    if spread:
        fields["failed_refits"], no_rate = (
            spread.failed,
            no_rate or _why_faults_mislead(prepared, spread),
        )
        if not no_size and (np.isinf(spread.interval("nmax")[1]) or not _levels_off(prepared)):
            no_size = _NO_CEILING
        if spread.failed:
            warnings.append(
                f"{spread.failed} of 1,000 bootstrap refits did not converge; the intervals use "
                "the rest."
            )
        if prepared.as_reported or not no_rate:
            fields |= {"r0": fit.curve.r0, "r0_interval": spread.interval("r0")}
    if no_rate:
        warnings.append(
            f"The curve's r0 is no early growth rate, and gives no doubling time: {no_rate}."
        )
    else:
        fields["doubling_days"] = float(fit.curve.doubling_time())
        warnings += _on_another_early_rate(fields, row["waves"]) if no_size else []
    if no_size or not spread:
        warnings.insert(0, f"The final size is not determined by the logistic curve: {no_size}.")
        return fields
    if fit.curve.nmax < LONG_TAIL * counts.iloc[-1]:
        warnings.append(
            "Nmax is below the cases already reported: the tail is longer than a logistic curve's."
        )
    fields |= {"nmax": fit.curve.nmax, "nmax_interval": spread.interval("nmax"), "identified": True}
    return fields | {"s": fields["r0"] / fit.curve.nmax}


_NO_CEILING = "the counts are also consistent with growth that does not level off"


def _on_another_early_rate(fields: dict[str, Any], waves: list[dict[str, Any]]) -> list[str]:
    """A word where the curve and the main wave's own early reports clearly disagree."""
    if not waves:
        return []
    wave, (low, high) = max(waves, key=lambda wave: wave["cases"]), fields["r0_interval"]
    rate, (slowest, fastest) = wave["early_growth"], wave["early_growth_interval"]
    if (
        not (high < slowest or fastest < low)
        or 1 / CLEAR_CHANGE < fields["r0"] / rate < CLEAR_CHANGE
    ):
        return []
    return [
        f"The curve's r0 is {number(fields['r0'], 2)} a day, but the early reports grew at "
        f"{number(rate, 2)}. The "
        "outbreak is not logistic in shape, so r0 and its doubling time do not describe its start."
    ]


def _is_flat(prepared: Prepared) -> bool:
    """No trend overall, and no fall in the later half, as a whole wave would have."""
    first, middle, last = prepared.edges[[0, len(prepared.edges) // 2 - 1, -1]]
    overall = growth_between(prepared, first, last).trend
    return overall == "unclear" and growth_between(prepared, middle, last).trend != "falling"


def _why_no_rate(prepared: Prepared, is_in_the_rise: bool) -> str:
    level = prepared.weekly_level()
    days, rates = to_days(level.index), level.to_numpy() / 7
    halfway = max(days[np.argmax(rates >= EARLY * rates.max())], prepared.end[:6][-1])
    ends = halfway, peak, _ = halfway, days[rates.argmax()], prepared.end[-1]
    early, to_peak, overall = (growth_between(prepared, prepared.start, last) for last in ends)
    opening = np.diff(prepared.daily[: prepared.days[:2].sum() + 1]).mean()
    # Far above the first two reports.
    is_steep = level.max() > 3 * (7 * max(opening, 0) + np.sqrt(level.max()))
    has_risen = overall.trend == "rising" or (to_peak.trend == "rising" and not _is_flat(prepared))
    if not (is_steep or has_risen):
        return "new cases do not rise clearly, or for long enough, from the first date"
    if prepared.as_reported:
        return ""
    # The curve takes the first count for the outbreak's whole past, whose size the growth after it
    # implies.
    (fewest, most), (fewest_by_peak, most_by_peak) = (
        _past(prepared, early, halfway),
        _past(prepared, to_peak, peak),
    )
    limit = (STRAY_CASES_IN_A_RISE if is_in_the_rise else STRAY_CASES) * prepared.daily[-1]
    begins = (
        f"the counts begin after the outbreak did, and the first of them ({number(prepared.first)})"
    )
    if prepared.first > min(most, most_by_peak) + limit:
        return f"{begins} holds more earlier cases than the growth after it implies"
    if prepared.first + limit < min(fewest, fewest_by_peak) < np.inf:
        return f"{begins} leaves out earlier cases"
    return ""


def _past(prepared: Prepared, growth: GrowthRate, last: int) -> tuple[float, float]:
    """The fewest and the most cases before the first report, had they always grown as they did up
    to a day.
    """
    if not growth.high > 0 or np.isnan(growth.rate):
        return np.inf, np.inf
    gained, span = prepared.daily[last - prepared.start] - prepared.first, last - prepared.start
    fewest, most = (
        gained / np.expm1(np.clip(span * rate, 1e-9, 50)) for rate in (growth.high, growth.low)
    )
    return fewest, most


def _why_faults_mislead(prepared: Prepared, spread: Bootstrap) -> str:
    low, high = spread.interval("r0")
    with suppress(FitError):
        if (
            prepared.trusted.all()
            or low <= fit_logistic(prepared.cleaned(prepared.end[-1])).curve.r0 <= high
        ):
            return ""
    return "without the reports that are not trusted, it would lie outside its own interval"


def _why_no_size(prepared: Prepared, fit: LogisticFit, row: dict[str, Any]) -> str:
    counts, waves, trend = fit.counts, row["waves"], row["trend"]
    if row["complete_until"] < counts.index[-1] and prepared.trusted[-1]:
        return "the last counts may be incomplete"
    if row["wave_state"] == "new" or (prepared.held[-1] and row["wave_state"] != "over"):
        return "the last counts may be the start of a new wave"
    if (
        len(waves) > 1
        and row["wave_state"] != "over"
        and waves[-1]["cases"] < max(wave["cases"] for wave in waves)
    ):
        return (
            f"a second wave began on {day(waves[-1]['start'])}, and one curve does not describe "
            "several"
        )
    if _is_flat(prepared):
        return "over the whole series, the reports are too few, too flat or too uneven for it"
    if not fit.past_midpoint:
        if counts.iloc[0] > STRAY_CASES * counts.iloc[-1] and trend == "falling":
            return "new cases are falling, but the cases before the first date mislead the curve"
        if fit.curve.nmax > FAR_CEILING * counts.iloc[-1] and trend == "rising":
            return "cases are still growing exponentially, with no sign of a ceiling"
        return "the curve's midpoint lies after the last date, so its ceiling is a guess"
    if not _has_come_down(prepared, fit, trend):
        return "new cases are rising, or have not clearly come down"
    return "" if fit.identified else _NO_CEILING


def _has_come_down(prepared: Prepared, fit: LogisticFit, trend: str) -> bool:
    last = prepared.reports[prepared.trusted].iloc[-3:]
    expected = (
        fit(last.index).to_numpy() - fit(last.index - pd.to_timedelta(last.days.to_numpy(), "D"))
    ) / last.days.to_numpy()
    share = 7 * last.per_day.mean() / max(prepared.weekly_level().max(), 1e-9)
    if trend == "rising":
        return bool(share < OVER)
    is_near = last.per_day.mean() < NEAR_THE_CURVE * expected.mean()
    return bool(trend == "falling" or share < WELL_DOWN or (share < PARTLY_DOWN and is_near))


def _levels_off(prepared: Prepared) -> bool:
    """A second opinion from new cases, since the errors of cumulative counts are not
    independent.
    """
    if (level := prepared.weekly_level()).max() >= SMALLEST_PEAK and level.iloc[
        -1
    ] < WELL_DOWN * level.max():
        return True  # beyond doubt, and that fit is slow
    try:
        return fit_incidence(prepared.cleaned(prepared.end[-1])).levels_off()
    except FitError:  # too short for that fit
        return (
            growth_between(prepared, prepared.end[-3:][0] - 1, prepared.end[-1]).trend == "falling"
        )
