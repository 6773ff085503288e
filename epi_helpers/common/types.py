"""Names for the kinds of argument that many functions accept."""

import datetime
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

# One number or several. A function that takes these gives back the same shape.
Numbers: TypeAlias = float | np.ndarray | pd.Series
Date: TypeAlias = str | datetime.date | np.datetime64
Dates: TypeAlias = Sequence[Date] | np.ndarray | pd.Index | pd.Series
Interval: TypeAlias = tuple[float, float]


def listed(value: object) -> list[Any]:
    """Make a list of an argument that may be one value or several. Text is one value."""
    if isinstance(value, Iterable) and pd.api.types.is_list_like(value):
        return list(value)
    return [value]
