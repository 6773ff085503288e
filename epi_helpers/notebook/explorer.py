"""A figure with controls: live in JupyterLab, and a still picture wherever nobody can move them."""

from collections.abc import Callable
from html import escape
from typing import Any

import ipywidgets
import pandas as pd

from epi_helpers.common.wording import day
from epi_helpers.notebook import display

_HOW_TO_TRY = "This is a still picture. Run the notebook in JupyterLab to move it with {}."
_LOOK: dict[str, Any] = {
    "style": {"description_width": "9em"},
    "layout": {"width": "32em", "max_width": "100%"},
}


def dates(label: str, choices: Any, value: Any) -> Any:
    """A slider over dates, which starts at the last one up to `value`."""
    choices = pd.DatetimeIndex(choices)
    start = max(choices.searchsorted(pd.Timestamp(value), side="right") - 1, 0)
    return _Control(ipywidgets.SelectionSlider, label, {day(date): date for date in choices}, start)


def numbers(label: str, choices: Any, value: float) -> Any:
    """A slider over numbers, which starts at the one nearest to `value`."""
    start = min(range(len(choices)), key=lambda index: abs(choices[index] - value))
    return _Control(
        ipywidgets.SelectionSlider,
        label,
        {f"{number:g}": float(number) for number in choices},
        start,
    )


def menu(label: str, choices: list[str], value: str) -> Any:
    """A menu of names."""
    return _Control(
        ipywidgets.Dropdown, label, {name: name for name in choices}, choices.index(value)
    )


class _Control:
    """What a widget would hold.

    None is made unless it can be moved, so saved notebooks carry no widget state.
    """

    def __init__(self, kind: Any, label: str, options: dict[str, Any], start: int) -> None:
        self.kind, self.label, self.options, self.start = (
            kind,
            label,
            list(options.items()),
            int(start),
        )

    def widget(self) -> Any:
        return self.kind(options=self.options, index=self.start, description=self.label, **_LOOK)


def explore(draw: Callable[..., None], **controls: Any) -> None:
    """Call `draw`, which shows one figure, with the value of each control; and again whenever one
    moves.
    """
    if not display.is_drawing():
        return
    still = _drawn(
        draw, {name: control.options[control.start][1] for name, control in controls.items()}
    )
    hint = _HOW_TO_TRY.format(
        ", ".join(escape(f"“{control.label}”") for control in controls.values())
    )
    forms = {"image/png": still["data"]["image/png"]} if "image/png" in still["data"] else {}
    if display.running_cell()[1]:
        forms["application/vnd.jupyter.widget-view+json"] = _live(
            draw, controls, still["data"]["text/html"]
        )
    html = f'{still["data"]["text/html"]}<p class="caption try"><i>{hint}</i></p>'
    display.publish(
        html, still["data"]["text/plain"], still["metadata"].get("epi_helpers"), **forms
    )


def _drawn(draw: Callable[..., None], values: dict[str, Any]) -> display.Output:
    with display.collected() as outputs, display.or_skip("This figure"):
        draw(**values)
    return outputs[-1]


def _live(draw: Callable[..., None], controls: dict[str, _Control], first: str) -> dict[str, Any]:
    widgets, picture = (
        {name: control.widget() for name, control in controls.items()},
        ipywidgets.HTML(first),
    )

    def redraw(_: Any) -> None:
        picture.value = _drawn(draw, {name: widget.value for name, widget in widgets.items()})[
            "data"
        ]["text/html"]

    for widget in widgets.values():
        widget.observe(redraw, "value")
    return {
        "version_major": 2,
        "version_minor": 0,
        "model_id": ipywidgets.VBox([*widgets.values(), picture]).model_id,
    }
