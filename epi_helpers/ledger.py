"""A notebook's ledger: each claim listed under data/printed is checked once, and the verdicts are shown."""

import csv
import re
from html import escape
from typing import Any

import pandas as pd
from IPython import get_ipython

from epi_helpers import datasets, display
from epi_helpers.claims import BASES, COLUMNS, VERDICTS, Printed
from epi_helpers.errors import InputError

FIELDS = ("claim", "where", "statement", "printed", "qualifier", "basis", "forecast", "note")


class LedgerError(InputError):
    """A claim is malformed, unlisted, unchecked or checked twice."""


class Ledger:
    """The claims of `data/printed/<name>/claims.csv`. Check each one, then call `close`."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._listed = _read_claims(name)
        self._checked: dict[str, dict[str, Any]] = {}
        self._cells: dict[str, str | None] = {}
        self._unshown: list[str] = []

    def printed(self, claim: str) -> float:
        """A printed number, for checks whose basis is the paper's own parameters."""
        return float(self._row(claim)["printed"])

    def check(self, claim: str, ours: Any, *, outcome: Any = "", basis: str | None = None) -> None:
        """Judge our value of a claim; None makes it `not checkable`. A forecast needs its `outcome`."""
        row, (count, cell) = self._row(claim), _running_cell()
        # Running a cell again in JupyterLab replaces its own checks; that is not checking twice.
        if claim in self._checked and not (
            cell and self._cells[claim] == cell and self._checked[claim]["cell"] != count
        ):
            raise LedgerError(f"claim {claim!r} is checked twice")
        if row["forecast"] and not str(outcome):
            raise LedgerError(f"claim {claim!r} is a forecast: pass outcome=, what was later reported")
        if basis not in (None, *BASES):
            raise LedgerError(f"basis {basis!r} is none of: {', '.join(BASES)}")
        printed = Printed(row["printed"], row["qualifier"])
        judged = {"computed": printed.format(ours), "verdict": printed.verdict(ours), "outcome": str(outcome)}
        self._checked[claim] = {**row, **judged, "basis": basis or row["basis"], "cell": count}
        self._cells[claim] = cell
        self._unshown.append(claim)

    def check_table(self, name: str, ours: pd.DataFrame, caption: str, basis: pd.Series | None = None) -> None:
        """Check each cell as the claim `name.row.column` and show the grid. `basis` may give one for each row."""
        grid = pd.DataFrame("", ours.index, [*ours.columns, "Basis"])
        gap = "<br>" if len(ours.columns) > 2 else " "
        for column in ours:
            for label, value in ours[column].items():
                claim = ".".join(map(_slug, (name, label, column)))
                if claim in self._listed or not pd.isna(value):
                    self.check(claim, value, basis=None if basis is None else basis.get(label))
                    row = self._checked[self._unshown.pop()]
                    parts = [f"<b>{row['computed']}</b>", f"({_printed(row)})", display.badge(row["verdict"])]
                    grid.loc[label, [column, "Basis"]] = gap.join(parts), escape(row["basis"])
        caption += " Ours is bold; the printed value is in brackets."
        display.html_table(grid.rename(index=escape, columns=escape), caption)

    def show(self) -> None:
        """Show the claims checked since the last call."""
        rows, self._unshown = [self._checked[claim] for claim in dict.fromkeys(self._unshown)], []
        display.html_table(_as_html(rows), kind="claims")

    def close(self) -> None:
        """Fail if a listed claim was never checked; else show them all, and hand them to the report."""
        if missing := [claim for claim in self._listed if claim not in self._checked]:
            raise LedgerError(f"listed but never checked: {', '.join(missing)}")
        rows = [self._checked[claim] for claim in self._listed]
        verdicts = [row["verdict"] for row in rows]
        tally = ", ".join(f"{verdict}: {verdicts.count(verdict)}" for verdict in VERDICTS)
        records = [{key: row[key] for key in (*COLUMNS, "qualifier", "cell")} for row in rows]
        metadata = {"ledger": {"name": self._name, "rows": records}}
        display.html_table(_as_html(rows), f"Claims: {len(rows)} ({tally}).", kind="claims", metadata=metadata)

    def _row(self, claim: str) -> dict[str, str]:
        if claim not in self._listed:
            raise LedgerError(f"claim {claim!r} is not listed in data/printed/{self._name}/claims.csv")
        return self._listed[claim]


def _read_claims(name: str) -> dict[str, dict[str, str]]:
    path, shown = datasets.PRINTED / name / "claims.csv", f"data/printed/{name}/claims.csv"
    if not path.is_file():
        raise LedgerError(f"there is no {shown}")
    claims: dict[str, dict[str, str]] = {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        for line, row in enumerate(csv.DictReader(file), start=2):
            try:
                if None in row or any(row.get(field) is None for field in FIELDS):
                    raise InputError(f"each row needs the cells {','.join(FIELDS)}")
                if row["claim"] in claims:
                    raise InputError(f"claim {row['claim']!r} is listed twice")
                if row["basis"] not in BASES:
                    raise InputError(f"basis {row['basis']!r} is none of: {', '.join(BASES)}")
                Printed(row["printed"], row["qualifier"])
            except InputError as error:
                raise LedgerError(f"{shown}, line {line}: {error}") from None
            claims[row["claim"]] = {"paper": name, **row}
    return claims


def _running_cell() -> tuple[int | None, str | None]:
    """The execution count of the running cell, and the id that JupyterLab gives it."""
    shell: Any = get_ipython()
    if not hasattr(shell, "kernel"):
        return None, None
    # IPython releases differ in when they advance execution_count; the history does not.
    return len(shell.history_manager.input_hist_raw) - 1, shell.get_parent()["metadata"].get("cellId")


def _slug(label: Any) -> str:
    return re.sub(r"\W+", "_", str(label).lower()).strip("_")


def _printed(row: dict[str, Any]) -> str:
    return escape(Printed(row["printed"], row["qualifier"]).in_words)


def _as_html(rows: list[dict[str, Any]]) -> pd.DataFrame:
    def remarks(row: dict[str, Any]) -> str:
        outcome = f"<b>Outcome:</b> {escape(row['outcome'])}. " if row["outcome"] else ""
        return outcome + escape(row["note"])

    columns = {
        "Claim": lambda row: f"{escape(row['statement'])} <small>({escape(row['where'])})</small>",
        "Printed": _printed,
        "Ours": lambda row: row["computed"],
        "Verdict": lambda row: f"{display.badge(row['verdict'])}<br><small>{escape(row['basis'])}</small>",
        "Remarks": remarks,
    }
    return pd.DataFrame({name: [cell(row) for row in rows] for name, cell in columns.items()})
