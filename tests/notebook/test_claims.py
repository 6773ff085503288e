"""The rule that judges a printed claim."""

import numpy as np
import pandas as pd
import pytest

from epi_helpers import InputError
from epi_helpers.notebook.described import is_same_value
from epi_helpers.notebook.ledger.claims import Printed, read_printed


@pytest.mark.parametrize(
    ("text", "qualifier", "ours", "verdict"),
    [
        ("0.211", "", 0.21199, "matches"),
        ("0.211", "", 0.212, "close"),
        ("0.2", "", 0.1 + 0.2, "differs"),
        ("0.0620", "", 0.0622, "close"),
        ("100", "", 102, "close"),
        ("100", "", 102.1, "differs"),
        ("-1.02", "", -1.035, "close"),
        ("0.9984", "correlation", 0.9965, "close"),
        ("0.9984", "correlation", 0.9960, "differs"),
        ("4160", "±140", 4300, "close"),
        ("4160", "±140", 4301, "differs"),
        ("50000", "±3%", 51400, "close"),
        ("500", "about", 549, "close"),
        ("500", "about", 551, "differs"),
        ("twice", "about", 2.1, "close"),
        ("twice", "about", 2.49, "close"),
        ("twice", "", 1.5, "close"),
        ("twice", "about", 2.7, "differs"),
        ("three times", "", 2.4, "differs"),
        ("half", "about", 0.54, "close"),
        ("half", "about", 0.39, "differs"),
        ("the same", "about", 1.3, "differs"),
        ("2 to 3", "", 3, "matches"),
        ("2 to 3", "", 3.28, "matches"),
        ("3", "", 3.28, "matches"),
        ("5 to 10", "", 4.7, "matches"),
        ("5 to 10", "", 4.4, "differs"),
        ("2 to 3", "", 4.1, "differs"),
        ("70000 to 79999", "", 81000, "close"),
        ("70000 to 79999", "", 84323, "differs"),
        ("<0.03", "", 0.03, "differs"),
        (">70000", "", np.inf, "matches"),
        ("4160", "", np.inf, "differs"),
        ("4160", "", np.nan, "differs"),
        ("4160", "", None, "not checkable"),
        ("2020-04-01 to 2020-04-03", "", pd.Timestamp("2020-04-02"), "matches"),
        ("2020-04-01 to 2020-04-03", "", pd.Timestamp("2020-04-04"), "close"),
        ("2020-04-01", "", pd.Timestamp("2020-03-30"), "differs"),
        ("2020-04-01", "", pd.NaT, "differs"),
    ],
)
def test_the_rule(text, qualifier, ours, verdict):
    assert Printed(text, qualifier).verdict(ours) == verdict


def test_a_range_matches_whatever_one_of_its_numbers_would():
    for ours in np.random.default_rng(0).uniform(0, 12, 500):
        one_of_them = any(
            Printed(str(number)).verdict(ours) == "matches" for number in range(5, 11)
        )
        assert (Printed("5 to 10").verdict(ours) == "matches") == one_of_them


def test_our_value_has_one_or_two_more_digits():
    assert Printed("0.0620").format(0.12040912) == "0.120409"
    assert Printed("78920.010").format(78920.01022) == "78920.0102"
    assert Printed("<1").format(-1e-9) == "0.00"
    with pytest.raises(InputError):
        Printed("4,160")


@pytest.mark.parametrize(
    ("text", "qualifier", "later", "came_true", "miss"),
    [
        ("4160", "±140", 7195, "no", "-40.2"),
        ("13000", "±3%", 13062, "yes", "0.0"),
        ("13000", "", 13062, "close", "-0.5"),
        ("500", "about", 540, "close", "-7.4"),
        ("70000 to 79999", "", 67802, "no", "3.2"),
        ("70000 to 79999", "", 75000, "yes", "0.0"),
        ("2020-04-01 to 2020-04-03", "", pd.Timestamp("2020-04-06"), "no", "-3"),
        ("10", "", 0, "no", ""),
        ("10", "", None, "", ""),
    ],
)
def test_a_forecast_and_its_miss(text, qualifier, later, came_true, miss):
    printed = Printed(text, qualifier)
    assert (printed.came_true(later), printed.miss(later)) == (came_true, miss)


@pytest.mark.parametrize(
    ("printed", "ours", "verdict", "shown"),
    [
        ("2.18e-3", 0.002188, "matches", "0.0021880"),
        ("2.18e-3", 0.002191, "close", "0.0021910"),
        ("2.70E-06", 2.8e-6, "differs", "0.0000028000"),
        ("1.2e5", 124_000.0, "matches", "124000"),
        ("1e-3 to 2e-3", 0.0015, "matches", "0.00150"),
    ],
)
def test_scientific_notation_keeps_its_printed_digits(printed, ours, verdict, shown):
    assert (Printed(printed).verdict(ours), Printed(printed).format(ours)) == (verdict, shown)


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        ((1.514, 1.496, 1.524), "matches"),
        ((1.54, 1.48, 1.55), "differs"),
        ((1.519, 1.50, 1.52), "differs"),
        ((1.51, 1.50, np.inf), "differs"),
        ((1.51, np.nan, np.nan), "differs"),
        ((np.nan, 1.50, 1.52), "differs"),
        (None, "not checkable"),
    ],
)
def test_an_interval_is_one_claim(ours, verdict):
    assert read_printed("1.51 (1.50 to 1.52)").verdict(ours) == verdict


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(("shift", "verdict"), [(0.4, "matches"), (10, "close"), (10.1, "differs")])
@pytest.mark.parametrize("sign", [1, -1])
def test_each_part_of_an_interval_may_miss_by_a_quarter_of_its_width(place, shift, verdict, sign):
    ours = np.array([-5.0, -20, 20]) + sign * shift * np.eye(3)[place]
    assert read_printed("-5 (-20 to 20)").verdict(ours) == verdict


def test_an_interval_is_written_and_compared_in_all_three_parts():
    printed = read_printed("1.51 (1.50 to 1.52)")
    ours = printed.format(pd.Series({"estimate": 1.54, "low": 1.48, "high": 1.55}))
    assert ours == "1.5400 (1.4800 to 1.5500)"
    assert is_same_value(ours, ours.replace("1.5500", "1.5501"))
    assert not is_same_value(ours, ours.replace("1.5500", "1.5600"))
    assert "three numbers" in printed.mismatch((1.5, 1.6)) == printed.mismatch(1.5)
    assert "is one value" in Printed("1.51").mismatch((1.5, 1.6))
    assert printed.of_one_value.came_true(1.5) == "yes"
    for text in ("1.51 (1.50-1.52)", "1.51 (low to 2)"):
        with pytest.raises(InputError, match=r"1.51 \(1.50 to 1.52\)"):
            read_printed(text)
