"""Forecast skill and speed on JHU's counts, and skill on data that the method was not tuned on."""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from statsforecast.models import AutoETS

from benchmarks.measure import missed, target, timed
from epi_helpers import DataWarning, backtest, forecast, read_cases, summarise_backtest
from epi_helpers.forecasting.predict import METHODS
from epi_helpers.forecasting.scoring import score

if "EPI_OUTSIDE_DATA" not in os.environ:
    print("Skipped: set EPI_OUTSIDE_DATA to a folder with JHU's files (docs/development.md).")
    sys.exit()
warnings.simplefilter("ignore", DataWarning)
FOLDER = Path(os.environ["EPI_OUTSIDE_DATA"])


def origins(cases: pd.DataFrame, first: str, last: str, weekday: str = "SUN") -> dict[str, tuple[pd.Series, pd.Index]]:
    """Each region's counts, and the days on which it had 200 cases, 20 of them in the last week."""
    found = {}
    for region, rows in cases.groupby("region"):
        counts = rows.set_index("date").confirmed.dropna().loc[: pd.Timestamp(last) + pd.Timedelta(days=14)]
        days = pd.date_range(first, last, freq=f"W-{weekday}")
        now, before = counts.reindex(days), counts.reindex(days - pd.Timedelta(days=7)).to_numpy()
        if (chosen := (now >= 200) & (now - before >= 20)).any():
            found[region] = counts, days[chosen]
    return found


def scores(chosen: dict[str, tuple[pd.Series, pd.Index]], methods: list[str]) -> pd.DataFrame:
    return pd.concat(
        backtest(counts, days, methods=methods).assign(region=region) for region, (counts, days) in chosen.items()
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
        np.maximum([result[key][-1] for key in ("lo-95", "lo-80", "lo-50", "mean", "hi-50", "hi-80", "hi-95")], 0)
    )


confirmed = read_cases(FOLDER / "time_series_covid19_confirmed_global.csv")
tuning = origins(confirmed, "2020-03-15", "2020-07-26")
pairs = [(counts, day) for counts, days in tuning.values() for day in days]
target("origins", len(pairs), 2378, 2378)

everything = scores(tuning, list(METHODS))
ours = show("Ours and flat, on every origin", everything[everything.method.isin(["damped", "flat"])])
for row, limit in zip(ours[ours.method == "damped"].itertuples(), (0.230, 0.265), strict=True):
    target(f"WIS, {row.horizon} days", row.wis, high=limit)
    target(f"95% coverage, {row.horizon} days", row.coverage_95, 0.92, 0.98)
    target(f"50% coverage, {row.horizon} days", row.coverage_50, 0.44, 0.58)
show("All methods, on the origins where none failed", everything)

auto_ets(*pairs[0])  # any compiling happens here, untimed
peer_time, peer = timed(lambda: np.array([auto_ets(counts, day) for counts, day in pairs]))
observed = np.array([counts[day + pd.Timedelta(days=7)] - counts[day] for counts, day in pairs])
print("\nAutoETS, 7 days:", {name: round(float(values.mean()), 3) for name, values in score(observed, peer).items()})

# The public function, at both horizons. It also forecasts the Sundays that are not origins, uncounted.
table, sundays = (
    confirmed[confirmed.region.isin(tuning) & (confirmed.date <= "2020-07-26")],
    pd.date_range("2020-03-15", "2020-07-26", freq="W"),
)
our_time, _ = timed(lambda: forecast(table, sundays), repeats=3)
target("ms an origin", 1e3 * our_time / len(pairs), high=0.2)
target(f"times as fast as AutoETS ({1e3 * peer_time / len(pairs):.1f} ms an origin)", peer_time / our_time, low=30)
tenfold = pd.concat(table.assign(region=table.region + str(copy)) for copy in range(10))
target("time for ten times the regions", timed(lambda: forecast(tenfold, sundays), repeats=3)[0] / our_time, high=13)

deaths = read_cases(FOLDER / "time_series_covid19_deaths_global.csv", column="deaths")
weekly = read_cases(FOLDER / "ecdc_weekly_2021-01.csv")
for title, held_out in {
    "Not tuned on: JHU cases, August 2020 to October 2022": origins(confirmed, "2020-08-02", "2022-10-16"),
    "Not tuned on: JHU deaths, March 2020 to 2021": origins(deaths, "2020-03-15", "2021-12-26"),
    "Not tuned on: ECDC weekly cases, August 2020 to January 2021": origins(weekly, "2020-08-03", "2021-01-11", "MON"),
}.items():
    show(title, scores(held_out, ["damped", "flat"]))
sys.exit(bool(missed))
