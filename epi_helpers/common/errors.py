"""The errors and the warning that a user can act on."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A file, an option or a series cannot be used. The message names the cause."""


class FitError(InputError):
    """A model cannot be fitted to these counts. The message names the cause."""


class DataWarning(UserWarning):
    """The counts could be used, but they hold something that may mislead an analysis."""


def require_among(choices: list[str], **named: object) -> None:
    """Refuse a misspelt option, which would otherwise pass for the other choice."""
    for name, value in named.items():
        if value not in choices:
            raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")


@contextmanager
def without_data_warnings() -> Iterator[None]:
    """Silence the fits' advice on what to pass, where the counts were prepared by us."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        yield
