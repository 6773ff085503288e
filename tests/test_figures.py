"""What each figure plots, which nbval does not compare, and the explorers."""

import html
import json
import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time

import nbformat
import numpy as np
import pytest
from helpers import BROWSER, NOTEBOOKS, QUIET, copy_project, needs_browser, run
from playwright.sync_api import expect, sync_playwright


def saved_figures(path):
    outputs = [
        output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", [])
    ]
    marks = [output.metadata.get("epi_helpers", {}) for output in outputs]
    return [json.loads(mark["plotted"]) for mark in marks if "plotted" in mark]


def published_figures(path):
    return [
        json.loads(html.unescape(text))
        for text in re.findall(r'data-plotted="([^"]*)"', path.read_text())
    ]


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
    assert len(saved_figures(path)) >= 3 and changed_figures(path, fresh_reports) == []


@pytest.mark.parametrize(
    ("file", "old", "new", "noticed"),
    [
        (
            "notebook/plots.py",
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


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_each_notebook_has_one_explorer_saved_as_a_still_picture(path):
    text = path.read_text()
    assert text.count("This is a still picture") == 1 and "jupyter.widget" not in text


@pytest.fixture
def lab(tmp_path):
    """The address of a JupyterLab on loopback, which holds the fourth notebook."""
    shutil.copy(NOTEBOOKS[3], tmp_path / "zhang.ipynb")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port, token = free.getsockname()[1], secrets.token_hex()
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    environment = (
        os.environ
        | {name: str(tmp_path / f".{name}") for name in folders}
        | {"JUPYTER_TOKEN": token}
    )
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--port={port}",
        "--ServerApp.port_retries=0",
    ]
    options += [
        "--expose-app-in-browser",
        "--LabApp.news_url=",
        "--LabApp.extension_manager=readonly",
    ]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=environment
    )
    try:
        while server.poll() is None and not list(
            tmp_path.glob(".JUPYTER_RUNTIME_DIR/jpserver-*.json")
        ):
            time.sleep(0.2)
        time.sleep(1)  # the file is written just before the server listens
        yield f"http://127.0.0.1:{port}/lab/tree/zhang.ipynb?token={token}"
    finally:
        server.terminate()
        server.wait()


@needs_browser
def test_a_slider_redraws_its_figure_in_jupyterlab(lab, tmp_path):
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=BROWSER, args=QUIET).new_page()
        tab.set_default_timeout(120_000)
        # JupyterLab draws only the cells in view.
        tab.set_viewport_size({"width": 1280, "height": 20_000})
        tab.goto(lab)
        panel = "window.jupyterapp?.shell.currentWidget"
        tab.wait_for_function(f"{panel}?.sessionContext?.session?.kernel?.status === 'idle'")
        tab.evaluate("window.jupyterapp.commands.execute('notebook:run-all-cells')")
        picture, caption = tab.locator(".widget-html img"), tab.locator(".widget-html .caption")
        expect(caption).to_contain_text("From 23 Mar to 27 Mar 2020", timeout=60_000)
        before = picture.get_attribute("src")
        tab.locator(".noUi-handle").first.press("ArrowRight")
        expect(caption).to_contain_text("From 24 Mar to 28 Mar 2020", timeout=60_000)
        assert picture.get_attribute("src") != before and len(picture.get_attribute("alt")) > 20
    assert [path.name for path in tmp_path.iterdir() if not path.name.startswith(".")] == [
        "zhang.ipynb"
    ]
