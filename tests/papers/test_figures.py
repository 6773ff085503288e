"""What each figure plots, which nbval does not compare."""

import json

import nbformat
import numpy as np
import pytest
from bs4 import BeautifulSoup
from helpers import NOTEBOOKS, copy_project, run


def saved_figures(path):
    outputs = [
        output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", [])
    ]
    marks = [output.metadata.get("epi_helpers", {}) for output in outputs]
    return [json.loads(mark["plotted"]) for mark in marks if "plotted" in mark]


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


def changed_figures(notebook, reports):
    pairs = zip(
        saved_figures(notebook), published_figures(reports / f"{notebook.stem}.html"), strict=True
    )
    return [
        n
        for n, (old, new) in enumerate(pairs)
        if len(old) != len(new) or not all(map(same_panel, old, new))
    ]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_saved_figures_plot_what_fresh_ones_do(fresh_reports, path):
    assert saved_figures(path) and changed_figures(path, fresh_reports) == []


@pytest.mark.parametrize(
    ("file", "old", "new", "noticed"),
    [
        (
            "common/drawing.py",
            "ax.plot(curve, color=color",
            "ax.plot(1.02 * curve, color=color",
            True,
        ),
        ("common/style.mplstyle", "font.size", "font.family: serif\nfont.size", False),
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


@pytest.mark.parametrize("path", NOTEBOOKS[:6], ids=lambda path: path.stem)
def test_each_notebook_has_one_explorer_saved_as_a_still_picture(path):
    text = path.read_text()
    assert text.count("This is a still picture") == 1 and "jupyter.widget" not in text
