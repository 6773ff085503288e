"""Links that save a page's figures and tables. Each holds its file, so a page stands alone."""

import base64
import csv
import io
import re
import textwrap
from html import escape

from bs4 import BeautifulSoup, Tag

from epi_helpers.common.spreadsheet import as_text
from epi_helpers.notebook.display import download_link

_GROUPED_NUMBER = re.compile(r"-?\d{1,3}(,\d{3})+(\.\d+)?")
_PAPERS_NUMBER = re.compile(r"(Table|Figure)s? (\w+(?: and \d+)?)")
# What a checked cell holds, by its `data-` attribute, and the ending of that column's name.
_CHECKED = {
    "printed": "printed",
    "ours": "ours",
    "verdict": "verdict",
    "later": "reported later",
    "miss": "miss",
}
_SVG_SIZE = re.compile(r'height="[\d.]+pt" viewBox="0 0 ([\d.]+) ([\d.]+)"')
CREDIT_SIZE = 7  # points
CREDIT_LINE = 10
CREDIT_LETTER = 4  # the width of an average letter


def add_links(page: BeautifulSoup, page_name: str, title: str) -> None:
    """Give each table and figure of a page its link, to a file that is named as in the paper."""
    has_numbers = any(_PAPERS_NUMBER.match(one.get_text()) for one in page.select(".caption"))
    prefix = "extra-" if has_numbers else ""
    tables = page.select("table:not(table table)")
    names = _names("table", list(map(caption_of, tables)), prefix)
    for table, name in zip(tables, names, strict=True):
        content = _as_csv(table).encode(errors="replace")
        save = download_link("Save as CSV", f"{page_name}-{name}.csv", "text/csv", content)
        box = table.find_parent(class_="scroll") or table
        box.insert_after(BeautifulSoup(f'<p class="save">{save}</p>', "html.parser"))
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


def _as_csv(table: Tag) -> str:
    """Write all that a table shows. A checked cell becomes a column for each of its values."""
    columns = []
    for cells in zip(*_grid(table), strict=True):
        checked = [cell.select_one(".checked") if cell else None for cell in cells]
        if not any(checked):
            columns.append([_text(cell) for cell in cells])
            continue
        for field, ending in _CHECKED.items():
            values = [_plain(str(one.get(f"data-{field}", ""))) if one else "" for one in checked]
            if any(values):
                columns.append([f"{_text(cells[0])} ({ending})", *values[1:]])
    file = io.StringIO()
    file.write("\ufeff")  # without this mark, Excel misreads whatever is not ASCII
    csv.writer(file).writerows(zip(*columns, strict=True))
    return file.getvalue()


def _grid(table: Tag) -> list[list[Tag | None]]:
    """Lay a table's cells out in rows of one length. A remark joins the row above it."""
    rows: list[dict[int, Tag]] = []
    remarks: dict[int, Tag] = {}
    spanning: dict[int, tuple[Tag, int]] = {}  # by column: a cell, and its last row
    for row in table.select("tr"):
        number = len(rows)
        if "remark" in row.get_attribute_list("class"):
            remarks[number - 1] = row
            continue
        cells = {column: cell for column, (cell, last) in spanning.items() if last >= number}
        column = 0
        for cell in row.find_all(["th", "td"], recursive=False):
            for _ in range(_span(cell, "colspan")):
                while column in cells:
                    column += 1
                cells[column] = cell
                spanning[column] = cell, number + _span(cell, "rowspan") - 1
        rows.append(cells)
    width = max((max(cells, default=-1) + 1 for cells in rows), default=0)
    grid = [[cells.get(column) for column in range(width)] for cells in rows]
    if remarks:
        remarks[0] = BeautifulSoup("Note", "html.parser")
        grid = [[*cells_of_row, remarks.get(number)] for number, cells_of_row in enumerate(grid)]
    return grid


def _span(cell: Tag, attribute: str) -> int:
    """Read how many rows or columns a cell covers."""
    value = str(cell.get(attribute, ""))
    return int(value) if value.isdecimal() else 1


def _text(cell: Tag | None) -> str:
    """Return all that a cell shows, on one line."""
    copy = BeautifulSoup(str(cell or ""), "html.parser")
    for line_break in copy.select("br"):
        line_break.replace_with("; ")
    for line in copy.select("div + div"):
        line.insert_before("; ")
    for formula in copy.select("svg[aria-label]"):
        formula.replace_with(str(formula["aria-label"]))
    return _plain(" ".join(copy.get_text().split()))


def _plain(text: str) -> str:
    """Give a number the form that a spreadsheet reads, and keep anything else as text."""
    return text.replace(",", "") if _GROUPED_NUMBER.fullmatch(text) else as_text(text)
