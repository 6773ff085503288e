"""`integrate`, and what it says of a mistake in the equations."""

import numpy as np
import pytest
from pytest import approx

from epi_helpers import FitError, integrate

START = {"A": 10, "B": 0}


def chain(t, state, start):
    A, B = state
    return [-start * A, start * A]


def test_it_gives_the_closed_form_from_day_0_on_days_in_any_order():
    days = np.array([30, 2.5, 2.5, 7])
    found = integrate(chain, START, days, start=0.1)
    assert found.A.tolist() == approx(10 * np.exp(-0.1 * days)) and list(found.index) == list(days)
    assert integrate(chain, START, [-3, 0], start=0.1).A.tolist() == [10, 10]


def squared(t, state):
    return [state[0] ^ 2, 0]


def further(t, state, leak):
    return [0, leak]


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        (squared, r"'squared' raised TypeError.*See line \d+: return \[state\[0\] \^ 2, 0\]"),
        (further, r"'further' could not be called.*'leak'.*See line \d+: def further"),
        (lambda t, state: [0], r"returned 1 value for 2 compartments \(A, B\)"),
        (lambda t, state: None, "returned 0 values for 2"),
        (lambda t, state: [0, 0] if t < 1 else 1 / 0, "raised ZeroDivisionError"),
        (lambda t, state: [np.sin(1e9 * t), 0], "the solver cannot follow"),
    ],
)
def test_a_mistake_is_named(equations, message):
    with pytest.raises(FitError, match=message):
        integrate(equations, START, [5])
