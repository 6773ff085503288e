"""Links that save a page's figures and tables. Each holds its file, so a page stands alone."""

import base64
import csv
import io
import re
from html import escape

from bs4 import BeautifulSoup, Tag

from epi_helpers.common.spreadsheet import as_text

_GROUPED_NUMBER = re.compile(r"-?\d{1,3}(,\d{3})+(\.\d+)?")


def link(words: str, file_name: str, media_type: str, content: str) -> str:
    """Return a link that saves some text as a file."""
    data = base64.b64encode(content.encode(errors="replace")).decode()
    return f'<a download="{escape(file_name)}" href="data:{media_type};base64,{data}">{words}</a>'


def finish(html: str, page_name: str) -> BeautifulSoup:
    """Give each table and figure of a page its link, and name the pictures that it cannot hold."""
    page = BeautifulSoup(html, "html.parser")
    for number, table in enumerate(page.select("table:not(table table)"), start=1):
        save = link("Save as CSV", f"{page_name}-table-{number}.csv", "text/csv", _as_csv(table))
        box = table.parent
        if box is None or "scroll" not in box.get_attribute_list("class"):
            box = table.wrap(page.new_tag("div", attrs={"class": "scroll"}))
        box.insert_after(BeautifulSoup(f'<p class="save">{save}</p>', "html.parser"))
    for number, anchor in enumerate(page.select("a.svg"), start=1):
        anchor["download"] = f"{page_name}-figure-{number}.svg"
    for picture in page.select('img:not([src^="data:"])'):
        missing = page.new_tag("span", attrs={"class": "notice"})
        missing.string = f"A picture is not part of this page: {picture.get('src', '')}"
        picture.replace_with(missing)
    return page


def _as_csv(table: Tag) -> str:
    """Write a table as it is shown, without the remarks in and below its cells."""
    file = io.StringIO()
    file.write("\ufeff")  # without this mark, Excel misreads whatever is not ASCII
    writer = csv.writer(file)
    spanning: dict[int, tuple[str, int]] = {}  # by column: a cell's text, and its last row
    for number, row in enumerate(table.select("tr:not(.remark)")):
        values = {column: text for column, (text, last) in spanning.items() if last >= number}
        column = 0
        for cell in row.find_all(["th", "td"], recursive=False):
            for _ in range(_span(cell, "colspan")):
                while column in values:
                    column += 1
                values[column] = _text(cell)
                spanning[column] = values[column], number + _span(cell, "rowspan") - 1
        writer.writerow(values[column] for column in sorted(values))
    return file.getvalue()


def _span(cell: Tag, attribute: str) -> int:
    """Read how many rows or columns a cell covers."""
    value = str(cell.get(attribute, ""))
    return int(value) if value.isdecimal() else 1


def _text(cell: Tag) -> str:
    """Return a cell's value, with a number in the form that a spreadsheet reads."""
    copy = BeautifulSoup(str(cell), "html.parser")
    for remark in copy.select(".remark"):
        remark.decompose()
    for line_break in copy.select("br"):
        line_break.replace_with("; ")
    for line in copy.select("div + div"):
        line.insert_before("; ")
    for formula in copy.select("svg[aria-label]"):
        formula.replace_with(str(formula["aria-label"]))
    text = " ".join(copy.get_text().split())
    return text.replace(",", "") if _GROUPED_NUMBER.fullmatch(text) else as_text(text)
