"""Forecasts of new cases by any method, in the format of the forecast hubs."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.errors import DataWarning, FitError, InputError
from epi_helpers.forecasting import damped, rivals
from epi_helpers.series import checked, daily, regional, to_date

LEVELS = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])
LONGEST = 14
_RIVALS = {"flat": rivals.flat, "logistic": rivals.logistic, "kt": rivals.constant_kt, "sard": rivals.sard}
METHODS = ("damped", *_RIVALS)


def checked_options(horizons: Any, methods: Sequence[str]) -> np.ndarray:
    """The horizons in order, or an error about them or the methods."""
    for method in methods:
        if method not in METHODS:
            raise InputError(f"no method {method!r}; choose from {', '.join(METHODS)}")
    days = np.atleast_1d(horizons)
    if not len(days) or days.dtype.kind not in "iuf" or not np.isin(days, range(1, LONGEST + 1)).all():
        raise InputError(
            f"a horizon must be a whole number of days from 1 to {LONGEST}: forecasts hold two weeks at most"
        )
    return np.unique(days).astype(int)


def to_dates(dates: Any, name: str) -> np.ndarray:
    """One date or several, in order."""
    several = dates if pd.api.types.is_list_like(dates) else [dates]
    return np.unique(np.array([to_date(date, name) for date in several], dtype="datetime64[D]"))


def predict(counts: pd.Series, origins: np.ndarray, horizons: np.ndarray, method: str) -> tuple[np.ndarray, list[str]]:
    """Quantiles by origin (a position in `counts`), horizon and level; and for each origin, why it failed, or ""."""
    if method == "damped":  # all origins in one pass: each day's row depends on earlier days only
        cumulative, reported = daily(counts)
        values = np.stack([damped.quantiles(cumulative, h, LEVELS)[reported[origins]] for h in horizons], axis=1)
        return values, [damped.TOO_SHORT if day < damped.HISTORY else "" for day in reported[origins]]
    values, failures = np.full((len(origins), len(horizons), len(LEVELS)), np.nan), [""] * len(origins)
    for i, origin in enumerate(origins):
        try:
            values[i] = np.maximum(_RIVALS[method](counts.iloc[: origin + 1], horizons, LEVELS), 0)
            if not np.isfinite(values[i]).all():
                raise FitError("the fit gives no usable interval")
        except FitError as error:
            values[i], failures[i] = np.nan, str(error)
    return values, failures


def _forecasts(
    counts: pd.Series, dates: np.ndarray | None, horizons: np.ndarray, method: str
) -> Iterator[tuple[Any, Any]]:
    """For each date, its quantiles or else the reason why there are none."""
    reports = counts.index.values.astype("datetime64[D]")
    dates = reports[-1:] if dates is None else dates
    latest = np.searchsorted(reports, dates, side="right") - 1
    found = reports[latest] == dates
    for date, at in zip(dates[~found], latest[~found], strict=True):
        yield (
            date,
            f"no count on that date; the {'last before it' if at >= 0 else 'first'} is on {reports[max(at, 0)]}",
        )
    values, failures = predict(counts, latest[found], horizons, method)
    yield from ((date, failure or rows) for date, rows, failure in zip(dates[found], values, failures, strict=True))


def _is_odd(counts: pd.Series, date: np.datetime64) -> bool:
    """Whether the week up to a date has a fall, or one day with most of its cases and far above any before."""
    steps = np.diff(daily(counts.loc[:date])[0][-22:])
    week, before = steps[-7:], steps[:-7]
    return len(before) > 0 and (week.min() < 0 or week.max() > max(30, 3 * before.max(), week.sum() / 2))


def forecast(
    cases: pd.DataFrame | pd.Series, as_of: Any = None, horizons: Any = (7, 14), method: str = "damped"
) -> pd.DataFrame:
    """Quantiles of the new cases in the `horizons` days after each `as_of` date (by default, the last).

    `cases` is a table from `read_cases`, or dated cumulative counts. `attrs["skipped"]` names each region and
    date that has no forecast, with the reason; `attrs["warnings"]` those whose latest origin follows
    a backlog or a fall. Either issues a `DataWarning`.
    """
    days, dates = checked_options(horizons, [method]), None if as_of is None else to_dates(as_of, "as_of")
    made, skipped, doubts = [], [], []
    for region, counts in regional(cases):
        try:
            counts = checked(counts, at_least=1)
            results = list(_forecasts(counts, dates, days, method))
        except FitError as error:
            skipped.append(f"No forecast for {region!r}: {error}")
            continue
        made += [(region, date, result) for date, result in results if not isinstance(result, str)]
        skipped += [f"No forecast for {region!r} on {date}: {why}" for date, why in results if isinstance(why, str)]
        if made and made[-1][0] == region and _is_odd(counts, made[-1][1]):
            doubts.append(
                f"{region!r} has a backlog or a falling total in the week to {made[-1][1]}: distrust that forecast"
            )
    size = len(days) * len(LEVELS)
    origin = np.repeat(np.array([date for _, date, _ in made], dtype="datetime64[s]"), size)
    horizon = np.tile(np.repeat(days, len(LEVELS)), len(made))
    table = pd.DataFrame(
        {
            "model_id": f"epi_helpers-{method}",
            "reference_date": origin,
            "target": "inc case",
            "horizon": horizon,
            "location": pd.Index([region for region, _, _ in made]).repeat(size),
            "target_end_date": origin + horizon.astype("timedelta64[D]"),
            "output_type": "quantile",
            "output_type_id": np.tile(LEVELS, len(made) * len(days)),
            "value": np.ravel([values for _, _, values in made]),
        }
    )
    table.attrs = {"skipped": skipped, "warnings": doubts}
    if remarks := skipped + doubts:
        warnings.warn(remarks[0] + f" (and {len(remarks) - 1} more, in attrs)" * (len(remarks) > 1), DataWarning, 2)
    return table
