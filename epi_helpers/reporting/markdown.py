"""A notebook's Markdown as HTML, with its maths drawn as SVG so that a page needs no network."""

import re
from collections.abc import Collection
from functools import cache
from html import escape, unescape
from typing import Any
from urllib.parse import unquote

import ziamath
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from epi_helpers.common.errors import InputError

SIZE = 17  # of the maths, in the pixels of 16-pixel text


@cache
def _svg(tex: str, inline: bool) -> str:
    """Draw a formula as SVG that sits on the line of the text."""
    ziamath.config.svg2 = False  # shared glyph ids would clash between the formulas of a page
    ziamath.config.precision = 2
    try:
        svg = ziamath.Latex(tex.strip(), size=SIZE, inline=inline, color="currentColor").svg()
    except Exception as error:  # its parsers raise many kinds
        raise InputError(
            f"cannot draw the formula {tex.strip()!r}: {type(error).__name__}"
        ) from None
    # The drawing's baseline is y = 0, so its depth is where the view box ends.
    _, top, _, height = map(float, re.findall(r'viewBox="([^"]+)"', svg)[0].split())
    spoken = escape(" ".join(re.sub(r"\\(begin|end)\{\w+\}|[\\{}&]", " ", tex).split()))
    return svg.replace(
        "<svg ",
        f'<svg role="img" aria-label="{spoken}" style="vertical-align:{-top - height:.1f}px" ',
        1,
    )


class Renderer(IPythonRenderer):
    """Renders the cells of one page, and collects its `headings` as (level, anchor, HTML)."""

    def __init__(self, pages: Collection[str] = ()) -> None:
        super().__init__(escape=False)
        self.pages = pages
        self.headings: list[tuple[int, str, str]] = []

    def render(self, source: str) -> str:
        """One Markdown cell as HTML."""
        return MarkdownWithMath(renderer=self).render(source)

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        anchor = _anchor(plain(text))
        while anchor in (known for _, known, _ in self.headings):
            anchor += "-"
        self.headings.append((level, anchor, text))
        return f'<h{level} id="{anchor}">{text}</h{level}>\n'

    def link(self, text: str, url: str, title: str | None = None) -> str:
        """A link to another notebook leads to its page, or is plain text where this run
        makes none.
        """
        if url.startswith("#"):  # JupyterLab's anchors keep a heading's capitals and punctuation
            return super().link(text, f"#{_anchor(unquote(url))}", title)
        if not url.endswith(".ipynb") or "://" in url:
            return super().link(text, url, title)
        name = url.removesuffix(".ipynb")
        return super().link(text, f"{name}.html", title) if name in self.pages else text

    def inline_math(self, body: str) -> str:
        return _svg(body, inline=True)

    def block_math(self, body: str) -> str:
        return f'<span class="maths scroll">{_svg(body, inline=False)}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")


def _anchor(heading: str) -> str:
    """Turn a heading into the name that links use."""
    return re.sub(r"\W+", "-", heading.lower()).strip("-")


def plain(html: str) -> str:
    """The text of some HTML."""
    return unescape(re.sub(r"<[^>]+>", "", html))
