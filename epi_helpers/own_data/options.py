"""The options of `read_cases`, listed once for the reader and for the command line."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

from epi_helpers.common.errors import InputError


class Choice(NamedTuple):
    """A value of one option, and any `more` values with which the option is repeated."""

    name: str
    value: str
    more: tuple[str, ...] = ()

    @property
    def words(self) -> list[str]:
        """The choice as words of a command line."""
        flag = "--" + self.name.replace("_", "-")
        words = []
        for value in (self.value, *self.more):
            words += [f"{flag}={value}"] if value.startswith("-") else [flag, value]
        return words


def leaving_out(column: str, values: Iterable[str]) -> Choice:
    """Make the choice that leaves out the rows with any of these values."""
    first, *more = (f"{column}!={value}" for value in values)
    return Choice("only", first, tuple(more))


def by_option(choices: Iterable[Choice]) -> dict[str, list[str]]:
    """Collect the values of each option."""
    values: dict[str, list[str]] = {}
    for name, value, more in choices:
        values.setdefault(name, []).extend([value, *more])
    return values


def _option(default: Any, help_text: str, **for_parser: Any) -> Any:
    """Describe an option. One whose default is a tuple may be repeated."""
    if default == ():
        for_parser["action"] = "append"
    return field(default=default, metadata={"help": help_text, **for_parser})


@dataclass(frozen=True)
class Options:
    """What a user can say about a file. Each field's metadata is its argument for argparse."""

    region: tuple[str, ...] = _option(
        (), "a region, or all for their sum; may be repeated", metavar="NAME"
    )
    start: Any = _option(None, "the first date to use, such as 2020-03-01", metavar="DATE")
    end: Any = _option(None, "the last date to use", metavar="DATE")
    from_zero: bool = _option(
        False, "leave out the cases before --start, as for a later wave", action="store_true"
    )
    date_order: str | None = _option(
        None, "day, month or year first", choices=("dmy", "mdy", "ymd")
    )
    counts: str | None = _option(
        None, "what the counts are; rows: one case each", choices=("new", "cumulative", "rows")
    )
    calendar: str | None = _option(None, "the calendar of numbered weeks", choices=("iso", "mmwr"))
    dated_by: str | None = _option(
        None, "which day of its week or month a date is", choices=("start", "end")
    )
    year: int | None = _option(None, "the year of the first date, where dates have none", type=int)
    column: tuple[str, ...] = _option(
        (),
        "the column of cases, or a sum A+B; or that of date=, year=, month=, week=, day=, region=, "
        "recovered=, deaths=, group= (add its rows up) or unused=; may be repeated",
        metavar="[ROLE=]NAME",
    )
    only: tuple[str, ...] = _option(
        (),
        "keep only the rows with this value, or with != those without it; may be repeated",
        metavar="NAME=VALUE",
    )
    sheet: str | None = _option(None, "the sheet of a workbook", metavar="NAME")
    encoding: str | None = _option(
        None, "the encoding of a text file, such as cp1250", metavar="NAME"
    )
    carry_forward: bool = _option(
        False,
        "keep a part of a region at its last total where it has no count",
        action="store_true",
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            choices = option.metadata.get("choices")
            value = getattr(self, option.name)
            if choices and value not in (None, *choices):
                raise InputError(
                    f"{option.name} must be one of {', '.join(choices)}, not {value!r}"
                )

    def answered(self, choice: Choice) -> Self:
        """Return these options with one more."""
        present = getattr(self, choice.name)
        added = (choice.value, *choice.more)
        value: Any = present + added if isinstance(present, tuple) else choice.value
        return replace(self, **{choice.name: value})

    def words(self) -> list[str]:
        """Spell the options as a command line."""
        words = []
        for name, value in vars(self).items():
            if value is True:
                words.append("--" + name.replace("_", "-"))
            elif value:
                for item in value if isinstance(value, tuple) else [value]:
                    words += Choice(name, str(item)).words
        return words


NAMES = tuple(option.name for option in fields(Options))
