"""Each number that our prose quotes is the computed value that it stands for.

`quoted/` has a file for each paper. Its first line lists the numbers that are given and not
computed, such as the paper's own. Each other line is a phrase of the notebook, of our answers or of
the README. Between « and » stands the field of an f-string, filled in by the notebook
and by `side_checks.py`.
"""

import re

import nbformat
import pytest
import side_checks
from helpers import ROOT

from epi_helpers import datasets
from epi_helpers.notebook.ledger.papers import read_paper

QUOTED = {path.stem: path for path in sorted((ROOT / "tests/papers/quoted").glob("*.txt"))}
MONTH = "(?:January|February|March|April|May|June)"
NO_QUANTITIES = [
    r"<!-- result of.*?end of result -->",  # written by make refresh
    r"\$\$.*?\$\$|\$.*?\$|`.*?`|\[doi:.*?\)|\]\(.*?\)",  # maths, code and addresses
    r"(?:Table|Figure)s? \d+(?:(?:,| and| to) \d+)*",
    rf"(?:\d+ to )?\d+ {MONTH}|\d+th\b|\b20[012]\d\b",  # dates
    r"[A-Za-z]+-?\d+",  # names such as COVID-19 and r0
]


def cells(name, kind):
    notebook = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4)
    return [cell for cell in notebook.cells if cell.cell_type == kind]


def prose(name):
    """All that we write about one paper, but for its citation."""
    texts = [
        cell.source
        for cell in cells(name, "markdown")
        if "citation" not in cell.metadata.get("tags", [])
    ]
    paper = read_paper(datasets.PRINTED / name.split("_")[1])
    texts += [conclusion.answer for conclusion in paper.conclusions.values()]
    sections = (ROOT / "README.md").read_text().split("\n## ")
    texts += [section for section in sections if name in section.partition("\n")[0]]
    return " ".join(" ".join(texts).split())


def faults(text, name, variables):
    """The computed phrases that the text lacks, and its numbers that nothing accounts for."""
    given, *templates = QUOTED[name].read_text().splitlines()

    def value(field):
        return eval('f"""{' + field[1] + '}"""', vars(side_checks) | variables)

    phrases = [re.sub("«(.*?)»", value, template) for template in templates]
    missing = [phrase for phrase in phrases if phrase not in text]
    for phrase in sorted(phrases, key=len, reverse=True):
        text = text.replace(phrase, re.sub(r"\d", "", phrase))
    numbers = re.findall(r"\d+(?:[.,]\d+)*", re.sub("|".join(NO_QUANTITIES), " ", text))
    return missing + [number for number in numbers if number not in given.split()]


@pytest.mark.parametrize("name", QUOTED)
def test_the_prose_quotes_computed_values(computed, name):
    assert faults(prose(name), name, computed(name)) == []


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("03_zhou2022_salir", "only 1.3%", "only 3.1%"),
        ("03_zhou2022_salir", "only 1.3%", "only 4.5%"),
        ("04_zhang2020_sard", "4,160 ± 140", "4,610 ± 140"),
        ("04_zhang2020_sard", "had 7,195", "had 17,195"),
        ("04_zhang2020_sard", "no tables", "no tables, and 77 figures"),
    ],
)
def test_a_wrong_number_is_noticed(computed, name, right, wrong):
    assert right in prose(name)
    assert faults(prose(name).replace(right, wrong, 1), name, computed(name))


def test_all_four_papers_are_covered():
    assert len(QUOTED) == 4
