"""Calibrating SALIR."""

import numpy as np
import pandas as pd
import pytest
from helpers import dated, simulate
from pytest import approx

from epi_helpers import FitError
from epi_helpers.fitting import (
    fit_salir,
)
from epi_helpers.models.salir import Salir


def test_salir_calibration_recovers_its_parameters():
    truth = Salir(5e6, l0=20, confirmed0=100, contacts=4, lockdown=10, k=0.06)
    fit = fit_salir(dated(truth.solve(range(60)).C.to_numpy()), 5e6, "2020-03-11")
    assert (fit.model.l0, fit.model.contacts, fit.model.k) == approx((20, 4, 0.06), rel=1e-4)
    assert not fit_salir(fit.counts.iloc[:9], 5e6, "2020-03-11").k_identified
    with pytest.raises(FitError, match="population"):
        fit_salir(fit.counts, 200, "2020-03-11")


@pytest.mark.slow
def test_salir_intervals_mostly_hold_the_truth():
    truth = Salir(5e6, l0=20, confirmed0=0, contacts=4, lockdown=10, k=0.06)
    mean = np.diff(truth.solve(range(50)).C.to_numpy(), prepend=0)
    ends = [
        fit_salir(simulate(mean, seed, size=20), 5e6, "2020-03-11").interval("r0")
        for seed in range(60)
    ]
    assert sum(low < truth.r0 < high for low, high in ends) >= 53
    assert max(high / low for low, high in ends) < 2


def exact_counts(population, r0, k, lockdown=15):
    """Seventy days from 1 March 2021."""
    model = Salir(population, l0=10, contacts=r0 / Salir(population).r0, lockdown=lockdown, k=k)
    return dated(model.solve(np.arange(70)).C.round().to_numpy(), "2021-03-01")


def test_leading_zeros_do_not_move_r0():
    counts = exact_counts(1e6, 2, 0.08).reindex(
        pd.date_range("2020-12-21", "2021-05-09"), fill_value=0
    )
    fit = fit_salir(counts, 1e6, "2021-03-16")
    assert fit.params[["r0", "k"]].round(2).tolist() == [2.0, 0.08]
    assert fit(counts.index).C.to_numpy() == pytest.approx(counts, abs=0.002 * counts.max())


def test_counts_that_begin_after_the_lockdown_do_not_determine_r0():
    fit = fit_salir(exact_counts(5e7, 1.6, 0.05)["2021-03-31":], 5e7, "2021-03-16")
    assert np.isnan(fit.params["r0"]) and fit.interval("r0") == (0, np.inf)


@pytest.mark.parametrize("start", ["2021-03-08", "2021-03-15"])
def test_the_interval_allows_for_the_seed_of_an_outbreak_under_way(start):
    low, high = fit_salir(exact_counts(5e7, 1.6, 0.05)[start:], 5e7, "2021-03-16").interval("r0")
    assert low < 1.6 < high < 1.2 * low


def test_without_control_in_the_counts_k_and_the_plateau_are_not_determined():
    fit = fit_salir(exact_counts(1e7, 1.5, 0.05, lockdown=40)[:25], 1e7, "2021-04-10")
    assert fit.params.isna().to_dict() == {
        "l0": False,
        "contacts": False,
        "k": True,
        "r0": False,
        "plateau": True,
    }
    assert fit.interval("k")[1] == fit.interval("plateau")[1] == np.inf


@pytest.mark.parametrize("held", [{"k": 0.1}, {"k": 0}, {"l0": 30}, {"contacts": 5}])
def test_a_given_value_is_held(held):
    fit = fit_salir(exact_counts(1e6, 2, 0.08)[:40], 1e6, "2021-03-16", **held)
    [(name, value)] = held.items()
    assert getattr(fit.model, name) == fit.params[name] == value
    assert fit.interval(name) == (0, np.inf)


def test_a_misspelt_parameter_is_refused():
    with pytest.raises(FitError, match="cannot set 'gama2'"):
        fit_salir(exact_counts(1e6, 2, 0.08), 1e6, "2021-03-16", gama2=0.2)
