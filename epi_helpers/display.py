"""Tables, sentences and captioned figures in a notebook. Whatever they are given is shown as text."""

import base64
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import pandas as pd
from IPython.display import publish_display_data

from epi_helpers.errors import FitError
from epi_helpers.wording import day, number

_BADGES = {"matches": "#cde9df", "close": "#d5e8f7", "differs": "#fad9c1", "not checkable": "#e4e4e4"}
# These classes stop JupyterLab from reading a pair of $ as maths.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"


def _publish(html: str, plain: str, metadata: dict[str, Any] | None = None) -> None:
    publish_display_data({"text/html": html, "text/plain": plain}, {"epi_helpers": metadata} if metadata else {})


def say(*sentences: str) -> None:
    """Show one sentence as a paragraph, or several as a list."""
    items = [escape(sentence) for sentence in sentences]
    body = f"<p>{items[0]}</p>" if len(items) == 1 else "<ul>" + "".join(f"<li>{item}</li>" for item in items) + "</ul>"
    _publish(f'<div class="said {_NO_MATHS}">{body}</div>', "\n".join(sentences))


@contextmanager
def or_skip(what: str) -> Iterator[None]:
    """Where the counts do not allow an analysis, say so in one sentence and go on."""
    try:
        yield
    except FitError as error:
        say(f"{what} is skipped: {error}.")


def table(frame: pd.DataFrame, caption: str = "", digits: int = 3, decimals: int | None = None) -> None:
    """Show every row, with whole numbers in full and others at `digits` significant digits, or `decimals`."""

    def text(value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, pd.Timestamp):
            return day(value)
        if decimals is not None and isinstance(value, float) and math.isfinite(value):
            return f"{value:z,.{decimals}f}"
        if pd.api.types.is_bool(value):
            return "yes" if value else "no"
        return number(value, digits) if pd.api.types.is_number(value) else escape(str(value))

    html_table(frame.map(text).rename(index=lambda i: i if isinstance(i, int) else text(i), columns=text), caption)


def html_table(cells: pd.DataFrame, caption: str = "", kind: str = "numbers", metadata: Any = None) -> None:
    """Show cells that are already HTML. An index of plain row numbers is left out."""
    labelled = not pd.api.types.is_integer_dtype(cells.index)
    names = [escape(str(cells.index.name or ""))] * labelled + list(cells.columns)
    rows = [
        "<tr>" + f"<th>{label}</th>" * labelled + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>\n"
        for label, *row in cells.itertuples(name=None)
    ]
    head = "".join(f"<th>{name}</th>" for name in names)
    body = (
        '<div class="scroll"><table'
        f' class="{kind}"><thead><tr>{head}</tr></thead><tbody>\n{"".join(rows)}</tbody></table></div>'
    )
    _publish(f'<div class="{_NO_MATHS}">{_caption(caption)}{body}</div>', caption or "A table.", metadata)


def badge(verdict: str) -> str:
    """A verdict as a coloured word."""
    return f'<span class="verdict" style="background-color:{_BADGES[verdict]};color:#1a1a1a">{verdict}</span>'


def show(figure: Any, caption: str, alt: str) -> None:
    """Show a figure with its caption, and with `alt` for those who cannot see it."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", metadata={"Software": None})
    data = {"image/png": base64.b64encode(picture.getvalue()).decode(), "text/plain": alt}
    publish_display_data(data, {"image/png": {"alt": alt, "width": round(100 * figure.get_figwidth())}})
    _publish(f'<div class="under {_NO_MATHS}">{_caption(caption)}</div>', caption)


def _caption(text: str) -> str:
    label, stop, rest = escape(text).partition(". ")
    if label.startswith(("Figure", "Table")) and stop:
        return f'<p class="caption"><b>{label}.</b> {rest}</p>'
    return f'<p class="caption">{escape(text)}</p>' if text else ""
