"""Copy each paper's named result from its saved notebook into the project's README.

`make refresh` runs this module. It fills each place that the README marks like this:

    <!-- result of 01_liang2020_logistic; columns: r0, s, Nmax -->
    <!-- end of result -->
"""

import base64
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat
from bs4 import BeautifulSoup, Tag
from nbformat import NotebookNode

from epi_helpers import datasets
from epi_helpers.reporting import notebooks
from epi_helpers.reporting.pages import markdown_cell

PICTURES = Path("docs", "results")
_PLACE = re.compile(
    r"(?P<opening><!-- result of (?P<notebook>\w+)(?:; columns: (?P<columns>.*?))? -->\n)"
    r".*?(?P<closing><!-- end of result -->)",
    re.DOTALL,
)


def files(project: Path) -> dict[Path, bytes]:
    """Return what the README and its pictures should hold, by their paths."""
    found: dict[Path, bytes] = {}

    def filled(place: re.Match[str]) -> str:
        columns = place["columns"].split(", ") if place["columns"] else None
        parts: list[str] = []
        for output in _results(project, place["notebook"]):
            html = BeautifulSoup(output.data["text/html"], "html.parser")
            if html.table:
                parts.append(_markdown_table(html.table, columns))
            elif html.img:
                picture = PICTURES / f"{place['notebook']}-{len(parts) + 1}.png"
                found[project / picture] = base64.b64decode(output.data["image/png"])
                parts.append(
                    f'<img src="{picture.as_posix()}" alt="{html.img["alt"]}" width="480">'
                )
        return place["opening"] + "\n" + "\n\n".join(parts) + "\n\n" + place["closing"]

    readme = project / "README.md"
    found[readme] = _PLACE.sub(filled, readme.read_text(encoding="utf-8")).encode()
    return found


def _results(project: Path, name: str) -> Iterator[NotebookNode]:
    """Yield the outputs of the cells that show a notebook's named result."""
    notebook = nbformat.read(project / "notebooks" / f"{name}.ipynb", as_version=4)
    for cell in notebooks.tagged(notebook, "key-figure"):
        yield from cell.outputs


def _markdown_table(table: Tag, columns: list[str] | None) -> str:
    """Write a table's row names, and the columns whose headings begin with one of these words."""
    rows = [list(map(_markdown, row.find_all(["th", "td"]))) for row in table.select("tr")]
    kept = [
        number
        for number, heading in enumerate(rows[0])
        if number == 0 or columns is None or re.split("[ ,]", heading)[0] in columns
    ]
    lines = [" | ".join(row[number] for number in kept) for row in rows]
    lines.insert(1, " | ".join("--:" if number else "---" for number in kept))
    return "\n".join(f"| {line} |" for line in lines)


def _markdown(cell: Tag) -> str:
    """Write one cell, with any printed value in brackets. It is bold if ours differs."""
    checked = cell.select_one(".checked")
    if checked is None:
        return markdown_cell(cell.get_text())
    text = markdown_cell(f"{checked['data-ours']} ({checked['data-printed']})")
    return f"**{text}**" if checked["data-verdict"] == "differs" else text


if __name__ == "__main__":
    for path, content in files(datasets.ROOT).items():
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
