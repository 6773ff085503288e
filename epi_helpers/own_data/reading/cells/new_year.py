"""Dates without a year: which of them, if any, belong to the year after the first?"""

import numpy as np

from epi_helpers.common.errors import InputError


def after_the_longest_gap(numbers: list[int], in_a_year: int) -> int:
    """Find the day, week or month that ends the longest stretch of the calendar without a row."""
    return max(numbers, key=_gaps(numbers, in_a_year).__getitem__, default=0)


def first_of_the_series(in_row_order: list[int], in_a_year: int) -> int:
    """Find the number of the first day, week or month. The lower numbers are of the next year."""
    numbers = list(dict.fromkeys(in_row_order))
    if len(numbers) < 3:  # too few to show an order
        return after_the_longest_gap(numbers, in_a_year)
    if np.sum(np.diff(numbers) < 0) > np.sum(np.diff(numbers) > 0):  # the newest come first
        numbers.reverse()
    steps_back = np.sum(np.diff(numbers) < 0)
    rows_cross = steps_back == 1 and numbers[-1] < numbers[0]
    lowest, after_the_gap = min(numbers), after_the_longest_gap(numbers, in_a_year)
    a_month = in_a_year / 12
    if after_the_gap == lowest:
        # A few earlier rows may have been added at the end.
        if not rows_cross or numbers[0] - numbers[-1] <= 2 * a_month:
            return lowest
    elif rows_cross:
        return numbers[0]
    else:
        gaps = _gaps(numbers, in_a_year)
        at_new_year, longest = gaps.pop(lowest), gaps.pop(after_the_gap)
        is_one_winter = longest > in_a_year / 2 and at_new_year <= max(a_month, *gaps.values())
        if is_one_winter and steps_back:
            return after_the_gap
        if not (is_one_winter or steps_back):
            return lowest
    raise InputError(
        "the dates have no year, and the order of the rows does not show whether they cross New "
        "Year; write the year in each date, or add a column of years"
    )


def _gaps(numbers: list[int], in_a_year: int) -> dict[int, int]:
    """Give each number's distance from the one before it, in a calendar that goes round."""
    rising = sorted(set(numbers))
    return {own: (own - rising[at - 1]) + in_a_year * (at == 0) for at, own in enumerate(rising)}
