"""Solve differential equations: a reader's own, and those of our models."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.integrate import ODEintWarning, odeint

from epi_helpers.common.blame import blame, name_of
from epi_helpers.common.errors import FitError
from epi_helpers.models.checks import floats

TOLERANCE = 1e-10  # a fit takes numerical derivatives, for which SciPy's default is too coarse
LONGEST_STEP = 0.99  # days; a solver that is at rest would step over a short event
SAME_TIME = 1e-9  # days; the solver cannot take a smaller first step
MOST_STEPS = 10_000  # from one time to the next, beyond those that `LONGEST_STEP` asks for


def integrate(
    equations: Callable[..., Any], start: Mapping[str, float], t: ArrayLike, /, **values: Any
) -> pd.DataFrame:
    """Solve differential equations from day 0, with SciPy's `odeint`, finely enough for a fit.

    It misses no event that lasts a day or longer, and never looks past the last day in `t`.

    Parameters
    ----------
    equations : callable
        It is called as ``equations(t, state, **values)``, where `state` lists the compartments. It
        returns the change per day of each, in the same order.
    start : dict
        Each compartment's name, and its value on day 0.
    t : sequence of float
        The days on which the solution is wanted. Any before day 0 get the values of `start`.
    **values
        The parameters of the equations.

    Returns
    -------
    pandas.DataFrame
        One row for each day in `t`, and one column for each compartment.

    Raises
    ------
    FitError
        If the solver fails, or if `equations` raises an error, or returns NaN or too many or too
        few values. The message names the function.

    Examples
    --------
    >>> def decay(t, state, rate):
    ...     [I] = state
    ...     return [-rate * I]
    >>> integrate(decay, {"I": 100}, [0, 1, 2], rate=np.log(2)).I.round().tolist()
    [100.0, 50.0, 25.0]
    """

    if not isinstance(start, Mapping | pd.Series):
        raise FitError(
            'start must give each compartment a name and a value, such as {"S": 999, "I": 1}, and '
            f"it is a {type(start).__name__}"
        )
    start = dict(start)
    with_values = partial(equations, **values)

    def change(time: float, state: np.ndarray) -> Any:
        return with_values(time, state.tolist())  # plain floats are faster

    first = floats(list(start.values()), "each value of start")
    days = floats(np.ravel(t), "each day in t")
    if not np.isfinite(days).all():
        raise FitError("each day in t must be a finite number")
    times, rows = np.unique(np.append(0, np.where(days > SAME_TIME, days, 0)), return_inverse=True)
    with _blaming(equations):
        returned = change(0.0, first)
        count = 0 if returned is None else np.size(returned)
    if count != len(first):
        raise FitError(
            f"{name_of(equations)} returned {count} {'value' if count == 1 else 'values'} for "
            f"{len(first)} compartments ({', '.join(start)})"
        )
    with _blaming(equations):
        states = odeint(
            change,
            first,
            times,
            tfirst=True,
            rtol=TOLERANCE,
            atol=TOLERANCE,
            tcrit=times[-1:],
            hmax=LONGEST_STEP,
            mxstep=MOST_STEPS + int(times[-1] / LONGEST_STEP),
        )
    if not np.isfinite(states).all():
        row, column = np.argwhere(~np.isfinite(states))[0]
        raise FitError(
            f"{name_of(equations)} made {list(start)[column]} NaN or infinite by day "
            f"{times[row]:g}; look for a division by zero, or the root of a negative number"
        )
    return pd.DataFrame(states[rows[1:]], np.ravel(t), list(start))


@contextmanager
def _blaming(equations: Callable[..., Any]) -> Iterator[None]:
    """Turn whatever goes wrong into a `FitError` that names the equations."""
    try:
        # odeint only warns of a failure, and returns numbers that mean nothing.
        with warnings.catch_warnings(action="error", category=ODEintWarning):
            yield
    except ODEintWarning:
        raise FitError(f"the solver cannot follow {name_of(equations)} with these values") from None
    except Exception as error:
        raise FitError(blame(error, equations)) from error
