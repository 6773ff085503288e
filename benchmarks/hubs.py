"""Weeks one to four, against what the forecast hubs' ensembles said at the same origins."""

import sys

import pandas as pd

from benchmarks import sets
from benchmarks.measure import missed, target
from epi_helpers import forecast_weeks
from epi_helpers.own_data.forecasting.predict import LEVELS
from epi_helpers.own_data.forecasting.scoring import score
from epi_helpers.series import DAY


def scored(pairs: sets.Set) -> pd.DataFrame:
    """Our scores for each question, with the ensemble's WIS."""
    tables = []
    for cases, questions in pairs:
        ours = forecast_weeks(cases, 4, questions.origin.unique())
        ours = ours.pivot(
            index=["location", "reference_date", "horizon"],
            columns="output_type_id",
            values="value",
        )
        keys = pd.MultiIndex.from_arrays(
            [questions.region, questions.origin + 7 * DAY, questions.weeks_ahead - 1]
        )
        observed = questions.observed.to_numpy()
        theirs = score(observed, questions[sets.QUANTILES].to_numpy())["wis"]
        scores = score(observed, ours[LEVELS].reindex(keys).to_numpy())
        tables.append(
            pd.DataFrame(scores | {"theirs": theirs, "week": questions.weeks_ahead.to_numpy()})
        )
    return pd.concat(tables)


def alone(pairs: sets.Set) -> sets.Set:
    """Each region in a table of its own."""
    return [
        (rows, questions[questions.region == region])
        for cases, questions in pairs
        for region, rows in cases.groupby("region")
        if (questions.region == region).any()
    ]


for name, limit in {"US influenza": 0.98, "European cases": 0.93, "European deaths": 1.15}.items():
    pairs = sets.SHORT[name]()
    asked = scored(pairs)
    table, single = asked.dropna(), scored(alone(pairs[::6])).dropna()
    weekly = table.groupby("week").mean().eval("wis / theirs").round(2).tolist()
    print(f"\n{name}: {len(table)} of {len(asked)} forecast; by week, {weekly}")
    print(
        "A region at a time (influenza: every sixth origin): "
        f"{single.wis.mean() / single.theirs.mean():.2f}"
    )
    target("our WIS over the ensemble's", table.wis.mean() / table.theirs.mean(), high=limit)
    target("95% coverage", table.coverage_95.mean(), 0.91, 0.985)
    target("50% coverage", table.coverage_50.mean(), 0.42, 0.58)
sys.exit(bool(missed))
