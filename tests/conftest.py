import os
import shutil
from functools import cache
from pathlib import Path

import pytest
from helpers import ROOT, run, run_cells, write_notebook

collect_ignore = ["inputs", "nudges.py"]  # neither holds tests, and some inputs fail on purpose


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Keep together what must share a process: a notebook's cells, and the users of one build."""
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
        fixtures = set(getattr(item, "fixturenames", ()))
        for fixture in fixtures & {"fresh_reports", "installed", "computed"}:
            item.add_marker(pytest.mark.xdist_group(fixture))
        if fixtures & {"browser", "lab", "installed", "outside", "fresh_reports"}:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's files; see docs/development.md."""
    if "EPI_OUTSIDE_DATA" not in os.environ:
        pytest.skip("EPI_OUTSIDE_DATA is unset")
    return Path(os.environ["EPI_OUTSIDE_DATA"])


@pytest.fixture(scope="session")
def fresh_reports(request, tmp_path_factory):
    """One complete run, shared by the tests of the ledger and the pages.

    It runs the variants afresh only if a test marked `every_variant` is among those selected.
    """
    out = tmp_path_factory.mktemp("reports")
    is_full = any(item.get_closest_marker("every_variant") for item in request.session.items)
    result = run("reproduce", "--out", out, *([] if is_full else ["--stored-variants"]))
    assert result.returncode == 0, result.stderr
    if is_full and "EPI_KEEP_REPORTS" in os.environ:  # so that CI publishes what it has checked
        shutil.copytree(out, os.environ["EPI_KEEP_REPORTS"], dirs_exist_ok=True)
    return out


@pytest.fixture(scope="session")
def computed():
    """Gives the variables that one of our notebooks holds at its end."""
    return cache(lambda name: run_cells(ROOT / f"notebooks/{name}.ipynb")[0])


@pytest.fixture
def write(tmp_path):
    def write(content, name="counts.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


CLAIMS = (
    "claim,where,statement,printed,qualifier,basis,forecast,note\nhalf,p1,A half,0.50,,as "
    "stated,yes,\n"
)


@pytest.fixture
def study(tmp_path):
    (folder := tmp_path / "data/printed/mine").mkdir(parents=True)
    (folder / "claims.csv").write_text(CLAIMS)
    (folder / "conclusions.csv").write_text(
        "conclusion,statement,claims\nc,It is <b>half</b>.,half\n"
    )
    (folder / "variants.toml").write_text(
        '[third]\nchoice = "a third"\nx = 3\n[zero]\nchoice = "nothing"\nx = 0\n'
    )
    cells = [
        "from epi_helpers.notebook.ledger import Ledger\nledger = "
        "Ledger('mine')\nledger.show_conclusions()"
    ]
    cells += ["ledger.check('half', 1 / x, later=0.9)\nledger.show()", "ledger.close()"]
    return write_notebook(tmp_path / "mine.ipynb", *cells, parameters="x = 2")
