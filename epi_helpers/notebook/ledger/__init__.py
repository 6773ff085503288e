"""A notebook's ledger, which checks each of a paper's listed claims once."""

import re
from typing import Any

import pandas as pd

from epi_helpers import datasets
from epi_helpers.notebook import display
from epi_helpers.notebook.ledger import conclusions, views
from epi_helpers.notebook.ledger.claims import BASES, CAME_TRUE, COLUMNS, Printed, Value
from epi_helpers.notebook.ledger.papers import FIELDS, LedgerError, read_paper

__all__ = ["FIELDS", "Ledger", "LedgerError"]


class Ledger:
    """The claims of one paper. Check each one, and then call `close`.

    Parameters
    ----------
    name : str
        The paper's folder in ``data/printed``, beside the notebook or else in the project.
    edition : int
        The edition of the paper's list of claims for which the notebook was written.

    Raises
    ------
    LedgerError
        If the folder is missing, or one of its lists is malformed.

    Examples
    --------
    >>> Ledger("zhang2020", edition=2).printed("total")
    4160.0
    """

    def __init__(self, name: str, edition: int = 1) -> None:
        folder = datasets.paper_folder(name)
        self._paper = read_paper(folder, edition)
        self._edition = edition
        self._judgement = conclusions.stored(self._paper, datasets.reports_beside(folder))
        self._checked: dict[str, dict[str, Any]] = {}
        self._cells: dict[str, display.RunningCell] = {}
        self._unshown: list[str] = []

    def printed(self, claim: str) -> float:
        """Return a printed number, for a check whose basis is the paper's own parameters.

        Parameters
        ----------
        claim : str
            The claim's key in ``claims.csv``.

        Returns
        -------
        float
        """
        return float(self._row(claim)["printed"])

    def check(
        self,
        claim: str,
        ours: Value,
        *,
        outcome: object = "",
        later: Value = None,
        basis: str | None = None,
    ) -> None:
        """Judge our value of a claim against the printed one.

        Parameters
        ----------
        claim : str
            The claim's key in ``claims.csv``.
        ours : float, date or None
            Our value, in the paper's unit. None makes the claim `not checkable`.
        outcome : str
            For a forecast: what was later reported, in words.
        later : float or date, optional
            For a forecast: the value that was later reported, by which it came true or not.
        basis : str, optional
            Replaces the listed basis, where a parameter of the notebook has changed it.

        Raises
        ------
        LedgerError
            If the claim is not listed or was checked before, or is a forecast that has neither
            `later` nor `outcome`.
        """
        row = self._row(claim)
        cell = display.running_cell()
        if claim in self._checked and not self._is_rerun(claim, cell):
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
            "cell": cell.execution,
        }
        self._cells[claim] = cell
        self._unshown.append(claim)

    def check_table(
        self, name: str, ours: pd.DataFrame, caption: str, basis: pd.Series | None = None
    ) -> None:
        """Check each cell of a printed table, and show the table with our values.

        Parameters
        ----------
        name : str
            The table's key. Each cell is checked as the claim ``name.row.column``, with the labels
            in lower case and underscores between their words.
        ours : pandas.DataFrame
            Our values. An empty cell is passed over unless it is a listed claim.
        caption : str
            The text above the table.
        basis : pandas.Series, optional
            A basis for some of the rows, in place of the listed one.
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
        """Show the claims that were checked since the last call.

        Parameters
        ----------
        folded : bool
            Show one line that counts their verdicts, and opens on a click.
        """
        rows = [self._checked[claim] for claim in dict.fromkeys(self._unshown)]
        self._unshown = []
        if folded:
            html = views.folded("Claims", rows, self._judgement)
        else:
            html = views.claims(rows, self._judgement)
        display.publish(html, f"Claims: {views.tally(rows)}.")

    def show_conclusions(self) -> None:
        """Show the paper's conclusions, as the last `reproduce` judged them.

        A report shows its own run's.
        """
        html = views.conclusions(self._paper, self._judgement)
        display.publish(html, "The paper's conclusions.", {"conclusions": self._paper.name})

    def close(self) -> None:
        """Show the variants and all the claims, and hand them to the report.

        Raises
        ------
        LedgerError
            If a listed claim was never checked.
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

    def _is_rerun(self, claim: str, cell: display.RunningCell) -> bool:
        """Say whether JupyterLab is running the very cell again that checked this claim."""
        earlier = self._cells[claim]
        return bool(cell.id) and cell.id == earlier.id and cell.execution != earlier.execution

    def _row(self, claim: str) -> dict[str, str]:
        """Return the listed row of a claim."""
        if claim not in self._paper.claims:
            raise LedgerError(
                f"claim {claim!r} is not listed in data/printed/{self._paper.name}/claims.csv"
            )
        return self._paper.claims[claim]


def _slug(label: object) -> str:
    """Turn a table's label into a part of a claim's key."""
    return re.sub(r"\W+", "_", str(label).lower()).strip("_")
