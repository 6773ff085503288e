"""Lets a fit or a model show itself in Jupyter, as a heading and a few named values."""

from html import escape
from typing import NamedTuple

from epi_helpers.common.wording import number


class Summary(NamedTuple):
    """A heading, and values by their names in words."""

    heading: str
    values: dict[str, str | float]


class Summarised:
    """Shows `_summary`, rounded to digits that hold on any processor. `repr` keeps them all."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        heading, values = self._summary()
        rows = ""
        lines = [heading]
        for name, value in values.items():
            text = value if isinstance(value, str) else number(value, 4)
            rows += f'<tr><th scope="row">{escape(name)}</th><td>{escape(text)}</td></tr>'
            lines.append(f"{name}: {text}")
        html = f'<p class="caption">{escape(heading)}</p><table class="numbers">{rows}</table>'
        return {"text/html": html, "text/plain": "\n".join(lines)}
