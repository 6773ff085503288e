"""What the preparation did, in sentences."""

import numpy as np

from epi_helpers.common.options import option
from epi_helpers.common.wording import day as _in_words
from epi_helpers.common.wording import number
from epi_helpers.own_data.surveillance.prepare import (
    BACKLOGGED,
    CORRECTION,
    DIP,
    LATE,
    RESTART,
    UNKNOWN,
    Prepared,
)
from epi_helpers.own_data.surveillance.waves import SMALLEST_PEAK, weekly

# A week with so many cases, and this share of the week before, is seldom the last.
BUSY_WEEK, STEADY = 20, 0.7
THIN_WEEK = 0.6  # of the weeks on either side
_LEFT_OUT = "Growth rates and forecasts leave it out"
_SENTENCES = {
    LATE: (
        "The report of {date} follows days without one{others}. Its cases are spread over the "
        "days that it covers."
    ),
    UNKNOWN: (
        "The new cases of {span} are unknown{others}. Growth rates and forecasts leave that out."
    ),
    DIP: (
        "The total is out of line just before {date}, and then returns{others}. That count is "
        "passed over."
    ),
    BACKLOGGED: "The {new} new cases of {date} look like a backlog reported at once{others}. "
    + _LEFT_OUT
    + ".",
    CORRECTION: "The total falls on {date}, so that report's new cases are unknown{others}. "
    + _LEFT_OUT
    + ".",
    RESTART: (
        "The total starts again from zero on {date}{others}. The earlier cases are added to it."
    ),
}


def date(day: int) -> str:
    """A day since 1970, in words."""
    return _in_words(np.datetime64(int(day), "D"))


def treated(
    prepared: Prepared, last: int, days: float = np.inf, faults: tuple[str, ...] = (*_SENTENCES,)
) -> list[str]:
    """A sentence on each kind of fault in so many days up to `last`.

    It names the largest backlog, else the latest.
    """
    if prepared.held_on(last):  # `at_the_end` speaks of that jump
        last = prepared.latest[prepared.rows.searchsorted(last, "right") - 1]
    within, found = (prepared.end <= last) & (prepared.end > last - days), []
    for fault in faults:
        if len(rows := np.flatnonzero(within & (prepared.fault == fault))):
            at = rows[np.argmax(prepared.new[rows])] if fault == BACKLOGGED else rows[-1]
            others = f" (one of {len(rows)} such reports)" * (len(rows) > 1)
            new = number(round(prepared.new[at]))
            first, end = date(prepared.end[at] - prepared.days[at] + 1), date(prepared.end[at])
            span = end if first == end else f"{first} to {end}"
            found.append(_SENTENCES[fault].format(date=end, span=span, new=new, others=others))
    return found


def at_the_end(prepared: Prepared, last: int) -> list[str]:
    """Sentences on what may mislead in the last days up to `last`: a pause, a jump, sudden zeros or
    a thin week.
    """
    found, days = [], prepared.real[0]
    reported = days[days <= last][-1]
    if reported < last:
        found.append(
            f"Reports seem to have stopped or paused: there is none after {date(reported)}, "
            "though the counts run to "
            f"{date(last)}. Those days are taken as not reported; if they truly had no cases, use "
            f"{option('as_reported', True)}."
        )
    if held := prepared.held_on(last):
        found.append(
            f"The last {number(round(held))} new cases are far above those before. They may be a "
            "backlog or a real "
            "surge, and only later reports can tell. The trend and the median forecast leave "
            "them out; "
            f"{option('as_reported', True)} takes them as real."
        )
    if prepared.as_reported or found:
        return found
    daily = prepared.daily[: last - prepared.start + 1]
    stopped = int(daily.searchsorted(daily[-1] - 1e-6))
    if len(daily) - stopped > 7 and stopped >= 14:
        before, latest = weekly(daily[: stopped + 1][-15:])
        has_tailed_off = (daily[stopped] - daily[stopped - 3]) / 3 < latest / 7 / 2
        if latest >= max(BUSY_WEEK, STEADY * before) and not has_tailed_off:
            found.append(
                f"The counts drop to zero after {date(prepared.start + stopped)}, with no decline "
                "before. They were so "
                "small that the zeros are believed; if the source has stopped reporting, use "
                f"{option('end', 'DATE')}."
            )
    weeks = weekly(daily[-29:])[::-1]
    for ago in range(1, len(weeks) - 1):
        if (
            weeks[ago] < THIN_WEEK * (usual := min(weeks[ago - 1], weeks[ago + 1]))
            and usual >= 2 * SMALLEST_PEAK
        ):
            found.append(
                f"The week to {date(last - 7 * ago)} has far fewer cases than those on either "
                "side, as a holiday "
                "would. A rise since then, or a new wave, may be only a return to the usual level."
            )
    return found


def dropped(days: int) -> list[str]:
    """A sentence if the last days are left out."""
    return [
        f"The last {'day is' if days == 1 else f'{days} days are'} left out, as "
        f"{option('drop_last')} says."
    ] * bool(days)


def incomplete(sure: int) -> str:
    """The warning for reports after the day `sure` that fall away."""
    return (
        f"The counts after {date(sure)} may be incomplete: the last of them fall away far faster "
        "than those before, "
        f"as late reports do. {option('drop_last', 'DAYS')} leaves them out, and "
        f"{option('as_reported', True)} takes them as "
        "they stand."
    )


def dated_by_event() -> str:
    """Warn that counts by date of onset are incomplete at their end."""
    return (
        "These counts are dated by onset, specimen or death, so the last days are likely to be "
        f"incomplete; {option('drop_last', 'DAYS')} leaves them out."
    )
