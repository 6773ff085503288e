"""Ask everything at once: follow each answer to its end, and offer the commands that work."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.options import is_command_line, quoted
from epi_helpers.own_data.options import Choice, Options, by_option
from epi_helpers.own_data.reading.inference.people import ROWS
from epi_helpers.own_data.reading.inference.weighing import Question
from epi_helpers.series import NOUN, NOUNS

MOST_READINGS = 24  # that are tried to the end; the other answers are only named
MOST_OFFERS = 6
NEED_ONE_REGION = ("fit", "report")


class Offer(NamedTuple):
    """One complete way to read the table: its answers, what sets it apart, and its regions.

    Each question lists its likeliest answer first, and `rank` adds up the places of these answers.
    """

    choices: tuple[Choice, ...]
    description: str
    regions: int
    rank: int = 0


@dataclass
class Survey:
    """Where all the answers lead."""

    questions: dict[str, list[Choice]] = field(default_factory=dict)
    offers: list[Offer] = field(default_factory=list)
    results: list[pd.DataFrame] = field(default_factory=list)  # the first, and any that differs
    dead_ends: list[str] = field(default_factory=list)
    untried: list[Choice] = field(default_factory=list)
    must_be_asked: bool = False

    @property
    def needs_the_year(self) -> bool:
        """Whether an answer is needed that only the user can supply."""
        return any(choice.name == "year" for found in self.questions.values() for choice in found)

    @property
    def has_one_answer(self) -> bool:
        """Whether every answer works, and all give the same counts."""
        return len(self.results) == 1 and not (
            self.dead_ends or self.untried or self.must_be_asked or self.needs_the_year
        )


def survey(
    question: Question, options: Options, attempt: Callable[[Options], pd.DataFrame]
) -> Survey:
    """Try each answer to a question, and each answer to the questions that follow from it."""
    found = Survey()

    def follow(
        question: Question, options: Options, path: dict[Choice, str], private: bool, rank: int
    ) -> None:
        found.questions.setdefault(question.text, list(question.choices))
        private = private or question.private
        found.must_be_asked |= question.must_be_asked
        for own_rank, (choice, hint) in enumerate(question.choices.items(), start=rank):
            if private and choice.name == "only" and not question.names_only_statuses:
                found.must_be_asked = True  # the value would be some person's
                continue
            if choice in path or len(found.offers) + len(found.dead_ends) >= MOST_READINGS:
                found.untried.append(choice)
                continue
            answers = path | {choice: hint}
            answered = options.answered(choice)
            try:
                cases = attempt(answered)
                if stand_in := _other_measure(cases):  # without it, an analysis has no counts
                    answers[stand_in] = ""
                    cases = attempt(answered.answered(stand_in))
                _add_offer(found, cases, answers, private and answered.counts != "rows", own_rank)
            except Question as further:
                follow(further, answered, answers, private, own_rank)
            except InputError as error:
                cause = "it does not fit the table" if private else error
                found.dead_ends.append(f"{_shell(_words(tuple(answers)))}: {cause}")

    follow(question, options, {}, private=False, rank=0)
    found.offers.sort(key=lambda offer: offer.rank)
    return found


def _other_measure(cases: pd.DataFrame) -> Choice | None:
    """Give the option that analyses the deaths or recoveries of a table without cases."""
    held = [measure for measure in NOUNS if cases[measure].notna().any()]
    return Choice("column", held[0]) if held and "confirmed" not in held else None


def _add_offer(
    found: Survey, cases: pd.DataFrame, answers: dict[Choice, str], private: bool, rank: int
) -> None:
    """Describe a reading by its answers and by the counts that it gives."""
    if ROWS in answers and any(offer.choices == (ROWS,) for offer in found.offers):
        return  # a line list has no use for the other answers
    regions = cases.region.nunique()
    description = "; ".join(filter(None, answers.values()))
    if not private:  # the last of a column of ages would be some person's age
        known = cases.dropna(subset="confirmed")
        total = known.groupby("region").confirmed.last().sum()
        nouns = NOUN if total == 1 else NOUNS
        counted = nouns[cases.attrs["counted"]["measure"]]
        where = f" in {regions} regions" if regions > 1 else ""
        dates = f"{known.date.min():%Y-%m-%d} to {known.date.max():%Y-%m-%d}"
        description += f". It gives {total:,.0f} {counted}{where}, from {dates}"
    found.offers.append(
        Offer(tuple(answers), description[:1].upper() + description[1:] + ".", regions, rank)
    )
    if not found.results or (len(found.results) == 1 and not cases.equals(found.results[0])):
        found.results.append(cases)


class OpenQuestions(InputError):
    """All that a table leaves open, with a complete command for each way to read it."""

    def __init__(self, found: Survey, cases_command: list[str]) -> None:
        found.results.clear()
        super().__init__(found, cases_command)  # so that it can be pickled
        self.found = found
        self.cases_command = cases_command
        self.command = cases_command  # the command line puts the user's own in its place
        self.in_python = not is_command_line()

    def __str__(self) -> str:
        found = self.found
        lines = ["the table leaves this open:"]
        if found.needs_the_year:
            return "\n".join(lines + self._without_commands())
        lines += [f"- {text}." for text in found.questions]
        if found.dead_ends:
            lines += ["These answers do not work:", *(f"  {text}" for text in found.dead_ends[:6])]
        if found.untried:
            untried = dict.fromkeys(_shell(choice.words) for choice in found.untried)
            lines.append(f"Answers that were not tried: {', '.join(list(untried)[:60])}")
        command = self.command
        name = command[1]
        if (
            name in NEED_ONE_REGION
            and "--each" not in command
            and any(one.regions > 1 for one in found.offers)
        ):
            lines.append(f"For {name}, add the same options to your command, and --region NAME.")
            command = self.cases_command
        if found.offers:
            lines.append("Run the command that describes your table:")
        for offer in found.offers[:MOST_OFFERS]:
            lines += ["", f"  {offer.description}"]
            if self.in_python:
                lines.append(f"  In Python, add {_arguments(offer.choices)}")
            at = command.index("--") if "--" in command else len(command)
            lines.append(f"  {_shell([*command[:at], *_words(offer.choices), *command[at:]])}")
        if others := found.offers[MOST_OFFERS:]:
            options = "; ".join(_shell(_words(offer.choices)) for offer in others)
            lines += ["", f"Less likely answers: {options}"]
        return "\n".join(lines)

    def _without_commands(self) -> list[str]:
        """List the questions with their options. No command can be complete without the year."""
        lines = []
        for text, choices in self.found.questions.items():
            options = " or ".join(_shell(choice.words) for choice in choices)
            if any(choice.name == "year" for choice in choices):
                options = "--year, with the year of the first date"
            lines.append(f"- {text}. Add {options}.")
        return lines


def _words(choices: tuple[Choice, ...]) -> list[str]:
    """Spell answers as words of a command line."""
    return [word for choice in choices for word in choice.words]


def _arguments(choices: tuple[Choice, ...]) -> str:
    """Spell answers as keyword arguments."""
    values = by_option(choices)
    return ", ".join(f"{name}={own if len(own) > 1 else own[0]!r}" for name, own in values.items())


def _shell(words: list[str]) -> str:
    """Quote words for a shell, with a role left in view, as in date='onset date'."""
    parts = (re.fullmatch(r"([a-z]+=(?=.))?(.*)", word, re.S) for word in words)
    return " ".join((part[1] or "") + quoted(part[2]) for part in parts if part)
