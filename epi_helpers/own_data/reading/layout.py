"""The description of a table: what the third stage infers, and the fourth carries out."""

from dataclasses import dataclass, field

from epi_helpers.common.wording import some
from epi_helpers.own_data.reading.cells.dates import DateRule


@dataclass
class Count:
    """Where a measure is: in the sum of its `columns`.

    In a wide table it has one for each entry of the layout's `across`, or None where that lacks it.
    """

    columns: list[int | None]
    source: str  # in words
    named: str  # what its header says, as in `headers.kind`
    label: str | None = None  # only the rows with this label
    kind: str = "new"  # or "cumulative"
    why: str = ""
    row_labels: list[str] = field(default_factory=list)  # of the rows that are kept or added up


@dataclass
class Layout:
    """The role of each column, by its position, and how dates and counts are read."""

    names: list[str]
    # One column, or a date's parts; none if headers are dates.
    date: list[int] = field(default_factory=list)
    numbered: str = ""  # "week" or "month", where a year and one more number make a date
    first_year: int | None = None  # where no column has the year of those numbers
    dates: DateRule = field(default_factory=DateRule)
    places: dict[int, int] = field(default_factory=dict)  # each with its level
    # Each with the column of the places that it identifies.
    codes: dict[int, int] = field(default_factory=dict)
    groups: list[int] = field(default_factory=list)  # such as age and sex: their rows add up
    # The groups that include others.
    wholes: dict[int, dict[str, list[str]]] = field(default_factory=dict)
    counts: dict[str, Count] = field(default_factory=dict)
    # The dates or regions that head the columns of counts.
    across: list[str] = field(default_factory=list)
    label: int | None = None  # its cells say what each row counts
    only: dict[int, str] = field(default_factory=dict)  # the rows to keep
    left_out: list[tuple[int, str]] = field(default_factory=list)
    line_list: bool = False
    period: str = "day"  # or "week" or "month": how finely its people are dated
    person: int | None = None
    omits_zeros: bool = False
    carries_forward: bool = False  # a part without a count keeps its last total
    snapshot: int | None = None  # its dates tell copies of the counts apart, and the latest is used
    evidence: list[str] = field(default_factory=list)  # why columns were chosen, in sentences

    @property
    def is_private(self) -> bool:
        """Whether rows may be people, so that no message may quote a cell."""
        return self.line_list or self.person is not None

    @property
    def counted(self) -> list[int]:
        """The columns of counts."""
        return list(
            dict.fromkeys(
                i for count in self.counts.values() for i in count.columns if i is not None
            )
        )

    @property
    def unused(self) -> list[int]:
        """The columns without a role."""
        used = {
            *self.date,
            *self.places,
            *self.codes,
            *self.groups,
            *self.counted,
            *self.only,
            self.label,
            self.person,
            self.snapshot,
        }
        return [i for i in range(len(self.names)) if i not in used]

    def describe(self) -> list[str]:
        """The layout in sentences, which account for every column."""
        roles: dict[str, list] = {
            "Dates are in": self.date,
            "Places are in": list(self.places),
            "Codes or other names of places are in": list(self.codes),
            "Rows are added up over": self.groups,
            "What each row counts is in": [self.label],
            "People are told apart by": [self.person],
        }
        lines = [
            f"{role} {self._list(columns)}."
            for role, columns in roles.items()
            if self._list(columns)
        ]
        lines += self.dates.describe()
        if self.across:
            lines.append(
                f"The table has one column per {'region' if self.date else 'date'}: "
                f"{some(self.across, 3)}."
            )
        lines += [
            f"Only rows whose {self.names[i]!r} is {value!r} are read."
            for i, value in self.only.items()
        ]
        lines += [
            f"Rows whose {self.names[i]!r} is {value!r} are left out." for i, value in self.left_out
        ]
        for column, wholes in self.wholes.items():
            if wholes:
                lines.append(
                    f"In {self.names[column]!r}, {some(wholes)} is used alone, without the groups "
                    "within it."
                )
        if self.line_list:
            lines.append(
                f"This is a line list: each row is one case, and a {self.period} without any is "
                "zero."
            )
        else:
            lines += [
                f"{m.capitalize()}: {c.source}, read as {c.kind} counts, since {c.why}."
                for m, c in self.counts.items()
            ]
        if self.omits_zeros:
            lines.append("The file has rows only for days with cases, so a missing row is zero.")
        if unused := self.unused:
            lines.append(f"Unused: {self._list(unused)}.")
        return lines + self.evidence

    def _list(self, columns: list) -> str:
        return some(
            (self.names[i] or f"column {i + 1}" for i in columns if i is not None), len(self.names)
        )
