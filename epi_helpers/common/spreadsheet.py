"""Keeping text from running as a formula when a CSV file is opened in a spreadsheet."""

import re

_STARTS_A_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?%?")


def as_text(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would compute. A plain number stays as it is."""
    if _STARTS_A_FORMULA.match(text) and not _NUMBER.fullmatch(text):
        return "'" + text
    return text
