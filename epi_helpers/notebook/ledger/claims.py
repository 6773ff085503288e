"""The one rule by which every printed claim is judged. docs/verdicts.md states it in words."""

import datetime
import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.types import Date

VERDICTS = ("matches", "close", "differs", "not checkable")
BASES = ("as stated", "inferred", "paper's parameters", "reconstruction")
COLUMNS = [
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
    "came_true",
    "later",
    "miss",
]
MULTIPLES = {"half": "0.5", "the same": "1", "twice": "2", "three times": "3"}

# How far our value may lie from the printed one and still be `close`.
CLOSE_SHARE = Decimal("0.02")
CLOSE_SHARE_OF_ABOUT = Decimal("0.1")
CLOSE_CORRELATION = Decimal("0.002")
CLOSE_DAYS = 1
CLOSE_SHARE_OF_INTERVAL = Decimal("0.25")  # of its printed width

Value: TypeAlias = float | Date | None  # of a claim; None where it cannot be computed

_NUMBER = r"-?\d+(\.\d+)?([eE][-+]?\d{1,3})?"
_DATE = r"\d{4}-\d\d-\d\d"
_PRINTED = "|".join(
    [f"[<>]?{_NUMBER}", f"{_NUMBER} to {_NUMBER}", f"{_DATE}( to {_DATE})?", *MULTIPLES]
)

_INTERVAL = re.compile(r"(\S+) ?\((\S+) to (\S+)\)")

# What a spreadsheet makes of a printed value, and the form that we need.
_REWRITTEN = {
    r"\d+[/.-]\d+[/.-]\d+.*|\d+[ -][^\W\d]{3,}.*|[^\W\d]{3,}[ -]\d+|\d+[年月].*": (
        "date. Write it in the ISO form, such as 2020-02-03"
    ),
    r"[<>]?-?[\d.,' ]+(E[-+]\d+|%)?": (
        "number. Write it with a decimal point and digits alone, such as 4160 or 0.200"
    ),
}


def _likely_cause(text: str) -> str:
    """Explain a printed value that looks as if a spreadsheet has changed it."""
    for pattern, advice in _REWRITTEN.items():
        if re.fullmatch(pattern, text):
            return f". Excel may have rewritten the {advice}, in a column that is formatted as text"
    return ""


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
            raise InputError(
                f"{self.text!r} is not a number, date, range, comparison or multiple, nor an "
                "interval such as 1.51 (1.50 to 1.52)" + _likely_cause(self.text)
            )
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
        if self.text.startswith("<"):
            return -np.inf, high
        if self.text.startswith(">"):
            return low, np.inf
        return low, high

    @property
    def of_one_value(self) -> "Printed":
        """What an outcome, which is one value, is compared with."""
        return self

    @property
    def span_with_margin(self) -> tuple[Any, Any]:
        """The `span`, widened by any margin that the paper states."""
        low, high = self.span
        if not self.is_date:
            low -= float(self._stated_margin(abs(self._ends[0])))
            high += float(self._stated_margin(abs(self._ends[-1])))
        return low, high

    @property
    def _ends(self) -> list[Decimal]:
        """The printed number, or the two ends of the printed range."""
        return [
            Decimal(end) for end in MULTIPLES.get(self.text, self.text).lstrip("<>").split(" to ")
        ]

    @property
    def _decimals(self) -> int:
        """How many decimals are printed."""
        return max(-int(end.as_tuple().exponent) for end in self._ends)

    def mismatch(self, ours: Value) -> str:
        """Say so if our value is of another kind than the printed one."""
        if pd.api.types.is_list_like(ours):
            return (
                f"the printed value {self.text} is one value, and the computed one is several. "
                "List an interval as in 1.51 (1.50 to 1.52)"
            )
        if ours is None or pd.isna(ours):
            return ""
        if self.is_date and isinstance(ours, Real):
            return f"the printed value is a date, and the computed one is the number {ours}"
        if not self.is_date and isinstance(ours, str | datetime.date | np.datetime64):
            return (
                f"the printed value {self.text} is a number, and the computed one, {ours}, is not. "
                "If a spreadsheet has turned a date into that number, write it as in 2020-02-03"
            )
        return ""

    def verdict(self, ours: Value) -> str:
        """Judge our value. None means that the paper withholds what the check needs."""
        if ours is None:
            return "not checkable"
        if pd.isna(ours):
            return "differs"
        if self.is_date:
            return self._verdict_on_date(pd.Timestamp(ours).normalize())
        return self._verdict_on_number(Decimal(f"{ours:.12g}"))  # so that 0.1 + 0.2 is 0.3

    def came_true(self, later: Value) -> str:
        """Judge a forecast by what was later reported: "yes", "close", "no", or "" without that."""
        verdict = self.verdict(later)
        if verdict == "close" and not self.is_date:
            value = Decimal(f"{later:.12g}")
            nearest = min(max(value, self._ends[0]), self._ends[-1])
            if abs(value - nearest) <= self._stated_margin(abs(nearest)):
                return "yes"
        return {"matches": "yes", "close": "close", "differs": "no"}.get(verdict, "")

    def miss(self, later: Any) -> str:
        """Write how far a forecast lay above the outcome, in per cent of it, or after it in days.

        A range, or a value with a margin, is measured from its nearer end. The text is empty if
        there is no such number.
        """
        if later is None or pd.isna(later):
            return ""
        outcome: Any = pd.Timestamp(later).normalize() if self.is_date else float(later)
        low, high = self.span_with_margin
        gap = min(max(outcome, low), high) - outcome
        if self.is_date:
            return str(gap.days)
        if gap == 0:
            return "0.0"
        return f"{100 * gap / abs(outcome):z.1f}" if outcome and np.isfinite(gap) else ""

    def _verdict_on_date(self, date: pd.Timestamp) -> str:
        first, last = self.span
        days_off = max((first - date).days, (date - last).days, 0)
        if days_off == 0:
            return "matches"
        return "close" if days_off <= CLOSE_DAYS else "differs"

    def _verdict_on_number(self, value: Decimal) -> str:
        low, high = self._ends[0], self._ends[-1]
        if self.text.startswith("<"):
            return "matches" if value < high else "differs"
        if self.text.startswith(">"):
            return "matches" if value > low else "differs"
        nearest = min(max(value, low), high)
        if value == nearest or self._shortens_to(value, nearest):
            return "matches"
        return "close" if abs(value - nearest) <= self._margin(abs(nearest)) else "differs"

    def _shortens_to(self, value: Decimal, printed: Decimal) -> bool:
        """Say whether the value rounds or truncates to the printed one."""
        if self.text in MULTIPLES:  # a word such as "twice" is only ever close
            return False
        last_digit = Decimal(10) ** -self._decimals
        gap = abs(value - printed)
        rounds = gap <= last_digit / 2
        truncates = gap < last_digit and abs(value) > abs(printed) and value * printed >= 0
        return rounds or truncates

    def _margin(self, size: Decimal) -> Decimal:
        """Return the largest gap that is `close` to a printed value of this size."""
        if self.text in MULTIPLES and self.text != "the same":  # close if ours rounds to it
            return Decimal(10) ** -self._decimals / 2
        if self.qualifier == "correlation":
            return CLOSE_CORRELATION
        if self.qualifier == "about":
            return CLOSE_SHARE_OF_ABOUT * size
        return max(CLOSE_SHARE * size, self._stated_margin(size))

    def _stated_margin(self, size: Decimal) -> Decimal:
        """Return the paper's own margin for a value of this size, or zero if it states none."""
        if not self.qualifier.startswith("±"):
            return Decimal(0)
        margin = Decimal(self.qualifier.strip("±%"))
        return margin * size / 100 if self.qualifier.endswith("%") else margin

    def brief(self, ours: Any) -> str:
        """Write our value for a table: with the printed digits, or more beside a range."""
        if self.text in MULTIPLES:
            return self.format(ours)
        is_one_number = re.fullmatch(_NUMBER, self.text)
        return self.format(ours, extra=0 if is_one_number else 1)

    def format(self, ours: Any, extra: int | None = None) -> str:
        """Write our value with `extra` more decimals than are printed.

        By default that is two, or one where five or more digits are printed.
        """
        if ours is None or pd.isna(ours):
            return ""
        if self.is_date:
            return f"{pd.Timestamp(ours):%Y-%m-%d}"
        if isinstance(ours, Integral) or np.isinf(ours):
            return str(ours)
        if extra is None:
            extra = 1 if len(self._ends[0].as_tuple().digits) >= 5 else 2
        return f"{float(f'{ours:.12g}'):z.{max(self._decimals + extra, 0)}f}"


@dataclass(frozen=True)
class PrintedInterval(Printed):
    """An estimate with its interval, such as "1.51 (1.50 to 1.52)". Ours is three numbers too."""

    def __post_init__(self) -> None:
        if not all(re.fullmatch(_NUMBER, part) for part in parts_of(self.text)):
            raise InputError(f"{self.text!r} is not three numbers, as in 1.51 (1.50 to 1.52)")
        if self.qualifier:
            raise InputError("an interval takes no qualifier")

    @property
    def _parts(self) -> list[Printed]:
        return [Printed(part) for part in parts_of(self.text)]

    @property
    def _ends(self) -> list[Decimal]:
        return self.of_one_value._ends

    @property
    def of_one_value(self) -> Printed:
        """The printed range, against which an outcome is set."""
        return Printed(" to ".join(parts_of(self.text)[1:]))

    def mismatch(self, ours: Any) -> str:
        """Say so unless ours is an estimate with its two ends."""
        is_three = pd.api.types.is_list_like(ours) and np.shape(ours) == (3,)
        if ours is None or (is_three and all(isinstance(one, Real) for one in ours)):
            return ""
        return (
            f"the printed value {self.text} has an interval, so pass three numbers: the estimate, "
            "the low end and the high end, as in a row of fit.intervals()"
        )

    def verdict(self, ours: Any) -> str:
        """Judge the estimate and both ends together."""
        if ours is None:
            return "not checkable"
        if pd.isna(list(ours)).any():
            return "differs"
        low, high = self._ends
        pairs = list(zip(self._parts, ours, strict=True))
        gaps = [abs(Decimal(f"{one:.12g}") - Decimal(part.text)) for part, one in pairs]
        roundings = [Decimal(10) ** -part._decimals / 2 for part in self._parts]
        missed = [gap for gap, rounding in zip(gaps, roundings, strict=True) if gap > rounding]
        if not missed:
            return "matches"
        return "close" if max(missed) <= CLOSE_SHARE_OF_INTERVAL * abs(high - low) else "differs"

    def brief(self, ours: Any) -> str:
        """Write our three values with the printed digits."""
        return self.format(ours, extra=0)

    def format(self, ours: Any, extra: int | None = None) -> str:
        """Write our three values as the printed ones are written, with `extra` more decimals."""
        if ours is None:
            return ""
        estimate, low, high = (
            part.format(one, extra) for part, one in zip(self._parts, ours, strict=True)
        )
        return estimate and f"{estimate} ({low or 'nan'} to {high or 'nan'})"


def read_printed(text: str, qualifier: str = "") -> Printed:
    """Read a printed value of any form."""
    return (PrintedInterval if _INTERVAL.fullmatch(text) else Printed)(text, qualifier)


def parts_of(text: str) -> list[str]:
    """Split a printed or a computed interval into its estimate and its ends. Leave all else."""
    interval = _INTERVAL.fullmatch(text)
    return list(interval.groups()) if interval else [text]
