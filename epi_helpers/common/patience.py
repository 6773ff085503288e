"""Stop a reader's function that would not end, as a solver may with absurd values."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def within_lines(most: float, call: Callable[[], T]) -> tuple[T, int]:
    """Make a call, and count the lines of Python that it runs. Too many raise a `TimeoutError`.

    Unlike a clock, the count gives the same answer on a busy machine.
    """
    lines = 0

    def count(*_: object) -> Any:
        nonlocal lines
        lines += 1
        if lines > most:
            raise TimeoutError("it does not end")
        return count

    debugger = sys.gettrace()
    sys.settrace(count)
    try:
        return call(), lines
    finally:
        sys.settrace(debugger)
