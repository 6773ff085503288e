"""The two files that sum up a folder's pages: `index.html` and `README.md`.

Each page has an entry, whose parts stand between comments in those files. So a run can replace the
entries of its own pages, and keep the others as they are.
"""

import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from epi_helpers.reporting import notebooks
from epi_helpers.reporting.pages import Page, macros, render

FILES = {"index.html": "entry.html", "README.md": "entry.md"}  # each with the macros of its parts
_PART = re.compile(r"<!-- (\w+) of (\S+)((?: \S+)*?) -->\n(.*?)<!-- end of \1 -->\n", re.DOTALL)


class Entry(NamedTuple):
    """The papers that a page judges, and its marked parts by their kinds."""

    papers: list[str]
    parts: dict[str, str]


def entry(page: Page) -> Entry:
    """Write the parts of a page's entry."""
    papers = [judgement.paper.name for judgement in page.judgements]
    names = " ".join(quote(name, errors="surrogateescape") for name in (page.name, *papers))
    texts = {kind: macro(page) for file in FILES.values() for kind, macro in macros(file).items()}
    parts = {
        kind: f"<!-- {kind} of {names} -->\n{text}<!-- end of {kind} -->\n"
        for kind, text in texts.items()
        if text.strip()
    }
    return Entry(papers, parts)


def read(folder: Path) -> dict[str, Entry]:
    """Read the entries that a folder has, by the names of their pages."""
    entries: dict[str, Entry] = {}
    for path in (folder / name for name in FILES if (folder / name).is_file()):
        for part in _PART.finditer(path.read_text(encoding="utf-8", errors="replace")):
            kind, name, papers, _ = part.groups()
            name = unquote(name, errors="surrogateescape")
            found = entries.setdefault(name, Entry(list(map(unquote, papers.split())), {}))
            if path.suffix == ".md" or (folder / f"{name}.html").exists():
                found.parts[kind] = part[0]
    return entries


def files(folder: Path, entries: dict[str, Entry], has_parameters: bool) -> dict[Path, str]:
    """Write both files from the entries."""
    ours = {path.stem for path in notebooks.bundled()}
    is_complete = {name for name, one in entries.items() if "ours" in one.parts} == ours
    return {
        folder / name: render(
            name, entries=entries, complete=is_complete, has_parameters=has_parameters
        )
        for name in FILES
    }
