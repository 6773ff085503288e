"""The run that a notebook's text describes, and how another run differs from it.

`epi-helpers describe` records it in `data/described`, so that a notebook need not state it twice.
"""

import ast
import hashlib
import inspect
import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

from epi_helpers import datasets
from epi_helpers.common.errors import InputError

SAME_WITHIN = 1e-4  # values differ by less than this share from one processor to another


@dataclass(frozen=True)
class Described:
    """A run's `parameters` and `results`, and digests of its `functions` and `counts`.

    `functions` is a list, since a stored record may describe several versions of a notebook.
    """

    parameters: dict[str, Any] = field(default_factory=dict)
    functions: list[dict[str, str]] = field(default_factory=list)
    counts: dict[str, str] = field(default_factory=dict)
    results: dict[str, str] = field(default_factory=dict)  # our value of each claim

    @classmethod
    def read(cls, name: str) -> Self:
        """Read the record of a notebook. One that has none describes nothing."""
        path = datasets.record_of(name)
        try:
            record = (
                cls(**json.loads(path.read_text(encoding="utf-8"))) if path.is_file() else cls()
            )
        except (ValueError, TypeError):
            raise InputError(
                f"{path} is damaged; delete it, and run epi-helpers describe"
            ) from None
        is_a_copy = datasets.paper_folder(name).parent != datasets.PRINTED
        if is_a_copy and path.parent == datasets.DESCRIBED:  # our code may have changed since
            return cls(record.parameters, counts=record.counts)
        return record

    def changed_parameters(self, variables: Mapping[str, Any]) -> dict[str, Any]:
        """Find the parameters that have other values among a notebook's variables."""
        return {
            name: variables[name]
            for name, value in self.parameters.items()
            if name in variables and not _is_equal(variables[name], value)
        }

    def changed_functions(self, variables: Mapping[str, Any]) -> list[str]:
        """Name the functions whose code is another than in the version that is most alike."""
        changed = [
            [name for name in known if name in variables and _differs(variables[name], known[name])]
            for known in self.functions
        ]
        return min(changed, key=len, default=[])

    def changed_counts(self) -> list[str]:
        """Name the tables of counts whose files are others."""
        files = datasets.count_files()
        return [
            files[name].name
            for name, known in self.counts.items()
            if name in files and digest(files[name].read_bytes()) != known
        ]


def digest(content: bytes) -> str:
    """Make a short fingerprint of a text, whatever its line ends."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def code_digest(code: ast.AST) -> str:
    """Fingerprint what some code does, whatever its comments, docstrings, quotes and spacing."""
    return digest(" ".join(_words(code)).encode())


def _words(node: object) -> Iterator[str]:
    """Write out a syntax tree. Empty fields are left out, since each Python adds some."""
    if isinstance(node, list):
        for item in node:
            yield from _words(item)
    elif not isinstance(node, ast.AST):
        yield repr(node)
    elif not _is_only_text(node):
        yield f"{type(node).__name__}("
        for name, value in ast.iter_fields(node):
            if value not in (None, []):
                yield name
                yield from _words(value)
        yield ")"


def _is_only_text(node: ast.AST) -> bool:
    """Say whether a node is a docstring, or the empty text that some Pythons put into f-strings."""
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)
    return isinstance(node, ast.Constant) and node.value == ""


def _differs(function: Any, known: str) -> bool:
    """Say whether a notebook's function has other code than that of a digest."""
    try:
        return _function_digest(function) != known
    except (TypeError, SyntaxError):  # it is no longer a plain function
        return True
    except OSError:  # outside a kernel, Python does not keep a cell's code
        return False


@lru_cache
def _function_digest(function: Any) -> str:
    return code_digest(ast.parse(textwrap.dedent(inspect.getsource(function))).body[0])


def is_same_value(one: str, other: str) -> bool:
    """Compare two computed values of a claim. They may differ in their last digit."""
    if one == other:
        return True
    if "(" in one and "(" in other:  # an estimate with its interval
        ones, others = (re.findall(r"[^ ()]+", text) for text in (one, other))
        return len(ones) == len(others) and all(map(is_same_value, ones, others))
    try:
        first, second = float(one), float(other)
    except ValueError:  # dates, or no value
        return False
    decimals = len(one.partition(".")[2])
    last_digit = 1.01 * 10.0**-decimals if decimals else 0
    return abs(first - second) <= max(SAME_WITHIN * min(abs(first), abs(second)), last_digit)


def _is_equal(value: object, described: object) -> bool:
    """Compare a parameter with its described value, even if a reader has made it an array."""
    try:
        return bool(value == described)
    except ValueError:
        return False
