"""Each number that our prose quotes is the computed value that it stands for.

`quoted.toml` lists the phrases. Each is an f-string, filled in from the variables of its notebook.
"""

import tomllib
from functools import cache

import nbformat
import pytest
from helpers import NOTEBOOKS, ROOT

from epi_helpers.notebook import display

QUOTED = tomllib.loads((ROOT / "tests/papers/quoted.toml").read_text())
README = (ROOT / "README.md").read_text()


@pytest.fixture(scope="module")
def computed():
    """Gives the variables that a notebook holds at its end."""

    @cache
    def variables(name):
        found = {}
        with display.collected(display.VARIANT):
            for cell in cells(name, "code"):
                exec(cell, found)
        return found

    return variables


def cells(name, kind):
    [path] = [path for path in NOTEBOOKS if path.stem == name]
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def misquoted(text, templates, variables):
    """The phrases, with their computed values, that the text lacks."""
    phrases = [eval(f'f"""{template}"""', variables) for template in templates]
    return [phrase for phrase in phrases if phrase not in " ".join(text.split())]


@pytest.mark.parametrize("name", QUOTED)
def test_the_prose_quotes_computed_values(computed, name):
    prose = " ".join(cells(name, "markdown"))
    assert misquoted(prose, QUOTED[name]["notebook"], computed(name)) == []
    assert misquoted(README, QUOTED[name]["readme"], computed(name)) == []


@pytest.mark.parametrize("wrong", ["83 deaths", "138 deaths", "1,519 deaths"])
def test_a_wrong_number_is_noticed(computed, wrong):
    name = "03_zhou2022_salir"
    prose = " ".join(cells(name, "markdown")).replace("38 deaths", wrong)
    [phrase] = misquoted(prose, QUOTED[name]["notebook"], computed(name))
    assert "38 deaths" in phrase
