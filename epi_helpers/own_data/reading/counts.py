"""Guess which of the unused columns hold the counts."""

from functools import cache

import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.reading import columns, headers, numbers
from epi_helpers.own_data.reading.headers import MEASURES, says
from epi_helpers.own_data.reading.layout import Count, Layout
from epi_helpers.own_data.reading.options import ROWS, Choice, Options, Question
from epi_helpers.own_data.reading.table import Table

# A column has stopped if it is empty on this last share of the dates, and for two weeks.
STOPPED = 0.2


def candidates(table: Table, layout: Layout, options: Options) -> list[int]:
    """The unused columns that could hold counts."""
    given = columns.given_roles(table, options)
    numeric = [
        i
        for i in layout.unused
        if not columns.is_text(table, i) and not columns.holds_dates(table, i)
    ]
    # A column that is named as a count and holds numbers is one, though most of its cells be bad.
    named = [
        i
        for i in layout.unused
        if headers.measure(table.names[i]) and any(map(numbers.is_number, table.sampled(i)))
    ]
    chosen = [i for measure in MEASURES for i in given[measure]]
    return sorted({*numeric, *named, *chosen} - set(given["unused"]))


def choose(
    table: Table,
    layout: Layout,
    body: pd.DataFrame,
    day: pd.Series,
    options: Options,
    questions: list[Question],
) -> None:
    """Fill in the layout's counts."""
    names, given = table.names, columns.given_roles(table, options)
    chosen = {measure: given[measure][0] for measure in MEASURES if given[measure]}
    free = [
        i
        for i in candidates(table, layout, options)
        if not any(i in given[measure] for measure in MEASURES)
    ]
    named = {
        measure: [i for i in free if headers.measure(names[i]) == measure] for measure in MEASURES
    }
    regions = [i for i in free if headers.could_name_a_region(names[i])]
    long = bool(layout.places or layout.groups) or layout.label is not None
    bare = [i for i in free if headers.is_bare_count(names[i])]
    # Else a "Total" is one more region.
    if long or len(set(regions) - set(bare)) < 2 or any(named.values()):
        named["confirmed"] = named["confirmed"] or bare
    if not chosen and not long and _join_measure_and_place(layout, named):
        return
    placed = any(
        columns.is_text(table, i) or i in given["region"] or day.duplicated().any()
        for i in layout.places
    )
    divided = layout.person is not None or layout.groups or placed
    heads = {headers.squash(names[i]) for i in regions}
    asked_for = not long and options.region and heads >= set(map(headers.squash, options.region))
    if regions and not chosen and (asked_for or not (any(named.values()) or divided)):
        layout.across, layout.places, layout.codes = [names[i] for i in regions], {}, {}
        layout.counts = columns.counts_by_title(table, regions, len(regions) > 1)
        return

    @cache
    def unlikely(i: int) -> tuple[bool, bool, bool]:
        return _is_no_count(layout, body, i), _has_stopped(body[i], day), _is_other(names[i])

    def ask(text: str, measure: str, found: list[int]) -> None:
        private = layout.person is not None or (bool(layout.groups) and not named["confirmed"])
        role = "" if measure == "confirmed" else f"{measure}="
        choices: dict[Choice, str] = {
            ("column", role + names[i]): "" if private else _values(body[i], day) for i in found
        }
        if measure == "confirmed" and not named[measure]:
            choices |= {("column", other): f"analyse the {other} as the cases" for other in chosen}
            choices |= {ROWS: "if each row is one case"} if day.duplicated().any() else {}
            if ROWS in choices and not chosen and all(unlikely(i)[0] for i in found):
                choices = {ROWS: choices[ROWS]} | dict.fromkeys(list(choices)[:-1], "")
        if not choices:
            raise InputError(f"no column of cases among {some(names, 60)}; name one with --column")
        questions.append(Question(text, choices))

    for measure in reversed(MEASURES):
        if measure not in chosen and named[measure]:
            going = [i for i in named[measure] if not _has_stopped(body[i], day)] or named[measure]
            best = _likeliest(table, _without_parts(names, body, going), options.counts)
            if not all(body[i].equals(body[best[0]]) for i in best[1:]):
                rest = [
                    i for i in free if measure == "confirmed" and names[i] and not any(unlikely(i))
                ]
                text = f"several columns could be {measure} (A+B adds two)"
                ask(text, measure, list(dict.fromkeys(best + named[measure] + rest)))
            chosen[measure] = best[0]
    is_settled = any(given[measure] for measure in MEASURES) or columns.stand_in(table, options)
    cases = chosen.get("confirmed")
    if not is_settled and (cases is None or _has_stopped(body[cases], day)):
        others = sorted((i for i in free if i not in chosen.values() and names[i]), key=unlikely)
        unknown = [i for i in others if not any(unlikely(i))]
        if cases is None and (unknown or not chosen):
            ask("there is no column of cases that we know by name", "confirmed", others)
            chosen |= {"confirmed": others[0]} if others and not unlikely(others[0])[0] else {}
        elif cases is not None and unknown:
            ask(
                f"the column of cases, {names[cases]!r}, is empty or stops early",
                "confirmed",
                [*others, cases],
            )
            chosen["confirmed"] = others[0]
    for measure in (measure for measure in MEASURES if measure in chosen):
        layout.counts[measure] = _sum_of(names, given[measure] or [chosen[measure]])


def _sum_of(names: list[str], added: list[int]) -> Count:
    source, kinds = (
        " plus ".join(repr(names[i]) for i in added),
        {headers.kind(names[i]) for i in added},
    )
    if {"new", "cumulative"} <= kinds:
        raise InputError(f"{source} would add new counts to running totals")
    return Count(list(added), f"column {source}", kinds.pop() if len(kinds) == 1 else "unmarked")


def _without_parts(names: list[str], body: pd.DataFrame, found: list[int]) -> list[int]:
    """A column with a longer name and smaller counts, as cases_cluster beside cases_new,
    is a part.
    """
    plain = [i for i in found if not headers.besides_the_count(names[i])]
    if len(plain) in (0, len(found)):
        return found
    sums = {i: pd.to_numeric(body[i], errors="coerce").sum() for i in found}
    return [i for i in found if i in plain or sums[i] >= min(sums[j] for j in plain)]


def by_label(layout: Layout, labels: pd.Index, questions: list[Question]) -> None:
    """Where a column says what each row counts, give each measure the rows with its label."""
    [count], layout.counts = layout.counts.values(), {}
    for measure in MEASURES:
        found = [label for label in labels if headers.measure(label) == measure]
        if len(found) > 1 and layout.label is not None:
            choices = {("only", f"{layout.names[layout.label]}={label}"): "" for label in found}
            questions.append(Question(f"rows with several labels count {measure}", choices))
        for label in found[:1]:
            named = (
                headers.kind(label) if headers.kind(label) in ("new", "cumulative") else count.named
            )
            layout.counts[measure] = Count(count.columns, f"rows labelled {label!r}", named, label)


def _likeliest(table: Table, found: list[int], wanted_kind: str | None) -> list[int]:
    """Prefer running totals, which lose nothing where a report is missing; and then the plainest
    name.
    """
    for is_likelier in (
        lambda name: (
            not says(name, "age", "sex") and not says(headers.besides_the_count(name), "qualifier")
        ),
        lambda name: headers.kind(name) == (wanted_kind or "cumulative"),
        lambda name: headers.kind(name) != "new",
        lambda name: not headers.besides_the_count(name),
        lambda name: len(headers.measures_in(name)) == 1,
    ):
        found = [i for i in found if is_likelier(table.names[i])] or found
    return found


def _join_measure_and_place(layout: Layout, named: dict[str, list[int]]) -> bool:
    """Take columns such as Cases_Guinea and Cases_Liberia as a column a region, if that is what
    they are.
    """
    places = {
        m: {headers.besides_the_count(layout.names[i]): i for i in found}
        for m, found in named.items()
        if found
    }
    first = places.get("confirmed") or places.get("deaths") or {}
    shared = len(places) > 1 and all(set(own) <= set(first) for own in places.values())
    proper = all(
        place and not place[0].isdigit() and (shared or not place.islower()) for place in first
    )
    if (
        len(first) < 2
        or not proper
        or any(says(place, "qualifier", "age", "sex") for place in first)
    ):
        return False
    if any(len(places[measure]) < len(named[measure]) for measure in places):
        return False
    layout.across = list(first)
    for measure, own in places.items():
        kinds = {
            headers.kind(layout.names[i].replace("_", " ").replace(place, ""))
            for place, i in own.items()
        }
        source = f"columns {some((layout.names[i] for i in own.values()), 3)}"
        layout.counts[measure] = Count(
            [own.get(place) for place in first],
            source,
            kinds.pop() if len(kinds) == 1 else "unmarked",
        )
    return True


def _is_no_count(layout: Layout, body: pd.DataFrame, column: int) -> bool:
    """By its name, or since it never changes within a place."""
    name, head = layout.names[column], body.head(100_000)
    # "Current week" counts.
    is_date = headers.is_date(name) and not says(name, "other_count", "cumulative")
    if is_date or says(name, "reference", "person", "code"):
        return True
    by_place = head[column].groupby(
        [head[i] for i in layout.places] or head.index * 0, observed=True, dropna=False
    )
    return bool(
        by_place.size().max() > 5 and by_place.nunique().max() == 1 and _known(head[column]).all()
    )


def _is_other(name: str) -> bool:
    return says(name, "derived", "deaths", "recovered") or (
        says(name, "other_count") and not says(name, "confirmed")
    )


def _known(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "iuf":
        return column.notna()
    blank = [
        cell
        for cell in column.dropna().unique()
        if numbers.is_unknown(str(cell)) or cell == numbers.UNSAVED
    ]
    return column.notna() & ~column.isin(blank)


def _has_stopped(column: pd.Series, day: pd.Series) -> bool:
    if column.dtype.kind == "i":
        return False
    known, span = day[_known(column)], day.max() - day.min()
    return len(known) < min(2, len(day)) or day.max() - known.max() > max(STOPPED * span, 14)


def _values(column: pd.Series, day: pd.Series) -> str:
    """A column's latest values, as a hint."""
    latest = column[day[_known(column)].nlargest(3, keep="last").index[::-1]]
    return (
        "latest: " + ", ".join(str(cell)[:20].removesuffix(".0") for cell in latest)
        if len(latest)
        else "empty"
    )
