"""Are the counts new cases, or running totals?"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.options import option
from epi_helpers.own_data.options import Choice
from epi_helpers.own_data.reading.cells import headers
from epi_helpers.own_data.reading.cells.words import says
from epi_helpers.own_data.reading.inference.weighing import (
    HABIT,
    NUMBERS,
    WORDING,
    Finding,
    Question,
    weigh,
)
from epi_helpers.own_data.reading.layout import Count

KINDS = ("new", "cumulative")
# Running totals are revised now and then. New counts fall in this share of their moves at least,
OFTEN = 0.25
# and those falls undo this share of what the rises gained.
DEEPLY = 0.15
# With only two falls, they must lose this share of the highest count.
STEEPLY = 0.5
SOMETIMES = 0.1
RARELY = 0.05
# New cases can rise for weeks on end, but not for so many reports,
LONG_RISE = 40
# and not by so many steps that chance would often reverse, at a level of so many cases.
QUIET_STEPS = 6
QUIET_LEVEL = 30
LEVELLED_OFF = 0.1  # the last step, as a share of the largest
FEWEST_MOVES = 8  # for a habit of a table with measures and places in its headers
OVERLAPPING = 0.8  # of a window; rows that come more often than this overlap
FEW_CASES = 10  # after fewer than this, a day without any is no surprise


@dataclass(frozen=True, eq=False)
class Values:
    """The known values of one count, in order of their `series` and `day`."""

    count: Count
    values: np.ndarray
    series: np.ndarray
    day: np.ndarray
    table_names: Sequence[str] = ()
    cases_kind: str | None = None  # if the cases have been decided
    is_named_like_the_cases: bool = True
    is_a_sum_of_columns: bool = False

    @cached_property
    def steps(self) -> pd.DataFrame:
        """Each `step` within a series, with the `level` above zero from which it starts."""
        follows = (np.diff(self.series) == 0) & (self.values[:-1] != 0)
        return pd.DataFrame(
            {"step": np.diff(self.values)[follows], "level": self.values[:-1][follows]}
        )

    @property
    def falls(self) -> int:
        """How many steps go down."""
        return int((self.steps.step < 0).sum())

    @property
    def moves(self) -> int:
        """How many steps go up or down."""
        return int((self.steps.step != 0).sum())


def decide(counts: Values, wanted: str | None) -> Finding:
    """Weigh the rules. The user's word settles whatever the count's own name does not."""
    as_told = Finding(wanted, f"{option('counts')} says so")
    if wanted and (counts.is_named_like_the_cases or counts.count.named not in KINDS):
        return as_told
    asking = f"cannot tell whether the counts in {counts.count.source} are new or cumulative"
    if not wanted:
        _refuse_overlap(counts)
    choices = {
        Choice("counts", "new"): "new counts",
        Choice("counts", "cumulative"): "running totals",
    }
    if counts.falls <= RARELY * counts.moves:  # then running totals are the likelier
        choices = dict(reversed(choices.items()))
    try:
        return weigh((rule(counts) for rule in RULES), asking, choices)
    except Question:
        if wanted:
            return as_told
        raise


def is_named(counts: Values) -> Finding | None:
    """The header says "new" or "cumulative". But a "total" may be that of the columns beside it."""
    named = counts.count.named
    if named not in KINDS or (counts.is_a_sum_of_columns and rises_and_falls(counts)):
        return None
    return Finding(named, f"they are named as {named}")


def rises_and_falls(counts: Values) -> Finding | None:
    """Running totals do not fall often and far."""
    steps = counts.steps
    fallen = -steps.step.clip(upper=0).sum()
    is_often = counts.falls >= OFTEN * counts.moves
    is_deep = fallen >= DEEPLY * steps.step.clip(lower=0).sum()
    # A fall to zero may be a total that was not reported.
    real_falls = steps[(steps.step < 0) & (steps.step > -steps.level)]
    is_steep = len(real_falls) >= 2 and -real_falls.step.sum() >= STEEPLY * steps.level.max()
    if is_often and is_deep and (counts.falls >= 3 or is_steep):
        return Finding("new", "they rise and fall", NUMBERS)
    return None


def levels_off_without_a_fall(counts: Values) -> Finding | None:
    """New counts do not climb for weeks, come to rest, and never once fall."""
    steps = counts.steps.step
    if counts.falls or counts.moves < LONG_RISE or steps.iloc[-1] > LEVELLED_OFF * steps.max():
        return None
    return Finding("cumulative", "they level off and never fall", NUMBERS)


def _refuse_overlap(counts: Values) -> None:
    """Refuse sums over a window that is longer than the step between two rows."""
    names = [counts.count.source, *counts.count.row_labels]
    window = max(map(headers.window_days, names))
    has_cases = counts.values != 0
    gaps = np.diff(counts.day[has_cases])[np.diff(counts.series[has_cases]) == 0]
    if window and len(gaps) and np.median(gaps) < OVERLAPPING * window:
        gap = "a day" if np.median(gaps) == 1 else f"{np.median(gaps):g} days"
        cause = f"cover {window} days each, but the rows are {gap} apart"
        remedy = f"Keep one row every {window} days"
    elif not window and any(says(name, "rolling") for name in names):
        cause = "are named as rolling"
        remedy = "Keep one row for each window"
    else:
        return
    raise InputError(
        f"the counts in {counts.count.source} {cause}, so they overlap and cannot be added up. "
        f"{remedy}. If each row holds only its own new counts, give {option('counts', 'new')}"
    )


def is_like_the_cases(counts: Values) -> Finding | None:
    """Deaths and recoveries are usually of the same kind as the cases beside them."""
    kind, alike = counts.cases_kind, counts.is_named_like_the_cases
    if counts.count.named in KINDS or not kind or not (alike or kind == "cumulative"):
        return None
    return Finding(
        kind,
        f"the cases beside them are {kind}",
        WORDING if alike and kind == "cumulative" else HABIT,
    )


def keeps_rising(counts: Values) -> Finding | None:
    """Counts that rarely fall, and rise for long or by steps smaller than chance, are totals."""
    steps = counts.steps
    is_quiet = (steps.level >= QUIET_LEVEL) & (steps.step >= 0) & (steps.step**2 <= steps.level)
    rarely_falls = counts.moves > 0 and counts.falls <= RARELY * counts.moves
    if rarely_falls and (len(steps) >= LONG_RISE or is_quiet.sum() >= QUIET_STEPS):
        return Finding("cumulative", "they keep rising", HABIT)
    return None


def is_a_hubs_target(counts: Values) -> Finding | None:
    """The forecast hubs' files, which have the column `target_end_date`, hold new counts."""
    if "target_end_date" in counts.table_names:
        return Finding(
            "new",
            f"that is usual in a forecast hub's file ({option('counts', 'cumulative')} overrides "
            "this)",
            HABIT,
        )
    return None


def is_usually_cumulative(counts: Values) -> Finding | None:
    """Confirmed cases, and tables with a column per date or region, are usually running totals."""
    is_spread = len(counts.count.columns) > 1 and counts.count.source.startswith("columns")
    is_usual = counts.count.named == "likely cumulative" or (
        is_spread and counts.moves >= FEWEST_MOVES
    )
    falls_sometimes = counts.falls >= 2 and counts.falls >= SOMETIMES * counts.moves
    if is_usual and not falls_sometimes:
        return Finding(
            "cumulative",
            f"that is usual for such a table ({option('counts', 'new')} overrides this)",
            HABIT,
        )
    return None


def has_no_values(counts: Values) -> Finding | None:
    """An empty column is the same either way."""
    return None if len(counts.values) else Finding("cumulative", "the column is empty", HABIT)


RULES = (
    is_named,
    rises_and_falls,
    levels_off_without_a_fall,
    is_like_the_cases,
    keeps_rising,
    is_a_hubs_target,
    is_usually_cumulative,
    has_no_values,
)


def omits_zeros(values: pd.Series, series: pd.Series, day: pd.Series) -> bool:
    """If no row is zero, and series mostly pause after small counts, a missing row is a zero."""
    if (values == 0).any():
        return False
    position = day.rank(method="dense")
    then_pauses = (position.groupby(series).shift(-1) != position + 1) & (position < position.max())
    return bool((values[then_pauses] < FEW_CASES).mean() >= 0.5)
