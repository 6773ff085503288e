"""The sliders, in a real JupyterLab."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time

import pytest
from helpers import BROWSER, NOTEBOOKS, QUIET, needs_browser
from playwright.sync_api import expect, sync_playwright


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
