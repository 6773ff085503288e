"""Which lists a notebook gets."""

import shutil
import sys

import pytest
from helpers import ROOT

from epi_helpers import datasets
from epi_helpers.notebook.ledger import Ledger, LedgerError
from epi_helpers.notebook.ledger.editions import lists_folder
from epi_helpers.notebook.ledger.papers import read_paper

NAME = "zhang2020"
TODAYS = datasets.PRINTED / NAME
EARLIER = datasets.EARLIER / NAME
FOURTH = datasets.EARLIER / "edition4" / NAME
RELEASED = ROOT / "tests/released/v3/printed"


def copied(source, folder):
    return shutil.copytree(source, folder / "data/printed" / NAME).resolve()


def test_todays_folders_hold_only_todays_lists():
    files = {path.name for path in datasets.PRINTED.glob("*/*") if "table" not in path.name}
    assert files == {"claims.csv", "conclusions.csv", "variants.toml", "edition.txt"}


@pytest.mark.parametrize("edition", [1, 2, 3])
@pytest.mark.parametrize("name", ["liang2020", "liu2020", "zhou2022", "zhang2020"])
def test_an_earlier_edition_gets_the_lists_that_were_released(tmp_path, name, edition):
    found = read_paper(lists_folder(name, edition, tmp_path), edition)
    assert found == read_paper(RELEASED / name, edition)


def test_the_fourth_edition_gets_the_lists_that_were_released(tmp_path):
    released = read_paper(ROOT / "tests/released/v4/printed" / NAME, 4)
    assert read_paper(lists_folder(NAME, 4, tmp_path), 4) == released


def test_a_notebook_that_names_too_early_an_edition_is_told_so(tmp_path, monkeypatch):
    own = copied(TODAYS, tmp_path)
    (own / "edition.txt").write_text("6")
    monkeypatch.chdir(tmp_path)
    for edition, claim in ((1, "new_peak_date"), (5, "added_in_the_sixth")):
        with pytest.raises(LedgerError, match=f"asks for edition {edition}.*says 6.*edition=6"):
            Ledger(NAME, edition).check(claim, None)


def test_a_users_copy_is_taken_if_it_has_the_notebooks_edition(tmp_path):
    new = copied(TODAYS, tmp_path / "new")
    old = copied(RELEASED / NAME, tmp_path / "old")
    assert [lists_folder(NAME, n, tmp_path / "new") for n in (3, 4, 5, 6)] == [
        EARLIER,
        FOURTH,
        new,
        new,
    ]
    assert [lists_folder(NAME, n, tmp_path / "old") for n in (3, 4, 5)] == [old, FOURTH, TODAYS]


def test_a_fourth_edition_of_a_users_own_making_stays_theirs(tmp_path):
    own = copied(RELEASED / NAME, tmp_path)
    with (own / "claims.csv").open("a") as claims:
        claims.write("mine,p1,Mine,1,,as stated,,,4,,,,\n")
    assert lists_folder(NAME, 4, tmp_path) == own


def test_a_new_paper_that_began_as_a_copy_of_ours_needs_no_edition(tmp_path):
    own = shutil.copytree(TODAYS, tmp_path / "data/printed/mine")
    assert (
        read_paper(lists_folder("mine", 1, tmp_path)).claims.keys() == read_paper(own).claims.keys()
    )


@pytest.mark.parametrize("editor", ["VS Code", "JupyterLab"])
def test_the_lists_are_found_when_the_kernel_starts_elsewhere(tmp_path, monkeypatch, editor):
    own = copied(TODAYS, tmp_path / "copy")
    monkeypatch.chdir(tmp_path)
    notebook = str(tmp_path / "copy/04.ipynb")
    if editor == "VS Code":
        monkeypatch.setattr(sys.modules["__main__"], "__vsc_ipynb_file__", notebook, raising=False)
    else:
        monkeypatch.setenv("JPY_SESSION_NAME", notebook)
    assert lists_folder(NAME, 5) == own


def test_the_lists_are_found_beside_a_folder_of_notebooks(tmp_path):
    own = copied(TODAYS, tmp_path)
    assert lists_folder(NAME, 5, tmp_path / "notebooks") == own
