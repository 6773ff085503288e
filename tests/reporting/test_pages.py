"""The HTML pages, as text and in a real browser."""

import base64
import csv
import io
import json
import re
import shutil
from collections import Counter
from urllib.parse import unquote
from xml.etree import ElementTree

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import BROWSER, QUIET, ROOT, needs_browser, read_ledger, write_notebook
from playwright.sync_api import expect, sync_playwright

from epi_helpers.cli import main
from epi_helpers.reporting.exporter import Exporter, address_of
from epi_helpers.reporting.maths import Maths


@pytest.mark.parametrize(
    ("page", "figures", "tables"), [("01", 4, 1), ("02", 10, 3), ("03", 8, 1), ("04", 5, 0)]
)
def test_every_figure_and_table_has_the_papers_number(fresh_reports, page, figures, tables):
    html = next(fresh_reports.glob(f"{page}_*.html")).read_text()
    for label, count in (("Figure", figures), ("Table", tables)):
        numbers = list(range(1, count + 1))
        captions = re.findall(rf"<b>{label}s? (\d+(?: and \d+)?)\.</b>", html)
        assert sorted(map(int, re.findall(r"\d+", " ".join(captions)))) == numbers
        files = re.findall(rf'download="\w+-{label.lower()}-([\d-]+(?:and-\d+)?)\.', html)
        assert files == [caption.replace(" ", "-") for caption in captions]


def parsed(folder, name):
    return BeautifulSoup(next(folder.glob(f"{name}*.html")).read_text(), "html.parser")


PAPERS = ["01", "02", "03", "04"]


def test_every_claim_of_the_index_links_to_its_place(fresh_reports):
    links = parsed(fresh_reports, "index").select(".claims a")
    names = {link["href"].partition(".html#")[0] for link in links}
    pages = {name: parsed(fresh_reports, name) for name in names}
    assert len(links) == len(read_ledger(fresh_reports))
    for link in links:
        name, _, anchor = link["href"].partition(".html#")
        assert link.text in pages[name].find(id=unquote(anchor)).text


def test_the_index_shows_the_four_named_results(fresh_reports):
    results = parsed(fresh_reports, "index").select(".result")[: len(PAPERS)]
    captions = [" ".join(one.text for one in result.select(".caption")) for result in results]
    found = [re.findall(r"(?:Table|Figure) \d", caption) for caption in captions]
    assert found == [["Table 1"], ["Table 2"], ["Figure 6", "Figure 7"], ["Figure 2"]]


@pytest.mark.parametrize("number", PAPERS)
def test_a_page_is_short_and_its_named_result_comes_early(fresh_reports, number):
    page = parsed(fresh_reports, number).main
    assert len(page.select("details.appendix img")) == 1
    solutions = page.select("details.solution:not([open])")
    assert len(solutions) == 2 and all(one.select("img, table") for one in solutions)
    for hidden in page.select(
        "section:not([data-tags~=show-code]) .code, template, .appendix, .solution"
    ):
        hidden.extract()
    page.select_one("[data-tags~=key-figure]").insert_before("HERE")
    assert len(page.get_text(" ").split()) < 2800
    for code in page.select(".code"):  # the step from the model to the result is on show
        code.extract()
    assert page.get_text(" ").split().index("HERE") < 650


@pytest.mark.parametrize("number", [*PAPERS, "05", "06"])
def test_a_saved_table_holds_all_that_the_page_shows(fresh_reports, number):
    def numbers(text):
        return Counter(re.findall(r"\d+(?:\.\d+)?", text.replace(",", "")))

    for table in parsed(fresh_reports, number).select("table.numbers, table.listed"):
        link = table.find_next("a", class_="csv")
        text = base64.b64decode(link["href"].partition(",")[2]).decode("utf-8-sig")
        rows = list(csv.reader(io.StringIO(text)))
        saved = " ".join(cell for row in rows for cell in row)
        assert not numbers(table.get_text(" ")) - numbers(saved), link["download"]
        assert len(set(map(len, rows))) == 1 and table["aria-label"]
        assert not table.select("th:not([scope])")


@pytest.mark.parametrize(
    ("number", "paper", "table"),
    [("01", "liang2020", "table-1"), ("02", "liu2020", "table-2"), ("02", "liu2020", "table-3")],
)
def test_a_saved_table_has_the_printed_value_ours_and_the_verdict(
    fresh_reports, number, paper, table
):
    path = next(fresh_reports.glob(f"{number}_*.html"))
    content = io.BytesIO(downloads(path)[f"{path.stem}-{table}.csv"])
    saved = pd.read_csv(content, dtype=str, index_col=0)
    claims = read_ledger(fresh_reports).loc[paper].filter(like=table.replace("-", "") + ".", axis=0)
    printed, ours, verdicts = (
        saved.filter(like=f"({name})").stack().dropna() for name in ("printed", "ours", "verdict")
    )
    assert list(printed) == list(claims.printed) and list(verdicts) == list(claims.verdict)
    assert any("per day" in name for name in saved)
    for shown, computed in zip(ours, claims.computed, strict=True):
        last_digit = 10.0 ** -len(shown.partition(".")[2])
        assert abs(float(shown) - float(computed)) <= 0.56 * last_digit


@pytest.mark.parametrize("number", [*PAPERS, "05", "06"])
def test_every_frame_of_a_slider_has_a_picture(fresh_reports, number):
    frames = parsed(fresh_reports, number).select(".slider template")
    assert len(frames) > 10 and all(frame.select("img") for frame in frames)


@pytest.mark.parametrize(
    ("number", "dates"),
    [
        ("01", ["11 Feb", "13 Feb"]),
        ("02", ["27 Jan", "5 Feb"]),
        ("04", ["28 Mar", "31 Mar", "2 Apr"]),
    ],
)
def test_a_slider_has_the_dates_that_the_text_discusses(fresh_reports, number, dates):
    values = [frame["data-value"] for frame in parsed(fresh_reports, number).select("template")]
    assert {f"{date} 2020" for date in dates} <= set(values)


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
    assert sum("table-" in name for name in files) == len(
        page.select("table.numbers, table.listed")
    )
    counts = [name for name in files if (ROOT / "data/reported" / name).exists()]
    assert counts and "A language model transcribed" in page.main.text
    assert all(files[name] == (ROOT / "data/reported" / name).read_bytes() for name in counts)
    assert all(page.h1.text in "".join(figure.itertext()) for figure in figures)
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
    cells = [
        "import pandas as pd\nfrom epi_helpers.notebook.display import table",
        f"table({frame})",
    ]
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
            shown = tab.locator("[data-tags~=show-code]").count()
            assert tab.locator(".code:visible").count() == shown
            assert bool(shown) != name.startswith("05") or name > "07"
            tab.check("#all-code")
            tab.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
            cells = tab.locator(".code").count()
            assert tab.locator(".code:visible").count() == cells > shown
            assert cells > 5 or name > "07"  # an added paper may be shorter
        for width in (360, 1280):
            tab.set_viewport_size({"width": width, "height": 800})
            if width == 1280:
                expect(tab.locator(".solution pre.wide")).to_have_count(0)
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
    tab.select_option("#paper", "")
    tab.fill("#words", "4160 ZHANG")
    assert tab.locator("tr[data-paper]:visible").count() == 1
    tab.select_option("#verdict", "")
    texts = ledger.statement + ledger.note
    for words, count in {
        "Australia": len(ledger.loc["zhang2020"]),  # which is in the title alone
        "SALIR": len(ledger.loc["zhou2022"]),
        "Kt": texts.str.contains("kt", case=False).sum(),
        "beta": texts.str.contains("β").sum(),
        "differs": (ledger.verdict == "differs").sum(),
    }.items():
        tab.fill("#words", words)
        assert tab.locator("tr[data-paper]:visible").count() == count, words
    tab.locator("tr[data-paper]:visible a").first.click()
    tab.go_back()
    expect(tab.locator("tr[data-paper]:visible")).to_have_count(int(count))
    tab.fill("#words", "Table 2")
    found = tab.locator("tr[data-paper]:visible").all_inner_texts()
    assert len(found) >= 20 and all("Table 2" in row for row in found)
    tab.fill("#words", "")
    tab.locator("tr[data-paper]").nth(100).scroll_into_view_if_needed()
    assert 0 <= tab.locator(".claims thead th").first.bounding_box()["y"] < 5


@needs_browser
def test_a_link_to_a_claim_opens_its_fold(fresh_reports, browser):
    tab = browser.new_page()
    tab.goto((fresh_reports / "index.html").as_uri())
    links = tab.locator(".claims a").evaluate_all("all => all.map(a => [a.href, a.textContent])")
    for address, statement in links[::20]:
        tab.goto(address)
        expect(tab.locator(":target")).to_be_in_viewport()
        assert statement in tab.inner_text(":target")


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
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert tab.locator(".appendix .conclusions").is_visible()
    assert not tab.locator("summary:visible, .item:visible").count()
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
    hint = tab.locator(".scroll.wide").first.evaluate(
        "box => getComputedStyle(box, '::before').content"
    )
    assert "Scroll" in hint
    box = tab.locator("[data-tags~=key-figure] .wide")
    box.evaluate("box => box.scrollLeft = 300")
    assert box.locator("tbody th").first.bounding_box()["x"] >= 0
    code = tab.locator("[data-tags~=show-code] pre.wide[tabindex='0']").first
    assert "Scroll" in code.evaluate("box => getComputedStyle(box, '::before').content")
    tab.goto((fresh_reports / "05_your_outbreak.html").as_uri())
    waves = tab.locator(".wide", has_text="Peak week")
    waves.evaluate("box => box.scrollLeft = 100")
    assert (
        waves.locator("th").first.bounding_box()["x"]
        == waves.locator("td").first.bounding_box()["x"]
    )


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


@pytest.mark.parametrize(
    ("tex", "same_as"),
    [
        (r"\begin{aligned}a&=b\\[6pt]c&=d\end{aligned}", r"\begin{aligned}a&=b\\c&=d\end{aligned}"),
        (r"a=b\label{one}", "a=b"),
        (r"\begin{eqnarray}a&=&b\end{eqnarray}", r"\begin{array}{rcl}a&=&b\end{array}"),
        (r"\eqref{one}", None),
        (r"\begin{align}a\tag{1}\\b\tag{2}\end{align}", None),
        (r"\text{if $x$}", None),
        (r"\text{河南}", None),
    ],
)
def test_a_formula_is_drawn_rightly_or_named(tex, same_as):
    maths = Maths()
    html = maths.html(tex, inline=False)
    assert maths.not_drawn == ([] if same_as else [tex])
    assert (
        "<svg" in html and html == maths.html(same_as, inline=False) if same_as else "<code" in html
    )


def test_a_link_holds_the_bytes_of_a_pages_name(monkeypatch):
    monkeypatch.setattr("os.fsencode", lambda name: name.encode("gbk"))
    assert address_of("笔记") == "%B1%CA%BC%C7.html"
