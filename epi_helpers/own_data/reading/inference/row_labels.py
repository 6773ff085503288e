"""What do labels in the rows, such as "Cumulative number of deaths", say of the counts?"""

from collections.abc import Sequence
from itertools import permutations

from epi_helpers.own_data.reading.cells import headers
from epi_helpers.own_data.reading.cells.words import says, spaced

_YES = ("1", "true", "yes")
_NO = ("0", "false", "no")


def of(column: str, value: str) -> str:
    """Give the label that a cell stands for. A flag that is set stands for its column's name."""
    if value.lower() in _YES:
        return column
    return "" if value.lower() in _NO else value


def measure(label: str) -> str | None:
    """Say which measure a label speaks of. "Confirmed deaths" are deaths."""
    return next(iter(headers.measures_in(label)), None)


def kind(label: str) -> str:
    """Say whether a label names new counts or running totals. "New York" names neither."""
    return headers.kind(label) if measure(label) or says(label, "cumulative") else "unmarked"


def is_a_rate(label: str) -> bool:
    """Say whether a label names no count, as "case fatality rate" does not."""
    return bool(measure(label)) and says(label, "derived")


def likeliest_first(label: str) -> tuple[bool, bool, bool]:
    """Sort plain cases first, then cases of a wider kind, and deaths and recoveries last."""
    own = measure(label)
    return headers.measure(label) != "confirmed", own != "confirmed", own is not None


def count_alike(labels: Sequence[str]) -> bool:
    """Say whether rows could be series of one thing, unlike cases beside deaths."""
    measures = {measure(label) or "confirmed" for label in labels}
    kinds = {kind(label) for label in labels}
    windows = {headers.window_days(label) for label in labels}
    return max(len(measures), len(windows)) <= 1 and (len(kinds) == 1 or "cumulative" not in kinds)


def one_includes_another(labels: Sequence[str]) -> bool:
    """Find a pair such as "confirmed cases" and "confirmed and probable cases"."""
    words = [set(spaced(label).split()) for label in labels if measure(label)]
    return any(one < other for one, other in permutations(words, 2))
