"""What can, and cannot, be said about one series.

`row` joins Liang's `curve` and the `course` of its waves.
"""

from epi_helpers.own_data.outbreak.curve import has_several_waves
from epi_helpers.own_data.outbreak.row import fit_each, fit_outbreak
from epi_helpers.own_data.outbreak.sentences import conclusions, estimates, wave_table

__all__ = [
    "conclusions",
    "estimates",
    "fit_each",
    "fit_outbreak",
    "has_several_waves",
    "wave_table",
]
