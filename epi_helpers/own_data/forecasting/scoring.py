"""A rolling-origin backtest, scored on log(1 + new cases)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError, InputError
from epi_helpers.own_data.forecasting import damped
from epi_helpers.own_data.forecasting.origins import Origins, gather, prepare_regions
from epi_helpers.own_data.forecasting.predict import (
    LEVELS,
    METHODS,
    as_of_days,
    check_methods,
    day_spans,
    predict,
    week_spans,
)
from epi_helpers.own_data.surveillance.incomplete import complete_until
from epi_helpers.own_data.surveillance.prepare import Prepared, to_dates
from epi_helpers.own_data.surveillance.remarks import date

SCORES = ["wis", "coverage_50", "coverage_95", "bias"]


def weighted_interval_score(observed: Any, quantiles: Any, levels: Any = LEVELS) -> Any:
    """Twice the mean pinball loss over the quantiles, which lie along the last axis."""
    miss, levels = np.asarray(observed)[..., None] - quantiles, np.asarray(levels)
    return 2 * np.mean(np.maximum(levels * miss, (levels - 1) * miss), axis=-1)


def score(observed: np.ndarray, quantiles: np.ndarray) -> dict[str, np.ndarray]:
    """The `SCORES` of each row of quantiles; NaN where a forecast failed."""
    y, q = np.log1p(np.maximum(observed, 0)), np.log1p(quantiles)
    made = np.where(np.isnan(q[:, 3]), np.nan, 1)
    return {
        "wis": weighted_interval_score(y, q),
        "coverage_50": made * ((q[:, 2] <= y + 1e-9) & (y - 1e-9 <= q[:, 4])),
        "coverage_95": made * ((q[:, 0] <= y + 1e-9) & (y - 1e-9 <= q[:, 6])),
        "bias": q[:, 3] - y,
    }


def _weekly_origins(prepared: Prepared) -> list[int]:
    """Reports a week apart, from two weeks after the first case, that had new cases in the week
    before.
    """
    days, daily = prepared.end[prepared.trusted], prepared.daily
    origins: list[int] = []
    first_case = prepared.start + np.argmax(daily > 0)
    for day in days[
        (days >= first_case + damped.HISTORY) & (damped.total(daily, 7)[days - prepared.start] > 0)
    ]:
        if not origins or day >= origins[-1] + 7:
            origins.append(int(day))
    return origins


def _observed(prepared: Prepared, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The cases reported after each day of `first`, up to that of `last`; unknown if either day has
    no count.
    """
    days, totals = prepared.real
    is_known = np.isin(first, prepared.counted) & np.isin(last, prepared.counted)
    before, after = (totals[np.searchsorted(days, ends, "right") - 1] for ends in (first, last))
    return np.where(is_known, np.maximum(after - before, 0), np.nan)


def backtest(
    cases: pd.DataFrame | pd.Series,
    as_of: Any = None,
    horizons: Any = (7, 14),
    methods: Sequence[str] = METHODS,
    *,
    weeks: int | None = None,
    drop_last: int = 0,
    as_reported: bool = False,
) -> pd.DataFrame:
    """Forecast from past dates, each from the counts up to it: a row for each region, origin,
    horizon and method.

    The origins are `as_of`; or else weekly, and then no outcome reaches past the last complete
    report. With `weeks`, the horizons are the single weeks of `forecast_weeks`. A forecast that
    failed has its `failure` and no scores. `attrs["skipped"]` names the regions that have nothing
    to score, and `attrs["warnings"]` counts the outcomes that hold a fault.
    """
    methods = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    check_methods(methods)
    spans, days = day_spans(horizons) if weeks is None else week_spans(weeks), as_of_days(as_of)
    skip, length = np.array(spans).T
    prepared, refused = prepare_regions(cases, drop_last, as_reported)
    chosen, outcomes, unscored = {}, [np.empty((0, len(spans)))], []
    for region, one in prepared.items():
        tried = np.array(
            _weekly_origins(one) if days is None else days[np.isin(days, one.rows)], dtype=int
        )[:, None]
        observed = _observed(one, tried + skip, tried + skip + length)
        known_until = (
            one.rows[-1] - drop_last if days is not None else complete_until(one, one.latest[-1])
        )
        observed[tried + skip + length > known_until] = np.nan
        if known_until < one.rows[-1] - drop_last - 7:
            unscored.append(
                f"{region!r} is scored only up to {date(known_until)}, its last complete report; "
                "--as-reported goes on."
            )
        scorable = ~np.isnan(observed).all(axis=1)
        chosen[one] = tried[scorable, 0]
        outcomes.append(observed[scorable])
        if not scorable.any():
            refused[region] = _why_unscorable(one)
    skipped = [f"No backtest for {region!r}: {why}" for region, why in refused.items()]
    observed = np.vstack(outcomes)
    if not len(observed):
        raise (
            FitError("; ".join(skipped[:3]))
            if skipped
            else InputError("there are no counts to backtest")
        )
    origins, (at, ahead), tables = (
        gather(prepared, refused, chosen.__getitem__),
        np.nonzero(~np.isnan(observed)),
        [],
    )
    labels = length if weeks is None else skip // 7
    keys = {
        "region": origins.region[at].tolist(),
        "origin": to_dates(origins.day[at]),
        "horizon": labels[ahead],
    }
    for method in methods:
        values, failures = predict(origins, spans, LEVELS, method)
        results = {
            "method": method,
            "observed": observed[at, ahead],
            "median": values[at, ahead, 3],
        }
        results |= score(observed[at, ahead], values[at, ahead]) | {
            "failure": failures[at].tolist()
        }
        tables.append(pd.DataFrame(keys | results))
    scores = pd.concat(tables).sort_values("region", kind="stable", ignore_index=True)
    scores.attrs = {
        "skipped": skipped,
        "warnings": unscored + _faulty(origins, at, skip[ahead], length[ahead]),
    }
    return scores


def _why_unscorable(prepared: Prepared) -> str:
    try:
        prepared.origin(prepared.rows[-1])
    except FitError as error:
        return str(error)
    return "too little history: it needs two weeks of cases, then a count one horizon later"


def _faulty(origins: Origins, at: np.ndarray, skip: np.ndarray, length: np.ndarray) -> list[str]:
    """How many outcomes hold a report that is not trusted, or begin or end on a day without a
    report.
    """
    faulty = 0
    for region, rows in pd.Series(at).groupby(origins.region[at]).indices.items():
        one, first = origins.prepared[region], origins.day[at[rows]] + skip[rows]
        ends = np.array([first, first + length[rows]])
        untrusted = np.searchsorted(one.end[~one.trusted], ends, "right")
        faulty += np.sum((untrusted[1] > untrusted[0]) | ~np.isin(ends, one.edges).all(axis=0))
    said = (
        f"{faulty} of the {len(at)} outcomes hold a backlog or a correction, or begin or end "
        "without a report."
    )
    return [f"{said} A miss there may be the report's fault."] * bool(faulty)


def summarise_backtest(scores: pd.DataFrame) -> pd.DataFrame:
    """Mean scores by horizon and method, over the origins at which every method gave a forecast.

    A method that failed at every origin is shown without scores, and does not empty the comparison.
    """
    by = ["horizon", "method"]
    scores = scores.assign(
        failed=scores.failure != "", method=pd.Categorical(scores.method, scores.method.unique())
    )
    useless = scores.groupby(by, observed=True).failed.transform("all")
    spoilt = (
        (scores.failed & ~useless)
        .groupby([scores.region, scores.origin, scores.horizon])
        .transform("any")
    )
    tried = scores.groupby(by, observed=True).failed.agg(origins="size", failures="sum")
    common = scores[~spoilt & ~useless].groupby(by, observed=True)
    compared = common.size().reindex(tried.index, fill_value=0)
    return (
        tried.assign(compared=compared)
        .join(common[SCORES].mean())
        .reset_index()
        .astype({"method": str})
    )
