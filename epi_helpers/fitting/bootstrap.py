"""Intervals for a logistic fit, from refits to simulated new cases."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from epi_helpers.common.dates import days_since, to_dates
from epi_helpers.common.errors import FitError, require_among
from epi_helpers.common.summary import Summarised, Summary
from epi_helpers.common.types import Dates, Interval
from epi_helpers.common.wording import interval
from epi_helpers.fitting import batch, draws
from epi_helpers.fitting.confidence import TAILS
from epi_helpers.fitting.logistic import LogisticFit
from epi_helpers.fitting.noise import best_size, report_weights
from epi_helpers.series import warn_if_rates

FEWEST_REFITS = 40  # so that each tail of 2.5% holds one
BUSY_SHARE = 0.1  # a report is busy if it is expected to hold this share of the highest
FEWEST_BUSY = 8
SMALLEST_MEAN = 1e-9  # new cases; the likelihood needs a mean above zero
PARAMETERS = 3


@dataclass(frozen=True, eq=False)
class Bootstrap(Summarised):
    """The result of `bootstrap_logistic`.

    It describes the curve: how far noise in the reports would move that. So its ends can lie
    below the cases already counted. For the outbreak's total, use the fit's `total`.

    Attributes
    ----------
    origin : pandas.Timestamp
        The date of t = 0.
    size : float
        The negative binomial size of the simulated noise. Smaller is noisier.
    refits : pandas.DataFrame
        One row per refit, with its `n0`, `r0`, `nmax`, and whether it `converged`.
    identified : bool
        Whether the curve clearly bends towards a ceiling.
    """

    origin: pd.Timestamp
    size: float
    refits: pd.DataFrame = field(repr=False)
    identified: bool = True

    def _summary(self) -> Summary:
        names = {"n0": "First count N0", "r0": "Growth rate r0, per day", "nmax": "Ceiling Nmax"}
        return Summary(
            f"95% intervals of the logistic curve, from {len(self.refits):,} refits",
            {label: interval(self.interval(name)) for name, label in names.items()},
        )

    @property
    def failed(self) -> int:
        """The number of refits that did not converge. Intervals and bands use the others."""
        return int((~self.refits.converged).sum())

    def interval(self, name: str) -> Interval:
        """Find the 95% interval of a parameter.

        Parameters
        ----------
        name : {"nmax", "r0", "n0"}
            The parameter.

        Returns
        -------
        pair of float
            The lower and the upper end. An unbounded end is infinite. A curve that does not clearly
            bend has no upper end for Nmax.
        """
        require_among(["nmax", "r0", "n0"], name=name)
        values = self.refits[name][self.refits.converged]
        low, high = np.quantile(values, TAILS, method="inverted_cdf")
        if name == "nmax" and not self.identified:
            high = np.inf
        return float(low), float(high)

    def band(self, dates: Dates) -> pd.DataFrame:
        """Find the 95% band of the curve, date by date.

        It is no forecast, since it does not start from the last count. For the counts to come,
        use `epi_helpers.forecast`.

        Parameters
        ----------
        dates : sequence of dates
            Any dates, within the fitted ones or beyond them.

        Returns
        -------
        pandas.DataFrame
            The `low` and the `high` cumulative count on each date.
        """
        fits = self.refits[self.refits.converged]
        t = days_since(self.origin, dates)
        curves = batch.curve(t[:, None], np.array([np.log(fits.n0), fits.r0, 1 / fits.nmax]))
        index = dates if isinstance(dates, pd.DatetimeIndex) else to_dates(dates)
        ends = np.quantile(curves, TAILS, axis=1).T
        return pd.DataFrame(ends, index, ["low", "high"])


def bootstrap_logistic(fit: LogisticFit, refits: int = 1000, seed: int = 0) -> Bootstrap:
    """Find intervals for a logistic fit, by simulating new cases around it and fitting again.

    The simulated noise is negative binomial, and as large as that in the counts. The intervals
    cover this noise. They do not cover a wrong model. They describe the curve, and not the
    outbreak's total, for which the fit has `total`. The fit's own `intervals` also allow for noise
    that runs in streaks, so prefer them for real counts.

    Parameters
    ----------
    fit : LogisticFit
        A result of `fit_logistic`, with all three parameters free.
    refits : int
        The number of simulated series, at least 40.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    Bootstrap
        The refits, with their `interval` and `band`.

    Raises
    ------
    FitError
        If a parameter was held, or if most refits do not converge.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> from epi_helpers.fitting import fit_logistic
    >>> fit = fit_logistic(reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"])
    >>> low, high = bootstrap_logistic(fit).interval("nmax")
    >>> low < fit.curve.nmax < high
    True
    """
    if not isinstance(fit, LogisticFit):
        raise FitError(
            f"the bootstrap needs a result of fit_logistic, not a {type(fit).__name__}; every fit "
            "gives its own intervals with fit.intervals()"
        )
    if not fit._space.free.all():
        raise FitError("the bootstrap needs a fit with all three parameters free")
    if refits < FEWEST_REFITS:
        raise FitError(f"a 95% interval needs at least {FEWEST_REFITS} refits, not {refits}")
    counts = fit.counts
    warn_if_rates(counts)
    simulated, size = _simulate(fit, refits, np.random.default_rng(seed))
    x, converged = batch.refit(fit._t / fit._t[-1], simulated / counts.max(), fit._found.x)
    if converged.sum() < refits / 2:
        raise FitError(
            f"{refits - converged.sum()} of {refits} refits did not converge: too few cases"
        )
    with np.errstate(divide="ignore", over="ignore"):
        n0 = counts.max() * np.exp(x[batch.LOG_N0])
        nmax = counts.max() / np.abs(x[batch.INVERSE_NMAX])
    r0 = x[batch.RATE] / fit._t[-1]
    table = pd.DataFrame({"n0": n0, "r0": r0, "nmax": nmax, "converged": converged})
    return Bootstrap(counts.index[0], size, table, not fit._why_no_ceiling)


def _simulate(fit: LogisticFit, series: int, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Draw rows of cumulative counts around the fit, and give the size of their noise."""
    expected = fit(fit.counts.index).to_numpy()
    mean = np.maximum(np.diff(expected), SMALLEST_MEAN)
    weight = report_weights(fit._t)
    observed = np.maximum(np.diff(fit.counts), 0)  # a fall is a correction, and holds no new cases

    # The noise is judged where the cases are. In the tails, a misfit would pass for huge noise.
    busy_reports = max(FEWEST_BUSY, int(np.sum(mean > BUSY_SHARE * mean.max())))
    busy = np.argsort(-mean)[:busy_reports]
    size = best_size(observed[busy], mean[busy], weight[busy])
    size = float(f"{size:.4g}")  # the search does not determine more digits

    # The size is itself an estimate, so it varies as Student's t varies a standard error.
    dof = max(len(busy) - PARAMETERS, 1)
    sizes = weight * size * rng.chisquare(dof, (series, 1)) / len(busy)
    # Poisson counts around a gamma-distributed mean are negative binomial.
    factors = draws.gamma(sizes, rng) / sizes
    means = np.column_stack([np.full(series, expected[0]), mean * factors])
    return draws.poisson(means, rng).cumsum(axis=1), size
