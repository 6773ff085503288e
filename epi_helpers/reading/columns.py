"""Decide which columns hold the dates, the places and the counts."""

import difflib
import re
from dataclasses import dataclass

from epi_helpers.errors import InputError
from epi_helpers.reading import dates, headers, numbers
from epi_helpers.reading.notes import Notes
from epi_helpers.reading.table import Table, date_columns
from epi_helpers.wording import some

ROLES = ("date", "region", *headers.MEASURES)


@dataclass(frozen=True)
class Columns:
    """Column numbers by role. `spread` is a column a date or, where there is a `date`, a column a region."""

    date: list[int]  # one column; or year, month and day; or year and week
    places: dict[int, int]  # with each one's level
    counts: dict[str, int]
    spread: list[int]
    measure: int | None  # a column whose cells say "confirmed" or "deaths"


def by_role(options: list[str]) -> dict[str, str]:
    """`--column` values by role: "deaths=Todesfälle". A bare name is the column of confirmed cases."""
    chosen = {}
    for option in options:
        role, _, name = option.partition("=")
        role, name = (role, name) if role in ROLES and name else ("confirmed", option)
        if role in chosen:
            raise InputError(f"--column names two columns for {role}; for others write, say, --column deaths=NAME")
        chosen[role] = name
    return chosen


def assign(table: Table, chosen: dict[str, str], wanted_kind: str | None, notes: Notes) -> Columns:
    """The role of each column, by the user's choice, its name and its first cells."""
    spread = [] if "date" in chosen else date_columns(table.names)
    given = {role: _named(table, name) for role, name in chosen.items() if not spread or role == "region"}
    date = [] if spread else [given["date"]] if "date" in given else _date(table)
    rest = [i for i in range(len(table.names)) if i not in {*date, *spread, *given.values()}]
    measure = next((i for i in rest if _names_measures(table.sampled(i))), None)
    rest = [i for i in rest if i != measure]
    places = {given["region"]: 0} if "region" in given else _places(table, rest)
    counts = {role: column for role, column in given.items() if role in headers.MEASURES}
    if not spread:
        rest = [i for i in rest if i not in places]
        counts = _counts(table, rest, counts, wanted_kind, bool(places) or measure is not None, notes)
        spread = [] if counts else [i for i in rest if table.names[i] and _may_be_region(table, i)]
        if not counts and (not spread or any(_is_text(table, i) for i in places)):
            raise InputError(f"no column of cases among {some(table.names, 12)}; name one with --column")
        places = {} if spread else places
    return Columns(date, places, counts, spread, measure)


def _named(table: Table, name: str) -> int:
    found = [i for i, own in enumerate(table.names) if own == name]
    found = found or [i for i, own in enumerate(table.names) if headers.squash(own) == headers.squash(name)]
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {name!r}; rename all but one")
    if not found:
        near = difflib.get_close_matches(name, table.names) or table.names
        raise InputError(f"no column {name!r}; --column can take {some(near, 12)}")
    return found[0]


def _is_text(table: Table, column: int) -> bool:
    cells = table.sampled(column)
    return 2 * sum(map(numbers.is_number, cells)) < len(cells)


def _may_be_region(table: Table, column: int) -> bool:
    return not _is_text(table, column) and headers.could_name_a_region(table.names[column])


def _names_measures(cells: list[str]) -> bool:
    """Whether the cells are a few short labels, of which one at least is a measure."""
    labels = set(cells)
    short = len(labels) <= 8 and all(len(label.split()) <= 2 for label in labels)
    return short and 2 * sum(bool(headers.measure(cell)) for cell in cells) >= max(len(cells), 2)


def _date(table: Table) -> list[int]:
    def holds_dates(column: int) -> bool:
        cells, named = table.sampled(column), headers.is_date(table.names[column])
        return 2 * sum(bool(dates.readings(cell)) and (named or not numbers.is_number(cell)) for cell in cells) > len(
            cells
        )

    names = [headers.squash(name) for name in table.names]
    found = [i for i in range(len(names)) if holds_dates(i)]
    found = [i for i in found if not re.search("updat|week|更新", names[i])] or found
    found = [i for i in found if headers.is_date(names[i])] or found
    if len({tuple(table.sampled(i)) for i in found}) > 1:
        raise InputError(
            f"several columns hold dates: {some(table.names[i] for i in found)}; choose with --column date=NAME"
        )
    for parts in (["year", "month", "day"], ["年", "月", "日"], ["year", "week"]):
        if not found and set(parts) <= set(names):
            return [names.index(part) for part in parts]
    found = found or [i for i, name in enumerate(names) if headers.is_date(name)]
    if not found:
        raise InputError(
            f"the file has no dates among {some(table.names, 12)}; name their column with --column date=NAME"
        )
    return found[:1]


def _places(table: Table, candidates: list[int]) -> dict[int, int]:
    levels = {i: headers.place_level(table.names[i]) for i in candidates}
    # A column of numbers is a place only if named so outright: "Mexico City" may head a region's counts.
    plain = (
        r"(region|location|area|place|country|province|state|county|city|district|地区|fips|geoid)?(code|id|name|代码)?"
    )
    places = {
        i: level
        for i, level in levels.items()
        if level is not None and (_is_text(table, i) or re.fullmatch(plain, headers.squash(table.names[i])))
    }
    texts = [i for i in candidates if _is_text(table, i) and not headers.measure(table.names[i])]
    if places or not texts:
        return places
    # No name says "place". The first text column is one if it labels rows of dates, or tells equal dates apart.
    cells = table.sampled(texts[0])
    labels_rows = len(cells) >= 0.9 * sum(len(row) > 1 and sum(map(bool, row)) > 1 for row in table.sample)
    remark = re.search(
        "source|note|comment|remark|day|week|date|sex|gender|age|来源|备注", headers.squash(table.names[texts[0]])
    )
    return {texts[0]: 0} if labels_rows and not remark and not headers.is_bare_count(table.names[texts[0]]) else {}


def _counts(
    table: Table, candidates: list[int], given: dict[str, int], wanted_kind: str | None, long: bool, notes: Notes
) -> dict[str, int]:
    names, counts = table.names, dict(given)
    named = {measure: [i for i in candidates if headers.measure(names[i]) == measure] for measure in headers.MEASURES}
    bare = [i for i in candidates if headers.is_bare_count(names[i])]
    others = [i for i in candidates if i not in bare and names[i] and _may_be_region(table, i)]
    if long or len(others) < 2 or any(named.values()):  # else a "Total" stands beside a column a region
        named["confirmed"] = named["confirmed"] or bare
    for measure, found in named.items():
        if found and measure not in counts:
            counts[measure] = _one_of(table, found, measure, wanted_kind)
            if passed := [names[i] for i in found if i != counts[measure]]:
                notes.how.append(f"Passed over: {some(passed)}.")
    return counts


def _one_of(table: Table, found: list[int], measure: str, wanted_kind: str | None) -> int:
    """Prefer running totals, which lose nothing where a report is missing."""
    found = [i for i in found if table.sampled(i)] or found  # formulas without saved values are empty
    kinds = {i: headers.kind(table.names[i]) for i in found}
    best = (
        [i for i in found if kinds[i] == (wanted_kind or "cumulative")]
        or [i for i in found if kinds[i] != "new"]
        or found
    )
    if len({tuple(table.sampled(i)) for i in best}) > 1 or (len(best) > 1 and len(table.sample) > 150):
        option = "--column NAME" if measure == "confirmed" else f"--column {measure}=NAME"
        raise InputError(
            f"several columns could be {measure}: {some(table.names[i] for i in best)}; choose with {option}"
        )
    return best[0]
