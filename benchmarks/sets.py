"""The real outbreaks on which forecasts are fitted and scored.

A set is a list of pairs: a table of cases, and the questions asked of it. A question has a
`region`, an `origin`, the `days` that begin `skip` days after it, and what was `observed`. Those of
a hub also have its ensemble's quantiles.
"""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.measure import outside
from epi_helpers import datasets, read_cases
from epi_helpers.own_data.forecasting.predict import LEVELS
from epi_helpers.series import DAY, regional

Set = list[tuple[pd.DataFrame, pd.DataFrame]]
QUANTILES = [str(level) for level in LEVELS]
_JHU = {"cases": "confirmed", "deaths": "deaths"}


@cache
def jhu(measure: str) -> pd.DataFrame:
    """JHU's cases or deaths, with each country's rows summed."""
    path = outside() / f"time_series_covid19_{_JHU[measure]}_global.csv"
    return read_cases(path, column="deaths" if measure == "deaths" else None)


def _jhu_rows(measure: str) -> pd.DataFrame:
    """JHU's file row by row: a column for each country and province."""
    rows = pd.read_csv(
        outside() / f"time_series_covid19_{_JHU[measure]}_global.csv", index_col=[1, 0]
    ).iloc[:, 2:]
    return rows.T.astype(float).set_axis(pd.date_range("2020-01-22", periods=rows.shape[1]))


def as_cases(counts: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.concat(counts, names=["region", "date"]).rename("confirmed").reset_index()


def _with_outcomes(cases: pd.DataFrame, questions: pd.DataFrame) -> pd.DataFrame:
    counts, first = (
        cases.set_index(["region", "date"]).confirmed,
        questions.origin + questions.skip * DAY,
    )
    before, after = (
        counts.reindex(pd.MultiIndex.from_arrays([questions.region, dates])).to_numpy()
        for dates in (first, first + questions.days * DAY)
    )
    return questions.assign(observed=np.maximum(after - before, 0)).dropna(subset="observed")


def _fortnights(
    cases: pd.DataFrame, origins: dict[str, pd.Index]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = [
        (region, origin, 0, days)
        for region, dates in origins.items()
        for origin in dates
        for days in (7, 14)
    ]
    return cases, _with_outcomes(
        cases, pd.DataFrame(rows, columns=["region", "origin", "skip", "days"])
    )


def busy_weeks(cases: pd.DataFrame, first: str, last: str, weekday: str = "SUN") -> Set:
    """7 and 14 days from the weeks in which a region had 200 cases, 20 of them in the last week."""
    dates, origins = pd.date_range(first, last, freq=f"W-{weekday}"), {}
    for region, counts in regional(cases):
        now, before = counts.reindex(dates), counts.reindex(dates - 7 * DAY).to_numpy()
        origins[region] = dates[(now >= 200) & (now - before >= 20)]
    return [_fortnights(cases[cases.date <= dates[-1] + 14 * DAY], origins)]


def _hub_questions(ensemble: pd.DataFrame) -> pd.DataFrame:
    return ensemble.assign(region=ensemble.location, skip=7 * (ensemble.weeks_ahead - 1), days=7)


def europe(measure: str) -> Set:
    ensemble = pd.read_csv(outside() / "hubs/europe_ensemble.csv.gz", parse_dates=["origin"])
    questions, rows = _hub_questions(ensemble[ensemble.measure == measure]), _jhu_rows(measure)
    cases = as_cases({country: rows[country, np.nan] for country in questions.region.unique()})
    return [(cases, _with_outcomes(cases, questions))]


def influenza() -> Set:
    """Each origin has its own table: the counts as they stood then."""

    def read(name: str, *dates: str) -> pd.DataFrame:
        return pd.read_csv(
            outside() / "hubs" / name, dtype={"location": str}, parse_dates=list(dates)
        )

    questions, final = (
        _hub_questions(read("flu_ensemble.csv.gz", "origin")),
        read("flu_final.csv", "date"),
    )
    weeks = pd.MultiIndex.from_arrays(
        [questions.region, questions.origin + 7 * questions.weeks_ahead * DAY]
    )
    questions["observed"] = final.set_index(["location", "date"]).value.reindex(weeks).to_numpy()
    known = dict(list(read("flu_as_known.csv.gz", "as_of", "date").groupby("as_of")))
    return [
        (read_cases(known[origin].drop(columns="as_of"), counts="new"), asked)
        for origin, asked in questions.dropna(subset="observed").groupby("origin")
    ]


def our_outbreaks() -> Set:
    """The nine outbreaks of the hindsight notebook, from its origins."""
    found = []
    for name, counts in datasets.finished_outbreaks().items():
        is_open = (counts.index >= counts.index[0] + 14 * DAY) & (
            counts > counts.asof(counts.index - 7 * DAY).to_numpy()
        )
        found.append(_fortnights(as_cases({name: counts}), {name: counts.index[is_open][::2]}))
    return found


def chinas_provinces() -> pd.DataFrame:
    """To mid-2020: outbreaks that were stamped out."""
    return as_cases(dict(_jhu_rows("cases")["China"].loc[:"2020-06-21"].items()))


def wave_origins(measure: str) -> pd.DataFrame:
    origins = pd.read_csv(outside() / "wave_origins.csv.gz", parse_dates=["date"])
    return origins[origins.measure == measure].set_axis(
        ["measure", "region", "origin", "observed"], axis=1
    )


SHORT = {
    "JHU cases, March to July 2020": lambda: busy_weeks(jhu("cases"), "2020-03-15", "2020-07-26"),
    "US influenza": influenza,
    "European cases": lambda: europe("cases"),
    "European deaths": lambda: europe("deaths"),
    "Our nine outbreaks": our_outbreaks,
}
