"""What a header says, by the lists in words.toml."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

MEASURES = ("confirmed", "recovered", "deaths")
PLACES = ("country", "region", "province", "district")  # a place's level is its position here
WORDS: dict[str, list[str]] = tomllib.loads(
    Path(__file__).with_name("words.toml").read_text(encoding="utf-8")
)


def unaccented(text: str) -> str:
    """Text without the accents of Latin letters."""
    return unicodedata.normalize(
        "NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    )


def squash(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unaccented(name).casefold().replace("%", "percent"))


@lru_cache(maxsize=4096)
def _spaced(name: str) -> str:
    """A name's words with one space between, parted also where a capital or a digit begins."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z])", " ", unaccented(name[:200]))
    words = " ".join(re.findall(r"[^\W_]+", parted.casefold().replace("%", " percent ")))
    return _pattern("misleading").sub("x", re.sub(r"to ?date", "total", words))


@cache
def _pattern(*lists: str) -> re.Pattern[str]:
    def one(word: str) -> str:
        letters = " ?".join(map(re.escape, squash(word)))
        if word[0] in "=<":
            return f"^{letters}$" if word[0] == "=" else rf"\b{letters}\b"
        return rf"{re.escape(squash(word))}|\b{letters}"  # across a space only from a word's start

    return re.compile(
        "|".join(
            map(one, sorted((word for key in lists for word in WORDS[key]), key=len, reverse=True))
        )
    )


def says(name: str, *lists: str) -> bool:
    """Whether a name holds a word of these lists."""
    return bool(_pattern(*lists).search(_spaced(name)))


def only_says(name: str, *lists: str) -> bool:
    """Whether a name holds nothing but words of these lists."""
    return says(name, *lists) and not _pattern(*lists).sub("", _spaced(name)).strip()


def measures_in(text: str) -> list[str]:
    """All the measures that a text speaks of, deaths first."""
    return [found for found in reversed(MEASURES) if says(text, found)]


def measure(name: str) -> str | None:
    """Which of `MEASURES` a column of this name counts, if any."""
    name = re.sub(r"\bby .*date$", "", _spaced(name))  # "cases by report date" are cases
    if says(name, "derived", "other_count", "date", "person") or re.search(
        r"per \d|\d ?days", name
    ):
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
    """False for the name of some other count, or of a row number."""
    other = says(name, *MEASURES, "never_a_place", "age", "person", "date") or only_says(
        name, "reference"
    )
    return (
        bool(name)
        and not other
        and not says(name, "year", "month", "week", "day")
        and "populat" not in squash(name)
    )
