"""What every model asks of its numbers."""

from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError


def floats(values: Any, name: str = "each value") -> Any:
    """Turn numbers of any type into 64-bit floats, and keep their shape and index."""
    if type(values) is float:
        return values
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.astype(float)
        if values is None or np.asarray(values).dtype.kind in "USMm":  # text, dates or durations
            raise TypeError
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, not {values!r:.60}") from None
    return array if array.ndim else float(array)


def within(
    value: Any, name: str, lowest: float = 0, highest: float = np.inf, may_be_infinite: bool = False
) -> Any:
    """Return a parameter as a float, or refuse it if it lies outside its range."""
    number = floats(value, name)
    if type(number) is float and lowest < number < highest:  # the usual case, found quickly
        return number
    if not np.all(
        (lowest <= number) & (number <= highest) & (may_be_infinite | np.isfinite(number))
    ):
        if np.isfinite(highest):
            wanted = f"a share between {lowest:g} and {highest:g}"
        else:
            wanted = "a finite number, zero or more" if lowest == 0 else "a finite number"
        raise InputError(f"{name} must be {wanted}, not {value}")
    return number


def check_fields(model: object, *names: str, **limits: Any) -> None:
    """Apply `within` to some fields of a frozen dataclass, in place."""
    for name in names:
        object.__setattr__(model, name, within(getattr(model, name), name, **limits))
