"""New or cumulative? A column's name decides, unless its values contradict it or the name is silent."""

import numpy as np

from epi_helpers.errors import InputError
from epi_helpers.reading.notes import Notes
from epi_helpers.reading.records import Records

KINDS = ("new", "cumulative")
ENOUGH = 200_000  # values to judge a column by


def decide(records: Records, series: np.ndarray, option: str | None, notes: Notes) -> dict[str, str]:
    """Each measure's kind. The records are in date order within each value of `series`."""
    decided: dict[str, str] = {}
    alike = len({kind if kind in KINDS else "" for kind in records.kinds.values()}) == 1
    for measure in sorted(records.values):  # confirmed first
        named, source = records.kinds[measure], records.sources[measure]
        if option and (alike or named not in KINDS):
            kind, why = option, "as --counts says"
        elif named == "new":
            kind, why = named, "by its name"
            _require_no_overlap(records, measure, series)
        else:
            kind, why = _infer(named, _behaviour(records.values[measure], series), decided.get("confirmed"), alike)
        if not kind:
            raise InputError(
                f"cannot tell whether the counts in {source} are new or cumulative: {why}; give --counts new or"
                " --counts cumulative"
            )
        decided[measure] = kind
        notes.how.append(f"{measure.capitalize()}: {source}, read as {kind} counts, {why}.")
    return decided


def _require_no_overlap(records: Records, measure: str, series: np.ndarray) -> None:
    """Weekly counts on daily rows are a rolling sum, and adding them up would count each case seven times."""
    if "week" in records.sources[measure].lower():
        known = ~np.isnan(records.values[measure])
        gaps = np.diff(records.day[known])[np.diff(series[known]) == 0]
        if len(gaps) and np.median(gaps) < 4:
            raise InputError(
                f"{records.sources[measure]} has weekly counts on daily rows, which overlap; "
                "keep one row a week, or give --counts new if they are daily after all"
            )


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
    if len(values) > ENOUGH:  # long runs from all through the file
        runs = (np.linspace(0, len(values) - ENOUGH // 100, 100, dtype=int)[:, None] + np.arange(ENOUGH // 100)).ravel()
        values, series = (values[runs], series[runs].astype(np.int64) * 100 + np.arange(ENOUGH) // (ENOUGH // 100))
    known = ~np.isnan(values)
    if not known.all():
        values, series = values[known], series[known]
    follows = (series[1:] == series[:-1]) & (values[:-1] != 0)
    steps = np.where(follows, np.diff(values), 0)
    falls, moves = np.count_nonzero(steps < 0), np.count_nonzero(steps)
    fallen = -np.minimum(steps, 0).sum()
    deep = fallen >= 0.15 * (steps.sum() + fallen)
    if falls >= 3 and falls >= 0.25 * moves and deep:
        return "rises and falls"
    if falls >= 2 and falls >= 0.15 * moves and deep:
        return "often falls"
    # New cases can rise for weeks on end. But not for 40 reports, nor by steps that chance would often reverse.
    level = values[:-1][:10_000]
    quiet = follows[:10_000] & (level >= 30) & (steps[:10_000] >= 0) & (steps[:10_000] ** 2 <= level)
    return "keeps rising" if falls <= 0.05 * moves and (follows.sum() >= 40 or quiet.sum() >= 6) else "unclear"
