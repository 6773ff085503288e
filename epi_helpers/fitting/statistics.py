"""The textbook statistics of a fit, in the form that lmfit's users know."""

from typing import TYPE_CHECKING

import numpy as np

from epi_helpers.fitting import noise
from epi_helpers.fitting.search import influence_of

if TYPE_CHECKING:
    from lmfit.minimizer import MinimizerResult

    from epi_helpers.fitting.curve_fit import CurveFit


def misses(fit: "CurveFit") -> np.ndarray:
    """Give the residuals whose squares the search made small, with lmfit's sign."""
    if np.isnan(fit._noise_size):
        return fit._found.values - fit._observed
    sizes = fit._noise_size * fit._report_weights
    return -noise.deviance_residuals(fit._observed, fit._mean(fit._found.values), sizes)


def covariance(fit: "CurveFit", dof: int) -> np.ndarray:
    """Find the covariance of the parameters, if the counts were independent and alike in noise."""
    influence = influence_of(fit._certainty.slopes)
    return influence @ influence.T * np.sum(misses(fit) ** 2) / max(dof, 1)


def lmfit_result(fit: "CurveFit") -> "MinimizerResult":
    """Collect a fit's statistics. A value that the counts do not determine has no error."""
    import lmfit  # slow to import, and needed only here and for constraints

    certainty = fit._certainty
    parameters = lmfit.Parameters()
    for name, is_free in zip(certainty.values, fit._space.free, strict=False):
        parameters.add(name, certainty.values[name], bool(is_free), *fit._limits(name))
    for name in list(certainty.values)[len(parameters) :]:
        parameters.add(name, certainty.values[name], vary=False)
    names = [name for name, one in parameters.items() if one.vary]
    known = [name for name in certainty.fitted if name not in fit._doubts]
    gradients = np.array([certainty.gradient(name) for name in known]).reshape(
        -1, len(fit._found.x)
    )
    dof = len(fit._observed) - int(fit._space.free.sum())  # as lmfit counts them
    matrix = gradients @ covariance(fit, dof) @ gradients.T
    errors = np.sqrt(np.diag(matrix))
    for name, error, row in zip(known, errors, matrix, strict=True):
        parameters[name].stderr = float(error)
        if name in names and errors.all():
            others = dict(zip(known, (row / errors / error).tolist(), strict=True))
            parameters[name].correl = {
                one: others[one] for one in names if one in others and one != name
            }

    residual = misses(fit)
    result = lmfit.minimizer.MinimizerResult(
        params=parameters,
        var_names=names,
        method="leastsq",
        nfev=None,
        init_vals=[],
        success=fit._found.converged,
        errorbars=set(names) <= set(known),
        residual=residual,
        ndata=len(residual),
        nvarys=len(names),
        nfree=dof,
        chisqr=float(residual @ residual),
    )
    result.redchi = result.chisqr / max(result.nfree, 1)
    rows = [known.index(name) for name in names if name in known]
    result.covar = matrix[np.ix_(rows, rows)] if result.errorbars else None
    misfit, estimates, reports = _misfit(fit, result.chisqr)
    result.aic = misfit + 2 * estimates
    result.bic = misfit + np.log(reports) * estimates
    return result


def _misfit(fit: "CurveFit", squares: float) -> tuple[float, int, int]:
    """Give minus twice the log-likelihood, the number of estimates, and that of the reports."""
    y, mean = fit.counts.to_numpy(), fit._fitted_counts
    free = int(fit._space.free.sum())
    if fit.kind == "active":  # as in lmfit
        return len(y) * np.log(max(squares, np.finfo(float).tiny) / len(y)), free, len(y)
    weights: np.ndarray | float = 1.0
    if fit.kind == "cumulative":  # whose misses add up, so that any further parameter would win
        y, mean, weights = np.maximum(np.diff(y), 0), np.diff(mean), noise.report_weights(fit._t)
    mean = fit._mean(mean)
    sizes = noise.best_size(y, mean, weights) * weights
    return -2 * noise.log_likelihood(y, mean, sizes), free + 1, len(y)
