"""The one rule by which every printed claim is judged. docs/verdicts.md states it in words."""

import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError

VERDICTS = ("matches", "close", "differs", "not checkable")
BASES = ("as stated", "inferred", "paper's parameters", "reconstruction")
CAME_TRUE = {"matches": "yes", "close": "close", "differs": "no"}
COLUMNS = [
    *(
        "paper",
        "claim",
        "where",
        "statement",
        "printed",
        "computed",
        "verdict",
        "basis",
        "outcome",
        "note",
    ),
    "came_true",
]
MULTIPLES = {"half": "0.5", "the same": "1", "twice": "2", "three times": "3"}
_NUMBER, _DATE = r"-?\d+(\.\d+)?", r"\d{4}-\d\d-\d\d"
_PRINTED = "|".join(
    [f"[<>]?{_NUMBER}", f"{_NUMBER} to {_NUMBER}", f"{_DATE}( to {_DATE})?", *MULTIPLES]
)


@dataclass(frozen=True)
class Printed:
    """A value with its printed digits, and what the paper says beside it.

    `text` is a number, a date, a range "a to b", a comparison "<x" or ">x", or a word of
    `MULTIPLES`. `qualifier` is empty, "about", "correlation" (for R and DC), or the paper's own
    margin: "±140", "±3%".
    """

    text: str
    qualifier: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch(_PRINTED, self.text):
            raise InputError(f"{self.text!r} is not a number, date, range, comparison or multiple")
        if not re.fullmatch(f"|about|correlation|±{_NUMBER}%?", self.qualifier):
            raise InputError(
                f"qualifier {self.qualifier!r} is none of: about, correlation, ±140, ±3%"
            )

    @property
    def is_date(self) -> bool:
        """Whether this is a date or a range of dates."""
        return bool(re.match(_DATE, self.text))

    @property
    def in_words(self) -> str:
        """The value with its "about" or its margin."""
        if self.qualifier.startswith("±"):
            return f"{self.text} {self.qualifier}"
        return f"about {self.text}" if self.qualifier == "about" else self.text

    @property
    def span(self) -> tuple[Any, Any]:
        """The lowest and the highest value that is printed: dates, or numbers.

        A comparison has an infinite end.
        """
        if self.is_date:
            dates = pd.to_datetime(self.text.split(" to "))
            return dates[0], dates[-1]
        low, high = float(self._ends[0]), float(self._ends[-1])
        return -np.inf if self.text[0] == "<" else low, np.inf if self.text[0] == ">" else high

    @property
    def _ends(self) -> list[Decimal]:
        return [
            Decimal(end) for end in MULTIPLES.get(self.text, self.text).lstrip("<>").split(" to ")
        ]

    @property
    def _decimals(self) -> int:
        return max(-int(end.as_tuple().exponent) for end in self._ends)

    def verdict(self, ours: Any) -> str:
        """Judge our value. None means that the paper withholds what the check needs."""
        if ours is None:
            return "not checkable"
        if pd.isna(ours):
            return "differs"
        if self.is_date:
            (first, last), day = self.span, pd.Timestamp(ours).normalize()
            days_off = max((first - day).days, (day - last).days, 0)
            return "matches" if days_off == 0 else "close" if days_off == 1 else "differs"
        # Twelve digits: 0.1 + 0.2 must be judged as 0.3.
        value, ends = Decimal(f"{ours:.12g}"), self._ends
        if self.text[0] in "<>":
            return (
                "matches"
                if (value < ends[0] if self.text[0] == "<" else value > ends[0])
                else "differs"
            )
        nearest = min(max(value, ends[0]), ends[-1])
        if value == nearest or self._shortens_to(value, nearest):
            return "matches"
        return "close" if abs(value - nearest) <= self._margin(abs(nearest)) else "differs"

    def _shortens_to(self, value: Decimal, printed: Decimal) -> bool:
        """Whether the value rounds or truncates to the printed one.

        A word such as "twice" has no last digit.
        """
        unit, gap = Decimal(10) ** -self._decimals, abs(value - printed)
        truncates = gap < unit and abs(value) > abs(printed) and value * printed >= 0
        return self.text not in MULTIPLES and (gap <= unit / 2 or truncates)

    def _margin(self, size: Decimal) -> Decimal:
        if self.qualifier == "correlation":
            return Decimal("0.002")
        if self.qualifier == "about":
            return size / 10
        stated = Decimal(self.qualifier.strip("±%") or 0)
        return max(size / 50, size * stated / 100 if self.qualifier.endswith("%") else stated)

    def format(self, ours: Any, extra: int | None = None) -> str:
        """Our value, with `extra` more digits than are printed: by default two, or one where five
        or more are.
        """
        if ours is None or pd.isna(ours):
            return ""
        if self.is_date:
            return f"{pd.Timestamp(ours):%Y-%m-%d}"
        if isinstance(ours, Integral) or np.isinf(ours):
            return str(ours)
        if extra is None:
            extra = 1 if len(self._ends[0].as_tuple().digits) >= 5 else 2
        return f"{float(f'{ours:.12g}'):z.{self._decimals + extra}f}"
