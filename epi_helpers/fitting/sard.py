"""Complete a logistic fit of infections to a SARD model, with recoveries and deaths."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import logit

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised, Summary
from epi_helpers.common.types import Dates
from epi_helpers.common.wording import day
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.sard import Removal, Sard
from epi_helpers.series import days_since

RECOVERY_FORMS = ("logistic count", "logistic share")
DEATH_FORMS = ("constant share", "linear share", "logistic share", "logistic count")


@dataclass(frozen=True)
class SardFit(Summarised):
    """The result of `fit_sard`. Call it with dates to get the course of the outbreak.

    Attributes
    ----------
    model : Sard
        The fitted model.
    origin : pandas.Timestamp
        The date of t = 0.
    """

    model: Sard
    origin: pd.Timestamp

    def _summary(self) -> Summary:
        heading = f"A SARD model, fitted from {day(self.origin)}"
        return Summary(heading, self.model._summary().values)

    def __call__(self, dates: Dates) -> pd.DataFrame:
        """Compute the course of the outbreak.

        Parameters
        ----------
        dates : sequence of dates
            Any dates, within the fitted ones or beyond them.

        Returns
        -------
        pandas.DataFrame
            The columns of `Sard.solve` by date. I is the active cases.
        """
        return self.model.solve(days_since(self.origin, dates)).set_axis(pd.DatetimeIndex(dates))


def fit_sard(
    window: pd.DataFrame,
    infections: Logistic,
    recovery: str = "logistic count",
    deaths: str = "constant share",
    final_fatality: float | None = None,
) -> SardFit:
    """Complete a logistic curve of infections to Zhang's SARD model, with recoveries and deaths.

    Parameters
    ----------
    window : pandas.DataFrame
        Cumulative `confirmed`, `recovered` and `deaths`, with dates as the index.
    infections : Logistic
        The curve of infections, whose t = 0 is the first date of the window.
    recovery : {"logistic count", "logistic share"}
        The form of the recoveries. A logistic form is a straight line through logits.
    deaths : {"constant share", "linear share", "logistic share", "logistic count"}
        The form of the deaths.
    final_fatality : float, optional
        The share of all cases who die in the end. A few days cannot give it, so logistic deaths
        require it. Otherwise it defaults to the window's mean. The other cases recover.

    Returns
    -------
    SardFit
        The fit.

    Raises
    ------
    FitError
        If a form is unknown, or the counts do not allow it.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> from epi_helpers.fitting import fit_logistic
    >>> window = reported("covid_china_2020", "Henan")["2020-02-03":"2020-02-12"]
    >>> fit = fit_sard(window, fit_logistic(window.confirmed).curve)
    >>> list(fit(window.index).columns)
    ['S', 'A', 'B', 'R', 'D', 'I']
    """
    if recovery not in RECOVERY_FORMS or deaths not in DEATH_FORMS:
        raise FitError(f"recovery must be one of {RECOVERY_FORMS}, and deaths one of {DEATH_FORMS}")
    if np.isinf(infections.nmax) and "logistic count" in (recovery, deaths):
        raise FitError("a logistic count needs a finite total N, and these counts show no slowing")
    if final_fatality is None:
        if deaths.startswith("logistic"):
            raise FitError("logistic deaths need a ceiling: pass final_fatality")
        final_fatality = float((window.deaths / window.confirmed).mean())
    dying = _fit_removal(window, "deaths", deaths, final_fatality, infections.nmax)
    recovering = _fit_removal(window, "recovered", recovery, 1 - final_fatality, infections.nmax)
    return SardFit(Sard(infections, recovering, dying), window.index[0])


def _fit_removal(
    window: pd.DataFrame, column: str, form: str, final_share: float, total: float
) -> Removal:
    """Fit one column in one form. In the end it is `final_share` of the `total` cases."""
    shape, unit = form.split()
    is_share = unit == "share"
    values = (window[column] / window.confirmed if is_share else window[column]).dropna()
    if len(values) < 2:
        raise FitError(
            f"too few points: the window has {len(values)} counts of {column}, and needs 2"
        )
    if shape == "constant":
        return Removal(float(values.mean()))
    ceiling = None
    if shape == "logistic":
        ceiling = final_share if is_share else final_share * total
        if not values.between(0, ceiling, inclusive="neither").all():
            raise FitError(
                f"a logistic curve needs {column} above zero and below its ceiling, {ceiling:.4g}"
            )
        values = logit(values / ceiling)
    slope, intercept = np.polyfit(days_since(window.index[0], values.index), values, 1)
    return Removal(float(intercept), float(slope), ceiling, is_share)
