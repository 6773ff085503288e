"""How far the noise in cumulative counts moves what is computed from them: the delta method.

The noise lies in each report's new cases. Their variance is negative binomial: that of a Poisson
count, plus a swing in proportion to the mean. One report's swing is correlated with the next one's,
because real misses run in streaks. Time and memory grow in proportion to the number of reports.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.linalg import solve_banded

from epi_helpers.common.dates import days_since
from epi_helpers.common.types import Numbers
from epi_helpers.fitting.confidence import t_95

FEWEST = 4  # counts, from which their noise can be judged
SMALLEST_MEAN = 0.5  # cases; a report of none does not show that none could have come
HIGHEST_CORRELATION = 0.75  # a longer streak cannot be told from the curve itself
FEWEST_DOF = 4  # unless there are fewer reports
NEARBY = 15  # reports, whose trend a parabola can follow
RISES_AND_FALLS = 0.05  # a curve that makes this share of its moves downwards is no total
TURNS = 4  # the weights of the reports depend on the swing that they measure


@dataclass(frozen=True)
class Noise:
    """The noise in the first count, and in the new cases of each later report.

    `poisson` holds variances and `swing` standard deviations. `correlation` is that of one swing
    with the next, and `dof` says how well the counts show all this.
    """

    poisson: np.ndarray
    swing: np.ndarray
    correlation: float
    dof: float

    @classmethod
    def around(cls, counts: np.ndarray, fitted: np.ndarray, parameters: float) -> Self:
        """Judge the noise by how far the new cases lie from a curve with so many parameters."""
        new = np.diff(counts)
        misses = new - np.diff(fitted)
        # Where the curve has died out and the cases have not, its mean would explain no miss.
        three = np.ones(3)
        nearby = (np.convolve(np.abs(new), three) / np.convolve(np.ones(len(new)), three))[1:-1]
        mean = np.maximum(np.maximum(np.abs(np.diff(fitted)), nearby / 2), SMALLEST_MEAN)
        if -np.minimum(np.diff(fitted), 0).sum() > RISES_AND_FALLS * mean.sum():
            mean = np.maximum(mean, mean.mean())  # people come and go, even where it stands still

        excess = 0.0  # the square of the swing, as a share of the mean
        for _ in range(TURNS):
            # Large reports count most, since in the tails a misfit would pass for huge noise.
            weight = mean / mean.max() * mean / (1 + excess * mean)
            reports = np.sum(weight) ** 2 / np.sum(weight**2)  # so many that count in full
            shrinkage = max(1 - parameters / reports, 1 / reports)  # a fit hides part of the noise
            beyond_poisson = (misses / mean) ** 2 / shrinkage - 1 / mean
            excess = max(beyond_poisson @ weight**2 / (weight @ weight), 0)

        scaled = misses / mean * weight
        streak = scaled[1:] @ scaled[:-1] / max(scaled @ scaled, np.finfo(float).tiny)
        # A fit also breaks up the streaks, by about so much.
        correlation = np.clip(
            streak + (1 + 3 * streak) * (parameters + 1) / reports, 0, HIGHEST_CORRELATION
        )
        run = (1 + correlation) / (1 - correlation)  # reports that say as much as one alone

        # The first count adds up reports that we do not see, taken to be no larger than ours.
        first = max(counts[0], abs(fitted[0]))
        earlier_report = min(first, run * mean.max())
        fewest_dof = np.clip(len(counts) - parameters, 1, FEWEST_DOF)
        return cls(
            poisson=np.append(first, mean),
            swing=np.sqrt(excess * np.append(first * earlier_report, mean**2)),
            correlation=float(correlation),
            dof=max((reports - parameters) / run, fewest_dof) if len(counts) >= FEWEST else np.nan,
        )

    @classmethod
    def around_trend(cls, counts: pd.Series) -> Self:
        """Judge the noise without a model, by how far the new cases lie from a smooth trend."""
        from scipy.signal import savgol_filter  # slow to import

        values = counts.to_numpy()
        gaps = np.diff(days_since(counts.index[0], counts.index))
        per_day = np.diff(values) / gaps
        window = min(NEARBY, len(gaps))
        degree = int(np.clip(window // 2 - 1, 0, 2))
        # Square roots bend less than exponential growth does, and have about one variance.
        roots = savgol_filter(np.sign(per_day) * np.sqrt(np.abs(per_day)), window, degree)
        trend = np.cumsum(np.append(values[0], roots * np.abs(roots) * gaps))
        return cls.around(values, trend, (degree + 1) * len(gaps) / window)

    def spread(self, influence: np.ndarray) -> "Spread":
        """Carry the noise over to some estimates, given their derivatives by each count in rows."""
        # A report's new cases are part of its own cumulative count and of every later one.
        by_report = np.cumsum(influence[:, ::-1], axis=1)[:, ::-1]
        swings = by_report * self.swing
        # Each row of `carried` adds up a swing and the earlier ones, which fade by the correlation.
        fading = np.ones((2, len(self.swing))) * [[1], [-self.correlation]]
        carried = solve_banded((1, 0), fading, swings.T, check_finite=False)
        one_way = swings @ carried
        covariance = (
            (by_report * self.poisson) @ by_report.T + one_way + one_way.T - swings @ swings.T
        )
        return Spread(covariance, t_95(self.dof))


@dataclass(frozen=True)
class Spread:
    """The covariance of some estimates, and the standard errors on each side of a 95% interval."""

    covariance: np.ndarray
    errors: float

    def margins(self, gradients: np.ndarray | None = None) -> np.ndarray:
        """Find half the 95% interval of each estimate, or of quantities with these derivatives."""
        if gradients is None:
            gradients = np.eye(len(self.covariance))
        with np.errstate(over="ignore", invalid="ignore"):  # far along a curve without a ceiling
            variance = np.sum(gradients @ self.covariance * gradients, axis=1)
        return self.errors * np.sqrt(np.maximum(variance, 0))


def around(value: Numbers, margin: Numbers) -> tuple[np.ndarray, np.ndarray]:
    """Lay a margin around a quantity that cannot be negative, with the same ratio on each side."""
    with np.errstate(all="ignore"):
        high = np.hypot(value, margin) + margin
        return np.where(high == 0, 0, value * (value / high)), high
