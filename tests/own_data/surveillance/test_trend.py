"""The reproduction number."""

import numpy as np
import pytest
from helpers import dated, increments, simulate
from pytest import approx
from scipy import stats

from epi_helpers import fit_outbreak
from epi_helpers.models.logistic import Logistic
from epi_helpers.own_data.surveillance.trend import reproduction_number

WAVE = increments(Logistic(20, 0.2, 20_000), 70)


@pytest.mark.parametrize("truth", [0.8, 1.0, 1.6])
def test_the_reproduction_number_of_a_renewal_process(truth):
    mean, sd, rng = 6.0, 2.5, np.random.default_rng(0)
    weights = np.diff(stats.gamma((mean / sd) ** 2, scale=sd**2 / mean).cdf(np.arange(31) + 0.5))
    new = [3000 if truth <= 1 else 30] * 30
    for _ in range(45):
        new.append(rng.poisson(truth * weights @ new[:-31:-1]))
    row = fit_outbreak(dated(np.cumsum(new[40:])), generation_time=(mean, sd))
    assert row.reproduction_number == approx(truth, rel=0.04)
    assert row.reproduction_number_interval[0] < truth < row.reproduction_number_interval[1]


def test_the_reproduction_number_in_closed_form():
    assert reproduction_number(0.1, (5, 5)) == approx(1.5) and reproduction_number(
        0.1, (5, 0)
    ) == approx(np.exp(0.5))
    assert reproduction_number(-0.3, (5, 5)) == 0 and np.isnan(
        fit_outbreak(simulate(WAVE, 0)).reproduction_number
    )
