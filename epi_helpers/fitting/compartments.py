"""Fit Liu's two-compartment curve to active cases."""

from dataclasses import dataclass

import lmfit
import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised, Summary
from epi_helpers.common.types import Dates
from epi_helpers.common.wording import day
from epi_helpers.models.compartments import TwoCompartment
from epi_helpers.series import DAY, checked, days_since

FIRST_SPLIT = 0.1  # two rates that differ by a factor of about two


@dataclass(frozen=True)
class TwoCompartmentFit(Summarised):
    """The result of `fit_two_compartment`. Call it with dates to get the fitted active cases.

    Attributes
    ----------
    curve : TwoCompartment
        The fitted curve.
    origin : pandas.Timestamp
        The date of t = 0, on which the curve leaves zero.
    dc : float
        The coefficient of determination, 1 - SSE/SST.
    """

    curve: TwoCompartment
    origin: pd.Timestamp
    dc: float

    def _summary(self) -> Summary:
        return Summary(
            f"A fitted two-compartment curve, which leaves zero on {day(self.origin)}",
            {**self.curve._summary().values, "Share of variance explained": f"{self.dc:.3f}"},
        )

    def __call__(self, dates: Dates) -> pd.Series:
        """Compute the fitted active cases.

        Parameters
        ----------
        dates : sequence of dates
            Any dates, within the fitted ones or beyond them.

        Returns
        -------
        pandas.Series
            The active cases by date.
        """
        return pd.Series(self.curve(days_since(self.origin, dates)), pd.DatetimeIndex(dates))


def fit_two_compartment(active: pd.Series, *, lag: bool = False) -> TwoCompartmentFit:
    """Fit Liu's two-compartment curve to active cases, by least squares.

    Swapping the two rates gives the same curve, so the faster one is taken as KT.

    Parameters
    ----------
    active : pandas.Series
        Active cases (confirmed less recovered and deaths), with dates as the index.
    lag : bool
        Let the curve leave zero on the day that fits best, and not on the first date.

    Returns
    -------
    TwoCompartmentFit
        The fit.

    Raises
    ------
    FitError
        If there are fewer than five counts, or they do not rise and then fall.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> active = reported("covid_china_2020", "Hubei").active[:"2020-03-15"]
    >>> fit_two_compartment(active, lag=True).dc > 0.8
    True
    """
    active = checked(active, at_least=5)
    first, last = active.index[[0, -1]]
    peak = active.idxmax()
    if peak in (first, last):
        raise FitError("the two-compartment curve needs active cases that rise and then fall")
    origins = pd.date_range(first, peak - DAY) if lag else [first]
    return max((_fit_from(origin, active) for origin in origins), key=lambda fit: fit.dc)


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
        result = lmfit.minimize(lambda p: (_curve(p)(t) - y) / y.max(), parameters, **options)
    if not result.success:
        raise FitError("the two-compartment fit did not converge")
    curve = _curve(result.params)
    dc = 1 - np.sum((curve(t) - y) ** 2) / np.sum((y - y.mean()) ** 2)
    return TwoCompartmentFit(curve, origin, float(dc))


def _curve(parameters: lmfit.Parameters) -> TwoCompartment:
    """Make the curve from lmfit's parameters.

    `split` is the square of half the log ratio of the rates. At KT = Kc the curve is flat in that
    ratio, which would stall the fit, but it is not flat in its square.
    """
    log_c0, log_rate, split = np.asarray(parameters)
    half = np.sqrt(split)
    return TwoCompartment(*map(float, np.exp([log_c0 - half, log_rate + half, log_rate - half])))
