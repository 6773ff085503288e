"""The four tables of results: making them from a run, reading them, and updating stored ones."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from epi_helpers.common.errors import InputError
from epi_helpers.common.spreadsheet import as_text, from_text, saved_table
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


def tables(jobs: list[Job]) -> dict[str, pd.DataFrame]:
    """Make the tables of some runs, as text and by their keys, under the names of their files."""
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
    return {name: table.set_index(_keys(name)) for name, table in found.items()}


def _ledger_row(claim: Claim) -> dict[str, Any]:
    """Make a claim's row. Its statement ends with all else on which the verdict rests."""
    statement = claim.statement
    if claim.printed.in_words != claim.printed.text:
        statement += f" ({claim.printed.in_words})"
    if claim.reading not in ("", "yes"):
        statement += f" (the paper says “{claim.reading}”, and the printed form is our reading)"
    named = {"claim": claim.key, "statement": statement, "printed": claim.printed.text}
    return vars(claim) | named


def read_table(path: Path) -> pd.DataFrame:
    """Read a table of results by its keys, or say where it is damaged. A missing one is empty."""
    ours = TABLES[path.name]
    table = saved_table(path) if path.exists() else pd.DataFrame(columns=ours, dtype=object)
    if not set(ours[:3]) <= set(table):
        raise InputError(
            f"{path}, line 1: this header was not written by epi-helpers; mend it, move the file, "
            "or choose another --out"
        )
    is_short = table.isna().any(axis="columns")
    if is_short.any():
        line = is_short.idxmax()
        cells = table.loc[line]
        raise InputError(
            f"{path}, line {line}: the table is damaged, since {cells.iloc[0]!r} begins a row of "
            f"{cells.count()} cells and not {len(cells)}"
        )
    indexed = _in_our_columns(from_text, table, path.name).set_index(_keys(path.name))
    is_repeated = indexed.index.duplicated()
    if is_repeated.any():
        key = ", ".join(indexed.index[is_repeated][0])
        raise InputError(f"{path}, line {table.index[is_repeated][0]}: {key} is there twice")
    return indexed


def updated(path: Path, fresh: pd.DataFrame, papers: list[str]) -> str:
    """Write out a stored table with fresh rows for some papers. A user's own columns stay."""
    old = read_table(path)
    is_replaced = old.index.isin(papers, "paper")
    added = old.columns.difference(fresh.columns, sort=False)
    dropped = old.loc[is_replaced & ~old.index.isin(fresh.index), added]
    if noted := list(dropped.index[(dropped != "").any(axis="columns")]):
        raise InputError(
            f"this run has no result for {', '.join(noted[0])}, and its row in {path} holds a cell "
            "of yours; move that cell, or delete the row"
        )
    table = pd.concat([fresh.join(old[added]), old[~is_replaced]])
    order = pd.Index([*old.index.get_level_values("paper"), *papers]).unique()
    places = order.get_indexer(table.index.get_level_values("paper"))
    table = table.iloc[places.argsort(kind="stable")]  # each paper keeps its place
    text = _in_our_columns(as_text, table.reset_index().fillna(""), path.name)
    return text.to_csv(index=False, lineterminator="\n")


def papers_in(folder: Path) -> list[str]:
    """List the papers in a folder's ledger, if it has one."""
    return list(read_table(folder / "claims.csv").index.unique("paper"))


def _in_our_columns(change: Callable[[str], str], table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Change the cells that we write. A user's own column may hold formulas on purpose."""
    return table.assign(**{one: table[one].map(change) for one in TABLES[name] if one in table})


def _keys(name: str) -> list[str]:
    """List the columns that tell a table's rows apart."""
    return [key for key in KEYS if key in TABLES[name]]
