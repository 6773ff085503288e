"""What counts as a change, and shells that are not JupyterLab's."""

import ast
from types import SimpleNamespace

import pytest

from epi_helpers import InputError
from epi_helpers.notebook import display, notice
from epi_helpers.notebook.described import code_digest

CODE = "def f(x):\n    if x:\n        x = {'a': 1e4}\n    return x, '#1'"


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("'a'", '"a"', True),
        ("1e4}", "(10_000.0),\n}  # a remark", True),
        ("    if", '    """Words."""\n    if', True),
        ("#1", "#2", False),
        ("    return", "        return", False),
        ("1e4", "0", False),
    ],
)
def test_only_what_code_does_counts(old, new, is_same):
    digests = {code_digest(ast.parse(code)) for code in (CODE, CODE.replace(old, new))}
    assert (len(digests) == 1) == is_same


def test_the_parameters_are_checked_only_after_watch(monkeypatch):
    monkeypatch.setattr(notice, "_current", [])
    with pytest.raises(InputError, match="call notice.watch first"):
        notice.check_parameters()


def test_a_shell_without_get_parent_gets_still_pictures(monkeypatch):
    shell = SimpleNamespace(kernel=None, history_manager=SimpleNamespace(input_hist_raw=["", "x"]))
    monkeypatch.setattr(display, "get_ipython", lambda: shell)
    assert display.running_cell() == (1, None)
