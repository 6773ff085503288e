"""The cases still to come in a wave: on JHU's cases, which were fitted, and on other sets."""

import sys

import numpy as np
import pandas as pd

from benchmarks import sets
from benchmarks.measure import missed, outside, target
from epi_helpers import forecast_wave, read_cases
from epi_helpers.own_data.forecasting.scoring import score
from epi_helpers.own_data.surveillance import waves
from epi_helpers.series import DAY, daily, regional


def by_the_rule(cases: pd.DataFrame, smallest: int = waves.SMALLEST_PEAK) -> pd.DataFrame:
    """Origins and outcomes from the counts as reported, in weeks that end on the last date."""
    rows = []
    for region, counts in regional(cases):
        weeks = waves.weekly(daily(counts.dropna()))
        for wave in waves.split(weeks, smallest)[:-1]:
            for at in range(wave.first + 2, wave.last):
                origin, so_far = (
                    counts.dropna().index[-1] - 7 * (len(weeks) - 1 - at) * DAY,
                    weeks[wave.first : at + 1],
                )
                rows.append(
                    (
                        region,
                        origin,
                        weeks[at + 1 : wave.last + 1].sum(),
                        *so_far[[-1]],
                        so_far.max(),
                        so_far.sum(),
                    )
                )
    return pd.DataFrame(rows, columns=["region", "origin", "observed", "week", "peak", "so_far"])


def scored(cases: pd.DataFrame, questions: pd.DataFrame) -> pd.DataFrame:
    ours = pd.concat(
        forecast_wave(rows, questions.origin[questions.region == region])
        for region, rows in cases[cases.region.isin(questions.region)].groupby("region")
    )
    ours = ours.pivot(
        index=["location", "reference_date"], columns="output_type_id", values="value"
    )
    values = ours.reindex(pd.MultiIndex.from_frame(questions[["region", "origin"]])).to_numpy()
    return questions.assign(
        **score(questions.observed.to_numpy(), values), low=values[:, 0], high=values[:, -1]
    )


def show(name: str, table: pd.DataFrame) -> None:
    width = ((table.so_far + table.high) / (table.so_far + table.low)).median()
    print(
        f"{name}: {table.wis.count()} of {len(table)} forecast; WIS {table.wis.mean():.3f}; "
        "coverage "
        f"{table.coverage_95.mean():.2f} and {table.coverage_50.mean():.2f}; 95% range of the "
        f"total: {width:.1f}-fold"
    )


for measure, limit, wide, half in (
    ("cases", 0.63, (0.93, 0.97), (0.45, 0.55)),
    ("deaths", 0.51, (0.92, 0.98), (0.42, 0.6)),
):
    cases, listed = sets.jhu(measure), sets.wave_origins(measure)
    ruled = by_the_rule(cases[cases.date <= cases.date[cases.date.dt.day_of_week == 6].max()])
    table = scored(cases, listed.merge(ruled, how="left", on=["region", "origin", "observed"]))
    print()
    target(
        f"JHU {measure}: listed outcomes that our rule does not give",
        table.week.isna().sum(),
        high=0,
    )
    show(f"JHU {measure}", table)
    share = table.week / table.peak
    for phase, rows in table.groupby(
        np.select([share == 1, share > 0.5], ["Rising", "Just past the peak"], "Well down")
    ):
        show(f"  {phase}", rows)
    target("WIS", table.wis.mean(), high=limit)
    target("95% coverage", table.coverage_95.mean(), *wide)
    target("50% coverage", table.coverage_50.mean(), *half)

print()
for name, cases in {
    "US influenza": read_cases(outside() / "hubs/flu_final.csv", counts="new"),
    "China's provinces": sets.chinas_provinces(),
}.items():
    show(name, scored(cases, by_the_rule(cases).query("week >= 50")))
small = by_the_rule(sets.jhu("cases"), waves.SMALL_OUTBREAK).query("0 < week <= peak < 50")
show("JHU cases, waves under 50 a week", scored(sets.jhu("cases"), small))
sys.exit(bool(missed))
