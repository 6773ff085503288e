"""Fit Liu's two-compartment curve to active cases."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from epi_helpers.common.errors import DataWarning, FitError
from epi_helpers.common.summary import Summary
from epi_helpers.common.wording import day
from epi_helpers.fitting.confidence import t_95
from epi_helpers.fitting.curve_fit import IN_RUNS, CurveFit
from epi_helpers.fitting.search import Space
from epi_helpers.fitting.uncertainty import Spread
from epi_helpers.models.compartments import TwoCompartment
from epi_helpers.series import DAY, LARGE_FALL, by_date, checked, from_first_case, with_active

FEWEST = 5
LARGEST_LOG = 200  # keeps a trial step of the search finite
FIRST_SPLIT = 0.1  # two rates that differ by a factor of about two
COARSE_STEP = 7  # days between the origins that are tried first
# Of x: the logarithms of C0 and of the mean rate, the split of the rates, and a shift in time.
SPACE = Space(
    low=np.array([-np.inf, -np.inf, 0, -np.inf]),
    high=np.full(4, np.inf),
    free=np.array([True, True, True, False]),
    sizes=np.ones(4),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TwoCompartmentFit(CurveFit):
    """The result of `fit_two_compartment`. Call it with dates to get the fitted active cases.

    Its `params` are the people `c0`, and the rates `k_transmission` and `k_disposition` per day.

    Attributes
    ----------
    counts : pandas.Series
        The active cases that were fitted.
    origin : pandas.Timestamp
        The date of t = 0, on which the curve leaves zero.
    """

    origin: pd.Timestamp

    _TITLE = "The two-compartment curve"
    _LABELS: ClassVar = {
        "c0": "People C0",
        "k_transmission": "Transmission KT, per day",
        "k_disposition": "Disposition Kc, per day",
    }
    _NEEDS_WHOLE_CASES = False

    @property
    def _day_zero(self) -> pd.Timestamp:
        return self.origin

    def _values(self, x: np.ndarray) -> dict[str, float]:
        """The split is the square of half the log ratio of the rates.

        At KT = Kc the curve is flat in that ratio, which would stall the fit, but it is not flat in
        its square.
        """
        log_c0, log_rate, split, _ = x
        half = np.sqrt(split)
        logs = np.minimum([log_c0 - half, log_rate + half, log_rate - half], LARGEST_LOG)
        return dict(zip(self._LABELS, np.exp(logs).tolist(), strict=True))

    def _curve(self, days: np.ndarray, x: np.ndarray) -> np.ndarray:
        return np.asarray(TwoCompartment(**self._values(x))(days - x[-1]))

    @cached_property
    def _spread(self) -> Spread:
        """People stay for days, so one count is like the next, and `Noise` would be too small."""
        influence = self._influence()
        misses = self._observed - self._fitted_counts
        # The noise may lie in each count, or in the daily changes, which then add up.
        effects = influence * misses
        if misses[1:] @ misses[:-1] > IN_RUNS / 2 * (misses @ misses):  # in doubt, allow for both
            on_later_counts = np.cumsum(influence[:, ::-1], axis=1)[:, ::-1]
            effects = np.hstack([effects, on_later_counts[:, 1:] * np.diff(misses)])
        dof = max(len(misses) - self._space.free.sum(), 1)
        # Few counts decide each rate, so we take a quarter of the degrees of freedom.
        return Spread(effects @ effects.T * len(misses) / dof, t_95(max(dof / 4, 1)))

    def _ruled_out(self) -> dict[str, str]:
        if not _has_fallen(self.counts):
            return dict.fromkeys(self._LABELS, "the active cases have not clearly fallen")
        if SPACE.is_on_a_bound(self._found.x).any():
            return dict.fromkeys(self._LABELS, "the best curve has two equal rates")
        if self._misses_plainly:
            return dict.fromkeys(self._LABELS, "the curve misses the counts")
        return {}

    @cached_property
    def curve(self) -> TwoCompartment:
        """The best curve, whether the counts determine it or not."""
        return TwoCompartment(**self.best_values)

    @property
    def dc(self) -> float:
        """The coefficient of determination, 1 - SSE/SST."""
        return self._explained

    @property
    def identified(self) -> bool:
        """Whether the counts determine the curve's parameters. If not, its summary says why."""
        return not self._why_undetermined

    def _summary(self) -> Summary:
        heading, rows = super()._summary()
        more = {
            "It leaves zero on": day(self.origin),
            "Share of variance explained": f"{self.dc:.3f}",
        }
        return Summary(heading, rows | more)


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
    fit = _best_of([one for one in origins if one < peak], counts)
    if lag:  # the origin is an estimate too, and the intervals must allow for that
        fit = replace(fit, _space=replace(SPACE, free=np.ones(4, bool)))
        fit = replace(fit, _found=fit._found._replace(slopes=fit._slopes_of(fit._expected)[1].T))
    if _has_fallen(known):
        fit._warn_of_a_miss(
            "Fit one wave alone." if lag else "Try lag=True, and fit one wave alone."
        )
    else:
        warnings.warn(advice, DataWarning, stacklevel=2)
    return fit


def _has_fallen(active: pd.Series) -> bool:
    """Say whether the counts have come down at all from their peak."""
    values = active.to_numpy()
    return bool(values[values.argmax() :].min() <= (1 - LARGE_FALL) * values.max())


def _best_of(origins: list[pd.Timestamp], counts: pd.Series) -> TwoCompartmentFit:
    """Fit from an origin in every week, and then from each day around the best of those."""
    coarse = range(0, len(origins), COARSE_STEP)
    fits = {at: _fit_from(origins[at], counts) for at in coarse}
    best = max(fits, key=lambda at: fits[at].dc)
    for at in range(max(best - COARSE_STEP + 1, 0), min(best + COARSE_STEP, len(origins))):
        if at not in fits:
            fits[at] = _fit_from(origins[at], counts)
    return max(fits.values(), key=lambda fit: fit.dc)


def _fit_from(origin: pd.Timestamp, active: pd.Series) -> TwoCompartmentFit:
    """Fit the curve that leaves zero on one date."""
    fit = TwoCompartmentFit(counts=active, kind="active", origin=origin, _space=SPACE)
    y = fit._observed
    # With two equal rates k, the curve peaks at t = 1/k with a height of C0/e.
    return fit._searched(
        np.array([np.log(np.e * y.max()), -np.log(fit._t[y.argmax()]), FIRST_SPLIT, 0])
    )
