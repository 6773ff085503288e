"""The briefing: what a row of `fit_outbreak` says, in a few plain sentences."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from epi_helpers.common.wording import day, number
from epi_helpers.own_data.outbreak import units
from epi_helpers.own_data.outbreak.course import PAST_THE_PEAK
from epi_helpers.own_data.outbreak.units import DAYS_IN, NOUNS
from epi_helpers.own_data.surveillance.trend import LONG_WINDOW
from epi_helpers.series import DAY, NO_REGION

MOST_WORDS = 200
SPARE_WORDS = 22  # for a line on where the rest is, and for a count of the warnings left out
LONGEST_NAME = 12  # words
# A 95% range is of no use once it spans this factor. That of a wave's total is about 2-fold once
# the wave is well down, and 26-fold just after its peak.
WIDEST = 10
HANDFUL = 5  # cases; added to a week's numbers, since "1, and at most 20" is useful
SURPRISING = 1.5  # a forecast that is this factor away from the trend needs its reason
SLOWEST_DOUBLING = 90  # days; a trend seldom lasts so long
SAME_PACE = 0.005  # per day; a smaller difference in growth is not worth a word
MOST_OF_THE_REST = 0.9  # of a wave; a forecast for one week seldom takes up more
_ORDINALS = {2: "second", 3: "third", 4: "fourth", 5: "fifth", 6: "sixth", 7: "seventh"}
_COUNTS_IN_WORDS = {2: "two", 3: "three"}


class Briefing(NamedTuple):
    """The briefing's paragraphs, and the warnings that follow them."""

    paragraphs: list[str]
    warnings: list[str]


def briefing(row: pd.Series, cases: pd.DataFrame) -> Briefing:
    """Brief a reader on one outbreak, in under 200 words.

    Parameters
    ----------
    row : pandas.Series
        The result of `fit_outbreak`.
    cases : pandas.DataFrame
        The table from `read_cases` that it sums up.

    Returns
    -------
    Briefing
        The `paragraphs`, and as many of the `warnings` that change them as there is room for.
    """
    counted, *others = conclusions(row)
    paragraphs = [counted + _on_the_source(cases), *others]
    room = MOST_WORDS - SPARE_WORDS - len(" ".join(paragraphs).split())
    doubts = cases.attrs.get("doubts", [])  # they may change the total, so the first always shows
    wanted = doubts[:1] + row.cautions + doubts[1:]
    if cases.attrs.get("counted", {}).get("source") == "the rows":
        wanted = doubts + row.cautions  # only they name a misdated person
    shown = []
    for warning in wanted:
        room -= 1 + len(warning.split())  # with the word "Warning"
        if room >= 0 or warning in doubts[:1]:
            shown.append(warning)
    if left_out := len(wanted) - len(shown):
        shown.append(f"The details have {left_out} more that may change this.")
    return Briefing(paragraphs, shown)


def conclusions(row: pd.Series) -> list[str]:
    """Say what was counted, the trend, the next week and the wave's total, without the warnings.

    Parameters
    ----------
    row : pandas.Series
        The result of `fit_outbreak`.

    Returns
    -------
    list of str
        Four short paragraphs.
    """
    place = "" if row.region == NO_REGION else f"{_shortened(str(row.region))}: "
    total = f"{number(row.confirmed)} {NOUNS[row.measure]}"
    return [
        f"{place}{total} were reported up to {units.last_day(row, row.end)}.",
        " ".join(filter(None, [_on_the_trend(row), _on_last_counts(row), _on_reproduction(row)])),
        _on_the_next_week(row),
        _on_the_wave(row),
    ]


def _shortened(name: str) -> str:
    """Keep a user's text to one line of a few words."""
    words = name.split()
    return " ".join(words[:LONGEST_NAME]) + ("…" if len(words) > LONGEST_NAME else "")


def _on_the_source(cases: pd.DataFrame) -> str:
    """Say which of the file's numbers were counted, and as what."""
    facts = cases.attrs.get("counted", {})
    if not facts.get("source"):
        return ""
    if facts["source"] == "the rows":
        return " We counted each row as one case."
    kind = "new counts" if facts["kind"] == "new" else "running totals"
    source = facts["source"].replace("the table's cells", "the file's numbers")
    return f" We read {_shortened(source)} as {kind}."


def _on_the_trend(row: pd.Series) -> str:
    """Say whether new cases are rising or falling, and how fast."""
    subject = f"New {NOUNS[row.measure]}"
    is_now = row.complete_until == row.last_date
    be = "are" if is_now else "were"
    if len(row.last_counts) > 1 and not any(row.last_counts[-2:]):
        return ""  # the counts say it all
    if _is_rising_again(row):
        speed = _on_speed(row) if row.trend == "rising" and not _is_long(row) else ""
        return f"{subject} fell, and {be} rising again{speed}."
    if row.turn and row.turn == _last_step(row) and row.turn != _direction_of_the_rate(row):
        return f"{subject} {be} {row.turn}."
    if np.isnan(row.growth_rate):
        return f"There are too few recent {NOUNS[row.measure]} or reports to show a trend."
    if _direction_of_the_rate(row) != row.trend or row.trend == "unclear":
        return f"{subject} {'show' if is_now else 'showed'} no clear trend{_on_doubt(row)}."
    if _last_step(row) not in (row.trend, ""):
        since = units.first_day(row, row.growth_since + DAY)
        moved = "rose" if row.trend == "rising" else "fell"
        last = units.period_of(row)
        return f"{subject} {moved} on average from {since}, but not in the last {last}."
    return f"{subject} {be} {row.trend}{_on_speed(row)}."


def _direction_of_the_rate(row: pd.Series) -> str:
    """Say on which side of zero the growth rate's interval lies."""
    low, high = row.growth_interval
    if low > 0:
        return "rising"
    return "falling" if high < 0 else "unclear"


def _last_step(row: pd.Series) -> str:
    """Say how the last period compares with the one before, if there are two."""
    if len(row.last_counts) < 2:
        return ""
    before, last = row.last_counts[-2:]
    if last == before:
        return "level"
    return "rising" if last > before else "falling"


def _is_rising_again(row: pd.Series) -> bool:
    """Say whether cases are rising after a clear fall from a peak."""
    if _last_step(row) != "rising":
        return False
    if row.wave_state == "new":
        return True
    if row.wave_state != "rising" or not row.waves:
        return False
    wave = row.waves[-1]
    has_fallen = row.last_counts[-2] < PAST_THE_PEAK * wave["peak_week"]
    return has_fallen and wave["peak"] < row.complete_until


def _is_long(row: pd.Series) -> bool:
    """Say whether the growth rate is an average over many weeks."""
    return row.complete_until - row.growth_since > LONG_WINDOW * DAY


def _factors(row: pd.Series) -> np.ndarray | None:
    """Give the growth in a week or a month with its 95% interval, unless that is too wide."""
    logs = DAYS_IN[units.rate_unit(row)] * np.array([row.growth_rate, *row.growth_interval])
    _, low, high = logs
    return np.exp(logs) if high - low <= np.log(WIDEST) else None


def _on_speed(row: pd.Series) -> str:
    """Continue the sentence on a clear trend with its speed."""
    factors = _factors(row)
    if factors is None:
        return ", but it is too early to tell how fast"
    if _is_long(row) and _has_changed_pace(row):
        return ""
    is_steep = factors[0] >= 2
    middle, *ends = (f"{number(one, 2)}-fold" if is_steep else _percent(one) for one in factors)
    slowest, fastest = ends if row.trend == "rising" else ends[::-1]
    about = "about" if is_steep else "by about"
    speed = f" {about} {middle} a {units.rate_unit(row)} (95% interval: {slowest} to {fastest})"
    if _is_long(row):
        return f"{speed}, on average since {units.first_day(row, row.growth_since + DAY)}"
    days = np.log(2) / abs(row.growth_rate)
    if row.period != "day" or not 1.5 <= days <= SLOWEST_DOUBLING:
        return speed
    return f"{speed}, {'doubling' if row.trend == 'rising' else 'halving'} every {days:.0f} days"


def _has_changed_pace(row: pd.Series) -> bool:
    """Say whether the last counts move at a rate outside the interval of the average one."""
    if len(row.last_counts) < 2:
        return False
    days = (len(row.last_counts) - 1) * row.period_days
    rate = np.log((row.last_counts[-1] + 1) / (row.last_counts[0] + 1)) / days
    low, high = row.growth_interval
    return not low - SAME_PACE <= rate <= high + SAME_PACE


def _on_doubt(row: pd.Series) -> str:
    """Continue the sentence on an unclear trend, which is not the same as a level one."""
    factors = _factors(row)
    if factors is None or _is_long(row) or _direction_of_the_rate(row) != "unclear":
        return ""
    _, low, high = factors
    unit = units.rate_unit(row)
    return f". They may be falling by {_percent(low)} a {unit}, or rising by {_percent(high)}"


def _percent(factor: float) -> str:
    """Write a factor as the size of its change, which is never rounded to none or to all."""
    change = max(round(100 * abs(factor - 1)), 1)
    return f"{min(change, 99) if factor < 1 else change}%"


def _on_last_counts(row: pd.Series) -> str:
    """Quote the new cases of the last periods."""
    counts = row.last_counts
    if not counts:
        return ""
    periods = units.period_of(row)
    if len(counts) > 1:
        periods = f"{_COUNTS_IN_WORDS[len(counts)]} {periods}s"
    which = f"The last {periods}"
    if row.complete_until != row.last_date:
        which = f"The {periods} to {units.last_day(row, row.complete_until)}"
    if not any(counts):
        return f"{which} had no {NOUNS[row.measure]}."
    about = "about " if row.last_counts_estimated else ""
    *earlier, last = (number(round(count)) for count in counts)
    listed = f"{', '.join(earlier)} and {last}" if earlier else last
    mended = ", with faulty reports evened out" if row.last_counts_estimated else ""
    return f"{which} had {about}{listed} {NOUNS[row.measure]}{mended}."


def _on_reproduction(row: pd.Series) -> str:
    """Give the reproduction number, if a generation time was given."""
    if np.isnan(row.reproduction_number):
        return ""
    low, high = row.reproduction_number_interval
    if high < 0.005:  # it would be printed as zero
        return "So fast a fall gives no useful reproduction number at your generation time."
    if _factors(row) is None:
        return "It is too early to tell the reproduction number."
    value = f"{row.reproduction_number:.2f} (95% interval: {low:.2f} to {high:.2f})"
    if not _is_long(row):
        be = "is" if row.complete_until == row.last_date else "was"
        return f"At your generation time, the reproduction number {be} {value}."
    lag = ", so it lags behind those last counts" if _has_changed_pace(row) else ""
    since = units.first_day(row, row.growth_since + DAY)
    return f"The reproduction number was {value}. That is an average since {since}{lag}."


def _on_the_next_week(row: pd.Series) -> str:
    """Give the forecast for the seven days after the last row."""
    if row.no_forecast:
        cause, *_ = row.no_forecast.split(";")  # a warning gives the remedy
        return f"There is no forecast: {cause}."
    low, high = row.next_week_interval
    week = f"the week to {day(row.next_week_end)}"
    if is_too_wide(row.next_week, high):
        return f"It is too early to tell how many {NOUNS[row.measure]} {week} will bring."
    median, low, high = (rounded(value, row.population) for value in (row.next_week, low, high))
    if row.next_week == row.next_week_interval[1] > 0:
        return f"Our forecast for {week} reaches everyone who is left, so it is of no use."
    expected = "few or no" if row.next_week <= 1 else f"about {median}"
    forecast = f"{expected} new {NOUNS[row.measure]} in {week} (95% range: {low} to {high})"
    if _lags_the_trend(row):
        return f"Trends tend to fade, so we expect {forecast}."
    return f"We expect {forecast}."


def _lags_the_trend(row: pd.Series) -> bool:
    """Say whether the forecast is much nearer to the last week's count than the trend would be."""
    if row.trend == "unclear" or row.period_days != 7 or not row.last_counts:
        return False
    last = row.last_counts[-1]
    by_trend = last * np.exp(7 * row.growth_rate)
    lower, higher = sorted([last, by_trend])
    is_apart = abs(np.log((row.next_week + HANDFUL) / (by_trend + HANDFUL))) > np.log(SURPRISING)
    return bool(lower <= row.next_week <= higher and is_apart)


def is_too_wide(median: float, high: float) -> bool:
    """Say whether a week's forecast is of no use, since its `high` end is far above its `median`.

    A lower end near zero does no harm.
    """
    return round(high) + HANDFUL > WIDEST * (round(median) + HANDFUL)


def rounded(value: float, population: float, so_far: float = 0) -> str:
    """Round a forecast to two digits of what is to come after the cases `so_far`.

    It stays within the `population`, unless that is zero or NaN.
    """
    return number(_round(value, population, so_far))


def _round(value: float, population: float, so_far: float = 0, at_least: float = 0) -> float:
    """Round as `rounded` does, but upwards where the result would be below `at_least`."""
    step = 10 ** max(np.floor(np.log10(max(value - so_far, 1))) - 1, 0)
    value = max(round(round(value) / step), np.ceil(at_least / step)) * step
    return min(value, np.floor(population)) if population > 0 else value


def _likely_total(row: pd.Series) -> float:
    """Give the wave's total as the briefing prints it, or NaN if it prints none."""
    low, high = row.wave_total_95
    if not (row.wave_state == "falling" and high <= WIDEST * low):
        return np.nan
    is_told = not (row.no_forecast or is_too_wide(row.next_week, row.next_week_interval[1]))
    next_week = _round(row.next_week, row.population) if is_told else 0
    return _round(row.wave_total, row.population, row.wave_cases, row.wave_cases + next_week)


def weeks_to_show(forecast: pd.DataFrame, row: pd.Series | None = None) -> tuple[pd.DataFrame, str]:
    """Keep the first weeks of a forecast, as far as they are of use and agree with the briefing.

    Parameters
    ----------
    forecast : pandas.DataFrame
        One row per week and one column per quantile. It may be empty.
    row : pandas.Series, optional
        The result of `fit_outbreak` on the same counts.

    Returns
    -------
    tuple of pandas.DataFrame and str
        The weeks, and a sentence on why others are left out, if any are.
    """
    to_come = np.nan if row is None else _likely_total(row) - row.wave_cases
    for kept, (_, week) in enumerate(forecast.iterrows()):
        which = "Later weeks are" if kept else "The weekly forecast is"
        if is_too_wide(week[0.5], week[0.975]):
            return forecast.iloc[:kept], f"{which} left out, because it is too early to tell."
        to_come -= _round(week[0.5], 0)
        if to_come < 0:
            why = "the counts would add up to more than the wave's likely total"
            return forecast.iloc[:kept], f"{which} left out, because {why}."
    return forecast, ""


def _on_the_wave(row: pd.Series) -> str:
    """Say where the last wave stands, and its total if that can be told."""
    noun = NOUNS[row.measure]
    if not row.waves:
        period = units.period_of(row)
        return f"No {period} has enough {noun}, or stands out enough, to speak of a wave."
    if row.wave_state == "new":
        return "A new wave may be starting, and it is too early to tell its total."
    wave = row.waves[-1]
    peak = f"{number(wave['peak_week'])} {noun} in {units.period_to(row, wave['peak'])}"
    opening = ""
    subject = "The wave"
    if len(row.waves) > 1:
        nth = len(row.waves)
        which = f"The {_ORDINALS[nth]} wave" if nth in _ORDINALS else f"Wave {nth}"
        since = units.first_day(row, wave["start"])
        opening = f"{which} has had {number(row.wave_cases)} {noun} since {since}. "
        subject = "It"
    if row.wave_state == "over":
        return f"{opening}{subject} has died down from its peak of {peak}."
    total = _likely_total(row)
    if not np.isnan(total):
        median = number(total)
        low = rounded(row.wave_total_95[0], row.population, row.wave_cases)
        high = number(_round(row.wave_total_95[1], row.population, row.wave_cases, total))
        sentence = (
            f"{opening}{subject} peaked at {peak}. Its likely total is about {median} "
            f"(95% range: {low} to {high}). That does not include a later wave."
        )
        if row.next_week > MOST_OF_THE_REST * (total - row.wave_cases):
            sentence += (
                " It comes from another model than next week's forecast, and is low beside it."
            )
        return sentence
    whose = "its" if opening else "the wave's"
    if row.period == "month":
        return f"{opening}Monthly counts are too coarse to tell {whose} total."
    return f"{opening}It is too early to tell {whose} total."
