"""Forecasts as tables: the coming days in total, single weeks, or the rest of the wave."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from epi_helpers.common.dates import to_date
from epi_helpers.common.errors import FitError, InputError, without_data_warnings
from epi_helpers.common.options import is_command_line, option
from epi_helpers.common.types import Date, Dates, listed
from epi_helpers.own_data.forecasting import rivals, wave
from epi_helpers.own_data.forecasting.origins import Origins, gather, prepare_regions
from epi_helpers.own_data.forecasting.population import on_the_limit, within_population
from epi_helpers.own_data.forecasting.tables import add_remarks, hub_table, latest_origins
from epi_helpers.own_data.forecasting.wave import LEVELS
from epi_helpers.own_data.surveillance.prepare import (
    Prepared,
    iso,
    to_days,
)
from epi_helpers.own_data.surveillance.waves import SMALL_OUTBREAK, SMALLEST_PEAK
from epi_helpers.series import NOUN, counted

HUB_LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
LONGEST = 14  # days in one total
MOST_WEEKS = 4
SATURDAY = 2  # modulo 7, in days since 1970
_RIVALS = {
    "flat": rivals.flat,
    "logistic": rivals.logistic,
    "kt": rivals.constant_kt,
    "sard": rivals.sard,
}
METHODS = ("damped", *_RIVALS)


class Span(NamedTuple):
    """Some days whose new cases are forecast as one total."""

    skip: int  # the days between the as-of date and the first of them
    days: int


def day_spans(horizons: int | Sequence[int]) -> list[Span]:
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
            f"and {'--weeks' if is_command_line() else 'forecast_weeks'} gives up to {MOST_WEEKS} "
            "single weeks"
        )
    return [Span(skip=0, days=int(length)) for length in np.unique(days)]


def week_spans(weeks: int) -> list[Span]:
    """The spans of so many single weeks."""
    if not isinstance(weeks, int | np.integer) or not 1 <= weeks <= MOST_WEEKS:
        raise InputError(
            f"{option('weeks')} must be a whole number from 1 to {MOST_WEEKS}, not {weeks!r}"
        )
    return [Span(skip=7 * week, days=7) for week in range(weeks)]


def check_methods(methods: Sequence[str]) -> None:
    """Refuse a method that we do not have."""
    for method in methods:
        if method not in METHODS:
            raise InputError(f"no method {method!r}; choose from {', '.join(METHODS)}")


def as_of_days(as_of: Date | Dates | None) -> np.ndarray | None:
    """One date or several, in order, as days since 1970."""
    if as_of is None:
        return None
    dates = [to_date(date, "as_of") for date in listed(as_of)]
    return np.unique(to_days(np.array(dates, dtype="datetime64[D]")))


def predict(
    origins: Origins, spans: list[Span], levels: np.ndarray, method: str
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


@without_data_warnings()
def _rival(
    origins: Origins, at: int, spans: list[Span], levels: np.ndarray, method: str
) -> np.ndarray:
    """Forecast each span from one origin, as the total up to its end less the total before it."""
    last_report = origins.last_trusted_day[at]
    starts = np.array([span.skip for span in spans]) + origins.day[at] - last_report
    ends = starts + [span.days for span in spans]
    history = origins.prepared[origins.region[at]].cleaned(last_report)
    totals = _RIVALS[method](history, np.append(starts, ends), levels)
    if not np.isfinite(totals).all():
        raise FitError("the fit gives no usable interval")
    before, up_to_end = np.split(totals, 2)
    return np.sort(np.maximum(up_to_end - before, 0), axis=1)


def forecast(
    cases: pd.DataFrame | pd.Series,
    as_of: Date | Dates | None = None,
    horizons: int | Sequence[int] = (7, 14),
    method: str = "damped",
    *,
    drop_last: int = 0,
    as_reported: bool = False,
    population: float | None = None,
) -> pd.DataFrame:
    """Forecast the total of new cases over the coming days.

    Parameters
    ----------
    cases : pandas.DataFrame or pandas.Series
        A table from `read_cases`, or cumulative counts with dates as the index.
    as_of : date or sequence of dates, optional
        Forecast from the counts up to each of these dates. The default is the last date.
    horizons : int or sequence of int
        How many days each total covers, from 1 to 14.
    method : {"damped", "flat", "logistic", "kt", "sard"}
        Ours, a flat baseline, or the method of Liang, Liu or Zhang.
    drop_last : int
        Leave out the reports of the last so many days, because they are incomplete.
    as_reported : bool
        Take every report at face value. By default, backlogs, corrections and late reports are
        treated as docs/outbreaks.md describes.
    population : float, optional
        The people in the one region. No quantile passes it, less the cases of the current wave.

    Returns
    -------
    pandas.DataFrame
        One row per region, date, horizon and quantile, in the forecast hubs' columns.
        `output_type_id` is the quantile's level, and `value` is the number of new cases.
        Three lists of sentences come with it: ``attrs["skipped"]`` says what has no forecast,
        ``attrs["warnings"]`` names the faults of the last reports, and ``attrs["notes"]`` says
        which reports were spread over several days.

    Raises
    ------
    InputError
        If an argument is not of the kind described.

    Warns
    -----
    DataWarning
        If a region has no forecast, or if its last reports have a fault.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> counts = reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"]
    >>> table = forecast(counts, as_of="2020-02-10", horizons=7)
    >>> table.output_type_id.tolist()
    [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
    """
    spans = day_spans(horizons)
    check_methods([method])
    origins = _origins(cases, as_of, drop_last, as_reported)
    values, failures = predict(origins, spans, LEVELS, method)
    values = within_population(values, origins, population)
    days = np.array([span.days for span in spans])
    target = f"inc {_noun(cases)}"
    table = hub_table(origins, values, failures, LEVELS, target, horizons=days, ends=days)
    table.insert(0, "model_id", f"epi_helpers-{method}")
    add_remarks(
        table, cases, origins, failures, on_the_limit(origins, population, table.value.max())
    )
    if days.min() < 7:
        table.attrs["notes"].append(
            "Under a week, the intervals can be too narrow: single days often go unreported."
        )
    return table


def forecast_weeks(
    cases: pd.DataFrame | pd.Series,
    weeks: int = MOST_WEEKS,
    as_of: Date | Dates | None = None,
    *,
    target: str | None = None,
    method: str = "damped",
    drop_last: int = 0,
    as_reported: bool = False,
    population: float | None = None,
) -> pd.DataFrame:
    """Forecast the new cases of each coming week, in the format of the US forecast hubs.

    Parameters
    ----------
    cases : pandas.DataFrame or pandas.Series
        A table from `read_cases`, or cumulative counts with dates as the index.
    weeks : int
        How many weeks to forecast, from 1 to 4.
    as_of : date or sequence of dates, optional
        The last day of the last reported week. The default is the table's last date, or its last
        Saturday if the counts are daily.
    target : str, optional
        The hub's name for what is forecast, such as "wk inc flu hosp".
    method : {"damped", "flat", "logistic", "kt", "sard"}
        Ours, a flat baseline, or the method of Liang, Liu or Zhang.
    drop_last : int
        Leave out the reports of the last so many days, because they are incomplete.
    as_reported : bool
        Take every report at face value. By default, backlogs, corrections and late reports are
        treated as docs/outbreaks.md describes.
    population : float, optional
        The people in the one region. No quantile passes it, less the cases of the current wave.

    Returns
    -------
    pandas.DataFrame
        As from `forecast`, but with 23 quantiles, and with horizons counted in weeks from 0.
        FluSight takes only whole numbers, so save ``table.round({"value": 0})``. The command
        rounds them for you.

    Raises
    ------
    InputError
        If an argument is not of the kind described.

    Warns
    -----
    DataWarning
        If a region has no forecast, or if its last reports have a fault.
    """
    spans = week_spans(weeks)
    days = as_of_days(as_of)
    check_methods([method])
    prepared, refused = prepare_regions(cases, drop_last, as_reported)
    week_ends = _last_week_end(prepared) if days is None else days
    origins = gather(prepared, refused, lambda _: week_ends, needs_row=as_of is not None)
    values, failures = predict(origins, spans, HUB_LEVELS, method)
    values = within_population(values, origins, population)
    if target is None:
        target = f"wk inc {_noun(cases)}"
    horizons = np.arange(weeks)
    table = hub_table(
        origins, values, failures, HUB_LEVELS, target, horizons=horizons, ends=7 * horizons, lead=7
    )
    if codes := cases.attrs.get("codes"):
        table["location"] = table.location.map(codes).fillna(table.location)
    cautions = on_the_limit(origins, population, table.value.max())
    if (origins.day[failures == ""] % 7 != SATURDAY).any():
        cautions.append("These weeks do not end on Saturday, as those of the US hubs must.")
    add_remarks(table, cases, origins, failures, cautions)
    last_row = max((reports.rows[-1] for reports in prepared.values()), default=0)
    if days is None and len(week_ends) and week_ends[0] < last_row:
        table.attrs["notes"].append(
            f"The hubs' weeks end on Saturday, so the counts after {iso(week_ends[0])} are not "
            f"used. For weeks that follow your last row, use {option('as_of', iso(last_row))}."
        )
    return table


def _last_week_end(prepared: dict[str, Prepared]) -> np.ndarray:
    """Find the day that ends the last reported week, as an array that is empty without regions."""
    if not prepared:
        return np.array([], dtype=int)
    newest = max(prepared.values(), key=lambda reports: reports.rows[-1])
    last = newest.rows[-1]
    if newest.usual_gap(last) < 7:
        last -= (last - SATURDAY) % 7
    return np.array([last])


def forecast_wave(
    cases: pd.DataFrame | pd.Series,
    as_of: Date | Dates | None = None,
    *,
    drop_last: int = 0,
    as_reported: bool = False,
    population: float | None = None,
) -> pd.DataFrame:
    """Forecast the cases that are still to come in the current wave.

    Parameters
    ----------
    cases : pandas.DataFrame or pandas.Series
        A table from `read_cases`, or cumulative counts with dates as the index.
    as_of : date or sequence of dates, optional
        Forecast from the counts up to each of these dates. The default is the last date.
    drop_last : int
        Leave out the reports of the last so many days, because they are incomplete.
    as_reported : bool
        Take every report at face value. By default, backlogs, corrections and late reports are
        treated as docs/outbreaks.md describes.
    population : float, optional
        The people in the one region. No quantile passes it, less the cases of the current wave.

    Returns
    -------
    pandas.DataFrame
        As from `forecast`. Nobody knows when the wave will end, so `horizon` and
        `target_end_date` are empty.

    Raises
    ------
    InputError
        If an argument is not of the kind described.

    Warns
    -----
    DataWarning
        If a region has no forecast, or if its last reports have a fault.
    """
    origins = _origins(cases, as_of, drop_last, as_reported)
    failures = origins.damped_failures()
    values, peaks = wave.quantiles(origins)
    values = within_population(values, origins, population)
    target = f"inc {_noun(cases)} to wave end"
    unknown = np.zeros(1, dtype=int)
    table = hub_table(origins, values, failures, LEVELS, target, horizons=unknown, ends=unknown)
    table = table.assign(horizon=np.nan, target_end_date=pd.NaT).astype({"horizon": "Int64"})
    table.insert(0, "model_id", "epi_helpers-wave")
    cautions = on_the_limit(origins, population, table.value.max())
    for at in latest_origins(origins, failures):
        if peaks[at] < SMALL_OUTBREAK:
            cautions.append(
                f"{origins.region[at]!r} has no wave under way. "
                "These rough ranges are for one that might grow from here."
            )
        elif peaks[at] < SMALLEST_PEAK:
            cautions.append(
                f"{origins.region[at]!r} has under {SMALLEST_PEAK} a week at present, too few for "
                "a wave like those that the method learnt from, so these ranges are rough."
            )
    add_remarks(table, cases, origins, failures, cautions)
    return table


def _origins(
    cases: pd.DataFrame | pd.Series, as_of: Date | Dates | None, drop_last: int, as_reported: bool
) -> Origins:
    """Gather the origins on the dates asked for, or on each region's last date."""
    days = as_of_days(as_of)
    prepared, refused = prepare_regions(cases, drop_last, as_reported)
    return gather(prepared, refused, lambda reports: reports.rows[-1:] if days is None else days)


def _noun(cases: pd.DataFrame | pd.Series) -> str:
    """Name what is counted, as the hubs' targets do."""
    return NOUN[counted(cases).measure]
