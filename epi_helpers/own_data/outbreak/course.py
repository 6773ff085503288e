"""The course of one series: its waves, where the last one stands, and what is still to come."""

from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.own_data.forecasting import wave
from epi_helpers.own_data.forecasting.origins import Origins
from epi_helpers.own_data.forecasting.population import within_population
from epi_helpers.own_data.forecasting.predict import Span, predict
from epi_helpers.own_data.surveillance.history import History, PastWave, cases_before, cases_by
from epi_helpers.own_data.surveillance.incomplete import last_case_before_sudden_zeros
from epi_helpers.own_data.surveillance.prepare import Prepared, to_dates
from epi_helpers.own_data.surveillance.trend import growth_between
from epi_helpers.own_data.surveillance.waves import OVER, REBOUND

UNKNOWN = (np.nan, np.nan)
PAST_THE_PEAK = 0.8  # a last week under this share of the peak is past it, even without a trend
EARLY = 0.5  # early growth is that before the first week with this share of the peak


def wave_state(prepared: Prepared, past: History, direction: str) -> str:
    """Say where the last wave stands. `direction` is that of the latest new cases."""
    if not past.past_waves:
        return "none"
    last_wave = past.past_waves[-1]
    peak = past.new[last_wave.peak]
    backlog = prepared.suspected_backlog[-1]
    died_down_in = past.died_down_in(last_wave)
    if died_down_in is not None and backlog < OVER * peak:
        last_case = last_case_before_sudden_zeros(prepared, past.edges[-1])
        if last_case is not None and last_case < past.edges[died_down_in + 1]:
            return "unknown"  # only the sudden zeros brought it down
        return "new" if direction == "rising" else "over"
    if backlog or past.edges[-1] < prepared.latest[-1]:
        return "unknown"
    return _state_under_way(past, last_wave, direction)


def _state_under_way(past: History, last_wave: PastWave, direction: str) -> str:
    """Say where a wave stands that has not died down, and whose last reports are trusted."""
    last = past.new[-1]
    by_rule = past.by_rule[-1]
    if by_rule.peak < past.smallest_peak or by_rule.is_tail:  # it fell, and no wave has followed
        has_rebounded = last >= REBOUND * past.new[last_wave.peak :].min() and last > past.new[-2]
        return "new" if has_rebounded else "unknown"
    if by_rule.first > by_rule.last:  # the last week has only just doubled
        return "new"
    if direction == "rising":
        return "rising"
    is_past_the_peak = direction == "falling" or last < PAST_THE_PEAK * past.new[last_wave.peak]
    return "falling" if is_past_the_peak else "level"


def list_waves(prepared: Prepared, past: History, is_over: bool) -> list[dict[str, Any]]:
    """Describe each wave. The last has an end only if it `is_over`."""
    listed = []
    for one in past.past_waves:
        is_last = one is past.past_waves[-1]
        last = past.died_down_in(one) if is_last and is_over else one.last
        assert last is not None
        first_day = past.edges[one.first] + 1 if one.first else prepared.start
        start, end, peak = to_dates([first_day, past.edges[last + 1], past.edges[one.peak + 1]])
        by_its_end = float(cases_by(prepared, past.edges[last + 1]).round())
        with_its_tail = prepared.totals.iloc[-1] if is_last else by_its_end
        if is_last and not is_over:
            end = pd.NaT
            by_its_end = with_its_tail
        listed.append(
            {
                "start": start,
                "end": end,
                "peak": peak,
                "peak_week": round(past.new[one.peak]),
                **_early_growth(prepared, past, one),
                "cases": max(round(by_its_end - cases_before(prepared, past, one)), 0),
                "cases_after": max(round(with_its_tail - by_its_end), 0),
            }
        )
    return listed


def _early_growth(prepared: Prepared, past: History, one: PastWave) -> dict[str, Any]:
    """Estimate a wave's growth up to half its peak, or else over its whole rise."""
    first = max(one.first - 1, 0)  # the rise starts from the low before the wave
    halfway = one.first + int(np.argmax(past.new[one.first :] >= EARLY * past.new[one.peak]))
    last_early = min(max(halfway - 1, first + 1), one.peak)  # a rise needs two weeks to show
    for last in (last_early, one.peak):
        early = growth_between(prepared, past.edges[first], past.edges[last + 1])
        if early.trend == "rising":
            return {"early_growth": early.rate, "early_growth_interval": (early.low, early.high)}
    return {"early_growth": np.nan, "early_growth_interval": UNKNOWN}


def wave_total(
    origin: Origins, state: str, so_far: float, population: float | None
) -> dict[str, Any]:
    """Give the fields on the last wave's total, from the forecast of its cases to come."""
    fields = {
        "wave_state": state,
        "wave_cases": so_far,
        "wave_total": np.nan,
        "wave_total_50": UNKNOWN,
        "wave_total_95": UNKNOWN,
    }
    if state not in ("rising", "level", "falling"):
        return fields
    if origin.damped_failures()[0]:
        return fields | {"wave_state": "rising" if state == "rising" else "unknown"}
    to_come, _ = wave.quantiles(origin)
    [totals] = (so_far + within_population(to_come, origin, population)).round().tolist()
    if population is not None:  # `so_far` may include a report that the forecast does not trust
        totals = [min(total, float(population)) for total in totals]
    at_level = dict(zip(wave.LEVELS.tolist(), totals, strict=True))
    return fields | {
        "wave_total": at_level[0.5] if state == "falling" else np.nan,
        "wave_total_50": (at_level[0.25], at_level[0.75]),
        "wave_total_95": (at_level[0.025], at_level[0.975]),
    }


def next_week(origin: Origins, population: float | None) -> dict[str, Any]:
    """Give the fields on the seven days after the last row, as `forecast` gives them."""
    values, [failure] = predict(origin, [Span(skip=0, days=7)], wave.LEVELS, "damped")
    quantiles = within_population(values, origin, population).round().ravel().tolist()
    at_level = dict(zip(wave.LEVELS.tolist(), quantiles, strict=True))
    return {
        "next_week": at_level[0.5],
        "next_week_interval": (at_level[0.025], at_level[0.975]),
        "next_week_end": to_dates(origin.day + 7)[0],
        "no_forecast": str(failure),
    }
