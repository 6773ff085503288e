"""A notebook's ledger, which checks each of a paper's listed claims once."""

import re
import uuid

import pandas as pd

from epi_helpers import datasets
from epi_helpers.notebook import display
from epi_helpers.notebook.ledger import views
from epi_helpers.notebook.ledger.claims import BASES, Printed, Value
from epi_helpers.notebook.ledger.conclusions import Claim, Judgement
from epi_helpers.notebook.ledger.papers import FIELDS, LedgerError, read_paper
from epi_helpers.notebook.ledger.published import (
    RESULTS,
    as_published,
    file_digests,
    read_published,
)

_AS_PUBLISHED = (
    "These are the published results. If you change a parameter, run all cells to judge your run."
)
_THIS_RUN = "These are the results of this run alone, without any variants."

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
    >>> Ledger("zhang2020", edition=3).printed("total")
    4160.0
    """

    def __init__(self, name: str, edition: int = 1) -> None:
        folder = datasets.paper_folder(name)
        self._paper = read_paper(folder, edition)
        self._edition = edition
        self._published = read_published(
            self._paper, datasets.reports_beside(folder), file_digests(folder)
        )
        self._display_id = uuid.uuid4().hex  # of the conclusions, which `close` may update
        self._shown_conclusions: str | None = None
        self._checked: dict[str, Claim] = {}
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
            "came_true": printed.came_true(later),
            "miss": printed.miss(later),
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
        grid: dict[str, dict[str, Claim | None]] = {
            str(label): dict.fromkeys(map(str, ours.columns)) for label in ours.index
        }
        for column in ours:
            for label, value in ours[column].items():
                claim = ".".join(map(_slug, (name, label, column)))
                if claim in self._paper.claims or not pd.isna(value):
                    self.check(claim, value, basis=None if basis is None else basis.get(label))
                    grid[str(label)][str(column)] = self._checked[self._unshown.pop()]
        views.show_grid(grid, caption)

    def show(self, folded: bool = False) -> None:
        """Show the claims that were checked since the last call.

        Parameters
        ----------
        folded : bool
            Show one line that counts their verdicts, and opens on a click.
        """
        rows = [self._checked[claim] for claim in dict.fromkeys(self._unshown)]
        self._unshown = []
        html = views.folded("Claims", rows) if folded else views.blocks(rows)
        display.publish(html, f"Claims: {views.tally(rows)}.")

    def show_conclusions(self) -> None:
        """Show the paper's conclusions, each with its numbers and its verdict.

        At first they are those of the last `reproduce`. If this run turns out otherwise, `close`
        puts its results in their place.
        """
        if self._published:
            html = _with_notice(views.conclusions(self._published), _AS_PUBLISHED)
        else:
            html = views.unjudged(self._paper)
        self._publish_conclusions(html)

    def close(self) -> None:
        """Judge the conclusions, show the variants and all the claims, and hand them to the report.

        Raises
        ------
        LedgerError
            If a listed claim was never checked.
        """
        if missing := [claim for claim in self._paper.claims if claim not in self._checked]:
            raise LedgerError(f"listed but never checked: {', '.join(missing)}")
        run = {claim: self._checked[claim] for claim in self._paper.claims}
        if judgement := as_published(run, self._published):
            html = _with_notice(views.conclusions(judgement), _AS_PUBLISHED)
        else:
            judgement = Judgement(self._paper, run)
            html = _with_notice(views.conclusions(judgement), _THIS_RUN)
        if self._shown_conclusions not in (None, html):
            self._publish_conclusions(html, update=True)

        if display.purpose() == display.READING:  # a report shows its own run of the variants
            views.show_variants(judgement)
        ledger = {"name": self._paper.name, "edition": self._edition, "rows": _results(run)}
        display.publish("", "The claims are all checked.", {"ledger": ledger})

    def _publish_conclusions(self, html: str, update: bool = False) -> None:
        """Show the conclusions, or replace those that are shown."""
        self._shown_conclusions = html
        mark = {"conclusions": self._paper.name}
        output = display.html_output(html, "The paper's conclusions.", mark)
        display.publish_output(output, self._display_id, update)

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


def _with_notice(html: str, notice: str) -> str:
    """Say above the conclusions which run they come from."""
    return f"<p><i>{notice}</i></p>{html}"


def _results(run: dict[str, Claim]) -> list[Claim]:
    """Keep what a run adds to the listed claims."""
    return [
        {key: claim[key] for key in ("claim", *RESULTS, "outcome", "cell")}
        for claim in run.values()
    ]


def _slug(label: object) -> str:
    """Turn a table's label into a part of a claim's key."""
    return re.sub(r"\W+", "_", str(label).lower()).strip("_")
