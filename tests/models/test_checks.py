"""Every model refuses an impossible state, and takes numbers of any type."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from helpers import dated

from epi_helpers import InputError
from epi_helpers.models.compartments import TwoCompartment, doubling_time, kt, sir
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.salir import Salir
from epi_helpers.models.sard import Removal, Sard, reproduction_number

DAYS = np.arange(0, 120, 20)


@pytest.mark.parametrize(
    "impossible",
    [
        lambda: Salir(500, l0=60, confirmed0=460),
        lambda: Salir(500, a0=600),
        lambda: Salir(500, l0=-1),
        lambda: Salir(500, contacts=np.nan),
        lambda: sir(DAYS, 0.4, 0.1, infected=10),
        lambda: sir(DAYS, -0.4, 0.1, infected=0.1),
        lambda: Logistic(0, 0.2, 100),
        lambda: Logistic(200, 0.2, 100),
        lambda: Logistic("10", 0.2, 100),
        lambda: Logistic(10, 0.2, 100)(pd.date_range("2021-03-01", periods=2)),
        lambda: TwoCompartment(100, -0.2, 0.1),
        lambda: Removal(1.5),
        lambda: kt(0, 10, 7),
        lambda: kt(5, 10, 0),
        lambda: reproduction_number(pd.Series([1, 2]), -5),
    ],
)
def test_an_impossible_state_is_refused(impossible):
    with pytest.raises(InputError):
        impossible()


MODELS = {
    "logistic": lambda n, t: Logistic(n(2), n(1), n(120))(t),
    "its equations": lambda n, t: Logistic(2, 0.3, 125).acceleration(n(100)),
    "two compartments": lambda n, t: TwoCompartment(n(120), n(3), n(1))(t),
    "kt": lambda n, t: doubling_time(kt(n(120), n(7), n(3))),
    "sir": lambda n, t: sir(t, n(2), n(1), 0.01),
    "salir": lambda n, t: Salir(n(120), n(3), n(2), contacts=n(9), lockdown=n(5), k=n(1)).solve(t),
    "sard": lambda n, t: Sard(
        Logistic(n(2), n(1), n(120)), Removal(n(0), n(1), n(1)), Removal(0.1)
    ).solve(t),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    "kind", [int, np.uint8, np.int8, np.float16, np.float32, Decimal, Fraction]
)
def test_the_type_of_the_numbers_changes_nothing(name, kind):
    typed = MODELS[name](kind, np.array([kind(int(day)) for day in DAYS]))
    assert np.array_equal(typed, MODELS[name](float, DAYS.astype(float)))


def test_the_reproduction_number_allows_for_spacing_order_and_type():
    counts = dated(100 * np.exp(0.05 * np.arange(70)))
    for some in (counts, counts[::7], counts[::-3], counts.tz_localize("Europe/Rome")):
        assert reproduction_number(some, 10).iloc[1:].tolist() == pytest.approx(
            [10 * np.expm1(0.05)] * (len(some) - 1)
        )
    revised = pd.Series([100, 120, 118], dtype="uint32")
    assert reproduction_number(revised, 5).iloc[-1] == pytest.approx(5 * (118 / 120 - 1))
