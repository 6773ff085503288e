"""Choose the regions of a file, and the smaller places whose rows add up to each."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading.building.records import CODE, EVERYWHERE, Place, Records
from epi_helpers.own_data.reading.cells.labels import fold, near_names
from epi_helpers.own_data.reading.cells.numbers import is_unknown
from epi_helpers.own_data.reading.layout import Layout
from epi_helpers.own_data.reading.notes import Notes
from epi_helpers.series import NO_REGION

NO_PLACE = "(no place)"
MOST_UNPLACED = 0.3  # a larger share of the rows comes from merged cells


def tidy(records: Records, layout: Layout, notes: Notes) -> Records:
    """Give each place one name, and require that every row names a region."""
    by_column = dict(zip([*layout.places, *layout.codes, -1], records.places, strict=False))
    for code, named in layout.codes.items() if not layout.line_list else ():
        by_column[named] = _by_code(by_column[named], by_column[code], records.day, notes)
    places = [_one_spelling(place, notes) for place in _in_order(list(by_column.values()))]
    if places and all("" in place.names.categories for place in places):
        is_unplaced = places[0].names == ""
        if is_unplaced.mean() > MOST_UNPLACED and not (layout.line_list or layout.groups):
            raise InputError(
                f"row {records.row[is_unplaced.argmax()]}, column {places[0].column!r}: the region "
                "is empty, as in many rows; if cells were merged, give each row its region"
            )
        places[0] = replace(places[0], names=places[0].names.rename_categories({"": NO_PLACE}))
    return replace(records, places=places)


def _by_code(place: Place, code: Place, day: np.ndarray, notes: Notes) -> Place:
    """Let the codes settle which names are one place.

    Names of one code that never share a date are merged. Codes of one name that do are kept apart.
    """
    if list(place.names.categories) == [""]:
        return replace(place, names=code.names)
    rows = pd.DataFrame({"name": place.names, "code": code.names, "day": day})
    rows = rows[
        (rows.name != "")
        & ~rows.code.isin([own for own in code.names.categories if is_unknown(own)])
    ]
    pairs = (
        rows.groupby(["code", "name"], observed=True)
        .size()
        .sort_values(ascending=False, kind="stable")
    )
    pairs = pairs.index.to_frame(index=False).astype(object)
    if pairs.code.is_unique and pairs.name.is_unique:
        return place
    rows = rows.drop_duplicates()
    shared_codes, namesakes = (
        set(rows[key][rows.duplicated([key, "day"])]) for key in ("code", "name")
    )
    usual = (
        pairs.groupby("code")
        .name.transform("first")
        .where(~pairs.code.isin(shared_codes), pairs.name)
    )
    aliases = {own: name for own, name in zip(pairs.name, usual, strict=True) if own != name}
    if aliases:
        notes.warnings.append(f"Names with the same code are one place. We read {_pairs(aliases)}.")
    usual = usual.where(~usual.isin(namesakes), usual + " (" + pairs.code + ")")
    at = pd.MultiIndex.from_frame(pairs).get_indexer(
        pd.MultiIndex.from_arrays([code.names, place.names])
    )
    names = np.where(at >= 0, usual.to_numpy()[at], np.asarray(place.names, dtype=object))
    return replace(place, names=pd.Categorical(names), aliases=aliases)


def _one_spelling(place: Place, notes: Notes) -> Place:
    """Give names that differ only in case, spacing or a final stop their commonest spelling."""
    names = place.names.categories
    folded = names.map(fold)
    if folded.is_unique:
        return place
    rows = pd.Series(np.bincount(place.names.codes, minlength=len(names)), names)
    usual = rows.groupby(folded).idxmax()[folded].to_numpy()
    respelled = {own: other for own, other in zip(names, usual, strict=True) if own != other}
    notes.warnings.append(f"Some places have several spellings. We read {_pairs(respelled)}.")
    codes, merged = pd.factorize(usual)
    return replace(place, names=pd.Categorical.from_codes(codes[place.names.codes], merged))


def _pairs(read_as: dict[str, str], most: int = 6) -> str:
    """List the first few names, each with the name that it is read as."""
    pairs = [f"{own!r} as {other!r}" for own, other in read_as.items()]
    more = f", and {len(pairs) - most} more" if len(pairs) > most else ""
    return ", ".join(pairs[:most]) + more


def every_region(records: Records, notes: Notes) -> Records:
    """Put first the largest kind of place of which there are several. Those are the regions."""
    places = records.places
    if not places:
        return replace(records, places=[Place("", 0, _all_named(records, NO_REGION))])
    filled = [place for place in places if "" not in place.names.categories]
    several = [place for place in filled if len(place.names.categories) > 1 and place.level != CODE]
    main = (several or filled)[0]
    notes.how.append(f"Regions are in {main.column!r}.")
    return replace(records, places=[main, *(place for place in places if place is not main)])


def one_region(records: Records, name: str, layout: Layout) -> Records:
    """Keep the records of one place, which may be named as in "Lake, Oregon"."""
    places = records.places
    # People, unlike regions, never overlap.
    if name == NO_REGION and (layout.line_list or not places):
        return every_region(replace(records, places=[]), Notes())
    if not places:
        raise InputError(
            f"no region {name!r}: the file has no column of regions; leave out --region"
        )
    found = _find(places, name)
    if name == NO_REGION and not found:  # as its parts, regions that are totals count only once
        return replace(records, places=[Place("", EVERYWHERE, _all_named(records, name)), *places])
    within = None
    small, _, large = name.rpartition(", ")
    if small and not found and (within := _find(places, large)):
        records = records.take(within[0].names == within[1])
        found = _find([place for place in records.places if place.level > within[0].level], small)
    if not found or not (found[0].names == found[1]).any():
        known = [own for place in places for own in place.names.categories if own]
        near = near_names(name, known)
        hint = (
            f"did you mean {some(near)}?" if near else f"the file has {some(dict.fromkeys(known))}"
        )
        raise InputError(f"no region {name!r}; {hint}")
    main, spelling = found
    records = replace(
        records, places=[main, *(place for place in records.places if place is not main)]
    )
    records = records.take(main.names == spelling)
    names = _all_named(records, name if within else spelling)
    return replace(records, places=[replace(main, names=names), *records.places[1:]])


def hub_codes(records: Records) -> dict[str, str]:
    """Give each region's code, if the table has the forecast hubs' column `location`."""
    coded = next((place for place in records.places[1:] if place.column == "location"), None)
    if coded is None:
        return {}
    pairs = pd.DataFrame({"name": records.places[0].names, "code": coded.names}).drop_duplicates()
    return dict(pairs.drop_duplicates("name", keep=False).to_numpy().tolist())


def _all_named(records: Records, name: str) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(len(records.day), dtype=np.int8), [name])


def _in_order(places: list[Place]) -> list[Place]:
    named = [place for place in places if list(place.names.categories) != [""]]
    return sorted(named, key=lambda place: (place.level, "short" not in place.column.lower()))


def _find(places: list[Place], name: str) -> tuple[Place, str] | None:
    for place in places:
        for spelling, own in (
            *((own, own) for own in place.names.categories),
            *place.aliases.items(),
        ):
            if own and fold(spelling) == fold(name):
                return place, own
    return None
