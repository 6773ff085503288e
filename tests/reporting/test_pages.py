"""The HTML pages, as text and in a real browser."""

import base64
import csv
import io
import json
import re
import shutil
from urllib.parse import unquote
from xml.etree import ElementTree

import nbformat
import pytest
from bs4 import BeautifulSoup
from helpers import BROWSER, QUIET, ROOT, needs_browser, read_ledger, write_notebook
from playwright.sync_api import sync_playwright

from epi_helpers.cli import main
from epi_helpers.reporting.exporter import Exporter


@pytest.mark.parametrize(
    ("page", "figures", "tables"), [("01", 4, 1), ("02", 10, 3), ("03", 8, 1), ("04", 5, 0)]
)
def test_every_figure_and_table_has_the_papers_number(fresh_reports, page, figures, tables):
    html = next(fresh_reports.glob(f"{page}_*.html")).read_text()
    for label, count in (("Figure", figures), ("Table", tables)):
        assert re.findall(rf"<b>{label} (\d+)\.</b>", html) == [str(n + 1) for n in range(count)]


def test_a_claim_links_to_the_cell_that_checks_it(fresh_reports):
    page, cell = re.findall(
        r'href="([^"#]+)#([^"]+)">Infection coefficient', (fresh_reports / "index.html").read_text()
    )[0]
    assert (
        "Infection coefficient"
        in (fresh_reports / page).read_text().split(f'id="{cell}"')[1].split("</section>")[0]
    )


def downloads(path):
    """The files that a page offers, by name."""
    links = BeautifulSoup(path.read_text(), "html.parser").select('a[download][href^="data:"]')
    return {link["download"]: base64.b64decode(link["href"].partition(",")[2]) for link in links}


@pytest.mark.parametrize("number", ["01", "02", "03", "04"])
def test_a_page_offers_its_figures_tables_and_notebook_in_under_4_mb(fresh_reports, number):
    path = next(fresh_reports.glob(f"{number}_*.html"))
    page, files = BeautifulSoup(path.read_text(), "html.parser"), downloads(path)
    figures = [
        ElementTree.fromstring(data) for name, data in files.items() if name.endswith(".svg")
    ]
    assert len(figures) == len(page.select(".figure")) > 5
    assert sum(name.endswith(".csv") for name in files) == len(page.select("table"))
    committed = nbformat.read(ROOT / f"notebooks/{path.stem}.ipynb", 4)
    offered = json.loads(files[f"{path.stem}.ipynb"])
    assert ["".join(cell["source"]) for cell in offered["cells"]] == [
        cell.source for cell in committed.cells
    ]
    assert path.stat().st_size < 4e6 and re.search(
        r"version \d+\.\d+", page.select_one(".cite").text
    )


def test_a_users_text_stays_text_in_a_saved_table(tmp_path):
    frame = "pd.DataFrame({'=name': ['=1+1', '@x', '<b>湖北'], 'n': [-2.5, 4523, 1]})"
    cells = ["import pandas as pd\nfrom epi_helpers.display import table", f"table({frame})"]
    assert (
        main(
            ["reproduce", str(write_notebook(tmp_path / "a.ipynb", *cells)), "--out", str(tmp_path)]
        )
        == 0
    )
    rows = csv.reader(
        io.StringIO(downloads(tmp_path / "a.html")["a-table-1.csv"].decode("utf-8-sig"))
    )
    assert list(rows) == [["'=name", "n"], ["'=1+1", "-2.50"], ["'@x", "4523"], ["<b>湖北", "1"]]


@pytest.fixture
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=QUIET)


ALL_PICTURES_SHOW = "[...document.images].every(image => image.naturalWidth)"


@needs_browser
def test_pages_work_offline_at_any_width(fresh_reports, browser):
    pages = {path.name: path for path in fresh_reports.glob("*.html")}
    tab = browser.new_page(offline=True)
    requests, errors = [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("pageerror", lambda error: errors.append(error))
    for name, path in pages.items():
        tab.goto(path.as_uri())
        assert not re.search(r"\$|\\[a-z]+|fragile", tab.inner_text("body")), name
        assert tab.evaluate(ALL_PICTURES_SHOW), name
        assert tab.evaluate("[...document.images].every(image => image.alt.length > 20)"), name
        assert tab.locator("img").count() and not tab.locator("details[open]").count()
        for link in set(
            tab.evaluate("[...document.links].map(a => a.getAttribute('href').slice(0, 200))")
        ):
            if not link.startswith(("https://doi.org/", "data:")):
                target, _, anchor = unquote(link).partition("#")
                text = (fresh_reports / (target or name)).read_text()
                assert not anchor or f'id="{anchor}"' in text, link
        if name != "index.html":
            assert not tab.locator(".code:visible").count()
            tab.check("#all-code")
            assert tab.locator(".code:visible").count() == tab.locator(".code").count() > 5
        for width in (360, 1280):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width, name
    assert set(requests) == {path.as_uri() for path in pages.values()} and errors == []


@needs_browser
def test_the_index_fits_in_six_screens_and_its_ledger_can_be_filtered(fresh_reports, browser):
    ledger = read_ledger(fresh_reports)
    tab = browser.new_page(viewport={"width": 1280, "height": 900})
    tab.goto((fresh_reports / "index.html").as_uri())
    assert tab.evaluate("document.documentElement.scrollHeight") <= 5400
    tab.click("#ledger summary")
    tab.select_option("#paper", "liu2020")
    assert tab.locator("tr[data-paper]:visible").count() == len(ledger.loc["liu2020"])
    tab.select_option("#verdict", "differs")
    assert (
        tab.locator("tr[data-paper]:visible").count()
        == (ledger.verdict["liu2020"] == "differs").sum()
    )


@needs_browser
@pytest.mark.parametrize("number", ["01", "02", "03", "04"])
def test_a_slider_works_by_keyboard_and_falls_back_to_its_first_frame(
    fresh_reports, browser, number
):
    address = next(fresh_reports.glob(f"{number}_*.html")).as_uri()
    caption = ".slider .caption:visible"
    tab = browser.new_page(offline=True)
    tab.goto(address)
    first, value = tab.inner_text(caption), tab.inner_text(".slider output")
    tab.press("input[type=range]", "ArrowRight")
    assert tab.inner_text(caption) != first and tab.inner_text(".slider output") != value
    assert "cannot be drawn" not in tab.content()
    tab.emulate_media(media="print")
    assert tab.locator(caption).all_inner_texts() == [first]
    assert not tab.locator("input:visible, .save:visible").count()
    plain = browser.new_page(java_script_enabled=False)
    plain.goto(address)
    assert (
        plain.inner_text(caption) == first
        and not plain.locator("input[type=range]:visible").count()
    )


@needs_browser
def test_a_wide_table_says_that_it_scrolls(fresh_reports, browser):
    tab = browser.new_page(viewport={"width": 360, "height": 800})
    tab.goto((fresh_reports / "01_liang2020_logistic.html").as_uri())
    hint = tab.locator(".wide").first.evaluate("box => getComputedStyle(box, '::before').content")
    assert "Scroll" in hint


@needs_browser
def test_a_page_shows_what_jupyterlab_shows(tmp_path, browser):
    toy = shutil.copytree(ROOT / "tests/inputs/notebooks", tmp_path / "toy")
    names = ["other_outputs", "pasted_picture"]
    assert (
        main(["reproduce", *(str(toy / f"{name}.ipynb") for name in names), "--out", str(tmp_path)])
        == 0
    )
    tab = browser.new_page(offline=True)
    for name, pictures, formulas in zip(names, (2, 1), (2, 0), strict=True):
        tab.goto((tmp_path / f"{name}.html").as_uri())
        assert tab.locator("img").count() == pictures and tab.evaluate(ALL_PICTURES_SHOW)
        assert tab.locator("main svg").count() == formulas
        assert tab.evaluate("document.documentElement.scrollHeight") < 2000
        assert not re.search("Figure size|IPython|Rt", tab.inner_text("main"))


def test_a_script_gives_way_to_its_plain_text_and_a_gif_is_shown(tmp_path):
    outputs = [
        nbformat.v4.new_output("display_data", {kind: content, "text/plain": f"No {kind}"})
        for kind, content in (("application/javascript", "alert(1)"), ("image/gif", "AAAA"))
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("", outputs=outputs)])
    html = Exporter(tmp_path, ()).cells(notebook)
    assert "alert" not in html and "No application/javascript" in html
    assert "data:image/gif" in html and "No image/gif" not in html
