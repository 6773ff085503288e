"""The one step that prepares reports: the days that each covers, and whether it can be trusted.

It follows EpiNow2's treatment of missing and accumulated reports. Counts are read in order, and a
doubtful one waits for the next real report to settle it. So nothing up to a trusted report depends
on what came after.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError, InputError
from epi_helpers.common.options import option
from epi_helpers.series import checked

FEWEST = 6  # where reports of this many cases are expected, a zero is no report
BACKLOG = 3  # times the highest recent rate
SMALLEST_BACKLOG = 30
# After so many zeros, a jump is taken for a weekly or fortnightly batch.
BETWEEN_BATCHES = range(5, 14)
VERY_FEW = 50  # cases in all
RECENT = 7  # reports
LONG_SILENCE = 21  # days, or three usual gaps
MONTHLY = 28  # days between reports

# What was wrong with a report. One that is LATE also holds the days before it, and is trusted, as
# is one after a DIP.
LATE, DIP, UNKNOWN, BACKLOGGED, CORRECTION, RESTART = (
    "late",
    "dip",
    "unknown",
    "backlog",
    "correction",
    "restart",
)
_TRUSTED = ("", LATE, DIP)


@dataclass(frozen=True, eq=False)
class Prepared:
    """Reports after a first count of `first` on the day `start`. Days are counted from 1970.

    Each report ends on a day of `end`, and has its `new` cases, its `fault` and the running
    `total`. For each day of `rows`, `latest` is the end of the last report that could be trusted on
    that day. `held` are the cases of a jump that was still in doubt. `counted` are the rows that
    are not empty.
    """

    start: int
    first: float
    end: np.ndarray
    new: np.ndarray
    fault: np.ndarray
    total: np.ndarray
    rows: np.ndarray
    latest: np.ndarray
    held: np.ndarray
    counted: np.ndarray
    as_reported: bool
    drop_last: int

    @cached_property
    def edges(self) -> np.ndarray:
        """The day of the first count, and then that of each report."""
        return np.append(self.start, self.end)

    @cached_property
    def real(self) -> tuple[np.ndarray, np.ndarray]:
        """The days on which a total was really reported, and those totals."""
        kept = np.append(True, self.fault != UNKNOWN)
        return self.edges[kept], np.append(self.first, self.total)[kept]

    @cached_property
    def days(self) -> np.ndarray:
        """How many days each report covers."""
        return np.diff(self.edges)

    @cached_property
    def trusted(self) -> np.ndarray:
        """Whether each report may enter a growth rate or a forecast."""
        return np.isin(self.fault, _TRUSTED)

    @cached_property
    def daily(self) -> np.ndarray:
        """A cumulative count for each day from `start`.

        A report that is not trusted takes its neighbours' rate.
        """
        rate, trusted = self.new / self.days, self.trusted
        if trusted.any() and not trusted.all():
            rate = np.where(trusted, rate, np.interp(self.end, self.end[trusted], rate[trusted]))
        return self.first + np.append(0, np.cumsum(np.repeat(rate, self.days)))

    @property
    def reports(self) -> pd.DataFrame:
        """The reports by date, with `days`, `new`, `per_day`, `fault` and `trusted`."""
        columns = {
            "days": self.days,
            "new": self.new,
            "per_day": self.new / self.days,
            "fault": self.fault,
        }
        return pd.DataFrame({**columns, "trusted": self.trusted}, to_dates(self.end))

    @property
    def totals(self) -> pd.Series:
        """The cases reported so far, backlogs included, on the dates of real reports."""
        days, totals = self.real
        return pd.Series(totals, to_dates(days))

    def cleaned(self, until: int) -> pd.Series:
        """As `daily`, on the dates of the reports up to a day."""
        days = self.edges[self.edges <= until]
        return pd.Series(self.daily[days - self.start], to_dates(days))

    def weekly_level(self) -> pd.Series:
        """New cases a week on the date of each report, smoothed over seven days or else three
        reports.
        """
        rate = np.maximum(np.diff(self.daily[self.edges - self.start]) / self.days, 0)
        window = min(len(rate), max(3, round(7 / np.median(self.days))))
        level = 7 * np.convolve(rate, np.full(window, 1 / window), "valid")
        return pd.Series(level, to_dates(self.end[window // 2 :][: len(level)]))

    def held_on(self, day: int) -> float:
        """The cases of a jump that, as of a day, may be either a backlog or a surge."""
        return float(self.held[self.rows.searchsorted(day, "right") - 1])

    def usual_gap(self, day: int) -> float:
        """The days between rows of the file, as of a day."""
        gaps = np.diff(
            self.rows[max(0, (at := np.searchsorted(self.rows, day, "right")) - RECENT - 1) : at]
        )
        return float(np.sort(gaps)[len(gaps) // 2]) if len(gaps) else 1.0

    def origin(self, day: int, needs_row: bool = True) -> int:
        """The day from which to forecast, as of a day: the last trusted report.

        Raises `FitError` if there is none.
        """
        at = int(self.rows.searchsorted(day, "right")) - 1
        if at < 0 or (needs_row and self.rows[at] != day):
            nearest = np.datetime64(int(self.rows[max(at, 0)]), "D")
            raise FitError(
                f"no count on that date; the {'last before it' if at >= 0 else 'first'} is on "
                f"{nearest}"
            )
        latest = int(self.latest[at])
        if at and self.rows[at] - self.rows[at - 1] >= MONTHLY and self.usual_gap(day) >= MONTHLY:
            raise FitError("monthly counts are too coarse for a forecast of days or weeks")
        if day - latest > LONG_SILENCE and day - latest > 3 * self.usual_gap(day):
            raise FitError(
                f"there has been no real report since {np.datetime64(latest, 'D')}, outside any "
                f"days that {option('drop_last')} "
                f"leaves out; if the zeros since then are true, use {option('as_reported', True)}"
            )
        return latest


def to_dates(days: Any) -> pd.DatetimeIndex:
    """Dates from days since 1970."""
    return pd.DatetimeIndex(np.asarray(days).astype("datetime64[D]").astype("datetime64[s]"))


def to_days(dates: Any) -> np.ndarray:
    """Days since 1970."""
    dates = dates.tz_localize(None) if getattr(dates, "tz", None) else dates
    return np.asarray(dates).astype("datetime64[D]").astype(int)


def prepare(
    counts: pd.Series, *, drop_last: int = 0, as_reported: bool = False, summed: bool = False
) -> Prepared:
    """Prepare dated cumulative counts.

    If they were `summed` from new counts, an unknown day's cases may be lost.

    With `drop_last`, the reports of so many days before any date are not yet trusted on that date.
    """
    check_drop_last(drop_last)
    known = checked(counts, at_least=1)
    days, totals = to_days(known.index), known.to_numpy()
    if (np.diff(days) == 0).any():
        raise FitError("there are several counts on one day; pass one a day")
    reports: Any
    held = np.zeros(len(days))
    if as_reported:
        rows, latest, reports = (
            days,
            days,
            (days[1:], np.diff(totals), np.full(len(days) - 1, ""), totals[1:]),
        )
    else:
        rows = np.unique(to_days(counts.index.dropna())) if len(counts) > len(known) else days
        rows, values = rows[rows >= days[0]], np.full((rows >= days[0]).sum(), np.nan)
        values[np.searchsorted(rows, days)] = totals
        reader = _Reader(int(days[0]), float(totals[0]), summed)
        latest, held = np.array(
            [(days[0], 0), *map(reader.read, rows[1:].tolist(), values[1:].tolist())]
        ).T
        latest = latest.astype(int)
        reader.settle(None)
        reports = (
            tuple(map(np.array, zip(*reader.reports, strict=True)))
            if reader.reports
            else (days[:0],) * 4
        )
    if drop_last:
        earlier = np.maximum(np.searchsorted(rows, rows - drop_last, "right") - 1, 0)
        latest, held = latest[earlier], held[earlier]
    end, new, fault, total = reports
    return Prepared(
        int(days[0]),
        float(totals[0]),
        end,
        new,
        fault,
        total,
        rows,
        latest,
        held,
        days,
        as_reported,
        drop_last,
    )


def check_drop_last(days: Any) -> None:
    """Refuse what is no number of days."""
    if not isinstance(days, int | np.integer) or days < 0:
        raise InputError(
            f"{option('drop_last')} must be a whole number of days, zero or more, not {days!r}"
        )


@dataclass
class _Reader:
    """Reads counts in order.

    `day` and `count` are those of the last report, and `doubt` is the one after it.
    """

    day: int
    count: float
    summed: bool
    restarted: float = 0  # the cases before the total last began again
    doubt: tuple[int, float] | None = None
    # A jump before `doubt`, since a backlog may take two days.
    first_of_two: tuple[int, float] | None = None
    unknown_until: int = 0
    # The days since then whose zero is taken for no report.
    silent: list[int] = field(default_factory=list)
    reports: list[tuple[int, float, str, float]] = field(default_factory=list)
    rates: list[float] = field(default_factory=list)  # of the trusted reports
    sizes: list[float] = field(default_factory=list)  # of those that held cases

    def __post_init__(self) -> None:
        self.latest = self.unknown_until = self.day

    def read(self, day: int, count: float) -> tuple[int, float]:
        """Take the next count.

        Returns the end of the last trusted report, and the cases of a jump still in doubt.
        """
        before = self.doubt[1] if self.doubt else self.count
        if math.isnan(count):
            self.unknown_until = day
        elif count == before and self._expects_cases():
            self.silent.append(day)
        elif self._is_second_jump(day, count):
            self.first_of_two, self.doubt = self.doubt, (day, count)
            self.silent.clear()
        else:
            if (
                self.silent
                and not self.sizes
                and not self.doubt
                and count - before < SMALLEST_BACKLOG
            ):
                # The first count held earlier cases, and the zeros after it were true.
                while self.silent:
                    self._add(self.silent.pop(0), before, "")
            fault = self.settle((day, count)) or (LATE if self.silent else "")
            if (
                self.summed
                and self.unknown_until > self.day
                and self._lacks_the_unknown_days(day, count)
            ):
                self._add(self.unknown_until, self.count, UNKNOWN)
            if count < self.count or self._is_jump(day, count):
                self.doubt = day, count
            else:
                self._add(day, count, fault)
            self.silent.clear()
        return self.latest, max(self.doubt[1] - self.count, 0) if self.doubt else 0

    def settle(self, after: tuple[int, float] | None) -> str:
        """Decide what the doubtful report was, from the count `after` it.

        Returns DIP if it is to be passed over.
        """
        if self.doubt is None:
            return ""
        (day, count), first, self.doubt, self.first_of_two = (
            self.doubt,
            self.first_of_two,
            None,
            None,
        )
        next_rate = (after[1] - count) / (after[0] - day) if after else 0
        if count > self.count:
            # The jump is taken back.
            if after and 0 <= after[1] - self.count < (count - self.count) / BACKLOG:
                return DIP
            continues = next_rate > self._rate_to(day, count) / BACKLOG
            for report in filter(None, (first, (day, count))):
                self._add(*report, "" if continues else BACKLOGGED)
        elif after and after[1] >= self.count and self._nearer(self._rate_to(*after), next_rate):
            return DIP
        elif count < self.count / 2 and count <= max(
            self.count / 10, 2 * self._rate() * (day - self.day)
        ):
            if after is not None:  # until then it may as well be a dip
                self.restarted, self.count = self.restarted + self.count, 0
            self._add(day, count, RESTART if after else UNKNOWN)
        else:
            self._add(day, count, CORRECTION)
        return ""

    def _add(self, day: int, count: float, fault: str) -> None:
        new = count - self.count
        self.reports.append((day, new, fault, count + self.restarted))
        if fault in _TRUSTED:
            self.latest = day
            self.rates.append(new / (day - self.day))
            if new:
                self.sizes.append(new)
        self.day, self.count = day, count

    def _rate_to(self, day: int, count: float) -> float:
        return (count - self.count) / (day - self.day)

    def _rate(self) -> float:
        return sum(recent := self.rates[-RECENT:]) / max(len(recent), 1)

    def _nearer(self, rate: float, other: float) -> bool:
        """Whether the first rate is nearer to the recent one, as a ratio."""
        usual = math.log1p(self._rate())
        return abs(math.log1p(max(rate, 0)) - usual) <= abs(math.log1p(max(other, 0)) - usual)

    def _expects_cases(self) -> bool:
        """Whether the last three reports with cases were all large, allowing for their decline."""
        sizes = self.sizes[-3:]
        if len(sizes) < 3:
            return min(sizes, default=self.count * (not self.reports)) >= SMALLEST_BACKLOG
        return min(sizes) * min(1, sizes[2] / sizes[0]) ** 0.5 >= FEWEST

    def _lacks_the_unknown_days(self, day: int, count: float) -> bool:
        """Whether the next new count falls short of making up for them. In doubt, it does."""
        covered, expected = (
            day - self.unknown_until,
            sum(self.rates[-3:]) / max(len(self.rates[-3:]), 1),
        )
        return count - self.count < expected * covered * ((day - self.day) / covered) ** 0.75

    def _is_second_jump(self, day: int, count: float) -> bool:
        if not self.doubt or self.first_of_two or self.doubt[1] < self.count or day - self.day > 3:
            return False
        rate = (count - self.doubt[1]) / (day - self.doubt[0])
        return rate > max(self._rate_to(*self.doubt) / BACKLOG, BACKLOG * max(self.rates[-RECENT:]))

    def _is_jump(self, day: int, count: float) -> bool:
        new, rates = count - self.count, self.rates
        if (
            new < SMALLEST_BACKLOG
            or len(rates) < 4
            or (rate := new / (day - self.day)) <= BACKLOG * rates[-1]
        ):
            return False
        if self.count < VERY_FEW:  # so few cases leave no backlog behind: this is the outbreak
            return False
        # Reports over which to judge the growth.
        span = 1 if day - self.day > 3 else min(len(rates) // 2, RECENT)
        growth = ((sum(rates[-span:]) + 1) / (sum(rates[-2 * span : -span]) + 1)) ** (1 / span)
        growth = min(max(growth, 1), BACKLOG)
        if rates[-1] == 0:  # a batch after true zeros is compared with the batches before it
            zeros = next(
                (ago for ago, earlier in enumerate(reversed(rates)) if earlier), len(rates)
            )
            if zeros in BETWEEN_BATCHES or new <= BACKLOG * max(self.sizes[-3:], default=new):
                return False
        return rate > BACKLOG * growth * max(rates[-RECENT:])
