"""A figure as a small PNG, and as a digest of the numbers that it plots."""

import base64
import io
import json
from collections.abc import Iterator

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from PIL import Image

from epi_helpers.common.drawing import styled

PARTS = 8  # a series is digested as the means of so many stretches


@styled()
def as_png(figure: Figure) -> str:
    """Return the picture in base 64. A palette of 256 colours makes it a third of the size."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    figure.set_layout_engine("none")  # the layout is slow, and need not be found again for the SVG
    file = io.BytesIO()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(file, "png")
    return base64.b64encode(file.getvalue()).decode()


@styled()
def as_svg(figure: Figure) -> str:
    """Return the picture as SVG whose words can still be edited, the same on every run."""
    file = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "epi-helpers"}):
        figure.savefig(file, format="svg", metadata={"Date": None})
    return file.getvalue()


def plotted(figure: Figure) -> str:
    """Return JSON of each panel's words and numbers, which unlike pixels do not depend on fonts."""
    panels = []
    for ax in figure.axes:
        words = [
            ax.get_title("left"),
            ax.get_xlabel(),
            ax.get_ylabel(),
            ax.get_xscale(),
            ax.get_yscale(),
        ]
        words += [*ax.get_legend_handles_labels()[1], *(text.get_text() for text in ax.texts)]
        numbers = [_digest(values) for points in _point_sets(ax) for values in points.T]
        panels.append({"words": words, "numbers": numbers})
    return json.dumps(panels, separators=(",", ":"))


def _point_sets(ax: Axes) -> Iterator[np.ndarray]:
    """Yield the x and y of each line, bar, scatter and band."""
    yield from (np.asarray(line.get_xydata()) for line in ax.lines)
    yield from (
        patch.get_patch_transform().transform(patch.get_path().vertices) for patch in ax.patches
    )
    for collection in ax.collections:
        if isinstance(collection, PathCollection):
            yield np.asarray(collection.get_offsets())
        elif paths := collection.get_paths():
            yield np.vstack([path.vertices for path in paths])


def _digest(values: np.ndarray) -> list[float]:
    """Return how many values are finite, their extremes, and the mean of each stretch."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return [0]
    means = [part.mean() for part in np.array_split(finite, min(PARTS, len(finite)))]
    return [len(finite), *(float(f"{value:.7g}") for value in (finite.min(), finite.max(), *means))]
