"""Fitting SARD."""

import pytest
from pytest import approx

from epi_helpers import datasets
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
