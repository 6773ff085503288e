"""Check a reproduction: run its notebooks, and compare their results with the stored tables."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from epi_helpers import datasets
from epi_helpers.common.errors import InputError
from epi_helpers.notebook import display
from epi_helpers.reporting import build, notebooks, runs, stored
from epi_helpers.reporting.differences import differences

OURS = datasets.ROOT / "reports"
SCORES = ["later", "came_true"]
WORDS = ["statement", "answer"]  # a claim's statement ends with its qualifier
JUDGED = {
    "claims.csv": ["printed", "computed", "verdict", "basis", *SCORES, "statement"],
    "variants.csv": ["computed", "verdict", *SCORES],
    "conclusions.csv": ["claims", "by_default", "status", *WORDS],
}


def check(
    names: list[str],
    reports: Path | None,
    parameters: dict[str, str],
    depth: runs.Depth,
    at_once: int | None = None,
) -> str:
    """Run notebooks, and write nothing. Say what was compared, or raise an error if it moved.

    The stored tables are those in `reports`. By default they are this folder's, and ours serve for
    a paper of ours that those lack.
    """
    paths = notebooks.find(names)
    sources = {path.stem: notebooks.read(path) for path in paths}
    changed = notebooks.share_out(sources, parameters)
    folder = reports or Path("reports")
    are_ours = {path.name for path in paths} <= {path.name for path in notebooks.bundled()}
    if not (folder / "claims.csv").is_file() and (reports or not are_ours):
        raise InputError(
            f"there is no {folder / 'claims.csv'} to compare with; run reproduce without --check "
            "first, or name the folder of the stored tables with --out"
        )
    for name in JUDGED:  # a damaged table fails now, and not after a long run
        stored.read_table(folder / name)
    jobs = [runs.Job(path, sources[path.stem], changed[path.stem]) for path in paths]
    runs.run(jobs, display.VARIANT, depth, at_once)
    build.require_each_ledger_once(jobs, complete=False)
    papers = [study.paper.name for job in jobs for study in job.studies]
    if not papers:
        raise InputError("none of these notebooks closes a Ledger, so there is nothing to check")

    tables = stored.tables(jobs)
    fresh = {name: tables[name][columns] for name, columns in JUDGED.items()}
    if depth is runs.Depth.QUICK:
        del fresh["variants.csv"]
        fresh["conclusions.csv"] = fresh["conclusions.csv"].drop(columns="status")
    homes = _homes(papers, [folder] if reports else [folder, OURS])
    if not names:  # a stored paper that no notebook checks has moved too
        homes |= dict.fromkeys(stored.papers_in(folder), folder)
    moved = [line for paper, home in homes.items() for line in _moved(paper, home, fresh)]
    where = " and ".join(dict.fromkeys(map(str, homes.values())))
    if moved:
        count = "1 result differs" if len(moved) == 1 else f"{len(moved)} results differ"
        raise InputError("\n  ".join([f"{count} from the tables in {where}:", *moved]))
    variants = len(tables["variants.csv"].groupby(level=["paper", "variant"]))
    return (
        f"Nothing moved in {', '.join(papers)}, compared with {where}. "
        f"Claims checked: {len(fresh['claims.csv'])}. Variants checked: {variants}."
    )


def _homes(papers: list[str], folders: list[Path]) -> dict[str, Path]:
    """Find the first folder that has stored each paper. One that none has belongs in the first."""
    homes = {paper: folder for folder in reversed(folders) for paper in stored.papers_in(folder)}
    return {paper: homes.get(paper, folders[0]) for paper in papers}


def _moved(paper: str, folder: Path, fresh: dict[str, pd.DataFrame]) -> Iterator[str]:
    """Describe each result of one paper that differs from the stored one."""
    for name, new in fresh.items():
        if name == "conclusions.csv" and not (folder / name).is_file():  # as in the first format
            continue
        if folder == OURS:  # a copy has its own words
            new = new.drop(columns=WORDS, errors="ignore")
        old = stored.read_table(folder / name)
        before, after = (rows[rows.index.isin([paper], "paper")] for rows in (old, new))
        yield from differences(before, after).values()
