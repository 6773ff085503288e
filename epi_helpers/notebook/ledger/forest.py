"""The forest plot of a conclusion: a labelled row per variant, and a line at the paper's value."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from epi_helpers.common import drawing
from epi_helpers.notebook import display, plots
from epi_helpers.notebook.ledger.claims import Printed, PrintedInterval, parts_of
from epi_helpers.notebook.ledger.conclusions import Conclusion, Judgement
from epi_helpers.notebook.ledger.findings import quantities
from epi_helpers.notebook.ledger.records import Claim

LABEL_WIDTH = 44  # characters
HEADING_WIDTH = 66
LINE_HEIGHT = 0.165  # inches
ROW_GAP = 0.5  # lines
PANEL_MARGIN = 4  # lines, for the title and the axis
WIDE_RANGE = 50  # values that span a larger factor get a log scale


class Row(NamedTuple):
    """One run's claims about one quantity."""

    label: str
    claims: list[Claim]
    is_probe: bool = False

    @property
    def height(self) -> float:
        """The room that it needs, in lines of text."""
        return self.label.count("\n") + 1 + ROW_GAP


@drawing.styled()
def show(conclusion: Conclusion, judgement: Judgement) -> None:
    """Draw a panel for each of a conclusion's quantities that some variant or probe moves."""
    panels = [_rows(claims, judgement) for claims in quantities(conclusion, judgement)]
    panels = [rows for rows in panels if len(rows) > 1]
    if not panels or not display.is_drawing():
        return
    heading = textwrap.fill(f"The paper: {conclusion.listed.statement}", HEADING_WIDTH)
    heights = [sum(row.height for row in rows) for rows in panels]
    lines = sum(heights) + PANEL_MARGIN * len(panels) + heading.count("\n") + 3
    figure = Figure(figsize=(drawing.WIDTH, LINE_HEIGHT * lines))
    firsts = [rows[0].claims[0] for rows in panels]
    are_alike = len({(first.printed, first.unit) for first in firsts}) == 1
    axes = figure.subplots(len(panels), sharex=are_alike, squeeze=False, height_ratios=heights)[
        :, 0
    ]
    for ax, rows in zip(axes, panels, strict=True):
        _draw(ax, rows)
    for ax, first in zip(axes, firsts, strict=True):  # now that a shared axis has all its values
        label = "Our reading of the paper" if first.reading else "The paper"
        _mark_printed(ax, first.printed, label)
    plots.finish(axes, most_dates=5)
    for ax, rows in zip(axes, panels, strict=True):  # `finish` has put numbers there
        ax.set_yticklabels([row.label for row in rows], fontsize=9, parse_math=False)
    figure.suptitle(heading, x=0.01, ha="left", fontsize=10, fontweight="bold", parse_math=False)
    caption = "Each row is a choice that moves the numbers of this conclusion."
    if any(len(rows[0].claims) > 1 for rows in panels):
        caption += " A bar runs from our lowest value to our highest."
    if any(isinstance(first.printed, PrintedInterval) for first in firsts):
        caption += " Three points are our estimate and its interval, and the paper's is shaded."
    if any(row.is_probe for rows in panels for row in rows):
        caption += " A probe is a choice that the evidence rules out, so we do not judge by it."
    alt = (
        f"A forest plot for “{conclusion.listed.statement}” It has a point at our value under each "
        "choice, and a line at the paper's value."
    )
    display.show(figure, caption, alt)


def _rows(claims: list[Claim], judgement: Judgement) -> list[Row]:
    """List the default run, the variants that give other values, and then such probes."""
    rows = [Row("Our default choices", claims)]
    for name, run in judgement.variants.items():
        variant = judgement.paper.variants[name]
        theirs = [run[claim.key] for claim in claims]
        if all(_values(theirs) != _values(row.claims) for row in rows):
            label = variant.choice[:1].upper() + variant.choice[1:]
            label = f"Probe: {variant.choice}" if variant.probe else label
            rows.append(Row(textwrap.fill(label, LABEL_WIDTH), theirs, bool(variant.probe)))
    return sorted(rows, key=lambda row: row.is_probe)


def _values(claims: list[Claim]) -> list[tuple[str, str]]:
    """Return what a row shows."""
    return [(claim.computed, claim.later) for claim in claims]


def _outcomes(row: Row) -> list[str]:
    """Return what was later reported."""
    return [claim.later for claim in row.claims]


def _draw(ax: Axes, rows: list[Row]) -> None:
    """Draw one quantity."""
    first = rows[0].claims[0]
    printed = first.printed
    bottoms = np.cumsum([row.height for row in rows])
    middles = bottoms - [row.height / 2 for row in rows]
    for row, y in zip(rows, middles, strict=True):
        is_repeated = row is not rows[0] and _outcomes(row) == _outcomes(rows[0])
        _draw_row(ax, row, y, printed, with_outcome=not is_repeated)
    ax.set_yticks(middles)
    ax.set_ylim(bottoms[-1], 0)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    title = ", ".join(filter(None, (first.label, first.unit))) if first.label else first.statement
    title = textwrap.fill(title[:1].upper() + title[1:], LABEL_WIDTH - 8)
    ax.set_title(title, fontsize=9.5, fontweight="normal", parse_math=False)
    ax.tick_params(labelbottom=True)


def _draw_row(ax: Axes, row: Row, y: float, printed: Printed, with_outcome: bool) -> None:
    """Draw one run's value, and what was later reported."""
    ours = np.array(
        [_position(text, printed) for claim in row.claims for text in parts_of(claim.computed)]
    )
    later = np.array([_position(text, printed) for text in _outcomes(row) if with_outcome])
    colour = drawing.GREY if row.is_probe else drawing.BLUE
    marks: list[tuple[np.ndarray, dict[str, Any]]] = [
        (
            later,
            {"marker": "*", "markersize": 9, "color": drawing.BLACK, "label": "Reported later"},
        ),
        (
            ours,
            {
                "marker": "o",
                "markersize": 5,
                "color": colour,
                "label": "_" if row.is_probe else "Our value",
            },
        ),
    ]
    for values, style in marks:
        finite = values[np.isfinite(values)]
        ax.plot(finite, np.full(len(finite), y), linestyle="-" if len(finite) > 1 else "", **style)
    if not np.isfinite(ours).all():
        words = "unbounded" if np.isinf(ours).any() else "no value"
        ax.text(
            1, y, words, transform=ax.get_yaxis_transform(), ha="right", va="center", fontsize=9
        )


def _position(text: str, printed: Printed) -> float:
    """Turn a computed value into a place on the axis."""
    if not text:
        return np.nan
    return float(date2num(pd.Timestamp(text))) if printed.is_date else float(text)


def _mark_printed(ax: Axes, printed: Printed, label: str) -> None:
    """Draw a line at the paper's value, and shade its range, margin or side of a comparison."""
    ends = date2num(printed.span) if printed.is_date else np.array(printed.span)
    for end in np.unique(ends[np.isfinite(ends)]):
        ax.axvline(end, color=drawing.RED, linestyle="--", linewidth=1.2, label=label)
    if not printed.is_date:
        ends = np.array(printed.span_with_margin)
    lowest, highest = ax.dataLim.intervalx
    if printed.is_date:
        ax.xaxis_date()
    elif 0 < WIDE_RANGE * lowest < highest:
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    ax.margins(x=0.08)
    if np.isinf(ends).any():
        ends = np.clip(ends, *ax.set_xlim(ax.get_xlim()))
    ax.axvspan(*ends, color="0.92", zorder=0)
