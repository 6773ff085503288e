"""Tell the reader when a run is not the one that the notebook's text describes."""

import uuid
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from IPython import get_ipython

from epi_helpers.common.errors import InputError, require_among
from epi_helpers.notebook import display
from epi_helpers.notebook.described import Described, is_same_value
from epi_helpers.notebook.parameters import like

# JupyterLab has none of our style sheet.
_STYLE = "padding:0.7em 1em;border-left:3px solid #e69f00;background:#fdf5e3;color:#1a1a1a"
_MARK_THE_TEXT = (
    "<style>.jp-Notebook:has(.notice) .jp-MarkdownOutput:has(p)::before{display:block;"
    'content:"This text describes the published run.";color:#9a6700;font-size:0.8em}</style>'
)
_PLAIN = "This run differs from the published one."


class _Watcher:
    """Keeps a place for the notice, and fills it when a notebook's variables or results change."""

    def __init__(
        self, name: str, described: Described, variables: Mapping[str, Any], advice: str = ""
    ) -> None:
        self._name = name
        self._described = described
        self._variables = variables
        self._advice = advice  # on changed parameters
        self._moved: set[str] = set()  # the claims whose values are not the described ones
        self._changes: list[str] = []  # as HTML
        self._shown: list[str] = []
        self._cells: set[str] = set()  # the code of the cells after which a change was found
        self._first_cell = display.running_cell().execution
        self._place = uuid.uuid4().hex
        _current[:] = [self]
        self._publish_in_place(update=False)

    def _look(self) -> None:
        """List what has changed. Results are named only if we see no cause for them."""
        described = self._described
        self._changes = _assignments(described.changed_parameters(self._variables))
        for name in described.changed_functions(self._variables):
            self._changes.append(f"the function <code>{escape(name)}</code>")
        for name in described.changed_counts():
            self._changes.append(f"the counts in <code>{escape(name)}</code>")
        if self._moved and not self._changes:
            self._changes = ["some results, through its code or its counts"]

    def _after_cell(self, code: str) -> None:
        """Look again. The cell that brought a change gets the notice, as often as it is run."""
        self._look()
        is_new = set(self._changes) - set(self._shown)
        if is_new and display.running_cell().execution != self._first_cell:
            self._cells.add(code)
        self._tell(in_this_cell=code in self._cells)

    def _tell(self, in_this_cell: bool) -> None:
        """Bring every notice up to date, and perhaps show one more."""
        beside = display.html_output("", "")
        if self._changes:
            beside = display.html_output(f'<div class="beside-code">{self._html()}</div>', _PLAIN)
        if self._changes != self._shown:
            self._publish_in_place(update=True)
            if self._cells:
                display.publish_output(beside, f"{self._place}-beside", update=True)
        if self._changes and in_this_cell:
            display.publish_output(beside, f"{self._place}-beside")

    def _html(self) -> str:
        has_new_parameters = self._described.changed_parameters(self._variables)
        advice = self._advice if has_new_parameters else ""
        return _in_words(self._changes, advice, display.is_run_from_the_top()) + _MARK_THE_TEXT

    def _publish_in_place(self, update: bool) -> None:
        self._shown = self._changes
        html, plain = (self._html(), _PLAIN) if self._changes else ("", "")
        mark = {"changed": self._changes, "watched": self._name}
        display.publish_output(display.html_output(html, plain, mark), self._place, update)


_current: list[_Watcher] = []  # that of the notebook which this kernel runs, if it has one


def watch(name: str, variables: Mapping[str, Any], advice: str = "") -> None:
    """From now on, compare this run with the published one after each cell, and say if it differs.

    It looks at the parameters, the functions, the files of counts, and our value of each claim.
    It does not see any other edit.

    Parameters
    ----------
    name : str
        The notebook's record, which ``epi-helpers describe`` writes. For a paper, it is the name
        of its ledger.
    variables : mapping
        The notebook's variables: pass ``globals()``.
    advice : str
        Plain text that follows a notice on changed parameters.
    """
    _Watcher(name, Described.read(name), variables, advice)
    display.show_errors_briefly()
    if shell := get_ipython():
        shell.events.register("post_run_cell", _after_cell)  # which keeps one of each function


def _after_cell(result: Any) -> None:
    """Receive IPython's word that a cell has run."""
    if result is not None and result.success:
        _current[0]._after_cell(result.info.raw_cell)


def check_parameters(**choices: Iterable[str]) -> None:
    """Refuse a parameter that is of another kind than the published one, such as a wrong date.

    A flag or a number that is given as text, such as "false", is replaced by its value.

    Parameters
    ----------
    **choices
        For each parameter that is one of a few words: those words.

    Raises
    ------
    InputError
        With the parameter's name.
    """
    if not _current:
        raise InputError("call notice.watch first, so that the published parameters are known")
    [notice] = _current
    variables: Any = notice._variables
    for name, value in notice._described.changed_parameters(variables).items():
        variables[name] = like(notice._described.parameters[name], name, value)
    for name, words in choices.items():
        require_among(list(words), **{name: variables[name]})


def follow(paper: str, claim: str, computed: str) -> None:
    """Take note of a claim's value, which the ledger has just checked."""
    for notice in _current:
        if notice._name == paper and claim in notice._described.results:
            had_moved = bool(notice._moved)
            notice._moved.discard(claim)
            if not is_same_value(notice._described.results[claim], computed):
                notice._moved.add(claim)
            if had_moved != bool(notice._moved):
                notice._look()


def is_changed_run() -> bool:
    """Say whether this run has been found to differ from the one that the text describes."""
    return any(notice._changes for notice in _current)


def in_words(parameters: Mapping[str, object]) -> str:
    """Return the notice on some changed parameters, as HTML."""
    return _in_words(_assignments(parameters))


def _assignments(parameters: Mapping[str, object]) -> list[str]:
    """Write each parameter with its value, as HTML."""
    return [f"<code>{escape(f'{name} = {value!r}')}</code>" for name, value in parameters.items()]


def _in_words(changes: list[str], advice: str = "", is_whole_run: bool = True) -> str:
    """Put some changes, which are HTML, into the notice. A reader may have run only one cell."""
    results = "The figures, the tables and the sentences in blue boxes follow this run."
    if not is_whole_run:
        results = (
            "Run all cells, if you have not yet done so. Only then do the figures, the tables and "
            "the sentences in blue boxes follow the change."
        )
    return (
        f'<p class="notice" style="{_STYLE}"><b>This run changed</b> {", ".join(changes)}. '
        f"{results} The running text and our answers describe the published run, so they may "
        f"disagree. {escape(advice)}</p>"
    )
