"""The waves of one series, and the likely total of the current one."""

from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.own_data.forecasting import wave
from epi_helpers.own_data.forecasting.origins import gather
from epi_helpers.own_data.surveillance import waves
from epi_helpers.own_data.surveillance.prepare import Prepared, to_dates
from epi_helpers.own_data.surveillance.trend import growth_between

UNKNOWN = (np.nan, np.nan)
# A last week under this share of the peak is past it, even without a clear trend.
PAST_THE_PEAK = 0.8
EARLY = 0.5  # early growth is that before the first week with this share of the peak


def wave_fields(prepared: Prepared, sure: int, trend: str) -> dict[str, Any]:
    """The list of `waves` in the reports up to the day `sure`, and what can be said of the last
    one.
    """
    weeks = waves.weekly(prepared.daily[: sure - prepared.start + 1])
    smallest = (
        waves.SMALLEST_PEAK if weeks.max(initial=0) >= waves.SMALLEST_PEAK else waves.SMALL_OUTBREAK
    )
    parts = waves.split(weeks, smallest)
    real = [
        part
        for part in parts
        if part.peak >= smallest and not part.is_tail and part.first <= part.last
    ]
    # The first may be a part of a week.
    if smallest == waves.SMALL_OUTBREAK and waves.is_steady(weeks[1:]):
        real = []
    # The day before each week begins, and the last day.
    edges = np.maximum(sure - 7 * np.arange(len(weeks), -1, -1), prepared.start)
    reported = np.interp(edges, prepared.edges, np.append(prepared.first, prepared.total))
    reported[-1], listed = prepared.totals.iloc[-1], []
    for at, part in enumerate(real):
        before, until = (
            reported[part.first] * (at > 0),
            reported[real[at + 1].first if real[at + 1 :] else -1],
        )
        listed.append(
            _listed(prepared, part, weeks, edges) | _cases(before, reported[part.last + 1], until)
        )
    fields = {"waves": listed, "wave_state": "none", "wave_cases": np.nan, "wave_total": np.nan}
    fields |= {"wave_total_50": UNKNOWN, "wave_total_95": UNKNOWN}
    if not listed:
        return fields
    fields["wave_cases"] = so_far = float(listed[-1]["cases"] + listed[-1]["cases_after"])
    if parts[-1].peak < smallest and prepared.held[-1] < waves.OVER * real[-1].peak:
        return fields | {"wave_state": "over"}
    if sure < prepared.latest[-1] or prepared.held[-1]:
        return fields | {"wave_state": "unknown"}
    if parts[-1].first > parts[-1].last and not parts[-1].is_tail:
        return fields | {"wave_state": "new"}
    origins = gather({"": prepared}, {}, lambda one: one.rows[-1:])
    is_past = trend == "falling" or parts[-1].is_tail or weeks[-1] < PAST_THE_PEAK * parts[-1].peak
    state = "rising" if trend == "rising" else "falling" if is_past else "level"
    if origins.damped_failures()[0]:
        return fields | {"wave_state": "rising" if state == "rising" else "unknown"}
    low, _, lower, median, upper, _, high = (
        (so_far + wave.quantiles(origins)[0][0]).round().tolist()
    )
    fields |= {"wave_state": state, "wave_total_50": (lower, upper), "wave_total_95": (low, high)}
    return fields | {"wave_total": median if state == "falling" else np.nan}


def _cases(before: float, at_end: float, until: float) -> dict[str, Any]:
    return {"cases": max(round(at_end - before), 0), "cases_after": max(round(until - at_end), 0)}


def _listed(
    prepared: Prepared, part: waves.Wave, weeks: np.ndarray, edges: np.ndarray
) -> dict[str, Any]:
    # The rise starts in the week that ended the wave before, and needs two weeks to show.
    first = max(part.first - 1, 0)
    halfway = first + int(np.argmax(weeks[first:] >= EARLY * part.peak))
    early = growth_between(
        prepared, edges[first], edges[min(max(halfway - 1, first + 1), part.peak_at) + 1]
    )
    if early.trend != "rising":  # too few reports, as in a weekly file
        early = growth_between(prepared, edges[first], edges[part.peak_at + 1])
    is_known = early.trend == "rising"
    start, end, peak = to_dates(
        [edges[part.first] + (part.first > 0), edges[part.last + 1], edges[part.peak_at + 1]]
    )
    return {
        "start": start,
        "end": end if part.ended else pd.NaT,
        "peak": peak,
        "peak_week": round(part.peak),
        "early_growth": early.rate if is_known else np.nan,
        "early_growth_interval": (early.low, early.high) if is_known else UNKNOWN,
    }
