"""Figures for a notebook: the functions of `common.drawing`, and `show`, which adds a caption."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from epi_helpers.common.drawing import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    SKY,
    STYLE,
    WIDTH,
    band,
    dashed,
    diagram,
    estimates,
    fan,
    fit_against_later,
    format_ticks,
    line,
    lines,
    mark,
    panels,
    points,
    remove_shared_legend,
    styled,
    window_points,
)
from epi_helpers.notebook import display

__all__ = [
    "BLACK",
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "PINK",
    "RED",
    "SKY",
    "STYLE",
    "WIDTH",
    "band",
    "dashed",
    "diagram",
    "estimates",
    "fan",
    "finish",
    "fit_against_later",
    "line",
    "lines",
    "mark",
    "panels",
    "points",
    "show",
    "window_points",
]

# The legend's measures, in characters.
LEGEND_WIDTH = 76
ONE_ROW_UNDER = 72
SYMBOL_WIDTH = 6


def show(axes: Axes | np.ndarray, caption: str, alt: str) -> None:
    """Finish a figure, and show it with its caption.

    Parameters
    ----------
    axes : matplotlib.axes.Axes or numpy.ndarray
        What `panels` returned.
    caption : str
        The text below the figure. An opening such as "Figure 2." is set in bold.
    alt : str
        What the figure shows, for a reader who cannot see it.
    """
    if display.is_drawing():
        display.show(finish(axes), caption, alt)


@styled()
def finish(axes: Axes | np.ndarray, most_dates: int = 12) -> Figure:
    """Return the figure of these axes, with its ticks formatted and one legend for all panels."""
    figure: Any = axes.figure if isinstance(axes, Axes) else axes[0].figure
    room = min(figure.get_figwidth() / WIDTH, 1)  # a narrow figure holds fewer dates and labels
    most_dates = int(room * most_dates)
    remove_shared_legend(figure)
    legend = {}
    for ax in figure.axes:
        if title := ax.get_title("center"):  # a notebook set it outside our style
            ax.set_title("", loc="center")
            ax.set_title(title)
        format_ticks(ax, most_dates // ax.get_subplotspec().get_gridspec().ncols)
        if ax.get_legend():  # its entries are there already
            continue
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            is_empty = isinstance(handle, Line2D) and not np.size(handle.get_xdata())
            if not is_empty:
                legend[label] = handle
    if len(legend) > 1:
        columns = _legend_columns(list(legend), room)
        figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=columns)
    return figure


def _legend_columns(labels: list[str], room: float) -> int:
    """Return how many entries fit side by side, in this share of the usual width."""
    widths = [len(label) + SYMBOL_WIDTH for label in labels]
    if sum(widths) < room * ONE_ROW_UNDER:
        return len(labels)
    return max(1, int(room * LEGEND_WIDTH) // max(widths))
