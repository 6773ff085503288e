"""Choose the regions of a file, and the smaller places whose rows add up to each."""

import difflib
import unicodedata
from dataclasses import replace

import numpy as np
import pandas as pd

from epi_helpers.errors import InputError
from epi_helpers.reading import headers
from epi_helpers.reading.notes import Notes
from epi_helpers.reading.records import Place, Records
from epi_helpers.series import NO_REGION
from epi_helpers.wording import some


def tidy(records: Records, notes: Notes) -> Records:
    """Give each place one spelling, and require that every row names a region."""
    places = [_one_spelling(place, notes) for place in _in_order(records.places)]
    if places and all("" in place.names.categories for place in places):
        row = records.row[np.argmax(places[0].names == "")]
        raise InputError(f"row {row}, column {places[0].column!r}: the region is empty")
    return replace(records, places=places)


def _one_spelling(place: Place, notes: Notes) -> Place:
    """Names that differ only in case, spacing or a final stop take the commonest of their spellings."""
    names = place.names.categories
    folded = names.map(_fold)
    if folded.is_unique:
        return place
    rows = pd.Series(np.bincount(place.names.codes, minlength=len(names)), names)
    usual = rows.groupby(folded).idxmax()[folded].to_numpy()
    notes.warnings.append(f"Read as another spelling of the same place: {some(names[names != usual])}.")
    codes, merged = pd.factorize(usual)
    return replace(place, names=pd.Categorical.from_codes(codes[place.names.codes], merged))


def every_region(records: Records, notes: Notes) -> Records:
    """The records with their regions as the first place: the largest kind of place that names several."""
    places = records.places
    if not places:
        return replace(records, places=[Place("", 0, _all_named(records, NO_REGION))])
    filled = [place for place in places if "" not in place.names.categories]
    several = [place for place in filled if len(place.names.categories) > 1 and place.level != headers.CODE]
    main = (several or filled)[0]
    notes.how.append(f"Regions are in {main.column!r}.")
    return replace(records, places=[main, *(place for place in places if place is not main)])


def one_region(records: Records, name: str) -> Records:
    """The records of a region named in any column of places, or as "smaller place, larger place"."""
    places = records.places
    if not places and name == NO_REGION:
        return every_region(records, Notes())
    if not places:
        raise InputError(f"no region {name!r}: the file has no column of regions; leave out --region")
    found, within = _find(places, name), None
    small, _, large = name.rpartition(", ")
    if small and not found and (within := _find(places, large)):
        records = records.take(within[0].names == within[1])
        found = _find([place for place in records.places if place.level > within[0].level], small)
    if not found or not (found[0].names == found[1]).any():
        known = {_fold(own): own for place in places for own in place.names.categories if own}
        near = [key for key in known if _fold(name) in key] + difflib.get_close_matches(_fold(name), known)
        hint = (
            f"did you mean {some(known[key] for key in dict.fromkeys(near))}?"
            if near
            else f"the file has {some(known.values())}"
        )
        raise InputError(f"no region {name!r}; {hint}")
    main, spelling = found
    records = replace(records, places=[main, *(place for place in records.places if place is not main)])
    records = records.take(main.names == spelling)
    names = _all_named(records, name if within else spelling)
    return replace(records, places=[replace(main, names=names), *records.places[1:]])


def _all_named(records: Records, name: str) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(len(records.day), dtype=np.int8), [name])


def _in_order(places: list[Place]) -> list[Place]:
    named = [place for place in places if list(place.names.categories) != [""]]
    return sorted(named, key=lambda place: (place.level, "short" not in place.column.lower()))


def _fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split()).rstrip(".")


def _find(places: list[Place], name: str) -> tuple[Place, str] | None:
    named = ((place, own) for place in places for own in place.names.categories if own and _fold(own) == _fold(name))
    return next(named, None)
