"""`integrate`, and what it says of a mistake in the equations."""

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import interp1d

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


@pytest.mark.parametrize("day", [0, 5, 17.5, 61, 94])
def test_an_event_of_one_day_is_not_missed(day):
    def imports(t, state):
        return [10 if day < t < day + 1 else 0]

    assert integrate(imports, {"I": 0}, [120]).I.iloc[0] == approx(10)


def test_imported_cases_start_an_epidemic_of_the_known_size():
    def sir(t, state):
        S, I, R = state
        new = 0.3 * S * I / 1e6
        return [-new, new - 0.1 * I + 10 * (5 <= t < 6), 0.1 * I]

    people = integrate(sir, {"S": 1e6, "I": 0, "R": 0}, np.arange(400))
    share = people.S.iloc[-1] / 1e6
    assert share == approx(np.exp(-3 * (1 - share)), rel=1e-3) and share < 0.1


def test_it_does_not_look_past_the_last_day():
    days = np.arange(31)
    rate = interp1d(days, 0.01 * days)
    found = integrate(lambda t, state: [-rate(t) * state[0]], {"A": 10}, days)
    assert found.A.tolist() == approx(10 * np.exp(-0.005 * days**2))


def test_a_nan_and_a_start_without_names_are_refused():
    with pytest.raises(FitError, match="made A NaN or infinite by day"):
        integrate(lambda t, state: [np.nan if t > 2 else 1, 0], START, np.arange(6))
    with pytest.raises(FitError, match="start must give each compartment a name.*a list"):
        integrate(chain, [10, 0], [5], start=0.1)
