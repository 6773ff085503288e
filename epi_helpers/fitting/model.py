"""Fit a reader's own model to cumulative counts, new cases or active cases."""

import inspect
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.dates import days_since
from epi_helpers.common.errors import DataWarning, FitError, require_among
from epi_helpers.common.wording import day, some
from epi_helpers.fitting import certainty, final_size
from epi_helpers.fitting.function import ReadersFunction
from epi_helpers.fitting.model_fit import ModelFit, is_same_curve
from epi_helpers.series import (
    by_date,
    checked,
    from_first_case,
    require_rising,
    warn_if_new_cases,
    warn_if_rates,
    with_active,
)

KINDS = ("cumulative", "new", "active")
OTHER_KINDS = 'For new or active cases, pass kind="new" or kind="active"; cumsum() gives totals.'
EARLY_OR_LATE = 0.2  # the share of a step by which a report may miss it
EVEN = 1 / 9  # the share by which the gaps between new counts may differ, as months do
SLOW = 5  # seconds


def fit_model(
    function: Callable[..., Any],
    counts: pd.Series | pd.DataFrame,
    /,
    *,
    kind: Any = None,
    keep_zeros: bool = True,
    step_days: Any = None,
    **start: Any,
) -> ModelFit:
    """Fit a model of your own to one series of dated counts.

    Parameters
    ----------
    function : callable
        It takes `t`, and then its parameters by name. `t` is an array of every whole day from 0,
        which is the first date of `counts`, whatever the count there is. The function returns the
        quantity that was counted, for each of those days: from a formula, a solver or a loop.
    counts : pandas.Series or pandas.DataFrame
        Counts with dates as the index, or a table with the column `confirmed`, `new` or `active`,
        for their kind. A time of day is ignored, and missing values are not fitted.
    kind : {"cumulative", "new", "active"}
        What the counts are; by default they are cumulative. New cases are fitted by negative
        binomial likelihood, and the others by least squares.
    keep_zeros : bool
        If false, the zeros before the first case are not fitted. That does not move t.
    step_days : int, optional
        The days from one value of `t` to the next. It is needed if the reports are rarer than
        daily and the curve depends on the step, as a loop's does. For months it is 30.
    **start
        The starting value of each parameter. As in lmfit, ``dict(value=5, min=0, max=9)`` bounds
        one, ``dict(value=5, vary=False)`` holds it, and a number that the function has as a default
        is a starting value too. An `lmfit.Parameter` serves as well. Any other value is passed on
        to the function as it is, and so are `kind` and `step_days` if the function names them.

    Returns
    -------
    ModelFit
        The fit. In its `params`, a parameter is NaN if it ended on a bound, if it has no effect,
        if others can make up for it, or if the counts set it no limit.

    Raises
    ------
    FitError
        If the counts are too few, if totals do not rise, or if new cases have uneven dates. Also
        if a starting value or `step_days` is missing, or if the function fails with its starting
        values.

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
    if not callable(function):
        raise FitError("the model must come first, as a function of t and then of its parameters")
    if kind is not None and "kind" in inspect.signature(function).parameters:
        start["kind"], kind = kind, None
    if step_days is not None and "step_days" in inspect.signature(function).parameters:
        start["step_days"], step_days = step_days, None
    kind = kind or "cumulative"
    require_among(list(KINDS), kind=kind)

    # The counts are checked first, since starting values are often made from them.
    table = _by_day(counts)
    known = with_active(table) if kind == "active" else table
    known = checked(known, at_least=3, column="confirmed" if kind == "cumulative" else kind)
    model = ReadersFunction.of(function, start)
    x, space = model.start_and_space()
    known = _to_fit(known, kind, max(3, space.free.sum() + 1), keep_zeros)
    if kind == "new":
        _require_even(table.index.unique())
    t = days_since(table.index[0], known.index)
    is_first_count = ~space.free & (x == known.to_numpy()[0]) & (x > 0)
    fit = ModelFit(
        counts=known,
        kind=kind,
        origin=table.index[0],
        _function=model,
        _grid=_grid(t, step_days),
        _step_days=step_days or 1,
        _space=space,
        _from_first_count=int(is_first_count.argmax()) if is_first_count.any() else None,
    )
    with _saying_if_slow(model):
        if step_days is None:
            _require_one_reading(model, t, x)
        fit = fit._searched(x)
        if not np.isfinite(fit._found.values).all():  # so it failed at its start
            fit = replace(fit, _function=_tried(fit, x))._searched(x)
        if kind == "new":
            fit = fit._searched_by_likelihood(fit._found.x)
        if step_days is None:
            _require_one_reading(fit._function, t, fit._found.x)
        if fault := _fault(fit):
            warnings.warn(f"The fit of {model.name} {fault}", DataWarning, stacklevel=2)
        else:
            fit._warn_of_a_miss(
                "Start from other values, fit one wave alone, or try another model."
            )
    return fit


def _by_day(counts: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    """Index counts by their dates, in order and without a time of day."""
    table = by_date(counts)
    days = table.index.values.astype("datetime64[D]")
    return table if (days == table.index.values).all() else table.set_axis(table.index.normalize())


def _to_fit(counts: pd.Series, kind: str, fewest: int, keep_zeros: bool) -> pd.Series:
    """Check the counts for their kind."""
    if len(counts) < fewest:
        raise FitError(f"too few points: {len(counts)} counts, and this needs at least {fewest}")
    counts = counts if keep_zeros else from_first_case(counts, fewest)
    if kind == "cumulative":
        warn_if_new_cases(counts, stacklevel=4, advice=OTHER_KINDS)
        require_rising(counts, OTHER_KINDS)
    elif not counts.to_numpy().any():
        raise FitError("all the counts are zero")
    elif counts.is_monotonic_increasing and not final_size.why_no_total(counts):
        message = f"These counts level off and never fall, so they look cumulative, and not {kind}."
        warnings.warn(message, DataWarning, stacklevel=3)
    if kind == "new":
        warn_if_rates(counts.cumsum(), stacklevel=4)
    return counts


def _require_even(dates: pd.DatetimeIndex) -> None:
    """Refuse new cases after a gap, which may be those of one day or of the whole gap."""
    gaps = np.diff(days_since(dates[0], dates))
    if np.ptp(gaps) > EVEN * gaps.min():
        raise FitError(
            f"the dates of these new cases are uneven: {day(dates[gaps.argmax() + 1])} comes "
            f"{gaps.max():g} days after the date before it, and others come after {gaps.min():g}. "
            "If a count holds the cases of its whole gap, fit the totals, counts.cumsum(), with a "
            "cumulative curve. If the days between were not counted, give them as NaN, as "
            'counts.asfreq("D") does'
        )


def _steps(t: np.ndarray, step_days: float) -> np.ndarray | None:
    """Lay steps from day 0 through the days of the reports, or return None if they do not fit."""
    days = np.union1d(0, t)
    gaps = np.diff(days) / step_days
    steps = np.maximum(gaps.round(), 1)
    if np.abs(gaps - steps).max() > EARLY_OR_LATE:
        return None
    return np.interp(np.arange(steps.sum() + 1), np.append(0, steps.cumsum()), days)


def _grid(t: np.ndarray, step_days: Any) -> np.ndarray:
    """Make the days that the function gets."""
    if step_days is None:
        return np.arange(t[-1] + 1)
    if not isinstance(step_days, int | np.integer) or step_days < 1:
        raise FitError(f"step_days must be a whole number of days, such as 7, not {step_days!r}")
    grid = _steps(t, int(step_days))
    if grid is None:
        raise FitError(
            f"the reports do not lie whole steps of {step_days} days from the first date"
        )
    return grid


def _require_one_reading(model: ReadersFunction, t: np.ndarray, x: np.ndarray) -> None:
    """Refuse a curve that is another if it takes a step for each report, and not for each day."""
    gaps = np.sort(np.diff(t))
    usual = gaps[(len(gaps) - 1) // 2]
    if usual == 1:
        return
    reports = _steps(t, usual)
    days = np.union1d(0, t) if reports is None else reports.round()
    by_report = model.or_nan(days, x)
    if np.isnan(by_report).all():  # so it is a function of every day
        return
    if not is_same_curve(model.or_nan(np.arange(t[-1] + 1), x)[days.astype(int)], by_report):
        offer = "" if reports is None else f", or step_days={usual:g} if it is one report"
        raise FitError(
            f"the reports are rarer than daily, and the curve of {model.name} depends on the step "
            f"of t, as a loop's does. Pass step_days=1 if its step is one day{offer}. Either "
            "way it must return what a report on that day would hold"
        )


def _tried(fit: ModelFit, x: np.ndarray) -> ReadersFunction:
    """Check the function at its starting values. Held integers stay so, if floats do not work."""
    model = fit._function
    try:
        curve = model(fit._grid, x)[fit._rows]
    except FitError as error:
        if not isinstance(error.__cause__, TypeError | IndexError):
            raise
        model = model.with_whole_numbers()
        curve = model(fit._grid, x)[fit._rows]
    if not np.isfinite(curve).all():
        at = np.isfinite(curve).argmin()
        values = ", ".join(f"{name} = {value:.6g}" for name, value in model.values(x).items())
        raise FitError(
            f"{model.name} returned {'NaN' if np.isnan(curve[at]) else 'infinity'} for "
            f"t = {fit._t[at]:g} with the starting values {values}; check its formula, or start "
            "from other values"
        )
    return model


@contextmanager
def _saying_if_slow(model: ReadersFunction) -> Iterator[None]:
    """Explain a long wait. One call of a solver can be that slow, so another thread keeps time."""
    line = (
        f"The fit is still running after {SLOW} seconds, because {model.name} is slow. A solver "
        "often is when the starting values are far off, so you may stop it and try other ones."
    )
    timer = threading.Timer(SLOW, lambda: print(line, file=sys.stderr, flush=True))
    with suppress(RuntimeError):  # Python in a browser has no threads
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _fault(fit: ModelFit) -> str:
    """Say so if the search failed, or if parameters make up for each other."""
    reasons = fit._why_undetermined
    if fit._rough:
        return (
            f"may not be the best, so its parameters are NaN: its curve is not smooth in "
            f"{some(fit._rough)}. One usual cause is a solver's coarse tolerance: pass it "
            "rtol=1e-8. Another is a day that moves in whole steps: hold that with vary=False, and "
            "compare the fits for several days."
        )
    if not fit._found.converged:
        return (
            "did not converge, so its parameters are NaN. Start from other values, or hold or "
            "bound a parameter."
        )
    if confounded := [name for name in reasons if reasons[name] == certainty.TRADES_OFF]:
        return (
            f"is in doubt: the counts do not determine {some(reasons, 20)}, so they are NaN. "
            f"Among {some(confounded, 20)}, a change in one makes up for a change in another. Hold "
            "one of them, or fit more days."
        )
    return ""
