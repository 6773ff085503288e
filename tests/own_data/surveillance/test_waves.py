"""Where waves begin and end."""

import numpy as np
import pandas as pd
import pytest
from helpers import dated, increments
from pytest import approx

from epi_helpers import fit_outbreak, read_cases
from epi_helpers.models.logistic import Logistic
from epi_helpers.own_data.outbreak import conclusions
from epi_helpers.own_data.surveillance import waves

WAVE = increments(Logistic(20, 0.2, 20_000), 70)


def test_the_rule_for_waves_by_hand():
    weeks = np.array([30, 10, 60, 400, 190, 300, 380, 900, 500, 89, 40, 8])
    found = [
        (wave.first, wave.last, wave.peak, wave.is_tail)
        for wave in waves.split(weeks)
        if wave.ended
    ]
    assert found == [(2, 6, 400, False), (7, 9, 900, False), (10, 11, 89, True)]


def test_the_rule_gives_the_listed_outcomes(outside):
    counts = read_cases(
        outside / "time_series_covid19_confirmed_global.csv", "Italy", end="2022-10-30"
    ).confirmed
    weeks = waves.weekly(counts.to_numpy())
    ends = pd.date_range(end="2022-10-30", periods=len(weeks), freq="W")
    to_come = {
        f"{ends[at]:%Y-%m-%d}": weeks[at + 1 : wave.last + 1].sum()
        for wave in waves.split(weeks)[:-1]
        for at in range(wave.first + 2, wave.last)
    }
    listed = pd.read_csv(outside / "wave_origins.csv.gz").query(
        "measure == 'cases' and country == 'Italy'"
    )
    assert (
        to_come == dict(zip(listed.date, listed.to_come, strict=True))
        and to_come["2020-03-29"] == 135_308
    )


def test_two_waves_are_listed_and_the_last_leads():
    counts = dated(np.append(WAVE, 2 * WAVE[:49]).round().cumsum())
    row = fit_outbreak(counts)
    first, second = row.waves
    assert first["cases"] + first["cases_after"] + second["cases"] == row.confirmed
    assert (second["peak"] - first["peak"]).days == 70 and pd.isna(second["end"])
    assert (
        first["early_growth"] == approx(0.2, abs=0.05)
        and np.isnan([row.r0, row.doubling_days, row.kt]).all()
    )
    assert (
        row.wave_cases < row.wave_total_95[0] < 40_000 < row.wave_total_95[1]
        and row.wave_total > row.wave_cases
    )
    assert (
        "The second wave" in conclusions(row)[3] and "likely total is about" in conclusions(row)[3]
    )


@pytest.mark.parametrize("days", range(15, 100, 4))
def test_a_waves_total_is_never_below_the_count_and_is_withheld_in_the_rise(days):
    row = fit_outbreak(dated(Logistic(20, 0.2, 20_000)(np.arange(days)).round()))
    said = conclusions(row)[3]
    assert not row.wave_total_95[0] < row.confirmed and ("too early to tell" in said) == (days < 50)
    assert ("likely total" in said) == (row.wave_total > 0 and days > 50) and "unknown" not in said
