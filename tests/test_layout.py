"""The parts of the package, what each may import, and the old import paths."""

import importlib
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, copy_project

LINT_IMPORTS = Path(sys.executable).with_name("lint-imports")


def broken_import_rules(project):
    result = subprocess.run(
        [LINT_IMPORTS, "--no-cache"], cwd=project, capture_output=True, text=True
    )
    return result.stdout if result.returncode else ""


def test_each_part_imports_only_what_it_may():
    assert broken_import_rules(ROOT) == ""


@pytest.mark.parametrize(
    ("file", "forbidden"),
    [
        ("fitting/noise.py", "notebook.display"),
        ("notebook/display.py", "own_data.reading"),
        ("own_data/outbreak/row.py", "reporting.build"),
    ],
)
def test_a_forbidden_import_is_noticed(tmp_path, file, forbidden):
    project = copy_project(tmp_path)
    shutil.copy(ROOT / "pyproject.toml", project)
    with (project / "epi_helpers" / file).open("a") as source:
        source.write(f"import epi_helpers.{forbidden}\n")
    assert f"-> epi_helpers.{forbidden}" in " ".join(broken_import_rules(project).split())


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("display", "say table title or_skip"),
        ("errors", "InputError FitError DataWarning require_among"),
        ("explorer", "explore dates numbers menu"),
        ("faults", "backlogs weekly_level describe"),
        ("ledger", "Ledger LedgerError"),
        ("outbreak", "conclusions estimates has_several_waves wave_table"),
        ("plots", "panels points window_points fit_against_later line lines band fan estimates"),
        ("plots", "dashed mark diagram show BLUE"),
        ("surveillance.prepare", "prepare to_dates to_days"),
        ("surveillance.trend", "growth_over_time reproduction_number"),
        ("wording", "number interval day period count_on"),
    ],
)
def test_an_old_path_gives_the_present_module(module, names):
    old = importlib.import_module(f"epi_helpers.{module}")
    assert old is sys.modules[old.__name__] and old.__name__ != f"epi_helpers.{module}"
    assert [name for name in names.split() if not hasattr(old, name)] == []


def test_a_pickle_that_names_an_old_path_opens():
    from epi_helpers import FitError

    assert pickle.loads(b"cepi_helpers.errors\nFitError\n.") is FitError
