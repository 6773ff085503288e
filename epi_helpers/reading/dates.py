"""Dates as people spell them. A whole column is read one way, and an ambiguous one is refused."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from epi_helpers.errors import InputError
from epi_helpers.reading.notes import Notes

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
MAX_YEARS = 50
_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_WEEKDAY = r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b\.?|(星期|周)[一二三四五六日天]"
_TIME = r"(t|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(z|utc|gmt)?\s*([+-]\d\d(:?\d\d)?)?$"
Parts = tuple[int | None, int, int]  # year, month, day


def readings(text: str) -> dict[str, Parts]:
    """The ways to read a cell: under each order of `ORDERS`, or under "any" where the spelling settles it."""
    text = unicodedata.normalize("NFKC", text[:80]).lower().strip().lstrip("'")
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", re.sub(_WEEKDAY, "", re.sub(_TIME, "", text))).strip(" ,.()")
    if found := re.fullmatch(r"(\d{4})\s*[-/.年 ]\s*(\d\d?)\s*[-/.月 ]\s*(\d\d?)\s*[日号]?", text) or re.fullmatch(
        r"((?:18|19|20)\d\d)([01]\d)([0-3]\d)(?:\.0)?", text
    ):
        return {"any": (int(found[1]), int(found[2]), int(found[3]))}
    if found := re.fullmatch(r"(\d\d?)\s*月\s*(\d\d?)\s*[日号]?", text):
        return {"any": (None, int(found[1]), int(found[2]))}
    if found := re.fullmatch(r"(\d{4})(?:-?w|[-_ ]w)(\d\d?)", text):
        return _week(int(found[1]), int(found[2]))
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's day number, 1954 to 2091
        date = datetime.date(1899, 12, 30) + datetime.timedelta(int(text[:5]))
        return {"any": (date.year, date.month, date.day)}
    if found := re.fullmatch(r"(\d\d?)\s*[-/. ]\s*(\d\d?)(?:\s*[-/. ]\s*(\d{4}|\d\d))?", text):
        a, b, year = int(found[1]), int(found[2]), _year(found[3])
        ways: dict[str, Parts] = {"dmy": (year, b, a), "mdy": (year, a, b)}
        if len(found[3] or "") == len(found[1]) == 2:
            ways["ymd"] = (_year(found[1]), b, int(found[3]))
        return ways
    return _named_month(text)


def _year(digits: str | None) -> int | None:
    if digits is None or len(digits) == 4:
        return int(digits) if digits else None
    return int(digits) + (2000 if int(digits) < 69 else 1900)


def _week(year: int, week: int) -> dict[str, Parts]:
    try:
        sunday = datetime.date.fromisocalendar(year, week, 7)
    except ValueError:
        return {}
    return {"any": (sunday.year, sunday.month, sunday.day)}


def _named_month(text: str) -> dict[str, Parts]:
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
    months = [
        i + 1 for i, name in enumerate(_MONTHS) if len(words) == 1 and len(words[0]) >= 3 and name.startswith(words[0])
    ]
    if not months or len(numbers) not in (1, 2):
        return {}
    day, *year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    if len(day) > 2 or (year and len(year[0]) not in (2, 4)):
        return {}
    return {"any": (_year(year[0] if year else None), months[0], int(day))}


def _valid(parts: Parts | None) -> bool:
    try:
        return parts is not None and bool(datetime.date(2000 if parts[0] is None else parts[0], *parts[1:]))
    except ValueError:
        return False


def parse(
    texts: Sequence[str], where: Callable[[int], str], order: str | None, year: int | None, notes: Notes
) -> np.ndarray:
    """The day of each text, counted from 1970. `where(i)` names the cell of the i-th text."""
    ways = [readings(text) for text in texts]
    by_order = {name: [way.get("any", way.get(name)) for way in ways] for name in ([order] if order else ORDERS)}
    bad = {name: [i for i, parts in enumerate(dates) if not _valid(parts)] for name, dates in by_order.items()}
    if all(bad.values()):
        name = min(bad, key=lambda name: len(bad[name]))
        first = bad[name][0]
        how = f" when read {ORDERS[name]} (see --date-order)" if len(ways[first]) > 1 else ""
        how = how if texts[first] else "; if cells were merged, give each row its date"
        raise InputError(f"{where(first)}: {texts[first]!r} is not a date{how}")
    days = {name: _days(dates, texts, where, year) for name, dates in by_order.items() if not bad[name]}
    unsettled = [i for i, way in enumerate(ways) if "any" not in way]
    chosen = _choose_order(days, texts) if unsettled else next(iter(days))
    if unsettled:
        notes.how.append(f"Dates are read {ORDERS[chosen]}.")
        _require_unswapped(by_order[chosen], days[chosen], unsettled)
    _require_sane_span(days[chosen], texts, where, notes)
    return days[chosen]


def _choose_order(days: dict[str, np.ndarray], texts: Sequence[str]) -> str:
    # 20/01/21, 20/01/22 is not a report every year: that sets "year first" apart from the other two orders.
    dense = [
        name for name, values in days.items() if len(set(values)) < 2 or np.median(np.diff(np.unique(values))) < 200
    ]
    orders = dense or list(days)
    for i in np.flatnonzero(np.ptp([days[name] for name in orders], axis=0))[:1]:
        choices = " or ".join(f"--date-order {name} ({ORDERS[name]})" for name in orders)
        raise InputError(f"dates such as {texts[i]!r} are ambiguous; give {choices}")
    return orders[0]


def _days(dates: list, texts: Sequence[str], where: Callable[[int], str], year: int | None) -> np.ndarray:
    yearless = [i for i, parts in enumerate(dates) if parts[0] is None]
    if yearless and year is None:
        raise InputError(f"{where(yearless[0])}: {texts[yearless[0]]!r} has no year; give the first date's with --year")
    # Rows come in any order, so a series without years begins after the calendar's longest empty stretch.
    calendar = sorted({datetime.date(2000, *dates[i][1:]) for i in yearless})
    gaps = [(date - calendar[i - 1]).days % 366 + (i == 0) for i, date in enumerate(calendar)]
    first = calendar[int(np.argmax(gaps))].timetuple()[1:3] if calendar else (1, 1)
    days = []
    for i, (own_year, month, day) in enumerate(dates):
        parts = (own_year or (year or 0) + ((month, day) < first), month, day)
        if not _valid(parts):
            raise InputError(f"{where(i)}: {texts[i]!r} is not a date in {parts[0]}; check --year")
        days.append(datetime.date(*parts))
    return np.array(days, dtype="datetime64[D]").astype(np.int32)


def _require_unswapped(dates: list, days: np.ndarray, unsettled: list[int]) -> None:
    """A spreadsheet of another country converts the dates that it can, swapping day and month."""
    settled = sorted(set(range(len(dates))) - set(unsettled))
    if settled and all(dates[i][0] and dates[i][2] <= 12 for i in settled):
        swapped = days.copy()
        swapped[settled] = np.array(
            [datetime.date(dates[i][0], dates[i][2], dates[i][1]) for i in settled], "datetime64[D]"
        ).astype(int)
        if np.ptp(swapped) < np.ptp(days) / 2:
            raise InputError(
                "some dates seem to have had day and month swapped by a spreadsheet; spell them all one way"
            )


def _require_sane_span(days: np.ndarray, texts: Sequence[str], where: Callable[[int], str], notes: Notes) -> None:
    dates, odd = days.astype("datetime64[D]"), int(np.argmax(np.abs(days - np.median(days))))
    if np.ptp(days) > MAX_YEARS * 365.25 or dates.min() < np.datetime64("1700") or dates.max() >= np.datetime64("2200"):
        raise InputError(
            f"the dates run from {dates.min()} to {dates.max()}; the limit is a span of {MAX_YEARS} years, "
            f"between 1700 and 2199. See {where(odd)}: {texts[odd]!r}"
        )
    if np.diff(np.unique(days)).max(initial=0) > 300:
        notes.warnings.append(f"The dates have a gap of over 300 days; check {where(odd)}: {texts[odd]!r}.")
