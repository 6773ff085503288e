"""Check a reproduction: run its notebooks, and compare their results with the stored tables."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from epi_helpers import datasets
from epi_helpers.common.errors import InputError
from epi_helpers.common.spreadsheet import as_text
from epi_helpers.notebook import display
from epi_helpers.notebook.described import is_same_value
from epi_helpers.reporting import build, notebooks, runs, stored

OURS = datasets.ROOT / "reports"
SCORES = ["later", "came_true"]
JUDGED = {
    "claims.csv": ["printed", "computed", "verdict", "basis", *SCORES],
    "variants.csv": ["computed", "verdict", *SCORES],
    "conclusions.csv": ["claims", "by_default", "status"],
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
        if (folder / name).is_file():
            stored.read_table(folder / name)
    jobs = [runs.Job(path, sources[path.stem], changed[path.stem]) for path in paths]
    runs.run(jobs, display.VARIANT, depth, at_once)
    build.require_each_ledger_once(jobs, complete=False)
    papers = [study.paper.name for job in jobs for study in job.studies]
    if not papers:
        raise InputError("none of these notebooks closes a Ledger, so there is nothing to check")

    tables = stored.tables(jobs)
    fresh = {name: stored.indexed(tables[name])[columns] for name, columns in JUDGED.items()}
    if depth is runs.Depth.QUICK:
        del fresh["variants.csv"]
        fresh["conclusions.csv"] = fresh["conclusions.csv"].drop(columns="status")
    homes = _homes([as_text(paper) for paper in papers], [folder] if reports else [folder, OURS])
    if not names:  # a stored paper that no notebook checks has moved too
        homes |= dict.fromkeys(stored.papers_in(folder), folder)
    moved = [line for paper, home in homes.items() for line in _moved(paper, home, fresh)]
    where = " and ".join(dict.fromkeys(map(str, homes.values())))
    if moved:
        count = "1 result differs" if len(moved) == 1 else f"{len(moved)} results differ"
        raise InputError("\n  ".join([f"{count} from the tables in {where}:", *moved]))
    variants = len(tables["variants.csv"].groupby(["paper", "variant"]))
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
        old = stored.read_table(folder / name) if (folder / name).is_file() else new.iloc[:0]
        columns = new.columns.intersection(old.columns)
        before, after = (
            rows.loc[rows.index.isin([paper], "paper"), columns] for rows in (old, new)
        )
        yield from differences(before, after).values()


def differences(old: pd.DataFrame, new: pd.DataFrame) -> dict[tuple[str, ...], str]:
    """Describe each row that differs. Only our value has a tolerance: that of `is_same_value`."""
    before = dict(zip(old.index, old.to_dict("records"), strict=True))
    after = dict(zip(new.index, new.to_dict("records"), strict=True))
    found = {}
    for key in before | after:
        paper, *variant, claim = key
        name = f"{paper}, {claim}" + "".join(f" (variant {one})" for one in variant)
        if key not in after:
            found[key] = f"{name}: was {_result(before[key])}, and is no longer checked"
        elif key not in before:
            found[key] = f"{name}: is not stored, and is now {_result(after[key])}"
        elif moved := _moved_columns(before[key], after[key]):
            found[key] = (
                f"{name}: was {_result(before[key], moved)}, now {_result(after[key], moved)}"
            )
    return found


def _moved_columns(old: dict[str, str], new: dict[str, str]) -> list[str]:
    """Name the cells of one claim that differ."""
    return [
        column
        for column in old
        if old[column] != new[column]
        and not (column == "computed" and is_same_value(old[column], new[column]))
    ]


def _result(row: dict[str, str], moved: list[str] | None = None) -> str:
    """Write a claim's value and verdict, or a conclusion's status, and whatever else has moved."""
    others = [f"{name} {row[name]}" for name in moved or [] if name not in ("computed", "verdict")]
    if "computed" not in row:
        return f"a conclusion ({', '.join(others) or row['by_default']})"
    return f"{row['computed'] or 'no value'} ({', '.join([row['verdict'], *others])})"
