"""Logistic growth, dN/dt = r0 (1 - N/Nmax) N. Equation numbers are those of Liang et al. 2020."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epi_helpers.common.summary import Summarised


@dataclass(frozen=True)
class Logistic(Summarised):
    """The curve through `n0` at t = 0. An infinite `nmax` is exponential growth."""

    n0: float
    r0: float
    nmax: float

    def _summary(self) -> tuple[str, dict[str, Any]]:
        return "A logistic curve", {
            "First count N0": self.n0,
            "Growth rate r0, per day": self.r0,
            "Final size Nmax": self.nmax,
        }

    def __call__(self, t: Any) -> Any:
        """Cumulative cases at time t (eq. 3)."""
        with np.errstate(over="ignore", divide="ignore"):
            return 1 / (
                1 / self.nmax + (1 / self.n0 - 1 / self.nmax) * np.exp(-self.r0 * np.asarray(t))
            )

    def rate(self, n: Any) -> Any:
        """dN/dt at size n (eq. 1)."""
        return self.r0 * (1 - n / self.nmax) * n

    def early(self, t: Any) -> Any:
        """The exponential limit of the first days (eq. 2)."""
        return self.n0 * np.exp(self.r0 * np.asarray(t))

    def acceleration(self, n: Any) -> Any:
        """The second derivative at size n (eq. 4)."""
        return self.r0 * (1 - 2 * n / self.nmax) * self.rate(n)

    def time_at(self, n: Any) -> Any:
        """When the curve reaches n (eq. 5)."""
        return np.log((1 / self.n0 - 1 / self.nmax) / (1 / n - 1 / self.nmax)) / self.r0

    def doubling_time(self, n: Any = 0.0) -> Any:
        """Days from n to 2n (eq. 6): T0 = ln 2 / r0 at n = 0, and infinite from Nmax/2 on."""
        share = np.minimum(np.asarray(n) / self.nmax, 0.5)
        with np.errstate(divide="ignore"):
            return np.log(2 * (1 - share) / (1 - 2 * share)) / self.r0

    def doubling_time_slope(self, n: Any) -> Any:
        """dT/dN at size n (eq. 7), infinite from Nmax/2 on."""
        share = np.minimum(np.asarray(n) / self.nmax, 0.5)
        with np.errstate(divide="ignore"):
            return 1 / (self.r0 * self.nmax * (1 - share) * (1 - 2 * share))

    @property
    def s(self) -> float:
        """The paper's inhibition constant r0 / Nmax, in 1 / (cases x day)."""
        return self.r0 / self.nmax

    @property
    def midpoint(self) -> float:
        """When the curve passes Nmax/2 and new cases peak."""
        if self.nmax <= self.n0:
            return -np.inf
        return float(np.log(self.nmax / self.n0 - 1) / self.r0)
