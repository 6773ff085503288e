"""Liu et al. 2020: the growth rate Kt, the two-compartment curve, and the classic SIR model."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from epi_helpers.common.errors import InputError
from epi_helpers.common.summary import Summarised, Summary
from epi_helpers.common.types import Numbers
from epi_helpers.models.checks import check_fields, floats, within
from epi_helpers.models.equations import integrate

PAPERS_LN_2 = 0.693  # the paper rounds ln 2, and its tables follow from the rounded value
PEOPLE = 1000  # the solver's tolerance suits people, and would be coarse for small shares


def kt(first: Numbers, last: Numbers, days: Numbers) -> Numbers:
    """Compute Liu's growth rate between two counts, Kt = (ln C2 - ln C1) / (t2 - t1).

    Parameters
    ----------
    first, last : float or array
        The earlier count C1 and the later count C2, both above zero.
    days : float or array
        The days between them.

    Returns
    -------
    float or array
        The growth rate, per day. In an array it is NaN wherever a count is zero.

    Raises
    ------
    InputError
        If a count is negative, or a single pair has a count of zero or no days between them.

    Examples
    --------
    >>> print(f"{kt(100, 800, days=21):.3f}")
    0.099
    """
    first, last, days = floats(first, "first"), floats(last, "last"), floats(days, "days")
    if np.any(first < 0) or np.any(last < 0):
        raise InputError("Kt needs counts above zero, and one is negative")
    with np.errstate(divide="ignore", invalid="ignore"):
        rate = (np.log(last) - np.log(first)) / days
    if np.ndim(rate):
        rate[np.isinf(rate)] = np.nan
    elif 0 in (first, last, days):
        raise InputError("Kt needs two counts above zero, on different days")
    return rate


def doubling_time(rate: Numbers) -> Numbers:
    """Compute the doubling time 0.693 / Kt, with the paper's rounding of ln 2.

    Parameters
    ----------
    rate : float or array
        The growth rate, per day.

    Returns
    -------
    float or array
        Days. A negative result is a halving time, and a rate of zero gives infinity.
    """
    with np.errstate(divide="ignore"):
        return np.divide(PAPERS_LN_2, floats(rate, "rate"))


@dataclass(frozen=True)
class TwoCompartment(Summarised):
    """The two-compartment curve of active cases. Call it with times in days.

    People pass from a transmission phase Ct into the active cases C, and then recover or die:
    dCt/dt = -KT Ct and dC/dt = KT Ct - Kc C. There are no active cases at t = 0.

    Parameters
    ----------
    c0 : float
        The people in the transmission phase at t = 0.
    k_transmission : float
        KT, the rate at which they become active cases, per day.
    k_disposition : float
        Kc, the rate at which active cases recover or die, per day.

    Raises
    ------
    InputError
        If a parameter is negative or not finite.

    Examples
    --------
    >>> day, height = TwoCompartment(1000, k_transmission=0.3, k_disposition=0.1).peak
    >>> round(day, 1), round(height)
    (5.5, 577)
    """

    c0: float
    k_transmission: float
    k_disposition: float

    def __post_init__(self) -> None:
        check_fields(self, "c0", "k_transmission", "k_disposition")

    def _summary(self) -> Summary:
        _, height = self.peak
        return Summary(
            "A two-compartment curve",
            {
                "Transmission KT, per day": f"{self.k_transmission:.3g}",
                "Disposition Kc, per day": f"{self.k_disposition:.3g}",
                "Peak": height,
            },
        )

    def waiting(self, t: Numbers) -> Numbers:
        """Compute Ct, the people who are still in the transmission phase.

        Parameters
        ----------
        t : float or array
            Days since t = 0.

        Returns
        -------
        float or array
            The number of people.
        """
        return self.c0 * np.exp(-self.k_transmission * np.maximum(floats(t), 0))

    def __call__(self, t: Numbers) -> Numbers:
        """Compute C, the active cases.

        Parameters
        ----------
        t : float or array
            Days since t = 0.

        Returns
        -------
        float or array
            The active cases, which are zero before t = 0.
        """
        t = np.maximum(floats(t, "t, in days,"), 0)
        slow, fast = sorted((self.k_transmission, self.k_disposition))
        # The usual form divides by KT - Kc. This one also holds where the two are equal.
        return self.c0 * self.k_transmission * t * np.exp(-slow * t) * exprel((slow - fast) * t)

    @property
    def peak(self) -> tuple[float, float]:
        """The day on which the active cases peak, and their number on that day."""
        log_ratio = np.log(self.k_transmission / self.k_disposition)
        time = 1 / (self.k_disposition * exprel(log_ratio))
        return float(time), float(self(time))


def sir(t: np.ndarray, beta: float, gamma: float, infected: float) -> np.ndarray:
    """Solve the classic model of susceptible, infected and removed people.

    Parameters
    ----------
    t : array
        Times in days, in rising order.
    beta : float
        The transmission rate, per day.
    gamma : float
        The removal rate, per day.
    infected : float
        The share of the population that is infected at the first time, between 0 and 1.

    Returns
    -------
    numpy.ndarray
        Three rows, with the shares S, I and R at each time.

    Raises
    ------
    InputError
        If a rate is negative, `infected` is not a share, or the times are out of order.
    """
    beta = within(beta, "beta")
    gamma = within(gamma, "gamma")
    infected = within(infected, "infected", highest=1)
    t = np.atleast_1d(floats(t, "t, in days,"))
    if not (np.isfinite(t).all() and (np.diff(t) >= 0).all()):
        raise InputError("t must be days in rising order")

    def sir(_: float, state: list[float]) -> list[float]:
        S, I, _R = state
        return [-beta * S * I / PEOPLE, beta * S * I / PEOPLE - gamma * I, gamma * I]

    start = {"S": PEOPLE * (1 - infected), "I": PEOPLE * infected, "R": 0}
    return integrate(sir, start, t - t[0]).to_numpy().T / PEOPLE
