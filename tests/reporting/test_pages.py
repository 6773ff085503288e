import re
from urllib.parse import unquote

import pytest
from helpers import BROWSER, QUIET, needs_browser, read_ledger
from playwright.sync_api import sync_playwright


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


@needs_browser
def test_pages_in_a_browser(fresh_reports):
    pages = {path.name: path for path in fresh_reports.glob("*.html")}
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=BROWSER, args=QUIET).new_page(offline=True)
        requests, errors = [], []
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("pageerror", lambda error: errors.append(error))
        for name, path in pages.items():
            tab.goto(path.as_uri())
            assert not re.search(r"\$|\\[a-z]+", tab.inner_text("body")), name
            assert tab.evaluate(
                "[...document.images].every(image => image.naturalWidth && image.alt.length > 20)"
            ), name
            assert tab.locator("img").count() and not tab.locator("details[open]").count()
            for link in set(tab.evaluate("[...document.links].map(a => a.getAttribute('href'))")):
                target, _, anchor = unquote(link).partition("#")
                if not link.startswith("https://doi.org/"):
                    html = pages[target or name].read_text()
                    assert not anchor or f'id="{anchor}"' in html, link
            if name != "index.html":
                tab.check("#all-code")
                assert not tab.locator("details.code:not([open])").count()
            for width in (360, 1280):
                tab.set_viewport_size({"width": width, "height": 800})
                assert tab.evaluate("document.documentElement.scrollWidth") <= width, name
        assert set(requests) == {path.as_uri() for path in pages.values()} and errors == []

        ledger = read_ledger(fresh_reports)
        tab.goto(pages["index.html"].as_uri())
        tab.select_option("#paper", "liu2020")
        assert tab.locator("tr[data-paper]:visible").count() == len(ledger.loc["liu2020"])
        tab.select_option("#verdict", "differs")
        assert (
            tab.locator("tr[data-paper]:visible").count()
            == (ledger.verdict["liu2020"] == "differs").sum()
        )
