"""Links that save a page's figures and tables. Each holds its file, so a page stands alone."""

import base64
import re
import textwrap
from html import escape

from bs4 import BeautifulSoup, Tag

_PAPERS_NUMBER = re.compile(r"(Table|Figure)s? (\w+(?: and \d+)?)")
_SVG_SIZE = re.compile(r'height="[\d.]+pt" viewBox="0 0 ([\d.]+) ([\d.]+)"')
CREDIT_SIZE = 7  # points
CREDIT_LINE = 10
CREDIT_LETTER = 4  # the width of an average letter


def name_files(page: BeautifulSoup, page_name: str, title: str) -> None:
    """Name the file behind each table and figure of a page as in the paper, and credit it."""
    has_numbers = any(_PAPERS_NUMBER.match(one.get_text()) for one in page.select(".caption"))
    prefix = "extra-" if has_numbers else ""
    anchors = page.select("a.csv")
    captions = [caption_of(anchor.find_previous("table") or anchor) for anchor in anchors]
    for anchor, name in zip(anchors, _names("table", captions, prefix), strict=True):
        anchor["download"] = f"{page_name}-{name}.csv"
    anchors = page.select("a.svg")
    captions = list(map(_figures_caption, anchors))
    names = _names("figure", captions, prefix)
    for anchor, caption, name in zip(anchors, captions, names, strict=True):
        anchor["download"] = f"{page_name}-{name}.svg"
        if anchor.find_parent(class_="figure"):
            kind, _, data = str(anchor["href"]).partition(",")
            svg = _with_credit(base64.b64decode(data).decode(), [caption, title])
            anchor["href"] = f"{kind},{base64.b64encode(svg.encode(errors='replace')).decode()}"


def caption_of(table: Tag) -> str:
    """Find the text above one of our tables."""
    before = (table.find_parent(class_="scroll") or table).find_previous_sibling()
    is_caption = before is not None and "caption" in before.get_attribute_list("class")
    return before.get_text() if before is not None and is_caption else ""


def _figures_caption(anchor: Tag) -> str:
    """Find the caption of the figure that a link saves."""
    figure = anchor.find_parent(class_="figure")
    caption = figure.select_one(".caption") if figure else None
    return caption.get_text() if caption else ""


def _names(kind: str, captions: list[str], prefix: str) -> list[str]:
    """Name each table or figure for the paper's own number. The others get the `prefix`."""
    numbers = [_PAPERS_NUMBER.match(caption) for caption in captions]
    names: list[str] = []
    extras = 0
    for number in numbers:
        if number:
            name = f"{kind}-{number[2].replace(' ', '-')}"
        else:
            extras += 1
            name = f"{prefix}{kind}-{extras}"
        while name in names:
            name += "-continued"
        names.append(name)
    return names


def _with_credit(svg: str, texts: list[str]) -> str:
    """Write a figure's caption and its page's title below it, so that the file explains itself."""
    size = _SVG_SIZE.search(svg)
    if not size:
        return svg
    width, height = map(float, size.groups())
    lines = [line for text in texts for line in textwrap.wrap(text, int(width / CREDIT_LETTER))]
    added = CREDIT_LINE * (len(lines) + 0.5)
    words = "".join(
        f'<text x="6" y="{height + CREDIT_LINE * number:g}">{escape(line)}</text>'
        for number, line in enumerate(lines, start=1)
    )
    credit = (
        f'<rect y="{height - 1:g}" width="{width:g}" height="{added + 1:g}" fill="#fff"/>'
        f'<g font-family="sans-serif" font-size="{CREDIT_SIZE}" fill="#545b64">{words}</g>'
    )
    taller = f'height="{height + added:g}pt" viewBox="0 0 {width:g} {height + added:g}"'
    return svg.replace(size[0], taller, 1).replace("</svg>", f"{credit}</svg>")
