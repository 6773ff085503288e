"""Fit Liu's two-compartment curve to active cases."""

import warnings
from dataclasses import asdict, astuple, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from lmfit.minimizer import MinimizerResult

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import DataWarning, FitError
from epi_helpers.common.summary import Summary
from epi_helpers.common.types import Interval
from epi_helpers.common.wording import day, number
from epi_helpers.fitting.confidence import t_95
from epi_helpers.fitting.result import Fit, parameter_table
from epi_helpers.fitting.search import STEP, Search, lmfit_result
from epi_helpers.fitting.uncertainty import Spread, around
from epi_helpers.models.compartments import TwoCompartment
from epi_helpers.series import DAY, LARGE_FALL, by_date, checked, from_first_case

FEWEST = 5
LARGEST_LOG = 200  # keeps a trial step of the search finite
FIRST_SPLIT = 0.1  # two rates that differ by a factor of about two
# Limits of the curve, at which the counts no longer determine a rate.
NEARLY_EQUAL = 1.01  # KT / Kc
AT_ONCE = 7  # KT times the days to the first count: all but a thousandth have fallen ill by then
NO_DECLINE = 0.01  # Kc times the days spanned
# A curve plainly misses if it explains less than this, and its misses come in runs.
POOR_FIT = 0.8
IN_RUNS = 0.5  # the correlation of each miss with the next
COARSE_STEP = 7  # days between the origins that are tried first
BOUNDS = np.array([[-np.inf, -np.inf, 0], [np.inf] * 3])  # of the x that `_curve` takes


@dataclass(frozen=True)
class TwoCompartmentFit(Fit):
    """The result of `fit_two_compartment`. Call it with dates to get the fitted active cases.

    Attributes
    ----------
    curve : TwoCompartment
        The fitted curve.
    origin : pandas.Timestamp
        The date of t = 0, on which the curve leaves zero.
    dc : float
        The coefficient of determination, 1 - SSE/SST.
    counts : pandas.Series
        The active cases that were fitted.
    """

    curve: TwoCompartment
    origin: pd.Timestamp
    dc: float
    counts: pd.Series = field(default=None, repr=False, compare=False)
    _has_lag: bool = field(default=False, repr=False, compare=False)

    _QUANTITY = "Active cases"
    _NEEDS_WHOLE_CASES = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle. An earlier one does not say if it had a lag, but its origin shows it."""
        super().__setstate__(state)
        if "_has_lag" not in state and self.counts is not None:
            vars(self)["_has_lag"] = bool(self.origin > self.counts.index[0])

    @cached_property
    def result(self) -> MinimizerResult:
        """lmfit's statistics, in cases and days. They take the origin as given."""
        t = days_since(self.origin, self.counts.index)
        log_c0, fast, slow = np.log(astuple(self.curve))
        half = (fast - slow) / 2
        return lmfit_result(
            lambda values: TwoCompartment(**values)(t) - self.counts.to_numpy(),
            asdict(self.curve),
            earlier={"log_c0": log_c0 + half, "log_rate": slow + half, "split": half**2},
        )

    @property
    def identified(self) -> bool:
        """Whether the counts determine the curve's parameters. If not, its summary says why."""
        return not self._why_undetermined

    @property
    def _why_undetermined(self) -> str:
        fast = self.curve.k_transmission
        slow = self.curve.k_disposition
        if fast <= NEARLY_EQUAL * slow:
            return "the best curve has two equal rates, so the counts cannot tell them apart"
        if self.counts is None:  # a pickle from an earlier release has only the curve
            return ""
        days = days_since(self.origin, self.counts.index)
        if not _has_fallen(self.counts) or slow * days[-1] <= NO_DECLINE:
            return "the active cases have not clearly fallen"
        if fast * days[days > 0][0] >= AT_ONCE:
            return "the curve has risen before the first count"
        return "the curve misses the counts" if self._misses_plainly else ""

    @property
    def _misses_plainly(self) -> bool:
        return bool(self.dc < POOR_FIT and _serial_correlation(self.residuals.to_numpy()) > IN_RUNS)

    @property
    def params(self) -> pd.Series:
        """The people `c0`, and the rates `k_transmission` and `k_disposition` per day.

        They are NaN unless the counts determine them. `curve` still has the best fit's.
        """
        values = asdict(self.curve)
        return parameter_table(values, set() if self.identified else set(values))

    def _ends(self) -> dict[str, Interval]:
        values = asdict(self.curve)
        if not self.identified or self.counts is None:
            return dict.fromkeys(values, (0, np.inf))
        margins = self._spread.margins()[: len(values)]
        with np.errstate(over="ignore"):
            ends = np.array(list(values.values())) * np.exp([-margins, margins])
        return dict(zip(values, map(tuple, ends.T), strict=True))

    def _band(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return around(self.curve(days), self._spread.margins(self._jacobian(days)))

    def _jacobian(self, t: np.ndarray) -> np.ndarray:
        """Find the curve's derivatives by the logarithm of each parameter, and by its lag."""
        moved = [
            replace(self.curve, **{name: value * np.exp(STEP)})(t)
            for name, value in asdict(self.curve).items()
        ]
        if self._has_lag:
            moved.append(self.curve(t + STEP))
        return (np.array(moved) - self.curve(t)).T / STEP

    @property
    def _spread(self) -> Spread:
        """The spread of those parameters. Active cases are no total, so `Noise` does not apply."""
        influence = np.linalg.pinv(self._jacobian(days_since(self.origin, self.counts.index)), STEP)
        misses = self.residuals.to_numpy()
        # The noise may lie in each count, or in the daily changes, which then add up.
        effects = influence * misses
        if _serial_correlation(misses) > IN_RUNS / 2:  # in doubt, allow for both
            on_later_counts = np.cumsum(influence[:, ::-1], axis=1)[:, ::-1]
            effects = np.hstack([effects, on_later_counts[:, 1:] * np.diff(misses)])
        dof = max(len(misses) - len(influence), 1)
        # Few counts decide each rate, so we take a quarter of the degrees of freedom.
        return Spread(effects @ effects.T * len(misses) / dof, t_95(max(dof / 4, 1)))

    @property
    def _day_zero(self) -> pd.Timestamp:
        return self.origin

    def _on_days(self, days: np.ndarray) -> pd.Series:
        return pd.Series(self.curve(days))

    def _summary(self) -> Summary:
        values = {**self.curve._summary().values, "Share of variance explained": f"{self.dc:.3f}"}
        if not self.identified:
            values["The counts determine both rates"] = f"no: {self._why_undetermined}"
        heading = f"A fitted two-compartment curve, which leaves zero on {day(self.origin)}"
        return Summary(heading, values)


def fit_two_compartment(
    active: pd.Series | pd.DataFrame, *, lag: bool = False, keep_zeros: bool = False
) -> TwoCompartmentFit:
    """Fit Liu's two-compartment curve to active cases, by least squares.

    Swapping the two rates gives the same curve, so the faster one is taken as KT.

    Parameters
    ----------
    active : pandas.Series or pandas.DataFrame
        Active cases with dates as the index; or a table with the column `active`, or with
        cumulative `confirmed`, `recovered` and `deaths`.
    lag : bool
        Let the curve leave zero on the day that fits best. Otherwise it leaves zero on the
        date of the first case, or on that of a zero just before it.
    keep_zeros : bool
        Fit the zeros before the first case too. The curve then leaves zero on the first date, or
        with `lag` on any date before the peak.

    Returns
    -------
    TwoCompartmentFit
        The fit.

    Raises
    ------
    FitError
        If there are fewer than five counts, or they do not rise and then fall.

    Warns
    -----
    DataWarning
        If the counts have hardly fallen, or if the curve plainly misses them.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> active = reported("covid_china_2020", "Hubei").active[:"2020-03-15"]
    >>> fit_two_compartment(active, lag=True).dc > 0.8
    True
    """
    table = by_date(active)
    known = checked(with_active(table), at_least=FEWEST, column="active")
    peak = known.idxmax()
    advice = "The active cases have not yet fallen. Fit them up to a date well past their peak."
    if isinstance(table, pd.Series) and not (known.diff() < 0).any():
        advice = (
            "These counts never fall. If they are cumulative totals, pass the active cases: "
            "confirmed - recovered - deaths. Fit those up to a date well past their peak."
        )
    if peak == known.index[-1]:
        raise FitError(f"the two-compartment curve needs a rise and then a fall. {advice}")
    if peak == known.index[0]:
        raise FitError("the two-compartment curve needs active cases that rise and then fall")

    counts = known if keep_zeros else from_first_case(known, FEWEST - 1)
    first = counts.index[0]
    origins = [*known.index[known.index < first][-1:], first]
    if lag:
        origins += list(pd.date_range(first + DAY, peak - DAY))
    fit = replace(_best_of([one for one in origins if one < peak], counts), _has_lag=lag)
    if not _has_fallen(known):
        warnings.warn(advice, DataWarning, stacklevel=2)
    elif fit._misses_plainly:
        remedy = "Fit one wave alone." if lag else "Try lag=True, and fit one wave alone."
        message = f"The curve explains only {max(fit.dc, 0):.0%} of the variance of the counts."
        warnings.warn(f"{message} {remedy}", DataWarning, stacklevel=2)
    return fit


def _has_fallen(active: pd.Series) -> bool:
    """Say whether the counts have come down at all from their peak."""
    return bool(active[active.idxmax() :].min() <= (1 - LARGE_FALL) * active.max())


def _serial_correlation(misses: np.ndarray) -> float:
    """Measure how far each miss goes with the next."""
    return float(misses[1:] @ misses[:-1] / max(misses @ misses, np.finfo(float).tiny))


def _best_of(origins: list[pd.Timestamp], counts: pd.Series) -> TwoCompartmentFit:
    """Fit from an origin in every week, and then from each day around the best of those."""
    coarse = range(0, len(origins), COARSE_STEP)
    fits = {at: _fit_from(origins[at], counts) for at in coarse}
    best = max(fits, key=lambda at: fits[at].dc)
    for at in range(max(best - COARSE_STEP + 1, 0), min(best + COARSE_STEP, len(origins))):
        if at not in fits:
            fits[at] = _fit_from(origins[at], counts)
    return max(fits.values(), key=lambda fit: fit.dc)


def with_active(counts: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Add the column `active` to a table of cumulative counts that lacks it."""
    if isinstance(counts, pd.Series) or "active" in counts:
        return counts
    confirmed, recovered, deaths = (
        checked(counts, at_least=0, column=name) for name in ("confirmed", "recovered", "deaths")
    )
    active = confirmed - recovered - deaths
    if (active < 0).any():
        date = active.idxmin()
        raise FitError(
            f"on {day(date)}, the recoveries and deaths ({number(recovered[date] + deaths[date])}) "
            f"exceed the confirmed cases ({number(confirmed[date])}); correct or leave out that row"
        )
    return active


def _fit_from(origin: pd.Timestamp, active: pd.Series) -> TwoCompartmentFit:
    """Fit the curve that leaves zero on one date."""
    t = days_since(origin, active.index)
    y = active.to_numpy()
    # With two equal rates k, the curve peaks at t = 1/k with a height of C0/e.
    start = np.array([np.log(np.e * y.max()), np.log(1 / t[y.argmax()]), FIRST_SPLIT])
    x, _ = Search(start, BOUNDS).best(lambda x: np.asarray(_curve(x)(t)), y)
    dc = 1 - np.sum((_curve(x)(t) - y) ** 2) / np.sum((y - y.mean()) ** 2)
    return TwoCompartmentFit(_curve(x), origin, float(dc), active)


def _curve(x: np.ndarray) -> TwoCompartment:
    """Make the curve from the parameters of the search.

    `split` is the square of half the log ratio of the rates. At KT = Kc the curve is flat in that
    ratio, which would stall the fit, but it is not flat in its square.
    """
    log_c0, log_rate, split = x
    half = np.sqrt(split)
    logs = np.minimum([log_c0 - half, log_rate + half, log_rate - half], LARGEST_LOG)
    return TwoCompartment(*np.exp(logs))
