"""Read the value that is given for a notebook's parameter as the kind of its default."""

import json
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

from epi_helpers.common.dates import to_date
from epi_helpers.common.errors import InputError

_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "on", "1"), True),
    **dict.fromkeys(("false", "f", "no", "n", "off", "0", "none", ""), False),
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def like(default: object, name: str, value: Any) -> Any:
    """Read a value as a date, flag, number or list if the default is one, or else refuse it.

    The value may be text, as it is on a command line. None leaves a date open.
    """
    if isinstance(default, str):
        if _DATE.fullmatch(default) and value is not None:
            to_date(value, name)
        return value
    if isinstance(default, bool):
        return _flag(name, value)
    if isinstance(default, Real):
        return _number(default, name, value)
    read = _from_json(value) if isinstance(value, str) else value
    if default is None:
        return read
    if isinstance(read, str) or not isinstance(
        read, dict if isinstance(default, dict) else Iterable
    ):
        raise InputError(f"{name} must be a value such as {default}, not {value!r}")
    if isinstance(default, list) and len(set(map(type, default))) == 1:
        return [like(default[0], f"each item of {name}", item) for item in read]
    return read


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, str):
        return bool(value)
    if value.strip().lower() not in _FLAGS:
        raise InputError(f"{name} must be True or False, not {value!r}")
    return _FLAGS[value.strip().lower()]


def _number(default: Real, name: str, value: Any) -> Any:
    if isinstance(value, Real):
        return value
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number such as {default}, not {value!r}") from None
    return int(number) if isinstance(default, int) and number.is_integer() else number


def _from_json(text: str) -> object:
    """Read JSON. Any other text stays as it is."""
    try:
        return json.loads(text)
    except ValueError:
        return text
