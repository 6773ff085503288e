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
    earlier = datasets.EARLIER / name
    if not earlier.is_dir():
        return folder
    if not folder.is_dir() or edition < _first_edition(folder):
        return earlier
    todays = datasets.PRINTED / name
    newest_here = max(_first_edition(folder), latest_edition(folder))
    return todays if newest_here < _first_edition(todays) <= edition else folder


def _first_edition(folder: Path) -> int:
    """Read the earliest edition that a folder's lists serve."""
    path = folder / "edition.txt"
    if not path.is_file():
        return 1
    text = path.read_text(encoding="utf-8-sig", errors="replace").strip()
    if not text.isdecimal():
        raise LedgerError(f"data/printed/{folder.name}/edition.txt must hold a number, such as 4")
    return int(text)
