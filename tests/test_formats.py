"""What users stored with each release still opens. `inputs/formats` has a sample of each format."""

import json

import pandas as pd
import pytest
from helpers import ROOT

from epi_helpers import datasets, read_cases
from epi_helpers.notebook.described import Described
from epi_helpers.notebook.ledger import published
from epi_helpers.notebook.ledger.papers import read_paper
from epi_helpers.reporting import stored

PAPER = "zhang2020"


def as_pandas_reads(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False)


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests/inputs/formats").iterdir()), ids=lambda path: path.name
)
def test_every_stored_file_opens_whole(folder, monkeypatch):
    monkeypatch.chdir(folder)
    lists = datasets.paper_folder(PAPER)
    assert lists.is_relative_to(folder)
    paper = read_paper(lists)
    listed = as_pandas_reads(lists / "claims.csv")
    found = [[one.key, one.statement, one.printed.text, one.note] for one in paper.claims.values()]
    assert found == listed[["claim", "statement", "printed", "note"]].to_numpy().tolist()
    if folder.name != "v1":
        assert paper.conclusions["total"].deciding == ["total"]
        assert paper.variants["covid19data"].parameters == {"source": "covid19data"}

    for path in (folder / "reports").iterdir():
        expected = as_pandas_reads(path)
        table = stored.read_table(path).reset_index()
        assert table.to_dict("records") == expected.to_dict("records") != []
    if folder.name >= "v3":  # from which on a notebook shows the stored results
        digests = published.stored_digests(paper, folder / "reports")
        results = published.read_published(paper, folder / "reports", digests)
        assert results.variants["covid19data"]["total"].computed == "4848.78"

    for path in lists.glob("retired.csv"):
        assert datasets.printed(PAPER, "retired").equals(pd.read_csv(path))
    for path in folder.glob("cases.csv"):
        cases = read_cases(path)
        assert set(cases.region) == {"=A"}
        assert cases[["confirmed", "deaths"]].to_numpy().tolist() == [[5, 0], [8, 1], [13, 1]]
    for path in folder.glob("data/described/*.json"):
        assert vars(Described.read(path.stem)) == json.loads(path.read_text())
