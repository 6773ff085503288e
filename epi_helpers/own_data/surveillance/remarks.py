"""What the preparation did, and what may still mislead, in sentences."""

from collections.abc import Sequence

import numpy as np

from epi_helpers.common import wording
from epi_helpers.common.options import option
from epi_helpers.common.wording import number
from epi_helpers.own_data import gaps
from epi_helpers.own_data.surveillance.history import history
from epi_helpers.own_data.surveillance.incomplete import (
    MOST_LATE_ZEROS,
    last_case_before_sudden_zeros,
)
from epi_helpers.own_data.surveillance.prepare import Prepared, Silence, iso, to_dates
from epi_helpers.own_data.surveillance.screening import (
    BACKLOGGED,
    CORRECTION,
    DIP,
    LATE,
    RESTART,
    UNKNOWN,
)
from epi_helpers.own_data.surveillance.waves import SMALLEST_PEAK

RECENT_DAYS = 21  # a fault within so many days affects the trend and the forecast
THIN_WEEK = 0.6  # of the weeks on either side
FEW_ROWS = 14  # so few before a restart may be a new year's rows under the old year's date
_SENTENCES = {
    LATE: (
        "The report of {date} follows days without one{others}. Its cases are spread over the "
        "days that it covers."
    ),
    UNKNOWN: "The new cases of {span} are unknown{others}, so the total may be too low.",
    DIP: (
        "The total is out of line just before {date}, and then returns{others}. That count is "
        "passed over."
    ),
    BACKLOGGED: (
        "The {new} new cases of {date} look like a backlog of earlier cases{others}. The totals "
        "include them. The trend uses a typical count in their place."
    ),
    CORRECTION: "The total falls on {date}{others}, so that report's new cases are unknown.",
    RESTART: (
        "The total starts again from zero on {date}{others}. The earlier cases are added to it."
    ),
}
FAULTS = tuple(_SENTENCES)


def date(day: int) -> str:
    """Write a day, counted from 1970, in words."""
    return wording.day(np.datetime64(int(day), "D"))


def span(first: int, last: int) -> str:
    """Write one day, or the days from one to another."""
    return date(first) if first == last else wording.period(to_dates([first, last]))


def treated(
    prepared: Prepared, day: int, days: float = np.inf, faults: Sequence[str] = FAULTS
) -> list[str]:
    """Describe each kind of fault in so many days up to `day`, by its latest or largest report."""
    last = prepared.last_row_used(day)
    if prepared.backlog_on(day):  # `at_the_end` speaks of that jump
        last = prepared.latest[prepared.row_on(day)]
    is_within = (prepared.end <= last) & (prepared.end > last - days)
    found = []
    for fault in faults:
        reports = np.flatnonzero(is_within & (prepared.fault == fault))
        if not len(reports):
            continue
        at = reports[prepared.new[reports].argmax()] if fault == BACKLOGGED else reports[-1]
        sentence = _SENTENCES[fault].format(
            date=date(prepared.end[at]),
            span=span(prepared.edges[at] + 1, prepared.end[at]),
            new=number(round(prepared.new[at])),
            others=f" (one of {len(reports)} such reports)" if len(reports) > 1 else "",
        )
        found.append(sentence)
    return found


def misdated(prepared: Prepared, day: int) -> list[str]:
    """Point to a few rows, up to a day, whose dates may be mistyped."""
    days = prepared.days_with_count
    days = days[days <= prepared.last_row_used(day)]
    early, late = gaps.far_from_the_rest(days)
    silence = prepared.recent_silence(day)
    found = []
    if silence and not len(late):
        found.append(_on_a_silence(silence))
    if len(late):
        before = days[-len(late) - 1]
        where = f"{late[0] - before:,} days after the other reports"
        found.append(_check_dates(late, where, option("end", iso(before))))
    if len(early):
        after = days[len(early)]
        where = f"{after - early[-1]:,} days before the other reports"
        found.append(_check_dates(early, where, option("start", iso(after))))
    return found or _rows_before_a_restart(prepared, days)


def _on_a_silence(silence: Silence) -> str:
    """Say why the reports after a long silence are not used yet."""
    return (
        f"There is no report between {date(silence.before)} and {date(silence.after)}. After such "
        "a gap, a trend or a forecast needs two weeks of new reports. If the later dates are "
        f"mistyped, correct them, or use {option('end', iso(silence.before))}."
    )


def _rows_before_a_restart(prepared: Prepared, days: np.ndarray) -> list[str]:
    """Point to a short run of high totals, which a mistyped year has sorted too early."""
    totals = np.append(prepared.first, prepared.total)
    for at in np.flatnonzero((prepared.fault == RESTART) & (prepared.end <= days[-1])):
        # The run reaches back to the last total that fits below the one after the restart.
        lower = np.flatnonzero(totals[: at + 1] <= prepared.new[at])
        run = prepared.edges[lower[-1] + 1 if len(lower) else 0 : at + 1]
        if 0 < len(run) <= FEW_ROWS and totals[at] >= SMALLEST_PEAK:
            return [_check_dates(run, "far above the totals that follow", "")]
    return []


def _check_dates(days: np.ndarray, where: str, remedy: str) -> str:
    """Ask the user to check the dates of some rows."""
    rows = span(days[0], days[-1])
    advice = f", or use {remedy}" if remedy else ""
    if len(days) == 1:
        return f"The row of {rows} lies {where}. If its date is mistyped, correct it{advice}."
    return f"The rows of {rows} lie {where}. If their dates are mistyped, correct them{advice}."


def at_the_end(prepared: Prepared, day: int) -> list[str]:
    """Describe what may mislead in the last days: a pause, a jump, sudden zeros or a thin week."""
    if prepared.as_reported or prepared.recent_silence(day):
        return []
    last = prepared.last_row_used(day)
    days, _ = prepared.known_totals
    last_report = days[days <= last][-1]
    found = []
    if last_report < last:
        found.append(
            f"Reports seem to have stopped or paused after {date(last_report)}. If the days since "
            f"then truly had no cases, use {option('as_reported', True)}."
        )
    if backlog := prepared.backlog_on(day):
        found.append(
            f"The last {number(round(backlog))} new cases may be a backlog or a real surge. The "
            f"trend and the median forecast leave them out; {option('as_reported', True)} "
            "includes them."
        )
    return found or _sudden_zeros(prepared, last) + _thin_weeks(prepared, last)


def _sudden_zeros(prepared: Prepared, last: int) -> list[str]:
    """Describe zeros that came without a decline, and have lasted too long to be a delay."""
    last_case = last_case_before_sudden_zeros(prepared, last)
    if last_case is None or last - last_case <= MOST_LATE_ZEROS:
        return []
    return [
        f"The counts drop to zero after {date(last_case)}, with no decline before. If the source "
        f"has stopped reporting, use {option('end', iso(last_case))}."
    ]


def _thin_weeks(prepared: Prepared, last: int) -> list[str]:
    """Describe a recent week that lies far below both of its neighbours."""
    past = history(prepared, last)
    if past.unit != "week":
        return []
    weeks = past.new[-4:][::-1]
    for ago in range(1, len(weeks) - 1):
        usual = min(weeks[ago - 1], weeks[ago + 1])
        if usual >= 2 * SMALLEST_PEAK and weeks[ago] < THIN_WEEK * usual:
            return [
                f"The week to {date(last - 7 * ago)} has far fewer cases than its neighbours, as a "
                "holiday would. A rise since then may be only a return to the usual level."
            ]
    return []


def dropped(days: int) -> list[str]:
    """Say that the last days are left out, if any are."""
    if not days:
        return []
    which = "day" if days == 1 else f"{days} days"
    return [f"The rows of the last {which} are left out, as {option('drop_last')} says."]


def incomplete(last_complete_day: int) -> str:
    """Warn of the last reports, which fall away."""
    return (
        f"The counts after {date(last_complete_day)} may be incomplete, because they fall as "
        f"suddenly as late reports do. If they are complete, use {option('as_reported', True)}; "
        f"if not, use {option('drop_last', 'DAYS')}."
    )


def dated_by_event() -> str:
    """Warn that counts by date of onset are incomplete at their end."""
    return (
        "These counts are dated by onset or a similar event, which is reported later. So the last "
        f"days are likely to be incomplete; {option('drop_last', 'DAYS')} leaves them out."
    )
