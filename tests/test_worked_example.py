"""docs/four-methods.md runs as it stands, and prints what it shows."""

import re
import warnings

import pytest
from helpers import ROOT

PAGE = (ROOT / "docs/four-methods.md").read_text()
BLOCKS = re.findall(r"```(python|text)\n(.*?)```", PAGE, re.S)
NUMBER = r"-?\d+\.?\d*"


@pytest.fixture
def example(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    names = {}
    exec("".join(text for kind, text in BLOCKS if kind == "python"), names)
    yield names
    names["plt"].close("all")


@pytest.mark.filterwarnings("error::epi_helpers.DataWarning")
def test_the_example_prints_what_the_page_shows(capsys, example):
    shown = "".join(text for kind, text in BLOCKS if kind == "text")
    printed = re.sub(" +\n", "\n", capsys.readouterr().out)
    assert re.sub(NUMBER, "", printed) == re.sub(NUMBER, "", shown)
    expected = [float(number) for number in re.findall(NUMBER, shown)]
    assert [float(number) for number in re.findall(NUMBER, printed)] == pytest.approx(
        expected, rel=0.01
    )


def test_jhus_three_files_are_joined(outside, example):
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = example["jhu_table"](outside, "Italy")
    assert all(re.search("recovered falls.* on 2020-0[1-5]", str(one.message)) for one in caught)
    assert table.loc["2020-03-23"].tolist() == [63_927, 7_024, 6_077]
