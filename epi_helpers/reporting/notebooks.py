"""Find notebooks, read their parameters, and copy them out."""

import ast
import difflib
import os
import re
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from epi_helpers import datasets
from epi_helpers.common.errors import InputError
from epi_helpers.notebook.parameters import like
from epi_helpers.reporting.files import copy_if_new, write_all

_STARTER = Path(__file__).with_name("starter")


def bundled() -> list[Path]:
    """List the project's own notebooks."""
    return sorted(set(datasets.NOTEBOOKS.glob("*.ipynb")) - set(duplicates()))


def duplicates() -> list[Path]:
    """List the copies that JupyterLab's Duplicate has left beside the project's notebooks."""
    return sorted(datasets.NOTEBOOKS.glob("*-Copy[0-9]*.ipynb"))


def _here() -> list[Path]:
    """List the notebooks of a folder that `init` made, if we are in one."""
    here = set(Path.cwd().glob("*.ipynb")) - set(Path.cwd().glob("*-Copy[0-9]*.ipynb"))
    return sorted(here) if Path("data/printed").is_dir() else []


def find(names: list[str]) -> list[Path]:
    """Find notebooks by path, or by part of a name ("03", "zhou"). No names means all.

    In a folder that `init` made, its notebooks come before ours.
    """
    paths = list(dict.fromkeys(map(_find, names))) or _here() or bundled()
    stems = [path.stem for path in paths]
    if "index" in stems or len(set(stems)) < len(stems):
        raise InputError(
            "each notebook needs a name of its own, other than 'index', since its page takes "
            "that name"
        )
    return paths


def find_editable(names: list[str]) -> list[Path]:
    """Find notebooks as `find` does, and refuse those of an installed package."""
    paths = find(names)
    if datasets.ROOT.name == "_bundled" and set(paths) & set(bundled()):
        raise InputError(
            "the installed notebooks are not for editing; copy them out with `epi-helpers init DIR`"
        )
    return paths


def _find(name: str) -> Path:
    """Return the one notebook that a path or a part of a name stands for."""
    if Path(name).is_file():
        return Path(name).resolve()
    matches = _matches(name, _here(), copies=[]) or _matches(name, bundled(), duplicates())
    if len(matches) != 1:
        known = dict.fromkeys(path.stem for path in _here() + bundled())
        raise InputError(f"{name!r} is no file, and does not name one of: {', '.join(known)}")
    return matches[0]


def _matches(name: str, among: list[Path], copies: list[Path]) -> list[Path]:
    """List the notebooks that a name fits best. A copy needs its whole name."""
    matches = [path for path in among + copies if name in (path.name, path.stem)]
    matches = matches or [path for path in among if path.name.startswith(name)]
    return matches or [path for path in among if name.lower() in path.name]


def read(path: Path) -> NotebookNode:
    """Read the notebook in this file, without its outputs."""
    try:
        # The latest minor version gives each cell an id, by which a failure is located.
        notebook = nbformat.v4.upgrade(nbformat.read(path, as_version=4))
    except (ValueError, AttributeError, nbformat.ValidationError):
        raise InputError(f"{path} is not a Jupyter notebook") from None
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = []  # every run makes its own
    return notebook


def defaults(notebook: NotebookNode, title: str) -> dict[str, Any]:
    """Read the values that the cell tagged `parameters` assigns, in the notebook of this name."""
    for tag in ("parameters", "injected-parameters"):
        numbers = [
            n for n, cell in enumerate(notebook.cells, 1) if tag in cell.metadata.get("tags", [])
        ]
        if len(numbers) > 1:
            raise InputError(
                f"in {title}, cell {numbers[1]} is a second cell with the tag {tag}. It would "
                f"overwrite the values that are passed, so merge it into cell {numbers[0]}"
            )
    found = {}
    for cell in tagged(notebook, "parameters"):
        try:
            for statement in ast.parse(cell.source).body:
                match statement:
                    case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(
                        ast.Name(name), _, ast.expr() as value
                    ):
                        found[name] = ast.literal_eval(value)
        except (SyntaxError, ValueError):
            raise InputError(
                "a parameters cell may hold only plain values, such as beta = 0.3"
            ) from None
    return found


def tagged(notebook: NotebookNode, tag: str) -> list[NotebookNode]:
    """The cells that carry a tag."""
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def share_out(
    notebooks: dict[str, NotebookNode], given: dict[str, str]
) -> dict[str, dict[str, Any]]:
    """For each notebook, those of the given parameters that it has, typed like their defaults."""
    known = {
        name: defaults(notebook, name) if given else {} for name, notebook in notebooks.items()
    }
    names = sorted({name for values in known.values() for name in values})
    for name in given:
        if name not in names:
            near = difflib.get_close_matches(name, names, n=1)
            hint = (
                f"did you mean {near[0]!r}?" if near else f"the parameters are: {', '.join(names)}"
            )
            raise InputError(f"no parameter {name!r}; {hint}")
    return {
        notebook: {
            name: _typed(values[name], name, text) for name, text in given.items() if name in values
        }
        for notebook, values in known.items()
    }


def _typed(default: object, name: str, text: str) -> object:
    """Read a parameter's value from the command line."""
    may_be_a_path = isinstance(default, str | None) and (Path(text).suffix or name == "file")
    if may_be_a_path and os.path.isfile(text):
        return os.path.abspath(text)  # the notebook runs in its own folder, not in the caller's
    return like(default, name, text)


def is_quoted(default: object, value: object) -> bool:
    """Say whether a variant's value is text that spells one of the default's type, as "false" does.

    Any other value may be meant, such as "all" for a number of days.
    """
    if not isinstance(value, str) or isinstance(default, str | None):
        return False
    try:
        like(default, "", value)
    except InputError:
        return False
    return True


def copy_out(folder: Path) -> dict[Path, bool]:
    """Copy our notebooks and claims into a folder, keeping what is there.

    Says of each whether it was copied.
    """
    copied = {folder / path.name: copy_if_new(path, folder / path.name) for path in bundled()}
    # A record describes its notebook as it is today, and would not suit an earlier copy.
    sources = [
        record
        for record in sorted(datasets.DESCRIBED.glob("*.json"))
        if any(is_new and f"_{record.stem}" in path.stem for path, is_new in copied.items())
    ]
    # A paper's files refer to one another, so they are copied together or not at all.
    sources += sorted(path for path in datasets.PRINTED.iterdir() if path.is_dir())
    targets = {source: folder / source.relative_to(datasets.ROOT) for source in sources}
    return copied | {target: copy_if_new(source, target) for source, target in targets.items()}


def start_paper(key: str) -> list[Path]:
    """Write a short notebook and its lists into the present folder, unless one of them exists."""
    if not re.fullmatch(r"\w[\w-]*", key) or key == "index":
        raise InputError(f"the key must be one word, such as althaus2014, and not {key!r}")
    lists = Path("data", "printed", key)
    texts = {}
    for source in sorted(_STARTER.glob("[!.]*")):
        path = Path(f"{key}.ipynb") if source.suffix == ".ipynb" else lists / source.name
        texts[path] = source.read_text(encoding="utf-8").replace("example2020", key)

    def require_new(path: Path) -> None:
        if os.path.lexists(path):
            raise InputError(f"{path} exists, so nothing was written; choose another key")

    for path in (lists, *texts):
        require_new(path)
    write_all(texts, require_new)
    return list(texts)
