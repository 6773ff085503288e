"""Intervals for a logistic fit, from refits to simulated new cases."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import FitError
from epi_helpers.fitting import batch
from epi_helpers.fitting.logistic import LogisticFit, scaled, unscaled
from epi_helpers.fitting.noise import best_size
from epi_helpers.series import days_since

TAILS = [0.025, 0.975]


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """`refits` has n0, r0, nmax and `converged` for each refit; `size` is the noise that was
    simulated.
    """

    origin: pd.Timestamp
    size: float
    refits: pd.DataFrame = field(repr=False)

    @property
    def failed(self) -> int:
        """How many refits did not converge. Intervals and bands use the others."""
        return int((~self.refits.converged).sum())

    def interval(self, name: str) -> tuple[float, float]:
        """The 95% interval of "nmax", "r0" or "n0". An unbounded end is infinite."""
        low, high = np.quantile(
            self.refits[name][self.refits.converged], TAILS, method="inverted_cdf"
        )
        return float(low), float(high)

    def band(self, dates: Any) -> pd.DataFrame:
        """The pointwise 95% band of the curve: `low` and `high` by date."""
        fits, t = self.refits[self.refits.converged], days_since(self.origin, dates)
        curves = batch.curve(t[:, None], np.array([1 / fits.nmax, np.log(fits.n0), fits.r0]))
        return pd.DataFrame(
            np.quantile(curves, TAILS, axis=1).T, pd.DatetimeIndex(dates), ["low", "high"]
        )


def bootstrap_logistic(fit: LogisticFit, refits: int = 1000, seed: int = 0) -> Bootstrap:
    """Draw negative binomial new cases around the fit, add them up, and refit all three parameters.

    The intervals cover noise of the size seen in the data. They do not cover a wrong model.
    """
    if not fit._free.all():
        raise FitError("the bootstrap needs a fit with all three parameters free")
    if refits < 40:
        raise FitError(f"a 95% interval needs at least 40 refits, not {refits}")
    rng, counts, t = np.random.default_rng(seed), fit.counts, scaled(fit.counts)[0]
    expected = fit(counts.index).to_numpy()
    mean, weight = np.maximum(np.diff(expected), 1e-9), np.diff(t) / np.median(np.diff(t))
    # The noise is judged where the cases are: in the tails, a misfit of the curve would pass for
    # huge noise. A count that falls is a correction, so it enters as no new cases.
    busy = np.argsort(-mean)[: max(8, int(np.sum(mean > 0.1 * mean.max())))]
    size = best_size(np.maximum(np.diff(counts), 0)[busy], mean[busy], weight[busy])
    size = float(f"{size:.3g}")  # so that every processor draws the same numbers
    # The size is itself an estimate: vary it as Student's t varies a standard error.
    sizes = weight * size * rng.chisquare(max(len(busy) - 3, 1), (refits, 1)) / len(busy)
    new = rng.poisson(
        np.column_stack([np.full(refits, expected[0]), mean * rng.gamma(sizes) / sizes])
    )
    x, converged = batch.refit(t, new.cumsum(axis=1) / counts.max(), fit._x)
    if converged.sum() < refits / 2:
        raise FitError(
            f"{refits - converged.sum()} of {refits} refits did not converge: too few cases"
        )
    n0, r0, nmax = unscaled(counts, x)
    return Bootstrap(
        counts.index[0],
        size,
        pd.DataFrame({"n0": n0, "r0": r0, "nmax": nmax, "converged": converged}),
    )
