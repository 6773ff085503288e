"""A claim as its paper's list gives it, and the same claim once a notebook has checked it."""

from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

from epi_helpers.notebook.ledger.claims import Printed

FAILED = "failed"  # in the place of a verdict, where a variant could not be run
FOR_THE_DEFAULT = "In the published run: "


@dataclass(frozen=True, kw_only=True)
class Listed:
    """A row of `claims.csv`. docs/verdicts.md explains each column."""

    paper: str
    key: str
    where: str
    statement: str
    printed: Printed
    basis: str
    is_forecast: bool = False
    note: str = ""
    label: str = ""
    unit: str = ""
    reading: str = ""  # the paper's words, or "yes", where the form of `printed` is ours
    forecast_by: str = ""

    def checked(self, **results: str) -> "Claim":
        """Add the results of a run, or replace those of an earlier one."""
        fields: dict[str, Any] = {**vars(self), **results}
        return Claim(**fields)

    def in_changed_run(self) -> Self:
        """Mark the note as one that was written for the published run, and not for this one."""
        return replace(self, note=self.note and FOR_THE_DEFAULT + self.note)


@dataclass(frozen=True, kw_only=True)
class Claim(Listed):
    """A checked claim. Each value is text, with the digits that the ledger keeps."""

    computed: str
    verdict: str
    brief: str = ""  # our value with as few digits as a table needs
    # Only a forecast has the rest.
    outcome: str = ""
    later: str = ""
    came_true: str = ""
    miss: str = ""

    def results(self, names: tuple[str, ...]) -> dict[str, str]:
        """Return some fields by their names."""
        return {name: getattr(self, name) for name in names}


Run: TypeAlias = dict[str, Claim]  # the checked claims of one run of a notebook, by their keys
