"""Self-contained HTML: a page for each executed notebook, and the index with its cards
and ledger.
"""

import platform
import re
from collections.abc import Collection
from dataclasses import dataclass
from html import escape
from importlib.metadata import version
from typing import Any

import jinja2
import pandas as pd
from nbconvert.filters import strip_ansi
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from epi_helpers.notebook import display
from epi_helpers.notebook.ledger import views
from epi_helpers.notebook.ledger.claims import BASES, VERDICTS, Printed
from epi_helpers.notebook.ledger.conclusions import STATUSES
from epi_helpers.reporting.execute import marks
from epi_helpers.reporting.markdown import Renderer, plain
from epi_helpers.reporting.runs import Job, Study

PACKAGES = ("epi-helpers", "numpy", "scipy", "pandas", "matplotlib", "lmfit", "papermill")


@dataclass(frozen=True)
class Page:
    """An executed notebook as HTML `cells`, with the `parts` that its tags mark and the papers that
    it judged.
    """

    name: str
    title: str
    headings: list[tuple[int, str, str]]
    cells: list[dict[str, Any]]
    parts: dict[str, str]
    studies: list[Study]
    changed: dict[str, Any]

    @property
    def label(self) -> str:
        """The title up to its colon, for links."""
        return self.title.partition(":")[0]

    @property
    def claims(self) -> list[dict[str, Any]]:
        """The checked claims, each with how its verdict `moves` across the variants."""
        return [
            {**row, "page": self.name, "moves": judgement.moves(claim, row["verdict"])}
            for study in self.studies
            for judgement in [study.judgement]
            for claim, row in study.default.items()
        ]


def convert(job: Job, others: Collection[str] = (), for_user: bool = False) -> Page:
    """Render an executed notebook, which may link to `others`.

    A page `for_user` takes the title that the run gave itself, and leaves out the opening about our
    own example.
    """
    renderer = Renderer(others)
    cells: list[dict[str, Any]] = []
    parts: dict[str, str] = {}
    for cell in job.executed.cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "markdown" and not (for_user and "finding" in tags):
            pieces = [renderer.render(cell.source)]
            cells.append({"html": pieces[0]})
        elif cell.cell_type == "code":
            pieces = [
                _html(output)
                for output in _with_fresh_judgement(cell.outputs, job.studies, for_user)
            ]
            _add_code(cells, cell, "".join(pieces))
        else:
            continue
        parts |= dict.fromkeys(
            tags, next(iter(re.findall("<img [^>]*>", "".join(pieces)) or pieces), "")
        )
    title = next((plain(text) for level, _, text in renderer.headings if level == 1), job.path.stem)
    if for_user:
        [title] = marks(job.executed, "title")
        cells[0] = {"html": f"<h1>{escape(title)}</h1>"}
    return Page(job.path.stem, title, renderer.headings, cells, parts, job.studies, job.changed)


def _add_code(cells: list[dict[str, Any]], cell: Any, html: str) -> None:
    """Code that follows code without output shares its fold, so that no empty folds stack up."""
    if not (cells and "code" in cells[-1] and not cells[-1]["html"]):
        cells.append({"code": "", "counts": []})
    cells[-1]["html"] = html
    cells[-1]["code"] += highlight(cell.source, PythonLexer(), HtmlFormatter())
    cells[-1]["counts"].append(cell.execution_count)


def _with_fresh_judgement(
    outputs: list[Any], studies: list[Study], for_user: bool
) -> list[display.Output]:
    """A notebook knows only the stored results of its variants. Show this run's in their place."""
    by_name, redrawn = {study.paper.name: study for study in studies}, set()
    with display.collected() as fresh:
        for output in outputs:
            mark = output.get("metadata", {}).get("epi_helpers", {})
            if study := by_name.get(mark.get("conclusions")):
                display.publish(views.conclusions(study.paper, study.judgement), "")
            elif study := by_name.get(mark.get("variants")):
                if study.paper.name not in redrawn:
                    views.show_variants(study.paper, study.default, study.judgement)
                redrawn.add(study.paper.name)
            elif not (for_user and "title" in mark):
                for study in studies if "text/html" in output.get("data", {}) else ():
                    html = views.with_fresh_moves(
                        output["data"]["text/html"], study.default, study.judgement
                    )
                    output["data"]["text/html"] = html
                fresh.append(output)
    return fresh


def _html(output: display.Output) -> str:
    data, metadata = output.get("data", {}), output.get("metadata", {})
    if plotted := metadata.get("epi_helpers", {}).get("plotted"):
        return f'<div class="figure" data-plotted="{escape(plotted)}">{data["text/html"]}</div>'
    if "image/png" in data:
        alt = metadata.get("image/png", {}).get("alt", data.get("text/plain", "A figure"))
        return f'<img alt="{escape(alt)}" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "text/html" in data:
        return f'<div class="scroll">{data["text/html"]}</div>'
    if "text/markdown" in data:
        return Renderer().render(data["text/markdown"])
    return f"<pre>{escape(strip_ansi(output.get('text') or data.get('text/plain', '')))}</pre>"


def tally(claims: list[dict[str, Any]], by: str) -> pd.DataFrame:
    """How many claims have each verdict, by "basis" or by "paper"."""
    table = pd.DataFrame(claims, columns=[by, "verdict"])
    rows = (
        [basis for basis in BASES if basis in set(table[by])]
        if by == "basis"
        else table[by].unique()
    )
    return pd.crosstab(table[by], table.verdict).reindex(index=rows, columns=VERDICTS, fill_value=0)


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("epi_helpers.reporting"),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
# Markdown.
_TEMPLATES.filters["cell"] = lambda text: re.sub(
    r"([|<>*_`\[\]\\])", r"\\\1", " ".join(text.split())
)
_TEMPLATES.globals.update(
    badge=display.badge,
    views=views,
    statuses=STATUSES,
    tally=tally,
    Printed=Printed,
    verdicts=VERDICTS,
    code_style=HtmlFormatter().get_style_defs(".highlight"),
    versions=", ".join(
        [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in PACKAGES)]
    ),
)


def render(template: str, pages: list[Page], **values: Any) -> str:
    """Fill "page.html", "index.html" or "scoreboard.md". `pages` are the pages to link to."""
    claims = [claim for page in pages for claim in page.claims]
    conclusions = [
        row
        for page in pages
        for study in page.studies
        for row in study.judgement.conclusions.values()
    ]
    return _TEMPLATES.get_template(template).render(
        pages=pages, claims=claims, conclusions=conclusions, **values
    )
