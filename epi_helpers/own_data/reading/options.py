"""The options that amend a layout, and the questions that ask for them."""

import re
import shlex
from dataclasses import dataclass, field, replace
from typing import Any

from epi_helpers.common.errors import InputError
from epi_helpers.own_data.reading import dates, headers

DATE_PARTS = ("year", "month", "week", "day")
ROLES = ("date", *DATE_PARTS, "region", *headers.MEASURES)  # one column each
MANY = ("group", "unused")
CHOICES = {
    "date_order": tuple(dates.ORDERS),
    "counts": ("new", "cumulative", "rows"),
    "calendar": tuple(dates.CALENDARS),
    "dated_by": ("start", "end"),
}
Choice = tuple[str, str]  # an option's name and value
ROWS = ("counts", "rows")


@dataclass(frozen=True)
class Options:
    """The arguments of `read_cases` that say how to read the table."""

    region: tuple[str, ...] = ()
    column: tuple[str, ...] = ()
    only: tuple[str, ...] = ()
    sheet: str | None = None
    counts: str | None = None
    date_order: str | None = None
    year: int | None = None
    calendar: str | None = None
    dated_by: str | None = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(
                    f"{name} must be one of {', '.join(choices)}, not {getattr(self, name)!r}"
                )
        for role in (role for role in ROLES if len(self.columns(role)) > 1):
            raise InputError(
                f"--column names two columns for {role}; for others write, say, --column "
                "deaths=NAME"
            )

    def columns(self, role: str) -> list[str]:
        """The names that `--column` gives a role. A bare name is the column of confirmed cases."""
        parts = [(*option.partition("=")[::2], option) for option in self.column]
        pairs = [
            (own, name) if own in ROLES + MANY and name else ("confirmed", whole)
            for own, name, whole in parts
        ]
        return [name for own, name in pairs if own == role]

    def answered(self, choice: Choice) -> "Options":
        """These options, and one more."""
        name, value = choice
        new: Any = (
            (*getattr(self, name), value) if isinstance(getattr(self, name), tuple) else value
        )
        return replace(self, **{name: new})

    def words(self) -> list[str]:
        """The options as a command line."""
        given = [
            (name, value if isinstance(value, tuple) else [value])
            for name, value in vars(self).items()
            if value
        ]
        return [
            word
            for name, values in given
            for value in values
            for word in _words((name, str(value)))
        ]


@dataclass(frozen=True)
class Question:
    """Something that the table leaves open, and the `choices` that settle it: the likeliest first,
    each with a hint.
    """

    text: str
    choices: dict[Choice, str] = field(hash=False)

    @property
    def likeliest(self) -> Choice:
        """The first choice."""
        return next(iter(self.choices))

    def __str__(self) -> str:
        lines = [
            f"    {_shell(_words(choice)):<34} {hint}".rstrip()
            for choice, hint in self.choices.items()
        ]
        return "\n".join([f"- {self.text}:", *lines])


class OpenQuestions(InputError):
    """All that is left open, and a command line with the first answer to each of `questions`."""

    def __init__(self, questions: list[Question], remarks: list[str], command: list[str]) -> None:
        super().__init__(questions, remarks, command)  # so that it can be pickled
        self.questions, self.remarks, self.command = questions, remarks, command

    def __str__(self) -> str:
        answers = [word for question in self.questions for word in _words(question.likeliest)]
        at = self.command.index("--") if "--" in self.command else len(self.command)
        command = _shell([*self.command[:at], *answers, *self.command[at:]])
        example = f"With the first answer to each (check that it is the right one):\n  {command}"
        return "\n".join(
            [
                "the table can be read in more than one way.",
                *map(str, self.questions),
                *self.remarks,
                example,
            ]
        )


def _shell(words: list[str]) -> str:
    """Words quoted for a shell, with a role left in view: date='onset date'."""
    parts = (re.fullmatch(r"([a-z]+=(?=.))?(.*)", word, re.S) for word in words)
    return " ".join((part[1] or "") + shlex.quote(part[2]) for part in parts if part)


def _words(choice: Choice) -> list[str]:
    flag, value = f"--{choice[0].replace('_', '-')}", choice[1]
    return [f"{flag}={value}"] if value.startswith("-") else [flag, value]
