"""What holds for all the fits: the form of the counts changes nothing, and each result is alike."""

import pickle
import warnings
from functools import cache
from itertools import product

import lmfit
import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import CLEAN_TABLE, bell, logistic
from matplotlib.figure import Figure

import epi_helpers as epi
from epi_helpers import DataWarning, FitError, InputError
from epi_helpers.fitting import fit_growth_rate, fit_incidence

pytestmark = pytest.mark.filterwarnings("error::epi_helpers.DataWarning")

TABLE = CLEAN_TABLE.iloc[:45]  # it spans the change to summer time in Europe and America
FITS = {
    "logistic": lambda table: epi.fit_logistic(table.confirmed),
    "kt": lambda table: epi.fit_kt(table.confirmed),
    "two compartments": lambda table: epi.fit_two_compartment(table, lag=True),
    "salir": lambda table: epi.fit_salir(table, 1e6, "2021-03-16", contacts=4),
    "sard": epi.fit_sard,
    "model": lambda table: epi.fit_model(logistic, table, N0=20, r0=0.2, Nmax=4000),
    "active": lambda table: epi.fit_model(bell, table, kind="active", top=3000, day=25, width=9),
}
RATES = {
    "incidence": lambda table: fit_incidence(table.confirmed).rate,
    "growth": lambda table: fit_growth_rate(table.confirmed).rate,
    "bootstrap": lambda table: epi.bootstrap_logistic(epi.fit_logistic(table), 50).interval("r0"),
}
each_fit = pytest.mark.parametrize("name", FITS)


def numbers(name, table):
    if name in RATES:
        return np.ravel(RATES[name](table))
    fit = FITS[name](table)
    return np.concatenate([fit.params, np.ravel(fit(["2021-03-20", "2021-05-01"]))])


@cache
def plain_numbers(name):
    return numbers(name, TABLE)


@cache
def plain_fit(name):
    return FITS[name](TABLE)


def with_rows_in_front(table, rows, value):
    dates = pd.date_range(end=table.index[0], periods=rows + 1)[:-1]
    return pd.concat([pd.DataFrame(value, dates, table.columns), table])


FORMS = {
    "newest first": lambda rng: TABLE[::-1],
    "shuffled": lambda rng: TABLE.sample(frac=1, random_state=rng),
    "leading zeros": lambda rng: with_rows_in_front(TABLE, rng.integers(1, 90), 0),
    "empty rows": lambda rng: with_rows_in_front(TABLE, 3, np.nan).asfreq("12h"),
    "object": lambda rng: TABLE.astype(object),
    "narrow numbers": lambda rng: TABLE.astype(
        {"confirmed": "uint16", "recovered": "Int32", "deaths": "float32"}
    ),
    "time zone": lambda rng: TABLE.tz_localize(rng.choice(["Europe/Berlin", "America/New_York"])),
    "dates as text": lambda rng: TABLE.set_axis(TABLE.index.strftime("%d %B %Y")),
    "periods": lambda rng: TABLE.to_period("D"),
}


# A reader's function counts its days from the first row, as test_model_days.py shows.
MOVES_DAY_0 = set(product(["model", "active"], ["leading zeros", "empty rows"]))


@pytest.mark.parametrize(
    ("name", "form"), sorted(set(product([*FITS, *RATES], FORMS)) - MOVES_DAY_0)
)
def test_the_form_of_the_counts_changes_nothing(name, form):
    changed = FORMS[form](np.random.default_rng(len(name)))
    assert numbers(name, changed) == pytest.approx(plain_numbers(name), rel=1e-9, nan_ok=True)


@pytest.mark.parametrize("name", ["logistic", "kt", "sard", "model"])
@pytest.mark.parametrize("seed", range(3))
def test_gaps_and_spacing_change_nothing_beyond_the_rounding_of_the_counts(name, seed):
    kept = np.random.default_rng(seed).random(len(TABLE)) < 0.4
    kept[[0, -1]] = True
    fit = FITS[name](TABLE[kept])
    assert fit.params.to_numpy() == pytest.approx(plain_fit(name).params.to_numpy(), rel=0.03)


@each_fit
def test_each_fit_has_the_same_parts(name):
    fit = plain_fit(name)
    frame = fit.to_frame()
    observed = TABLE.confirmed
    if name in ("two compartments", "active"):
        observed = TABLE.confirmed - TABLE.recovered - TABLE.deaths
    assert frame.observed.tolist() == observed.tolist() and frame.index.equals(TABLE.index)
    assert fit.residuals.tolist() == (frame.observed - frame.fitted).tolist()
    # A bell does not tell the two compartments' rates apart.
    assert np.isfinite(fit.params).any() == (name != "two compartments")
    assert pickle.loads(pickle.dumps(fit)).to_frame().equals(frame)


@each_fit
def test_a_plot_shows_the_counts_and_leaves_the_users_settings_alone(name):
    with matplotlib.rc_context({"font.size": 23, "timezone": "Asia/Tokyo", "lines.linewidth": 7}):
        before = dict.copy(matplotlib.rcParams)
        ax = Figure().subplots()
        assert plain_fit(name).plot(ax) is ax
        assert dict.copy(matplotlib.rcParams) == before
    assert list(ax.lines[0].get_ydata()) == plain_fit(name).counts.tolist()


@each_fit
def test_dates_are_read_or_refused(name):
    fit = plain_fit(name)
    expected = np.ravel(fit([pd.Timestamp("2021-04-25")])).tolist()
    in_berlin = pd.DatetimeIndex(["2021-04-25"], tz="Europe/Berlin")
    for dates in ("2021-04-25", ["25 April 2021"], ["25/04/2021"], ["4/25/2021"], in_berlin):
        assert np.ravel(fit(dates)).tolist() == expected
    for dates in (["02/03/2021", "01/04/2021"], [0, 20, 40], np.arange(3.0), 20210405, "soon"):
        with pytest.raises(InputError, match="must be a date such as"):
            fit(dates)


@pytest.mark.parametrize("name", ["logistic", "kt", "salir", "sard", "model", *RATES])
def test_new_cases_in_the_place_of_totals_draw_a_warning(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            numbers(name, TABLE[:27].diff().dropna())
        except FitError:
            assert name in ("salir", "sard")  # they may then fail, but only after the warning
    assert "cumsum()" in str(caught[0].message) and "test_every_fit" in caught[0].filename


@pytest.mark.parametrize("name", [*FITS, *RATES])
def test_small_downward_revisions_draw_no_warning(name):
    revised = CLEAN_TABLE.copy()
    revised.loc[revised.index[[50, 55, 60, 65]], "confirmed"] -= 10
    revised["recovered"] = revised.recovered * 0.9 // 1
    if name == "sard":  # its constant rates suit only a short window
        revised = revised[48:]
    assert np.isfinite(numbers(name, revised)).any()


def test_totals_in_the_place_of_active_cases_draw_a_warning():
    with pytest.warns(DataWarning, match="confirmed - recovered - deaths"):
        epi.fit_two_compartment(CLEAN_TABLE.confirmed)


@pytest.mark.parametrize("name", RATES)
def test_rates_draw_a_warning_where_chance_is_judged_by_the_count(name):
    with pytest.warns(DataWarning, match="whole counts"):
        numbers(name, TABLE / 7.3)


@each_fit
def test_counts_without_dates_or_of_several_regions_are_refused(name):
    with pytest.raises(FitError, match="dates as its index"):
        FITS[name](TABLE.reset_index(drop=True))
    with pytest.raises(FitError, match="one region"):
        FITS[name](pd.concat([TABLE, TABLE]))


@pytest.mark.parametrize("name", [name for name in FITS if name != "kt"])
def test_lmfits_result_is_in_the_readers_units(name):
    fit = plain_fit(name)
    theirs = pd.Series(fit.result.params.valuesdict())[fit.result.var_names]
    known = fit.params[theirs.index].dropna()
    assert theirs[known.index].tolist() == pytest.approx(known.tolist())
    assert fit.result.chisqr == pytest.approx((fit.residuals**2).sum()) and fit.result.success
    assert all(name in lmfit.fit_report(fit.result) for name in theirs.index)


def test_an_undetermined_final_size_is_no_number_and_has_no_upper_end():
    fit = epi.fit_logistic(TABLE[:14])
    assert np.isnan(fit.params["nmax"]) and np.isnan(epi.fit_sard(TABLE[:14]).params["nmax"])
    assert epi.bootstrap_logistic(fit).interval("nmax")[1] == np.inf


@each_fit
def test_intervals_have_the_rows_of_params_and_surround_them(name):
    fit = plain_fit(name)
    table = fit.intervals()
    assert list(table) == ["estimate", "low", "high"]
    pd.testing.assert_series_equal(table.estimate, fit.params, check_names=False)
    known = table.dropna().drop(["nmax", "plateau"], errors="ignore")
    assert ((known.low < known.estimate) & (known.estimate < known.high)).all()
    assert len(known) or not fit.identified


@each_fit
def test_a_plot_runs_on_to_a_later_date(name):
    ax = plain_fit(name).plot(Figure().subplots(), until="2021-06-01")
    assert pd.Timestamp(ax.lines[1].get_xdata()[-1]) == pd.Timestamp("2021-06-01")
    with pytest.raises(InputError, match="until must be after"):
        plain_fit(name).plot(ax, until="2020-06-01")
