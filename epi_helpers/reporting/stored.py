"""The four tables of results: making them from a run, reading them, and updating stored ones."""

from pathlib import Path
from typing import Any

import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.spreadsheet import as_text, saved_table
from epi_helpers.notebook.ledger.claims import COLUMNS
from epi_helpers.notebook.ledger.conclusions import CONCLUSION_COLUMNS, VARIANT_COLUMNS
from epi_helpers.notebook.ledger.published import INPUT_COLUMNS
from epi_helpers.notebook.ledger.records import Claim
from epi_helpers.reporting.runs import Job

TABLES = {
    "claims.csv": COLUMNS,
    "conclusions.csv": CONCLUSION_COLUMNS,
    "variants.csv": VARIANT_COLUMNS,
    "variant_inputs.csv": INPUT_COLUMNS,
}
KEYS = ("paper", "variant", "claim", "conclusion", "input")
FROM_VARIANTS = ["status", "depends_on", "variants"]  # of a conclusion
# The columns that hold text from a paper's lists, which a spreadsheet must not compute.
WORDS = [*KEYS, "claims", "depends_on", "where", "statement", "outcome", "note", "answer"]


def tables(jobs: list[Job]) -> dict[str, pd.DataFrame]:
    """Make the tables of some runs, as text, by the names of their files."""
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES}
    for study in (study for job in jobs for study in job.studies):
        judgement = study.judgement
        rows["claims.csv"] += map(_ledger_row, judgement.default.values())
        rows["conclusions.csv"] += judgement.conclusion_rows()
        for name, run in judgement.variants.items():
            rows["variants.csv"] += [
                _ledger_row(claim) | {"variant": name} for claim in run.values()
            ]
        if judgement.variants:
            for name, digest in study.inputs.items():
                rows["variant_inputs.csv"].append(
                    {"paper": study.paper.name, "input": name, "digest": digest}
                )
    found = {name: pd.DataFrame(rows[name], columns=TABLES[name]).map(str) for name in TABLES}
    for table in found.values():
        words = table.columns.intersection(WORDS)
        table[words] = table[words].map(as_text)
    return found


def _ledger_row(claim: Claim) -> dict[str, Any]:
    """Make a claim's row. Its statement ends with all else on which the verdict rests."""
    statement = claim.statement
    if claim.printed.in_words != claim.printed.text:
        statement += f" ({claim.printed.in_words})"
    if claim.reading not in ("", "yes"):
        statement += f" (the paper says “{claim.reading}”, and the printed form is our reading)"
    named = {"claim": claim.key, "statement": statement, "printed": claim.printed.text}
    return vars(claim) | named


def updated(folder: Path, jobs: list[Job], is_quick: bool) -> dict[Path, str]:
    """Write out a folder's tables, in which these runs replace only the rows that they computed."""
    papers = [as_text(study.paper.name) for job in jobs for study in job.studies]
    texts = {}
    for name, fresh in tables(jobs).items():
        old = _as_it_is(folder / name, fresh.columns)
        is_replaced = old.paper.isin([] if is_quick and name.startswith("variant") else papers)
        if is_quick and name == "conclusions.csv":
            fresh = _with_stored_variants(fresh, old)
        table = pd.concat([fresh, old[~is_replaced]], ignore_index=True)
        places = pd.Index([*old.paper, *papers]).unique().get_indexer(table.paper)
        table = table.iloc[places.argsort(kind="stable")]  # each paper keeps its place
        texts[folder / name] = table.to_csv(index=False, lineterminator="\n")
    return texts


def _with_stored_variants(fresh: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Keep what the variants said of each conclusion that still stands as it did."""
    same = ["paper", "conclusion", "claims", "by_default"]
    known = old.drop_duplicates(same).set_index(same)[FROM_VARIANTS]
    merged = fresh.set_index(same)
    merged.update(known)
    return merged.reset_index()[fresh.columns]


def papers_in(folder: Path) -> list[str]:
    """List the papers in a folder's ledger, if it has one."""
    return list(_as_it_is(folder / "claims.csv", ["paper"]).paper.unique())


def _as_it_is(path: Path, columns: Any) -> pd.DataFrame:
    """Read a table that may be missing, with at least these columns."""
    table = read_table(path).reset_index() if path.is_file() else pd.DataFrame()
    return table.reindex(columns=list(dict.fromkeys([*columns, *table])), fill_value="")


def read_table(path: Path) -> pd.DataFrame:
    """Read a table of results by its keys, or say on which line it is damaged."""
    table = saved_table(path)
    if not set(TABLES[path.name][:3]) <= set(table):
        raise InputError(f"{path}, line 1: this is not the header that epi-helpers wrote")
    is_short = table.isna().any(axis="columns")
    if is_short.any():
        line = is_short.idxmax()
        cells = table.loc[line]
        raise InputError(
            f"{path}, line {line}: the table is damaged, since {cells.iloc[0]!r} begins a row of "
            f"{cells.count()} cells and not {len(cells)}"
        )
    is_repeated = indexed(table).index.duplicated()
    if is_repeated.any():
        line = table.index[is_repeated][0]
        key = ", ".join(indexed(table).index[is_repeated][0])
        raise InputError(f"{path}, line {line}: {key} is on an earlier line too")
    return indexed(table)


def indexed(table: pd.DataFrame) -> pd.DataFrame:
    """Index a table of results by its keys."""
    return table.set_index([key for key in KEYS if key in table])
