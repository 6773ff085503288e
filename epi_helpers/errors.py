"""The errors and the warning that a user can act on."""


class InputError(ValueError):
    """A file, option or series cannot be used; the message names the cause."""


class FitError(InputError):
    """A model cannot be fitted to these counts; the message names the cause."""


class DataWarning(UserWarning):
    """A file was read, but holds something that may mislead an analysis."""
