"""A figure with controls: live in JupyterLab, computed beforehand for a page, or else a still."""

import math
import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epi_helpers.common.types import Date, Dates
from epi_helpers.common.wording import day
from epi_helpers.notebook import display

if TYPE_CHECKING:
    import ipywidgets

MOST_FRAMES = 25  # of a slider on a page
_HOW_TO_TRY = "This is a still picture. Run the notebook in JupyterLab to move it with {}."
_WIDGET = "application/vnd.jupyter.widget-view+json"
# Where a widget's kernel has ended, JupyterLab writes a bare line of error. We hide that line.
_WITHOUT_KERNEL = (
    "<style>.jp-OutputArea:has(.epi-explorer) .jp-OutputArea-output.jupyter-widgets:not(:has(*))"
    "{display:none}</style>"
)
_LIVE = "<style>.epi-live{line-height:1.4}</style>"  # a widget's own lines are far apart


@dataclass(frozen=True)
class Control:
    """What a slider or a menu would hold: its values by their labels, and where it starts.

    No widget is made unless it can be moved, so saved notebooks carry no widget state.
    """

    is_slider: bool
    label: str
    options: dict[str, Any]
    start: int

    @property
    def value(self) -> Any:
        """The value at which it starts."""
        return list(self.options.values())[self.start]

    def widget(self) -> "ipywidgets.Widget":
        """Make the live widget."""
        import ipywidgets  # slow to import, and needed only in JupyterLab

        kind = ipywidgets.SelectionSlider if self.is_slider else ipywidgets.Dropdown
        return kind(
            options=list(self.options.items()),
            index=self.start,
            description=self.label,
            style={"description_width": "17em" if len(self.label) > 16 else "9em"},
            layout={"width": "40em", "max_width": "100%"},
        )


# The figures of a run for a page, which wait for their frames.
_explorers: list[tuple[Callable[..., None], dict[str, Control]]] = []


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
    return Control(True, label, {day(date): date for date in index}, start)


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
    return Control(True, label, options, start)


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
    return Control(False, label, options, choices.index(value))


def explore(draw: Callable[..., None], **controls: Control) -> None:
    """Show a figure with controls, and draw it again whenever one of them moves.

    An HTML report gets the first of the sliders, with up to 25 of its positions drawn beforehand.

    Parameters
    ----------
    draw : callable
        Shows one figure with `plots.show`. It is called with each control's value, by name.
    **controls
        A control from `dates`, `numbers` or `menu` for each argument of `draw`.
    """
    still = _drawn(draw, {name: control.value for name, control in controls.items()})
    if not still:
        return
    mark = still["metadata"].get("epi_helpers", {})
    if display.purpose() == display.PAGE:
        mark["explorer"] = len(_explorers)
        _explorers.append((draw, controls))
    picture = still["data"]
    other_forms = {}
    if "image/png" in picture:
        other_forms["image/png"] = picture["image/png"]
    if display.running_cell().id:
        _show_live(draw, controls, still)
        return
    how_to_try = escape(_HOW_TO_TRY.format(_labels(controls.values())))
    html = f'{picture["text/html"]}<p class="caption try"><i>{how_to_try}</i></p>'
    display.publish(html, picture["text/plain"], mark, **other_forms)


def _labels(controls: Iterable[Control]) -> str:
    """Name some controls."""
    return ", ".join(f"“{control.label}”" for control in controls)


def publish_frames() -> None:
    """Hand a page the frames of each figure's first slider.

    The runner calls it after the last cell.
    """
    for number, (draw, controls) in enumerate(_explorers):
        name = next((name for name, control in controls.items() if control.is_slider), None)
        if name is None:
            continue
        slider = controls[name]
        values = {other: control.value for other, control in controls.items()}
        options = list(slider.options.items())
        step = math.ceil(len(options) / MOST_FRAMES)
        frames: list[dict[str, str]] = []
        start = 0
        for position in range(slider.start % step, len(options), step):
            label, value = options[position]
            html = _frame(draw, values | {name: value}).get("data", {}).get("text/html", "")
            if position == slider.start:
                start = len(frames)
            if "<img" in html or position == slider.start:  # an empty frame shows nothing
                frames.append({"value": label, "html": html})
        others = _labels(control for control in controls.values() if control is not slider)
        found = {"label": slider.label, "start": start, "frames": frames, "others": others}
        display.publish("", "Frames.", {"slider": {"explorer": number, **found}})


def _frame(draw: Callable[..., None], values: dict[str, Any]) -> display.Output:
    """Draw one position. If `draw` fails there, say so in the figure's place."""
    try:
        with display.collected(display.READING):
            return _drawn(draw, values)
    except Exception as error:
        words = f"This figure cannot be drawn here: {error}"
        return display.html_output(f"<p>{escape(words)}</p>", words)


def _drawn(draw: Callable[..., None], values: dict[str, Any]) -> display.Output:
    """Return the figure for these values, or a sentence on why it cannot be drawn."""
    with display.collected() as outputs, display.or_skip("This figure"):
        draw(**values)
    return outputs[-1] if outputs else {}


def _show_live(
    draw: Callable[..., None], controls: dict[str, Control], first: display.Output
) -> None:
    """Show the controls, and below them the figure.

    The figure is there twice. A widget outlives a reload of the browser, which forgets how to
    update an ordinary output. An ordinary output is saved with the notebook, and outlives the
    kernel. So the widget hides the ordinary one for as long as it is there itself.
    """
    import ipywidgets

    widgets = {name: control.widget() for name, control in controls.items()}
    live = ipywidgets.HTML()
    name = f"epi-{uuid.uuid4().hex}"

    def publish(figure: display.Output, update: bool) -> None:
        html = figure["data"]["text/html"]
        live.value = (
            f'<div class="epi-live">{html}</div><style>.{name}{{display:none}}</style>{_LIVE}'
        )
        still = f'<div class="epi-explorer {name}">{html}</div>{_WITHOUT_KERNEL}'
        output = figure | {"data": figure["data"] | {"text/html": still}}
        display.publish_output(output, name, update)

    def redraw(_: object) -> None:
        values = {key: widget.value for key, widget in widgets.items()}
        publish(_frame(draw, values), update=True)

    for widget in widgets.values():
        widget.observe(redraw, "value")
    box = ipywidgets.VBox([*widgets.values(), live])
    reference = {"version_major": 2, "version_minor": 0, "model_id": box.model_id}
    display.publish("", "", **{_WIDGET: reference})
    publish(first, update=False)
