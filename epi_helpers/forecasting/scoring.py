"""A rolling-origin backtest, scored on log(1 + new cases)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.errors import FitError, InputError
from epi_helpers.forecasting import damped
from epi_helpers.forecasting.predict import LEVELS, METHODS, checked_options, predict, to_dates
from epi_helpers.series import checked, daily, regional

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


def _weekly_origins(counts: pd.Series) -> np.ndarray:
    """Reports a week apart, from two weeks after the first case, that had new cases in the week before."""
    cumulative, reported = daily(counts)
    first_case = reported[np.argmax(counts.to_numpy() > 0)]
    origins: list[int] = []
    for at in np.flatnonzero((reported >= first_case + damped.HISTORY) & (damped.total(cumulative, 7)[reported] > 0)):
        if not origins or reported[at] >= reported[origins[-1]] + 7:
            origins.append(int(at))
    return np.array(origins, dtype=int)


def backtest(
    cases: pd.DataFrame | pd.Series, as_of: Any = None, horizons: Any = (7, 14), methods: Sequence[str] = METHODS
) -> pd.DataFrame:
    """Forecast from past dates, each from the counts up to it: a row for each region, origin, horizon and method.

    The origins are `as_of`, or else weekly. A forecast that failed has its `failure` and no scores.
    `attrs["skipped"]` names the regions that have nothing to score.
    """
    methods = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    days, dates = checked_options(horizons, methods), None if as_of is None else to_dates(as_of, "as_of")
    tables, skipped = [], []
    for region, counts in regional(cases):
        try:
            tables += [table.assign(region=region) for table in _one_region(checked(counts, 2), dates, days, methods)]
        except FitError as error:
            skipped.append(f"No backtest for {region!r}: {error}")
    if not tables:
        raise FitError("; ".join(skipped[:3])) if skipped else InputError("there are no counts to backtest")
    columns = ["region", "origin", "horizon", "method", "observed", "median", *SCORES, "failure"]
    scores = pd.concat(tables, ignore_index=True)[columns]
    scores.attrs["skipped"] = skipped
    return scores


def _one_region(
    counts: pd.Series, dates: np.ndarray | None, horizons: np.ndarray, methods: list[str]
) -> list[pd.DataFrame]:
    origins = _weekly_origins(counts) if dates is None else np.flatnonzero(counts.index.isin(dates))
    later = [counts.reindex(counts.index[origins] + pd.Timedelta(days=h)).to_numpy() for h in horizons]
    observed = np.maximum(np.column_stack(later) - counts.to_numpy()[origins, None], 0)
    scorable = ~np.isnan(observed).all(axis=1)
    if not scorable.any():
        raise FitError("too little history: it needs two weeks of cases, then a count one horizon later")
    origins, observed, tables = origins[scorable], observed[scorable], []
    at, ahead = np.nonzero(~np.isnan(observed))
    for method in methods:
        values, failures = predict(counts, origins, horizons, method)
        keys = {"origin": counts.index[origins[at]], "horizon": horizons[ahead], "method": method}
        results = {"observed": observed[at, ahead], "median": values[at, ahead, 3], "failure": np.array(failures)[at]}
        tables.append(pd.DataFrame(keys | results | score(observed[at, ahead], values[at, ahead])))
    return tables


def summarise_backtest(scores: pd.DataFrame) -> pd.DataFrame:
    """Mean scores by horizon and method, over the origins at which every method gave a forecast.

    A method that failed at every origin is shown without scores, and does not empty the comparison.
    """
    by = ["horizon", "method"]
    scores = scores.assign(failed=scores.failure != "", method=pd.Categorical(scores.method, scores.method.unique()))
    useless = scores.groupby(by, observed=True).failed.transform("all")
    spoilt = (scores.failed & ~useless).groupby([scores.region, scores.origin, scores.horizon]).transform("any")
    tried = scores.groupby(by, observed=True).failed.agg(origins="size", failures="sum")
    common = scores[~spoilt & ~useless].groupby(by, observed=True)
    compared = common.size().reindex(tried.index, fill_value=0)
    return tried.assign(compared=compared).join(common[SCORES].mean()).reset_index().astype({"method": str})
