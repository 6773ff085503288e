"""All the fields of one region's row. docs/commands.md lists them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError
from epi_helpers.common.wording import interval, number
from epi_helpers.fitting.growth_rate import GrowthRate
from epi_helpers.models.compartments import doubling_time, kt
from epi_helpers.own_data import gaps
from epi_helpers.own_data.forecasting.origins import gather
from epi_helpers.own_data.forecasting.population import check_population, on_the_limit
from epi_helpers.own_data.outbreak import course
from epi_helpers.own_data.outbreak.course import UNKNOWN
from epi_helpers.own_data.outbreak.curve import fit_curve, has_several_waves
from epi_helpers.own_data.surveillance import remarks, trend
from epi_helpers.own_data.surveillance.history import History, cases_by, history
from epi_helpers.own_data.surveillance.incomplete import ABOUT_WEEKLY, completeness
from epi_helpers.own_data.surveillance.prepare import (
    Prepared,
    check_drop_last,
    prepare,
    to_dates,
    to_days,
)
from epi_helpers.own_data.surveillance.screening import (
    BACKLOGGED,
    CORRECTION,
    RESTART,
    VERY_FEW,
)
from epi_helpers.own_data.surveillance.screening import UNKNOWN as LOST
from epi_helpers.own_data.surveillance.waves import SMALLEST_PEAK
from epi_helpers.series import Counted, checked, days_spanned, require_rising

FEWEST_COUNTS = 4
LAST_PERIODS = 3  # whose counts the briefing quotes
UNEVEN = 0.12  # by this share, the lengths of periods may differ, as those of months do


@dataclass(frozen=True)
class Settings:
    """The arguments of `fit_outbreak`, and what is `counted`. A bad one fails the whole run."""

    counted: Counted
    drop_last: int
    as_reported: bool
    generation_time: Sequence[float] | None
    population: float | None = None

    def __post_init__(self) -> None:
        check_drop_last(self.drop_last)
        check_population(self.population)
        if self.generation_time is not None:
            trend.checked_generation_time(self.generation_time)

    def prepare(self, counts: pd.Series) -> Prepared:
        """Prepare some counts under these settings."""
        return prepare(
            counts,
            drop_last=self.drop_last,
            as_reported=self.as_reported,
            summed=self.counted.summed,
        )


class Latest(NamedTuple):
    """What the last complete reports show."""

    day: int  # of the last of them
    growth: GrowthRate
    since: int  # the growth is that of the reports after this day
    turn: str  # how the last three move, if the growth spans many weeks
    past: History


def findings(region: str, counts: pd.Series, settings: Settings) -> dict[str, Any]:
    """Compute the fields of one region, or raise a `FitError`."""
    known = checked(counts, at_least=FEWEST_COUNTS)
    if not known.any():
        raise FitError("the counts are flat: there are no cases")
    misdated = 0 if settings.as_reported else _misdated_first_rows(known)
    zeros = int(np.argmax(known.to_numpy()[misdated:] > 0))
    prepared = _from(known.index[misdated + zeros], counts, settings)
    totals = prepared.totals
    latest = _latest(prepared)

    # The forecast keeps the leading zeros, so that it is the one that `forecast` prints.
    whole = _from(known.index[misdated], counts, settings) if zeros else prepared
    origin = gather({region: whole}, {}, lambda reports: reports.rows[-1:])
    state = course.wave_state(prepared, latest.past, latest.turn or latest.growth.trend)
    waves = course.list_waves(prepared, latest.past, is_over=state == "over")
    so_far = float(waves[-1]["cases"] + waves[-1]["cases_after"]) if waves else np.nan
    recent = {
        **_growth_fields(latest, settings.generation_time),
        "waves": waves,
        **course.wave_total(origin, state, so_far, settings.population),
    }
    week = course.next_week(origin, settings.population)
    curve = fit_curve(prepared, recent)

    cautions = _on_misdated(known.index[:misdated]) + _cautions(prepared, latest, settings)
    cautions += on_the_limit(origin, settings.population, week["next_week_interval"][1])
    others = _other_remarks(prepared, latest, waves, zeros, settings)
    return {
        "region": region,
        "start": totals.index[0],
        "end": totals.index[-1],
        "confirmed": totals.iloc[-1],
        **curve.fields,
        **_kt_fields(prepared, waves),
        **recent,
        "last_date": to_dates([prepared.last_row_used(prepared.rows[-1])])[0],
        "measure": settings.counted.measure,
        "warnings": list(dict.fromkeys(cautions + others + curve.remarks)),
        # The fields from here on serve the briefing, and are not columns of `fit_each`.
        "cautions": cautions,
        "curve_remarks": curve.remarks,
        "period": "day" if prepared.usual_gap(latest.day) < ABOUT_WEEKLY else latest.past.unit,
        "period_days": latest.past.usual_days,
        **_last_counts(prepared, latest.past),
        "turn": latest.turn,
        **week,
        "population": np.nan if settings.population is None else float(settings.population),
    }


def _misdated_first_rows(known: pd.Series) -> int:
    """Count the first totals that are far above the next ones, as a mistyped year makes them.

    They must be few, or else lie before a long gap.
    """
    totals = known.to_numpy()
    before_gaps = [at for at in gaps.long_gaps(to_days(known.index)) if at < len(totals) / 2]
    for rows in [*range(1, gaps.FEW_DATES + 1), *before_gaps]:
        lowest = totals[:rows].min()
        later = totals[rows:]
        # Two low totals in a row are no dip.
        if lowest >= VERY_FEW and len(later) >= FEWEST_COUNTS and later[:2].max() < lowest / 2:
            return rows
    return 0


def _on_misdated(dates: pd.DatetimeIndex) -> list[str]:
    """Say which first rows were left out."""
    if dates.empty:
        return []
    days = to_days(dates)
    return [
        f"We leave out {remarks.span(days[0], days[-1])}, because the totals there are far above "
        "those that follow. The dates may be mistyped, or the count may have started again."
    ]


def _from(first: pd.Timestamp, counts: pd.Series, settings: Settings) -> Prepared:
    """Prepare the counts from a date on, and require enough of them."""
    counts = counts[counts.index >= first]
    prepared = settings.prepare(counts)
    used = np.sum(prepared.days_with_count <= prepared.last_row_used(prepared.rows[-1]))
    if used < FEWEST_COUNTS:
        raise FitError(f"too few points: {used} counts, and this needs at least {FEWEST_COUNTS}")
    if len(prepared.totals) < FEWEST_COUNTS:
        raise FitError(
            f"the counts are flat, or reports stopped: only {len(prepared.totals)} of them differ "
            "from the one before"
        )
    require_rising(checked(prepared.totals, FEWEST_COUNTS))
    return prepared


def _latest(prepared: Prepared) -> Latest:
    """Find the last complete report, and the growth and the waves up to it."""
    day = int(prepared.latest[-1])
    silence = prepared.recent_silence(prepared.rows[-1])
    if silence and silence.before > prepared.start:
        day = min(day, int(prepared.latest[prepared.row_on(silence.before + prepared.drop_last)]))
    day = completeness(prepared, day).last_complete_day
    is_before_a_break = day < prepared.last_row_used(prepared.rows[-1])
    estimate = trend.growth_before_a_break if is_before_a_break else trend.recent_growth
    growth, since = estimate(prepared, day)
    turn = trend.last_turn(prepared, day, since)
    return Latest(day, growth, since, turn, history(prepared, day))


def _growth_fields(latest: Latest, generation_time: Sequence[float] | None) -> dict[str, Any]:
    """Give the fields on the recent growth."""
    growth = latest.growth
    is_known = not np.isnan(growth.rate)
    reproduction = low = high = np.nan
    if generation_time is not None and is_known:
        rates = np.array([growth.rate, growth.low, growth.high])
        reproduction, low, high = trend.reproduction_number(rates, generation_time).tolist()
    # A few months seldom give a clear rate, however plain their direction is.
    goes_by_its_turn = latest.past.unit == "month" and latest.turn
    since, complete_until = to_dates([latest.since, latest.day])
    return {
        "growth_since": since,
        "trend": latest.turn if goes_by_its_turn else growth.trend,
        "growth_rate": growth.rate,
        "growth_interval": (growth.low, growth.high),
        "growth_doubling_interval": growth.doubling_interval if is_known else UNKNOWN,
        "growth_halving_interval": growth.halving_interval if is_known else UNKNOWN,
        "complete_until": complete_until,
        "reproduction_number": reproduction,
        "reproduction_number_interval": (low, high),
    }


def _kt_fields(prepared: Prepared, waves: list[dict[str, Any]]) -> dict[str, float]:
    """Give Liu's rate from the first count to the last, unless it would span waves or a silence."""
    totals = prepared.totals
    if has_several_waves(waves) or prepared.recent_silence(prepared.rows[-1]):
        return {"kt": np.nan, "kt_doubling_days": np.nan}
    rate = float(kt(totals.iloc[0], totals.iloc[-1], days_spanned(totals)))
    return {"kt": rate, "kt_doubling_days": float(doubling_time(rate))}


def _last_counts(prepared: Prepared, past: History) -> dict[str, Any]:
    """Give the new cases of the last periods, as far back as they have the usual length."""
    is_usual = np.abs(np.diff(past.edges) - past.usual_days) <= UNEVEN * past.usual_days
    periods = int(np.cumprod(is_usual[::-1][:LAST_PERIODS]).sum())
    counts = past.new[len(past.new) - periods :]
    edges = past.edges[len(past.new) - periods :]
    are_reported = np.isin(edges, prepared.known_totals[0]).all() and np.allclose(
        counts, np.diff(cases_by(prepared, edges))
    )
    return {"last_counts": counts.round(2).tolist(), "last_counts_estimated": not are_reported}


def _cautions(prepared: Prepared, latest: Latest, settings: Settings) -> list[str]:
    """List the warnings that change the briefing, the gravest first."""
    last = prepared.rows[-1]
    found = remarks.misdated(prepared, last) + remarks.at_the_end(prepared, last)
    if _may_be_incomplete(prepared, latest):
        found.append(remarks.incomplete(latest.day))
    elif settings.counted.by_event and not settings.drop_last:
        found.append(remarks.dated_by_event())
    faults = (RESTART,) if prepared.recent_silence(last) else (RESTART, LOST)
    found += remarks.treated(prepared, last, faults=faults)
    recent_days = max(remarks.RECENT_DAYS, last - latest.since)
    found += remarks.treated(prepared, last, recent_days, (BACKLOGGED, CORRECTION))
    found += remarks.dropped(settings.drop_last)
    if prepared.totals.iloc[-1] < VERY_FEW:
        found.append("There are very few cases, so chance dominates every estimate.")
    return found


def _may_be_incomplete(prepared: Prepared, latest: Latest) -> bool:
    """Say whether some trusted reports were set aside because they fall away."""
    return latest.day < prepared.latest[-1] and not prepared.recent_silence(prepared.rows[-1])


def _other_remarks(
    prepared: Prepared, latest: Latest, waves: list[dict[str, Any]], zeros: int, settings: Settings
) -> list[str]:
    """List the warnings that only the details show."""
    found = remarks.treated(prepared, prepared.rows[-1])
    if settings.counted.by_event and not settings.drop_last:
        found.append(remarks.dated_by_event())
    if _may_be_incomplete(prepared, latest):
        growth = trend.recent_growth(prepared, prepared.latest[-1]).growth
        if not np.isnan(growth.rate):
            found.append(
                f"If the last counts are complete, the recent growth rate is "
                f"{number(growth.rate, 2)} a day (95%: {interval((growth.low, growth.high), 2)})."
            )
    if latest.turn not in ("", latest.growth.trend) and latest.past.unit != "month":
        found.append(
            f"The last three reports are {latest.turn}. The growth rate and the reproduction "
            f"number average over {round((latest.day - latest.since) / 7)} weeks, and do not show "
            "that."
        )
    if zeros:
        found.append(f"Leading zeros ({zeros} before the first case) are left out of the fits.")
    if (settings.counted.summed or zeros) and prepared.first > prepared.new.max():
        found.append(
            f"The first report ({number(prepared.first)}) is the highest. It may hold earlier "
            "cases, so peaks and growth rates leave it out."
        )
    if len(waves) > 1 and max(wave["peak_week"] for wave in waves) < SMALLEST_PEAK:
        found.append(
            f"No {latest.past.unit} has {SMALLEST_PEAK} cases, so some of the waves may be chance."
        )
    return found
