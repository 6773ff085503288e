"""A figure with controls: live in JupyterLab, and a still picture wherever nobody can move them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd

from epi_helpers.common.types import Date, Dates
from epi_helpers.common.wording import day
from epi_helpers.notebook import display

_HOW_TO_TRY = "This is a still picture. Run the notebook in JupyterLab to move it with {}."
_WIDGET = "application/vnd.jupyter.widget-view+json"


@dataclass(frozen=True)
class Control:
    """What a slider or a menu would hold: its values by their labels, and where it starts.

    No widget is made unless it can be moved, so saved notebooks carry no widget state.
    """

    kind: type[ipywidgets.Widget]
    label: str
    options: dict[str, Any]
    start: int

    @property
    def value(self) -> Any:
        """The value at which it starts."""
        return list(self.options.values())[self.start]

    def widget(self) -> ipywidgets.Widget:
        """Make the live widget."""
        return self.kind(
            options=list(self.options.items()),
            index=self.start,
            description=self.label,
            style={"description_width": "9em"},
            layout={"width": "32em", "max_width": "100%"},
        )


def dates(label: str, choices: Dates, value: Date) -> Control:
    """Describe a slider over dates, for `explore`.

    Parameters
    ----------
    label : str
        The words beside the slider.
    choices : sequence of dates
        Its positions, in order.
    value : str or date
        It starts at the last choice up to this date.

    Returns
    -------
    Control
    """
    index = pd.DatetimeIndex(choices)
    start = max(int(index.searchsorted(pd.Timestamp(value), side="right")) - 1, 0)
    return Control(ipywidgets.SelectionSlider, label, {day(date): date for date in index}, start)


def numbers(label: str, choices: Sequence[float] | np.ndarray, value: float) -> Control:
    """Describe a slider over numbers, for `explore`.

    Parameters
    ----------
    label : str
        The words beside the slider.
    choices : sequence of float
        Its positions, in order.
    value : float
        It starts at the choice that is nearest to this number.

    Returns
    -------
    Control
    """
    start = min(range(len(choices)), key=lambda index: abs(choices[index] - value))
    options = {f"{number:g}": float(number) for number in choices}
    return Control(ipywidgets.SelectionSlider, label, options, start)


def menu(label: str, choices: list[str], value: str) -> Control:
    """Describe a menu of names, for `explore`.

    Parameters
    ----------
    label : str
        The words beside the menu.
    choices : list of str
        The names.
    value : str
        The name that is chosen at first.

    Returns
    -------
    Control
    """
    options = {name: name for name in choices}
    return Control(ipywidgets.Dropdown, label, options, choices.index(value))


def explore(draw: Callable[..., None], **controls: Control) -> None:
    """Show a figure with controls, and draw it again whenever one of them moves.

    Parameters
    ----------
    draw : callable
        Shows one figure with `plots.show`. It is called with each control's value, by name.
    **controls
        A control from `dates`, `numbers` or `menu` for each argument of `draw`.
    """
    if not display.is_drawing():
        return
    still = _drawn(draw, {name: control.value for name, control in controls.items()})
    picture = still["data"]
    other_forms = {}
    if "image/png" in picture:
        other_forms["image/png"] = picture["image/png"]
    if display.running_cell().id:
        other_forms[_WIDGET] = _live(draw, controls, picture["text/html"])
    labels = ", ".join(escape(f"“{control.label}”") for control in controls.values())
    html = f'{picture["text/html"]}<p class="caption try"><i>{_HOW_TO_TRY.format(labels)}</i></p>'
    display.publish(
        html, picture["text/plain"], still["metadata"].get("epi_helpers"), **other_forms
    )


def _drawn(draw: Callable[..., None], values: dict[str, Any]) -> display.Output:
    """Return the figure for these values, or a sentence on why it cannot be drawn."""
    with display.collected() as outputs, display.or_skip("This figure"):
        draw(**values)
    return outputs[-1]


def _live(draw: Callable[..., None], controls: dict[str, Control], first: str) -> dict[str, Any]:
    """Make the widgets, and return the reference by which JupyterLab shows them."""
    widgets = {name: control.widget() for name, control in controls.items()}
    picture = ipywidgets.HTML(first)

    def redraw(_: object) -> None:
        values = {name: widget.value for name, widget in widgets.items()}
        picture.value = _drawn(draw, values)["data"]["text/html"]

    for widget in widgets.values():
        widget.observe(redraw, "value")
    box = ipywidgets.VBox([*widgets.values(), picture])
    return {"version_major": 2, "version_minor": 0, "model_id": box.model_id}
