"""What a header says about its column, by the lists in words.toml."""

import re
from functools import lru_cache

from epi_helpers.own_data.reading.cells.words import (
    REMEMBERED,
    only_says,
    pattern,
    says,
    spaced,
    squash,
)

MEASURES = ("confirmed", "recovered", "deaths")
PLACES = ("country", "region", "province", "district")  # a place's level is its position here
_SPELLED = {
    "two": "2",
    "three": "3",
    "four": "4",
    "seven": "7",
    "fourteen": "14",
    "bi ?weekly|fortnight(ly)?": "14 days",
}


def measures_in(text: str) -> list[str]:
    """All the measures that a text speaks of, deaths first."""
    return [found for found in reversed(MEASURES) if says(text, found)]


@lru_cache(maxsize=REMEMBERED)
def measure(name: str) -> str | None:
    """Say which of `MEASURES` a column of this name counts, if any."""
    if not says(name, *MEASURES):
        return None
    name = re.sub(r"\bby .*date$", "", spaced(name))  # "cases by report date" are cases
    is_over_a_span = re.search(r"per \d|\d ?days", name)
    if is_over_a_span or says(name, "derived", "other_count", "date", "person"):
        return None
    return next(iter(measures_in(name)), None)


def is_bare_count(name: str) -> bool:
    """Whether a name says only that this is a count: "value", "total", "weekly_count"."""
    return only_says(name, "count", "cumulative", "total", "new")


def besides_the_count(name: str) -> str:
    """The words of a name that do not say what is counted: "Guinea", of "Total cases_Guinea"."""
    words = re.split(r"[\s_:.()\[\]/,]+| - |(?<=[a-z])(?=[A-Z])", name)
    counting = [i for i, word in enumerate(words) if says(word, *MEASURES)] or [0]
    first, last = counting[0], counting[-1]
    while first and is_bare_count(words[first - 1]):
        first -= 1
    # But "New" may begin a place's name.
    if all(map(is_bare_count, filter(None, words[last + 1 :]))):
        last = len(words)
    return " ".join(filter(None, words[:first] + words[last + 1 :])).strip(" -")


def kind(name: str) -> str:
    """What a name says of its counts: "new", "cumulative", "likely cumulative" or "unmarked"."""
    new, total = says(name, "new"), says(name, "total")
    if says(name, "cumulative") or (total and not new):
        return "cumulative"
    if new and not total:
        return "new"
    return "likely cumulative" if says(name, "usually_cumulative") and not new else "unmarked"


def window_days(name: str) -> int:
    """Say over how many days a name's counts are summed, as in "last 21 days", or give 0."""
    words = spaced(name)
    for word, digits in _SPELLED.items():
        words = re.sub(rf"\b(?:{word})\b", digits, words)
    for unit, days in (("days", 1), ("weeks", 7)):
        if found := re.search(rf"\b(\d+) ?(?:{pattern(unit).pattern})", words):
            # "Deaths within 28 days" of a test is a definition, and no window.
            is_window = says(name, "latest") or not says(name, "deaths", "within")
            return int(found[1]) * days if is_window else 0
    return 7 if "week" in words and (kind(name) == "new" or says(name, "latest")) else 0


@lru_cache(maxsize=REMEMBERED)
def is_date(name: str) -> bool:
    """Whether a name announces dates, or a part of them."""
    return (
        says(name, "date", "year", "month", "week", "day")
        and not measure(name)
        and not says(name, "age")
    )


def place_level(name: str) -> int | None:
    """0 for countries, and more for smaller places; None if the name is not a place's."""
    if (
        measure(name)
        or says(name, "not_a_place")
        or (says(name, "reference") and not says(name, "code"))
    ):
        return None
    return next((level for level, words in enumerate(PLACES) if says(name, words)), None)


def is_code(name: str) -> bool:
    """Whether a name announces the codes of places."""
    return says(name, "place_code") or (place_level(name) is not None and says(name, "code"))


def could_name_a_region(name: str) -> bool:
    """Say whether a header could be a place's name, and not that of a count or a row number."""
    is_other = says(
        name, *MEASURES, "never_a_place", "age", "person", "date", "year", "month", "week", "day"
    )
    is_reference = says(name, "reference") and (
        only_says(name, "reference") or "populat" in squash(name)
    )
    return bool(name) and not is_other and not is_reference


def kind_in_title(title: str) -> str:
    """Say what a title says of the counts. "New" must precede a measure, unlike in "New York"."""
    words = spaced(title)
    for found in pattern("new").finditer(words):
        is_outright = (
            not found[0].isascii() or found[0] == "new"
        )  # "daily cases" may be daily totals
        if is_outright and pattern(*MEASURES).match(words[found.end() :].strip()):
            return "new"
    return "cumulative" if says(title, "cumulative") else "unmarked"
