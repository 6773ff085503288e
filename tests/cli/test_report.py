"""The report on a user's file."""

import base64
import re
from html import escape

import numpy as np
import pytest
from bs4 import BeautifulSoup
from helpers import AWKWARD, ROOT, increments, run, save, simulate

from epi_helpers.cli import main
from epi_helpers.models.logistic import Logistic


@pytest.mark.slow
def test_report_keeps_names_as_text_and_skips_what_it_cannot_do(tmp_path):
    path = save(tmp_path / "{x} $y <b>.csv", simulate(3 * 1.25 ** np.arange(25), 0), AWKWARD)
    page = tmp_path / "{page}.html"
    result = run("report", path, "--region", AWKWARD, "--out", page)
    assert result.returncode == 0, result.stderr
    html = page.read_text()
    assert f"<h1>{escape(AWKWARD, quote=False)}, " in html
    assert "<script>alert" not in html and "$y <b>" not in html and "Warning:" not in html
    assert (
        "The final size is not determined" in html
        and "SARD is skipped" in html
        and "SALIR is skipped" in html
    )
    assert '.html"' not in html  # a lone page links to no other


@pytest.mark.parametrize("counts", ["0\n0\n0\n0\n0", "1\n1\n2"])
@pytest.mark.slow
def test_report_survives_counts_that_allow_no_fit(write, tmp_path, counts):
    rows = [f"2020-03-0{day},{count}" for day, count in enumerate(counts.split(), 1)]
    assert (
        main(
            [
                "report",
                str(write("\n".join(["date,confirmed", *rows]))),
                "--out",
                str(tmp_path / "a.html"),
            ]
        )
        == 0
    )
    assert "The briefing is skipped" in (tmp_path / "a.html").read_text()


@pytest.mark.slow
def test_a_report_on_two_waves_and_a_pause(tmp_path):
    wave = increments(Logistic(5, 0.2, 9000), 80)
    path = save(tmp_path / "a.csv", simulate([*wave, *wave[:48], 0, 0, 0], 0, 30))
    result = run("report", path, "--out", tmp_path / "a.html", "--generation-time", 5, 2)
    html = (tmp_path / "a.html").read_text()
    assert (
        result.returncode == 0
        and "The second wave" in html
        and "gamma generation time of mean 5" in html
    )
    order = [
        "New cases",
        "Reports seem to have stopped or paused",
        "The fit to the cases from",
        "Past forecasts of",
        "Separated by commas",
    ]
    body = BeautifulSoup(html, "html.parser")
    for code in body.select(".code"):
        code.decompose()
    text = body.main.get_text()
    assert sorted(order, key=text.index) == order
    assert "coverage_95" not in text and "Choose an earlier date" not in text


@pytest.mark.slow
def test_a_fault_of_the_file_comes_before_the_methods(write, tmp_path):
    rows = [f"2021-{month:02}-28,{9 + month * 7 % 5}" for month in range(1, 11)]
    path = str(write("\n".join(["date,new_cases", *rows[:5], "unknown,40", *rows[5:]])))
    assert main(["report", path, "--population", "5000", "--out", str(tmp_path / "a.html")]) == 0
    html = (tmp_path / "a.html").read_text()
    assert html.index("Separated by commas") < html.index("Liang fits an S-shaped curve")


@pytest.mark.slow
def test_a_report_on_ten_days_draws_each_day_and_keeps_the_folder_private(tmp_path):
    path = tmp_path / "my secret folder" / "ten_days.csv"
    path.parent.mkdir()
    path.write_bytes((ROOT / "tests/inputs/tables/ten_days.csv").read_bytes())
    assert main(["report", str(path), "--out", str(tmp_path / "a.html")]) == 0
    html = (tmp_path / "a.html").read_text()
    assert "New cases per day" in html and "Kt needs two weeks" in html
    notebook = base64.b64decode(re.search(r"x-ipynb\+json;base64,([^\"]+)", html)[1]).decode()
    assert "ten_days.csv" in notebook and "secret" not in html + notebook
