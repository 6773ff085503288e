"""Naming an option in a message: as a flag on the command line, and as an argument in Python."""

import re
import shlex
import subprocess
import sys

_on_command_line = False


def name_as_flags(on_command_line: bool) -> bool:
    """Choose how options are named from now on, and return the choice that held before."""
    global _on_command_line
    before = _on_command_line
    _on_command_line = on_command_line
    return before


def is_command_line() -> bool:
    """Say whether the reader of our messages typed a command."""
    return _on_command_line


def quoted(word: str) -> str:
    """Quote one word of a command for this platform's shell. cmd.exe knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w@+=:./\\-]+", word):
        return word
    # With a space in front, list2cmdline always adds the quotes.
    return '"' + subprocess.list2cmdline([" " + word])[2:]


def option(name: str, value: object = None) -> str:
    """Spell an option, with a value if one is given. A value in capitals is a placeholder."""
    if _on_command_line:
        flag = "--" + name.replace("_", "-")
        return flag if value in (None, True) else f"{flag} {quoted(str(value))}"
    if value is None:
        return f"`{name}`"
    is_placeholder = value in ("DAYS", "DATE", "NAME", "N")
    return f"{name}={value if is_placeholder else repr(value)}"
