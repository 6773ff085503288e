"""A rolling-origin backtest, scored on log(1 + new cases)."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epi_helpers.common.errors import DataWarning, FitError, InputError
from epi_helpers.common.options import option
from epi_helpers.common.types import Date, Dates
from epi_helpers.own_data.forecasting import damped
from epi_helpers.own_data.forecasting.origins import Origins, gather, prepare_regions
from epi_helpers.own_data.forecasting.predict import (
    LEVELS,
    METHODS,
    Span,
    as_of_days,
    check_methods,
    day_spans,
    predict,
    week_spans,
)
from epi_helpers.own_data.lost_notes import on_lost_notes
from epi_helpers.own_data.surveillance.incomplete import completeness
from epi_helpers.own_data.surveillance.prepare import Prepared, to_dates
from epi_helpers.own_data.surveillance.remarks import date

SCORES = ["wis", "coverage_50", "coverage_95", "bias"]
MEDIAN = LEVELS.tolist().index(0.5)
ROUNDING = 1e-9  # an outcome on the very end of an interval is inside it


def weighted_interval_score(
    observed: ArrayLike, quantiles: ArrayLike, levels: ArrayLike = LEVELS
) -> np.ndarray:
    """Compute twice the mean pinball loss over the quantiles, which lie along the last axis."""
    miss = np.asarray(observed)[..., None] - np.asarray(quantiles)
    level = np.asarray(levels)
    return 2 * np.mean(np.maximum(level * miss, (level - 1) * miss), axis=-1)


def score(observed: np.ndarray, quantiles: np.ndarray) -> dict[str, np.ndarray]:
    """Compute the `SCORES` of each row of quantiles. They are NaN where a forecast failed."""
    outcome = np.log1p(np.maximum(observed, 0))
    logs = np.log1p(quantiles)
    at_level = dict(zip(LEVELS.tolist(), logs.T, strict=True))

    def is_within(low: float, high: float) -> np.ndarray:
        inside = (at_level[low] <= outcome + ROUNDING) & (outcome - ROUNDING <= at_level[high])
        return np.where(np.isnan(at_level[0.5]), np.nan, inside)

    return {
        "wis": weighted_interval_score(outcome, logs),
        "coverage_50": is_within(0.25, 0.75),
        "coverage_95": is_within(0.025, 0.975),
        "bias": at_level[0.5] - outcome,
    }


def _weekly_origins(prepared: Prepared) -> list[int]:
    """Choose reports a week apart, with two weeks of history and new cases in the last week."""
    days = prepared.end[prepared.trusted]
    first_case = prepared.start + np.argmax(prepared.daily > 0)
    has_history = days >= first_case + damped.HISTORY
    has_new_cases = damped.total(prepared.daily, 7)[days - prepared.start] > 0
    origins: list[int] = []
    for day in days[has_history & has_new_cases]:
        if not origins or day >= origins[-1] + 7:
            origins.append(int(day))
    return origins


def _observed(prepared: Prepared, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Count the cases after each day of `first` up to that of `last`, if both days have a count."""
    days, totals = prepared.known_totals
    is_known = np.isin(first, prepared.days_with_count) & np.isin(last, prepared.days_with_count)
    before, after = (totals[np.searchsorted(days, ends, "right") - 1] for ends in (first, last))
    return np.where(is_known, np.maximum(after - before, 0), np.nan)


def backtest(
    cases: pd.DataFrame | pd.Series,
    as_of: Date | Dates | None = None,
    horizons: int | Sequence[int] = (7, 14),
    methods: Sequence[str] = METHODS,
    *,
    weeks: int | None = None,
    drop_last: int = 0,
    as_reported: bool = False,
) -> pd.DataFrame:
    """Forecast from past dates, each time from the counts up to that date, and score the forecasts.

    Parameters
    ----------
    cases : pandas.DataFrame or pandas.Series
        A table from `read_cases`, or cumulative counts with dates as the index.
    as_of : date or sequence of dates, optional
        The dates to forecast from. By default they are a week apart, and no outcome then reaches
        past the last complete report.
    horizons : int or sequence of int
        How many days each total covers, from 1 to 14.
    methods : sequence of str
        Any of "damped", "flat", "logistic", "kt" and "sard". The default is all five.
    weeks : int, optional
        Score this many single weeks, as `forecast_weeks` gives them, in the place of `horizons`.
    drop_last : int
        Leave out the reports of the last so many days, because they are incomplete.
    as_reported : bool
        Take every report at face value. By default, backlogs, corrections and late reports are
        treated as docs/outbreaks.md describes.

    Returns
    -------
    pandas.DataFrame
        One row per region, origin, horizon and method, with the `observed` cases and the forecast's
        `median`. The weighted interval score `wis` (lower is better) and the `bias` are computed on
        ln(1 + cases). `coverage_50` and `coverage_95` are 1 if that interval held the outcome.
        A forecast that failed has its `failure` and no scores. ``attrs["skipped"]`` names the
        regions with nothing to score, and ``attrs["warnings"]`` counts the outcomes that hold a
        fault.

    Raises
    ------
    InputError
        If an argument is not of the kind described.
    FitError
        If no region has anything to score.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> counts = reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"]
    >>> scores = backtest(counts, as_of="2020-02-10", horizons=7, methods=["damped", "kt"])
    >>> scores.method.tolist()
    ['damped', 'kt']
    """
    methods = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    check_methods(methods)
    spans = day_spans(horizons) if weeks is None else week_spans(weeks)
    days = as_of_days(as_of)
    skip, length = np.array(spans).T
    prepared, refused = prepare_regions(cases, drop_last, as_reported)

    origin_days = {}
    outcomes = [np.empty((0, len(spans)))]
    cautions = []
    for region, reports in prepared.items():
        known_until = last_day = reports.rows[-1] - drop_last
        if days is None:
            tried = np.array(_weekly_origins(reports), dtype=int)
            known_until = completeness(reports, reports.latest[-1]).last_complete_day
        else:
            tried = days[np.isin(days, reports.rows)].astype(int)
        if known_until < last_day - 7:
            cautions.append(
                f"{region!r} is scored only up to {date(known_until)}, its last complete report; "
                f"{option('as_reported', True)} goes on."
            )
        starts = tried[:, None] + skip
        observed = _observed(reports, starts, starts + length)
        observed[starts + length > known_until] = np.nan
        has_outcome = ~np.isnan(observed).all(axis=1)
        origin_days[reports] = tried[has_outcome]
        outcomes.append(observed[has_outcome])
        if not has_outcome.any():
            refused[region] = _why_unscorable(reports)

    skipped = [f"No backtest for {region!r}: {why}" for region, why in refused.items()]
    observed = np.vstack(outcomes)
    if not len(observed):
        if skipped:
            raise FitError("; ".join(skipped[:3]))
        raise InputError("there are no counts to backtest")

    origins = gather(prepared, refused, lambda reports: origin_days[reports])
    labels = length if weeks is None else skip // 7
    tables = [_scored(origins, spans, labels, observed, method) for method in methods]
    scores = pd.concat(tables).sort_values("region", kind="stable", ignore_index=True)
    at, span = np.nonzero(~np.isnan(observed))
    cautions += _faulty(origins, at, skip[span], length[span])
    for sentence in on_lost_notes(cases):
        cautions.append(sentence)
        warnings.warn(sentence, DataWarning, stacklevel=2)
    scores.attrs = {"skipped": skipped, "warnings": cautions}
    return scores


def _scored(
    origins: Origins, spans: list[Span], labels: np.ndarray, observed: np.ndarray, method: str
) -> pd.DataFrame:
    """Score one method at each origin and span whose outcome is known."""
    values, failures = predict(origins, spans, LEVELS, method)
    at, span = np.nonzero(~np.isnan(observed))
    return pd.DataFrame(
        {
            "region": origins.region[at].tolist(),
            "origin": to_dates(origins.day[at]),
            "horizon": labels[span],
            "method": method,
            "observed": observed[at, span],
            "median": values[at, span, MEDIAN],
            **score(observed[at, span], values[at, span]),
            "failure": failures[at].tolist(),
        }
    )


def _why_unscorable(prepared: Prepared) -> str:
    """Say why a region has no outcome to score."""
    try:
        prepared.origin(prepared.rows[-1])
    except FitError as error:
        return str(error)
    return "too little history: it needs two weeks of cases, then a count one horizon later"


def _faulty(origins: Origins, at: np.ndarray, skip: np.ndarray, length: np.ndarray) -> list[str]:
    """Say how many outcomes hold an untrusted report, or begin or end on a day without one."""
    faulty = 0
    for region, rows in pd.Series(at).groupby(origins.region[at]).indices.items():
        reports = origins.prepared[region]
        first = origins.day[at[rows]] + skip[rows]
        ends = np.array([first, first + length[rows]])
        untrusted_days = reports.end[~reports.trusted]
        untrusted_before, untrusted_by_end = np.searchsorted(untrusted_days, ends, "right")
        lacks_a_report = ~np.isin(ends, reports.edges).all(axis=0)
        faulty += np.sum((untrusted_by_end > untrusted_before) | lacks_a_report)
    if not faulty:
        return []
    return [
        f"{faulty} of the {len(at)} outcomes hold a backlog or a correction, or begin or end "
        "without a report. A miss there may be the report's fault."
    ]


def summarise_backtest(scores: pd.DataFrame) -> pd.DataFrame:
    """Average a backtest's scores by horizon and method.

    Methods are compared on the origins at which all of them gave a forecast. A method that failed
    at every origin is shown without scores, and does not empty the comparison.

    Parameters
    ----------
    scores : pandas.DataFrame
        The result of `backtest`, or that table read back from a CSV file.

    Returns
    -------
    pandas.DataFrame
        One row per horizon and method: the number of `origins`, of `failures` and of origins
        `compared`, and the means of `wis`, `coverage_50`, `coverage_95` and `bias`.
    """
    by = ["horizon", "method"]
    in_given_order = pd.Categorical(scores.method, scores.method.unique())
    # A table that was saved as CSV has NaN for an empty failure, and for a region named NA.
    failed = scores.failure.notna() & (scores.failure != "")
    scores = scores.assign(failed=failed, method=in_given_order)
    always_failed = scores.groupby(by, observed=True).failed.transform("all")
    same_question = [scores.region, scores.origin, scores.horizon]
    some_failed = (
        (scores.failed & ~always_failed).groupby(same_question, dropna=False).transform("any")
    )

    summary = scores.groupby(by, observed=True).failed.agg(origins="size", failures="sum")
    compared = scores[~some_failed & ~always_failed].groupby(by, observed=True)
    summary["compared"] = compared.size().reindex(summary.index, fill_value=0)
    return summary.join(compared[SCORES].mean()).reset_index().astype({"method": str})
