"""Liu et al. 2020: the growth rate Kt, the two-compartment curve, and the classic SIR model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import odeint
from scipy.special import exprel

from epi_helpers.common.summary import Summarised


def kt(first: Any, last: Any, days: Any) -> Any:
    """The growth rate per day between two counts, (ln C2 - ln C1) / (t2 - t1)."""
    return (np.log(last) - np.log(first)) / days


def doubling_time(rate: Any) -> Any:
    """0.693 / Kt, with the paper's rounding of ln 2. A negative result is a halving time."""
    with np.errstate(divide="ignore"):
        return np.divide(0.693, rate)


@dataclass(frozen=True)
class TwoCompartment(Summarised):
    """dCt/dt = -KT Ct and dC/dt = KT Ct - Kc C, from Ct = `c0` and C = 0 at t = 0."""

    c0: float
    k_transmission: float
    k_disposition: float

    def _summary(self) -> tuple[str, dict[str, Any]]:
        rates = {
            "Transmission KT, per day": self.k_transmission,
            "Disposition Kc, per day": self.k_disposition,
        }
        return "A two-compartment curve", {
            **{name: f"{k:.3g}" for name, k in rates.items()},
            "Peak": self.peak[1],
        }

    def waiting(self, t: Any) -> Any:
        """Ct: those still in the transmission phase."""
        return self.c0 * np.exp(-self.k_transmission * np.maximum(t, 0))

    def __call__(self, t: Any) -> Any:
        """C: active cases. Written with exprel, which also holds at KT = Kc."""
        t = np.maximum(t, 0)
        slow, fast = sorted((self.k_transmission, self.k_disposition))
        return self.c0 * self.k_transmission * t * np.exp(-slow * t) * exprel((slow - fast) * t)

    @property
    def peak(self) -> tuple[float, float]:
        """The time and the height of the peak of C."""
        time = 1 / (self.k_disposition * exprel(np.log(self.k_transmission / self.k_disposition)))
        return float(time), float(self(time))


def sir(t: np.ndarray, beta: float, gamma: float, infected: float) -> np.ndarray:
    """The shares S, I and R (rows) at the times t, from a share `infected` at t[0]."""

    def change(state: np.ndarray, _: float) -> list[float]:
        S, I, _R = state
        return [-beta * S * I, beta * S * I - gamma * I, gamma * I]

    return odeint(change, [1 - infected, infected, 0], t, rtol=1e-10, atol=1e-13).T
