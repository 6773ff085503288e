"""Check a reproduction: run its notebooks, and compare their results with the stored tables."""

from pathlib import Path

import pandas as pd

from epi_helpers import datasets
from epi_helpers.common.errors import InputError
from epi_helpers.common.spreadsheet import as_text
from epi_helpers.notebook import display
from epi_helpers.notebook.described import is_same_value
from epi_helpers.reporting import build, notebooks, runs

KEYS = ("paper", "variant", "claim")
JUDGED = ["printed", "computed", "verdict", "later", "came_true"]


def check(
    names: list[str],
    reports: Path | None,
    parameters: dict[str, str],
    depth: runs.Depth,
    at_once: int | None = None,
) -> str:
    """Run notebooks, and write nothing. Say what was compared, or raise an error if it moved.

    The stored tables are those in `reports`, or by default those that `_stored_folder` finds.
    """
    paths = notebooks.find(names) if names else notebooks.here_or_bundled()
    sources = {path.stem: notebooks.read(path) for path in paths}
    changed = notebooks.share_out(sources, parameters)
    folder = reports or _stored_folder(paths)
    if not (folder / "claims.csv").is_file():
        raise InputError(
            f"there is no {folder / 'claims.csv'} to compare with; run reproduce without --check "
            "first, or name the folder of the stored tables with --out"
        )
    jobs = [runs.Job(path, sources[path.stem], changed[path.stem]) for path in paths]
    runs.run(jobs, display.VARIANT, depth, at_once)
    build.require_each_ledger_once(jobs, complete=False)
    papers = [study.paper.name for job in jobs for study in job.studies]
    if not papers:
        raise InputError("none of these notebooks closes a Ledger, so there is nothing to check")

    fresh = build.tables(jobs)
    moved: list[str] = []
    for name in ("claims.csv",) if depth is runs.Depth.QUICK else ("claims.csv", "variants.csv"):
        new = indexed(fresh[name])
        old = read_table(folder / name) if (folder / name).is_file() else new.iloc[:0]
        if names or name != "claims.csv":  # otherwise a paper that no notebook checks has moved too
            old = old[old.index.isin([as_text(paper) for paper in papers], level="paper")]
        columns = [column for column in JUDGED if column in old and column in new]
        moved += differences(old[columns], new[columns]).values()
    if moved:
        count = "1 result differs" if len(moved) == 1 else f"{len(moved)} results differ"
        raise InputError("\n  ".join([f"{count} from the tables in {folder}:", *moved]))
    variants = len(fresh["variants.csv"].groupby(["paper", "variant"]))
    return (
        f"Nothing moved in {', '.join(papers)}. Compared with {folder}: "
        f"{len(fresh['claims.csv'])} claims, and {variants} variants."
    )


def _stored_folder(paths: list[Path]) -> Path:
    """Take this folder's `reports`. If it has none, ours serve for notebooks with our names."""
    has_our_names = {path.name for path in paths} <= {path.name for path in notebooks.bundled()}
    if has_our_names and not Path("reports/claims.csv").is_file():
        return datasets.ROOT / "reports"
    return Path("reports")


def read_table(path: Path) -> pd.DataFrame:
    """Read one of the tables that `reproduce` writes, as text."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except ValueError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    if not {"paper", "claim", "computed", "verdict"} <= set(table):
        raise InputError(f"{path} is not a table that epi-helpers wrote")
    return indexed(table)


def indexed(table: pd.DataFrame) -> pd.DataFrame:
    """Index a table of claims by its keys."""
    return table.set_index([key for key in KEYS if key in table])


def differences(old: pd.DataFrame, new: pd.DataFrame) -> dict[tuple[str, ...], str]:
    """Describe each claim that differs. Only our value has a tolerance: that of `is_same_value`."""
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
    """Write a claim's value and verdict, and whatever else of it has moved."""
    others = [f"{name} {row[name]}" for name in moved or [] if name not in ("computed", "verdict")]
    return f"{row['computed'] or 'no value'} ({', '.join([row['verdict'], *others])})"
