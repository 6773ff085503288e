"""The figure of a paper's deciding claims across its variants: a strip for each claim."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import date2num

from epi_helpers.notebook import display, plots
from epi_helpers.notebook.ledger.claims import Printed
from epi_helpers.notebook.ledger.conclusions import Judgement

_COLOURS = {"matches": plots.GREEN, "close": plots.BLUE, "differs": plots.RED}


def show(rows: list[dict[str, Any]], judgement: Judgement, for_report: dict[str, Any]) -> None:
    """Draw these claims of the default run, each with the variants that change its value."""
    if not display.is_drawing():
        return
    axes = np.atleast_1d(
        plots.panels(len(rows), height=0.7 + 1.05 * len(rows), ylim=(-2.2, 2.2), yticks=[])
    )
    for ax, row in zip(axes, rows, strict=True):
        _draw_strip(ax, row, [run.get(row["claim"]) for run in judgement.variants.values()])
    for verdict, colour in _COLOURS.items():
        axes[0].scatter([], [], color=colour, marker="s", label=verdict)
    moving = sum(bool(judgement.moves(row["claim"], row["verdict"])) for row in rows)
    display.show(
        plots.finish(axes),
        "The claims that decide the conclusions. The diamond is our default, and each number is "
        "a variant of the list"
        " above; one that leaves the value as it is lies under the diamond.",
        f"{len(rows)} strips, one for each deciding claim. Variants change the verdict in "
        f"{moving} of them.",
        for_report,
    )


def _draw_strip(ax: Axes, row: dict[str, Any], variants: list[dict[str, Any] | None]) -> None:
    printed = Printed(row["printed"], row["qualifier"])
    title, off_scale = textwrap.fill(row["statement"], 64), []
    drawn = [
        i
        for i, other in enumerate(variants, 1)
        if other and other["computed"] not in ("", row["computed"])
    ]
    drawn.sort(key=lambda i: _position((variants[i - 1] or row)["computed"], printed))
    for index, other in enumerate([row, *variants]):
        if (
            other is None
            or other["verdict"] not in _COLOURS
            or (index and other["computed"] == row["computed"])
        ):
            continue
        x = _position(other["computed"], printed)
        if not np.isfinite(x):
            off_scale.append(str(index or "default"))
        elif index:  # on three levels, so that near values stay apart
            style: dict[str, Any] = {
                "ha": "center",
                "va": "center",
                "fontsize": 9.5,
                "fontweight": "bold",
            }
            ax.text(
                x,
                (1.35, -1.35, 0)[drawn.index(index) % 3],
                str(index),
                color=_COLOURS[other["verdict"]],
                **style,
            )
            ax.plot(x, 0, alpha=0)  # text alone does not widen the axis
        else:
            ax.plot(x, 0, "D", markersize=8, color=_COLOURS[row["verdict"]], markerfacecolor="none")
    if row["later"]:
        ax.plot(
            _position(row["later"], printed),
            0,
            "*",
            color=plots.BLACK,
            markersize=11,
            label="Reported later",
        )
    _mark_printed(ax, printed)
    title += f"\nUnbounded or none in: {', '.join(off_scale)}" * bool(off_scale)
    ax.set_title(title, fontsize=10, fontweight="normal", pad=3)
    ax.spines["left"].set_visible(False)


def _position(text: str, printed: Printed) -> float:
    if not text:
        return np.nan
    return float(date2num(pd.Timestamp(text))) if printed.is_date else float(text)


def _mark_printed(ax: Axes, printed: Printed) -> None:
    ends = date2num(printed.span) if printed.is_date else np.array(printed.span)
    for end in np.unique(ends[np.isfinite(ends)]):
        ax.axvline(
            end, color=plots.BLACK, linestyle="--", linewidth=1.2, label="Printed, or our reading"
        )
    ax.margins(x=0.08)
    limits = ax.get_xlim()
    ax.axvspan(*np.clip(ends, *limits), color="0.92", zorder=0)
    ax.set_xlim(limits)
    if printed.is_date:
        ax.xaxis_date()
