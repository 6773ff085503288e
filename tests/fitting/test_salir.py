"""Calibrating SALIR."""

import numpy as np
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


def test_salir_intervals_mostly_hold_the_truth():
    truth = Salir(5e6, l0=20, confirmed0=0, contacts=4, lockdown=10, k=0.06)
    mean = np.diff(truth.solve(range(50)).C.to_numpy(), prepend=0)
    ends = [
        fit_salir(simulate(mean, seed, size=20), 5e6, "2020-03-11").interval("r0")
        for seed in range(12)
    ]
    assert sum(low < truth.r0 < high for low, high in ends) >= 9
    assert max(high / low for low, high in ends) < 2
