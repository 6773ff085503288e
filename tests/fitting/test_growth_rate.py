"""The growth rate of new cases."""

import numpy as np
import pytest
from helpers import simulate
from pytest import approx

from epi_helpers.fitting import (
    fit_growth_rate,
)


@pytest.mark.parametrize(
    ("level", "rate", "size"), [(0.5, 0.1, None), (200, -0.08, 5), (30, 0, 10)]
)
def test_growth_rate_holds_the_truth_with_zero_days(level, rate, size):
    fits = [
        fit_growth_rate(simulate(level * np.exp(rate * np.arange(25)), seed, size))
        for seed in range(200)
    ]
    assert np.mean([fit.rate for fit in fits]) == approx(rate, abs=0.01)
    assert np.mean([fit.low <= rate <= fit.high for fit in fits]) >= 0.88
