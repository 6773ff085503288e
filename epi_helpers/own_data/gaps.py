"""Long gaps between dates. They are silences in the reports, or the mark of a mistyped date.

Days are counted from 1 January 1970.
"""

import numpy as np

# A gap is long if it passes both limits. An outbreak can turn in three weeks, and holidays can
# skip two reports.
LONG_SILENCE = 21  # days
USUAL_GAPS = 3
GAPS_TO_JUDGE_BY = 7
FEW_DATES = 3  # so few beyond a long gap are more likely mistyped than not
ABOUT_A_YEAR = 300  # days; beyond such a gap, any minority of the dates may have the wrong year


def is_long(gap: float, usual_gap: float) -> bool:
    """Say whether a gap of so many days is a long silence."""
    return gap > LONG_SILENCE and gap > USUAL_GAPS * usual_gap


def long_gaps(days: np.ndarray) -> list[int]:
    """List the positions of the days that follow a long gap, among distinct days in order."""
    gaps = np.diff(days)
    found = []
    for at in np.flatnonzero(gaps > LONG_SILENCE).tolist():
        # The gaps before it, or the first ones if there are too few before it.
        first = max(at - GAPS_TO_JUDGE_BY, 0)
        others = np.delete(gaps, at)[first : first + GAPS_TO_JUDGE_BY]
        if len(others) and is_long(gaps[at], float(np.median(others))):
            found.append(at + 1)
    return found


def far_from_the_rest(days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the few days before a long gap at the start, and the few after one at the end."""
    early = 0
    late = len(days)
    for at in long_gaps(days):
        is_about_a_year = days[at] - days[at - 1] > ABOUT_A_YEAR
        few = (len(days) - 1) // 2 if is_about_a_year else min(FEW_DATES, (len(days) - 1) // 3)
        if at <= few:
            early = at
        elif at >= len(days) - few:
            late = min(late, at)
    return days[:early], days[late:]
