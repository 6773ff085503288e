"""Logistic growth, dN/dt = r0 (1 - N/Nmax) N. Equation numbers are those of Liang et al. 2020."""

from dataclasses import dataclass

import numpy as np

from epi_helpers.common.errors import InputError
from epi_helpers.common.summary import Summarised, Summary
from epi_helpers.common.types import Numbers
from epi_helpers.models.checks import check_fields, floats


@dataclass(frozen=True)
class Logistic(Summarised):
    """The logistic curve of cumulative cases. Call it with times in days.

    Parameters
    ----------
    n0 : float
        The cases at t = 0.
    r0 : float
        The early growth rate, per day. It is not a reproduction number.
    nmax : float
        The final size, in cases. If it is infinite, growth is exponential.

    Raises
    ------
    InputError
        If a parameter is negative, or `n0` is zero or above `nmax`.

    Examples
    --------
    >>> curve = Logistic(n0=10, r0=0.25, nmax=5000)
    >>> round(curve.midpoint, 1), round(curve(curve.midpoint))
    (24.9, 2500)
    """

    n0: float
    r0: float
    nmax: float

    def __post_init__(self) -> None:
        check_fields(self, "n0", "r0")
        check_fields(self, "nmax", may_be_infinite=True)
        if not np.all((self.n0 > 0) & (self.n0 <= self.nmax)):
            raise InputError(f"n0 ({self.n0}) must be above zero, and at most nmax ({self.nmax})")

    def _summary(self) -> Summary:
        return Summary(
            "A logistic curve",
            {
                "First count N0": self.n0,
                "Growth rate r0, per day": self.r0,
                "Final size Nmax": self.nmax,
            },
        )

    def __call__(self, t: Numbers) -> Numbers:
        """Compute the cumulative cases (equation 3).

        Parameters
        ----------
        t : float or array
            Days since t = 0.

        Returns
        -------
        float or array
            The cumulative cases.
        """
        with np.errstate(over="ignore", divide="ignore"):
            decay = np.exp(-self.r0 * np.asarray(floats(t, "t, in days,")))
            return 1 / (1 / self.nmax + (1 / self.n0 - 1 / self.nmax) * decay)

    def rate(self, n: Numbers) -> Numbers:
        """Compute dN/dt (equation 1).

        Parameters
        ----------
        n : float or array
            The cumulative cases so far.

        Returns
        -------
        float or array
            New cases per day.
        """
        n = floats(n)
        return self.r0 * (1 - n / self.nmax) * n

    def early(self, t: Numbers) -> Numbers:
        """Compute the exponential curve that the first days follow (equation 2).

        Parameters
        ----------
        t : float or array
            Days since t = 0.

        Returns
        -------
        float or array
            The cumulative cases, if growth never slowed.
        """
        return self.n0 * np.exp(self.r0 * np.asarray(floats(t, "t, in days,")))

    def acceleration(self, n: Numbers) -> Numbers:
        """Compute the second derivative of the cumulative cases (equation 4).

        Parameters
        ----------
        n : float or array
            The cumulative cases so far.

        Returns
        -------
        float or array
            The change in daily new cases, per day.
        """
        return self.r0 * (1 - 2 * floats(n) / self.nmax) * self.rate(n)

    def time_at(self, n: Numbers) -> Numbers:
        """Find when the curve reaches a count (equation 5).

        Parameters
        ----------
        n : float or array
            Cumulative cases, between zero and `nmax`.

        Returns
        -------
        float or array
            Days since t = 0.
        """
        return np.log((1 / self.n0 - 1 / self.nmax) / (1 / floats(n) - 1 / self.nmax)) / self.r0

    def doubling_time(self, n: Numbers = 0.0) -> Numbers:
        """Compute the time T in which the cases grow from n to 2n (equation 6).

        Parameters
        ----------
        n : float or array
            The cumulative cases so far. The default gives the paper's T0 = ln 2 / r0.

        Returns
        -------
        float or array
            Days. It is infinite from Nmax/2 on, since the cases can no longer double.
        """
        share = np.minimum(np.asarray(floats(n)) / self.nmax, 0.5)
        with np.errstate(divide="ignore"):
            return np.log(2 * (1 - share) / (1 - 2 * share)) / self.r0

    def doubling_time_slope(self, n: Numbers) -> Numbers:
        """Compute dT/dN, by which each further case lengthens the doubling time (equation 7).

        Parameters
        ----------
        n : float or array
            The cumulative cases so far.

        Returns
        -------
        float or array
            Days per case. It is infinite from Nmax/2 on.
        """
        share = np.minimum(np.asarray(floats(n)) / self.nmax, 0.5)
        with np.errstate(divide="ignore"):
            return 1 / (self.r0 * self.nmax * (1 - share) * (1 - 2 * share))

    @property
    def s(self) -> float:
        """The paper's inhibition constant r0 / Nmax, per case and day."""
        return self.r0 / self.nmax

    @property
    def midpoint(self) -> float:
        """The day on which the curve passes Nmax/2, and new cases peak."""
        if self.nmax <= self.n0:
            return -np.inf
        return float(np.log(self.nmax / self.n0 - 1) / self.r0)
