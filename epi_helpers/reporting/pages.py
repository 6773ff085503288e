"""Self-contained HTML: a page for each executed notebook, and the index with its cards and ledger."""

import platform
from collections.abc import Collection
from dataclasses import dataclass
from html import escape
from importlib.metadata import version
from typing import Any

import jinja2
import pandas as pd
from nbconvert.filters import strip_ansi
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from epi_helpers.claims import BASES, VERDICTS, Printed
from epi_helpers.display import badge
from epi_helpers.reporting.markdown import Renderer, plain

PACKAGES = ("epi-helpers", "numpy", "scipy", "pandas", "matplotlib", "lmfit", "papermill")


@dataclass(frozen=True)
class Page:
    """An executed notebook as HTML `cells`, with the `parts` that its tags mark and the claims it checked."""

    name: str
    title: str
    headings: list[tuple[int, str, str]]
    cells: list[dict[str, Any]]
    parts: dict[str, str]
    ledgers: list[str]
    claims: list[dict[str, Any]]
    changed: dict[str, Any]

    @property
    def label(self) -> str:
        """The title up to its colon, for links."""
        return self.title.partition(":")[0]


def convert(name: str, notebook: NotebookNode, changed: dict[str, Any], others: Collection[str] = ()) -> Page:
    """Render the cells of a notebook that ran with the parameters `changed`. It may link to `others`."""
    renderer, cells, ledgers = Renderer(others), [], []
    parts: dict[str, str] = {}
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            pieces = [renderer.render(cell.source)]
            cells.append({"html": pieces[0]})
        elif cell.cell_type == "code":
            pieces = [_output(output) for output in cell.outputs]
            code = highlight(cell.source, PythonLexer(), HtmlFormatter())
            cells.append({"html": "".join(pieces), "code": code, "count": cell.execution_count})
            found = (output.get("metadata", {}).get("epi_helpers", {}).get("ledger") for output in cell.outputs)
            ledgers += [ledger for ledger in found if ledger]
        else:
            continue
        pictures = [piece for piece in pieces if piece.startswith("<img")]
        parts |= dict.fromkeys(cell.metadata.get("tags", []), (pictures or pieces or [""])[0])
    title = next((plain(text) for level, _, text in renderer.headings if level == 1), name)
    claims = [{**row, "page": name} for ledger in ledgers for row in ledger["rows"]]
    return Page(name, title, renderer.headings, cells, parts, [ledger["name"] for ledger in ledgers], claims, changed)


def _output(output: NotebookNode) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = output.metadata.get("image/png", {}).get("alt", data.get("text/plain", "A figure"))
        return f'<img alt="{escape(alt)}" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/html" in data:
        return f'<div class="scroll">{data["text/html"]}</div>'
    if "text/markdown" in data:
        return Renderer().render(data["text/markdown"])
    return f"<pre>{escape(strip_ansi(output.get('text') or data.get('text/plain', '')))}</pre>"


def tally(claims: list[dict[str, Any]], by: str) -> pd.DataFrame:
    """How many claims have each verdict, by "basis" or by "paper"."""
    table = pd.DataFrame(claims, columns=[by, "verdict"])
    rows = [basis for basis in BASES if basis in set(table[by])] if by == "basis" else table[by].unique()
    return pd.crosstab(table[by], table.verdict).reindex(index=rows, columns=VERDICTS, fill_value=0)


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("epi_helpers.reporting"),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.globals.update(
    badge=badge,
    tally=tally,
    Printed=Printed,
    verdicts=VERDICTS,
    code_style=HtmlFormatter().get_style_defs(".highlight"),
    versions=", ".join([f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in PACKAGES)]),
)


def render(template: str, pages: list[Page], **values: Any) -> str:
    """Fill "page.html", "index.html" or "scoreboard.md". `pages` are the pages to link to."""
    claims = [claim for page in pages for claim in page.claims]
    return _TEMPLATES.get_template(template).render(pages=pages, claims=claims, **values)
