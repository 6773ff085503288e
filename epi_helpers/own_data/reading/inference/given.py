"""The roles that the user has given to columns. No rule overrides them."""

import difflib
from dataclasses import dataclass
from functools import cached_property

from epi_helpers.common.errors import InputError
from epi_helpers.common.wording import some
from epi_helpers.own_data.options import Options
from epi_helpers.own_data.reading.cells.headers import MEASURES
from epi_helpers.own_data.reading.cells.table import Table
from epi_helpers.own_data.reading.cells.words import squash

DATE_PARTS = ("year", "month", "week", "day")
SPELLED_BY = (("year", "month", "day"), ("year", "week"), ("year", "month"))
SINGLE_ROLES = ("date", *DATE_PARTS, "region", *MEASURES)
ROLES = (*SINGLE_ROLES, "group", "unused")
EVERY_HEADER = "*"  # as the region: each column of numbers is a place


@dataclass(frozen=True)
class Given:
    """The options, with each name of a column turned into its position."""

    options: Options
    roles: dict[str, list[int]]
    only: dict[int, str]
    left_out: list[tuple[int, str]]
    stand_in: str | None  # a measure to analyse as the cases, as in `--column deaths`
    headers_are_places: bool = False

    @property
    def date(self) -> list[int]:
        """The column of the dates, or those of their parts."""
        return self.roles["date"] or [at for part in DATE_PARTS for at in self.roles[part]]

    @property
    def counts(self) -> list[int]:
        """The columns of any measure."""
        return [at for measure in MEASURES for at in self.roles[measure]]

    def has_settled(self, at: int) -> bool:
        """Say whether the user has given a column a role, or has chosen rows by it."""
        return at in self.columns or at in self.only or at in dict(self.left_out)

    @cached_property
    def columns(self) -> set[int]:
        """All the columns that have a role."""
        return {at for columns in self.roles.values() for at in columns}


def named_roles(options: Options) -> dict[str, list[str]]:
    """Sort the names in `--column` by role. A bare name is the column of confirmed cases."""
    roles: dict[str, list[str]] = {role: [] for role in ROLES}
    for text in options.column:
        role, _, name = text.partition("=")
        if role in ROLES and name:
            roles[role].append(name)
        else:
            roles["confirmed"].append(text)
    for role in SINGLE_ROLES:
        if len(roles[role]) > 1:
            raise InputError(
                f"--column names two columns for {role}; for others write, say, --column "
                "deaths=NAME"
            )
    parts = tuple(part for part in DATE_PARTS if roles[part])
    if parts and (parts not in SPELLED_BY or roles["date"]):
        raise InputError(
            "--column takes date=, or else year= with week=, with month=, or with month= and day="
        )
    return roles


def given_roles(table: Table, options: Options) -> Given:
    """Find the columns that the options name."""
    names = named_roles(options)
    cases = next(iter(names["confirmed"]), None)
    cells_are_counts = bool(table.date_headers) and not names["date"]
    stand_in = None
    if cells_are_counts or (cases in MEASURES and cases not in table.names):
        stand_in = cases
        names["confirmed"] = []
    for measure in MEASURES:
        sums = [] if cells_are_counts else names[measure]
        names[measure] = [term for text in sums for term in _terms(table, text)]
    headers_are_places = names["region"] == [EVERY_HEADER] and EVERY_HEADER not in table.names
    if headers_are_places:
        names["region"] = []
    roles = {role: [_position(table, name) for name in names[role]] for role in ROLES}
    return Given(options, roles, *_chosen_rows(table, options.only), stand_in, headers_are_places)


def _terms(table: Table, text: str) -> list[str]:
    """Read A+B as a sum of columns, unless one column is named so."""
    terms = list(dict.fromkeys(term.strip() for term in text.split("+")))
    return terms if text not in table.names and set(terms) <= set(table.names) else [text]


def _chosen_rows(
    table: Table, texts: tuple[str, ...]
) -> tuple[dict[int, str], list[tuple[int, str]]]:
    """Read each NAME=VALUE and NAME!=VALUE. Return the values to keep, and those to leave out."""
    kept: dict[int, str] = {}
    left_out = []
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(
                f"--only takes NAME=VALUE, a column and the value of the rows to keep, not {name!r}"
            )
        if name.endswith("!") and name not in table.names:
            left_out.append((_position(table, name[:-1]), value))
        elif kept.setdefault(_position(table, name), value) != value:
            raise InputError(
                f"--only names two values of {name!r}, and no row has both. To keep several, "
                "leave out each of the others with NAME!=VALUE"
            )
    return kept, left_out


def _position(table: Table, name: str) -> int:
    """Find the one column of a name."""
    found = [at for at, own in enumerate(table.names) if own == name]
    found = found or [at for at, own in enumerate(table.names) if squash(own) == squash(name)]
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {name!r}; rename all but one")
    if not found:
        near = difflib.get_close_matches(name, table.names) or table.names
        raise InputError(f"no column {name!r}; --column can take {some(near, 60)}")
    return found[0]
