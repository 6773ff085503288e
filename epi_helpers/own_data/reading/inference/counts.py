"""Which columns hold the cases, the recoveries and the deaths?"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.options import option
from epi_helpers.common.wording import some
from epi_helpers.own_data.options import Choice
from epi_helpers.own_data.reading.cells import headers, numbers
from epi_helpers.own_data.reading.cells.headers import MEASURES
from epi_helpers.own_data.reading.cells.table import SAMPLE_ROWS, Table
from epi_helpers.own_data.reading.cells.words import only_says, says, spaced, squash
from epi_helpers.own_data.reading.inference.given import EVERY_HEADER, Given
from epi_helpers.own_data.reading.inference.people import ROWS, has_coded_answers
from epi_helpers.own_data.reading.inference.weighing import (
    Finding,
    Question,
    narrow,
    preferring,
)
from epi_helpers.own_data.reading.layout import Count, Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.own_data.reading.opening import UNSAVED

# A column has stopped if it is empty on this last share of the dates, and for so many days.
STOPPED_SHARE = 0.2
STOPPED_DAYS = 14
ENOUGH_ROWS = 100_000  # to judge a column by
AS_PLACES = Choice("column", f"region={EVERY_HEADER}")
FEWEST_TO_BE_CONSTANT = 6  # rows of one place
MANY_FRACTIONS = 0.1  # of a column's cells; fewer may be mistyped counts
RECURS_BY_CHANCE = 0.5  # up to this share of the rows, so such columns keep the table's order


@dataclass(frozen=True, eq=False)
class Rows:
    """What the rules look at: the table, its layout so far, and its rows with their days."""

    table: Table
    layout: Layout
    given: Given
    body: pd.DataFrame
    day: pd.Series

    @property
    def names(self) -> list[str]:
        """The headers."""
        return self.table.names


def candidates(table: Table, layout: Layout, given: Given) -> list[int]:
    """List the unused columns that could hold counts."""
    found = set(given.counts)
    for at in layout.unused:
        column = table.columns[at]
        is_numeric = not (column.is_text or column.holds_dates or table.has_row_numbers_in(column))
        # A column that is named as a count is one, even if most of its cells are bad.
        if is_numeric or (
            headers.measure(column.name) and any(map(numbers.is_number, column.cells))
        ):
            found.add(at)
    return sorted(found - set(given.roles["unused"]))


def named_columns(rows: Rows, free: list[int]) -> dict[str, list[int]]:
    """Sort columns by the measure that their headers name. A bare "count" stands for the cases."""
    named: dict[str, list[int]] = {measure: [] for measure in MEASURES}
    for at in free:
        if measure := headers.measure(rows.names[at]):
            named[measure].append(at)
    if not named["confirmed"]:
        bare = [at for at in free if headers.is_bare_count(rows.names[at])]
        regions = {at for at in free if headers.could_name_a_region(rows.names[at])} - set(bare)
        is_one_more_region = (
            len(regions) > 1 and not is_long(rows.layout) and not any(named.values())
        )
        named["confirmed"] = [] if is_one_more_region else bare
    return named


def is_long(layout: Layout) -> bool:
    """Say whether some column, and not the header, tells the series apart."""
    return bool(layout.places or layout.groups) or layout.label is not None


def choose(
    rows: Rows, free: list[int], named: dict[str, list[int]], notes: Notes
) -> dict[str, Count]:
    """Choose the column of each measure. An unclear column of cases is a question."""
    chosen = {
        measure: rows.given.roles[measure] for measure in MEASURES if rows.given.roles[measure]
    }
    # Where labels tell the measures apart, one column holds them all.
    needs_a_column = not rows.given.stand_in or rows.layout.label is not None
    if "confirmed" not in chosen and needs_a_column:
        cases = _cases(rows, free, named, notes)
        if cases is not None:
            chosen["confirmed"] = [cases]
    for measure in ("recovered", "deaths"):
        if measure not in chosen and named[measure]:
            other = _other_measure(rows, measure, named, chosen.get("confirmed", []), notes)
            if other is not None:
                chosen[measure] = [other]
    return {
        measure: _sum_of(rows.names, chosen[measure]) for measure in MEASURES if measure in chosen
    }


def _cases(rows: Rows, free: list[int], named: dict[str, list[int]], notes: Notes) -> int | None:
    """Choose the column of cases. Return None for a table that counts only another measure."""
    others = [measure for measure in ("deaths", "recovered") if named[measure]]
    unknown = possible_cases(rows, free)
    measured = measurements_among(rows, unknown + named["confirmed"])
    if named["confirmed"]:
        return _among_the_named(rows, named["confirmed"], unknown, measured, notes)
    if rows.given.counts or (others and not unknown):
        return None
    whole = [at for at in unknown if at not in measured]
    question = _which(rows, "there is no column of cases that we know by name", whole)
    of_others = [at for other in others for at in named[other]]
    if _look_like_places(rows, unknown, of_others):
        as_places = {AS_PLACES: "each column is a place"}
        # Two places that sound like deaths would be odd, and so would a table of one place.
        is_likely = len(of_others) < 2 and len(whole + of_others) > 1
        question.choices = (
            as_places | question.choices if is_likely else question.choices | as_places
        )
    question.choices |= {
        Choice("column", other): f"the {other} in the place of cases" for other in others
    }
    if has_coded_answers(rows.body[unknown + of_others]) and rows.day.duplicated().any():
        question.choices = {ROWS: "each row is one case"} | question.choices
    elif _keys_repeat(rows):
        question.choices[ROWS] = "each row is one case"
    # Even the only column of numbers may hold something else.
    question.must_be_asked = len(unknown) == 1 or bool(measured) or has_other_counts(rows, free)
    if len(unknown) == len(question.choices) == 1:
        name = rows.names[unknown[0]]
        if says(name, "confirmed") and not says(name, "other_count"):  # as "cases in 7 days"
            return unknown[0]
    if not question.choices:
        raise InputError(f"no column of cases among {some(rows.names, 60)}; name one with --column")
    raise question


def _among_the_named(
    rows: Rows, named: list[int], unknown: list[int], measured: list[int], notes: Notes
) -> int:
    """Choose among the columns that are named as cases, or ask. The `measured` hold fractions."""
    best = _likeliest(rows, named, notes)
    if len(best) > 1:
        raise _which(
            rows,
            "several columns could be the cases (A+B adds two)",
            best + named + unknown,
        )
    if has_stopped(rows, best[0]) and unknown and not rows.given.counts:
        text = f"the column of cases, {rows.names[best[0]]!r}, is empty or stops early"
        raise _which(rows, text, unknown + best)
    whole = [at for at in unknown if at not in measured]
    if best[0] in measured and whole:
        text = f"{rows.names[best[0]]!r} is named as the cases, but holds fractions"
        question = _which(rows, text, whole)
        question.must_be_asked = True
        raise question
    if _look_like_places(rows, unknown, best):
        notes.how.append(
            f"If the headers name places, give {option(AS_PLACES.name, AS_PLACES.value)}."
        )
    return best[0]


def possible_cases(rows: Rows, free: list[int]) -> list[int]:
    """List the columns that could be the cases, the likeliest first."""
    possible = [at for at in free if rows.names[at] and could_be_cases(rows, at)]
    if len(possible) > 1 and _keys_repeat(rows):  # one of them may be a code that tells rows apart
        possible.sort(key=lambda at: max(_share_that_recurs(rows, at), RECURS_BY_CHANCE))
    return possible


def _share_that_recurs(rows: Rows, at: int) -> float:
    """Give the share of a column's values that their place also has on the next date.

    An office's code comes back on date after date. A count seldom does, unless it is zero.
    """
    head = rows.body.head(ENOUGH_ROWS)
    turn = rows.day[head.index].rank(method="dense")
    keys = [head[column] for column in (*rows.layout.places, at)]
    present = pd.MultiIndex.from_arrays([*keys, turn])
    recurs = pd.MultiIndex.from_arrays([*keys, turn + 1]).isin(present)
    is_positive = pd.to_numeric(head[at], errors="coerce") > 0
    return float((recurs & is_positive).mean())


def measurements_among(rows: Rows, columns: list[int]) -> list[int]:
    """List the columns of fractions, such as temperatures, if others could hold the counts."""
    measured = [at for at in columns if _holds_fractions(rows, at)]
    if len(measured) in (0, len(columns)):
        return []
    # Where a date has several kinds of row, only one kind may be rates.
    return [] if rows.layout.label is not None or _keys_repeat(rows) else measured


def _holds_fractions(rows: Rows, at: int) -> bool:
    """Say whether many of a column's first cells are not whole numbers."""
    if rows.body[at].dtype.kind in "iuf":  # only whole numbers are loaded as numbers
        return False
    name = rows.names[at]
    # With three decimals, only a name such as "mean latitude" tells fractions from thousands.
    if says(name, "reference") and only_says(name, "reference", "derived"):
        return True
    cells = rows.body[at].dropna().head(SAMPLE_ROWS)
    fractions = sum(numbers.is_fraction(str(cell)) for cell in cells)
    return fractions > max(1, MANY_FRACTIONS * len(cells))


def _look_like_places(rows: Rows, unknown: list[int], named: list[int]) -> bool:
    """Say whether the headers could all be places, though some of them sound like a measure."""
    if is_long(rows.layout) or rows.layout.is_private:
        return False
    is_plain = any(spaced(rows.names[at]) in (*MEASURES, "cases") for at in named)
    places = [at for at in unknown if headers.could_name_a_region(rows.names[at])]
    return (
        bool(places) and not is_plain and not any(rows.names[at].islower() for at in places + named)
    )


def _other_measure(
    rows: Rows, measure: str, named: dict[str, list[int]], cases: list[int], notes: Notes
) -> int | None:
    """Choose the column of deaths or of recoveries. Beside cases, an unclear one is left out."""
    found = named[measure]
    same_part = of_the_same_part(rows.names, found, cases, named["confirmed"])
    if same_part and not same_part.answer:
        notes.asides.append(f"No {measure} are read: {same_part.evidence}.")
        return None
    best = _likeliest(rows, same_part.answer if same_part else found, notes)
    if len(best) == 1:
        return best[0]
    if rows.given.stand_in == measure or not (cases or rows.given.stand_in):
        raise _which(rows, f"several columns could be the {measure}", best + found, f"{measure}=")
    notes.asides.append(
        f"No {measure} are read, since several columns could hold them: "
        f"{some(rows.names[at] for at in best)}. Name one with "
        f"{option('column', f'{measure}=NAME')}."
    )
    return None


def _likeliest(rows: Rows, found: list[int], notes: Notes) -> list[int]:
    """Narrow down the columns of one measure. Of columns with equal values, one is kept."""
    best, evidence = narrow(found, [partial(rule, rows) for rule in PREFERENCES])
    if all(rows.body[at].equals(rows.body[best[0]]) for at in best[1:]):
        best = best[:1]
        if evidence:
            passed_over = some(rows.names[at] for at in found if at != best[0])
            notes.how.append(
                f"{rows.names[best[0]]!r} is preferred to {passed_over}: {'; '.join(evidence)}."
            )
    return best


def runs_to_the_end(rows: Rows, found: list[int]) -> Finding | None:
    """A column that is empty or stops early has been replaced by another."""
    return preferring(found, lambda at: not has_stopped(rows, at), "it runs to the last dates")


def is_no_part_of_another(rows: Rows, found: list[int]) -> Finding | None:
    """A longer name with smaller counts, as cases_cluster beside cases_new, marks a part."""
    plain = [at for at in found if not headers.besides_the_count(rows.names[at])]
    if len(plain) in (0, len(found)):
        return None
    sums = {at: pd.to_numeric(rows.body[at], errors="coerce").sum() for at in found}
    smallest_plain = min(sums[at] for at in plain)
    return preferring(found, lambda at: sums[at] >= smallest_plain, "it is not a part of another")


def counts_everyone(rows: Rows, found: list[int]) -> Finding | None:
    """A column for one age, sex or kind of test counts only some."""

    def is_unqualified(at: int) -> bool:
        name = rows.names[at]
        return not says(name, "age", "sex") and not says(
            headers.besides_the_count(name), "qualifier"
        )

    return preferring(found, is_unqualified, "its name does not limit whom it counts")


def leaves_out_probable_cases(rows: Rows, found: list[int]) -> Finding | None:
    """Beside probable cases, a total includes them, and "confirmed" does not."""
    if headers.measure(rows.names[found[0]]) != "confirmed":
        return None
    if not any(says(name, "unconfirmed") for name in rows.names):
        return None
    evidence = "it is named as confirmed, and the table also counts cases that are not"
    return preferring(found, lambda at: says(rows.names[at], "usually_cumulative"), evidence)


def is_of_the_wanted_kind(rows: Rows, found: list[int]) -> Finding | None:
    """Running totals lose nothing where a report is missing, so they come before new counts."""
    wanted = rows.given.options.counts or "cumulative"
    kinds = {at: headers.kind(rows.names[at]) for at in found}
    outright = preferring(found, lambda at: kinds[at] == wanted, f"it is named as {wanted}")
    return outright or preferring(found, lambda at: kinds[at] != "new", "it is not named as new")


def has_the_plainest_name(rows: Rows, found: list[int]) -> Finding | None:
    """Other words in a header usually narrow what it counts."""
    evidence = "its name is the plainest"
    return preferring(found, lambda at: not headers.besides_the_count(rows.names[at]), evidence)


def names_one_measure(rows: Rows, found: list[int]) -> Finding | None:
    """A header such as "confirmed deaths" counts fewer than "deaths" does."""
    evidence = "it names one measure only"
    return preferring(found, lambda at: len(headers.measures_in(rows.names[at])) == 1, evidence)


PREFERENCES = (
    runs_to_the_end,
    is_no_part_of_another,
    counts_everyone,
    leaves_out_probable_cases,
    is_of_the_wanted_kind,
    has_the_plainest_name,
    names_one_measure,
)


def of_the_same_part(
    names: list[str], found: list[int], cases: list[int], all_cases: list[int]
) -> Finding | None:
    """The cases of one part, such as a region, go only with the deaths of that part."""
    part = squash(headers.besides_the_count(names[cases[0]])) if len(cases) == 1 else ""
    if not part or not headers.measure(names[cases[0]]):
        return None
    same = [at for at in found if squash(headers.besides_the_count(names[at])) == part]
    has_a_whole = any(not headers.besides_the_count(names[at]) for at in all_cases)
    if same or has_a_whole:
        return Finding(
            same, f"{names[cases[0]]!r} counts one part, and {names[found[0]]!r} does not"
        )
    return None


def could_be_cases(rows: Rows, at: int) -> bool:
    """Rule out dates, identifiers, other counts, and columns that stop or never change."""
    name = rows.names[at]
    # "Current week" and "new in week" are counts.
    is_date = headers.is_date(name) and not says(name, "other_count", "cumulative", "new")
    if is_date or says(name, "reference", "person", "code"):
        return False
    is_other_count = (
        says(name, "other_count") and not says(name, "confirmed") and not headers.is_date(name)
    )
    if is_other_count or says(name, "derived", "deaths", "recovered") or has_stopped(rows, at):
        return False
    head = rows.body.head(ENOUGH_ROWS)
    places = [head[place] for place in rows.layout.places] or np.zeros(len(head))
    by_place = head[at].groupby(places, observed=True, dropna=False)
    is_constant = by_place.size().max() >= FEWEST_TO_BE_CONSTANT and by_place.nunique().max() == 1
    return not (is_constant and _known(head[at]).all())


def has_other_counts(rows: Rows, columns: list[int]) -> bool:
    """Say whether some column is named as another count, and is more than a flag of 0 or 1."""
    named = [at for at in columns if says(rows.names[at], "other_count", "derived", *MEASURES)]
    return any(pd.to_numeric(rows.body[at], errors="coerce").max() > 1 for at in named)


def has_stopped(rows: Rows, at: int) -> bool:
    """Say whether a column is empty, or has no counts on the last dates."""
    column, day = rows.body[at], rows.day
    if column.dtype.kind == "i":
        return False
    known = day[_known(column)]
    silence = max(STOPPED_SHARE * (day.max() - day.min()), STOPPED_DAYS)
    return len(known) < min(2, len(day)) or day.max() - known.max() > silence


def by_label(layout: Layout, found: Sequence[str]) -> dict[str, Count]:
    """Where a column says what each row counts, give each measure the rows with its label."""
    [count] = layout.counts.values()
    counts = {}
    for measure in MEASURES:
        own = [label for label in found if headers.measure(label) == measure]
        if len(own) > 1:
            column = layout.names[layout.label or 0]
            choices = {Choice("only", f"{column}={label}"): f"the rows {label!r}" for label in own}
            raise Question(f"rows with several labels count {measure}", choices)
        if own:
            kind = headers.kind(own[0])
            named = kind if kind in ("new", "cumulative") else count.named
            counts[measure] = Count(count.columns, f"rows labelled {own[0]!r}", named, own[0])
    return counts


def _keys_repeat(rows: Rows) -> bool:
    """Say whether several rows have the same place, group and date."""
    keys = rows.body[[*rows.layout.places, *rows.layout.groups]].assign(day=rows.day)
    return bool(keys.duplicated().any())


def _which(rows: Rows, text: str, columns: list[int], role: str = "") -> Question:
    """Make the question of which column is meant."""
    choices = {}
    for at in columns:
        filled = f"{_known(rows.body[at]).sum():,} of {len(rows.body):,} rows"
        choices[Choice("column", role + rows.names[at])] = (
            f"{rows.names[at]!r} is filled in {filled}"
        )
    return Question(text, choices, private=rows.layout.is_private)


def _known(column: pd.Series) -> pd.Series:
    """Say which cells hold a value."""
    if column.dtype.kind in "iuf":
        return column.notna()
    distinct = column.dropna().unique()
    blank = [cell for cell in distinct if numbers.is_unknown(str(cell)) or cell == UNSAVED]
    return column.notna() & ~column.isin(blank)


def _sum_of(names: list[str], added: list[int]) -> Count:
    """Describe a count that is one column, or the sum of several."""
    source = " plus ".join(repr(names[at]) for at in added)
    kinds = {headers.kind(names[at]) for at in added}
    if {"new", "cumulative"} <= kinds:
        raise InputError(f"{source} would add new counts to running totals")
    return Count(list(added), f"column {source}", kinds.pop() if len(kinds) == 1 else "unmarked")
