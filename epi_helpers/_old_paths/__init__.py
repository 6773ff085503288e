"""Import paths from earlier releases, which users' notebooks and programs still use.

Each old path gives the very same module as its present one. Nothing in the package imports them.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

PACKAGE = "epi_helpers"

# The old name below `epi_helpers`, and the present one. Submodules follow their package.
MOVED = {
    "claims": "notebook.ledger.claims",
    "display": "notebook.display",
    "errors": "common.errors",
    "explorer": "notebook.explorer",
    "faults": "_old_paths.faults",
    "forecasting": "own_data.forecasting",
    "ledger": "notebook.ledger",
    "outbreak": "own_data.outbreak",
    "plots": "notebook.plots",
    "reading": "own_data.reading",
    "surveillance": "own_data.surveillance",
    "wording": "common.wording",
}


def present_path(path: str) -> str | None:
    """Return the present path of a module that has moved, or None for any other module."""
    package, _, below = path.partition(".")
    first, dot, rest = below.partition(".")
    if package != PACKAGE or first not in MOVED:
        return None
    return f"{PACKAGE}.{MOVED[first]}{dot}{rest}"


class OldPathImporter(MetaPathFinder, Loader):
    """Answers the import of an old path with the module at its present path."""

    def find_spec(
        self, fullname: str, path: object = None, target: object = None
    ) -> ModuleSpec | None:
        """Take on the import if it is of an old path whose module exists."""
        present = present_path(fullname)
        if present is None or find_spec(present) is None:
            return None
        return ModuleSpec(fullname, self, loader_state=present)

    def exec_module(self, module: ModuleType) -> None:
        """Put the present module in the place of the empty one that Python made."""
        assert module.__spec__ is not None
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)


def install() -> None:
    """Make the old paths importable."""
    # It goes first, or Python would load a moved package's submodules a second time.
    sys.meta_path.insert(0, OldPathImporter())
