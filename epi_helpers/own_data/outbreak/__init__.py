"""What can, and cannot, be said about one series.

`row` has the public functions. `findings` computes their fields, with the `course` of the waves and
Liang's `curve`. `sentences` puts the main ones into a briefing, `details` shows the rest, and
`charts` draws the counts.
"""

from epi_helpers.own_data.outbreak.curve import has_several_waves
from epi_helpers.own_data.outbreak.details import estimates, on_liang, wave_table
from epi_helpers.own_data.outbreak.row import fit_each, fit_outbreak
from epi_helpers.own_data.outbreak.sentences import (
    briefing,
    conclusions,
    is_too_wide,
    rounded,
    weeks_to_show,
)
from epi_helpers.own_data.outbreak.units import NOUNS, first_day

__all__ = [
    "NOUNS",
    "briefing",
    "is_too_wide",
    "rounded",
    "conclusions",
    "estimates",
    "first_day",
    "fit_each",
    "fit_outbreak",
    "has_several_waves",
    "on_liang",
    "wave_table",
    "weeks_to_show",
]
