"""Liu's growth rate Kt of a dated series."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summary
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import number, period
from epi_helpers.fitting.result import Fit, parameter_table
from epi_helpers.fitting.uncertainty import Noise, Spread, around
from epi_helpers.models.compartments import doubling_time, kt
from epi_helpers.series import LARGE_FALL, checked, days_spanned, from_first_case, warn_if_new_cases

SLOW_FALL = 0.1  # of the count; new cases drop by more from one report to the next


@dataclass(frozen=True, eq=False)
class KtFit(Fit):
    """The result of `fit_kt`. Call it with dates to get the exponential curve that Kt implies.

    Attributes
    ----------
    counts : pandas.Series
        The counts. The curve passes through the first and the last of them.
    kt : float
        The growth rate, per day.
    """

    counts: pd.Series = field(repr=False)
    kt: float

    @property
    def doubling_time(self) -> float:
        """The doubling time 0.693 / Kt, in days. A negative one is a halving time."""
        return float(doubling_time(self.kt))

    @property
    def params(self) -> pd.Series:
        """The growth rate `kt` per day, and the `doubling_time` in days."""
        return parameter_table({"kt": self.kt, "doubling_time": self.doubling_time}, set())

    def _ends(self) -> dict[str, Interval]:
        [margin] = self._spread.margins(np.array([[-1, 1]]) / days_spanned(self.counts))
        low, high = self.kt - margin, self.kt + margin
        if self.kt > 0 and not _falls(self.counts):
            low, high = map(float, around(self.kt, margin))
        shortest, longest = float(doubling_time(high)), float(doubling_time(low))
        if low <= 0 <= high:  # so the count may not change at all
            shortest, longest = (shortest, np.inf) if self.kt >= 0 else (-np.inf, longest)
        return {"kt": (low, high), "doubling_time": (shortest, longest)}

    @cached_property
    def _spread(self) -> Spread:
        """The spread of the logarithms of the first and the last count."""
        influence = np.zeros((2, len(self.counts)))
        influence[[0, 1], [0, -1]] = 1 / self.counts.iloc[[0, -1]]
        return Noise.around_trend(self.counts).spread(influence)

    def _band(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        way = days / days_spanned(self.counts)
        margins = self._spread.margins(np.column_stack([1 - way, way]))
        with np.errstate(over="ignore"):
            low, high = self.counts.iloc[0] * np.exp(self.kt * days + [-margins, margins])
        return low, high

    def _on_days(self, days: np.ndarray) -> pd.Series:
        with np.errstate(over="ignore"):
            return pd.Series(self.counts.iloc[0] * np.exp(self.kt * days))

    def _summary(self) -> Summary:
        change = "Halving" if self.kt < 0 else "Doubling"
        return Summary(
            f"Liu's growth rate, from {period(self.counts.index)}",
            {"Kt, per day": self.kt, f"{change} time, days": number(abs(self.doubling_time))},
        )


def fit_kt(counts: pd.Series | pd.DataFrame) -> KtFit:
    """Compute Liu's growth rate Kt and doubling time, from the first count to the last.

    As in the paper, only those two counts decide the rate, so choose the dates by slicing. The
    counts between them show, in `residuals` and `plot`, whether growth was really exponential.
    They also show the noise, so `intervals` needs at least four counts.

    Parameters
    ----------
    counts : pandas.Series or pandas.DataFrame
        Cumulative counts or active cases, with dates as the index; or a table with the column
        `confirmed`. Missing values, and the zeros before the first case, are left out.

    Returns
    -------
    KtFit
        The fit.

    Raises
    ------
    FitError
        If there are not two counts above zero.

    Warns
    -----
    DataWarning
        If the counts look like new cases and not like totals.

    Examples
    --------
    >>> counts = pd.Series([100, 800], pd.to_datetime(["2021-03-01", "2021-03-22"]))
    >>> fit_kt(counts).params.round(2).to_dict()
    {'kt': 0.1, 'doubling_time': 7.0}
    """
    known = from_first_case(checked(counts, at_least=2), at_least=2)
    if not _are_active_cases(known):
        warn_if_new_cases(known)
    if known.iloc[-1] == 0:
        raise FitError(f"Kt needs counts above zero, and that of {known.index[-1]:%Y-%m-%d} is 0")
    return KtFit(known, _rate(known))


def _falls(counts: pd.Series) -> bool:
    """Say whether the counts can fall, as active cases do, and a total does not."""
    fallen = -counts.diff().clip(upper=0).sum()
    return bool(counts.name == "active" or fallen > LARGE_FALL * counts.diff().abs().sum())


def _are_active_cases(counts: pd.Series) -> bool:
    """Tell active cases from new ones: by their name, or because they only ever fall slowly."""
    if counts.name in ("active", "confirmed"):
        return bool(counts.name == "active")
    changes = counts.pct_change()
    return bool(-changes[changes < 0].median() < SLOW_FALL)


def _rate(counts: pd.Series) -> float:
    return float(kt(counts.iloc[0], counts.iloc[-1], days_spanned(counts)))
