"""Lets a fit or a model show itself in Jupyter, as a few named values."""

from html import escape
from typing import Any

from epi_helpers.common.wording import number


class Summarised:
    """Shows `_summary`, rounded to digits that hold on any processor. Its `repr` keeps them all."""

    def _summary(self) -> tuple[str, dict[str, Any]]:
        """A heading, and the values by name."""
        raise NotImplementedError

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        heading, values = self._summary()
        texts = {
            name: value if isinstance(value, str) else number(value, 4)
            for name, value in values.items()
        }
        rows = "".join(
            f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>"
            for name, text in texts.items()
        )
        return {
            "text/html": (
                f'<p class="caption">{escape(heading)}</p><table class="numbers">{rows}</table>'
            ),
            "text/plain": "\n".join(
                [heading, *(f"{name}: {text}" for name, text in texts.items())]
            ),
        }
