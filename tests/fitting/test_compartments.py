"""Liu's fits."""

import numpy as np
import pandas as pd
from helpers import dated
from pytest import approx

from epi_helpers.fitting import (
    fit_two_compartment,
)
from epi_helpers.models.compartments import TwoCompartment


def test_two_compartment_fit_recovers_its_parameters():
    fit = fit_two_compartment(dated(TwoCompartment(900, 0.3, 0.05)(np.arange(50) - 4)), lag=True)
    assert tuple(vars(fit.curve).values()) == approx((900, 0.3, 0.05), rel=1e-5)
    assert fit.origin == pd.Timestamp("2020-03-05")


def test_keep_zeros_puts_day_zero_on_the_first_row():
    active = dated(TwoCompartment(900, 0.3, 0.05)(np.arange(50) - 6))
    assert fit_two_compartment(active).origin == pd.Timestamp("2020-03-07")
    kept = fit_two_compartment(active, keep_zeros=True)
    assert kept.origin == active.index[0] and len(kept.counts) == 50
