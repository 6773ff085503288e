"""Solve a reader's own differential equations."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.integrate import ODEintWarning, odeint

from epi_helpers.common.blame import blame, name_of
from epi_helpers.common.errors import FitError

TOLERANCE = 1e-10  # a fit takes numerical derivatives, for which SciPy's default is too coarse
MOST_STEPS = 10_000  # from one time to the next


def integrate(
    equations: Callable[..., Any], start: Mapping[str, float], t: ArrayLike, /, **values: Any
) -> pd.DataFrame:
    """Solve differential equations from day 0, with SciPy's `odeint`, finely enough for a fit.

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
        If the solver fails, or if `equations` raises an error or returns too many or too few
        values. The message names the function.

    Examples
    --------
    >>> def decay(t, state, rate):
    ...     [I] = state
    ...     return [-rate * I]
    >>> integrate(decay, {"I": 100}, [0, 1, 2], rate=np.log(2)).I.round().tolist()
    [100.0, 50.0, 25.0]
    """

    def change(time: float, state: np.ndarray) -> Any:
        return equations(time, state.tolist(), **values)  # plain floats are faster

    first = np.array(list(start.values()), dtype=float)
    times, rows = np.unique(np.append(0, np.maximum(t, 0)), return_inverse=True)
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
            change, first, times, tfirst=True, rtol=TOLERANCE, atol=TOLERANCE, mxstep=MOST_STEPS
        )
    return pd.DataFrame(states[rows[1:]], np.asarray(t), list(start))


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
