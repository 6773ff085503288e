"""Mistyped dates, late zeros, rebounds, monthly counts, a small population, and lost notes."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import dated, said, save

from epi_helpers import (
    DataWarning,
    InputError,
    backtest,
    fit_outbreak,
    forecast,
    forecast_wave,
    forecast_weeks,
    read_cases,
)
from epi_helpers.cli import main
from epi_helpers.own_data.outbreak import briefing, conclusions, estimates, wave_table

GROWING = pd.Series(np.round(10 * 1.083 ** np.arange(28)), pd.date_range("2024-03-01", periods=28))
SURGE = dated(np.cumsum([90, 95, 100, 110, 160, 400, 1300, 3300]), "2021-11-06", 7)


def as_new_cases(new):
    return read_cases(new.rename_axis("date").reset_index(name="new cases"))


def briefed(cases):
    paragraphs, warnings = briefing(fit_outbreak(cases), cases)
    return " ".join(paragraphs + warnings)


@pytest.mark.parametrize("date", ["2024-04-28", "2024-10-03", "2042-03-29"])
@pytest.mark.parametrize("count", [1, 90, 900])
def test_growth_is_not_carried_to_a_stray_date(date, count):
    cases = as_new_cases(pd.concat([GROWING, pd.Series(count, pd.to_datetime([date]))]))
    for table in (forecast(cases), forecast_wave(cases), forecast_weeks(cases, as_of=date)):
        assert table.empty and f"the count of {date}" in table.attrs["skipped"][0]
    row = fit_outbreak(cases)
    assert row.growth_rate == pytest.approx(np.log(1.083), abs=0.002) and not row.identified
    assert row.wave_state == "unknown" and "end='2024-03-28'" in row.cautions[0]


def test_a_stray_total_and_a_stray_person_are_named():
    totals = GROWING.cumsum().rename({GROWING.index[9]: pd.Timestamp("2024-10-03")})
    assert "The row of 3 Oct 2024" in fit_outbreak(totals).cautions[0] and forecast(totals).empty
    onsets = [*GROWING.index.repeat(GROWING.astype(int)), pd.Timestamp("2024-10-03")]
    people = read_cases(pd.DataFrame({"onset date": onsets, "sex": "f"}))
    assert f"row {len(onsets) + 1}" in briefed(people) and forecast(people).empty


def test_an_early_stray_is_named_and_changes_no_trend():
    cases = as_new_cases(GROWING.rename({GROWING.index[3]: pd.Timestamp("2023-03-04")}))
    assert "The row of 4 Mar 2023" in briefed(cases) and "are rising" in briefed(cases)
    assert "4 Mar 2023" in forecast(cases).attrs["warnings"][0]


def test_two_weeks_after_a_silence_only_the_new_reports_count():
    later = pd.Series(40, pd.date_range("2024-10-01", periods=16))
    cases = as_new_cases(pd.concat([GROWING, later]))
    assert forecast(cases, horizons=7).value[3] == pytest.approx(280, rel=0.1)
    assert fit_outbreak(cases).growth_rate == 0


@pytest.mark.parametrize("rows", [1, 2, 6])
def test_rows_under_last_years_date_are_named(rows):
    totals = dated(np.cumsum(np.full(300, 30)), "2020-03-15")
    wrong = totals.index[-rows - 1 : -1]
    totals = totals.rename({date: date - pd.DateOffset(years=1) for date in wrong})
    row = fit_outbreak(totals)
    assert "7 Jan 2020" in row.cautions[0] and (rows > 3 or row.confirmed == 9000)


@pytest.mark.parametrize("tail", [[7, 5], [7, 5, 2, 1], [4]])
@pytest.mark.parametrize("zeros", [4, 6, 12, 25])
def test_sudden_zeros_do_not_end_a_wave(tail, zeros):
    rise = [1, 2, 1, 3, 2, 4, 6, 5, 8, 11, 10, 15, 19, 24, 30, 16, 27, 21, 14, 35, 17, 28]
    row, text = said(rise + tail + [0] * zeros)
    assert "died down" not in text and not row.identified and np.isnan(row.wave_total)
    assert ("may be incomplete" if zeros < 15 else "no decline before") in row.cautions[0]


def test_zeros_after_a_decline_end_a_wave():
    row, text = said([*np.round(60 * np.exp(-(((np.arange(50) - 22) / 9) ** 2))), *[0] * 10])
    assert "died down" in text and row.cautions == []


def test_two_waves_meet_at_their_lowest_week():
    row, _ = said([20, 80, 200, 400, 250, 150, 520, 430, 300, 140, 60, 30, 12], step=7)
    assert [(one["peak_week"], one["cases"] + one["cases_after"]) for one in row.waves] == [
        (400, 1100),
        (520, 1492),
    ]


@pytest.mark.parametrize(
    "new",
    [[20, 60, 120, 200, 150, 95, 90, 190], [5, 20, 60, 30, 5, 4, 45], [9, 30, 70, 30, 18, 44]],
)
def test_a_rebound_is_no_end(new):
    row, text = said(new, step=7)
    assert "fell, and are rising again" in text and "died down" not in text
    assert pd.isna(row.waves[-1]["end"]) and not row.identified


@pytest.mark.parametrize("scale", [1, 30])
@pytest.mark.parametrize("months", [10, 11, 12])
def test_monthly_counts_fall_in_months(scale, months):
    new = scale * np.array([15, 40, 90, 170, 280, 300, 340, 690, 350, 70, 45, 17])
    counts = pd.Series(new.cumsum(), pd.date_range("2021-01-31", periods=12, freq="ME"))[:months]
    row = fit_outbreak(counts)
    shown = wave_table(row).to_string() + estimates(row).to_string()
    assert row.trend == "falling" and "are falling" in conclusions(row)[1]
    assert row.waves[0]["peak_week"] == 690 * scale and "Aug 2021" in shown
    assert "week" not in shown and "day" not in shown


def test_no_quantile_passes_the_population(tmp_path, capsys):
    assert forecast_weeks(SURGE).value.max() > 100_000
    for predict in (forecast, forecast_weeks, forecast_wave):
        assert predict(SURGE, population=10_000).value.max() == 10_000 - 5555
    assert fit_outbreak(SURGE, population=100_000).wave_total_95[1] == 100_000
    path = save(tmp_path / "a.csv", SURGE)
    assert main(["forecast", path, "--weeks", "4", "--population", "100000"]) == 0
    values = pd.read_csv(io.StringIO(capsys.readouterr().out)).value
    assert values.dtype.kind == "i" and values.max() == 100_000 - 5555


@pytest.mark.parametrize("population", [0, -1, np.nan, "many", 5000])
def test_an_impossible_population_is_refused(population):
    for analyse in (forecast, fit_outbreak):
        with pytest.raises(InputError, match="population"):
            analyse(SURGE, population=population)


def test_a_population_is_that_of_one_region():
    both = pd.concat(as_new_cases(GROWING).assign(region=name) for name in "AB")
    with pytest.raises(InputError, match="one region"):
        forecast(both, population=1e6)


@pytest.mark.filterwarnings("error::epi_helpers.DataWarning")
@pytest.mark.parametrize("analyse", [forecast, fit_outbreak, backtest])
def test_notes_that_a_merge_dropped_are_missed(analyse):
    cases = as_new_cases(GROWING)
    merged = cases.merge(pd.DataFrame({"region": ["all"], "people": [9]}))
    with pytest.warns(DataWarning, match="lack the attrs"):
        analyse(merged)
    merged.attrs = cases.attrs
    analyse(merged)
    analyse(GROWING.cumsum())  # a series of one's own has lost nothing


def test_a_bare_series_is_questioned_only_where_the_notes_would_matter():
    totals = dated(np.cumsum([100.0] * 30))
    totals.iloc[25:27] = np.nan
    assert forecast(totals).attrs["warnings"] == []
    totals.iloc[27:] -= 200
    assert "lack the attrs" in forecast(totals).attrs["warnings"][0]


def test_a_new_years_rows_under_the_old_year():
    new = pd.Series(np.arange(10, 52), pd.date_range("2023-11-25", periods=42))
    wrong = {date: date - pd.DateOffset(years=1) for date in new.index[-5:]}
    assert "1 Jan to 5 Jan 2023" in fit_outbreak(as_new_cases(new.rename(wrong))).cautions[0]
    assert fit_outbreak(new.cumsum().rename(wrong)).confirmed == new.iloc[:-5].sum()


def test_a_real_gap_is_explained_and_a_window_without_it_draws_no_warning():
    new = pd.concat([GROWING, pd.Series(70, pd.date_range("2024-04-25", periods=8))])
    assert "needs two weeks of new reports" in fit_outbreak(as_new_cases(new)).cautions[0]
    table = new.rename_axis("date").reset_index(name="new cases")
    assert "first after 2024-03-28" in read_cases(table).attrs["warnings"][0]
    assert read_cases(table, end="2024-03-28").attrs["warnings"] == []


def test_a_forecast_that_the_population_cuts_off_says_so():
    row = fit_outbreak(SURGE, population=6000)
    assert "of no use" in conclusions(row)[2] and "the 445 people" in row.cautions[0]
    assert "cut off" in forecast_weeks(SURGE, population=6000).attrs["warnings"][0]
    assert fit_outbreak(SURGE, population=1e6).cautions == []


def test_single_weeks_say_which_days_they_leave_out():
    assert "after 2024-03-23 are not used" in forecast_weeks(GROWING.cumsum()).attrs["notes"][0]
    stray = as_new_cases(pd.concat([GROWING, pd.Series(1, pd.to_datetime(["2024-10-03"]))]))
    assert "end='2024-03-28'" in forecast_weeks(stray).attrs["skipped"][0]
