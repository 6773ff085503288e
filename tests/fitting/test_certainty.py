"""Every fit says what its counts do not determine, how sure it is, and when it misses."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import CLEAN_TABLE, dated, increments, simulate
from pytest import approx

import epi_helpers as epi
from epi_helpers import DataWarning, FitError, datasets
from epi_helpers.fitting import final_size
from epi_helpers.models.compartments import TwoCompartment
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.salir import Salir

HENAN = datasets.reported("covid_china_2020", "Henan")
WAVE = increments(Logistic(5, 0.25, 8000), 70)  # it peaks on day 30


def summary(fit):
    return fit._repr_mimebundle_()["text/plain"]


@pytest.mark.parametrize(
    ("fit", "total"),
    [
        (epi.fit_logistic, "nmax"),
        (lambda counts: epi.fit_sard(counts.fillna(0), recovery="logistic share"), "nmax"),
        (lambda counts: epi.fit_salir(counts, 96e6, "2020-01-25"), "plateau"),
    ],
)
def test_no_fit_gives_a_total_while_cases_rise(fit, total):
    early = fit(HENAN[:"2020-02-04"])
    row = early.intervals().loc[total]
    assert np.isnan(row.estimate) and (row.low, row.high) == (HENAN.confirmed["2020-02-04"], np.inf)
    assert "have not clearly come down" in summary(early)


def test_the_curve_and_the_bootstrap_keep_the_best_fit():
    fit = epi.fit_logistic(HENAN[:"2020-01-27"])
    spread = epi.bootstrap_logistic(fit)
    assert not fit.identified and fit.curve.nmax == approx(188, abs=1)
    assert spread.interval("nmax") == approx((156, 220), rel=0.03)
    assert "Ceiling Nmax" in summary(spread)


@pytest.mark.parametrize("step", [1, 2, 7])
@pytest.mark.parametrize("size", [None, 10])
def test_a_simulated_wave_gets_a_total_only_after_its_peak(step, size):
    waves = [simulate(WAVE, seed, size) for seed in range(25)]
    assert all(final_size.why_no_total(wave[:day:step]) for wave in waves for day in (20, 26, 31))
    assert not any(final_size.why_no_total(wave[::step]) for wave in waves)


@pytest.mark.parametrize(
    ("new", "why"),
    [
        ([*WAVE, *WAVE[:25]], final_size.SECOND_WAVE),
        ([*WAVE, *WAVE], final_size.SECOND_WAVE),
        ([*WAVE[:18], 3000, *WAVE[19:28]], final_size.NOT_DOWN),  # a backlog is no peak
        ([*WAVE[:28], *[0] * 10], final_size.STOPS),
        ([*WAVE[:28], 0, 0], final_size.NOT_DOWN),  # a weekend is no decline
        ([1, 3, 4, 2, 1, *[0] * 15], final_size.TOO_SMALL),  # a cluster is no wave
        ([1, 1, 2, 3, 3, 2, 1, 1, 1, *[0] * 30], ""),  # until a month has passed without a case
        ([1, 2, 2, 1, *[0] * 60, 1, 3, 3, 2, 1, *[0] * 40], final_size.TOO_SMALL),
        ([10, *[0] * 20, 68, *[0] * 20], final_size.FEW_WITH_CASES),
        ([*WAVE[:30], *[0] * 4, *WAVE[30:] + np.eye(40)[0] * 1900], ""),  # nor a holiday a trough
    ],
)
def test_what_misleads_a_curve_does_not_mislead_the_rule(new, why):
    assert final_size.why_no_total(dated(np.round(new).cumsum())) == why


def test_the_command_gives_no_size_that_the_function_would_not():
    for day in pd.date_range("2020-01-27", "2020-02-20", freq="2D"):
        counts = HENAN.confirmed[:day]
        assert epi.fit_outbreak(counts).identified <= epi.fit_logistic(counts).identified
    assert epi.fit_outbreak(counts).identified


def test_three_counts_determine_no_margin():
    fit = epi.fit_logistic(dated([1709, 2136, 2423]), fix_first=True)
    assert np.isnan(fit.params["nmax"])
    assert fit.intervals().high["nmax"] == np.inf and np.isnan(fit.intervals().high["r0"])


def weekly(new):
    return dated(np.cumsum(new), "2021-01-03", step=7)


def bell(peak, deviation, days):
    return 300 * np.exp(-((np.arange(days) - peak) ** 2) / 2 / deviation**2)


@pytest.mark.parametrize(
    ("counts", "size"),
    [
        (
            weekly([50, 100, 150, 200, 250, 300])
            .asfreq("D")
            .reindex(pd.date_range("2021-01-03", periods=38))
            .ffill(),
            np.nan,
        ),
        (weekly([10, 14, 20, 28, 40, 56, 78, 110, 150, 60]), np.nan),
        (weekly([10, 14, 20, 28, 40, 56, 78, 110, 150, 0]), np.nan),
        (weekly([5, 10, 20, 40, 80, 160, 300, 0, 700, 300, 160, 80, 40, 20, 10, 5, 2, 1]), 1933),
        (weekly([5, 10, 20, 40, 80, 160, 300, 30, 370, 300, 160, 80, 40, 20, 10, 5, 2, 1]), 1633),
        (dated((bell(30, 8, 100) + bell(58, 8, 100)).round().cumsum()), np.nan),
        (dated(Logistic(1, 0.05, 200)(np.arange(250)).round()), 200),
        (dated(Logistic(1, 0.2, 40)(np.arange(70)).round()), 40),
        (weekly([1, 3, 6, 4, 2, 1, 0, 0, 0, 0, 0, 0]), 17),
        (dated(np.cumsum([10] + [0] * 20 + [68] + [0] * 20)), np.nan),
    ],
)
def test_the_function_and_the_command_give_one_answer(counts, size):
    assert epi.fit_logistic(counts).params["nmax"] == approx(size, rel=0.02, nan_ok=True)
    assert epi.fit_outbreak(counts).nmax == approx(size, rel=0.02, nan_ok=True)


@pytest.mark.parametrize(("after", "waves"), [([60, 200], 1), ([60, 50, 200, 300], 2)])
def test_one_low_weekly_report_does_not_divide_a_wave(after, waves):
    counts = weekly([10, 14, 20, 28, 40, 56, 78, 110, 150, *after])
    assert len(epi.fit_outbreak(counts).waves) == waves


def test_noisy_weekly_waves_are_seldom_taken_for_two():
    reasons = [final_size.why_no_total(simulate(bell(16, 4, 32), s, 10, 7)) for s in range(100)]
    assert reasons.count("") >= 95


@pytest.mark.slow
@pytest.mark.parametrize("size", [None, 10])
def test_the_intervals_of_kt_and_two_compartments_mostly_hold(size):
    def holds(fit, name, truth):
        row = fit.intervals().loc[name]
        return row.low < truth < row.high < 4 * row.low

    mean = np.diff(100 * np.exp(0.15 * np.arange(15)), prepend=0)
    assert sum(holds(epi.fit_kt(simulate(mean, seed, size)), "kt", 0.15) for seed in range(40)) > 30
    curve = TwoCompartment(5000, 0.25, 0.05)(np.arange(60))
    actives = [simulate(curve, seed, size).diff().fillna(0) for seed in range(40)]
    assert sum(holds(epi.fit_two_compartment(one), "k_disposition", 0.05) for one in actives) > 28


def test_two_counts_give_kt_no_interval():
    assert epi.fit_kt(dated([100, 800])).intervals()[["low", "high"]].isna().all(axis=None)


def with_tail(new_per_day):
    return dated(np.round([*WAVE[:45], *[new_per_day] * 60]).cumsum())


def test_a_ceiling_below_the_count_draws_a_warning():
    with pytest.warns(DataWarning, match="below the .* already been counted") as caught:
        fit = epi.fit_logistic(with_tail(40))
    assert fit.total().low == fit.counts.iloc[-1] > fit.params["nmax"]
    assert "test_certainty" in caught[0].filename


def test_a_curve_that_misses_its_counts_says_what_to_try():
    with pytest.warns(DataWarning, match="misses the counts.*without fix_first and nmax"):
        epi.fit_logistic(CLEAN_TABLE, nmax=50_000)
    late_rise = dated(TwoCompartment(900, 0.3, 0.1)(np.arange(80) - 40) + 1)
    with pytest.warns(DataWarning, match="misses the counts.*lag=True"):
        assert epi.fit_two_compartment(late_rise).params.isna().all()
    with warnings.catch_warnings(action="error"):
        assert epi.fit_two_compartment(late_rise, lag=True).identified


@pytest.mark.filterwarnings("error::epi_helpers.DataWarning")
def test_sards_advice_on_too_few_deaths_works():
    window = HENAN["2020-02-03":"2020-02-14"]
    with pytest.warns(DataWarning, match="constant share.*7 deaths, but 13.*'logistic share'"):
        epi.fit_sard(window)
    assert epi.fit_sard(window, deaths="logistic share", final_fatality=0.02)("2021").D > 13


def test_the_two_compartments_name_the_real_fault():
    with pytest.raises(FitError, match="active cases have not yet fallen"):
        epi.fit_two_compartment(CLEAN_TABLE[:20])
    with pytest.raises(FitError, match="recoveries and deaths .* exceed the confirmed"):
        epi.fit_two_compartment(CLEAN_TABLE.assign(deaths=CLEAN_TABLE.confirmed))


def test_corrections_are_not_taken_for_new_cases():
    counts = CLEAN_TABLE.confirmed.copy()
    counts.iloc[[28, 33, 38, 43]] -= 600
    with pytest.warns(DataWarning, match="4 corrections") as caught:
        epi.fit_logistic(counts)
    assert not any("cumsum" in str(warning.message) for warning in caught)


def test_the_bootstrap_refuses_another_fit():
    with pytest.raises(FitError, match=r"not a KtFit.*fit.intervals\(\)"):
        epi.bootstrap_logistic(epi.fit_kt(HENAN))


@pytest.mark.parametrize("lockdown", [2, 1e-15, 3.3, 2 - 1e-12])
def test_a_day_a_rounding_error_from_the_lockdown_is_solved(lockdown):
    model = Salir(population=1e6, l0=10, contacts=4, lockdown=lockdown, k=0.08)
    days = np.append(1e-300, np.arange(1, 60, 0.1))
    assert model.solve(days).C.iloc[-1] == approx(model.solve([days[-1]]).C.iloc[0], rel=1e-7)


def test_a_failed_solve_raises():
    model = Salir(1e6, contacts=4, k=1, control_form=lambda days, k: np.sin(1e9 * days) + 1)
    with pytest.raises(FitError, match="cannot follow the function 'salir'"):
        model.solve([50])


@cache
def jhu(folder, measure):
    return epi.read_cases(folder / f"time_series_covid19_{measure}_global.csv", end="2020-12-31")


@pytest.mark.parametrize(
    ("fit", "country", "dates", "warning"),
    [
        (epi.fit_logistic, "Thailand", slice(None), "below the 6,884"),
        (epi.fit_logistic, "Korea, South", slice("2020-05-31"), "below the 11,503"),
        (epi.fit_logistic, "France", slice("2020-05-31"), "5 corrections"),
        (epi.fit_sard, "France", slice("2020-03-20", "2020-03-31"), "misses its own window"),
        (epi.fit_sard, "Switzerland", slice("2020-03-28", "2020-04-08"), "921 deaths, but 946"),
        (epi.fit_two_compartment, "Cambodia", slice(None), "misses the counts"),
        (epi.fit_two_compartment, "Germany", slice("2020-05-31"), "misses the counts.*lag=True"),
    ],
)
def test_real_counts_that_mislead_a_fit(outside, fit, country, dates, warning):
    columns = {}
    for measure in ("confirmed", "recovered", "deaths"):
        rows = jhu(outside, measure)
        columns[measure] = rows[rows.region == country].set_index("date")[measure]
    with pytest.warns(DataWarning, match=warning):
        fit(pd.DataFrame(columns).loc[dates])
