"""New or cumulative? A column's name decides, unless its values contradict it or the name is
silent.
"""

import numpy as np
import pandas as pd

from epi_helpers.own_data.reading.layout import Count
from epi_helpers.own_data.reading.options import Question

KINDS = ("new", "cumulative")


def decide(
    counts: dict[str, Count], frame: pd.DataFrame, option: str | None, questions: list[Question]
) -> None:
    """Fill in each count's kind. `frame` has a column a measure, in order of `series` and `day`."""
    alike = len({count.named if count.named in KINDS else "" for count in counts.values()}) == 1
    cases, asked = None, False
    for measure in sorted(counts):  # confirmed first
        count, known = counts[measure], frame[frame[measure].notna()]
        values, series = known[measure].to_numpy(), known.series.to_numpy()
        if option and (alike or count.named not in KINDS):
            kind, count.why = option, "as --counts says"
        elif count.named == "new":
            kind, count.why = "new", "by its name"
            if "week" in count.source.lower() and _overlap(known.day.to_numpy(), values, series):
                kind, count.why = (
                    "",
                    "weekly counts on daily rows overlap, so keep one row a week unless they are "
                    "daily",
                )
        else:
            kind, count.why = _infer(count.named, _behaviour(values, series), cases, alike)
        if not kind and option:
            kind, count.why = option, "as --counts says"
        if not kind and not asked and len(values):
            first = ", ".join(f"{value:.0f}" for value in values[series == series[-1]][-5:])
            steps = np.diff(values)[np.diff(series) == 0]
            order = KINDS[::-1] if steps.any() and steps.min() >= 0 else KINDS
            text = (
                f"cannot tell whether the counts in {count.source} ({first}) are new or "
                f"cumulative: {count.why}"
            )
            questions.append(Question(text, {("counts", kind): "" for kind in order}))
            asked = True
        count.kind = kind or "cumulative"
        cases = count.kind if measure == "confirmed" else cases


def _overlap(day: np.ndarray, values: np.ndarray, series: np.ndarray) -> bool:
    """Weekly counts on daily rows are a rolling sum, and adding them up would count each case seven
    times.
    """
    gaps = np.diff(day[values != 0])[np.diff(series[values != 0]) == 0]
    return len(gaps) > 0 and np.median(gaps) < 4


def _infer(named: str, behaviour: str, cases: str | None, alike: bool) -> tuple[str, str]:
    if behaviour == "rises and falls":
        if named == "cumulative" or (cases == "cumulative" and alike):
            return "", "they should be running totals, but rise and fall"
        return "new", "since they rise and fall"
    if named == "cumulative":
        return named, "by its name"
    if cases and (alike or cases == "cumulative"):
        return cases, "like the cases"
    if behaviour == "keeps rising":
        return "cumulative", "since they keep rising"
    if named == "likely cumulative" and behaviour != "often falls":
        return "cumulative", "as is usual for such a table (--counts new overrides this)"
    return "", "the name does not say, and the values could be either"


def _behaviour(values: np.ndarray, series: np.ndarray) -> str:
    follows = (series[1:] == series[:-1]) & (values[:-1] != 0)
    steps = np.where(follows, np.diff(values), 0)
    falls, moves = np.count_nonzero(steps < 0), np.count_nonzero(steps)
    fallen = -np.minimum(steps, 0).sum()
    deep = fallen >= 0.15 * (steps.sum() + fallen)
    if falls >= 3 and falls >= 0.25 * moves and deep:
        return "rises and falls"
    if falls >= 2 and falls >= 0.1 * moves:
        return "often falls"
    # New cases can rise for weeks on end. But not for 40 reports, nor by steps that chance would
    # often reverse.
    level = values[:-1][:10_000]
    quiet = (
        follows[:10_000] & (level >= 30) & (steps[:10_000] >= 0) & (steps[:10_000] ** 2 <= level)
    )
    return (
        "keeps rising"
        if 20 * falls <= moves > 0 and (follows.sum() >= 40 or quiet.sum() >= 6)
        else "unclear"
    )
