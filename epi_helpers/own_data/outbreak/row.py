"""One row of findings for a region, and a table of them for every region."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError
from epi_helpers.common.wording import interval, number
from epi_helpers.models.compartments import doubling_time, kt
from epi_helpers.own_data.outbreak.course import UNKNOWN, wave_fields
from epi_helpers.own_data.outbreak.curve import curve_fields, has_several_waves
from epi_helpers.own_data.surveillance import remarks
from epi_helpers.own_data.surveillance.incomplete import complete_until
from epi_helpers.own_data.surveillance.prepare import (
    MONTHLY,
    VERY_FEW,
    Prepared,
    check_drop_last,
    prepare,
    to_dates,
)
from epi_helpers.own_data.surveillance.trend import (
    checked_generation_time,
    growth_before_a_break,
    last_turn,
    recent_growth,
    reproduction_number,
)
from epi_helpers.own_data.surveillance.waves import SMALLEST_PEAK
from epi_helpers.series import DAY, checked, counted, regional, rising, single_region


def fit_outbreak(
    cases: pd.DataFrame | pd.Series,
    *,
    drop_last: int = 0,
    as_reported: bool = False,
    generation_time: Any = None,
) -> pd.Series:
    """Sum up one region's outbreak: its waves, its recent growth, Liang's curve and Liu's Kt.

    Parameters
    ----------
    cases : pandas.DataFrame or pandas.Series
        A table from `read_cases`, or cumulative counts with dates as the index.
    drop_last : int
        Leave out the reports of the last so many days, because they are incomplete.
    as_reported : bool
        Take every report at face value. By default, backlogs, corrections and late reports are
        treated as docs/outbreaks.md describes.
    generation_time : pair of float, optional
        The mean and the standard deviation of the generation time, in days. With them, the recent
        growth is also given as a reproduction number.

    Returns
    -------
    pandas.Series
        The fields that docs/reference.md lists, such as `trend`, `growth_rate` (per day) and
        `wave_total`. A value that the counts do not determine is NaN, an unbounded end of an
        interval is infinite, and `warnings` says why.

    Raises
    ------
    InputError
        If the table holds several regions, or an argument is not of the kind described.
    FitError
        If the counts are flat, or fewer than four.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> counts = reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"]
    >>> fit_outbreak(counts).trend
    'falling'
    """
    region, counts = single_region(cases)
    return pd.Series(
        _row(region, counts, counted(cases), drop_last, as_reported, generation_time), dtype=object
    )


def fit_each(
    cases: pd.DataFrame | pd.Series,
    *,
    drop_last: int = 0,
    as_reported: bool = False,
    generation_time: Any = None,
    progress: Callable[[int, int], None] | None = None,
) -> pd.DataFrame:
    """Apply `fit_outbreak` to every region of a table.

    Parameters
    ----------
    cases : pandas.DataFrame or pandas.Series
        A table from `read_cases`, or cumulative counts with dates as the index.
    drop_last : int
        Leave out the reports of the last so many days, because they are incomplete.
    as_reported : bool
        Take every report at face value. By default, backlogs, corrections and late reports are
        treated as docs/outbreaks.md describes.
    generation_time : pair of float, optional
        The mean and the standard deviation of the generation time, in days. With them, the recent
        growth is also given as a reproduction number.
    progress : callable, optional
        Called after each region, with the number of regions done and the number in all.

    Returns
    -------
    pandas.DataFrame
        One row per region. Each interval is two columns, such as `nmax_low` and `nmax_high`, and
        `waves` is their number. A region that cannot be fitted has only its `failure`.

    Raises
    ------
    InputError
        If an argument is not of the kind described.
    """
    regions = list(regional(cases))
    rows: list[dict[str, Any]] = []
    for region, counts in regions:
        try:
            rows.append(
                _flat(_row(region, counts, counted(cases), drop_last, as_reported, generation_time))
            )
        except FitError as error:
            rows.append({"region": region, "failure": str(error)})
        if progress:
            progress(len(rows), len(regions))
    table = pd.DataFrame(rows, columns=max(map(list, rows), key=len))
    return table.astype({name: "Int64" for name in ("waves", "failed_refits") if name in table})


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in (
        row | {"waves": len(row["waves"]), "warnings": " ".join(row["warnings"])}
    ).items():
        stem = name.removesuffix("_interval")
        flat |= (
            {f"{stem}_low": value[0], f"{stem}_high": value[1]}
            if isinstance(value, tuple)
            else {name: value}
        )
    return flat | {"failure": ""}


def _from_first_case(
    counts: pd.Series, drop_last: int, as_reported: bool, summed: bool
) -> Prepared:
    """The reports that a fit uses: from the first case, and without the last `drop_last` days."""
    check_drop_last(drop_last)
    known = checked(counts, at_least=4)
    if not known.any():
        raise FitError("the counts are flat: there are no cases")
    used = (counts.index >= known.index[np.argmax(known.to_numpy() > 0)]) & (
        counts.index <= counts.index.max() - min(drop_last, 10_000) * DAY
    )
    checked(counts[used], at_least=4)
    return prepare(counts[used], as_reported=as_reported, summed=summed)


def _row(
    region: Any,
    counts: pd.Series,
    facts: tuple[str, bool, bool],
    drop_last: int,
    as_reported: bool,
    generation: Any,
) -> dict[str, Any]:
    measure, summed, by_event = facts
    if generation is not None:
        # A bad one is an error of the whole run, not of each region.
        checked_generation_time(generation)
    prepared = _from_first_case(counts, drop_last, as_reported, summed)
    totals, last, latest = prepared.totals, prepared.rows[-1], int(prepared.latest[-1])
    if len(totals) < 4:
        raise FitError(
            f"the counts are flat, or reports stopped: only {len(totals)} of them differ from the "
            "one before"
        )
    rising(totals, at_least=4)
    sure = complete_until(prepared, latest)
    growth, since = (growth_before_a_break if sure < last else recent_growth)(prepared, sure)
    turn = last_turn(prepared, sure, since)

    warnings = remarks.at_the_end(prepared, last)
    if sure < latest:
        fallen = recent_growth(prepared, latest)[0]
        shown = f"{number(fallen.rate, 2)} a day (95%: {interval((fallen.low, fallen.high), 2)})"
        warnings.append(
            f"{remarks.incomplete(sure)} If they are complete, the recent growth rate is {shown}."
        )
    warnings += [remarks.dated_by_event()] * (by_event and not drop_last) + remarks.treated(
        prepared, last
    )
    warnings += remarks.dropped(drop_last) + _on_rare_reports(
        prepared, sure, since, growth.trend, turn
    )
    if zeros := int(counts[counts.index < totals.index[0]].count()):
        warnings.append(f"Leading zeros ({zeros} before the first case) are left out of the fits.")
    if (summed or zeros) and prepared.first > prepared.new.max():
        warnings.append(
            f"The first report ({number(prepared.first)}) is the highest. It may hold earlier "
            "cases, so peaks and "
            "growth rates leave it out."
        )
    if totals.iloc[-1] < VERY_FEW:
        warnings.append(
            f"There are very few cases ({number(totals.iloc[-1])}), so chance dominates every "
            "estimate."
        )

    is_known, (growth_since, complete) = not np.isnan(growth.rate), to_dates([since, sure])
    ends = np.array([growth.rate, growth.low, growth.high])
    r = (
        reproduction_number(ends, generation).tolist()
        if generation is not None and is_known
        else [np.nan] * 3
    )
    recent = {
        "growth_since": growth_since,
        "trend": growth.trend,
        "growth_rate": growth.rate,
        "growth_interval": (growth.low, growth.high),
        "growth_doubling_interval": growth.doubling_interval if is_known else UNKNOWN,
        "growth_halving_interval": growth.halving_interval if is_known else UNKNOWN,
        "complete_until": complete,
        "reproduction_number": r[0],
        "reproduction_number_interval": (r[1], r[2]),
        **wave_fields(prepared, sure, turn or growth.trend),
    }
    if (
        len(recent["waves"]) > 1
        and max(wave["peak_week"] for wave in recent["waves"]) < SMALLEST_PEAK
    ):
        warnings.append(f"No week has {SMALLEST_PEAK} cases, so some of these waves may be chance.")
    rate = kt(totals.iloc[0], totals.iloc[-1], (totals.index[-1] - totals.index[0]) / DAY)
    rate = np.nan if has_several_waves(recent["waves"]) else rate
    return {
        **{
            "region": region,
            "start": totals.index[0],
            "end": totals.index[-1],
            "confirmed": totals.iloc[-1],
        },
        **curve_fields(prepared, recent, warnings),
        **{"kt": rate, "kt_doubling_days": np.nan if np.isnan(rate) else doubling_time(rate)},
        **recent,
        **{"last_date": to_dates([last])[0], "measure": measure, "warnings": warnings},
    }


def _on_rare_reports(prepared: Prepared, sure: int, since: int, trend: str, turn: str) -> list[str]:
    found = []
    if turn not in ("", trend):
        found.append(
            f"The last three reports are {turn}. The growth rate and the reproduction number "
            "average over "
            f"{round((sure - since) / 7)} weeks, and do not show that."
        )
    if prepared.usual_gap(sure) >= MONTHLY:
        found.append(
            "The counts are monthly. Weeks are made by spreading each month evenly, so their "
            "dates are rough."
        )
    return found
