"""Zhou's SALIR equations."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from epi_helpers import InputError
from epi_helpers.models.salir import Salir


@pytest.mark.parametrize("seed", range(5))
def test_salir_conserves_people(seed):
    contacts, k, lockdown = np.random.default_rng(seed).uniform([1, 0, -5], [8, 0.2, 30])
    states = Salir(1e6, l0=10, confirmed0=5, contacts=contacts, k=k, lockdown=lockdown).solve(
        range(200)
    )
    assert states[list("SALIRD")].sum(axis=1).to_numpy() == approx(1e6, rel=1e-9)
    assert states.min().min() > -1e-6


def test_salir_as_printed_has_the_closed_form_final_size():
    model = Salir(1e12, l0=90, confirmed0=258)
    assert (model.r0, model.threshold) == approx((0.4667, 0.6429), abs=1e-4)
    a0 = 90 * 0.05 / 0.95
    assert model.plateau == approx(
        258 + 90 + 0.95 * 0.3 * (a0 / 0.1 + 90 / 0.9) / (1 - model.r0), rel=1e-7
    )


def test_salir_epidemic_obeys_the_final_size_relation():
    model = Salir(1e7, contacts=4, gamma3=1e3, delta=0)  # nobody stays outside N
    share = model.solve([2000]).S.iloc[0] / 1e7
    assert share == approx(np.exp(-model.r0 * (1 - share)), rel=1e-3)


def test_salir_births_and_natural_deaths():
    empty = Salir(1000, l0=0, births=0.02, natural_deaths=0.005)
    assert empty.solve([100]).S.iloc[0] == approx(1000 * np.exp(1.5))


def test_salir_control_is_the_same_whichever_days_are_asked_for():
    model = Salir(1e6, contacts=5, lockdown=3.5, k=0.1)
    assert model.solve([40]).C.iloc[0] == approx(model.solve(range(41)).C.iloc[-1], rel=1e-8)
    with pytest.raises(InputError, match="above zero"):
        replace(model, beta=-1)


def test_salir_read_literally_has_two_separate_chains():
    model = Salir(1e12, l0=90, a0=0, own_kind=True)
    symptomatic = (1 - model.alpha) * model.beta / model.gamma2
    assert model.solve(range(50)).A.max() == 0
    assert model.plateau == pytest.approx(90 / (1 - symptomatic), rel=1e-4)
