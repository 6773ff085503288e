"""The briefing's statements must agree with each other, and with the counts."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import dated, simulate
from pytest import approx

from epi_helpers import (
    FitError,
    datasets,
    fit_outbreak,
    forecast,
    forecast_wave,
    forecast_weeks,
    read_cases,
)
from epi_helpers.own_data import outbreak
from epi_helpers.own_data.outbreak import briefing, conclusions, wave_table
from epi_helpers.series import DAY, regional

JHU_DATES = ["2020-03-25", "2020-05-31", "2021-08-05"]


def faults_of_the_waves(row, counts):
    for one, later in zip(row.waves, row.waves[1:], strict=False):
        if later["start"] != one["end"] + DAY:
            yield "two waves do not meet"
    for wave in row.waves:
        end = row.complete_until if pd.isna(wave["end"]) else wave["end"]
        if not wave["start"] <= wave["peak"] <= end:
            yield "a peak lies outside its wave"
        if row.period == "month" and not {wave["peak"], end} <= set(counts.index):
            yield "a date is finer than the reports"
    has_faults = row.confirmed != counts.iloc[-1] or (counts.diff() < 0).any()
    total = sum(wave["cases"] + wave["cases_after"] for wave in row.waves)
    if row.waves and not has_faults and total != row.confirmed:
        yield "the waves do not add up"
    if row.wave_total_95[0] < row.wave_cases:
        yield "the wave's total is below its cases so far"


def faults_of_the_end(row, text):
    has_ended = bool(row.waves) and pd.notna(row.waves[-1]["end"])
    if not has_ended == (row.wave_state == "over") == ("died down" in text):
        yield "the fields and the words disagree on the end"
    if not has_ended:
        return
    peak = row.waves[-1]["peak_week"]
    if row.last_counts and row.last_counts[-1] > 0.2 * peak + 0.5:
        yield "a wave that died down is near its peak"
    if row.next_week > 0.5 * peak or not np.isnan(row.wave_total_95[1]):
        yield "a wave that died down has many cases to come"
    if re.search("(are|were) rising", text):
        yield "a wave that died down is rising"


def faults_of_the_words(row, counts, text):
    if re.search(r"\b(nan|inf|never|NaT|None)\b|\de[+-]", text):
        yield "a value is not in words"
    if len(row.last_counts) > 1:
        before, last = row.last_counts[-2:]
        if re.search("(are|were) rising", text) and last <= before:
            yield "rising, but the last count is no higher"
        if re.search("(are|were) falling", text) and last >= before:
            yield "falling, but the last count is no lower"
    if "peaked" in text and row.waves[-1]["peak"] == row.complete_until:
        yield "it peaked in the very last week"
    if row.period == "month" and re.search(r"\d [A-Z][a-z]{2} \d{4}|a week|the week", text):
        yield "monthly counts have days or weeks"
    has_restarted = row.confirmed > counts.max() or (counts.diff() < -counts / 2).any()
    is_exact = row.last_counts and not row.last_counts_estimated and not has_restarted
    if row.period in ("day", "week") and is_exact:
        week = counts[row.complete_until] - counts.asof(row.complete_until - 7 * DAY)
        if row.last_counts[-1] != approx(week):
            yield "the last week is not that of the counts"


def faults(counts):
    try:
        row = fit_outbreak(counts)
    except FitError:
        return []
    paragraphs, warnings = briefing(row, counts)
    text = " ".join(paragraphs)
    found = [
        *faults_of_the_waves(row, counts),
        *faults_of_the_end(row, text),
        *faults_of_the_words(row, counts, text),
    ]
    if len(" Warning: ".join([text, *warnings]).split()) > 188:  # the command adds one line
        found.append("too long")
    wave_table(row)
    return found


def weekly_and_monthly(counts):
    return counts.iloc[::-7].sort_index(), counts[counts.index.is_month_end]


@pytest.mark.parametrize("date", JHU_DATES)
def test_every_country(outside, date):
    cases = read_cases(outside / "time_series_covid19_confirmed_global.csv", end=date)
    found = {
        (region, len(series)): faults(series)
        for region, counts in regional(cases)
        for series in (counts, *weekly_and_monthly(counts))
    }
    assert len(found) > 500 and {name: one for name, one in found.items() if one} == {}


@pytest.mark.parametrize("seed", range(25))
def test_random_outbreaks(seed):
    rng = np.random.default_rng(seed)
    t = np.arange(rng.integers(40, 500))
    swings = rng.uniform(1, 3) * np.sin(t / rng.uniform(8, 40)) + np.sin(t / rng.uniform(5, 90))
    counts = simulate(10 ** rng.uniform(-0.5, 3) * np.exp(swings), seed, 10)
    assert [faults(series) for series in (counts, *weekly_and_monthly(counts))] == [[], [], []]


def test_the_checks_notice_a_false_statement():
    counts = dated(np.cumsum([20, 60, 120, 200, 150, 95, 90, 190]), step=7)
    row = fit_outbreak(counts)
    row.waves[-1] |= {"end": row.end, "start": row.end + DAY}
    assert "a peak lies outside its wave" in faults_of_the_waves(row, counts)
    assert "a wave that died down is near its peak" in faults_of_the_end(row, "died down")
    assert list(faults_of_the_words(row, counts, "New cases are falling."))


@pytest.mark.parametrize("drop_last", [0, 4])
def test_each_quantity_is_the_one_that_forecast_gives(drop_last):
    counts = simulate(np.append(np.zeros(9), 900 * np.exp(-(((np.arange(70) - 45) / 18) ** 2))), 0)
    row = fit_outbreak(counts, drop_last=drop_last)
    week = forecast(counts, horizons=7, drop_last=drop_last)
    to_come = forecast_wave(counts, drop_last=drop_last).value
    assert row.next_week == round(week.value[3]) and row.next_week_end == week.target_end_date[3]
    assert row.wave_total == round(row.wave_cases + to_come[3])


def test_the_rate_in_words_is_that_of_the_counts():
    counts = dated(np.cumsum(np.round(1000 * 1.5 ** (np.arange(30) / 7))))
    assert "rising by about 50% a week" in conclusions(fit_outbreak(counts))[1]
    assert "doubling every 12 days" in conclusions(fit_outbreak(counts))[1]
    halving = dated(np.cumsum(64_000 // 2 ** np.arange(7)), step=7)
    assert "falling by about 50% a week" in conclusions(fit_outbreak(halving))[1]


def test_warnings_that_do_not_fit_are_counted():
    counts = simulate([200] * 40, 0)
    counts.attrs["doubts"] = ["Short.", "Very long. " * 100, "Last."]
    _, warnings = briefing(fit_outbreak(counts), counts)
    assert warnings == ["Short.", "The details have 2 more that may change this."]


def test_tiny_waves_share_a_line():
    small, large = [5, 60, 120, 50, 4], [900, 20_000, 9000, 500]
    row = fit_outbreak(dated(np.cumsum([1, *small, *small, *large]), step=7), as_reported=True)
    table = wave_table(row)
    assert len(row.waves) == 3 and list(table["Cases in all"]) == ["30,400", "479"]
    assert table.From[1] == "2 small waves"


@pytest.mark.parametrize("region", ["Hubei", "Henan", "Guangdong", "Zhejiang"])
def test_the_weeks_that_are_shown_never_add_up_to_more_than_the_likely_total(region):
    def as_number(text):
        return int(text.replace(",", ""))

    compared = 0
    for end in pd.date_range("2020-02-12", "2020-03-01", freq="3D"):
        cases = datasets.reported("covid_china_2020", region).confirmed.dropna()[:end]
        row = fit_outbreak(cases)
        total = re.search(r"likely total is about ([\d,]+)", " ".join(outbreak.conclusions(row)))
        weeks = forecast_weeks(cases, 4).pivot(
            index="target_end_date", columns="output_type_id", values="value"
        )
        shown, why = outbreak.weeks_to_show(weeks, row)
        assert bool(why) == (len(shown) < len(weeks))
        assert not any(map(outbreak.is_too_wide, shown[0.5], shown[0.975]))
        if total:
            to_come = sum(as_number(outbreak.rounded(week, 0)) for week in shown[0.5])
            assert row.wave_cases + to_come <= as_number(total[1])
            compared += 1
    assert compared
