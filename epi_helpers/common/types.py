"""Names for the kinds of argument that many functions accept."""

import datetime
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

# One number or several. A function that takes these gives back the same shape.
Numbers: TypeAlias = float | np.ndarray | pd.Series
Date: TypeAlias = str | datetime.date | np.datetime64
Dates: TypeAlias = Sequence[Date] | np.ndarray | pd.Index | pd.Series
Interval: TypeAlias = tuple[float, float]
