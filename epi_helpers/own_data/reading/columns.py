"""Guess each column's role from its name and its first cells."""

import difflib
import re

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading import dates, headers, numbers
from epi_helpers.own_data.reading.headers import MEASURES, says
from epi_helpers.own_data.reading.layout import Count, Layout
from epi_helpers.own_data.reading.options import DATE_PARTS, MANY, ROLES, Options, Question
from epi_helpers.own_data.reading.table import NAME_THE_DATES, Table, date_columns

SPELLED_BY = (("year", "month", "day"), ("year", "week"), ("year", "month"))


def given_roles(table: Table, options: Options) -> dict[str, list[int]]:
    """The columns that `--column` names, by role."""
    ignored = MEASURES if date_columns(table.names) and not options.columns("date") else ()
    names = {role: options.columns(role) * (role not in ignored) for role in ROLES + MANY}
    names["confirmed"] *= not stand_in(table, options)
    for measure in MEASURES:  # A+B is a sum, unless a column is named so
        for name in names[measure][:1]:
            if (
                all(part.strip() in table.names for part in name.split("+"))
                and name not in table.names
            ):
                names[measure] = [part.strip() for part in dict.fromkeys(name.split("+"))]
    return {role: [_named(table, name) for name in names[role]] for role in names}


def stand_in(table: Table, options: Options) -> str | None:
    """The name in `--column deaths`, where it names a measure to analyse as the cases, and not a
    column.
    """
    name = next(iter(options.columns("confirmed")), None)
    return (
        name
        if date_columns(table.names) or (name in MEASURES and name not in table.names)
        else None
    )


def _named(table: Table, name: str) -> int:
    found = [i for i, own in enumerate(table.names) if own == name]
    found = found or [
        i for i, own in enumerate(table.names) if headers.squash(own) == headers.squash(name)
    ]
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {name!r}; rename all but one")
    if not found:
        near = difflib.get_close_matches(name, table.names) or table.names
        raise InputError(f"no column {name!r}; --column can take {some(near, 60)}")
    return found[0]


def outline(table: Table, options: Options, questions: list[Question]) -> Layout:
    """The layout but for the counts of a long table, which `counts.choose` picks from the unused
    columns.
    """
    names, given = table.names, given_roles(table, options)
    layout = Layout(names, groups=given["group"])
    for name, equals, value in (option.partition("=") for option in options.only):
        if not equals:
            raise InputError(
                f"--only takes NAME=VALUE, a column and the value of the rows to keep, not {name!r}"
            )
        layout.only[_named(table, name)] = value

    def free() -> list[int]:
        return [i for i in layout.unused if not any(i in columns for columns in given.values())]

    parts = _given_parts(given)
    if not given["date"] and not parts and (spread := date_columns(names)):
        layout.across, layout.counts = (
            [names[i] for i in spread],
            counts_by_title(table, spread, True),
        )
    else:
        layout.line_list = options.counts == "rows" or (
            not given["confirmed"] and _is_line_list(table, free())
        )
        layout.date = given["date"] or parts or _date(table, free(), layout.line_list, questions)
        last = layout.date[-1]
        periods = [
            period
            for period in ("week", "month")
            if last in given[period] or says(names[last], period)
        ]
        layout.numbered = periods[0] if periods and len(layout.date) < 3 else ""
        layout.person = next(
            (i for i in free() if says(names[i], "person") and _is_unique(table, i)), None
        )
    if layout.line_list:
        layout.counts = {"confirmed": Count([], "the rows", "new")}
    else:
        labels = [i for i in [*free(), *layout.only] if _names_measures(table.sampled(i))]
        if any(map(headers.is_bare_count, names)):
            labels += [i for i, kept in layout.only.items() if headers.measure(kept)]
        layout.label = next(iter(labels), None)
        layout.groups += [i for i in free() if _is_group(table, i)]
    _place(table, layout, [i for i in free() if not holds_dates(table, i)], given["region"])
    return layout


def _given_parts(given: dict[str, list[int]]) -> list[int]:
    named = tuple(part for part in DATE_PARTS if given[part])
    if named and (named not in SPELLED_BY or given["date"]):
        raise InputError(
            "--column takes date=, or else year= with week=, with month=, or with month= and day="
        )
    return [given[part][0] for part in named]


def counts_by_title(table: Table, spread: list[int], likely_cumulative: bool) -> dict[str, Count]:
    """Where columns are dates or regions, the file's name and its title rows say what is
    counted.
    """
    found, title = headers.measures_in(table.title), table.title.lower()
    named = "likely cumulative" if likely_cumulative else "unmarked"
    if re.search(r"(?<![a-z])new[\W_]*(case|death|confirm|recover)|新增|新規", title):
        named = "new"
    elif re.search("cumul|累计|累計", title):
        named = "cumulative"
    return {
        found[0] if len(found) == 1 else "confirmed": Count(
            list(spread), "the table's cells", named
        )
    }


def is_text(table: Table, column: int) -> bool:
    """Whether most of a column's first cells are no numbers."""
    cells = table.sampled(column)
    return 2 * sum(numbers.is_number(cell) or cell == numbers.UNSAVED for cell in cells) < len(
        cells
    )


def holds_dates(table: Table, column: int) -> bool:
    """Whether most of a column's first cells are dates.

    Five digits are one only under a date's name.
    """
    cells, name = table.sampled(column), table.names[column]
    is_count, is_named = bool(headers.measure(name)), headers.is_date(name)
    # Without one, 1-4 may be a range of counts or of ages.
    needs_year = is_count or says(name, "age")

    def is_date(cell: str) -> bool:
        if numbers.is_number(cell) and (is_count or not (is_named or len(cell) == 8)):
            return False
        return any(
            dates.is_valid(way) and (way[0] or not needs_year)
            for way in dates.readings(cell).values()
        )

    return 2 * sum(map(is_date, cells)) > len(cells)


def numbers_rows(table: Table, layout: Layout, column: int) -> bool:
    """Whether a column of text, or one named as an identifier, has a new value in each row, as no
    place has.
    """
    cells, name = table.sampled(column), table.names[column]
    could = (
        is_text(table, column)
        or says(name, "code", "person")
        or headers.only_says(name, "reference")
    )
    several_dates = any(len(set(table.sampled(i))) > 2 for i in layout.date)
    return (
        could
        and several_dates
        and len(set(cells)) == len(cells) >= 10
        and not holds_dates(table, column)
    )


def _is_unique(table: Table, column: int) -> bool:
    cells = table.sampled(column)
    return len(set(cells)) > 0.75 * len(cells)


def _is_yes_or_no(table: Table, column: int) -> bool:
    return {cell.lower() for cell in table.sampled(column)} <= {"true", "false", "yes", "no"}


def _is_group(table: Table, column: int) -> bool:
    name = table.names[column]
    return (
        says(name, "age", "sex")
        and not headers.measures_in(name)
        and not says(name, "derived", "reference")
    )


def _is_line_list(table: Table, free: list[int]) -> bool:
    """Rows are people if no column is named as a count, and one numbers people or no column could
    be a count.
    """
    names = table.names
    numeric = [
        i for i in free if table.sampled(i) and not is_text(table, i) and not holds_dates(table, i)
    ]
    if any(
        headers.measure(names[i]) == "confirmed" or headers.is_bare_count(names[i]) for i in numeric
    ):
        return False
    # "Case number" numbers people only if it never repeats; else it may be their number.
    if any(
        says(names[i], "person")
        and _is_unique(table, i)
        and (len(names) > 2 or is_text(table, i) or says(names[i], "code"))
        for i in free
    ):
        return True
    empty = [names[i] for i in free if not table.sampled(i)]
    if any(
        headers.measure(name) == "confirmed" and not headers.besides_the_count(name)
        for name in empty
    ):
        return False  # its counts are missing
    personal = any(_is_group(table, i) or says(names[i], "onset", "event") for i in free)
    return personal and all(
        says(names[i], "age", "sex", "reference", "code") or not names[i] for i in numeric
    )


def _names_measures(cells: list[str]) -> bool:
    """Whether the cells are a few short labels, of which half are measures."""
    labels = set(cells)
    short = len(labels) <= 8 and all(len(label.split()) <= 2 for label in labels)
    return short and 2 * sum(bool(headers.measure(cell)) for cell in cells) >= max(len(cells), 2)


def _date(table: Table, free: list[int], private: bool, questions: list[Question]) -> list[int]:
    names = table.names
    found = [i for i in free if holds_dates(table, i)]
    found = [i for i in found if private or not table.is_constant(i)] or found
    for is_likelier in (
        lambda name: not says(name, "other_date"),
        lambda name: not says(name, "week", "month"),
        lambda name: private or headers.is_date(name),
        lambda name: (
            private or not (says(name, "start") and any(says(other, "end") for other in names))
        ),
    ):
        found = [i for i in found if is_likelier(names[i])] or found
    if not found:
        return _date_parts(table, free)
    found.sort(key=lambda i: (private and not says(names[i], "onset"), _has_open_order(table, i)))
    if not all(_same_dates(table, found[0], i) for i in found[1:]):
        hints = {
            ("column", f"date={names[i]}"): "" if private else some(table.sampled(i)[:3])
            for i in found
        }
        questions.append(Question("several columns hold dates", hints))
    return found[:1]


def _has_open_order(table: Table, column: int) -> bool:
    return any("dmy" in dates.readings(cell) for cell in table.sampled(column)[:1])


def _same_dates(table: Table, a: int, b: int) -> bool:
    pairs = [(row[a], row[b]) for row in table.sample if len(row) > max(a, b) and row[a] != row[b]]
    return all(
        set(dates.readings(one).values()) & set(dates.readings(other).values())
        for one, other in pairs
    )


def _date_parts(table: Table, free: list[int]) -> list[int]:
    named = [i for i in free if headers.is_date(table.names[i])]
    for parts in (SPELLED_BY[0], ("year", "month", "date"), *SPELLED_BY[1:]):
        found = [next((i for i in named if says(table.names[i], part)), -1) for part in parts]
        if -1 not in found and len(set(found)) == len(found):
            return found
    if not named:
        raise InputError(f"the file has no dates among {some(table.names, 60)}; {NAME_THE_DATES}")
    if all(re.fullmatch(r"\d{4}", cell) for cell in table.sampled(named[0])) and says(
        table.names[named[0]], "year"
    ):
        raise InputError(
            "each row is dated only by its year. If columns give days, weeks or months, "
            f"{NAME_THE_DATES}"
        )
    return named[:1]


def _is_where_people_are(table: Table, column: int) -> bool:
    """In a line list, "name" is a person's, "state" may be a patient's, and a country that few have
    is one visited.
    """
    cells, name = table.sampled(column), table.names[column]
    is_outcome = any(headers.measure(cell) in ("deaths", "recovered") for cell in set(cells))
    is_visited = says(name, "country") and 2 * len(cells) < len(table.sample)
    return not (headers.only_says(name, "name") or is_outcome or is_visited)


def _place(table: Table, layout: Layout, free: list[int], given: list[int]) -> None:
    """Fill in the places and their codes."""
    names = table.names
    levels = {i: headers.place_level(names[i]) for i in [*given, *free]}
    # A column of numbers is a place only if named so outright: "Mexico City" may head a region's
    # counts.
    outright = [
        i
        for i in free
        if is_text(table, i) or headers.only_says(names[i], *headers.PLACES, "code", "name")
    ]
    codes = [
        i
        for i in free
        if headers.is_code(names[i]) and (layout.line_list is False or levels[i] is not None)
    ]
    places = {i: level for i in outright if (level := levels[i]) is not None and i not in codes}
    if layout.line_list:
        places = {i: level for i, level in places.items() if _is_where_people_are(table, i)}
    if given:
        level = levels[given[0]]
        smaller = {i: own for i, own in places.items() if level is not None and own > level}
        layout.places = {given[0]: level or 0, **smaller}
        return
    texts = [
        i for i in free if is_text(table, i) and not headers.measure(names[i]) and i not in codes
    ]
    texts = [i for i in texts if not numbers_rows(table, layout, i) and not _is_yes_or_no(table, i)]
    if not places and not codes and texts and not layout.line_list and layout.person is None:
        # No name says "place". The first text column is one if it labels nearly every row.
        labels_rows = len(table.sampled(texts[0])) >= 0.9 * sum(
            sum(map(bool, row)) > 1 for row in table.sample
        )
        name = names[texts[0]]
        if labels_rows and not (
            says(name, "remark", "date", "other_date") or headers.is_bare_count(name)
        ):
            places = {texts[0]: 0}
    for code in codes:
        level = levels[code]
        named = [
            i
            for i in sorted(places, key=places.__getitem__)
            if level in (None, places[i]) and i not in codes
        ]
        if named:
            layout.codes[code] = named[-1]
        elif level is not None or not places:
            places[code] = len(headers.PLACES) if level is None else level
    for place, other in (
        (place, other) for place in places for other in texts if other not in places
    ):
        # As HB and HBName.
        if headers.squash(names[other]) == headers.squash(names[place]) + "name":
            layout.codes[other] = place
    layout.places = places
