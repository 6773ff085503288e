"""Fit Liu's two-compartment curve to active cases."""

from dataclasses import dataclass
from typing import Any

import lmfit
import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised
from epi_helpers.common.wording import day
from epi_helpers.models.compartments import TwoCompartment
from epi_helpers.series import DAY, checked, days_since


@dataclass(frozen=True)
class TwoCompartmentFit(Summarised):
    """A fitted `curve` that leaves zero at `origin`, with its 1 - SSE/SST. Call it with dates."""

    curve: TwoCompartment
    origin: pd.Timestamp
    dc: float

    def _summary(self) -> tuple[str, dict[str, Any]]:
        heading = f"A fitted two-compartment curve, which leaves zero on {day(self.origin)}"
        return heading, {
            **self.curve._summary()[1],
            "Share of variance explained": f"{self.dc:.3f}",
        }

    def __call__(self, dates: Any) -> pd.Series:
        """The fitted active cases on these dates."""
        return pd.Series(self.curve(days_since(self.origin, dates)), pd.DatetimeIndex(dates))


def fit_two_compartment(active: pd.Series, *, lag: bool = False) -> TwoCompartmentFit:
    """Least squares from the first date, or with `lag` from the whole day that fits best.

    Swapping the two rates gives the same curve, so the faster one is taken as KT.
    """
    active = checked(active, at_least=5)
    if active.idxmax() in active.index[[0, -1]]:
        raise FitError("the two-compartment curve needs active cases that rise and then fall")
    origins = pd.date_range(active.index[0], active.idxmax() - DAY) if lag else active.index[:1]
    return max((_fit_from(origin, active) for origin in origins), key=lambda fit: fit.dc)


def _fit_from(origin: pd.Timestamp, active: pd.Series) -> TwoCompartmentFit:
    t, y = days_since(origin, active.index), active.to_numpy()
    rate = 1 / t[y.argmax()]
    # The curve is flat in the rates' ratio at KT = Kc, but not in its square.
    parameters = lmfit.create_params(
        log_c0=np.log(np.e * y.max()), log_rate=np.log(rate), split={"value": 0.1, "min": 0}
    )

    def model(p: lmfit.Parameters) -> TwoCompartment:
        log_c0, log_rate, split = np.asarray(p)
        half = np.sqrt(split)
        return TwoCompartment(
            *map(float, np.exp([log_c0 - half, log_rate + half, log_rate - half]))
        )

    options = {"method": "least_squares", "ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14}
    with np.errstate(invalid="ignore"):
        result = lmfit.minimize(lambda p: (model(p)(t) - y) / y.max(), parameters, **options)
    if not result.success:
        raise FitError("the two-compartment fit did not converge")
    fitted = model(result.params)
    return TwoCompartmentFit(
        fitted, origin, float(1 - np.sum((fitted(t) - y) ** 2) / np.sum((y - y.mean()) ** 2))
    )
