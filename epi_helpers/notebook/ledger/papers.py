"""What a folder of `data/printed` lists for one paper: its claims, conclusions and variants."""

import json
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from epi_helpers.common.errors import InputError
from epi_helpers.common.spreadsheet import saved_table, saved_text
from epi_helpers.notebook.ledger.claims import BASES, read_printed
from epi_helpers.notebook.ledger.records import FOR_THE_DEFAULT, Listed

FIELDS = ("claim", "where", "statement", "printed", "qualifier", "basis", "forecast", "note")
CONCLUSION_FIELDS = ("conclusion", "statement", "claims")
# Any other text in a column of yes or no means yes. Excel translates FALSE.
NO = {"", "no", "n", "none", "0", "-", "false", "falsch", "faux", "falso", "nein", "non", "否"}


class LedgerError(InputError):
    """A claim is malformed, unlisted, unchecked or checked twice."""


@dataclass(frozen=True)
class Variant:
    """Another way to run a notebook: the `choice` in words, and the `parameters` that make it.

    A `probe` is a choice that the evidence rules out, and its text says why.
    """

    choice: str
    parameters: dict[str, Any]
    probe: str = ""


@dataclass(frozen=True)
class ListedConclusion:
    """A row of `conclusions.csv`: a sentence of the paper, and the keys of the claims behind it."""

    key: str
    statement: str
    deciding: list[str]
    evidence: list[str]  # only shown beside it
    where: str = ""
    note: str = ""
    answer: str = ""  # ours, in words

    def in_changed_run(self) -> Self:
        """Mark our words as written for the published run, and not for this one."""
        note = self.note and FOR_THE_DEFAULT + self.note
        return replace(self, note=note, answer=self.answer and FOR_THE_DEFAULT + self.answer)


@dataclass(frozen=True)
class Paper:
    """The lists of one folder, each by its key."""

    name: str
    claims: dict[str, Listed]
    conclusions: dict[str, ListedConclusion]
    variants: dict[str, Variant]

    @property
    def has_answers(self) -> bool:
        """Whether we answer its conclusions in words. Otherwise a reader sees their status."""
        return any(conclusion.answer for conclusion in self.conclusions.values())

    def in_changed_run(self) -> Self:
        """Mark every note and answer as written for the published run."""
        claims = {key: one.in_changed_run() for key, one in self.claims.items()}
        conclusions = {key: one.in_changed_run() for key, one in self.conclusions.items()}
        return replace(self, claims=claims, conclusions=conclusions)


def read_paper(folder: Path) -> Paper:
    """Read a paper's lists. It need not have conclusions or variants."""
    path = folder / "claims.csv"
    if not path.is_file():
        raise LedgerError(f"there is no {_shown(path)}")
    claims: dict[str, Listed] = {}
    for line, row in _rows(path, FIELDS).items():
        with _blaming(path, f"line {line}"):
            if row["claim"] in claims:
                raise InputError(f"claim {row['claim']!r} is listed twice")
            claims[row["claim"]] = _listed(row, folder.name)
    conclusions = _read_conclusions(folder / "conclusions.csv", claims)
    return Paper(folder.name, claims, conclusions, _read_variants(folder / "variants.toml"))


def _listed(row: dict[str, str], paper: str) -> Listed:
    """Make a claim of its row, or refuse a malformed basis or printed value."""
    if row["basis"] not in BASES:
        raise InputError(f"basis {row['basis']!r} is none of: {', '.join(BASES)}")
    return Listed(
        paper=row.get("paper") or paper,
        key=row["claim"],
        where=row["where"],
        statement=row["statement"],
        printed=read_printed(row["printed"], row["qualifier"]),
        basis=row["basis"],
        is_forecast=row["forecast"].lower() not in NO,
        note=row["note"],
        label=row.get("label", ""),
        unit=row.get("unit", ""),
        reading=_reading(row),
        forecast_by=row.get("forecast_by", ""),
    )


def _reading(row: dict[str, str]) -> str:
    """Read whether the printed form is ours. A list of an earlier format says so in its note."""
    if "reading" in row:
        return "" if row["reading"].lower() in NO else row["reading"]
    says_so = re.search("our reading|is ours", row["note"], re.IGNORECASE)
    return "yes" if says_so and not row["printed"][0].isdigit() else ""


def _read_conclusions(path: Path, claims: dict[str, Listed]) -> dict[str, ListedConclusion]:
    """Read the conclusions, each of which must name listed claims."""
    conclusions: dict[str, ListedConclusion] = {}
    for line, row in _rows(path, CONCLUSION_FIELDS).items():
        conclusion = ListedConclusion(
            key=row["conclusion"],
            statement=row["statement"],
            deciding=row["claims"].split(),
            evidence=row.get("evidence", "").split(),
            where=row.get("where", ""),
            note=row.get("note", ""),
            answer=row.get("answer", ""),
        )
        with _blaming(path, f"line {line}"):
            if conclusion.key in conclusions:
                raise InputError(f"conclusion {conclusion.key!r} is listed twice")
            if not conclusion.deciding:
                raise InputError(
                    "a conclusion must name the claims that decide it, with spaces between them"
                )
            named = conclusion.deciding + conclusion.evidence
            if unlisted := [claim for claim in named if claim not in claims]:
                raise InputError(f"claim {unlisted[0]!r} is not listed in claims.csv")
        conclusions[conclusion.key] = conclusion
    return conclusions


def _read_variants(path: Path) -> dict[str, Variant]:
    """Read the variants, if the file exists."""
    with _blaming(path):
        tables = tomllib.loads(saved_text(path)) if path.is_file() else {}
    variants = {}
    for name, table in tables.items():
        with _blaming(path, f"variant {name!r}"):
            parameters = dict(table) if isinstance(table, dict) else {}
            choice = parameters.pop("choice", None)
            probe = ""
            if len(parameters) > 1 and "probe" in parameters:
                probe = parameters.pop("probe")
                if not isinstance(probe, str) or not probe:
                    raise InputError('a probe must say why: probe = "what rules this choice out"')
            if not isinstance(choice, str) or not parameters:
                raise InputError(
                    'it needs a line choice = "in words", and a line for each parameter that it '
                    "sets"
                )
            # TOML reads a bare date as a date, and notebooks take dates as text.
            variants[name] = Variant(choice, json.loads(json.dumps(parameters, default=str)), probe)
    return variants


def _rows(path: Path, fields: tuple[str, ...]) -> dict[int, dict[str, str]]:
    """Read the rows of a list by their lines. Each must have these fields."""
    if not path.is_file():
        return {}
    try:
        table = saved_table(path).rename(columns=str.lower)
    except InputError as error:
        raise LedgerError(str(error).replace(str(path), _shown(path))) from None
    if table.columns.empty:
        return {}
    names = ",".join(fields)
    if missing := [field for field in fields if field not in table]:
        raise LedgerError(
            f"{_shown(path)} has no column {missing[0]!r}; its first row needs the names {names}"
        )
    is_short = table[list(fields)].isna().any(axis="columns")
    if is_short.any():
        raise LedgerError(
            f"{_shown(path)}, line {is_short.idxmax()}: each row needs the cells {names}"
        )
    return table.fillna("").to_dict("index")


@contextmanager
def _blaming(path: Path, *place: str) -> Iterator[None]:
    """Put the file and the place in front of any error from reading it."""
    try:
        yield
    except ValueError as error:  # ours, TOML's, or a wrong encoding
        raise LedgerError(f"{', '.join([_shown(path), *place])}: {error}") from None


def _shown(path: Path) -> str:
    """Return a list's path as messages name it."""
    return f"data/printed/{path.parent.name}/{path.name}"
