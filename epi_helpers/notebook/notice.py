"""Tell the reader when a run's parameters are not those that the notebook's text describes."""

import uuid
from collections.abc import Mapping
from html import escape

from epi_helpers.notebook import display

# JupyterLab has none of our style sheet.
_STYLE = "padding:0.7em 1em;border-left:3px solid #e69f00;background:#fdf5e3;color:#1a1a1a"
_changes: dict[str, object] = {}  # of the notebook that this kernel runs


def is_changed_run() -> bool:
    """Say whether a `Notice` has found changed parameters."""
    return bool(_changes)


def in_words(changes: Mapping[str, object], advice: str = "") -> str:
    """Return the notice on some changed parameters, as HTML."""
    values = ", ".join(
        f"<code>{escape(name)} = {escape(repr(value))}</code>" for name, value in changes.items()
    )
    return (
        f'<p class="notice" style="{_STYLE}"><b>This run changed</b> {values}. The figures, tables '
        "and boxed sentences follow this run. The running text still describes the default run, "
        f"so it may disagree with them. {escape(advice)}</p>"
    )


class Notice:
    """Keeps a place at the top of a notebook, for a notice that its parameters were changed.

    Parameters
    ----------
    **described
        The value of each parameter that the notebook's text describes.

    Examples
    --------
    >>> with display.collected() as shown:
    ...     Notice(beta=0.3).compare({"beta": 0.3})
    >>> "This run changed" in str(shown)
    False
    """

    def __init__(self, **described: object) -> None:
        self._described = described
        self._advice = ""
        self._display_id = uuid.uuid4().hex
        _changes.clear()
        self._publish_at_top(update=False)

    def compare(self, values: Mapping[str, object], advice: str = "") -> None:
        """Show the notice at the top and in this cell, if a parameter has another value.

        Parameters
        ----------
        values : mapping
            The notebook's variables: pass ``globals()``, in the cell after the parameters.
        advice : str
            Plain text that follows the notice.
        """
        self._advice = advice
        was_changed = is_changed_run()
        _changes.clear()
        for name, described in self._described.items():
            if name in values and values[name] != described:
                _changes[name] = values[name]
        if _changes or was_changed:
            self._publish_at_top(update=True)
        if _changes:
            html = f'<div class="beside-code">{in_words(_changes, advice)}</div>'
            display.publish(html, "This run has changed parameters.")

    def _publish_at_top(self, update: bool) -> None:
        html = in_words(_changes, self._advice) if _changes else ""
        plain = "This run has changed parameters." if _changes else ""
        output = display.html_output(html, plain, {"changed": list(_changes)})
        display.publish_output(output, self._display_id, update)
