"""What the briefing leaves out, as tables of text and sentences: past waves, and Liang's row."""

from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.wording import interval, number
from epi_helpers.own_data.outbreak import units
from epi_helpers.own_data.outbreak.course import UNKNOWN
from epi_helpers.own_data.outbreak.units import DAYS_IN, NOUNS

TINY_WAVE = 0.02  # of the highest peak; on a chart, such a wave is hard to see


def wave_table(row: pd.Series) -> pd.DataFrame:
    """List the waves, with earlier ones that are tiny summed up in one line.

    Parameters
    ----------
    row : pandas.Series
        The result of `fit_outbreak`.

    Returns
    -------
    pandas.DataFrame
        A table of text.
    """
    noun = NOUNS[row.measure].capitalize()
    period = units.period_of(row)
    headers = [
        "From",
        "To",
        "Peak week, ending" if period == "week" else f"Peak {period}",
        f"{noun} in that {period}",
        f"{noun} in all",
        f"Early growth per {units.rate_unit(row)}",
    ]
    smallest = TINY_WAVE * max((wave["peak_week"] for wave in row.waves), default=0)
    tiny = [wave for wave in row.waves[:-1] if wave["peak_week"] < smallest]
    if len(tiny) < 2:
        tiny = []
    lines = [_line(row, wave) for wave in row.waves if not any(wave is one for one in tiny)]
    if tiny:
        cases = sum(wave["cases"] for wave in tiny)
        lines.append([f"{len(tiny)} small waves", "", "", "", number(cases), ""])
    return pd.DataFrame(lines, columns=headers)


def _line(row: pd.Series, wave: dict[str, Any]) -> list[str]:
    """Describe one wave. The last one runs to the last report, even if it has died down."""
    growth = np.exp(wave["early_growth"] * DAYS_IN[units.rate_unit(row)])
    end = row.end if wave is row.waves[-1] else wave["end"]
    so_far = " (so far)" if pd.isna(wave["end"]) else ""
    return [
        units.first_day(row, wave["start"]),
        units.last_day(row, end) + so_far,
        units.last_day(row, wave["peak"]),
        number(wave["peak_week"]),
        number(wave["cases"] + wave["cases_after"]),
        "not clear" if np.isnan(growth) else f"{number(growth, 2 if growth >= 2 else 3)}-fold",
    ]


def estimates(row: pd.Series) -> pd.DataFrame:
    """List the fields of Liang's Table 1, and Liu's Kt.

    Parameters
    ----------
    row : pandas.Series
        The result of `fit_outbreak`.

    Returns
    -------
    pandas.DataFrame
        Each estimate and its 95% interval, as text. Rates are per day, as in the papers, or per
        month if the reports are monthly or rarer.
    """
    unit = "day" if units.rate_unit(row) == "week" else "month"
    days = DAYS_IN[unit]
    nmax = np.round(row.nmax) if row.nmax < 1000 else row.nmax  # larger ones get four digits
    fields = {
        f"Final size Nmax, in {NOUNS[row.measure]}": (nmax, row.nmax_interval),
        f"Early growth rate r0, per {unit}": (row.r0 * days, np.multiply(row.r0_interval, days)),
        f"Early doubling time, in {unit}s": (row.doubling_days / days, UNKNOWN),
        f"Inhibition s = r0/Nmax, per case and {unit}": (row.s * days, UNKNOWN),
        "Correlation R of the curve and the totals": (row.r, UNKNOWN),
        "Share DC of the variance that it explains": (row.dc, UNKNOWN),
        f"Liu's growth rate Kt of the total, per {unit}": (row.kt * days, UNKNOWN),
    }
    cells = {}
    for label, (value, (low, high)) in fields.items():
        has_interval = np.isfinite([value, low]).all()
        cells[label] = (
            "not determined" if np.isnan(value) else number(value, 4),
            interval((low, high)) if has_interval else "",
        )
    return pd.DataFrame(cells, ["Estimate", "95% interval"]).T


def on_liang(row: pd.Series) -> list[str]:
    """Say why Liang's fields are unknown, and why they differ from the briefing.

    Parameters
    ----------
    row : pandas.Series
        The result of `fit_outbreak`.

    Returns
    -------
    list of str
        Sentences to show beside the `estimates`.
    """
    found = []
    if row.identified:
        found.append(
            "The final size Nmax differs from the briefing's numbers because Liang's curve lets "
            "new cases fall as fast as they rose. Most real waves have longer tails, so Nmax is "
            "usually too low. Its interval is that of the curve's ceiling, so it can reach below "
            "the count. It covers noise in the reports, but not chance in transmission or a wrong "
            "shape."
        )
    if not np.isnan(row.r0) and any(wave["early_growth"] > 0 for wave in row.waves):
        found.append(
            "The rate r0 differs from the early growth in the table of waves because it is fitted "
            "to the whole curve, and not only to the first weeks."
        )
    return found + row.curve_remarks
