"""The parts of the package, and what each may import."""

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
