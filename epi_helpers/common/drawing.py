"""Drawing on matplotlib axes, in one style.

Reported counts are points, our fit is a line with its band, and the paper's curve is dashed.
Names from a user's file go in captions, never in the picture, where a font may lack their
characters.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle, product
from pathlib import Path
from typing import Any, Protocol

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import DAILY, MONTHLY, AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, NullFormatter
from numpy.typing import ArrayLike

from epi_helpers.common.types import Date, Dates

_BESIDE_DATES = ["", "%Y", "%b %Y", *["%d %b %Y"] * 3]  # by what the ticks show, from years down

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
RED = "#D55E00"
BLACK = "#222222"
GREY = "#8a8a8a"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED)
LINE_STYLES = ("-", ":", "-.")  # plain dashes are kept for the paper's curves

STYLE = Path(__file__).with_name("style.mplstyle")
FONT_SETTINGS: Any = ("font.family", "font.sans-serif", "font.serif", "axes.unicode_minus")
WIDTH = 5.8  # inches: so narrow that the labels can still be read when a phone shrinks the figure
HEADROOM = 1.5  # a forecast's axis reaches this multiple of the highest count
INCHES_PER_DATE = 0.4
SMALL_PANEL = 3  # inches
SHARED_LEGEND = "shared-legend"
BEHIND_LINES = 1.5  # the layer of the points: matplotlib puts bands at 1, and lines at 2
WIDEST_BAND = 3  # a band beyond this multiple of all else in a panel runs off its top


class DatedFit(Protocol):
    """A fit that knows its counts, and gives its curve when it is called with dates."""

    @property
    def counts(self) -> pd.Series:
        """The counts that were fitted."""

    def __call__(self, dates: Dates) -> pd.Series:
        """Return the fitted curve on some dates."""


@contextmanager
def styled() -> Iterator[None]:
    """Apply our style with the user's font, and put their other settings back afterwards."""
    font = {name: matplotlib.rcParams[name] for name in FONT_SETTINGS}
    with matplotlib.style.context(["default", STYLE, font]):
        matplotlib.rcParams["timezone"] = "UTC"  # which no style sheet may set
        yield


def pyplot_axes() -> Axes:
    """Make a figure that pyplot knows of, so that Jupyter and `plt.show` display it."""
    from matplotlib import pyplot  # only here, since importing it chooses a backend

    return pyplot.figure(layout="constrained").subplots()


class _DateLabels(ConciseDateFormatter):
    """Where the ticks name months, only the year stands beside them, and not the last month."""

    names_months = False

    def format_ticks(self, values: list[float]) -> list[str]:
        labels = super().format_ticks(values)
        self.names_months = any(label.isalpha() for label in labels)
        return labels

    def get_offset(self) -> str:
        beside = super().get_offset()
        return beside[-4:] if self.names_months else beside


def format_ticks(ax: Axes, most_dates: int) -> None:
    """Give a panel's numbers thousands separators, and an axis at most so many dates."""
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_locator(), AutoDateLocator):
            fewest = most_dates // 2 if np.ptp(axis.get_view_interval()) > 31 else 2
            locator = AutoDateLocator("UTC", max(fewest, 2), max(most_dates, 4))
            locator.intervald[MONTHLY] = [1, 2, 3, 4, 6, 12]
            locator.intervald[DAILY] = [1, 2, 7, 14, 31]  # other steps crowd where two months meet
            axis.set_major_locator(locator)
            axis.set_major_formatter(_DateLabels(locator, "UTC", offset_formats=_BESIDE_DATES))
        elif axis.get_converter() is None:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9):z,.12g}"))
            axis.set_minor_formatter(NullFormatter())


def label_dated_axes(ax: Axes, ylabel: str) -> None:
    """Give axes that hold a fit their label, their legend, and dates that do not overlap."""
    figure: Any = ax.figure
    inches = ax.get_position().width * figure.bbox.width / figure.dpi
    ax.set_ylabel(ax.get_ylabel() or ylabel)
    format_ticks(ax, most_dates=int(inches / INCHES_PER_DATE))
    if inches > SMALL_PANEL:
        ax.legend()
        return
    # A legend would cover a small panel, so all the panels share one below them.
    remove_shared_legend(figure)
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    place = "outside lower center" if figure.get_constrained_layout() else "lower center"
    legend = figure.legend(entries.values(), entries.keys(), loc=place, ncols=3, frameon=False)
    legend.set_gid(SHARED_LEGEND)


def remove_shared_legend(figure: Figure) -> None:
    """Remove the legend that `label_dated_axes` gave to a figure's small panels, if it has one."""
    for legend in [one for one in figure.legends if one.get_gid() == SHARED_LEGEND]:
        legend.remove()


@styled()
def panels(rows: int = 1, columns: int = 1, *, height: float = 3.4, **settings: Any) -> Any:
    """Make a new figure, and return its axes.

    Parameters
    ----------
    rows, columns : int
        The grid of panels.
    height : float
        The height of the figure, in inches.
    **settings
        Properties to set on each panel, such as ``ylabel="Cases"``.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The one panel, or a flat array of them.
    """
    axes = Figure(figsize=(WIDTH, height)).subplots(rows, columns, squeeze=False).ravel()
    for ax in axes:
        ax.set(**settings)
    return axes[0] if len(axes) == 1 else axes


@styled()
def points(
    ax: Axes, counts: pd.Series, label: str = "Reported", color: str = BLACK, **style: Any
) -> None:
    """Draw reported counts as points.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    counts : pandas.Series
        The counts, against their index. Missing ones are left out.
    label, color : str
        The entry in the legend, and the colour.
    **style
        Passed on to `Axes.plot`.
    """
    defaults: dict[str, Any] = {"marker": "o", "linestyle": "", "zorder": BEHIND_LINES}
    style = defaults | style
    ax.plot(counts.dropna(), color=color, label=label, **style)


def window_points(ax: Axes, counts: pd.Series, start: Date, end: Date) -> None:
    """Draw reported counts: grey before the fitted window, black within it, and hollow after it.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    counts : pandas.Series
        Counts, with dates as the index.
    start, end : str or date
        The first and the last date of the fitted window.
    """
    earlier = counts[counts.index < start]
    later = counts[counts.index > end]
    points(ax, earlier, "Reported earlier", GREY)
    points(ax, counts.loc[start:end], "Reported, fitted", zorder=BEHIND_LINES + 0.1)
    points(ax, later, "Reported later", markerfacecolor="white", markeredgewidth=0.7)


def fit_against_later(
    counts: pd.Series, fit: DatedFit, dates: Dates | None = None, **settings: Any
) -> Axes:
    """Make a new figure of a fit, beside the counts that it saw and those that came later.

    Parameters
    ----------
    counts : pandas.Series
        All the cumulative counts, with dates as the index. Those after the fit's are hollow.
    fit : LogisticFit
        The fit.
    dates : sequence of dates, optional
        Where to draw the curve. By default it is drawn on the dates of `counts`.
    **settings
        Properties of the axes, as in `panels`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    settings = {"ylabel": "Cumulative cases", "ylim": (0, HEADROOM * counts.max())} | settings
    ax = panels(**settings)
    window_points(ax, counts, fit.counts.index[0], fit.counts.index[-1])
    line(ax, fit(counts.index if dates is None else dates))
    return ax


@styled()
def line(
    ax: Axes, curve: pd.Series, label: str = "Our fit", color: str = BLUE, **style: Any
) -> None:
    """Draw a fitted curve as a solid line.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    curve : pandas.Series
        The values, against their index.
    label, color : str
        The entry in the legend, and the colour.
    **style
        Passed on to `Axes.plot`.
    """
    ax.plot(curve, color=color, label=label, **style)


def lines(ax: Axes, curves: pd.DataFrame) -> None:
    """Draw each column of a table as a line, in the colours of the palette.

    After six columns the colours repeat, with dots or dashes.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    curves : pandas.DataFrame
        One curve per column. The column's name is its entry in the legend.
    """
    looks = cycle(product(LINE_STYLES, PALETTE))
    for (label, curve), (linestyle, color) in zip(curves.items(), looks, strict=False):
        line(ax, curve, label, color, linestyle=linestyle)


def band(
    ax: Axes, ends: pd.DataFrame, label: str = "95% band", color: str = BLUE, alpha: float = 0.18
) -> None:
    """Shade the area between two curves. One that has no upper end runs off the top.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    ends : pandas.DataFrame
        The lower curve in the first column, and the upper one in the second.
    label, color : str
        The entry in the legend, and the colour.
    alpha : float
        The opacity, from 0 to 1.
    """
    lower, upper = ends.iloc[:, 0], ends.iloc[:, 1]
    if upper.isna().all():
        return
    highest_drawn = ax.dataLim.y1
    if highest_drawn > 0 and (upper > WIDEST_BAND * highest_drawn).any():
        if ax.get_autoscaley_on():
            ax.set_ylim(top=HEADROOM * highest_drawn)
        upper = upper.clip(upper=max(WIDEST_BAND * highest_drawn, ax.get_ylim()[1]))
    ax.fill_between(ends.index, lower, upper, color=color, alpha=alpha, lw=0, label=label)


def fan(ax: Axes, quantiles: pd.DataFrame) -> None:
    """Draw a forecast's median with its 50%, 80% and 95% bands.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    quantiles : pandas.DataFrame
        One row per date, and the columns 0.025, 0.1, 0.25, 0.5, 0.75, 0.9 and 0.975.
    """
    line(ax, quantiles[0.5], "Median")
    band(ax, quantiles[[0.25, 0.75]], "50%", alpha=0.35)
    band(ax, quantiles[[0.1, 0.9]], "80%", alpha=0.2)
    band(ax, quantiles[[0.025, 0.975]], "95%", alpha=0.12)


@styled()
def estimates(values: pd.Series, ends: Iterable[ArrayLike], xlabel: str) -> Axes:
    """Make a new figure with one labelled row for each estimate and its interval.

    Parameters
    ----------
    values : pandas.Series
        The estimates, with their labels as the index.
    ends : iterable of pairs of float
        The lower and the upper end of each estimate's interval. An infinite end gets an arrow.
    xlabel : str
        What is estimated, with its unit.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = panels(height=0.9 + 0.26 * len(values), xlabel=xlabel)
    lower, upper = np.array(list(ends), dtype=float).T
    ax.plot(values, values.index, "o", color=BLACK)
    finite = [end for end in (*lower, *upper) if np.isfinite(end)]
    ax.update_datalim([(end, 0) for end in finite], updatey=False)
    ax.autoscale_view()
    left, right = ax.set_xlim(ax.get_xlim())
    ax.hlines(values.index, *np.clip([lower, upper], left, right), color=BLACK, linewidth=1)
    for is_open, edge, arrow in ((np.isneginf(lower), left, "<"), (np.isposinf(upper), right, ">")):
        if rows := list(values.index[is_open]):
            ax.plot([edge] * len(rows), rows, arrow, color=BLACK, markersize=6, clip_on=False)
    ax.invert_yaxis()
    return ax


@styled()
def dashed(ax: Axes, curve: pd.Series | float, label: str = "The paper", color: str = RED) -> None:
    """Draw the paper's curve, or a level that it prints, as a dashed line.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    curve : pandas.Series or float
        The values against their index, or one level for a horizontal line.
    label, color : str
        The entry in the legend, and the colour.
    """
    style: dict[str, Any] = {"color": color, "linestyle": "--", "linewidth": 1.4, "label": label}
    if isinstance(curve, pd.Series):
        ax.plot(curve, **style)
    else:
        ax.axhline(curve, **style)


@styled()
def mark(ax: Axes, x: Date | float, text: str, low: bool = False) -> None:
    """Draw a labelled vertical line.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    x : date or float
        The line's position. Text is read as a date.
    text : str
        The label.
    low : bool
        Put the label at the foot of the line, and not at its top.
    """
    position: Any = pd.Timestamp(x) if isinstance(x, str) else x
    ax.axvline(position, color=GREY, linewidth=0.9, linestyle=":")
    place: dict[str, Any]
    if low:
        place = {"xy": (position, 0), "xytext": (3, 3), "ha": "left", "va": "bottom"}
    else:
        place = {"xy": (position, 0.94), "xytext": (-2, 0), "ha": "right", "va": "top"}
    ax.annotate(
        text,
        xycoords=("data", "axes fraction"),
        textcoords="offset points",
        rotation=90,
        fontsize=9.5,
        color="0.3",
        **place,
    )


@styled()
def diagram(
    boxes: dict[str, tuple[float, float, str]], arrows: list[tuple[str, str, str]], height: float
) -> Axes:
    """Make a new figure of a flow chart.

    Parameters
    ----------
    boxes : dict
        For each box's name: its x, its y and its text. Both x and y run from 0 to 1.
    arrows : list of tuples
        For each arrow: the name of the box that it leaves, that of the box that it enters, and
        its label.
    height : float
        The height of the figure, in inches.

    Returns
    -------
    matplotlib.axes.Axes
    """
    ax = panels(height=height, xlim=(0, 1), ylim=(0, 1))
    ax.set_axis_off()
    frame = {"boxstyle": "round,pad=0.4", "facecolor": "#e3f0f8", "edgecolor": BLUE}
    drawn = {
        name: ax.text(x, y, text, ha="center", va="center", bbox=frame)
        for name, (x, y, text) in boxes.items()
    }
    for source, target, label in arrows:
        _arrow(ax, drawn[source], drawn[target], label)
    return ax


def _arrow(ax: Axes, source: Text, target: Text, label: str) -> None:
    """Join two boxes of a flow chart, with the label beside the arrow's middle."""
    x0, y0 = source.get_position()
    x1, y1 = target.get_position()
    arrow = {
        "arrowstyle": "-|>",
        "color": BLACK,
        "patchA": source.get_bbox_patch(),
        "patchB": target.get_bbox_patch(),
    }
    ax.annotate("", (x1, y1), (x0, y0), arrowprops=arrow)
    place: dict[str, Any]
    if y1 == y0:
        place = {"xytext": (0, 6), "ha": "center"}
    elif y1 < y0:
        place = {"xytext": (7, 0), "ha": "left"}
    else:
        place = {"xytext": (-7, 2), "ha": "right"}
    ax.annotate(label, ((x0 + x1) / 2, (y0 + y1) / 2), textcoords="offset points", **place)
