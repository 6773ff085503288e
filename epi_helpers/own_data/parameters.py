"""Explain a mistake in terms of a notebook's parameters cell, and not of the command line."""

import re
from dataclasses import fields

from epi_helpers.common.errors import InputError
from epi_helpers.own_data.options import Options, by_option
from epi_helpers.own_data.reading.questions import MOST_OFFERS, OpenQuestions

_REPEATED = ("column", "only")  # the parameters that are lists
_WORDS = [word for option in fields(Options) for word in option.metadata.get("choices", ())]
_NAMES = [option.name.replace("_", "-") for option in fields(Options)]
# A flag, and perhaps its value: quoted text, a pair such as group=NAME, or one of its fixed words.
_FLAG = re.compile(
    rf"--(?P<name>{'|'.join(_NAMES)})\b"
    rf"(?: (?:'(?P<quoted>[^']*)'|(?P<bare>\w+=[\w+]+|(?:{'|'.join(_WORDS)})\b)))?"
)


def for_parameters_cell(error: InputError) -> str:
    """Write an error's message for someone who has set the parameters of a notebook."""
    if not isinstance(error, OpenQuestions) or error.found.needs_the_year:
        return _FLAG.sub(_as_parameter, str(error))
    found = error.found
    lines = ["The table leaves this open:", *(f"- {text}." for text in found.questions)]
    if not found.offers:
        return _FLAG.sub(_as_parameter, "\n".join(lines + found.dead_ends))
    lines.append("In the parameters cell, set the values that describe your table:")
    for offer in found.offers[:MOST_OFFERS]:
        lines += ["", f"  {offer.description}"]
        lines += [f"  {_assignment(*own)}" for own in by_option(offer.choices).items()]
    return "\n".join(lines)


def _assignment(name: str, values: list[str]) -> str:
    return f"{name} = {values if name in _REPEATED else values[0]!r}"


def _as_parameter(flag: re.Match[str]) -> str:
    """Rewrite one flag of a message."""
    name = flag["name"].replace("-", "_")
    value = flag["quoted"] or flag["bare"]
    return _assignment(name, [value]) if value else f"`{name}`"
