"""Read cumulative counts in order, and label each report with its fault, if it has one.

It follows EpiNow2's treatment of missing and accumulated reports. A jump or a fall is left pending
until the next report explains it. So nothing up to a trusted report depends on what came later.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

# The faults of a report.
LATE = "late"  # it follows days without a report, and holds their cases too
DIP = "dip"  # it follows a total that was wrong for a day
UNKNOWN = "unknown"  # the new cases of its days are lost
BACKLOGGED = "backlog"  # it holds old cases
CORRECTION = "correction"  # the total was revised downwards
RESTART = "restart"  # the total began again from zero
TRUSTED = ("", LATE, DIP)  # with these, the new cases still belong to the report's days

# With this many cases expected, chance gives a zero once in 400 reports. So a zero is no report.
FEWEST_EXPECTED = 6
REPORTS_TO_EXPECT_FROM = 3
RECENT = 7  # reports, so that daily counts give each weekday once
VERY_FEW = 50  # cases in all; they leave no backlog behind, and chance dominates them

# A backlog has this many times the highest recent rate, which the days of the week seldom reach.
JUMP = 3
SMALLEST_BACKLOG = 30  # fewer cases may be one cluster
REPORTS_BEFORE_A_JUMP = 4  # fewer do not show what is usual
LONG_WEEKEND = 3  # days; reports that are further apart are not daily
# After so many zeros, a jump is taken for a weekly or fortnightly batch.
BETWEEN_BATCHES = range(5, 14)

# A total that restarts keeps under half of its value. What it keeps is either a tenth at most,
RESTART_SHARE = 0.1
# or no more than so many ordinary reports would hold.
RESTART_REPORTS = 2
# A report that covers n days of which only one is known should hold n times the usual cases. We
# ask for n to this power, which allows for chance.
MAKING_UP = 0.75


class Count(NamedTuple):
    """A cumulative count on a day."""

    day: int
    total: float

    def rate_to(self, later: "Count") -> float:
        """Give the new cases per day, from this count to a later one."""
        return (later.total - self.total) / (later.day - self.day)


class Report(NamedTuple):
    """A report's last day, its new cases, its fault, and all the cases so far."""

    end: int
    new: float
    fault: str
    total: float


@dataclass
class Screening:
    """The reports so far, and what is still open after the `last` of them."""

    last: Count
    summed: bool  # the totals were added up from new counts, so an empty day's cases may be lost
    reports: list[Report] = field(default_factory=list)
    # A jump or a fall that awaits the next report. A backlog may take two days.
    pending: list[Count] = field(default_factory=list)
    days_without_report: list[int] = field(default_factory=list)  # their zeros are not believed
    cases_before_restart: float = 0
    rates: list[float] = field(default_factory=list)  # per day, of the trusted reports
    sizes: list[float] = field(default_factory=list)  # of the trusted reports that had cases

    def __post_init__(self) -> None:
        self.last_trusted_day = self.last.day
        self.last_empty_day = self.last.day

    @property
    def suspected_backlog(self) -> float:
        """The cases of a pending jump."""
        return max(self.pending[-1].total - self.last.total, 0) if self.pending else 0

    def read(self, day: int, total: float) -> None:
        """Take the next row, whose total is NaN if it is empty."""
        newest = self.pending[-1] if self.pending else self.last
        if math.isnan(total):
            self.last_empty_day = day
        elif total == newest.total and self._expects_cases():
            self.days_without_report.append(day)
        else:
            count = Count(day, total)
            if self._is_second_jump(count):
                self.pending.append(count)
            else:
                self._take(count)
            self.days_without_report.clear()

    def finish(self) -> list[Report]:
        """Label what is still pending, and return all the reports."""
        self._settle(None)
        return self.reports

    def _take(self, count: Count) -> None:
        """Close what came before a count. Then add it, or leave it pending."""
        if self._were_true_zeros(count):
            for day in self.days_without_report:
                self._add(Count(day, self.last.total), "")
            self.days_without_report.clear()
        fault = self._settle(count) or (LATE if self.days_without_report else "")
        if self.summed and self.last_empty_day > self.last.day and self._lacks_empty_days(count):
            self._add(Count(self.last_empty_day, self.last.total), UNKNOWN)
        if count.total < self.last.total or self._is_jump(count):
            self.pending = [count]
        else:
            self._add(count, fault)

    def _settle(self, after: Count | None) -> str:
        """Explain what is pending by the count `after` it. Return DIP if it is passed over."""
        if not self.pending:
            return ""
        pending = self.pending
        self.pending = []
        if pending[-1].total > self.last.total:
            return self._settle_jump(pending, after)
        return self._settle_fall(pending[-1], after)

    def _settle_jump(self, jumps: list[Count], after: Count | None) -> str:
        """A jump is either taken back, or kept up as a real rise is, or else it was a backlog."""
        top = jumps[-1]
        if after and 0 <= after.total - self.last.total < (top.total - self.last.total) / JUMP:
            return DIP
        is_kept_up = after is not None and top.rate_to(after) > self.last.rate_to(top) / JUMP
        for jump in jumps:
            self._add(jump, "" if is_kept_up else BACKLOGGED)
        return ""

    def _settle_fall(self, fall: Count, after: Count | None) -> str:
        """A total that fell either returns, or starts again from zero, or else was corrected."""
        if after and self._returns(fall, after):
            return DIP
        if not self._is_near_zero(fall):
            self._add(fall, CORRECTION)
        elif after is None:  # it may yet return
            self._add(fall, UNKNOWN)
        else:
            self.cases_before_restart += self.last.total
            self.last = Count(self.last.day, 0)
            self._add(fall, RESTART)
        return ""

    def _add(self, count: Count, fault: str) -> None:
        """Record a report."""
        new = count.total - self.last.total
        self.reports.append(Report(count.day, new, fault, count.total + self.cases_before_restart))
        if fault in TRUSTED:
            self.last_trusted_day = count.day
            self.rates.append(new / (count.day - self.last.day))
            if new:
                self.sizes.append(new)
        self.last = count

    def _mean_rate(self, reports: int) -> float:
        """Average the rates of the last trusted reports."""
        rates = self.rates[-reports:]
        return sum(rates) / max(len(rates), 1)

    def _returns(self, fall: Count, after: Count) -> bool:
        """Say whether the next report's rate is more usual without the fall than with it."""
        usual = math.log1p(self._mean_rate(RECENT))

        def distance(rate: float) -> float:
            return abs(math.log1p(max(rate, 0)) - usual)

        is_more_usual = distance(self.last.rate_to(after)) <= distance(fall.rate_to(after))
        return after.total >= self.last.total and is_more_usual

    def _is_near_zero(self, fall: Count) -> bool:
        """Say whether a total fell as far as one that restarts."""
        ordinary = RESTART_REPORTS * self._mean_rate(RECENT) * (fall.day - self.last.day)
        is_small = fall.total <= max(RESTART_SHARE * self.last.total, ordinary)
        return is_small and fall.total < self.last.total / 2

    def _expects_cases(self) -> bool:
        """Say whether the last reports with cases were all large, allowing for their decline."""
        sizes = self.sizes[-REPORTS_TO_EXPECT_FROM:]
        if not self.reports:
            return self.last.total >= SMALLEST_BACKLOG
        if len(sizes) < REPORTS_TO_EXPECT_FROM:
            return min(sizes, default=0) >= SMALLEST_BACKLOG
        decline_per_report = math.sqrt(min(1, sizes[-1] / sizes[0]))
        return min(sizes) * decline_per_report >= FEWEST_EXPECTED

    def _were_true_zeros(self, count: Count) -> bool:
        """Zeros after a large first count were true if little follows: it held earlier cases."""
        if self.sizes or self.pending:
            return False
        return count.total - self.last.total < SMALLEST_BACKLOG

    def _lacks_empty_days(self, count: Count) -> bool:
        """Say whether a new count is too small to include the empty days before it."""
        own_days = count.day - self.last_empty_day
        all_days = count.day - self.last.day
        usual = self._mean_rate(REPORTS_TO_EXPECT_FROM) * own_days
        return count.total - self.last.total < usual * (all_days / own_days) ** MAKING_UP

    def _is_second_jump(self, count: Count) -> bool:
        """Say whether a pending jump goes on for a second day."""
        if len(self.pending) != 1 or count.day - self.last.day > LONG_WEEKEND:
            return False
        [first] = self.pending
        if first.total < self.last.total:
            return False
        rate = first.rate_to(count)
        return rate > self.last.rate_to(first) / JUMP and rate > JUMP * max(self.rates[-RECENT:])

    def _is_jump(self, count: Count) -> bool:
        """Say whether a report is far above the recent ones, allowing for their growth."""
        new = count.total - self.last.total
        has_history = len(self.rates) >= REPORTS_BEFORE_A_JUMP and self.last.total >= VERY_FEW
        if new < SMALLEST_BACKLOG or not has_history:
            return False
        rate = self.last.rate_to(count)
        if rate <= JUMP * self.rates[-1] or self._is_batch(new):
            return False
        is_daily = count.day - self.last.day <= LONG_WEEKEND
        return rate > JUMP * self._growth_per_report(is_daily) * max(self.rates[-RECENT:])

    def _is_batch(self, new: float) -> bool:
        """After true zeros, a report may be a regular batch, or like the batches before it."""
        if self.rates[-1] != 0:
            return False
        with_cases = (ago for ago, rate in enumerate(reversed(self.rates)) if rate)
        zeros = next(with_cases, len(self.rates))
        largest = max(self.sizes[-REPORTS_TO_EXPECT_FROM:], default=new)
        return zeros in BETWEEN_BATCHES or new <= JUMP * largest

    def _growth_per_report(self, is_daily: bool) -> float:
        """Give the factor by which reports have grown lately, between 1 and `JUMP`."""
        span = min(len(self.rates) // 2, RECENT) if is_daily else 1
        latest = sum(self.rates[-span:]) + 1
        earlier = sum(self.rates[-2 * span : -span]) + 1
        return min(max((latest / earlier) ** (1 / span), 1), JUMP)
