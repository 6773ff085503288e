"""The SALIR equations of Zhou et al. 2022. We supply the contact rate and the control function."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from epi_helpers.common.errors import InputError
from epi_helpers.common.summary import Summarised, Summary
from epi_helpers.common.wording import number
from epi_helpers.models.checks import check_fields, floats
from epi_helpers.models.equations import integrate

PLATEAU_DAY = 365


@dataclass(frozen=True)
class Salir(Summarised):
    """The SALIR model: susceptible, asymptomatic, symptomatic, isolated and recovered people.

    The asymptomatic (A) and the symptomatic who are not yet isolated (L) infect others.
    The symptomatic are confirmed and isolated (I), and then recover or die. The defaults are the
    paper's printed values, and `contacts` = 1 with `k` = 0 adds nothing to its prose.

    Parameters
    ----------
    population : float
        The number of people.
    l0 : float
        The symptomatic cases that are not yet isolated, on day 0.
    confirmed0 : float
        The confirmed cases on day 0, who start in isolation.
    alpha : float
        The share of infections that are asymptomatic.
    beta : float
        The probability of transmission in one contact.
    gamma1 : float
        The rate at which asymptomatic cases recover, per day.
    gamma2 : float
        The rate at which symptomatic cases are confirmed and isolated, per day.
    gamma3 : float
        The rate at which isolated cases recover or die, per day.
    delta : float
        The share of isolated cases who die.
    births : float
        Births per person who is not isolated, per day.
    natural_deaths : float
        Deaths from other causes, per person and day.
    contacts : float
        Contacts per person and day, before control.
    lockdown : float
        The day on which control begins.
    k : float
        The rate at which contacts then decay, per day.
    a0 : float, optional
        The asymptomatic cases on day 0. By default they are the share `alpha` of A and L together.
    own_kind : bool
        Read the paper's prose literally: A infects only into A, and L only into L.
    control_form : callable, optional
        Another form of the control function. It is called with the days since the lockdown and with
        `k`, and returns the share of contacts that remain. The default is exp(-k days).

    Raises
    ------
    InputError
        If a share or a rate is out of range, or the cases exceed the population.

    Examples
    --------
    >>> model = Salir(population=1e6, l0=10, contacts=4, lockdown=15, k=0.08)
    >>> round(model.r0, 2)
    1.87
    >>> list(model.solve(range(30)).columns)
    ['S', 'A', 'L', 'I', 'R', 'D', 'C']
    """

    population: float
    l0: float = 1.0
    confirmed0: float = 0.0
    alpha: float = 0.05
    beta: float = 0.3
    gamma1: float = 0.1
    gamma2: float = 0.9
    gamma3: float = 0.7
    delta: float = 0.03
    births: float = 0.0
    natural_deaths: float = 0.0
    contacts: float = 1.0
    lockdown: float = 0.0
    k: float = 0.0
    a0: float | None = None
    own_kind: bool = False
    control_form: Callable[[float, float], float] | None = None

    def __post_init__(self) -> None:
        check_fields(self, "population", "l0", "confirmed0", "births", "natural_deaths")
        check_fields(self, "contacts", "k")
        check_fields(self, "beta", "gamma1", "gamma2", "gamma3", lowest=-np.inf)
        check_fields(self, "alpha", "delta", highest=1)
        check_fields(self, "lockdown", lowest=-np.inf, may_be_infinite=True)
        if self.a0 is not None:
            check_fields(self, "a0")
        if self.alpha == 1:
            raise InputError("alpha must be below 1, or no case would ever be confirmed")
        if min(self.beta, self.gamma1, self.gamma2, self.gamma3) <= 0:
            raise InputError("beta and the three gammas must be above zero")
        if not self.population > self.confirmed0:
            raise InputError(
                f"the population ({self.population:g}) must exceed the confirmed cases"
            )
        susceptible, *_ = self._first_state()
        if susceptible < 0:
            raise InputError(
                f"the cases on day 0 ({self.population - susceptible:g}) exceed the population "
                f"({self.population:g})"
            )

    def _summary(self) -> Summary:
        return Summary(
            "A SALIR model",
            {
                "Seed L0": number(self.l0),
                "Contacts c": number(self.contacts),
                "R0 before control": number(self.r0),
                "Plateau": number(self.plateau),
            },
        )

    @property
    def r0(self) -> float:
        """The reproduction number before control."""
        asymptomatic = self.alpha / (self.gamma1 + self.natural_deaths)
        symptomatic = (1 - self.alpha) / (self.gamma2 + self.natural_deaths)
        if self.own_kind:  # two separate chains of infection, of which the stronger decides
            infectious_days = max(asymptomatic, symptomatic)
        else:
            infectious_days = asymptomatic + symptomatic
        return self.contacts * self.beta * infectious_days

    @property
    def threshold(self) -> float:
        """The value of beta at which R0 = 1."""
        return self.beta / self.r0

    @property
    def plateau(self) -> float:
        """The cumulative confirmed cases on day 365."""
        return float(self.solve([PLATEAU_DAY]).C.iloc[0])

    def control(self, t: float) -> float:
        """Compute the control function m(t).

        Parameters
        ----------
        t : float
            Days since day 0.

        Returns
        -------
        float
            The share of contacts that remain. It is 1 until the lockdown, and then decays.
        """
        days = float(t) - self.lockdown
        if days <= 0:
            return 1.0
        return self.control_form(days, self.k) if self.control_form else math.exp(-self.k * days)

    def solve(self, days: ArrayLike) -> pd.DataFrame:
        """Solve the equations.

        Parameters
        ----------
        days : sequence of float
            Days since day 0, in any order.

        Returns
        -------
        pandas.DataFrame
            For each day, the people in S, A, L, I and R, the deaths D, and the cumulative
            confirmed cases C.

        Raises
        ------
        InputError
            If a day is before day 0.
        FitError
            If the solver fails.
        """
        days = np.atleast_1d(floats(days, "each day"))
        if not (np.isfinite(days) & (days >= 0)).all():
            raise InputError("SALIR cannot be solved for days before day 0, or for missing days")
        start = dict(zip("SALIRDC", self._first_state(), strict=True))
        return integrate(self._equations(), start, days)

    def _first_state(self) -> list[float]:
        """Return S, A, L, I, R, D and C on day 0."""
        A = self.l0 * self.alpha / (1 - self.alpha) if self.a0 is None else self.a0
        S = self.population - A - self.l0 - self.confirmed0
        return [S, A, self.l0, self.confirmed0, 0, 0, self.confirmed0]

    def _equations(self) -> Callable[[float, list[float]], tuple[float, ...]]:
        """Return the derivatives of S, A, L, I, R, D and C, as a function of time and of them."""
        # A fit evaluates the equations a million times, and local names are the quickest to read.
        alpha, delta, own_kind = self.alpha, self.delta, self.own_kind
        gamma1, gamma2, gamma3 = self.gamma1, self.gamma2, self.gamma3
        births, mortality = self.births, self.natural_deaths
        control, contacts, beta = self.control, self.contacts, self.beta

        def salir(t: float, state: list[float]) -> tuple[float, ...]:
            S, A, L, I, R, _D, _C = state
            N = S + A + L + R  # the isolated meet nobody
            force = control(t) * contacts * beta * S / N
            into_A = alpha * force * (A if own_kind else A + L)
            into_L = (1 - alpha) * force * (L if own_kind else A + L)
            return (
                births * N - into_A - into_L - mortality * S,
                into_A - (gamma1 + mortality) * A,
                into_L - (gamma2 + mortality) * L,
                gamma2 * L - (gamma3 + mortality) * I,
                gamma1 * A + (1 - delta) * gamma3 * I - mortality * R,
                delta * gamma3 * I,
                gamma2 * L,
            )

        return salir
