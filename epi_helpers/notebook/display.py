"""Tables, sentences and captioned figures in a notebook.

Whatever they are given is shown as text.
"""

import base64
import math
import os
import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from html import escape, unescape
from typing import Any, NamedTuple

import pandas as pd
from IPython import get_ipython
from IPython.display import publish_display_data
from matplotlib.figure import Figure

from epi_helpers import datasets
from epi_helpers.common.errors import FitError, InputError, require_among
from epi_helpers.common.spreadsheet import as_text
from epi_helpers.common.wording import count_on, day, number, period
from epi_helpers.notebook import pictures

# What a notebook imports. The four that write numbers and dates in words save it a line.
__all__ = [
    "count_on",
    "day",
    "number",
    "offer_counts",
    "or_skip",
    "period",
    "say",
    "table",
    "title",
]

_GREEN = "#cde9df"
_BLUE = "#d5e8f7"
_ORANGE = "#fad9c1"
_GREY = "#e4e4e4"
COLOURS = {
    **dict.fromkeys(("matches", "holds", "came true"), _GREEN),
    **dict.fromkeys(("close", "came close"), _BLUE),
    **dict.fromkeys(("differs", "fails", "did not come true"), _ORANGE),
    **dict.fromkeys(("not checkable", "cannot tell"), _GREY),
}
# These classes stop JupyterLab from reading a pair of $ as maths.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
# JupyterLab has none of our style sheet, and a computed sentence must stand out there too.
_BOXED = "padding:0.1em 0.9em;border-left:3px solid #0072b2;background:#f3f8fb;color:#1a1a1a"
_GROUPED_NUMBER = re.compile(r"-?\d{1,3}(,\d{3})+(\.\d+)?")
PLAIN_WIDTH = 85  # characters that fit on a line of an exported PDF
PIXELS_PER_INCH = 108  # at which a figure is shown

Output = dict[str, Any]  # `data` and `metadata`, as a notebook stores them
_collected: ContextVar[list[Output] | None] = ContextVar("collected", default=None)
_missing: list[Exception] = []  # that of the block which `needed_by_all` guards, if it has failed

# What a run is for. It changes only which pictures are rendered, and never what a cell computes.
PURPOSE = "EPI_HELPERS_PURPOSE"  # the variable through which the runner tells a kernel
READING = "reading"  # in JupyterLab, or to be saved
PAGE = "page"  # each figure also as SVG
VARIANT = "variant"  # no pictures
_OF_THIS_RUN = os.environ.get(PURPOSE, READING)
_purpose = ContextVar("purpose", default=_OF_THIS_RUN)


@contextmanager
def collected(for_purpose: str | None = None) -> Iterator[list[Output]]:
    """Gather what would be shown, perhaps for another purpose than this run's."""
    outputs: list[Output] = []
    collected_before = _collected.set(outputs)
    purpose_before = _purpose.set(for_purpose or purpose())
    try:
        yield outputs
    finally:
        _collected.reset(collected_before)
        _purpose.reset(purpose_before)


def purpose() -> str:
    """Say what this run is for: `READING`, `PAGE` or `VARIANT`."""
    return _purpose.get()


def is_drawing() -> bool:
    """Say whether anyone will see a figure."""
    return purpose() != VARIANT


class RunningCell(NamedTuple):
    """A cell's execution count, and its id, which only an interactive front end sends."""

    execution: int | None
    id: str | None


def running_cell() -> RunningCell:
    """Say which cell of a notebook is running. Outside a notebook, both fields are None."""
    shell: Any = get_ipython()
    if not hasattr(shell, "kernel"):
        return RunningCell(None, None)
    # IPython releases differ in when they advance execution_count; the history does not.
    execution = len(shell.history_manager.input_hist_raw) - 1
    if not hasattr(shell, "get_parent"):  # as in JupyterLite
        return RunningCell(execution, None)
    request = shell.get_parent().get("metadata", {})
    return RunningCell(execution, request.get("cellId") or request.get("colab", {}).get("cell_id"))


def is_run_from_the_top() -> bool:
    """Say whether our runner started this kernel, so that no cell is run twice."""
    return PURPOSE in os.environ


def html_output(
    html: str, plain: str, for_report: dict[str, Any] | None = None, **other_forms: Any
) -> Output:
    """Make an output from HTML that is already escaped.

    `for_report` goes into the output's metadata, where a report finds it.
    """
    data = {"text/html": f'<div class="{_NO_MATHS}">{html}</div>', "text/plain": plain}
    metadata = {"epi_helpers": for_report} if for_report else {}
    return {"data": data | other_forms, "metadata": metadata}


def publish_output(output: Output, display_id: str | None = None, update: bool = False) -> None:
    """Show an output. With `update`, it replaces the one that has the same `display_id`."""
    if _missing:
        raise InputError("Nothing is shown, because an earlier cell failed. See its message.")
    outputs = _collected.get()
    if outputs is not None:
        outputs.append(output)
    elif display_id and get_ipython():
        publish_display_data(**output, transient={"display_id": display_id}, update=update)
    else:
        publish_display_data(**output)
    if outputs is None and "image/png" in output["data"] and purpose() == READING and not update:
        # An export to PDF takes the picture alone. It gets this caption, which no browser shows.
        publish_display_data(**html_output("", plain_text(escape(output["data"]["text/plain"]))))


def plain_text(html: str) -> str:
    """Turn our own HTML into wrapped lines, for viewers and exports that cannot show HTML."""
    parted = re.sub(r"</(p|div|li|th|td)>", "\n", html).replace("<br>", " ")
    lines = unescape(re.sub(r"<[^>]*>", "", parted)).splitlines()
    return "\n".join(textwrap.fill(line, PLAIN_WIDTH) for line in lines if line.strip())


def publish(
    html: str, plain: str, for_report: dict[str, Any] | None = None, **other_forms: Any
) -> None:
    """Show the `html_output` of these arguments."""
    publish_output(html_output(html, plain, for_report, **other_forms))


def title(text: str) -> None:
    """Say what the notebook is about in this run.

    Parameters
    ----------
    text : str
        A few words. They become the title of a report on a user's file.
    """
    publish(f"<p><b>{escape(text)}</b></p>", text, {"title": text})


def say(*sentences: str) -> None:
    """Show one sentence as a paragraph, or several as a list.

    Parameters
    ----------
    *sentences : str
        Plain text. HTML, Markdown and maths in it are not interpreted.
    """
    items = [escape(sentence) for sentence in sentences]
    if len(items) == 1:
        body = f"<p>{items[0]}</p>"
    else:
        body = "<ul>" + "".join(f"<li>{item}</li>" for item in items) + "</ul>"
    publish(f'<div class="said" style="{_BOXED}">{body}</div>', "\n".join(sentences))


@contextmanager
def or_skip(what: str) -> Iterator[None]:
    """Where the counts do not allow an analysis, say so in one sentence and go on.

    Use it in a ``with`` block. It catches `FitError`, and no other error.

    Parameters
    ----------
    what : str
        The name of the analysis, such as "The SARD fit".
    """
    try:
        yield
    except FitError as error:
        say(f"{what} is skipped: {error}.")


@contextmanager
def needed_by_all() -> Iterator[None]:
    """Guard a block on which every later output rests, such as the reading of a file.

    If it fails, nothing is shown until it succeeds. JupyterLab may run the next cells all the
    same, and they would show the results of the run before.
    """
    _missing.clear()
    try:
        yield
    except Exception as error:
        _missing.append(error)
        raise


def show_errors_briefly(explain: Callable[[InputError], str] = str) -> None:
    """From now on, show an `InputError` in this notebook as its message, without a traceback.

    Parameters
    ----------
    explain : callable
        Writes the message of an error.
    """

    def show(shell: Any, kind: type, error: Any, traceback: Any, **_: object) -> None:
        error._render_traceback_ = lambda: [explain(error)]  # which IPython shows in its place
        shell.showtraceback((kind, error, traceback))

    if shell := get_ipython():
        shell.set_custom_exc((InputError,), show)


def table(
    frame: pd.DataFrame, caption: str = "", digits: int = 3, decimals: int | None = None
) -> None:
    """Show a table with all its rows, rounded to digits that hold on any processor.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table. An index of plain row numbers is left out.
    caption : str
        The text above the table. An opening such as "Table 2." is set in bold.
    digits : int
        The significant digits of a number that is not whole. Whole numbers are shown in full.
    decimals : int, optional
        Show every float with so many decimals instead.
    """
    texts = as_texts(frame, digits, decimals)
    html_table(texts.map(escape), texts, caption)


def as_texts(frame: pd.DataFrame, digits: int = 3, decimals: int | None = None) -> pd.DataFrame:
    """Turn the cells and the labels of a table into text, rounded as `table` describes."""

    def text(value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, pd.Timestamp):
            return day(value)
        if decimals is not None and isinstance(value, float) and math.isfinite(value):
            return f"{value:z,.{decimals}f}"
        if pd.api.types.is_bool(value):
            return "yes" if value else "no"
        return number(value, digits) if pd.api.types.is_number(value) else str(value)

    return frame.map(text).rename(
        index=lambda i: i if isinstance(i, int) else text(i), columns=text
    )


def html_table(
    cells: pd.DataFrame, saved: pd.DataFrame, caption: str = "", kind: str = "numbers"
) -> None:
    """Show cells that are already HTML, under labels that are text. A page offers `saved` as CSV.

    An index of plain row numbers is left out.
    """
    has_labels = not pd.api.types.is_integer_dtype(cells.index)
    head = "".join(f'<th scope="col">{escape(name)}</th>' for name in cells.columns)
    if has_labels:
        corner = escape(str(cells.index.name or ""))
        head = (f'<th scope="col">{corner}</th>' if corner else "<td></td>") + head
    rows = ""
    for label, *row in cells.itertuples(name=None):
        heading = f'<th scope="row">{escape(str(label))}</th>' if has_labels else ""
        values = "".join(f"<td>{cell}</td>" for cell in row)
        rows += f"<tr>{heading}{values}</tr>\n"
    body = f'<table class="{kind}"><thead><tr>{head}</tr></thead><tbody>\n{rows}</tbody></table>'

    def text(cell: object) -> str:
        return " ".join(plain_text(str(cell)).split())

    numbers = cells.map(text).to_string(index=has_labels, line_width=PLAIN_WIDTH)
    publish(
        f'{_caption(caption)}<div class="scroll">{body}</div>',
        f"{plain_text(escape(caption))}\n{numbers}".strip("\n"),
        {"csv": _as_csv(saved, has_labels)} if purpose() == PAGE else None,
    )


def _as_csv(texts: pd.DataFrame, has_labels: bool) -> str:
    """Write a table for a spreadsheet, which must read its numbers and compute none of its text."""

    def plain(cell: object) -> str:
        text = str(cell)
        return text.replace(",", "") if _GROUPED_NUMBER.fullmatch(text) else as_text(text)

    table = texts.fillna("").map(plain).rename(index=plain, columns=plain)
    corner = plain(texts.index.name or "")
    # Without the mark at its start, Excel misreads whatever is not ASCII.
    return "\ufeff" + table.to_csv(index=has_labels, index_label=corner)


def download_link(words: str, file_name: str, media_type: str, content: bytes) -> str:
    """Return a link that holds a file, and saves it."""
    data = base64.b64encode(content).decode()
    address = f"data:{media_type};base64,{data}"
    return f'<a download="{escape(file_name)}" href="{address}">{escape(words)}</a>'


def offer_counts(*names: str) -> None:
    """Show links that save tables of reported counts. They work in a page that stands alone.

    Parameters
    ----------
    *names : str
        The tables, as `datasets.reported` names them.
    """
    files = datasets.count_files()
    links = []
    for name in names:
        require_among(sorted(files), table=name)
        path = files[name]
        links.append(download_link(path.name, path.name, "text/csv", path.read_bytes()))
    listed = ", ".join(names)
    if purpose() == PAGE or running_cell().id:
        publish(f'<p class="counts">Save the counts: {", ".join(links)}.</p>', listed)
    else:  # JupyterLab disables such links in a notebook that someone else has saved
        publish(f"<p>Run the notebook to get links to the counts: {escape(listed)}.</p>", listed)


def badge(word: str) -> str:
    """Return a verdict or a status as a coloured word, in HTML."""
    style = f"background-color:{COLOURS[word]};color:#1a1a1a;padding:0 0.3em"
    return f'<span class="verdict" style="{style}">{word}</span>'


def show(figure: Figure, caption: str, alt: str, for_report: dict[str, Any] | None = None) -> None:
    """Show a figure with its caption, and with `alt` for those who cannot see it."""
    if not is_drawing():
        return
    # JupyterLab gives a bare picture no alt text, so it gets HTML; other viewers may take the bare
    # one.
    png = pictures.as_png(figure)
    width = round(PIXELS_PER_INCH * figure.get_figwidth())
    picture = (
        f'<img alt="{escape(alt)}" width="{width}" style="max-width:100%" '
        f'src="data:image/png;base64,{png}">'
    )
    for_report = {"plotted": pictures.plotted(figure), **(for_report or {})}
    if purpose() == PAGE:
        for_report["svg"] = pictures.as_svg(figure)
    publish(
        f'{picture}<div class="under">{_caption(caption)}</div>',
        caption,
        for_report,
        **{"image/png": png},
    )


def _caption(text: str) -> str:
    """Return a caption as HTML, with the number of the figure or table in bold."""
    label, stop, rest = escape(text).partition(". ")
    if label.startswith(("Figure", "Table")) and stop:
        return f'<p class="caption"><b>{label}.</b> {rest}</p>'
    return f'<p class="caption">{escape(text)}</p>' if text else ""
