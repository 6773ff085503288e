"""Self-contained HTML: a page for each executed notebook, and the index of them all."""

import copy
import os
import platform
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from html import escape
from importlib.metadata import version
from typing import Any

import jinja2
import nbformat
from bs4 import BeautifulSoup
from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter

from epi_helpers import datasets
from epi_helpers.notebook import display
from epi_helpers.notebook.ledger import findings, views
from epi_helpers.notebook.ledger.claims import VERDICTS, Printed
from epi_helpers.notebook.ledger.conclusions import Claim, Judgement
from epi_helpers.reporting import downloads
from epi_helpers.reporting.execute import marks, without_run_details
from epi_helpers.reporting.exporter import Exporter, Heading, plain
from epi_helpers.reporting.runs import Job

PACKAGES = ("numpy", "scipy", "pandas", "matplotlib", "lmfit", "papermill")
CITE_AS = "The epi-helpers maintainers (2026)"  # as in CITATION.cff
MOST_FRAME_BYTES = 2_000_000  # of all a page's sliders, which keeps it under 4 MB
NOT_FOR_USERS = {"finding", "interactive"}  # the tags of our own example's opening, and of a slider


@dataclass(frozen=True)
class Page:
    """An executed notebook as HTML, with the `parts` that its tags mark, and its judgements."""

    name: str
    title: str
    headings: list[Heading]
    body: str
    parts: dict[str, str]
    judgements: list[Judgement]
    changed: dict[str, Any]
    notebook_link: str
    is_ours: bool
    has_stored_variants: bool

    @property
    def label(self) -> str:
        """The title up to its colon, for links."""
        return self.title.partition(":")[0]

    @property
    def claims(self) -> list[Claim]:
        """The checked claims, each with this `page` and its `other_verdicts` in the variants."""
        return [
            claim | {"page": self.name, "other_verdicts": judgement.other_verdicts(key)}
            for judgement in self.judgements
            for key, claim in judgement.default.items()
        ]


def convert(job: Job, others: Collection[str] = (), for_user: bool = False) -> Page:
    """Render an executed notebook, which may link to the pages of `others`.

    A page `for_user` takes the title that the run gave itself, and leaves out the cells whose tags
    are `NOT_FOR_USERS`.
    """
    name = os.fsencode(job.path.stem).decode(errors="replace")  # whatever the locale made of it
    judgements = [study.judgement for study in job.studies]
    notebook = copy.deepcopy(job.executed)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = _as_published(cell.outputs, judgements, job.sliders)
    if for_user:
        [title] = marks(notebook, "title")
        _retitle(notebook, title)
    exporter = Exporter(job.path.parent, others)
    body = downloads.finish(exporter.cells(notebook), name)
    if not for_user:
        title = next((plain(one.html) for one in exporter.headings if one.level == 1), name)
    return Page(
        name=name,
        title=title,
        headings=exporter.headings,
        body=str(body),
        parts=_tagged_parts(body),
        judgements=judgements,
        changed=job.changed,
        notebook_link=_notebook_link(job),
        is_ours=job.path.parent == datasets.NOTEBOOKS and not for_user,
        has_stored_variants=any(study.has_stored_variants for study in job.studies),
    )


def _as_published(
    outputs: list[NotebookNode], judgements: list[Judgement], sliders: list[dict[str, Any]]
) -> list[NotebookNode]:
    """Add to a cell's outputs what one run cannot know: the variants, and the sliders' frames."""
    by_name = {judgement.paper.name: judgement for judgement in judgements}
    published = []
    for output in outputs:
        mark = _mark(output)
        with display.collected(display.PAGE) as redrawn:
            if judgement := by_name.get(mark.get("conclusions", "")):
                display.publish(views.conclusions(judgement), "")
            elif "ledger" in mark:
                views.show_variants(by_name[mark["ledger"]["name"]])
        if redrawn:
            published += [nbformat.v4.new_output("display_data", **one) for one in redrawn]
        else:
            published.append(output)
        for slider in sliders:
            if slider["explorer"] == mark.get("explorer"):
                mark["slider"] = _thinned(slider, MOST_FRAME_BYTES / len(sliders))
    return published


def _mark(output: NotebookNode) -> dict[str, Any]:
    """Return what an output of our helpers tells the report."""
    return output.get("metadata", {}).get("epi_helpers", {})


def _thinned(slider: dict[str, Any], most_bytes: float) -> dict[str, Any]:
    """Drop every other frame until they fit, but never the one at which the slider starts."""
    frames, start = slider["frames"], slider["start"]
    while len(frames) > 2 and sum(len(frame["html"]) for frame in frames) > most_bytes:
        frames = frames[start % 2 :: 2]
        start //= 2
    return slider | {"frames": frames, "start": start}


def _retitle(notebook: NotebookNode, title: str) -> None:
    """Open the notebook with a title of plain text, and drop the cells that are not for a user."""
    notebook.cells = [
        cell for cell in notebook.cells if NOT_FOR_USERS.isdisjoint(cell.metadata.get("tags", []))
    ]
    notebook.cells[0] = nbformat.v4.new_markdown_cell(f"<h1>{escape(' '.join(title.split()))}</h1>")
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if "title" not in _mark(output)]


def _tagged_parts(body: BeautifulSoup) -> dict[str, str]:
    """Collect what the index shows of a page: its citation, its finding and its key figure."""
    parts = {}
    for tag in ("citation", "finding"):
        if section := body.select_one(f'section[data-tags~="{tag}"]'):
            parts[tag] = section.decode_contents()
    if section := body.select_one('section[data-tags~="key-figure"]'):
        parts["key-figure"] = "".join(
            map(str, section.select("img")[:1] + section.select(".under")[:1])
        )
    return parts


def _notebook_link(job: Job) -> str:
    """Return a link to the notebook with the parameters of this run, and without its outputs."""
    notebook = without_run_details(copy.deepcopy(job.executed))
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
            cell.execution_count = None
    text = nbformat.writes(notebook)
    return downloads.link("Save the notebook", job.path.name, "application/x-ipynb+json", text)


def _markdown_cell(text: str) -> str:
    """Escape text for a cell of a Markdown table."""
    return re.sub(r"([|<>*_`\[\]\\$&~])", r"\\\1", " ".join(text.split()))


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("epi_helpers.reporting"),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters["cell"] = _markdown_cell
_TEMPLATES.globals.update(
    badge=display.badge,
    views=views,
    findings=findings,
    Printed=Printed,
    verdicts=VERDICTS,
    cite_as=CITE_AS,
    version=version("epi-helpers"),
    code_style=HtmlFormatter().get_style_defs(".highlight"),
    versions=", ".join(
        [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in PACKAGES)]
    ),
)


def render(template: str, pages: list[Page], **values: Any) -> str:
    """Fill "page.html", "index.html" or "scoreboard.md". `pages` are the pages to link to."""
    claims = [claim for page in pages for claim in page.claims]
    conclusions = [
        one for page in pages for judged in page.judgements for one in judged.conclusions
    ]
    return _TEMPLATES.get_template(template).render(
        pages=pages,
        claims=claims,
        forecasts=[claim for claim in claims if claim["outcome"]],
        by_status=Counter(one.by_default for one in conclusions),
        with_exceptions=Counter(one.by_default for one in conclusions if one.exceptions),
        **values,
    )
