"""A notebook's ledger, which checks each of a paper's listed claims once."""

import re
import sys
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from epi_helpers import datasets
from epi_helpers.common.wording import some
from epi_helpers.notebook import display, notice
from epi_helpers.notebook.ledger import tables, views
from epi_helpers.notebook.ledger.claims import BASES, Value, parts_of
from epi_helpers.notebook.ledger.conclusions import Judgement
from epi_helpers.notebook.ledger.papers import LedgerError, Paper, read_paper
from epi_helpers.notebook.ledger.published import (
    RESULTS,
    as_published,
    file_digests,
    read_published,
)
from epi_helpers.notebook.ledger.records import Listed, Run

_AS_PUBLISHED = (
    "These are the published results. If you change anything, run all cells to judge your run."
)
_THIS_RUN = "These are the results of this run alone, without any variants."

__all__ = ["Ledger", "LedgerError"]


class Ledger:
    """The claims of one paper. Check each one, and then call `close`.

    Parameters
    ----------
    name : str
        The paper's folder in ``data/printed``, beside the notebook or else in the project.
    edition : int, optional
        It has no effect. The notebooks of version 0.5 pass it.

    Raises
    ------
    LedgerError
        If the folder is missing, or one of its lists is malformed.

    Examples
    --------
    >>> Ledger("zhang2020").printed("total")
    4160.0
    """

    def __init__(self, name: str, edition: int | None = None) -> None:
        folder = datasets.paper_folder(name)
        self._listed = read_paper(folder)
        self._stored = None
        if display.purpose() == display.READING:  # a report draws its own conclusions
            reports = datasets.reports_beside(folder)
            self._stored = read_published(self._listed, reports, file_digests(folder))
        self._display_id = uuid.uuid4().hex  # of the conclusions, which `close` may update
        self._shown_conclusions: str | None = None
        self._checked: Run = {}
        self._cells: dict[str, display.RunningCell] = {}
        self._unshown: list[str] = []
        _say_whose_lists(folder)

    @property
    def _paper(self) -> Paper:
        return self._listed.in_changed_run() if notice.is_changed_run() else self._listed

    @property
    def _published(self) -> Judgement | None:
        return None if notice.is_changed_run() else self._stored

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
        return float(parts_of(self._row(claim).printed.text)[0])

    def printed_table(self, name: str, like: pd.DataFrame) -> pd.DataFrame:
        """Return the printed numbers of a table.

        Parameters
        ----------
        name : str
            The table's key, as in `check_table`.
        like : pandas.DataFrame
            Our own table. The result has the same rows and columns.

        Returns
        -------
        pandas.DataFrame
        """
        cells = [[self.printed(_key(name, row, column)) for column in like] for row in like.index]
        return pd.DataFrame(cells, like.index, like.columns)

    def check(
        self,
        claim: str,
        ours: Value | Sequence[float] | pd.Series,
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
        ours : float, date, three floats or None
            Our value, in the paper's unit. For a printed interval it is the estimate and the two
            ends, such as a row of ``fit.intervals()``. None makes the claim `not checkable`.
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
        if row.is_forecast and not str(outcome) and later is None:
            raise LedgerError(
                f"claim {claim!r} is a forecast: pass later=, what was later reported"
            )
        if basis not in (None, *BASES):
            raise LedgerError(f"basis {basis!r} is none of: {', '.join(BASES)}")
        printed: Any = row.printed
        forecast = printed.of_one_value
        if mismatch := printed.mismatch(ours) or forecast.mismatch(later):
            raise LedgerError(f"claim {claim!r}: {mismatch}")
        self._checked[claim] = row.checked(
            computed=printed.format(ours),
            brief=printed.brief(ours),
            verdict=printed.verdict(ours),
            basis=basis or row.basis,
            later=forecast.format(later),
            outcome=str(outcome) or forecast.format(later),
            came_true=forecast.came_true(later),
            miss=forecast.miss(later),
        )
        self._cells[claim] = cell
        notice.follow(self._listed.name, claim, self._checked[claim].computed)
        self._unshown.append(claim)

    def check_table(
        self,
        name: str,
        ours: pd.DataFrame,
        caption: str,
        basis: pd.Series | pd.DataFrame | None = None,
        *,
        later: pd.DataFrame | None = None,
        given: pd.DataFrame | None = None,
        headings: Mapping[str, str] | None = None,
    ) -> None:
        """Check each cell of a printed table, and show our values beside the printed ones.

        Parameters
        ----------
        name : str
            The table's key. Each cell is checked as the claim ``name.row.column``, with the labels
            in lower case and underscores between their words.
        ours : pandas.DataFrame
            Our values. An empty cell is passed over unless it is a listed claim.
        caption : str
            The text above the table.
        basis : pandas.Series or pandas.DataFrame, optional
            A basis for some of the rows, or for some of the cells, in place of the listed one.
        later : pandas.DataFrame, optional
            For the cells that are forecasts: what was later reported, under the same labels.
        given : pandas.DataFrame, optional
            Columns to show first and not to check, such as the counts that the table starts from.
        headings : dict, optional
            A fuller heading for some of the columns of `ours`, such as one with the unit.
        """
        if basis is not None and not isinstance(basis, pd.DataFrame):
            basis = pd.DataFrame(dict.fromkeys(ours.columns, basis))
        grid: tables.Grid = {}
        for column in ours:
            cells = grid.setdefault((headings or {}).get(column, str(column)), {})
            for label, value in ours[column].items():
                claim = _key(name, label, column)
                if claim in self._listed.claims or np.any(pd.notna(value)):
                    outcome = _cell(later, label, column)
                    self.check(claim, value, basis=_cell(basis, label, column), later=outcome)
                    cells[label] = self._checked[self._unshown.pop()]
        tables.show_grid(grid, list(ours.index), caption, given)

    def show(self, folded: bool = False) -> None:
        """Show the claims that were checked since the last call.

        Parameters
        ----------
        folded : bool
            Show one line that counts their verdicts, and opens on a click.
        """
        claims = [self._checked[claim] for claim in dict.fromkeys(self._unshown)]
        self._unshown = []
        html = views.blocks(claims, self._listed)
        if folded:
            html = views.folded(f"Claims: {views.tally(claims)}", html)
        display.publish(
            html, f"Claims: {views.tally(claims)}." if folded else display.plain_text(html)
        )

    def show_table(self, claims: Sequence[str], caption: str) -> None:
        """Show some checked claims as a table, with a row for each.

        Parameters
        ----------
        claims : sequence of str
            Their keys.
        caption : str
            The text above the table.

        Raises
        ------
        LedgerError
            If one of them has not been checked yet.
        """
        if unchecked := [claim for claim in claims if claim not in self._checked]:
            raise LedgerError(f"claim {unchecked[0]!r} must be checked before it is shown")
        self._unshown = [claim for claim in self._unshown if claim not in claims]
        tables.show_list([self._checked[claim] for claim in claims], caption)

    def show_conclusions(self) -> None:
        """Show the paper's conclusions, each with its numbers and our answer or its verdict.

        Until every claim is checked, they are those of the last `reproduce`. If this run turns out
        otherwise, `close` puts its results in their place.
        """
        if self._checked.keys() == self._listed.claims.keys():
            _, html = self._judged()
        elif self._published:
            html = _with_notice(views.conclusions(self._published), _AS_PUBLISHED)
        else:
            html = views.unjudged(self._paper)
        self._publish_conclusions(html)

    def close(self, figures: Sequence[str] | None = None) -> None:
        """Judge the conclusions, show the variants and all the claims, and hand them to the report.

        Parameters
        ----------
        figures : sequence of str, optional
            The keys of the conclusions whose variants get a figure. By default all do.

        Raises
        ------
        LedgerError
            If a listed claim was never checked, or a figure names no conclusion.
        """
        paper = self._paper
        if missing := [claim for claim in paper.claims if claim not in self._checked]:
            advice = "" if display.is_run_from_the_top() else ". Run all cells, from the first on"
            raise LedgerError(f"listed but never checked: {some(missing, 3)}{advice}")
        figures = list(paper.conclusions if figures is None else figures)
        if unknown := [key for key in figures if key not in paper.conclusions]:
            raise LedgerError(f"conclusion {unknown[0]!r} is not listed in conclusions.csv")
        judgement, html = self._judged()
        if self._shown_conclusions not in (None, html):
            self._publish_conclusions(html, update=True)

        if display.purpose() == display.READING:  # a report shows its own run of the variants
            views.show_variants(judgement, figures)
        ledger = {
            "name": paper.name,
            "figures": figures,
            "uses_toolkit": "epi_helpers.own_data" in sys.modules,
            "results": {
                key: self._checked[key].results((*RESULTS, "outcome")) for key in paper.claims
            },
        }
        display.publish("", "The claims are all checked.", {"ledger": ledger})

    def _judged(self) -> tuple[Judgement, str]:
        """Judge this run, beside the stored variants if they are its own, and write its table."""
        results = (*RESULTS, "outcome", "brief")
        # A claim's note says which run it describes, and that may have changed since its check.
        run = {
            key: claim.checked(**self._checked[key].results(results))
            for key, claim in self._paper.claims.items()
        }
        if judgement := as_published(run, self._published):
            return judgement, _with_notice(views.conclusions(judgement), _AS_PUBLISHED)
        judgement = Judgement(self._paper, run)
        return judgement, _with_notice(views.conclusions(judgement), _THIS_RUN)

    def _publish_conclusions(self, html: str, update: bool = False) -> None:
        """Show the conclusions, or replace those that are shown."""
        self._shown_conclusions = html
        mark = {"conclusions": self._listed.name}
        output = display.html_output(html, display.plain_text(html), mark)
        display.publish_output(output, self._display_id, update)

    def _is_rerun(self, claim: str, cell: display.RunningCell) -> bool:
        """Say whether a reader is running this claim's cell again, or a copy of that cell."""
        is_later = cell.execution != self._cells[claim].execution
        return is_later and not display.is_run_from_the_top()

    def _row(self, claim: str) -> Listed:
        """Return the listed row of a claim."""
        if claim not in self._listed.claims:
            raise LedgerError(
                f"claim {claim!r} is not listed in data/printed/{self._listed.name}/claims.csv"
            )
        row = self._listed.claims[claim]
        return row.in_changed_run() if notice.is_changed_run() else row


def _say_whose_lists(folder: Path) -> None:
    """Tell a reader who works outside the project that the lists are ours, and not a copy's."""
    is_being_read = display.running_cell().execution and display.purpose() == display.READING
    is_ours = folder.is_relative_to(datasets.PRINTED)
    if is_being_read and is_ours and Path.cwd().resolve() != datasets.NOTEBOOKS:
        display.say(
            f"This run uses the lists of {folder.name} that come with epi-helpers. To use your own "
            f"copy, start the kernel in the folder that holds data/printed/{folder.name}."
        )


def _cell(table: pd.DataFrame | None, row: object, column: object) -> Any:
    """Look up a cell that may be missing or empty."""
    if table is None or row not in table.index or column not in table:
        return None
    value = table.at[row, column]
    return None if pd.isna(value) else value


def _with_notice(html: str, notice: str) -> str:
    """Say above the conclusions which run they come from."""
    return f"<p><i>{notice}</i></p>{html}"


def _key(*labels: object) -> str:
    """Make the key of a table's cell, from the table's name and the labels of the cell."""
    return ".".join(re.sub(r"\W+", "_", str(label).lower()).strip("_") for label in labels)
