"""What each figure plots, which nbval does not compare."""

import json
import re

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from helpers import FIRST_SIX, NOTEBOOKS, ROOT, copy_project, run, saved_outputs

from epi_helpers.notebook import display
from epi_helpers.reporting.execute import Kernels


def plotted(notebook):
    marks = [output.metadata.get("epi_helpers", {}) for output in saved_outputs(notebook)]
    return [json.loads(mark["plotted"]) for mark in marks if "plotted" in mark]


def saved_figures(path):
    return plotted(nbformat.read(path, 4))


def published_figures(path):
    figures = BeautifulSoup(path.read_text(), "html.parser").select("[data-plotted]")
    return [json.loads(figure["data-plotted"]) for figure in figures]


def same_series(saved, fresh):
    """The same number of points, and values within a thousandth of the series' range."""
    if len(saved) != len(fresh) or saved[0] != fresh[0]:
        return False
    tolerance = 1e-3 * np.ptp(saved[1:] or [0]) + 1e-5 * np.abs(saved[1:] or [0]).max()
    return np.allclose(saved[1:], fresh[1:], rtol=0, atol=tolerance)


def same_panel(saved, fresh):
    alike = saved["words"] == fresh["words"] and len(saved["numbers"]) == len(fresh["numbers"])
    return alike and all(map(same_series, saved["numbers"], fresh["numbers"]))


def changed_figures(saved, fresh):
    return [
        n
        for n, (old, new) in enumerate(zip(saved, fresh, strict=True))
        if len(old) != len(new) or not all(map(same_panel, old, new))
    ]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_saved_figures_plot_what_fresh_ones_do(fresh_reports, path):
    fresh = published_figures(fresh_reports / f"{path.stem}.html")
    assert (fresh or path not in FIRST_SIX) and changed_figures(saved_figures(path), fresh) == []


def shown(notebook):
    """What nbval compares."""
    forms = [output.get("data", {}) for output in saved_outputs(notebook)]
    texts = [form.get("text/html", "") + form.get("text/plain", "") for form in forms]
    return [re.sub(r"base64,[A-Za-z0-9+/=]+", "", text) for text in texts]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_no_saved_table_or_figure_hangs_on_rounding(path, seed):
    saved = nbformat.read(path, 4)
    nudged = nbformat.read(path, 4)
    nudges = (ROOT / "tests/nudges.py").read_text()
    nudged.cells.insert(0, nbformat.v4.new_code_cell(f"exec({nudges!r}, {{'SEED': {seed}}})"))
    with Kernels() as kernels:
        nudged = kernels.submit(path, nudged, {}, display.READING).result()
    assert shown(nudged) == shown(saved)
    assert changed_figures(plotted(saved), plotted(nudged)) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "noticed"),
    [
        (
            "common/drawing.py",
            "ax.plot(curve, color=color",
            "ax.plot(1.02 * curve, color=color",
            True,
        ),
        pytest.param(
            "common/style.mplstyle",
            "font.size",
            "font.family: serif\nfont.size",
            False,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_changed_curve_is_noticed_and_another_font_is_not(tmp_path, file, old, new, noticed):
    project = copy_project(tmp_path, ["04"])
    source = project / "epi_helpers" / file
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new, 1))
    assert (
        run("reproduce", "--quick", "--out", "out", cwd=project, PYTHONPATH=project).returncode == 0
    )
    # Without its variants a page lacks their figure, which is the last.
    pairs = zip(
        saved_figures(NOTEBOOKS[3]),
        published_figures(next(project.glob("out/04*.html"))),
        strict=False,
    )
    assert any(not all(map(same_panel, saved, fresh)) for saved, fresh in pairs) == noticed


@pytest.mark.parametrize("path", FIRST_SIX, ids=lambda path: path.stem)
def test_each_notebook_has_one_explorer_saved_as_a_still_picture(path):
    text = path.read_text()
    assert text.count("This is a still picture") == 1 and "jupyter.widget" not in text
