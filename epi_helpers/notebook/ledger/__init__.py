"""A notebook's ledger: each claim listed under data/printed is checked once, and the verdicts are
shown.
"""

import re
from typing import Any

import pandas as pd

from epi_helpers import datasets
from epi_helpers.notebook import display
from epi_helpers.notebook.display import running_cell as _running_cell
from epi_helpers.notebook.ledger import conclusions, views
from epi_helpers.notebook.ledger.claims import BASES, CAME_TRUE, COLUMNS, Printed
from epi_helpers.notebook.ledger.papers import FIELDS, LedgerError, read_paper

__all__ = ["FIELDS", "Ledger", "LedgerError"]


class Ledger:
    """The claims of `data/printed/<name>`, beside the notebook or else ours.

    Check each one, then call `close`.

    `edition` is the edition of the list for which the notebook was written.
    """

    def __init__(self, name: str, edition: int = 1) -> None:
        folder = datasets.paper_folder(name)
        self._paper, self._edition = read_paper(folder, edition), edition
        self._judgement = conclusions.stored(self._paper, datasets.reports_beside(folder))
        self._checked: dict[str, dict[str, Any]] = {}
        self._cells: dict[str, str | None] = {}
        self._unshown: list[str] = []

    def printed(self, claim: str) -> float:
        """A printed number, for checks whose basis is the paper's own parameters."""
        return float(self._row(claim)["printed"])

    def check(
        self,
        claim: str,
        ours: Any,
        *,
        outcome: Any = "",
        later: Any = None,
        basis: str | None = None,
    ) -> None:
        """Judge our value of a claim; None makes it `not checkable`.

        A forecast needs what was reported afterwards: the value, `later`, by which it came true or
        not; or the `outcome` in words; or both.
        """
        row, (count, cell) = self._row(claim), _running_cell()
        # Running a cell again in JupyterLab replaces its own checks; that is not checking twice.
        if claim in self._checked and not (
            cell and self._cells[claim] == cell and self._checked[claim]["cell"] != count
        ):
            raise LedgerError(f"claim {claim!r} is checked twice")
        if row["forecast"] and not str(outcome) and later is None:
            raise LedgerError(
                f"claim {claim!r} is a forecast: pass later= or outcome=, what was later reported"
            )
        if basis not in (None, *BASES):
            raise LedgerError(f"basis {basis!r} is none of: {', '.join(BASES)}")
        printed = Printed(row["printed"], row["qualifier"])
        self._checked[claim] = {
            **row,
            "computed": printed.format(ours),
            "brief": printed.format(ours, extra=1 if " to " in printed.text else 0),
            "verdict": printed.verdict(ours),
            "basis": basis or row["basis"],
            "later": printed.format(later),
            "outcome": str(outcome) or printed.format(later),
            "came_true": CAME_TRUE.get(printed.verdict(later), ""),
            "cell": count,
        }
        self._cells[claim] = cell
        self._unshown.append(claim)

    def check_table(
        self, name: str, ours: pd.DataFrame, caption: str, basis: pd.Series | None = None
    ) -> None:
        """Check each cell as the claim `name.row.column` and show the grid.

        `basis` may give one for each row.
        """
        grid: dict[Any, dict[Any, Any]] = {
            label: dict.fromkeys(ours.columns) for label in ours.index
        }
        for column in ours:
            for label, value in ours[column].items():
                claim = ".".join(map(_slug, (name, label, column)))
                if claim in self._paper.claims or not pd.isna(value):
                    self.check(claim, value, basis=None if basis is None else basis.get(label))
                    grid[label][column] = self._checked[self._unshown.pop()]
        views.show_grid(grid, caption, self._judgement, bool(self._paper.variants))

    def show(self, folded: bool = False) -> None:
        """Show the claims checked since the last call; if `folded`, as one line that opens."""
        rows, self._unshown = [self._checked[claim] for claim in dict.fromkeys(self._unshown)], []
        html = (
            views.folded("Claims", rows, self._judgement)
            if folded
            else views.claims(rows, self._judgement)
        )
        display.publish(html, f"Claims: {views.tally(rows)}.")

    def show_conclusions(self) -> None:
        """Show the paper's conclusions, as the last `reproduce` judged them.

        A report shows its own run's.
        """
        html = views.conclusions(self._paper, self._judgement)
        display.publish(html, "The paper's conclusions.", {"conclusions": self._paper.name})

    def close(self) -> None:
        """Fail if a listed claim was never checked; else show the variants and all claims, for the
        report too.
        """
        if missing := [claim for claim in self._paper.claims if claim not in self._checked]:
            raise LedgerError(f"listed but never checked: {', '.join(missing)}")
        run = {claim: self._checked[claim] for claim in self._paper.claims}
        if self._paper.variants:
            views.show_variants(self._paper, run, self._judgement)
        rows = [
            {key: row[key] for key in (*COLUMNS, "qualifier", "later", "cell")}
            for row in run.values()
        ]
        ledger = {"name": self._paper.name, "edition": self._edition, "rows": rows}
        display.publish(
            views.folded("All claims", rows, self._judgement),
            f"Claims: {views.tally(rows)}.",
            {"ledger": ledger},
        )

    def _row(self, claim: str) -> dict[str, str]:
        if claim not in self._paper.claims:
            raise LedgerError(
                f"claim {claim!r} is not listed in data/printed/{self._paper.name}/claims.csv"
            )
        return self._paper.claims[claim]


def _slug(label: Any) -> str:
    return re.sub(r"\W+", "_", str(label).lower()).strip("_")
