"""Fit Liu's two-compartment curve to active cases."""

import warnings
from dataclasses import asdict, dataclass, field

import lmfit
import numpy as np
import pandas as pd
from lmfit.minimizer import MinimizerResult

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import DataWarning, FitError
from epi_helpers.common.summary import Summary
from epi_helpers.common.wording import day
from epi_helpers.fitting.result import Fit, parameter_table
from epi_helpers.models.compartments import TwoCompartment
from epi_helpers.series import DAY, LARGE_FALL, by_date, checked, from_first_case

FEWEST = 5
LARGEST_LOG = 200  # keeps a trial step of the search finite
FIRST_SPLIT = 0.1  # two rates that differ by a factor of about two
# Limits of the curve, at which the counts no longer determine a rate.
NEARLY_EQUAL = 1.01  # KT / Kc
AT_ONCE = 7  # KT times the days to the first count: all but a thousandth have fallen ill by then
NO_DECLINE = 0.01  # Kc times the days spanned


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
    result : lmfit.minimizer.MinimizerResult
        lmfit's own result. With h = sqrt(`split`), our KT is exp(`log_rate` + h), our Kc is
        exp(`log_rate` - h), and our C0 is exp(`log_c0` - h).
    """

    curve: TwoCompartment
    origin: pd.Timestamp
    dc: float
    counts: pd.Series = field(default=None, repr=False, compare=False)
    result: MinimizerResult | None = field(default=None, repr=False, compare=False)

    _QUANTITY = "Active cases"

    @property
    def identified(self) -> bool:
        """Whether the counts tell the two rates apart, and show each of them at work.

        If not, the fit has run to a limit of the curve, and its rates describe only that limit.
        """
        fast, slow = self.curve.k_transmission, self.curve.k_disposition
        if self.counts is None:  # a pickle from an earlier release has only the curve
            return bool(fast > NEARLY_EQUAL * slow)
        days = days_since(self.origin, self.counts.index)
        rises_gradually = fast * days[days > 0][0] < AT_ONCE
        return bool(fast > NEARLY_EQUAL * slow and rises_gradually and slow * days[-1] > NO_DECLINE)

    @property
    def params(self) -> pd.Series:
        """The people `c0`, and the rates `k_transmission` and `k_disposition` per day.

        Look at `identified` before you read the rates as those of transmission and of recovery.
        """
        return parameter_table(asdict(self.curve), set())

    @property
    def _day_zero(self) -> pd.Timestamp:
        return self.origin

    def _on_days(self, days: np.ndarray) -> pd.Series:
        return pd.Series(self.curve(days))

    def _summary(self) -> Summary:
        values = {**self.curve._summary().values, "Share of variance explained": f"{self.dc:.3f}"}
        if not self.identified:
            values["The counts determine both rates"] = "no: the fit is at a limit of the curve"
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
        If the counts look like cumulative totals.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> active = reported("covid_china_2020", "Hubei").active[:"2020-03-15"]
    >>> fit_two_compartment(active, lag=True).dc > 0.8
    True
    """
    known = checked(_with_active(active), at_least=FEWEST, column="active")
    peak = known.idxmax()
    if known[peak:].min() > (1 - LARGE_FALL) * known[peak]:
        warnings.warn(
            "These counts hardly ever fall, so they may be cumulative totals. This curve needs "
            "active cases: pass confirmed - recovered - deaths, up to a date well past their peak.",
            DataWarning,
            stacklevel=2,
        )
    if peak in (known.index[0], known.index[-1]):
        raise FitError("the two-compartment curve needs active cases that rise and then fall")
    counts = known if keep_zeros else from_first_case(known, FEWEST - 1)
    first = counts.index[0]
    origins = list(pd.date_range(first, peak - DAY)) if lag else [first]
    last_zero = known.index[known.index < first][-1:]
    fits = [_fit_from(origin, counts) for origin in [*origins, *last_zero] if origin < peak]
    return max(fits, key=lambda fit: fit.dc)


def _with_active(counts: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Add the column `active` to a table of cumulative counts that lacks it."""
    counts = by_date(counts)
    if isinstance(counts, pd.Series) or "active" in counts:
        return counts
    confirmed, recovered, deaths = (
        checked(counts, at_least=0, column=name) for name in ("confirmed", "recovered", "deaths")
    )
    return confirmed - recovered - deaths


def _fit_from(origin: pd.Timestamp, active: pd.Series) -> TwoCompartmentFit:
    """Fit the curve that leaves zero on one given date."""
    t = days_since(origin, active.index)
    y = active.to_numpy()
    # With two equal rates k, the curve peaks at t = 1/k with a height of C0/e.
    parameters = lmfit.create_params(
        log_c0=np.log(np.e * y.max()),
        log_rate=np.log(1 / t[y.argmax()]),
        split={"value": FIRST_SPLIT, "min": 0},
    )
    options = {"method": "least_squares", "ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14}
    with np.errstate(invalid="ignore"):
        result = lmfit.minimize(_residual, parameters, args=(t, y), **options)
    if not result.success:
        raise FitError("the two-compartment fit did not converge")
    curve = _curve(result.params)
    dc = 1 - np.sum((curve(t) - y) ** 2) / np.sum((y - y.mean()) ** 2)
    return TwoCompartmentFit(curve, origin, float(dc), active, result)


def _residual(parameters: lmfit.Parameters, t: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Compute the curve less the counts, as shares of the largest."""
    return (_curve(parameters)(t) - y) / y.max()


def _curve(parameters: lmfit.Parameters) -> TwoCompartment:
    """Make the curve from lmfit's parameters.

    `split` is the square of half the log ratio of the rates. At KT = Kc the curve is flat in that
    ratio, which would stall the fit, but it is not flat in its square.
    """
    log_c0, log_rate, split = np.asarray(parameters)
    half = np.sqrt(split)
    logs = np.minimum([log_c0 - half, log_rate + half, log_rate - half], LARGEST_LOG)
    return TwoCompartment(*np.exp(logs))
