"""Matching the lists of words.toml against a header or a label, by whole words."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

WORDS: dict[str, list[str]] = tomllib.loads(
    Path(__file__).with_name("words.toml").read_text(encoding="utf-8")
)
LONGEST_NAME = 200  # characters that are looked at
SHORTEST_JOINED = 5  # letters
MOST_QUOTED_WORDS = 3
MOST_QUOTED_SIGNS = 10  # of a script without spaces
REMEMBERED = 100_000  # names; a table may have a column for each of many regions
_ENDINGS = ("", "s", "e", "ed", "es", "er", "ado", "ados", "os", "ative", "ativo")  # after a stem
_NEVER_JOINED = {
    "months",
    "footnote",
    "free_text",
    "everyone",
    "unknown",
    "days",
    "weeks",
    "latest",
    "within",
    "rolling",
    "whole_year",
    "no_case",
    "is",
    "yes",
    "no",
    "continent",
    "outcome",
}
_WITHOUT_SPACES = re.compile("[\u1100-\uffff]")  # the scripts of East Asia
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\d)(?=[A-Z][a-z])")


def unaccented(text: str) -> str:
    """Remove the accents of Latin letters."""
    if text.isascii():
        return text
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", bare)


def is_a_phrase(cell: str) -> bool:
    """Say whether a cell is long enough to be free text, which may be about a patient."""
    words = re.findall(r"[^\W\d_]+", cell)
    return len(words) > MOST_QUOTED_WORDS or len(_WITHOUT_SPACES.findall(cell)) > MOST_QUOTED_SIGNS


def quoted_cell(cell: str) -> str:
    """Quote a cell for a message, unless it may be free text."""
    return "its text" if is_a_phrase(cell) else repr(cell[:LONGEST_NAME])


def squash(name: str) -> str:
    """Remove a name's case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unaccented(name).casefold().replace("%", "percent"))


@lru_cache(maxsize=REMEMBERED)
def spaced(name: str) -> str:
    """Write a name's words in lower case, with one space between them."""
    parted = (
        _WORD_BREAK.sub(" ", unaccented(name[:LONGEST_NAME])).casefold().replace("%", " percent ")
    )
    words = " ".join(map(_parted, re.findall(r"[a-z]+|\d+|[^\W_a-z\d]+", parted)))
    return re.sub(r"\bto ?date\b", "total", words)


@cache
def _vocabulary() -> frozenset[str]:
    """Collect the words into which a joined header may be parted."""
    found = set()
    for key in WORDS.keys() - _NEVER_JOINED:
        for word in WORDS[key]:
            endings = _ENDINGS if word.endswith("*") else ("", "s")
            if len(squash(word)) > 2 or word in ("by", "of", "id", "nb"):
                found |= {squash(word) + ending for ending in endings}
    return frozenset(found)


@lru_cache(maxsize=REMEMBERED)
def _parted(word: str) -> str:
    """Part a word such as "newcases", which unlike "Newcastle" consists wholly of known words."""
    known = _vocabulary()
    if len(word) < SHORTEST_JOINED or word in known or not word.isalpha():
        return word
    if word[0] == "n" and word[1:] in known and says(word[1:], "confirmed", "deaths", "recovered"):
        return f"n {word[1:]}"  # for "number of"
    for length in range(len(word) - 2, 1, -1):
        if word[:length] in known:
            rest = _parted(word[length:])
            if " " in rest or rest in known:
                return f"{word[:length]} {rest}"
    return word


@cache
def pattern(*lists: str) -> re.Pattern[str]:
    """Compile the words of some lists, for use on a `spaced` name."""
    words = sorted({word for key in lists for word in WORDS[key]}, key=len, reverse=True)
    by_start: dict[str, list[str]] = {"^": [], r"\b": [], "": []}
    for word in words:
        letters = " ?".join(map(re.escape, squash(word)))  # so that "caseid" finds "case id"
        if word.startswith("="):
            by_start["^"].append(f"{letters}$")
        elif _WITHOUT_SPACES.search(word):
            by_start[""].append(letters)
        elif word.startswith("*"):
            by_start[r"\b"].append(rf"\w*{letters}\w*")
        elif word.endswith("*"):
            by_start[r"\b"].append(rf"{letters}\w*")
        else:
            plural = "s?" if len(word) > 3 else ""
            by_start[r"\b"].append(rf"{letters}{plural}\b")
    groups = [f"{start}(?:{'|'.join(found)})" for start, found in by_start.items() if found]
    return re.compile("|".join(groups))


@lru_cache(maxsize=REMEMBERED)
def _gist(name: str) -> str:
    """Replace the long numbers of a name, so that "Region 1024" and its like are judged once."""
    return re.sub(r"\b(?!100\b)\d\d+\b", "9", spaced(name))


@lru_cache(maxsize=REMEMBERED)
def _holds(gist: str, lists: tuple[str, ...]) -> bool:
    """Search a name for some lists."""
    return bool(pattern(*lists).search(gist))


def says(name: str, *lists: str) -> bool:
    """Say whether a name holds a word of these lists."""
    return _holds(_gist(name), lists)


def only_says(name: str, *lists: str) -> bool:
    """Say whether a name holds nothing but words of these lists."""
    return says(name, *lists) and not pattern(*lists).sub("", spaced(name)).strip()
