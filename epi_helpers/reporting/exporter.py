"""nbconvert, set up to render a notebook's cells and outputs for a page that works offline."""

import os
import re
from collections.abc import Collection
from html import escape, unescape
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

import jinja2
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode
from traitlets.config import Config

from epi_helpers.reporting.maths import Maths

# JupyterLab's order, without widgets and scripts, which need a kernel or its libraries.
PREFERRED_FORMS = [
    "text/html",
    "text/markdown",
    "text/latex",
    "image/svg+xml",
    "image/png",
    "image/jpeg",
    "image/gif",
    "image/webp",
    "text/plain",
]


class Heading(NamedTuple):
    """A heading of a page."""

    level: int
    anchor: str
    html: str


class Exporter(HTMLExporter):
    """Renders the cells of one page, and collects its `headings`."""

    def __init__(self, folder: Path, pages: Collection[str]) -> None:
        super().__init__(
            template_name="classic",
            template_file="cells.html.j2",
            extra_template_paths=[str(Path(__file__).with_name("templates"))],
            config=Config({"NbConvertBase": {"display_data_priority": PREFERRED_FORMS}}),
            exclude_input_prompt=True,
            exclude_output_prompt=True,
        )
        self.log.setLevel("ERROR")  # it would count each picture that has no alt text
        self.folder = folder
        self.pages = pages  # the names of the pages that a link may lead to
        self.headings: list[Heading] = []
        self.maths = Maths()
        self.register_filter("with_pictures", _Renderer(self, {}).block_html)

    def cells(self, notebook: NotebookNode) -> str:
        """Render a notebook's cells, each as a section."""
        html, _ = self.from_notebook_node(notebook)
        return html

    @jinja2.pass_context
    def markdown2html(self, context: jinja2.runtime.Context, source: str) -> str:
        """Render Markdown, with its maths drawn and its pictures embedded."""
        attachments = context.get("cell", {}).get("attachments", {})
        return MarkdownWithMath(renderer=_Renderer(self, attachments)).render(source)


class _Renderer(IPythonRenderer):
    """Renders one piece of Markdown for an `Exporter`."""

    def __init__(self, page: Exporter, attachments: dict[str, Any]) -> None:
        super().__init__(escape=False, embed_images=True, attachments=attachments)
        self.page = page

    def _src_to_base64(self, src: str) -> str | None:
        """Embed a picture that lies anywhere relative to the notebook, as JupyterLab shows it."""
        if src.startswith("attachment:"):  # in an <img> tag, where nbconvert does not look
            return self._embed_image_or_attachment(src)
        if re.match(r"[a-z]+:|/", src) or not re.search(r"\.(png|jpe?g|gif|svg|webp)$", src, re.I):
            return None
        picture = (self.page.folder / unquote(src)).resolve()
        self.path = str(picture.parent)
        return super()._src_to_base64(picture.name) if picture.is_file() else None

    def _embed_image_or_attachment(self, src: str) -> str:
        """Leave a missing attachment as a broken link, which the page then names."""
        if src.startswith("attachment:"):
            src = unquote(src)
            if src.removeprefix("attachment:") not in self.attachments:
                return src
        return super()._embed_image_or_attachment(src)

    def _html_embed_images(self, html: str) -> str:
        """Leave HTML without pictures alone, since parsing a lone tag would close it."""
        return super()._html_embed_images(html) if "<img" in html else html

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        """Render a heading, with an anchor that no other has."""
        anchor = _anchor(plain(text))
        while any(anchor == heading.anchor for heading in self.page.headings):
            anchor += "-"
        self.page.headings.append(Heading(level, anchor, text))
        return f'<h{level} id="{anchor}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """Lead a link to another notebook to its page, or drop it if this run makes none."""
        if url.startswith("#"):  # JupyterLab's anchors keep a heading's capitals and punctuation
            return super().link(text, f"#{_anchor(unquote(url))}", title)
        if not url.endswith(".ipynb") or "://" in url:
            return super().link(text, url, title)
        name = unquote(url.removesuffix(".ipynb"))
        return super().link(text, address_of(name), title) if name in self.page.pages else text

    def inline_math(self, body: str) -> str:
        """Draw a formula within a line."""
        return self.page.maths.html(body, inline=True)

    def block_math(self, body: str) -> str:
        """Draw a formula on a line of its own."""
        return self.page.maths.html(body, inline=False)

    def latex_environment(self, name: str, body: str) -> str:
        """Draw an environment such as `align`."""
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")


def address_of(page: str) -> str:
    """Write the link to a page. A browser looks for the bytes that the locale gave its name."""
    return quote(os.fsencode(f"{page}.html"))


def _anchor(heading: str) -> str:
    """Turn a heading into the name that links use."""
    return escape(re.sub(r"\W+", "-", heading.lower()).strip("-"))


def plain(html: str) -> str:
    """Return the text of some HTML."""
    return unescape(re.sub(r"<[^>]+>", "", html))
