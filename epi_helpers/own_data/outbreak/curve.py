"""Liang's row for a series: one logistic curve, with each field that would mislead left unknown."""

from typing import Any, NamedTuple

import numpy as np

from epi_helpers.common.errors import FitError, without_data_warnings
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import number
from epi_helpers.fitting import fit_logistic
from epi_helpers.fitting.final_size import BEFORE_MIDPOINT, NOT_DOWN, why_no_total
from epi_helpers.fitting.logistic import LogisticFit
from epi_helpers.own_data.outbreak.course import EARLY, UNKNOWN
from epi_helpers.own_data.surveillance.incomplete import last_case_before_sudden_zeros
from epi_helpers.own_data.surveillance.prepare import Prepared, to_days
from epi_helpers.own_data.surveillance.trend import CLEAR_CHANGE, growth_between

ONE_WAVE = 0.95  # one curve may describe a series with this share of its cases in one wave
STEEP_RISE = 3  # a peak of this many times the first reports, beyond chance, proves a rise
EARLY_REPORTS = 6  # an early growth rate takes at least so many
# A first count bends the curve if it is this share of all cases from what the early growth implies.
STRAY_CASES = 0.1
STRAY_CASES_IN_A_RISE = 0.03  # the curve bends more easily before the peak
FAR_CEILING = 10  # times the cases so far
LONG_TAIL = 0.98  # a ceiling below this share of the cases so far deserves a word


class Curve(NamedTuple):
    """The fields of the curve, and sentences on why some are unknown."""

    fields: dict[str, Any]
    remarks: list[str]


def has_several_waves(waves: list[dict[str, Any]]) -> bool:
    """Say whether no one wave holds nearly all the cases.

    Parameters
    ----------
    waves : list of dict
        The field `waves` of `fit_outbreak`.
    """
    cases = [wave["cases"] + wave["cases_after"] for wave in waves]
    return len(cases) > 1 and max(cases) < ONE_WAVE * sum(cases)


@without_data_warnings()
def fit_curve(prepared: Prepared, recent: dict[str, Any]) -> Curve:
    """Fit the curve. `recent` holds the fields on the trend and the waves."""
    fields = {
        **dict.fromkeys(("r", "dc", "r0", "s", "nmax", "doubling_days"), np.nan),
        "r0_interval": UNKNOWN,
        "nmax_interval": (float(prepared.totals.iloc[-1]), np.inf),
        "identified": False,
    }
    if has_several_waves(recent["waves"]) and why_no_total(prepared.totals):
        several = f"there are {len(recent['waves'])} waves, and one curve does not describe several"
        return Curve(fields, [_no_size(several), "The curve's rates and Kt are left out too."])
    if prepared.recent_silence(prepared.rows[-1]):
        return Curve(fields, [_no_size("the last counts follow a long gap in the reports")])
    try:
        fit = fit_logistic(prepared.totals)
        fields |= {"r": fit.r, "dc": fit.dc}
        found = _determined(prepared, fit, recent)
    except FitError as error:
        return Curve(fields, [_no_size(str(error))])
    return Curve(fields | found.fields, found.remarks)


def _determined(prepared: Prepared, fit: LogisticFit, recent: dict[str, Any]) -> Curve:
    """Give the curve's rate and its size, each only if the counts determine it."""
    is_in_the_rise = recent["wave_state"] in ("rising", "level") or recent["trend"] == "rising"
    why_no_rate = _why_no_rate(prepared, is_in_the_rise)
    why_no_size = _why_no_size(prepared, fit, recent)
    ends = {name: (row.low, row.high) for name, row in fit.intervals().iterrows()}
    why_no_rate = why_no_rate or _why_faults_mislead(prepared, ends["r0"])
    fields: dict[str, Any] = {}
    remarks = []
    if prepared.as_reported or not why_no_rate:
        fields |= {"r0": fit.curve.r0, "r0_interval": ends["r0"]}
    if why_no_size:
        remarks.append(_no_size(why_no_size))
    else:
        nmax = fit.curve.nmax
        fields |= {"nmax": nmax, "nmax_interval": ends["nmax"], "identified": True}
        fields["s"] = fields.get("r0", np.nan) / nmax
        if nmax < LONG_TAIL * prepared.totals.iloc[-1]:
            remarks.append(
                "Nmax is below the cases already reported: the tail is longer than a logistic "
                "curve's."
            )
    if why_no_rate:
        remarks.append(_no_rate(why_no_rate))
    else:
        fields["doubling_days"] = float(fit.curve.doubling_time())
        if why_no_size:
            remarks += _on_another_early_rate(fields, recent["waves"])
    return Curve(fields, remarks)


def _no_size(why: str) -> str:
    """Say that the size is unknown."""
    return f"The final size is not determined by the logistic curve: {why}."


def _no_rate(why: str) -> str:
    """Say that the rate is unknown."""
    return f"The curve does not give an early growth rate or a doubling time, because {why}."


def _on_another_early_rate(fields: dict[str, Any], waves: list[dict[str, Any]]) -> list[str]:
    """Warn where the curve and the main wave's own early reports clearly disagree."""
    if not waves:
        return []
    wave = max(waves, key=lambda wave: wave["cases"])
    low, high = fields["r0_interval"]
    slowest, fastest = wave["early_growth_interval"]
    are_apart = high < slowest or fastest < low
    if not are_apart or 1 / CLEAR_CHANGE < fields["r0"] / wave["early_growth"] < CLEAR_CHANGE:
        return []
    return [
        f"The early reports grew much {'faster' if high < slowest else 'more slowly'} than the "
        "curve's r0. The outbreak is not logistic in shape, so r0 and its doubling time do not "
        "describe its start."
    ]


def _is_flat(prepared: Prepared) -> bool:
    """Say whether there is no trend overall, and no fall in the later half as a wave would have."""
    first, middle, last = prepared.edges[[0, len(prepared.edges) // 2 - 1, -1]]
    overall = growth_between(prepared, first, last).trend
    return overall == "unclear" and growth_between(prepared, middle, last).trend != "falling"


def _why_no_rate(prepared: Prepared, is_in_the_rise: bool) -> str:
    """Say why r0 would not be the early growth rate, or return ""."""
    level = prepared.weekly_level()
    days = to_days(level.index)
    weekly = level.to_numpy()
    peak_day = days[weekly.argmax()]
    if not _has_risen(prepared, peak_day, weekly.max()):
        return "new cases do not rise clearly, or for long enough, from the first date"
    if prepared.as_reported:
        return ""
    halfway = max(days[np.argmax(weekly >= EARLY * weekly.max())], prepared.end[:EARLY_REPORTS][-1])
    # The curve takes the first count for the whole past, whose size the growth after it implies.
    implied = [_implied_past(prepared, last) for last in (halfway, peak_day)]
    fewest, most = np.min(implied, axis=0)
    margin = (STRAY_CASES_IN_A_RISE if is_in_the_rise else STRAY_CASES) * prepared.daily[-1]
    begins = (
        f"the counts begin after the outbreak did, and the first of them ({number(prepared.first)})"
    )
    if prepared.first > most + margin:
        return f"{begins} holds more earlier cases than the growth after it implies"
    if prepared.first + margin < fewest < np.inf:
        return f"{begins} is too small to include the earlier cases"
    return ""


def _has_risen(prepared: Prepared, peak_day: int, peak_week: float) -> bool:
    """Say whether new cases clearly rose after the first reports."""
    opening_days = prepared.days[:2].sum()
    opening_week = 7 * max(np.diff(prepared.daily[: opening_days + 1]).mean(), 0)
    if peak_week > STEEP_RISE * (opening_week + np.sqrt(peak_week)):
        return True
    if growth_between(prepared, prepared.start, prepared.end[-1]).trend == "rising":
        return True
    rose_to_the_peak = growth_between(prepared, prepared.start, peak_day).trend == "rising"
    return rose_to_the_peak and not _is_flat(prepared)


def _implied_past(prepared: Prepared, last: int) -> tuple[float, float]:
    """Give the fewest and the most cases before the first report, at the growth up to a day."""
    growth = growth_between(prepared, prepared.start, last)
    if not growth.high > 0 or np.isnan(growth.rate):
        return np.inf, np.inf
    days = last - prepared.start
    gained = prepared.daily[days] - prepared.first
    exponents = np.clip(days * np.array([growth.high, growth.low]), 1e-9, 50)  # to stay finite
    fewest, most = gained / np.expm1(exponents)
    return fewest, most


def _why_faults_mislead(prepared: Prepared, r0_interval: Interval) -> str:
    """Say whether the untrusted reports move r0 too far, or return ""."""
    if prepared.trusted.all():
        return ""
    try:
        without_them = fit_logistic(prepared.cleaned(prepared.end[-1])).curve.r0
    except FitError:
        without_them = np.nan
    low, high = r0_interval
    if low <= without_them <= high:
        return ""
    return "without the reports that are not trusted, it would lie outside its own interval"


def _why_no_size(prepared: Prepared, fit: LogisticFit, recent: dict[str, Any]) -> str:
    """Say why Nmax would not be the final size, or return "".

    The fit itself says whether its counts determine it. We add only the doubts about the reports.
    """
    if why := _why_the_end_is_open(prepared, recent):
        return why
    if fit.identified:  # unless it is only the faulty reports that came down
        return "" if prepared.trusted.all() else why_no_total(prepared.cleaned(prepared.end[-1]))
    first, last = fit.counts.iloc[[0, -1]]
    trend_tells_why = not fit.past_midpoint and fit.why_no_size in (NOT_DOWN, BEFORE_MIDPOINT)
    if trend_tells_why:
        if first > STRAY_CASES * last and recent["trend"] == "falling":
            return "new cases are falling, but the cases before the first date mislead the curve"
        if fit.curve.nmax > FAR_CEILING * last and recent["trend"] == "rising":
            return "cases are still growing exponentially, with no sign of a ceiling"
        return BEFORE_MIDPOINT
    return fit.why_no_size


def _why_the_end_is_open(prepared: Prepared, recent: dict[str, Any]) -> str:
    """Say why the last reports cannot be trusted to show the end, or return ""."""
    state = recent["wave_state"]
    is_set_aside = to_days(recent["complete_until"]) < prepared.latest[-1]
    has_sudden_zeros = last_case_before_sudden_zeros(prepared, prepared.latest[-1]) is not None
    if is_set_aside or (has_sudden_zeros and state != "over"):
        return "the last counts may be incomplete"
    if prepared.suspected_backlog[-1] and state != "over":
        return "the last counts may be the start of a new wave"
    return ""
