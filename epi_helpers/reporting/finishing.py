"""The last touches to a page's HTML: its fold, and what a phone or a screen reader needs."""

from bs4 import BeautifulSoup, Tag

from epi_helpers.reporting.downloads import caption_of


def finished(html: str) -> BeautifulSoup:
    """Parse a notebook's rendered cells, and finish them for the page."""
    page = BeautifulSoup(html, "html.parser")
    for table in page.select("table:not(table table)"):
        if not table.find_parent(class_="scroll"):
            table.wrap(page.new_tag("div", attrs={"class": "scroll"}))
        _describe(table, caption_of(table))
    for picture in page.select('img:not([src^="data:"])'):
        missing = page.new_tag("span", attrs={"class": "notice"})
        missing.string = f"A picture is not part of this page: {picture.get('src', '')}"
        picture.replace_with(missing)
    _fold_appendix(page)
    return page


def _describe(table: Tag, caption: str) -> None:
    """Give a table a name, and say of each heading whether it heads a column or a row."""
    if not table.caption and not table.has_attr("aria-label"):
        heading = table.find_previous(["h1", "h2", "h3"])
        name = caption.partition(" Our value")[0] or (heading.get_text() if heading else "A table")
        table["aria-label"] = name
    for cell in table.select("th:not([scope])"):
        cell["scope"] = "col" if cell.find_parent("thead") else "row"


def _fold_appendix(page: BeautifulSoup) -> None:
    """Fold everything after the cell that is tagged `appendix`."""
    opening = page.select_one('section[data-tags~="appendix"]')
    if opening is None:
        return
    fold = page.new_tag("details", attrs={"class": "all appendix"})
    summary = page.new_tag("summary")
    summary.string = "Show the appendix"
    fold.append(summary)
    fold.extend(opening.find_next_siblings("section"))
    opening.insert_after(fold)
