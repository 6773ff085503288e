"""The results that `reproduce` last wrote. One run of a notebook cannot know its variants."""

import ast
from functools import cache
from pathlib import Path

from epi_helpers import datasets
from epi_helpers.common.errors import InputError
from epi_helpers.common.spreadsheet import from_text, saved_table
from epi_helpers.notebook.described import code_digest, digest, is_same_value
from epi_helpers.notebook.ledger.conclusions import Judgement
from epi_helpers.notebook.ledger.papers import Paper
from epi_helpers.notebook.ledger.records import Claim, Run

RESULTS = ("computed", "verdict", "basis", "later", "came_true", "miss")
INPUT_COLUMNS = ["paper", "input", "digest"]  # of the record of what the variants ran with
TOOLKIT = "toolkit"  # an input that is stored only for a notebook which uses it
NOT_CALLED = {"cli", "reporting", "_bundled"}  # by a notebook, in the package


def file_digests(folder: Path, beside: Path = Path()) -> dict[str, str]:
    """Fingerprint our code, a paper's lists, and the counts that a notebook `beside` can read."""
    lists = sorted([*folder.glob("*.csv"), *folder.glob("*.toml")], key=lambda path: path.name)
    digests = {"lists": digest(b"".join(path.read_bytes() for path in lists))}
    digests["package"] = _code_digest(of_toolkit=False)
    digests[TOOLKIT] = _code_digest(of_toolkit=True)
    for name, path in datasets.count_files(beside).items():
        digests[f"{name}.csv"] = digest(path.read_bytes())
    return digests


@cache
def _code_digest(of_toolkit: bool) -> str:
    """Fingerprint the toolkit, or the rest of what a notebook can call, without the comments."""
    package = Path(datasets.__file__).parent
    sources = {path.relative_to(package).parts: path for path in package.rglob("*.py")}
    digests = [
        code_digest(ast.parse(sources[parts].read_bytes()))
        for parts in sorted(sources)
        if parts[0] not in NOT_CALLED and (parts[0] == "own_data") == of_toolkit
    ]
    return digest("".join(digests).encode())


def stored_digests(paper: Paper, reports: Path) -> dict[str, str]:
    """Read the fingerprints of what a paper's stored variants were run with."""
    return {
        row["input"]: row["digest"]
        for row in _rows(reports / "variant_inputs.csv", paper, "digest")
    }


def read_published(paper: Paper, reports: Path, digests: dict[str, str]) -> Judgement | None:
    """Read a paper's results from a folder of reports, if they cover its present lists.

    The variants are left out if any of the `digests` has changed since they were run.
    """
    rows = {row["claim"]: row for row in _rows(reports / "claims.csv", paper)}
    if set(rows) != set(paper.claims) or any(set(RESULTS) - set(row) for row in rows.values()):
        return None
    default = {
        key: claim.checked(**_results(rows[key]), outcome=rows[key].get("outcome") or "")
        for key, claim in paper.claims.items()
    }
    variants: dict[str, Run] = {name: {} for name in paper.variants}
    for row in _rows(reports / "variants.csv", paper):
        if row.get("variant") in variants and row["claim"] in default:
            variants[row["variant"]][row["claim"]] = default[row["claim"]].checked(**_results(row))
    is_complete = all(len(run) == len(default) for run in variants.values())
    stored = stored_digests(paper, reports)
    if "notebook" not in digests:  # a kernel cannot see the notebook that it runs
        stored.pop("notebook", None)
    is_current = stored.items() <= digests.items()
    return Judgement(paper, default, variants if is_complete and is_current else {})


def as_published(run: Run, stored: Judgement | None) -> Judgement | None:
    """Put a run beside the stored variants, or return None if its results are not the stored ones.

    The stored values replace the run's own, or a last digit could pass for a variant's effect.
    """
    if not stored or not is_same_run(run, stored.default):
        return None
    same = {
        key: claim.checked(**stored.default[key].results(RESULTS)) for key, claim in run.items()
    }
    return Judgement(stored.paper, same, stored.variants)


def is_same_run(one: Run, other: Run) -> bool:
    """Say whether two runs of a notebook gave the same values and verdicts."""
    return all(_is_same_claim(claim, other[key]) for key, claim in one.items())


def _is_same_claim(one: Claim, other: Claim) -> bool:
    """Compare two checks of a claim. Our value may differ in its last digit."""
    if any(getattr(one, name) != getattr(other, name) for name in RESULTS if name != "computed"):
        return False
    return is_same_value(one.computed, other.computed)


def _results(row: dict[str, str]) -> dict[str, str]:
    """Keep the cells of a row that a run computes."""
    return {name: row[name] or "" for name in RESULTS if name in row}


def _rows(path: Path, paper: Paper, needed: str = "claim") -> list[dict[str, str]]:
    """Read a paper's rows of one table. A notebook can run without them, so damage is no error."""
    try:
        rows = saved_table(path).fillna("").map(from_text).to_dict("records")
    except (OSError, InputError):
        return []
    return [row for row in rows if row.get("paper") == paper.name and needed in row]
