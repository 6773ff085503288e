"""Find the lists that a notebook was written for, so that copies from earlier releases still run.

Today's lists of our four papers name their edition in `edition.txt`. Those of all the editions
before it are kept in `data/earlier`. A paper of a user's own needs neither.
"""

from pathlib import Path

from epi_helpers import datasets
from epi_helpers.notebook.ledger.papers import LedgerError, latest_edition


def lists_folder(name: str, edition: int, beside: Path = Path()) -> Path:
    """Find a paper's lists: those `beside` the notebook if they have its edition, or else ours."""
    folder = datasets.paper_folder(name, beside)
    first_three = datasets.EARLIER / name
    if not first_three.is_dir():
        return folder
    later = [*datasets.EARLIER.glob(f"edition*/{name}"), datasets.PRINTED / name]
    ours = max(
        (one for one in [first_three, *later] if one.is_dir() and _first_edition(one) <= edition),
        key=_first_edition,
        default=first_three,
    )
    if not folder.is_dir() or edition < _first_edition(folder):
        return ours
    newest_here = max(_first_edition(folder), latest_edition(folder))
    return ours if newest_here < _first_edition(ours) else folder


def on_another_edition(name: str, edition: int) -> str:
    """End an error's message with its likely cause, if the paper's folder has a later edition."""
    listed = _first_edition(datasets.paper_folder(name))
    if listed <= edition:
        return ""
    return (
        f". This notebook asks for edition {edition} of the lists, and data/printed/{name}/"
        f"edition.txt says {listed}. To use those lists, write Ledger({name!r}, edition={listed})"
    )


def _first_edition(folder: Path) -> int:
    """Read the earliest edition that a folder's lists serve."""
    path = folder / "edition.txt"
    if not path.is_file():
        return 1
    text = path.read_text(encoding="utf-8-sig", errors="replace").strip()
    if not text.isdecimal():
        raise LedgerError(f"data/printed/{folder.name}/edition.txt must hold a number, such as 4")
    return int(text)
