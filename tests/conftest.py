import os
from pathlib import Path

import pytest
from helpers import run


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's files; see docs/development.md."""
    if "EPI_OUTSIDE_DATA" not in os.environ:
        pytest.skip("EPI_OUTSIDE_DATA is unset")
    return Path(os.environ["EPI_OUTSIDE_DATA"])


@pytest.fixture(scope="session")
def fresh_reports(tmp_path_factory):
    """One complete run, shared by the tests of the ledger and the pages."""
    out = tmp_path_factory.mktemp("reports")
    result = run("reproduce", "--out", out)
    assert result.returncode == 0, result.stderr
    return out


@pytest.fixture
def write(tmp_path):
    def write(content, name="counts.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
