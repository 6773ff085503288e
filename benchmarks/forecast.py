"""The 7- and 14-day forecast: skill and speed on JHU's counts, and skill elsewhere."""

import sys

import numpy as np
import pandas as pd
from statsforecast.models import AutoETS

from benchmarks import sets
from benchmarks.measure import missed, outside, target, timed
from epi_helpers import backtest, forecast, read_cases, summarise_backtest
from epi_helpers.own_data.forecasting.predict import METHODS
from epi_helpers.own_data.forecasting.scoring import score
from epi_helpers.series import regional


def scores(pairs: sets.Set, methods: list[str]) -> pd.DataFrame:
    """Each region is forecast alone, as from a file of its own."""
    return pd.concat(
        backtest(counts, origins, methods=methods).assign(region=region)
        for cases, questions in pairs
        for region, counts in regional(cases)
        if len(origins := questions.origin[questions.region == region].unique())
    ).reset_index(drop=True)


def show(title: str, table: pd.DataFrame) -> pd.DataFrame:
    summary = summarise_backtest(table)
    print(f"\n{title}\n{summary.round(3).to_string(index=False)}", flush=True)
    return summary


def auto_ets(counts: pd.Series, day: pd.Timestamp) -> np.ndarray:
    """Quantiles of the 7-day total a week ahead, from the daily series of its logarithm."""
    weekly = np.log1p(counts.loc[:day].diff(7).dropna().clip(lower=0).to_numpy())
    result = AutoETS().forecast(weekly, h=7, level=[50, 80, 95])
    return np.expm1(
        np.maximum(
            [
                result[key][-1]
                for key in ("lo-95", "lo-80", "lo-50", "mean", "hi-50", "hi-80", "hi-95")
            ],
            0,
        )
    )


confirmed = sets.jhu("cases")
tuning = sets.busy_weeks(confirmed, "2020-03-15", "2020-07-26")
series, asked = dict(regional(tuning[0][0])), tuning[0][1].query("days == 7")
pairs = [(series[region], day) for region, day in zip(asked.region, asked.origin, strict=True)]
target("origins", len(pairs), 2378, 2378)

everything = scores(tuning, list(METHODS))
ours = show(
    "Ours and flat, on every origin", everything[everything.method.isin(["damped", "flat"])]
)
for row, limit in zip(ours[ours.method == "damped"].itertuples(), (0.230, 0.265), strict=True):
    target(f"origins scored, {row.horizon} days", row.compared, 2378, 2378)
    target(f"WIS, {row.horizon} days", row.wis, high=limit)
    target(f"95% coverage, {row.horizon} days", row.coverage_95, 0.92, 0.98)
    target(f"50% coverage, {row.horizon} days", row.coverage_50, 0.44, 0.58)
show("All methods, on the origins where none failed", everything)

auto_ets(*pairs[0])  # any compiling happens here, untimed
peer_time, peer = timed(lambda: np.array([auto_ets(counts, day) for counts, day in pairs]))
observed = np.array([counts[day + pd.Timedelta(days=7)] - counts[day] for counts, day in pairs])
print(
    "\nAutoETS, 7 days:",
    {name: round(float(values.mean()), 3) for name, values in score(observed, peer).items()},
)

# The public function, at both horizons. It also forecasts the Sundays that are not origins,
# uncounted.
table, sundays = (
    confirmed[confirmed.region.isin(asked.region) & (confirmed.date <= "2020-07-26")],
    pd.date_range("2020-03-15", "2020-07-26", freq="W"),
)
our_time, _ = timed(lambda: forecast(table, sundays), repeats=3)
target("ms an origin", 1e3 * our_time / len(pairs), high=0.2)
target(
    f"times as fast as AutoETS ({1e3 * peer_time / len(pairs):.1f} ms an origin)",
    peer_time / our_time,
    low=30,
)
tenfold = pd.concat(table.assign(region=table.region + str(copy)) for copy in range(10))
target(
    "time for ten times the regions",
    timed(lambda: forecast(tenfold, sundays), repeats=3)[0] / our_time,
    high=13,
)

own = show("Our nine outbreaks, most of which collapsed", scores(sets.our_outbreaks(), ["damped"]))
for row, limit in zip(own.itertuples(), (0.88, 0.8), strict=True):
    target(f"95% coverage, {row.horizon} days", row.coverage_95, low=limit)

weekly = read_cases(outside() / "ecdc_weekly_2021-01.csv")
for title, others in {
    "JHU cases, August 2020 to October 2022": sets.busy_weeks(
        confirmed, "2020-08-02", "2022-10-16"
    ),
    "JHU deaths, March 2020 to 2021": sets.busy_weeks(
        sets.jhu("deaths"), "2020-03-15", "2021-12-26"
    ),
    "ECDC weekly cases, August 2020 to January 2021": sets.busy_weeks(
        weekly, "2020-08-03", "2021-01-11", "MON"
    ),
}.items():
    show(title, scores(others, ["damped", "flat"]))

# So that all weekdays have their turn.
dates = pd.date_range("2020-08-02", "2022-09-30", freq="15D")
short = [
    backtest(counts, busy, horizons=[1, 2, 3], methods=["damped"]).assign(region=region)
    for region, counts in regional(confirmed)
    if len(busy := dates[counts.diff(7)[dates] >= 20])
]
show("One to three days ahead, on JHU cases from August 2020", pd.concat(short, ignore_index=True))
sys.exit(bool(missed))
