"""A row of `fit_outbreak` in sentences and tables of text."""

import numpy as np
import pandas as pd

from epi_helpers.common.wording import day, interval, number
from epi_helpers.own_data.outbreak.course import UNKNOWN
from epi_helpers.own_data.surveillance.trend import LONG_WINDOW
from epi_helpers.series import DAY, NO_REGION

_NOUNS = {"confirmed": "cases", "deaths": "deaths", "recovered": "recoveries"}


def conclusions(row: pd.Series) -> list[str]:
    """A row of `fit_outbreak` in plain sentences, before its warnings."""
    place, noun = "" if row.region == NO_REGION else f"{row.region}: ", _NOUNS[row.measure]
    count = f"{number(row.confirmed)} {'confirmed cases' if noun == 'cases' else noun}"
    found = [
        f"{place}{count} from {day(row.start)} to {day(row.end)}. {_on_the_wave(row, noun)}",
        _on_trend(row, noun),
    ]
    if not np.isnan(row.reproduction_number):
        found.append(_on_reproduction(row))
    if row.identified:
        found.append(
            f"Liang's logistic curve levels off at {number(row.nmax)} (95%: "
            f"{interval(row.nmax_interval)}). That "
            f"{'is below the count so far. It ' * bool(round(row.nmax) < row.confirmed)}comes "
            "from the paper's method, "
            "and on real waves it is usually too low: its interval covers noise, not a wrong model."
        )
    return found


def _on_reproduction(row: pd.Series) -> str:
    low, high = row.reproduction_number_interval
    if high < 0.005:
        return (
            "That fall is faster than your generation time allows, so it gives no useful "
            "reproduction number."
        )
    return (
        "With that growth and your generation time, the reproduction number "
        f"{'is' if _tense(row) == 'are' else 'was'} "
        f"{row.reproduction_number:.2f} (95%: {low:.2f} to {high:.2f}). "
        "The interval takes the generation time as exact."
    )


def _on_the_wave(row: pd.Series, noun: str) -> str:
    if not row.waves:
        return (
            f"Of the reports that can be trusted, no week has enough {noun}, or stands out "
            "enough, to speak of a wave."
        )
    wave, several = row.waves[-1], len(row.waves) > 1
    which = f"The last of {len(row.waves)} waves" if several else "The wave"
    if is_open := pd.isna(wave["end"]):
        said = (
            f"{which} began on {day(wave['start'])}, and has {number(row.wave_cases)} so far."
            * several
        )
    elif wave["end"] == row.complete_until and not wave["cases_after"]:
        said = (
            f"By our rule, {which.lower()} ended with the last week, to {day(wave['end'])}, at "
            f"{number(wave['cases'])} {noun}; more may follow."
        )
    else:
        said = (
            f"{which} ended on {day(wave['end'])} with {number(wave['cases'])} {noun}, "
            f"and {number(wave['cases_after'])} {'has' if wave['cases_after'] == 1 else 'have'} "
            "followed."
        )
    subject, (low, lower, median, upper, high) = "its" if said else "the wave's", _rounded(row)
    ranged = f" Past waves that looked alike suggest anything from {low} to {high} (95%)." * (
        low != "unknown"
    )
    verdicts = {
        "over": "Those are too few a week to be a new wave." * bool(wave["cases_after"]),
        "new": (
            "the last week had twice the lowest since the peak, so a new wave may be starting, "
            "of unknown size."
        ),
        "unknown": f"{subject} total cannot be told from these reports.",
        "rising": (
            f"new {noun} {_tense(row)} still rising, so {subject} size cannot be told.{ranged}"
        ),
        "level": (
            f"new {noun} have not clearly passed a peak, so {subject} size cannot be told.{ranged}"
        ),
        "falling": f"{'' if is_open else 'with all of its tail, '}{subject} likely total is about "
        f"{median}. There is "
        f"an even chance that it lies between {lower} and {upper}, and a 95% chance between {low} "
        f"and {high}."
        + " That counts until a week has under a tenth of the peak, or a new wave begins."
        * is_open,
    }
    verdict = verdicts[row.wave_state]
    return f"{said} {verdict[:1].upper()}{verdict[1:]}".strip()


def _rounded(row: pd.Series) -> list[str]:
    """The wave's five totals, each to two digits of its cases to come, so that none falls below the
    count so far.
    """
    totals = np.array(
        [
            row.wave_total_95[0],
            row.wave_total_50[0],
            row.wave_total,
            row.wave_total_50[1],
            row.wave_total_95[1],
        ]
    )
    steps = 10 ** np.maximum(np.floor(np.log10(np.maximum(totals - row.wave_cases, 1))) - 1, 0)
    return [number(total) for total in np.round(totals / steps) * steps]


def _tense(row: pd.Series) -> str:
    return "are" if row.complete_until == row.last_date else "were"


def _on_trend(row: pd.Series, noun: str) -> str:
    span = f"Since {day(row.growth_since)}"
    if _tense(row) == "were":
        span = f"From {day(row.growth_since)} to {day(row.complete_until)}"
    if np.isnan(row.growth_rate):
        return f"{span}, new {noun} {_tense(row)} too few to give a growth rate."
    if row.trend == "unclear":
        return (
            f"{span}, new {noun} show no clear trend (95% interval of the growth rate: "
            f"{interval(row.growth_interval, 2)} a day)."
        )
    is_rising = row.trend == "rising"
    verb, ends = (
        ("doubling", row.growth_doubling_interval)
        if is_rising
        else ("halving", row.growth_halving_interval)
    )
    is_long = row.complete_until - row.growth_since > LONG_WINDOW * DAY
    return (
        f"{span}, new {noun} {_tense(row)} {row.trend}, {verb} every "
        f"{number(np.log(2) / abs(row.growth_rate))} days "
        f"(95%: {interval(ends)})."
        + " That is an average over so long a time that it may hide a turn."
        * is_long
    )


def wave_table(row: pd.Series) -> pd.DataFrame:
    """The waves of a row as a table of text."""
    rows = [
        {
            "From": day(wave["start"]),
            "To": "not ended" if pd.isna(wave["end"]) else day(wave["end"]),
            "Peak week to": day(wave["peak"]),
            "In that week": number(wave["peak_week"]),
            _NOUNS[row.measure].capitalize(): number(wave["cases"]),
            "Early growth a day (95%)": "not determined"
            if np.isnan(wave["early_growth"])
            else (
                f"{number(wave['early_growth'], 2)} ({interval(wave['early_growth_interval'], 2)})"
            ),
        }
        for wave in row.waves
    ]
    return pd.DataFrame(rows)


def estimates(row: pd.Series) -> pd.DataFrame:
    """A row of `fit_outbreak` as a table of text: each estimate and its 95% interval."""
    fields = {
        "Correlation R": (row.r, UNKNOWN),
        "Determination DC": (row.dc, UNKNOWN),
        "Early growth rate r0, per day": (row.r0, row.r0_interval),
        "Early doubling time, days": (row.doubling_days, UNKNOWN),
        "Inhibition s = r0/Nmax": (row.s, UNKNOWN),
        "Final size Nmax": (row.nmax, row.nmax_interval),
        "Liu's Kt over the window, per day": (row.kt, UNKNOWN),
        "Recent growth of new cases, per day": (row.growth_rate, row.growth_interval),
    }
    cells = {
        label: (
            "not determined" if np.isnan(value) else number(value, 4),
            interval(ends) if np.isfinite(ends[0]) else "",
        )
        for label, (value, ends) in fields.items()
    }
    return pd.DataFrame(cells, ["Estimate", "95% interval"]).T
