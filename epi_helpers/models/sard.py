"""Zhang's SARD model: logistic infections A, from which recoveries R and deaths D are taken."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from epi_helpers.common.summary import Summarised
from epi_helpers.models.logistic import Logistic


@dataclass(frozen=True)
class Removal:
    """Recoveries or deaths: a straight line in time, or a logistic curve where there is a
    `ceiling`.
    """

    intercept: float
    slope: float = 0.0
    ceiling: float | None = None
    is_share: bool = True  # a share of A (gamma, delta), or else a count (R, D)

    @property
    def form(self) -> str:
        """Such as "logistic count" or "constant share"."""
        shape = "logistic" if self.ceiling is not None else "linear" if self.slope else "constant"
        return f"{shape} {'share' if self.is_share else 'count'}"

    def __call__(self, t: Any, infected: Any) -> Any:
        """The cumulative count at time t, when `infected` have been infected."""
        line = self.intercept + self.slope * np.asarray(t)
        value = line if self.ceiling is None else self.ceiling * expit(line)
        return value * infected if self.is_share else value


@dataclass(frozen=True)
class Sard(Summarised):
    """The paper's N and a are `infections.nmax` and `infections.r0`."""

    infections: Logistic
    recoveries: Removal
    deaths: Removal

    def _summary(self) -> tuple[str, dict[str, Any]]:
        return "A SARD model", {
            "Total N": self.infections.nmax,
            "Infection coefficient a, per day": self.infections.r0,
            "Recoveries": self.recoveries.form,
            "Deaths": self.deaths.form,
        }

    def solve(self, days: Any) -> pd.DataFrame:
        """S, A, new cases B, R, D and active cases I. R and D are capped so that I is never
        negative.
        """
        t = np.asarray(days, dtype=float)
        A = self.infections(t)
        D = np.clip(self.deaths(t, A), 0, A)
        R = np.clip(self.recoveries(t, A), 0, A - D)
        B = A - self.infections(t - 1)
        return pd.DataFrame(
            {"S": self.infections.nmax - A, "A": A, "B": B, "R": R, "D": D, "I": A - D - R}, t
        )


def reproduction_number(infected: pd.Series, infectious_days: float) -> pd.Series:
    """The infectious period times each day's relative growth of A."""
    return infectious_days * infected.diff() / infected.shift()


def first_below(values: pd.Series, level: float) -> Any:
    """The first date after their peak on which the values are below `level`; NaT if there
    is none.
    """
    later = values.loc[values.idxmax() :]
    return later.index[later < level].min()
