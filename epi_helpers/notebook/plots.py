"""One plot style: reported counts are points, our fit is a line with its band, the paper's curve is
dashed.

Names from a user's file go in captions, never in the picture, where a font may lack their
characters.
"""

from pathlib import Path
from typing import Any

import matplotlib.dates
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from epi_helpers.notebook import display

BLUE, ORANGE, GREEN, PINK, SKY, RED = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
)
BLACK, GREY = "#222222", "#8a8a8a"
STYLE = Path(__file__).parents[1] / "common" / "style.mplstyle"
WIDTH = 5.8  # inches: so narrow that the labels can still be read when a phone shrinks the figure


def panels(rows: int = 1, columns: int = 1, *, height: float = 3.4, **settings: Any) -> Any:
    """The axes of a new figure, one or a flat array.

    `settings`, such as `ylabel`, apply to each.
    """
    matplotlib.style.use(["default", STYLE])  # whatever the user's own settings
    matplotlib.rcParams["timezone"] = "UTC"  # which no style sheet may set
    axes = Figure(figsize=(WIDTH, height)).subplots(rows, columns, squeeze=False).ravel()
    for ax in axes:
        ax.set(**settings)
    return axes[0] if len(axes) == 1 else axes


def points(
    ax: Axes, counts: pd.Series, label: str = "Reported", color: str = BLACK, **style: Any
) -> None:
    """Reported counts."""
    ax.plot(
        counts.dropna(),
        **{"marker": "o", "linestyle": "", "zorder": 3, **style},
        color=color,
        label=label,
    )


def window_points(ax: Axes, counts: pd.Series, start: Any, end: Any) -> None:
    """Reported counts: grey before the fitted window, black within it, and hollow after it."""
    points(ax, counts[counts.index < start], "Reported earlier", GREY)
    points(ax, counts.loc[start:end], "Reported, fitted", zorder=4)
    points(
        ax,
        counts[counts.index > end],
        "Reported later",
        markerfacecolor="white",
        markeredgewidth=0.7,
    )


def fit_against_later(counts: pd.Series, fit: Any, dates: Any = None, **settings: Any) -> Axes:
    """A new figure of a fit, carried on over `dates` or else all the counts.

    What it did not see is hollow.
    """
    ax = panels(**{"ylabel": "Cumulative cases", "ylim": (0, 1.5 * counts.max()), **settings})
    window_points(ax, counts, *fit.counts.index[[0, -1]])
    line(ax, fit(counts.index if dates is None else dates))
    return ax


def lines(ax: Axes, curves: pd.DataFrame) -> None:
    """A curve of ours for each column, in the palette's order."""
    for label, color in zip(curves, (BLUE, ORANGE, GREEN, PINK, SKY, RED), strict=False):
        line(ax, curves[label], label, color)


def fan(ax: Axes, quantiles: pd.DataFrame) -> None:
    """A forecast's median with its 50%, 80% and 95% bands, from a column for each quantile."""
    line(ax, quantiles[0.5], "Median")
    for ends, label, alpha in (
        ([0.25, 0.75], "50%", 0.35),
        ([0.1, 0.9], "80%", 0.2),
        ([0.025, 0.975], "95%", 0.12),
    ):
        band(ax, quantiles[ends], label, alpha=alpha)


def estimates(values: pd.Series, ends: Any, xlabel: str) -> Axes:
    """A new figure with a row for each value, and its interval from the pairs in `ends`."""
    ax = panels(height=0.9 + 0.26 * len(values), xlabel=xlabel)
    ax.hlines(values.index, *np.array(list(ends)).T, color=BLACK, linewidth=1)
    ax.plot(values, values.index, "o", color=BLACK)
    ax.invert_yaxis()
    return ax


def line(
    ax: Axes, curve: pd.Series, label: str = "Our fit", color: str = BLUE, **style: Any
) -> None:
    """A curve of ours."""
    ax.plot(curve, color=color, label=label, **style)


def band(
    ax: Axes, ends: pd.DataFrame, label: str = "95% band", color: str = BLUE, alpha: float = 0.18
) -> None:
    """The area between the two columns of `ends`."""
    ax.fill_between(
        ends.index, ends.iloc[:, 0], ends.iloc[:, 1], color=color, alpha=alpha, lw=0, label=label
    )


def dashed(ax: Axes, curve: pd.Series | float, label: str = "The paper", color: str = RED) -> None:
    """The paper's curve, or a level that it prints."""
    draw: Any = ax.plot if isinstance(curve, pd.Series) else ax.axhline
    draw(curve, color=color, linestyle="--", linewidth=1.4, label=label)


def mark(ax: Axes, x: Any, text: str, low: bool = False) -> None:
    """A labelled vertical line, at a date or a number."""
    x = pd.Timestamp(x) if isinstance(x, str) else x
    ax.axvline(x, color=GREY, linewidth=0.9, linestyle=":")
    height, offset, side, end = (
        (0, (3, 3), "left", "bottom") if low else (0.94, (-2, 0), "right", "top")
    )
    style: dict[str, Any] = {"rotation": 90, "ha": side, "va": end, "fontsize": 9.5, "color": "0.3"}
    ax.annotate(text, (x, height), offset, ("data", "axes fraction"), "offset points", **style)


def diagram(
    boxes: dict[str, tuple[float, float, str]], arrows: list[tuple[str, str, str]], height: float
) -> Axes:
    """A flow chart. Boxes are name: (x, y, text), in the unit square; arrows are (from,
    to, label).
    """
    ax = panels(height=height, xlim=(0, 1), ylim=(0, 1))
    ax.set_axis_off()
    frame = {"boxstyle": "round,pad=0.4", "facecolor": "#e3f0f8", "edgecolor": BLUE}
    drawn = {
        name: ax.text(x, y, text, ha="center", va="center", bbox=frame)
        for name, (x, y, text) in boxes.items()
    }
    for source, target, label in arrows:
        (x0, y0, _), (x1, y1, _) = boxes[source], boxes[target]
        ends = {"patchA": drawn[source].get_bbox_patch(), "patchB": drawn[target].get_bbox_patch()}
        ax.annotate(
            "", (x1, y1), (x0, y0), arrowprops={"arrowstyle": "-|>", "color": BLACK, **ends}
        )
        offset, align = (
            ((0, 6), "center")
            if y0 == y1
            else ((7, 0) if y1 < y0 else (-7, 2), "left" if y1 < y0 else "right")
        )
        ax.annotate(
            label, ((x0 + x1) / 2, (y0 + y1) / 2), offset, textcoords="offset points", ha=align
        )
    return ax


def show(axes: Any, caption: str, alt: str) -> None:
    """Finish the figure of these axes, and show it with its caption and alt text."""
    if display.is_drawing():
        display.show(finish(axes), caption, alt)


def finish(axes: Any) -> Any:
    """The figure of these axes, with its ticks formatted and one legend."""
    figure: Any = axes.figure if isinstance(axes, Axes) else axes[0].figure
    legend = {}
    for ax in figure.axes:
        _format_ticks(ax, most_dates=6 if ax.get_subplotspec().get_gridspec().ncols == 1 else 3)
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            if not hasattr(handle, "get_xdata") or len(handle.get_xdata()):
                legend[label] = handle
    if len(legend) > 1:
        in_one_row = sum(len(label) + 6 for label in legend) < 72
        columns = len(legend) if in_one_row else max(1, 76 // (max(map(len, legend)) + 6))
        figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=columns)
    return figure


def _format_ticks(ax: Axes, most_dates: int) -> None:
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_locator(), matplotlib.dates.AutoDateLocator):
            first, last = axis.get_view_interval()
            days = last - first
            step = next((n for n in (1, 2, 4, 7, 14, 21, 28, 42) if days / n <= most_dates), None)
            if step:  # even steps: the automatic ticks crowd where one month meets the next
                axis.set_ticks(range(int(first) + 1 + step // 4, int(last) + 1, step))
            else:
                axis.set_major_locator(
                    matplotlib.dates.AutoDateLocator(minticks=2, maxticks=most_dates + 1)
                )
            pattern = "%d %b" if step else "%b %Y" if days < 3 * 365 else "%Y"
            axis.set_major_formatter(matplotlib.dates.DateFormatter(pattern))
        elif axis.get_converter() is None:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9):z,.12g}"))
            axis.set_minor_formatter(NullFormatter())
