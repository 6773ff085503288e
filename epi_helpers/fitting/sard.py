"""Complete a logistic fit of infections to a SARD model, with recoveries and deaths."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from epi_helpers.common.errors import FitError
from epi_helpers.common.summary import Summarised
from epi_helpers.common.wording import day
from epi_helpers.models.logistic import Logistic
from epi_helpers.models.sard import Removal, Sard
from epi_helpers.series import days_since

RECOVERY_FORMS = ("logistic count", "logistic share")
DEATH_FORMS = ("constant share", "linear share", "logistic share", "logistic count")


@dataclass(frozen=True)
class SardFit(Summarised):
    """A SARD `model` whose t = 0 is `origin`. Call it with dates."""

    model: Sard
    origin: pd.Timestamp

    def _summary(self) -> tuple[str, dict[str, Any]]:
        return f"A SARD model, fitted from {day(self.origin)}", self.model._summary()[1]

    def __call__(self, dates: Any) -> pd.DataFrame:
        """S, A, B, R, D and I on these dates."""
        return self.model.solve(days_since(self.origin, dates)).set_axis(pd.DatetimeIndex(dates))


def fit_sard(
    window: pd.DataFrame,
    infections: Logistic,
    recovery: str = "logistic count",
    deaths: str = "constant share",
    final_fatality: float | None = None,
) -> SardFit:
    """Fit R and D to a window of `confirmed`, `recovered` and `deaths`, whose first date is the
    curve's t = 0.

    A logistic form is a straight line through logits. It needs a ceiling, which a few days cannot
    give: that is `final_fatality` for deaths (by default the window's mean, and required where
    deaths are logistic), and the rest for recoveries.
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
    shape, is_share = form.split()[0], form.endswith("share")
    values = (window[column] / window.confirmed if is_share else window[column]).dropna()
    if len(values) < 2:
        raise FitError(
            f"too few points: the window has {len(values)} counts of {column}, and needs 2"
        )
    if shape == "constant":
        return Removal(float(values.mean()))
    ceiling = None if shape == "linear" else final_share * (1 if is_share else total)
    if ceiling is not None and not values.between(0, ceiling, inclusive="neither").all():
        raise FitError(
            f"a logistic curve needs {column} above zero and below its ceiling, {ceiling:.4g}"
        )
    t = days_since(window.index[0], values.index)
    slope, intercept = np.polyfit(t, values if ceiling is None else logit(values / ceiling), 1)
    return Removal(float(intercept), float(slope), ceiling, is_share)
