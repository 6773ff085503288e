"""The sliders, in a real JupyterLab."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time

import pytest
from helpers import BROWSER, NOTEBOOKS, QUIET, ROOT, needs_browser
from playwright.sync_api import expect, sync_playwright


@pytest.fixture
def lab(tmp_path):
    """The address of a JupyterLab on loopback, set up as `make lab` does, with Zhou's notebook."""
    for path in (NOTEBOOKS[2], ROOT / "notebooks/README.md"):
        shutil.copy(path, tmp_path)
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
        "--LabApp.default_url=/lab/tree/README.md",
        f"--LabApp.app_settings_dir={ROOT / 'notebooks/.lab'}",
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
        yield f"http://127.0.0.1:{port}/?token={token}"
    finally:
        server.terminate()
        server.wait()


@needs_browser
def test_a_reader_starts_changes_moves_saves_and_reopens_in_jupyterlab(lab, tmp_path):
    def command(name, **arguments):
        tab.evaluate(
            "([name, given]) => { jupyterapp.commands.execute(name, given) }", [name, arguments]
        )

    def wait_for_kernel():
        panel = "window.jupyterapp?.shell.currentWidget"
        tab.wait_for_function(f"{panel}?.sessionContext?.session?.kernel?.status === 'idle'")

    def save(words):
        for _ in range(100):
            command("docmanager:save")
            tab.wait_for_timeout(1000)
            if words in path.read_text():
                return
        pytest.fail(f"the saved notebook lacks {words!r}")

    def reopen():
        tab.reload()
        tab.wait_for_function("window.jupyterapp?.restored.then(() => true)")
        command("docmanager:open", path=path.name)
        wait_for_kernel()

    path = tmp_path / NOTEBOOKS[2].name
    path.write_text(path.read_text().replace('"delta = 0.03', '"delta = 0.04'))
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=BROWSER, args=QUIET).new_page()
        tab.set_default_timeout(120_000)
        # JupyterLab draws only the cells in view.
        tab.set_viewport_size({"width": 1280, "height": 8000})
        tab.goto(lab)
        tab.locator(".jp-MarkdownViewer").get_by_text("Zhou 2022").click()
        wait_for_kernel()
        command("notebook:run-all-cells")
        picture = tab.locator(":is(.epi-live, .epi-explorer) img:visible")
        caption = tab.locator(":is(.epi-live, .epi-explorer) .caption:visible")
        expect(caption).to_contain_text("lockdown on 23 Jan 2020, R0 before control is 2.2.")
        expect(tab.locator(".jp-OutputArea .notice")).to_have_count(2)
        expect(tab.locator(".jp-OutputArea .notice").first).to_contain_text("delta = 0.04")

        before = picture.get_attribute("src")
        expect(tab.locator(".noUi-handle")).to_have_count(6)
        tab.locator(".noUi-handle").last.press("ArrowRight")
        expect(caption).to_contain_text("lockdown on 24 Jan 2020, R0 before control is 2.2.")
        assert "50,400" not in caption.inner_text()
        assert picture.get_attribute("src") != before and len(picture.get_attribute("alt")) > 20

        tab.locator(".noUi-handle").nth(3).press("ArrowLeft")
        expect(caption).to_contain_text("gamma2 = 0.8, gamma3 = 0.7 and a lockdown on 24 Jan 2020")
        save("gamma2 = 0.8")

        reopen()  # with the kernel still running
        tab.locator(".noUi-handle").last.press("ArrowRight")
        expect(caption).to_contain_text("gamma2 = 0.8, gamma3 = 0.7 and a lockdown on 25 Jan 2020")
        save("gamma2 = 0.8")
        tab.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
        reopen()
        expect(picture).to_be_visible()
        expect(caption).to_contain_text("gamma2 = 0.8")
        error = tab.get_by_text("Error displaying widget")
        expect(error).to_have_count(1)  # so that we have waited for it
        expect(error).to_be_hidden()
    files = {path.name for path in tmp_path.iterdir() if not path.name.startswith(".")}
    assert files == {path.name, "README.md"}
