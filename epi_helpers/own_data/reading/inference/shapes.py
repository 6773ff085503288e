"""Do the headers of the counts name places, so that the table has one column per region?"""

from collections.abc import Iterable
from typing import NamedTuple

from epi_helpers.common.wording import some
from epi_helpers.own_data.reading.cells import headers
from epi_helpers.own_data.reading.cells.labels import fold
from epi_helpers.own_data.reading.cells.table import Table
from epi_helpers.own_data.reading.cells.words import says
from epi_helpers.own_data.reading.layout import Count


class Spread(NamedTuple):
    """The regions that head the columns, and each measure's column for each of them."""

    regions: list[str]
    counts: dict[str, Count]


def joins_measure_and_place(names: list[str], named: dict[str, list[int]]) -> Spread | None:
    """Headers such as Cases_Guinea and Cases_Liberia give one column per measure and region."""
    by_place = {
        measure: {headers.besides_the_count(names[at]): at for at in found}
        for measure, found in named.items()
        if found
    }
    regions = by_place.get("confirmed") or by_place.get("deaths") or {}
    recur = len(by_place) > 1 and all(set(own) <= set(regions) for own in by_place.values())
    are_distinct = all(len(by_place[measure]) == len(named[measure]) for measure in by_place)
    if len(regions) < 2 or not are_distinct or not all(_is_a_place(one, recur) for one in regions):
        return None
    counts = {}
    for measure, own in by_place.items():
        kinds = {
            headers.kind(names[at].replace("_", " ").replace(place, ""))
            for place, at in own.items()
        }
        kind = kinds.pop() if len(kinds) == 1 else "unmarked"
        source = f"columns {some((names[at] for at in own.values()), 3)}"
        counts[measure] = Count([own.get(place) for place in regions], source, kind)
    return Spread(list(regions), counts)


def _is_a_place(word: str, recurs: bool) -> bool:
    """A place's name has a capital, unless it recurs with each measure."""
    if not word or word[0].isdigit() or says(word, "qualifier", "age", "sex"):
        return False
    return recurs or not word.islower()


def headers_are_regions(
    table: Table, regions: list[int], asked_for: Iterable[str], is_otherwise_explained: bool
) -> Spread | None:
    """Columns of numbers that nothing else explains, or that the user asks for, are regions."""
    wanted = set(map(fold, asked_for))
    names = [table.names[at] for at in regions]
    are_asked_for = bool(wanted) and wanted <= set(map(fold, names))
    if not regions or (is_otherwise_explained and not are_asked_for):
        return None
    counts = counts_by_title(table, regions, usually_cumulative=len(regions) > 1)
    return Spread(names, counts)


def counts_by_title(table: Table, columns: list[int], usually_cumulative: bool) -> dict[str, Count]:
    """Where headers are dates or regions, the file's name and title rows say what is counted."""
    measures = headers.measures_in(table.title)
    kind = headers.kind_in_title(table.title)
    if kind == "unmarked" and usually_cumulative:
        kind = "likely cumulative"
    measure = measures[0] if len(measures) == 1 else "confirmed"
    return {measure: Count(list(columns), "the table's cells", kind)}


def could_head_a_place(name: str) -> bool:
    """Say whether a header may be a place, even if it sounds like a count, like Deathridge."""
    return headers.could_name_a_region(name) or bool(headers.measure(name))
