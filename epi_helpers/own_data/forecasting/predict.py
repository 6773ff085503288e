"""Forecasts by any method, as tables: the coming days in total, single weeks, or the rest of the
wave.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import DataWarning, FitError, InputError
from epi_helpers.own_data.forecasting import rivals, wave
from epi_helpers.own_data.forecasting.origins import Origins, gather, prepare_regions
from epi_helpers.own_data.forecasting.wave import LEVELS
from epi_helpers.own_data.surveillance import remarks
from epi_helpers.own_data.surveillance.prepare import (
    BACKLOGGED,
    CORRECTION,
    DIP,
    LATE,
    RESTART,
    UNKNOWN,
    to_dates,
    to_days,
)
from epi_helpers.own_data.surveillance.waves import SMALL_OUTBREAK, SMALLEST_PEAK
from epi_helpers.series import counted, to_date

HUB_LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
LONGEST, MOST_WEEKS = 14, 4
REMARKED = 21  # days before an origin whose faults are worth a word
SATURDAY = 2  # modulo 7, in days since 1970
_RIVALS = {
    "flat": rivals.flat,
    "logistic": rivals.logistic,
    "kt": rivals.constant_kt,
    "sard": rivals.sard,
}
METHODS = ("damped", *_RIVALS)
_NOUNS = {"confirmed": "case", "deaths": "death", "recovered": "recovery"}

# Each is the days to skip after the as-of date, and the days to forecast.
Spans = list[tuple[int, int]]


def day_spans(horizons: Any) -> Spans:
    """The spans of horizons in days, in order."""
    days = np.atleast_1d(horizons)
    if (
        not len(days)
        or days.dtype.kind not in "iuf"
        or not np.isin(days, range(1, LONGEST + 1)).all()
    ):
        raise InputError(
            f"a horizon must be a whole number of days from 1 to {LONGEST}: totals hold two weeks "
            "at most, "
            f"and --weeks gives up to {MOST_WEEKS} single weeks"
        )
    return [(0, int(length)) for length in np.unique(days)]


def week_spans(weeks: Any) -> Spans:
    """The spans of so many single weeks."""
    if not isinstance(weeks, int | np.integer) or not 1 <= weeks <= MOST_WEEKS:
        raise InputError(f"--weeks must be a whole number from 1 to {MOST_WEEKS}, not {weeks!r}")
    return [(7 * week, 7) for week in range(weeks)]


def check_methods(methods: Sequence[str]) -> None:
    """Refuse a method that we do not have."""
    for method in methods:
        if method not in METHODS:
            raise InputError(f"no method {method!r}; choose from {', '.join(METHODS)}")


def as_of_days(as_of: Any) -> np.ndarray | None:
    """One date or several, in order, as days since 1970."""
    if as_of is None:
        return None
    several = as_of if pd.api.types.is_list_like(as_of) else [as_of]
    return np.unique(
        to_days(np.array([to_date(date, "as_of") for date in several], dtype="datetime64[D]"))
    )


def predict(
    origins: Origins, spans: Spans, levels: np.ndarray, method: str
) -> tuple[np.ndarray, np.ndarray]:
    """Quantiles by origin, span and level; and for each origin, why it failed, or ""."""
    if method == "damped":
        failures = origins.damped_failures()
        values = np.stack([origins.damped(skip, days, levels) for skip, days in spans], axis=1)
        for at, (_, days) in enumerate(spans):
            # A total is at least that of its first week, however wide the spread has grown.
            if days > 7:
                values[:, at] = np.maximum(values[:, at], origins.damped(0, 7, levels))
    else:
        failures = origins.failure.copy()
        values = np.empty((len(failures), len(spans), len(levels)))
        for at in np.flatnonzero(failures == "").tolist():
            try:
                values[at] = _rival(origins, at, spans, levels, method)
            except FitError as error:
                failures[at] = str(error)
    values[failures != ""] = np.nan
    return values, failures


def _rival(origins: Origins, at: int, spans: Spans, levels: np.ndarray, method: str) -> np.ndarray:
    """A span's quantiles are those of the total up to its end, less those of the total
    before it.
    """
    first = np.array([skip for skip, _ in spans]) + origins.day[at] - origins.start[at]
    history = origins.prepared[origins.region[at]].cleaned(origins.start[at])
    totals = _RIVALS[method](history, np.append(first, first + [days for _, days in spans]), levels)
    if not np.isfinite(totals).all():
        raise FitError("the fit gives no usable interval")
    return np.sort(np.maximum(totals[len(spans) :] - totals[: len(spans)], 0), axis=1)


def forecast(
    cases: pd.DataFrame | pd.Series,
    as_of: Any = None,
    horizons: Any = (7, 14),
    method: str = "damped",
    *,
    drop_last: int = 0,
    as_reported: bool = False,
) -> pd.DataFrame:
    """Quantiles of all the new cases in the `horizons` days after each `as_of` date (by default,
    the last).

    `cases` is a table from `read_cases`, or dated cumulative counts. `attrs["skipped"]` names each
    region and date that has no forecast, with the reason; `attrs["warnings"]` the faults just
    before each region's latest origin. Either issues a `DataWarning`. `attrs["notes"]` says which
    reports were spread over several days.
    """
    spans = day_spans(horizons)
    check_methods([method])
    origins = _origins(cases, as_of, drop_last, as_reported)
    values, failures = predict(origins, spans, LEVELS, method)
    days = np.array([days for _, days in spans])
    table = _table(
        origins, values, failures, LEVELS, f"inc {_NOUNS[counted(cases)[0]]}", 0, days, days
    )
    table.insert(0, "model_id", f"epi_helpers-{method}")
    table = _with_remarks(table, cases, origins, failures, [])
    if days.min() < 7:
        table.attrs["notes"].append(
            "Under a week, the intervals can be too narrow: single days often go unreported."
        )
    return table


def forecast_weeks(
    cases: pd.DataFrame | pd.Series,
    weeks: int = MOST_WEEKS,
    as_of: Any = None,
    *,
    target: str | None = None,
    method: str = "damped",
    drop_last: int = 0,
    as_reported: bool = False,
) -> pd.DataFrame:
    """Each of the next `weeks` weeks, in the US hubs' format: 23 quantiles, and horizons from 0.
    See `forecast`.

    `as_of` ends the last reported week. By default it is the table's last date, or its last
    Saturday if it is daily.
    """
    spans, days = week_spans(weeks), as_of_days(as_of)
    check_methods([method])
    prepared, refused = prepare_regions(cases, drop_last, as_reported)
    if days is None and prepared:
        newest = max(prepared.values(), key=lambda one: one.rows[-1])
        last = newest.rows[-1]
        days = np.array([last - (last - SATURDAY) % 7 if newest.usual_gap(last) < 7 else last])
    origins = gather(prepared, refused, lambda _: days, needs_row=as_of is not None)  # type: ignore[arg-type, return-value]
    values, failures = predict(origins, spans, HUB_LEVELS, method)
    target = f"wk inc {_NOUNS[counted(cases)[0]]}" if target is None else target
    table = _table(
        origins, values, failures, HUB_LEVELS, target, 7, np.arange(weeks), 7 * np.arange(weeks)
    )
    if codes := cases.attrs.get("codes"):
        table["location"] = table.location.map(codes).fillna(table.location)
    is_off = (origins.day[failures == ""] % 7 != SATURDAY).any()
    off = ["These weeks do not end on Saturday, as those of the US hubs must."] * bool(is_off)
    return _with_remarks(table, cases, origins, failures, off)


def forecast_wave(
    cases: pd.DataFrame | pd.Series,
    as_of: Any = None,
    *,
    drop_last: int = 0,
    as_reported: bool = False,
) -> pd.DataFrame:
    """Quantiles of the cases still to come in the current wave, in the columns of `forecast`.

    Nobody knows when the wave will end, so `horizon` and `target_end_date` are empty.
    """
    origins = _origins(cases, as_of, drop_last, as_reported)
    failures, (values, peaks) = origins.damped_failures(), wave.quantiles(origins)
    target, unknown = f"inc {_NOUNS[counted(cases)[0]]} to wave end", np.zeros(1, dtype=int)
    table = _table(origins, values, failures, LEVELS, target, 0, unknown, unknown)
    table = table.assign(horizon=np.nan, target_end_date=pd.NaT).astype({"horizon": "Int64"})
    table.insert(0, "model_id", "epi_helpers-wave")
    doubts = [
        f"{origins.region[at]!r} has no wave under way. These rough ranges are for one that might "
        "grow from here."
        if peaks[at] < SMALL_OUTBREAK
        else f"{origins.region[at]!r} has under {SMALLEST_PEAK} a week at present, too few for a "
        "wave like those that "
        "the method learnt from, so these ranges are rough."
        for at in _latest(origins, failures)
        if peaks[at] < SMALLEST_PEAK
    ]
    return _with_remarks(table, cases, origins, failures, doubts)


def _origins(
    cases: pd.DataFrame | pd.Series, as_of: Any, drop_last: int, as_reported: bool
) -> Origins:
    days = as_of_days(as_of)
    return gather(
        *prepare_regions(cases, drop_last, as_reported),
        lambda one: one.rows[-1:] if days is None else days,
    )


def _table(
    origins: Origins,
    values: np.ndarray,
    failures: np.ndarray,
    levels: np.ndarray,
    target: str,
    lead: int,
    horizons: np.ndarray,
    ends: np.ndarray,
) -> pd.DataFrame:
    """The reference date is `lead` days after the as-of date, and each horizon ends `ends` days
    after that.
    """
    made = np.flatnonzero(failures == "")
    row, span, level = (
        index.ravel() for index in np.indices((len(made), len(horizons), len(levels)))
    )
    reference = origins.day[made][row] + lead
    return pd.DataFrame(
        {
            "reference_date": to_dates(reference),
            "target": target,
            "horizon": horizons[span],
            "location": pd.Index(origins.region[made].tolist())[row],
            "target_end_date": to_dates(reference + ends[span]),
            "output_type": "quantile",
            "output_type_id": levels[level],
            "value": values[made].ravel(),
        }
    )


def _latest(origins: Origins, failures: np.ndarray) -> list[int]:
    """The last origin of each region that has a forecast."""
    return list({origins.region[at]: int(at) for at in np.flatnonzero(failures == "")}.values())


def _with_remarks(
    table: pd.DataFrame, cases: Any, origins: Origins, failures: np.ndarray, doubts: list[str]
) -> Any:
    skipped = [f"No forecast for {region!r}: {why}" for region, why in origins.refused.items()] + [
        f"No forecast for {origins.region[at]!r} on {np.datetime64(int(origins.day[at]), 'D')}: "
        f"{failures[at]}"
        for at in np.flatnonzero(failures != "")
    ]
    notes = remarks.dropped(max((one.drop_last for one in origins.prepared.values()), default=0))
    for at in _latest(origins, failures):
        region, day, prepared = (
            origins.region[at],
            origins.day[at],
            origins.prepared[origins.region[at]],
        )
        found = remarks.at_the_end(prepared, day)
        found += remarks.treated(
            prepared, day, REMARKED, (UNKNOWN, DIP, BACKLOGGED, CORRECTION, RESTART)
        )
        found += (
            [remarks.incomplete(origins.sure[at])] if origins.sure[at] < origins.start[at] else []
        )
        doubts += [f"{region!r}: {sentence}" for sentence in found]
        notes += [
            f"{region!r}: {sentence}"
            for sentence in remarks.treated(prepared, day, REMARKED, (LATE,))
        ]
    doubts += [remarks.BY_EVENT] * counted(cases)[2]
    table.attrs = {"skipped": skipped, "warnings": doubts, "notes": notes}
    if said := skipped + doubts:
        warnings.warn(
            said[0] + f" (and {len(said) - 1} more, in attrs)" * (len(said) > 1), DataWarning, 3
        )
    return table
