"""The SALIR equations of Zhou et al. 2022, with the contact rate and control function that we
supply.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import odeint

from epi_helpers.common.errors import InputError
from epi_helpers.common.summary import Summarised
from epi_helpers.common.wording import number


@dataclass(frozen=True)
class Salir(Summarised):
    """The defaults are the printed values; `contacts` = 1 and `k` = 0 add nothing to the paper's
    prose.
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
    births: float = 0.0  # per person in contact, per day
    natural_deaths: float = 0.0  # per person, per day
    contacts: float = 1.0
    lockdown: float = 0.0  # day on which control begins
    k: float = 0.0  # rate at which m(t) then decays
    a0: float | None = None  # the asymptomatic seed; by default in proportion to l0
    own_kind: bool = False  # the prose read literally: A infects only into A, and L only into L

    def __post_init__(self) -> None:
        if not (0 <= self.alpha < 1 and 0 <= self.delta <= 1):
            raise InputError("alpha and delta are shares: they must lie between 0 and 1")
        if min(self.beta, self.gamma1, self.gamma2, self.gamma3) <= 0:
            raise InputError("beta and the three gammas must be above zero")
        if not self.population > self.confirmed0:
            raise InputError(
                f"the population ({self.population:g}) must exceed the confirmed cases"
            )

    def _summary(self) -> tuple[str, dict[str, Any]]:
        values = {
            "Seed L0": self.l0,
            "Contacts c": self.contacts,
            "R0 before control": self.r0,
            "Plateau": self.plateau,
        }
        return "A SALIR model", {name: number(value) for name, value in values.items()}

    @property
    def r0(self) -> float:
        """The reproduction number before control."""
        asymptomatic = self.alpha / (self.gamma1 + self.natural_deaths)
        symptomatic = (1 - self.alpha) / (self.gamma2 + self.natural_deaths)
        chains = max(asymptomatic, symptomatic) if self.own_kind else asymptomatic + symptomatic
        return self.contacts * self.beta * chains

    @property
    def threshold(self) -> float:
        """The beta at which R0 = 1."""
        return self.beta / self.r0

    def control(self, t: float) -> float:
        """m(t): 1 before the lockdown, and decaying after it."""
        return math.exp(-self.k * max(t - self.lockdown, 0))

    def _change(self, state: np.ndarray, t: float) -> list[float]:
        S, A, L, I, R, _D, _C = state.tolist()
        N, mortality = S + A + L + R, self.natural_deaths
        force = self.control(t) * self.contacts * self.beta * S / N
        into_A = self.alpha * force * (A if self.own_kind else A + L)
        into_L = (1 - self.alpha) * force * (L if self.own_kind else A + L)
        return [
            self.births * N - into_A - into_L - mortality * S,
            into_A - (self.gamma1 + mortality) * A,
            into_L - (self.gamma2 + mortality) * L,
            self.gamma2 * L - (self.gamma3 + mortality) * I,
            self.gamma1 * A + (1 - self.delta) * self.gamma3 * I - mortality * R,
            self.delta * self.gamma3 * I,
            self.gamma2 * L,
        ]

    def solve(self, days: Any) -> pd.DataFrame:
        """S, A, L, I, R, deaths D and cumulative confirmed C, on the given days from day 0."""
        days = np.asarray(days, dtype=float)
        if days.min() < 0:
            raise InputError("SALIR cannot be solved for days before day 0")
        a0, c0 = (
            self.l0 * self.alpha / (1 - self.alpha) if self.a0 is None else self.a0,
            self.confirmed0,
        )
        states = np.array([[self.population - a0 - self.l0 - c0, a0, self.l0, c0, 0, 0, c0]])
        kink = np.clip(self.lockdown, 0, days.max())
        grid = np.union1d(days, [0, kink])
        for times in (grid[grid <= kink], grid[grid >= kink]):  # restart where m(t) has its kink
            if len(times) > 1:
                part = odeint(
                    self._change, states[-1], times, rtol=1e-11, atol=1e-11, mxstep=50_000
                )
                states = np.vstack([states, part[1:]])
        return pd.DataFrame(
            states[np.searchsorted(grid, days)], index=days, columns=list("SALIRDC")
        )

    @property
    def plateau(self) -> float:
        """Cumulative confirmed cases on day 365."""
        return float(self.solve([365]).C.iloc[0])


def knee(x: Any, y: Any) -> float:
    """The x at which a rising curve lies furthest below its chord, on linear axes."""
    x, y = np.asarray(x), np.asarray(y)
    return float(x[np.argmax(np.interp(x, x[[0, -1]], y[[0, -1]]) - y)])
