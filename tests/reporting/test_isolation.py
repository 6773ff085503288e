"""A run depends on nothing but the project, and stops when told to."""

import os
import signal
import subprocess
import sys
import time

import pytest
from helpers import ROOT, run, write_notebook

pytestmark = pytest.mark.slow  # each starts the command in a process of its own


def test_the_users_settings_stay_out(tmp_path):
    (tmp_path / "matplotlibrc").write_text("timezone: America/New_York\nlines.linewidth: 9\n")
    (startup := tmp_path / "ipython/profile_default/startup").mkdir(parents=True)
    (startup / "mine.py").write_text("leaked = True")
    notebook = write_notebook(
        tmp_path / "a.ipynb",
        "import pandas as pd\nfrom epi_helpers.notebook import plots\nassert 'leaked' not in dir()",
        "ax = plots.panels()\nplots.line(ax, pd.Series([1, 2], pd.to_datetime(['2020-02-29', "
        "'2020-03-03'])))",
        "plots.finish(ax)\nticks = ax.xaxis.get_major_formatter().format_ticks([18322, 18323])",
        "assert ticks == ['Mar', '02'] and ax.lines[0].get_lw() < 9",
    )
    settings = {"MATPLOTLIBRC": tmp_path / "matplotlibrc", "IPYTHONDIR": tmp_path / "ipython"}
    result = run("reproduce", notebook, "--out", tmp_path / "out", **settings)
    assert result.returncode == 0, result.stderr


def test_report_ignores_a_stray_module_and_is_titled_by_region_and_dates(tmp_path):
    (tmp_path / "lmfit.py").write_text("raise SystemExit('the stray module ran')")
    options = ["--region", "Henan", "--end", "2020-02-17", "--out", "page.html"]
    result = run(
        "report",
        ROOT / "data/reported/covid_china_2020.csv",
        *options,
        cwd=tmp_path,
        PYTHONSAFEPATH=1,
    )
    assert result.returncode == 0, result.stderr
    assert "<title>Henan, 21 Jan to 17 Feb 2020" in (tmp_path / "page.html").read_text()


def test_a_kernel_closes_what_the_notebook_left_open(tmp_path):
    write_notebook(
        tmp_path / "mine.ipynb",
        "import atexit\nlog = open('log.txt', 'w')\nlog.write('not flushed')",
        "atexit.register(lambda: open('goodbye.txt', 'w').close())",
        "assert 'gc' not in dir()",
    )
    result = run("reproduce", "mine.ipynb", "--out", "out", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "log.txt").read_text() == "not flushed"
    assert (tmp_path / "goodbye.txt").exists()


def test_a_notebook_finds_the_file_beside_it(tmp_path):
    (tmp_path / "dir").mkdir()
    (tmp_path / "dir/beside.txt").write_text("found it")
    write_notebook(tmp_path / "dir/mine.ipynb", "print(open('beside.txt').read().upper())")
    assert run("reproduce", "dir/mine.ipynb", "--out", "out", cwd=tmp_path).returncode == 0
    assert "FOUND IT" in (tmp_path / "out/mine.html").read_text()


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_leaves_no_kernel_or_file_and_spares_the_reports(tmp_path, stop):
    # The cell never ends, and ignores interrupts: only a kill lets this test finish.
    endless = (
        "signal.signal(signal.SIGINT, "
        "signal.SIG_IGN)\nPath('pid').write_text(str(os.getpid()))\ntime.sleep(3600)"
    )
    notebook, out = write_notebook(tmp_path / "a.ipynb", "x"), tmp_path / "out"
    assert run("reproduce", notebook, "--out", out).returncode == 0
    before = {path: path.read_bytes() for path in out.iterdir()}
    write_notebook(notebook, "import os, signal, time\nfrom pathlib import Path", endless)
    (tmp_path / "temporary").mkdir()
    command = [sys.executable, "-m", "epi_helpers", "reproduce", notebook, "--out", out]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path / "temporary")},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not (
            (tmp_path / "pid").exists() and (tmp_path / "pid").read_text()
        ):
            time.sleep(0.1)
        process.send_signal(stop)
        assert (
            "Traceback" not in process.communicate(timeout=120)[1]
            and process.returncode == 128 + stop
        )
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)
    assert {path: path.read_bytes() for path in out.iterdir()} == before
    assert list((tmp_path / "temporary").iterdir()) == []
