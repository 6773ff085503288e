"""Liu's Kt, two compartments and SIR."""

import numpy as np
import pytest
from helpers import T, integrate, slope
from pytest import approx
from scipy.optimize import brentq

from epi_helpers.models.compartments import TwoCompartment, doubling_time, kt, sir


@pytest.mark.parametrize("rates", [(0.3, 0.1), (0.05, 0.2), (0.1, 0.1), (0.1, 0.1 + 1e-12)])
def test_two_compartments_agree_with_a_solver(rates):
    curve = TwoCompartment(1000, *rates)
    waiting, active = integrate(
        lambda w, c: [-rates[0] * w, rates[0] * w - rates[1] * c], [1000, 0]
    )
    assert curve.waiting(T) == approx(waiting, abs=1e-6)
    assert curve(T) == approx(active, abs=1e-6)
    time, height = curve.peak
    assert slope(curve, time) == approx(0, abs=1e-5)
    assert height >= active.max() - 1e-6


def test_kt_of_a_doubling():
    assert doubling_time(kt(100, 800, 21)) == approx(7, rel=3e-4)


def test_sir_reaches_its_final_size():
    S, I, R = sir(np.array([0, 1000]), 0.3, 0.1, 1e-3)[:, -1]
    assert approx(1) == S + I + R
    assert approx(brentq(lambda s: s - 0.999 * np.exp(-3 * (1 - s)), 0, 0.5)) == S
