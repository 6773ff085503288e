"""What a column holds, going by its name in English or Chinese."""

import re
import unicodedata

MEASURES = ("confirmed", "recovered", "deaths")
_MEASURE_WORDS = {  # in this order, because "confirmed deaths" are deaths
    "deaths": "death|dead|died|deceased|fatalities|死亡|fallecid|todesf",
    "recovered": "recover|cured|discharg|healed|治愈|康复|出院",
    "confirmed": "confirm|case(?!r)|infect(?!ious)|positive|inciden|casos|fälle|确诊|確診|病例|感染",
}
_NOT_A_COUNT = (
    r"rate|ratio(?!n)|percent|per(\d|mil|capita|thous|hundred|pop)|100k|smooth|average|avg|mean|rolling|\ddays"
    "|current|active|suspect|probable|hospital|icu|severe|critical|test|imported|asympt|(?<!to)date|definition"
    "|率|现有|现存|疑似|重症|境外|输入|无症状|日期"
)
_CUMULATIVE = "cum|total|todate|累计|累积|累計"
_NEW = "new|daily|weekly|perday|incr|inciden|change|新增|每日"
_PLACES = (  # from the largest kind of place to the smallest
    "countr(y|ies)|nation(?!al)|国家",
    "region|location|geograph|area|place|territor|entity|jurisdiction|^name$|地区|区域|地点",
    "province|state(?!ment)|canton|省",
    "county|city|district|municipal|admin2|市|县",
)
CODE = len(_PLACES)


def squash(name: str) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold().replace("%", "percent"))


def measure(name: str) -> str | None:
    """Which of `MEASURES` a name speaks of, if any."""
    if re.search(_NOT_A_COUNT, re.sub(r"by\w*date$", "", squash(name))):  # "cases by report date" are cases
        return None
    return next((found for found, words in _MEASURE_WORDS.items() if re.search(words, squash(name))), None)


def measures_in(title: str) -> list[str]:
    """All the measures that a file's or a sheet's name speaks of."""
    return [found for found, words in _MEASURE_WORDS.items() if re.search(words, squash(title))]


def is_bare_count(name: str) -> bool:
    """Whether a name says only that this is a count: "value", "total", "weekly_count"."""
    return bool(re.fullmatch(f"({_CUMULATIVE}|ulative|{_NEW}|counts?|values?|number|n|人数|数量)+", squash(name)))


def kind(name: str) -> str:
    """What a name says of its counts: "new", "cumulative", "likely cumulative" or "unmarked"."""
    word = squash(name)
    new, cumulative = re.search(_NEW, word), re.search(_CUMULATIVE, word)
    if re.search("cum|累", word) or (cumulative and not new):
        return "cumulative"
    if new and not cumulative:
        return "new"
    return "likely cumulative" if re.search("confirm|确诊|確診", word) and not new else "unmarked"


def is_date(name: str) -> bool:
    """Whether a name announces dates."""
    if measure(name):
        return False
    return bool(
        re.search(
            "(?<!to)date|datum|fecha|日期|时间|^(day|time|timestamp|year|(year|iso|epi)*week(?!ly).*)$", squash(name)
        )
    )


def place_level(name: str) -> int | None:
    """0 for countries, more for smaller places, `CODE` for their codes; None if the name is not a place's."""
    word = squash(name)
    level = next((level for level, words in enumerate(_PLACES) if re.search(words, word)), None)
    if measure(name) or re.search("pop|number|capacity|electricity|ethnicity|人口", word):
        return None
    if re.fullmatch(r"geoid|fips|iso\d?(code)?|code", word) or (level is not None and re.search("code|id$|代码", word)):
        return CODE
    return level


def is_total(text: str) -> bool:
    """Whether a label marks a row of totals."""
    every = "all(counties|regions|areas|states|provinces|districts|cities)?"
    return bool(re.search(f"total|^({every}|sum|overall|(state|nation)wide|[合总小]计|全[国省市])$", squash(text)))


def could_name_a_region(name: str) -> bool:
    """False for the name of some other count, or of a row number."""
    other = "tests|hospitali|admission|vaccin|populat|average|现有|疑似"
    numbering = r"^(id|index|no|day|week|month|year|unnamed\d*|序号)$"
    return not measures_in(name) and not re.search(f"{other}|{numbering}", squash(name))
