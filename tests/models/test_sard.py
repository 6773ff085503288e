"""Zhang's SARD model."""

import numpy as np
import pandas as pd
import pytest
from helpers import T
from pytest import approx

from epi_helpers.models.logistic import Logistic
from epi_helpers.models.sard import Removal, Sard, first_below


@pytest.mark.parametrize("seed", range(10))
def test_sard_adds_up_and_active_cases_are_never_negative(seed):
    a, b = np.random.default_rng(seed).uniform(-1, 1, 2)
    states = Sard(
        Logistic(10, 0.3, 4000), Removal(a, 0.5, 4000, is_share=False), Removal(0.1 * b, 0.03 * a)
    ).solve(T)
    assert (states.S + states.A).to_numpy() == approx(4000)
    assert (states.R + states.D + states.I).to_numpy() == approx(states.A.to_numpy())
    assert states.I.min() >= 0


def test_first_below_looks_only_after_the_peak():
    values = pd.Series([1, 9, 6, 2], pd.date_range("2020-01-01", periods=4))
    assert first_below(values, 5) == pd.Timestamp("2020-01-04")
    assert first_below(values, 1) is pd.NaT
