"""Dates as people spell them. A whole column is read one way."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from epi_helpers.common.errors import InputError
from epi_helpers.common.options import option
from epi_helpers.own_data.reading.cells.new_year import after_the_longest_gap, first_of_the_series
from epi_helpers.own_data.reading.cells.words import REMEMBERED, WORDS, unaccented
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.opening import UNSAVED

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
MAX_YEARS = 50
UNQUOTED = "its cell"  # stands in a message for a cell of a line list
# Registers write 9999-99-99, 1900-01-01 or the like where they have no date.
IF_UNKNOWN = "If it stands for an unknown date, empty all such cells to leave their rows out"
LONGEST_DATE = 80  # characters
DAYS_TO_1904 = 1462  # from a spreadsheet's usual first day
DECIMAL_ROUNDING = 0.2  # days: what three decimals of a year can lose
CALENDARS = {
    "iso": "ISO weeks, each dated by its Sunday",
    "mmwr": "MMWR weeks, each dated by its Saturday",
}
# Each month's number, by every start of its names that has three letters or more.
_MONTHS: dict[str, set[int]] = {}
for _number, _names in enumerate(WORDS["months"], start=1):
    for _name in unaccented(_names).split():
        for _length in range(3, len(_name) + 1):
            _MONTHS.setdefault(_name[:_length], set()).add(_number)
_DAY_NUMBER = r"[2-6]\d{4}([.,]\d+)?"  # a spreadsheet's, 1954 to 2091
DECIMAL_YEAR = r"(1[7-9]|2[01])\d\d\.\d{3,}"  # with fewer decimals it may be a year and a month
_WEEKDAY = (
    r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b\.?|(星期|周)[一二三四五六日天]"
)
_TIME = (
    r"(t|,?\s+)\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?"
    r"\s*(z|utc|gmt)?\s*([+-]\d\d(:?\d\d)?)?$"
)
_SMALL_WORDS = r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b"
_YEAR_FIRST = re.compile(r"(\d{4})\s*[-/.年년_ ]\s*(\d\d?)\s*[-/.月월_ ]\s*(\d\d?)\s*[日号일]?")
_EIGHT_DIGITS = re.compile(r"((?:18|19|20)\d\d)([01]\d)([0-3]\d)(?:\.0)?")
_CHINESE_MONTH_AND_DAY = re.compile(r"(\d\d?)\s*月\s*(\d\d?)\s*[日号]?")
_WEEK = re.compile(r"(\d{4})(?:-?w|[-_ ]w)(\d\d?)")
_YEAR_AND_MONTH = re.compile(r"(?P<year>(19|20)\d\d)\s*[-/m年]\s*(?P<month>\d\d?)\s*月?")
_MONTH_AND_YEAR = re.compile(r"(?P<month>\d\d?)[-/](?P<year>(19|20)\d\d)")
_IN_ANY_ORDER = re.compile(r"(\d\d?)\s*[-/. ]\s*(\d\d?)(?:\s*[-/. ]\s*(\d{4}|\d\d))?")
_NUMBERED = re.compile(r"(?:[^\W\d]+[ ._-]*){0,2}(\d\d?)(?:\.0|[ .]*[^\W\d]*)")
_SPREADSHEET_DAY_ZERO = datetime.date(1899, 12, 30)
# Most cells are small counts or names. Passing over them quickly matters in a wide table.
_NEVER_A_DATE = re.compile(r"\d{1,4}|\D*")
_NAME_AND_NUMBER = re.compile(r"([A-Za-z]+)[ _-]?\d{1,7}")
Parts = tuple[int | None, int, int]  # year, month, day


@dataclass(frozen=True)
class DateRule:
    """How to read a column of dates.

    `starts` is "week" or "month" where each date is the first day of one.
    """

    order: str | None = None
    year: int | None = None
    calendar: str | None = None
    starts: str | None = None
    from_1904: bool = False

    def describe(self) -> list[str]:
        """The rule in sentences."""
        lines = [f"Dates are read {ORDERS[self.order]}."] if self.order else []
        if self.calendar:
            other = next(name for name in CALENDARS if name != self.calendar)
            lines.append(
                f"Weeks are read as {CALENDARS[self.calendar]}; {option('calendar', other)} reads "
                "them the other way."
            )
        if self.starts:
            lines.append(
                f"Each date begins a {self.starts}, so it is moved to its last day; "
                f"{option('dated_by', 'end')} keeps it."
            )
        return lines


@lru_cache(maxsize=REMEMBERED)
def readings(text: str) -> dict[str, Parts]:
    """List the ways to read a cell as a date.

    The keys are those of `ORDERS` or `CALENDARS`, or "any" where the spelling settles it.

    A whole month is under "month" too.
    """
    if _is_plainly_no_date(text):
        return {}
    text = _bare_date(text)
    if found := _YEAR_FIRST.fullmatch(text) or _EIGHT_DIGITS.fullmatch(text):
        return {"any": (int(found[1]), int(found[2]), int(found[3]))}
    if found := _CHINESE_MONTH_AND_DAY.fullmatch(text):
        return {"any": (None, int(found[1]), int(found[2]))}
    if found := _WEEK.fullmatch(text):
        return _week(int(found[1]), int(found[2]))
    if found := _YEAR_AND_MONTH.fullmatch(text) or _MONTH_AND_YEAR.fullmatch(text):
        return _month(int(found["year"]), int(found["month"]))
    if re.fullmatch(DECIMAL_YEAR, text):
        return _decimal_year(float(text))
    if re.fullmatch(_DAY_NUMBER, text):
        date = _SPREADSHEET_DAY_ZERO + datetime.timedelta(int(text[:5]))
        return {"any": (date.year, date.month, date.day)}
    if found := _IN_ANY_ORDER.fullmatch(text):
        return _in_each_order(*found.groups())
    return _named_month(text)


def bare_number(text: str) -> int | None:
    """Read the number of a week or a month that has no year, as in "7", "W07" or "Semana 7"."""
    found = _NUMBERED.fullmatch(text.strip())
    return int(found[1]) if found and "any" not in readings(text) else None  # "May 7" is a date


def _bare_date(text: str) -> str:
    """Remove the time, the weekday, and the small words of "1st of March"."""
    text = unicodedata.normalize("NFKC", text[:LONGEST_DATE]).lower().strip().lstrip("'")
    for extra in (_TIME, _WEEKDAY, _SMALL_WORDS):
        text = re.sub(extra, "", text)
    return text.strip(" ,.()")


def _in_each_order(first: str, second: str, third: str | None) -> dict[str, Parts]:
    """Read two or three numbers with the day first, the month first, and perhaps the year first."""
    ways: dict[str, Parts] = {
        "dmy": (_year(third), int(second), int(first)),
        "mdy": (_year(third), int(first), int(second)),
    }
    if third and len(third) == len(first) == 2:
        ways["ymd"] = (_year(first), int(second), int(third))
    return ways


def _is_plainly_no_date(text: str) -> bool:
    """Pass over a small count, a text without digits, or a numbered name such as "Area 12"."""
    if found := _NAME_AND_NUMBER.fullmatch(text):
        return found[1].lower() not in _MONTHS
    return bool(_NEVER_A_DATE.fullmatch(text))


def _year(digits: str | None) -> int | None:
    if digits is None or len(digits) == 4:
        return int(digits) if digits else None
    return int(digits) + (2000 if int(digits) < 69 else 1900)


def _week(year: int, week: int) -> dict[str, Parts]:
    """In both calendars, week 1 is the one with 4 January.

    ISO weeks end on Sunday, and MMWR weeks on Saturday.
    """

    def first_end(year: int, weekday: int) -> datetime.date:
        return datetime.date(year, 1, 4 + (weekday - datetime.date(year, 1, 4).weekday()) % 7)

    if not 1700 < year < 2200:
        return {}
    ways: dict[str, Parts] = {}
    for name, weekday in (("iso", calendar.SUNDAY), ("mmwr", calendar.SATURDAY)):
        end = first_end(year, weekday) + datetime.timedelta(weeks=week - 1)
        if week > 0 and end < first_end(year + 1, weekday):
            ways[name] = (end.year, end.month, end.day)
    return ways


def _month(year: int, month: int) -> dict[str, Parts]:
    if not (1 <= month <= 12 and year):
        return {}
    return dict.fromkeys(("any", "month"), (year, month, calendar.monthrange(year, month)[1]))


def _decimal_year(time: float) -> dict[str, Parts]:
    """Find the day on which a time in years falls. Rounding may put it just before midnight."""
    year = int(time)
    days = (time - year) * (365 + calendar.isleap(year))
    date = datetime.date(year, 1, 1) + datetime.timedelta(int(days + DECIMAL_ROUNDING))
    return {"any": (date.year, date.month, date.day)}


def _named_month(text: str) -> dict[str, Parts]:
    """Read a date with a month's name, such as "20 Jan 2020" or "January 2020"."""
    words = re.findall(r"[^\W\d]+", unaccented(text))
    numbers = re.findall(r"\d+", text)
    if len(words) != 1 or len(words[0]) < 3 or len(numbers) not in (1, 2):
        return {}
    months = list(_MONTHS.get(words[0], ()))
    day, *year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    if len(months) == 1 and len(day) == 4 and not year:
        return _month(int(day), months[0])
    if len(months) != 1 or len(day) > 2 or (year and len(year[0]) not in (2, 4)):
        return {}
    return {"any": (_year(year[0] if year else None), months[0], int(day))}


def is_valid(parts: Parts | None) -> bool:
    """Whether the calendar has such a day."""
    try:
        return parts is not None and bool(
            datetime.date(2000 if parts[0] is None else parts[0], *parts[1:])
        )
    except ValueError:
        return False


def _read(texts: Sequence[str], rule: DateRule) -> list[Parts | None]:
    ways = map(readings, texts)
    return [
        way.get("any") or way.get(rule.order or "") or way.get(rule.calendar or "") for way in ways
    ]


def possible_orders(texts: Sequence[str], rule: DateRule) -> list[str]:
    """List the orders that give different, plausible dates, or else the one with fewest faults."""
    read = {order: _read(texts, replace(rule, order=order)) for order in ORDERS}
    faults = {order: sum(not is_valid(parts) for parts in dates) for order, dates in read.items()}
    if all(faults.values()):
        return [min(faults, key=faults.__getitem__)]
    days = {
        order: _days(read[order], lambda i: repr(texts[i]), rule.year, after_the_longest_gap)
        for order in ORDERS
        if not faults[order]
    }
    # 20/01/21, 20/01/22 is not a report every year: that sets "year first" apart from the other two
    # orders.
    dense = [
        order
        for order, own in days.items()
        if len(set(own)) < 2 or np.median(np.diff(np.unique(own))) < 200
    ]
    distinct = {days[order].tobytes(): order for order in reversed(dense or list(days))}
    return sorted(distinct.values(), key=lambda order: (np.ptp(days[order]), order))


def calendar_faults(ways: list[dict[str, Parts]], name: str) -> tuple[int, int]:
    """Count the weeks that a calendar lacks, and then those that the table would skip under it."""
    days = sorted(_ordinal(way[name]) for way in ways if name in way)
    return len(ways) - len(days), int(np.sum(np.diff(days) == 14))


def weeks_that_open_a_year(texts: Sequence[str]) -> dict[str, str]:
    """Give a week 53 that is listed with the year in which it ends to the year before.

    `texts` are the distinct dates, in the order of the rows.
    """
    weeks = [_year_and_week(text) for text in texts]
    moved = {}
    for at, (year, week) in enumerate(weeks):
        is_misfiled = week == 53 and not _week(year, 53) and _week(year - 1, 53)
        follows_on = {(year - 1, 52), (year, 1)} & set(weeks[max(at - 1, 0) : at + 2])
        if is_misfiled and follows_on and (year - 1, 53) not in weeks:
            moved[texts[at]] = f"{year - 1}-W53"
    return moved


def _year_and_week(text: str) -> tuple[int, int]:
    found = _WEEK.fullmatch(text.lower())
    return (int(found[1]), int(found[2])) if found else (0, 0)


def _ordinal(parts: Parts) -> int:
    """Number the day of a date that has its year."""
    year, month, day = parts
    return datetime.date(year or 1, month, day).toordinal()


def period(texts: Sequence[str]) -> str:
    """Whether all the texts name a "week" or a "month", or else "day"."""
    kinds = {
        "month" if "month" in way else "week" if way.keys() & CALENDARS else "day"
        for way in map(readings, texts)
    }
    return kinds.pop() if len(kinds) == 1 else "day"


def parse(
    texts: Sequence[str], where: Callable[[int], str], rule: DateRule, notes: Notes
) -> np.ndarray:
    """Give the day of each text, counted from 1970. `where(i)` describes the i-th text's cell."""
    dates = _read(texts, rule)
    _refuse_dates_as_numbers(texts, where)
    for i, parts in enumerate(dates):
        if not is_valid(parts):
            raise InputError(f"{where(i)} is not a date{_why_not(texts[i], rule, texts)}")
    days = _days(dates, where, rule.year, first_of_the_series)
    if rule.order:
        _require_unswapped(
            dates, days, [i for i, text in enumerate(texts) if "dmy" in readings(text)]
        )
    if rule.from_1904:
        days += DAYS_TO_1904 * np.array(
            [bool(re.fullmatch(_DAY_NUMBER, text)) for text in texts], dtype=np.int32
        )
    _require_sane_span(days, where, notes)
    if rule.starts == "month":
        next_month = days.astype("datetime64[D]").astype("datetime64[M]") + 1
        return (next_month.astype("datetime64[D]") - 1).astype(np.int32)
    return days + 6 if rule.starts == "week" else days


def _why_not(text: str, rule: DateRule, texts: Sequence[str]) -> str:
    """End the message about a text that is no date with its likeliest cause."""
    ways = readings(text)
    if rule.order and "dmy" in ways:
        return f" when read {ORDERS[rule.order]} (see --date-order). {IF_UNKNOWN}"
    if rule.calendar and ways:
        return f" among {CALENDARS[rule.calendar]} (see --calendar)"
    if found := re.fullmatch(r"(\d{4})[-_ ]?W(53|0?0)", text, re.IGNORECASE):
        year, week = int(found[1]), int(found[2])
        beside = [(year, 52), (year - 1, 53)] if week else [(year, 1)]
        known = set(map(_year_and_week, texts))
        remedy = "Give each row the date that ends its week"
        if other := next((one for one in beside if one in known), None):
            remedy += f", or add that row's counts to week {other[1]} of {other[0]} and delete it"
        return f": {year} has no week {week} in the ISO or the MMWR calendar. {remedy}"
    if text == UNSAVED:
        return ", but a formula without a saved value; open the workbook and save it"
    if text.isdecimal():
        return f", but a plain number; give each row its date, such as 2020-03-27. {IF_UNKNOWN}"
    if not text:
        return (
            "; if cells were merged, give each row its date. If each row is one case, give "
            f"{option('counts', 'rows')}"
        )
    return (
        f"; correct the cell. {IF_UNKNOWN}. To read only some of the rows, give "
        f"{option('only', 'NAME=VALUE')}"
    )


def _refuse_dates_as_numbers(texts: Sequence[str], where: Callable[[int], str]) -> None:
    """Refuse a month and day that a spreadsheet has stored as a decimal, and so cut short."""
    has_padded_days = any(re.fullmatch(r"\d\d?\.0\d", text) for text in texts)
    stored_as_number = r"\d\d?\.(\d{6}|[123])" if has_padded_days else r"\d\d?\.\d{6}"
    for i, text in enumerate(texts):
        if re.fullmatch(stored_as_number, text):
            raise InputError(
                f"{where(i)} is a number, and a number cannot tell 3.1 from 3.10 (the 1st from the "
                "10th). Retype the column as dates, such as 2020-03-10"
            )


def _days(
    dates: list,
    where: Callable[[int], str],
    year: int | None,
    find_first: Callable[[list[int], int], int],
) -> np.ndarray:
    """Count the days from 1970.

    Dates without a year begin in `year`, on the day of the year that `find_first` chooses.
    """

    def day_of_year(month: int, day: int) -> int:
        return datetime.date(2000, month, day).timetuple().tm_yday

    first = find_first([day_of_year(*parts[1:]) for parts in dates if parts[0] is None], 366)
    days = []
    for i, (own_year, month, day) in enumerate(dates):
        parts = (own_year or (year or 0) + (day_of_year(month, day) < first), month, day)
        if not is_valid(parts):
            raise InputError(f"{where(i)} is not a date in {parts[0]}; check --year")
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
                "some dates seem to have had day and month swapped by a spreadsheet; spell them "
                "all one way"
            )


def _require_sane_span(days: np.ndarray, where: Callable[[int], str], notes: Notes) -> None:
    """Refuse dates beyond the limits, and point to the oddest one."""
    dates = days.astype("datetime64[D]")
    odd = int(np.argmax(np.abs(days - np.median(days))))
    oddest = where(odd).removesuffix(f": {UNQUOTED}")
    if (
        np.ptp(days) > MAX_YEARS * 365.25
        or dates.min() < np.datetime64("1700")
        or dates.max() >= np.datetime64("2200")
    ):
        raise InputError(
            f"the dates run from {dates.min()} to {dates.max()}; the limit is a span of "
            f"{MAX_YEARS} years, between 1700 and 2199. See {oddest}. {IF_UNKNOWN}"
        )
    if np.diff(np.unique(days)).max(initial=0) > 300:
        notes.asides.append(f"The dates have a gap of over 300 days; check {oddest}.")
