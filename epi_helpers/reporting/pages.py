"""Self-contained HTML: a page for each executed notebook, and the index of them all.

An output's metadata has these keys under `epi_helpers`:

- `ledger`, from `Ledger.close`: the paper, each claim's results, and the conclusions
  that get a figure.
- `conclusions`, from `Ledger.show_conclusions`: the paper whose table is drawn with the variants.
- `plotted` and `svg`, from `plots.show`: a digest of the plotted numbers, which the tests compare,
  and the figure as SVG.
- `csv`, from `display.html_table`: the table as a file.
- `explorer` and `slider`, from `explorer`: a figure's number, and the frames that belong to it.
- `changed` and `watched`, from `notice`: what differs from the published run, and the name of that
  run's record in `data/described/`.
- `title`, from `display.title`: the title of a report on a user's file.
"""

import copy
import platform
import re
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from html import escape
from importlib.metadata import version
from typing import Any

import jinja2
import nbformat
from bs4 import BeautifulSoup, Tag
from markupsafe import Markup
from nbformat import NotebookNode
from pygments.formatters import HtmlFormatter

from epi_helpers import datasets
from epi_helpers.common.version import __version__
from epi_helpers.notebook import display, notice
from epi_helpers.notebook.ledger import findings, views
from epi_helpers.notebook.ledger.claims import VERDICTS
from epi_helpers.notebook.ledger.conclusions import Judgement
from epi_helpers.reporting import downloads
from epi_helpers.reporting.execute import marks, without_run_details
from epi_helpers.reporting.exporter import Exporter, Heading, address_of, plain
from epi_helpers.reporting.finishing import finished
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
    is_changed: bool
    notice: str  # on changed parameters, unless the notebook shows its own
    notebook_link: str
    is_ours: bool
    has_stored_variants: bool

    @property
    def label(self) -> str:
        """The title up to its colon, for links."""
        return self.title.partition(":")[0]

    @property
    def address(self) -> str:
        """What a link to this page holds."""
        return address_of(self.name)


def convert(job: Job, others: Collection[str] = (), for_user: bool = False) -> Page:
    """Render an executed notebook, which may link to the pages of `others`.

    A page `for_user` takes the title that the run gave itself, and leaves out the cells whose tags
    are `NOT_FOR_USERS`.
    """
    name = job.path.stem
    readable = name.encode(errors="surrogateescape").decode(errors="replace")  # in any locale
    judgements = [study.judgement for study in job.studies]
    notebook = copy.deepcopy(job.executed)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = _as_published(cell.outputs, job)
    if for_user:
        [title] = marks(notebook, "title")
        _retitle(notebook, title)
    exporter = Exporter(job.path.parent, others)
    body = finished(exporter.cells(notebook))
    for tex in exporter.maths.not_drawn:
        print(f"Warning: {name} shows this formula as its source: {tex}", file=sys.stderr)
    if not for_user:
        title = next((plain(one.html) for one in exporter.headings if one.level == 1), readable)
    downloads.name_files(body, readable, title)
    has_own_notice = any(marks(notebook, "changed"))
    return Page(
        name=name,
        title=title,
        headings=exporter.headings,
        body=str(body),
        parts=_tagged_parts(body),
        judgements=judgements,
        is_changed=job.is_changed,
        notice=notice.in_words(job.changed) if job.changed and not has_own_notice else "",
        notebook_link=_notebook_link(job),
        is_ours=job.path.parent == datasets.NOTEBOOKS and not for_user,
        has_stored_variants=any(study.has_stored_variants for study in job.studies),
    )


def _as_published(outputs: list[NotebookNode], job: Job) -> list[NotebookNode]:
    """Add to a cell's outputs what one run cannot know: the variants, and the sliders' frames."""
    by_name = {study.paper.name: study for study in job.studies}
    published = []
    for output in outputs:
        mark = _mark(output)
        with display.collected(display.PAGE) as redrawn:
            if study := by_name.get(mark.get("conclusions", "")):
                display.publish(views.conclusions(study.judgement), "")
            elif "ledger" in mark:
                study = by_name[mark["ledger"]["name"]]
                views.show_variants(study.judgement, study.figures)
        if redrawn:
            published += [nbformat.v4.new_output("display_data", **one) for one in redrawn]
        else:
            published.append(output)
        for slider in job.sliders:
            if slider["explorer"] == mark.get("explorer"):
                mark["slider"] = _thinned(slider, MOST_FRAME_BYTES / len(job.sliders))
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
    """Collect what the index shows of a page: its opening paragraphs, and its named result."""
    parts = {}
    for tag in ("citation", "summary", "finding"):
        if section := body.select_one(f'section[data-tags~="{tag}"]'):
            parts[tag] = section.decode_contents()
    results = body.select('section[data-tags~="key-figure"] :is(.figure, .scroll:has(table))')
    parts["key-figure"] = "".join(map(_with_caption, results))
    if not results and (picture := body.select_one('section[data-tags~="key-figure"] img')):
        parts["key-figure"] = str(picture)
    return parts


def _with_caption(result: Tag) -> str:
    """Return a figure or a table with its caption, and without its links and sliders."""
    if result.table:
        return f'<p class="caption">{escape(downloads.caption_of(result.table))}</p>{result}'
    return "".join(map(str, result.select("img")[:1] + result.select(".under")[:1]))


def _notebook_link(job: Job) -> str:
    """Return a link to the notebook with the parameters of this run, and without its outputs."""
    notebook = without_run_details(copy.deepcopy(job.executed))
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []
            cell.execution_count = None
    content = nbformat.writes(notebook).encode(errors="replace")
    kind = "application/x-ipynb+json"
    return display.download_link("Save the notebook", job.path.name, kind, content)


def markdown_cell(text: str) -> str:
    """Escape text for a cell of a Markdown table."""
    return re.sub(r"([|<>*_`\[\]\\$&~])", r"\\\1", " ".join(text.split()))


_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("epi_helpers.reporting"),
    autoescape=jinja2.select_autoescape(["html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters["cell"] = markdown_cell
_TEMPLATES.globals.update(
    badge=display.badge,
    views=views,
    findings=findings,
    verdicts=VERDICTS,
    cite_as=CITE_AS,
    version=__version__,
    code_style=HtmlFormatter().get_style_defs(".highlight"),
    versions=", ".join(
        [f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in PACKAGES)]
    ),
)


def render(template: str, entries: Mapping[str, Any], **values: Any) -> str:
    """Fill "page.html", "index.html" or "README.md", beside the `entries` of a folder's pages."""

    def parts(kind: str) -> Markup:
        return Markup("".join(entry.parts.get(kind, "") for entry in entries.values()))

    return _TEMPLATES.get_template(template).render(parts=parts, entries=entries, **values)


def macros(template: str) -> dict[str, Callable[[Page], str]]:
    """Give the macros of a template by their names."""
    found = vars(_TEMPLATES.get_template(template).module)
    return {name: one for name, one in found.items() if isinstance(one, jinja2.runtime.Macro)}
