"""Say where in a reader's own function an error arose."""

import linecache
import traceback
from collections.abc import Callable
from typing import Any


def name_of(function: Callable[..., Any]) -> str:
    """Name a function in a message."""
    return _named(getattr(getattr(function, "func", function), "__name__", ""))


def _named(name: str) -> str:
    return f"the function {name!r}" if name.isidentifier() else "the function"


def blame(error: Exception, called: Callable[..., Any]) -> str:
    """Describe an error from a call, with the last line that ran in the same notebook or file."""
    called = getattr(called, "func", called)  # of functools.partial
    cause = f"{type(error).__name__}: {str(error).partition(' Run with')[0]}".rstrip(".")
    places = [
        (frame.f_code, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals is getattr(called, "__globals__", None)
    ]
    if places:
        code, line = places[-1]
        message = f"{_named(code.co_name)} raised {cause}"
    elif hasattr(called, "__code__"):  # none of its lines ran, so its arguments are at fault
        code, line = called.__code__, called.__code__.co_firstlineno
        message = f"{name_of(called)} could not be called. {cause}"
    else:
        return f"{name_of(called)} raised {cause}"
    text = linecache.getline(code.co_filename, line).strip()
    return f"{message}. See line {line}" + (f": {text}" if text else "")
