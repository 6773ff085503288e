"""Zhang's SARD model: logistic infections A, from which recoveries R and deaths D are taken."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from epi_helpers.common.dates import days_since, to_dates
from epi_helpers.common.errors import InputError
from epi_helpers.common.summary import Summarised, Summary
from epi_helpers.common.types import Numbers
from epi_helpers.models.checks import check_fields, floats, within
from epi_helpers.models.logistic import Logistic
from epi_helpers.series import checked, warn_if_new_cases


@dataclass(frozen=True)
class Removal:
    """Cumulative recoveries or deaths, as a straight line in time or as a logistic curve.

    Parameters
    ----------
    intercept : float
        The value of the line at t = 0. With a `ceiling`, the line is on the logit scale.
    slope : float
        The change of the line, per day.
    ceiling : float, optional
        The final value. Giving one makes the curve logistic.
    is_share : bool
        Whether the curve is a share of the infected (the paper's gamma and delta), or a count.
    """

    intercept: float
    slope: float = 0.0
    ceiling: float | None = None
    is_share: bool = True

    def __post_init__(self) -> None:
        check_fields(self, "intercept", "slope", lowest=-np.inf)
        if self.ceiling is not None:
            check_fields(self, "ceiling", highest=1 if self.is_share else np.inf)
        elif not self.slope:
            check_fields(self, "intercept", highest=1 if self.is_share else np.inf)

    @property
    def form(self) -> str:
        """The form in words, such as "logistic count" or "constant share"."""
        if self.ceiling is not None:
            shape = "logistic"
        elif self.slope:
            shape = "linear"
        else:
            shape = "constant"
        return f"{shape} {'share' if self.is_share else 'count'}"

    def __call__(self, t: Numbers, infected: Numbers) -> Numbers:
        """Compute the cumulative recoveries or deaths.

        Parameters
        ----------
        t : float or array
            Days since t = 0.
        infected : float or array
            The cumulative infections at those times.

        Returns
        -------
        float or array
            The number of people.
        """
        line = self.intercept + self.slope * np.asarray(floats(t))
        value = line if self.ceiling is None else self.ceiling * expit(line)
        return value * floats(infected) if self.is_share else value


@dataclass(frozen=True)
class Sard(Summarised):
    """The SARD model: susceptible people, accumulated infections, recoveries and deaths.

    Parameters
    ----------
    infections : Logistic
        The cumulative infections A. The paper's total N is its `nmax`, and the paper's infection
        coefficient a is its `r0`.
    recoveries, deaths : Removal
        The cumulative recoveries R and deaths D.

    Examples
    --------
    >>> model = Sard(Logistic(100, 0.3, 4000), Removal(0.1, slope=0.01), Removal(0.02))
    >>> model.solve([0]).I.round().tolist()
    [88.0]
    """

    infections: Logistic
    recoveries: Removal
    deaths: Removal

    def _summary(self) -> Summary:
        return Summary(
            "A SARD model",
            {
                "Total N": self.infections.nmax,
                "Infection coefficient a, per day": self.infections.r0,
                "Recoveries": self.recoveries.form,
                "Deaths": self.deaths.form,
            },
        )

    def solve(self, days: ArrayLike) -> pd.DataFrame:
        """Compute the course of the outbreak.

        Parameters
        ----------
        days : sequence of float
            Days since t = 0.

        Returns
        -------
        pandas.DataFrame
            For each day, the people still to be infected S, the cumulative infections A, the day's
            new cases B, the recoveries R, the deaths D and the active cases I. R and D are capped,
            so that I is never negative.
        """
        t = np.atleast_1d(floats(days, "each day"))
        A = self.infections(t)
        S = self.infections.nmax - A
        B = A - self.infections(t - 1)
        D = np.clip(self.deaths(t, A), 0, A)
        R = np.clip(self.recoveries(t, A), 0, A - D)
        return pd.DataFrame({"S": S, "A": A, "B": B, "R": R, "D": D, "I": A - D - R}, index=t)


def reproduction_number(infected: pd.Series, infectious_days: float) -> pd.Series:
    """Compute the infectious period times the daily relative growth of the infections.

    Parameters
    ----------
    infected : pandas.Series
        The cumulative infections A, with dates or numbers of days as the index. Across a gap,
        growth is taken to be steady.
    infectious_days : float
        The days for which a case is infectious.

    Returns
    -------
    pandas.Series
        The reproduction number on each date, in order. It is NaN up to the first case, and where
        a count is missing.

    Raises
    ------
    InputError
        If a count or the infectious period is negative, or a date is repeated.

    Examples
    --------
    >>> reproduction_number(pd.Series([100, 120, 150]), infectious_days=5).round(2).tolist()
    [nan, 1.0, 1.25]
    """
    infectious_days = within(infectious_days, "infectious_days")
    if not isinstance(infected, pd.Series):
        raise InputError("infected must be a pandas Series of cumulative infections")
    if pd.api.types.is_numeric_dtype(infected.index):
        dates = pd.to_datetime(infected.index.astype(float), unit="D")
    else:
        dates = to_dates(infected.index)
    known = checked(infected.set_axis(dates), at_least=1)
    warn_if_new_cases(known)
    gaps = np.diff(days_since(known.index[0], known.index), prepend=np.nan)
    earlier = known.shift().where(lambda counts: counts > 0)
    daily_growth = (known / earlier) ** (1 / gaps) - 1
    numbers = infectious_days * daily_growth.reindex(dates)
    return numbers.set_axis(infected.index).iloc[dates.argsort()]


def first_below(values: pd.Series, level: float) -> pd.Timestamp:
    """Find the first date after their peak on which the values are below `level`, or else NaT."""
    later = values.sort_index().loc[values.idxmax() :]
    return later.index[later < level].min()
