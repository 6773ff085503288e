"""Fit a reader's own model to cumulative counts, new cases or active cases."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import DataWarning, FitError, require_among
from epi_helpers.common.wording import number, some
from epi_helpers.fitting import final_size, noise
from epi_helpers.fitting.compartments import with_active
from epi_helpers.fitting.model_fit import KINDS, ModelFit
from epi_helpers.fitting.model_search import Problem
from epi_helpers.fitting.result import is_plain_miss
from epi_helpers.fitting.search import Curve, between_steps
from epi_helpers.series import by_date, checked, from_first_case, totals_to_fit, warn_if_rates

OTHER_KINDS = 'For new or active cases, pass kind="new" or kind="active"; cumsum() gives totals.'


def fit_model(
    function: Callable[..., Any] | None = None,
    counts: pd.Series | pd.DataFrame | None = None,
    /,
    *,
    kind: Any = None,
    keep_zeros: bool = False,
    **start: Any,
) -> ModelFit:
    """Fit a model of your own to one series of dated counts.

    Parameters
    ----------
    function : callable
        It takes `t`, the days since the first fitted count, and then its parameters by name. It
        returns the quantity that was counted on each of those days: from a formula, a solver or a
        loop. `t` is an array that rises from 0 in the usual step of the reports, without gaps.
    counts : pandas.Series or pandas.DataFrame
        Counts with dates as the index, or a table with the column `confirmed`, `new` or `active`,
        for their kind. Missing values, and the zeros before the first case, are left out.
    kind : {"cumulative", "new", "active"}
        What the counts are; by default they are cumulative. New cases are fitted by negative
        binomial likelihood, and the others by least squares. A function that has a parameter
        named `kind` receives this value instead.
    keep_zeros : bool
        Fit the zeros before the first case too.
    **start
        The starting value of each parameter. As in lmfit, ``dict(value=5, min=0, max=9)`` bounds
        one, ``dict(value=5, vary=False)`` holds it, and a number that the function has as a default
        is a starting value too. An `lmfit.Parameter` serves as well. Any other value is passed on
        to the function as it is.

    Returns
    -------
    ModelFit
        The fit. In its `params`, a parameter is NaN if it ended on a bound, if it has no effect,
        if others can make up for it, or if the counts set it no limit.

    Raises
    ------
    FitError
        If the counts are too few, if totals do not rise, or if a starting value is missing. Also if
        the function raises an error with the starting values, or returns NaN or the wrong length.

    Warns
    -----
    DataWarning
        If the counts seem to be of another kind, or do not tell parameters apart. Also if the
        search does not converge, or if the curve is not smooth in a parameter, plainly misses the
        counts, or ends well below the last cumulative count.

    Examples
    --------
    >>> from epi_helpers.datasets import reported
    >>> def gompertz(t, N0, r, Nmax):
    ...     return Nmax * (N0 / Nmax) ** np.exp(-r * t)
    >>> counts = reported("covid_china_2020", "Henan").confirmed[:"2020-02-17"]
    >>> fit = fit_model(gompertz, counts, N0=5, r=0.2, Nmax=2000)
    >>> print(fit.params["Nmax"].round(-2))
    1400.0
    """
    # The first two may be named too, and yet leave their names free for the function's parameters.
    function = start.pop("function", None) if function is None else function
    counts = start.pop("counts", None) if counts is None else counts
    if not callable(function):
        raise FitError("the model must come first, as a function of t and then of its parameters")
    if kind is not None and _is_for(function, kind):
        start["kind"] = kind
        kind = None
    kind = kind or "cumulative"
    require_among(list(KINDS), kind=kind)

    # The counts are checked first, since starting values are often made from them.
    counts = with_active(by_date(counts)) if kind == "active" else counts
    counts = checked(counts, at_least=3, column="confirmed" if kind == "cumulative" else kind)
    problem = Problem.of(function, start)
    counts = _to_fit(counts, kind, max(3, len(problem.free) + 1), keep_zeros)
    fit = _best_fit(
        problem.tried_on(days_since(counts.index[0], counts.index), start), counts, kind
    )
    if fault := _fault(fit):
        warnings.warn(f"The fit of {problem.name} {fault}", DataWarning, stacklevel=2)
    elif kind == "cumulative":
        end = fit._run_on(fit._x)[-1]
        final_size.warn_if_below(np.maximum(end, fit._curve[-1]), counts, stacklevel=3)
    return fit


def _is_for(function: Callable[..., Any], kind: object) -> bool:
    """Say whether `kind` is meant for the reader's function."""
    arguments = inspect.signature(function).parameters
    takes_any = any(one.kind is one.VAR_KEYWORD for one in arguments.values())
    return "kind" in arguments or (takes_any and str(kind) not in KINDS)


def _to_fit(counts: pd.Series, kind: str, fewest: int, keep_zeros: bool) -> pd.Series:
    """Check the counts for their kind, and leave out the zeros before the first case."""
    if kind == "cumulative":
        return totals_to_fit(counts, fewest, keep_zeros, OTHER_KINDS)
    if not counts.any():
        raise FitError("all the counts are zero")
    if kind == "new":
        warn_if_rates(counts.cumsum(), stacklevel=4)
    if counts.is_monotonic_increasing and not final_size.why_no_total(counts):
        message = f"These counts level off and never fall, so they look cumulative, and not {kind}."
        warnings.warn(message, DataWarning, stacklevel=3)
    return checked(counts, fewest) if keep_zeros else from_first_case(counts, fewest)


def _best_fit(problem: Problem, counts: pd.Series, kind: str) -> ModelFit:
    """Search by least squares. For new cases, go on from there by likelihood."""
    y = counts.to_numpy()
    curve = problem.on(days_since(counts.index[0], counts.index))
    x, converged = problem.search.best(curve, y)
    fit = ModelFit(counts, problem, x, converged, kind)
    size = noise.TYPICAL_SIZE
    for _ in range(noise.MOST_TURNS if kind == "new" else 0):
        fit = replace(fit, _size=size)
        x, converged = replace(problem.search, start=x).best(fit._misses, 0 * y)
        fit = replace(fit, _x=x, _converged=converged)
        size = noise.best_size(y, fit._mean(x))
        if abs(np.log(size / fit._size)) < noise.SETTLED:
            break
    if fit._rough:
        return replace(fit, _x=_in_whole_steps(fit), _was_rough=fit._rough)
    target = (fit._misses, 0 * y) if kind == "new" else (curve, y)
    return replace(fit, _x=problem.search.polished(*target, x, fit._is_at_work))


def _in_whole_steps(fit: ModelFit) -> np.ndarray:
    """Search again, in case the rough parameters are days. Keep the values that fit better."""
    is_day = np.isin(fit._problem.free, fit._rough) & (fit._x >= 1)
    misses: Curve = fit._misses
    for index in np.flatnonzero(is_day).tolist():
        misses = between_steps(misses, index)
    x, _ = replace(fit._search, start=fit._x).best(misses, 0 * fit._y)
    x = np.clip(np.where(is_day, x.round(), x), *fit._search.bounds)
    return min(fit._x, x, key=lambda one: np.sum(fit._misses(one) ** 2))


def _fault(fit: ModelFit) -> str:
    """Say what is wrong with a fit, if the search failed or its curve is not to be trusted."""
    if fit._was_rough:
        return (
            f"may not be the best, and has no intervals: its curve is not smooth in "
            f"{some(fit._was_rough)}. One usual cause is a solver's coarse tolerance: pass it "
            "rtol=1e-8. Another is a day that moves in whole steps: hold that with vary=False."
        )
    if not fit._converged:
        return (
            "did not converge, so its parameters are NaN. Start from other values, or hold or "
            "bound a parameter."
        )
    # One report may lie far from a right curve, so we judge the other kinds by their running sums.
    running = np.asarray if fit.kind == "cumulative" else np.cumsum
    if is_plain_miss(np.abs(running(fit.residuals)).max(), running(fit.counts).max()):
        return (
            f"misses the counts by up to {number(round(fit.residuals.abs().max()))} cases. Start "
            "from other values, fit one wave alone, or try another model."
        )
    if fit._confounded:
        return (
            f"is in doubt: the counts do not determine {some(fit._confounded)}, since a change in "
            "one makes up for a change in another. Hold one of them, or fit more days."
        )
    return ""
