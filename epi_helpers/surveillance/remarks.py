"""What the preparation did, in sentences."""

import numpy as np

from epi_helpers.surveillance.prepare import BACKLOGGED, CORRECTION, DIP, LATE, RESTART, UNKNOWN, Prepared
from epi_helpers.wording import day as _in_words
from epi_helpers.wording import number

_LEFT_OUT = "Growth rates and forecasts leave it out"
_SENTENCES = {
    LATE: "The report of {date} follows days without one{others}. Its cases are spread over the days that it covers.",
    UNKNOWN: "The new cases up to {date} are unknown{others}. Growth rates and forecasts leave those days out.",
    DIP: "The total is out of line just before {date}, and then returns{others}. That count is passed over.",
    BACKLOGGED: "The {new} new cases of {date} look like a backlog reported at once{others}. " + _LEFT_OUT + ".",
    CORRECTION: "The total falls on {date}, so that report's new cases are unknown{others}. " + _LEFT_OUT + ".",
    RESTART: "The total starts again from zero on {date}{others}. The earlier cases are added to it.",
}
BY_EVENT = (
    "These counts are dated by onset, specimen or death, so the last days are likely to be incomplete; "
    "--drop-last DAYS leaves them out."
)


def date(day: int) -> str:
    """A day since 1970, in words."""
    return _in_words(np.datetime64(int(day), "D"))


def treated(prepared: Prepared, last: int, days: float = np.inf, faults: tuple[str, ...] = (*_SENTENCES,)) -> list[str]:
    """A sentence on each kind of fault in so many days up to `last`. It names the largest backlog, else the latest."""
    within, found = (prepared.end <= last) & (prepared.end > last - days), []
    for fault in faults:
        if len(rows := np.flatnonzero(within & (prepared.fault == fault))):
            at = rows[np.argmax(prepared.new[rows])] if fault == BACKLOGGED else rows[-1]
            others = f" (one of {len(rows)} such reports)" * (len(rows) > 1)
            new = number(round(prepared.new[at]))
            found.append(_SENTENCES[fault].format(date=date(prepared.end[at]), new=new, others=others))
    return found


def pause(prepared: Prepared, last: int) -> list[str]:
    """A sentence if the days up to `last` have no report."""
    reported = np.append(prepared.start, prepared.end[(prepared.end <= last) & (prepared.fault != UNKNOWN)])[-1]
    if reported >= last:
        return []
    return [
        f"Reports have stopped or paused: there is none after {date(reported)}, though the counts run to {date(last)}. "
        "Those days are taken as not reported, and not as days without cases; --as-reported takes them as they stand."
    ]


def incomplete(sure: int) -> str:
    """The warning for reports after the day `sure` that fall away."""
    return (
        f"The counts after {date(sure)} may be incomplete: the last of them fall away far faster than those before, "
        "as late reports do. --drop-last DAYS leaves them out, and --as-reported takes them as they stand."
    )
