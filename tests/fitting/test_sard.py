"""Fitting SARD."""

import numpy as np
import pytest
from helpers import CLEAN_TABLE
from pytest import approx

from epi_helpers import DataWarning, FitError, datasets
from epi_helpers.fitting import (
    fit_logistic,
    fit_sard,
)


@pytest.mark.parametrize("recovery", ["logistic count", "logistic share"])
@pytest.mark.parametrize(
    "deaths", ["constant share", "linear share", "logistic share", "logistic count"]
)
def test_every_sard_form_follows_its_window(recovery, deaths):
    window = datasets.reported("covid_china_2020", "Hubei").loc["2020-02-13":"2020-02-17"]
    fitted = fit_sard(window, fit_logistic(window.confirmed).curve, recovery, deaths, 0.045)(
        window.index
    )
    assert fitted.I.to_numpy() == approx(window.active.to_numpy(), rel=0.01)
    assert fitted.D.to_numpy() == approx(window.deaths.to_numpy(), rel=0.11)


WINDOW = CLEAN_TABLE.loc["2021-03-11":"2021-03-25"]


def with_bare_curve(window, **options):
    return fit_sard(window, fit_logistic(window.confirmed).curve, **options)


def without_first(column, days, value):
    return WINDOW.assign(**{column: WINDOW[column].mask(np.arange(len(WINDOW)) < days, value)})


@pytest.mark.filterwarnings("error::epi_helpers.DataWarning")
@pytest.mark.parametrize(
    "fit",
    [
        lambda: fit_sard(WINDOW),
        lambda: with_bare_curve(WINDOW[::-1]),
        lambda: with_bare_curve(WINDOW.astype(object)),
        lambda: with_bare_curve(without_first("confirmed", 1, np.nan)),
        lambda: with_bare_curve(without_first("recovered", 2, 0)),
        lambda: fit_sard(without_first("confirmed", 1, np.nan), fit_logistic(WINDOW).curve),
        lambda: fit_sard(WINDOW, fit_logistic(CLEAN_TABLE.confirmed)),
        lambda: fit_sard(WINDOW, fit_logistic(CLEAN_TABLE.confirmed["2021-03-18":])),
    ],
)
def test_the_fit_gives_a_days_own_row(fit):
    row = fit()("2021-03-20")
    assert row[["A", "R", "D", "I"]].tolist() == pytest.approx([2189, 232, 44, 1913], abs=2)


def test_a_bare_curve_from_other_dates_draws_a_warning():
    with pytest.warns(DataWarning, match="pass the fit itself"):
        fit_sard(WINDOW, fit_logistic(CLEAN_TABLE.confirmed).curve)


def test_fitted_deaths_that_fall_draw_a_warning():
    window = WINDOW.assign(deaths=(WINDOW.confirmed * np.linspace(0.03, 0.02, 15)).round())
    with pytest.warns(DataWarning, match="fitted deaths fall after"):
        fit_sard(window, deaths="linear share")


def test_a_refusal_names_a_date_and_a_remedy():
    with pytest.raises(FitError, match="25 Mar 2021.*choose a later window"):
        fit_sard(WINDOW.assign(recovered=0))
