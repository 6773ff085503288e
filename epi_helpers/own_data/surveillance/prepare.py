"""The one step that prepares reports: the days that each covers, and whether it can be trusted.

Days are counted from 1 January 1970. `screening` finds the faults.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epi_helpers.common.errors import FitError, InputError
from epi_helpers.common.options import option
from epi_helpers.own_data import gaps
from epi_helpers.own_data.surveillance.screening import (
    LATE,
    RECENT,
    TRUSTED,
    UNKNOWN,
    Count,
    Report,
    Screening,
)
from epi_helpers.series import checked

MONTHLY = 28  # days between reports, at least
DAYS_TO_RESUME = 14  # of reports after a long silence, before they show a trend of their own


class Silence(NamedTuple):
    """The days of the reports on either side of a long silence."""

    before: int
    after: int


@dataclass(frozen=True, eq=False)
class Prepared:
    """One region's reports, without those of the last `drop_last` days."""

    start: int  # the day of the first count
    first: float  # that count, which may hold earlier cases and so is no report
    # One entry per report, as in `screening.Report`.
    end: np.ndarray
    new: np.ndarray
    fault: np.ndarray
    total: np.ndarray
    # One entry per row: its day, and what was known on that day.
    rows: np.ndarray
    latest: np.ndarray  # the day of the last trusted report
    suspected_backlog: np.ndarray  # the cases of a jump that awaits the next report
    days_with_count: np.ndarray  # the rows that are not empty
    as_reported: bool
    drop_last: int

    @cached_property
    def edges(self) -> np.ndarray:
        """The day of the first count, and then that of each report."""
        return np.append(self.start, self.end)

    @cached_property
    def known_totals(self) -> tuple[np.ndarray, np.ndarray]:
        """The days on which a total was reported, and those totals."""
        is_known = np.append(True, self.fault != UNKNOWN)
        return self.edges[is_known], np.append(self.first, self.total)[is_known]

    @cached_property
    def days(self) -> np.ndarray:
        """How many days each report covers."""
        return np.diff(self.edges)

    @cached_property
    def trusted(self) -> np.ndarray:
        """Whether each report may enter a growth rate or a forecast."""
        return np.isin(self.fault, TRUSTED)

    @cached_property
    def daily(self) -> np.ndarray:
        """A cumulative count for each day. An untrusted report takes its neighbours' rate."""
        rate = self.new / self.days
        trusted = self.trusted
        if trusted.any() and not trusted.all():
            rate = np.where(trusted, rate, np.interp(self.end, self.end[trusted], rate[trusted]))
        return self.first + np.append(0, np.cumsum(np.repeat(rate, self.days)))

    @cached_property
    def silences(self) -> list[Silence]:
        """The long stretches that the reports say nothing about, in order."""
        if self.as_reported:
            return []
        days = self.days_with_count
        found = {Silence(int(days[at - 1]), int(days[at])) for at in gaps.long_gaps(days)}
        # A line list fills a silence with zeros. A late report would make up for them.
        for at in np.flatnonzero((self.days > gaps.LONG_SILENCE) & (self.fault == LATE)):
            if at and self.new[at] < self.new[at - 1] / self.days[at - 1]:
                found.add(Silence(int(self.end[at - 1]), int(self.end[at])))
        return sorted(found)

    @property
    def reports(self) -> pd.DataFrame:
        """The reports by date, with `days`, `new`, `per_day`, `fault` and `trusted`."""
        columns = {
            "days": self.days,
            "new": self.new,
            "per_day": self.new / self.days,
            "fault": self.fault,
            "trusted": self.trusted,
        }
        return pd.DataFrame(columns, to_dates(self.end))

    @property
    def totals(self) -> pd.Series:
        """The cases reported so far, backlogs included, on the dates of the reports."""
        days, totals = self.known_totals
        return pd.Series(totals, to_dates(days))

    def cleaned(self, until: int) -> pd.Series:
        """Give `daily` on the dates of the reports up to a day."""
        days = self.edges[self.edges <= until]
        return pd.Series(self.daily[days - self.start], to_dates(days))

    def weekly_level(self) -> pd.Series:
        """Give the new cases per week, smoothed over seven days or else over three reports."""
        rate = np.maximum(np.diff(self.daily[self.edges - self.start]) / self.days, 0)
        window = min(len(rate), max(3, round(7 / np.median(self.days))))
        level = 7 * np.convolve(rate, np.full(window, 1 / window), "valid")
        return pd.Series(level, to_dates(self.end[window // 2 :][: len(level)]))

    def row_on(self, day: int) -> int:
        """Find the position of the last row up to a day, which is -1 if there is none."""
        return int(self.rows.searchsorted(day, "right")) - 1

    def last_row_used(self, day: int) -> int:
        """Give the day of the last row that is not left out, as of a day."""
        return int(self.rows[max(self.row_on(day - self.drop_last), 0)])

    def backlog_on(self, day: int) -> float:
        """Give the cases of a jump that, as of a day, may be either a backlog or a surge."""
        return float(self.suspected_backlog[self.row_on(day)])

    def usual_gap(self, day: int) -> float:
        """Give the usual number of days between rows, as of a day."""
        at = self.row_on(day)
        recent = np.diff(self.rows[max(at - RECENT, 0) : at + 1])
        return float(np.sort(recent)[len(recent) // 2]) if len(recent) else 1.0

    def recent_silence(self, day: int) -> Silence | None:
        """Find a long silence after which, as of a day, too few reports have come."""
        last = day - self.drop_last
        recent = (one for one in self.silences if one.after <= last < one.after + DAYS_TO_RESUME)
        return next(recent, None)

    def origin(self, day: int, needs_row: bool = True) -> int:
        """Give the last trusted report as of a day, or raise a `FitError` if it is of no use."""
        at = self.row_on(day)
        if at < 0:
            raise FitError(f"no count on that date; the first is on {iso(self.rows[0])}")
        if needs_row and self.rows[at] != day:
            raise FitError(f"no count on that date; the last before it is on {iso(self.rows[at])}")
        if at and self.rows[at] - self.rows[at - 1] >= MONTHLY and self.usual_gap(day) >= MONTHLY:
            raise FitError("monthly counts are too coarse for a forecast of days or weeks")
        if silence := self.recent_silence(day):
            raise FitError(
                f"the count of {iso(silence.after)} comes {silence.after - silence.before:,} days "
                "after the previous one; if its date is mistyped, correct it, or leave it out "
                f"with {option('end', iso(silence.before))}"
            )
        latest = int(self.latest[at])
        if day - latest > gaps.LONG_SILENCE and gaps.is_long(day - latest, self.usual_gap(day)):
            remedy = self._remedy_for_silence(day, latest)
            raise FitError(f"there has been no real report since {iso(latest)}; {remedy}")
        return latest

    def _remedy_for_silence(self, day: int, latest: int) -> str:
        """Advise a user whose last trusted report, as of a day, is too old."""
        if self.drop_last >= (day - latest) / 2:
            return f"try a smaller {option('drop_last')}"
        if self.rows[self.row_on(day)] == latest:
            return f"if a later date is mistyped, correct it, or use {option('end', iso(latest))}"
        return f"if the zeros since then are true, use {option('as_reported', True)}"


def iso(day: int) -> str:
    """Write a day as in 2020-03-27."""
    return str(np.datetime64(int(day), "D"))


def to_dates(days: ArrayLike) -> pd.DatetimeIndex:
    """Turn days into dates."""
    return pd.DatetimeIndex(np.asarray(days).astype("datetime64[D]").astype("datetime64[s]"))


def to_days(dates: pd.DatetimeIndex | pd.Timestamp | np.ndarray) -> np.ndarray:
    """Turn dates into days."""
    if not isinstance(dates, np.ndarray) and getattr(dates, "tz", None):
        dates = dates.tz_localize(None)
    return np.asarray(dates).astype("datetime64[D]").astype(int)


def prepare(
    counts: pd.Series, *, drop_last: int = 0, as_reported: bool = False, summed: bool = False
) -> Prepared:
    """Turn cumulative counts into reports.

    Parameters
    ----------
    counts : pandas.Series
        Cumulative counts, with dates as the index.
    drop_last : int
        On any date, the rows of so many days up to it have not been read yet.
    as_reported : bool
        Take every report at face value.
    summed : bool
        The totals were added up from new counts, so the cases of an empty day may be lost.

    Returns
    -------
    Prepared
        The reports, and what was known of them on the date of each row.
    """
    check_drop_last(drop_last)
    known = checked(counts, at_least=1)
    days = to_days(known.index)
    if (np.diff(days) == 0).any():
        raise FitError("there are several counts on one day; pass one a day")
    rows = days
    if len(counts) > len(known) and not as_reported:
        rows = np.unique(to_days(counts.index.dropna()))
        rows = rows[rows >= days[0]]
    totals = np.full(len(rows), np.nan)
    totals[rows.searchsorted(days)] = known.to_numpy()

    # For each row, the position of the last one that has been read by then.
    lag = min(drop_last, int(rows[-1] - rows[0]))
    read = np.maximum(rows.searchsorted(rows - lag, "right") - 1, 0)
    used = slice(read[-1] + 1)
    if as_reported:
        found = _at_face_value(rows[used], totals[used])
    else:
        found = _screened(rows[used], totals[used], summed)
    return Prepared(
        start=int(rows[0]),
        first=float(totals[0]),
        end=found.end,
        new=found.new,
        fault=found.fault,
        total=found.total,
        rows=rows,
        latest=found.latest[read],
        suspected_backlog=found.suspected_backlog[read],
        days_with_count=days,
        as_reported=as_reported,
        drop_last=drop_last,
    )


def check_drop_last(days: object) -> None:
    """Refuse what is no number of days."""
    if not isinstance(days, int | np.integer) or days < 0:
        raise InputError(
            f"{option('drop_last')} must be a whole number of days, zero or more, not {days!r}"
        )


class _Reports(NamedTuple):
    """The fields of `Prepared` that reading the rows gives."""

    end: np.ndarray
    new: np.ndarray
    fault: np.ndarray
    total: np.ndarray
    latest: np.ndarray
    suspected_backlog: np.ndarray


def _at_face_value(days: np.ndarray, totals: np.ndarray) -> _Reports:
    """Make each row after the first a trusted report."""
    no_faults = np.full(len(days) - 1, "")
    return _Reports(days[1:], np.diff(totals), no_faults, totals[1:], days, np.zeros(len(days)))


def _screened(days: np.ndarray, totals: np.ndarray, summed: bool) -> _Reports:
    """Screen the rows in order, and note after each what is known."""
    screening = Screening(Count(int(days[0]), float(totals[0])), summed)
    latest = [screening.last_trusted_day]
    suspected_backlog = [0.0]
    for day, total in zip(days[1:].tolist(), totals[1:].tolist(), strict=True):
        screening.read(day, total)
        latest.append(screening.last_trusted_day)
        suspected_backlog.append(screening.suspected_backlog)
    reports = screening.finish()
    end, new, fault, totals_so_far = (
        zip(*reports, strict=True) if reports else [()] * len(Report._fields)
    )
    return _Reports(
        end=np.array(end, dtype=int),
        new=np.array(new, dtype=float),
        fault=np.array(fault, dtype=str),
        total=np.array(totals_so_far, dtype=float),
        latest=np.array(latest),
        suspected_backlog=np.array(suspected_backlog),
    )
