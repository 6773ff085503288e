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
    _lift_notice(page)
    _fold_solutions(page)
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
    fold = _fold(page, "appendix", "Show the appendix")
    fold.extend(opening.find_next_siblings("section"))
    opening.insert_after(fold)


def _fold_solutions(page: BeautifulSoup) -> None:
    """Fold each run of cells that are tagged `solution`."""
    for section in page.select('section[data-tags~="solution"]'):
        fold = section.find_previous_sibling()
        if fold is None or "solution" not in fold.get_attribute_list("class"):
            fold = _fold(page, "solution", "Show the solution")
            section.insert_before(fold)
        fold.append(section)


def _fold(page: BeautifulSoup, kind: str, words: str) -> Tag:
    """Make an empty fold, which opens on a click on some words."""
    fold = page.new_tag("details", attrs={"class": f"all {kind}"})
    summary = page.new_tag("summary")
    summary.string = words
    fold.append(summary)
    return fold


def _lift_notice(page: BeautifulSoup) -> None:
    """Put the notice of a changed run under the title, since the findings may not hold for it."""
    notice = page.select_one("p.notice:not(.beside-code *)")
    if notice is not None and page.h1 is not None:
        page.h1.insert_after(notice)
