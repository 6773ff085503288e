"""No command loses a user's work, or leaves half a file."""

import os
import subprocess
import sys

import pytest
from helpers import NOTEBOOKS, run, write_notebook

from epi_helpers.cli import main
from epi_helpers.reporting.execute import Kernels

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs limits, links or locales")


def test_refresh_keeps_an_edit_that_is_saved_while_it_runs(tmp_path, capsys):
    other = write_notebook(tmp_path / "other.ipynb", "x")
    before = other.read_bytes()
    path = write_notebook(tmp_path / "a.ipynb", "open('a.ipynb', 'w').write('my edit')")
    assert main(["refresh", str(other), str(path)]) == 1
    assert "a.ipynb was changed while it ran, so nothing was saved" in capsys.readouterr().err
    assert path.read_text() == "my edit" and other.read_bytes() == before
    assert sorted(tmp_path.iterdir()) == [path, other]


def test_reproduce_keeps_a_file_that_is_saved_while_it_runs(tmp_path, capsys):
    path = write_notebook(tmp_path / "a.ipynb", "open('index.html', 'w').write('mine')")
    assert main(["reproduce", str(path), "--out", str(tmp_path)]) == 1
    assert (tmp_path / "index.html").read_text() == "mine" and not (tmp_path / "a.html").exists()


def test_refresh_leaves_a_read_only_notebook(tmp_path, capsys):
    path = write_notebook(tmp_path / "a.ipynb", "x")
    before = path.read_bytes()
    path.chmod(0o444)
    assert main(["refresh", str(path)]) == 1
    assert "it is read-only" in capsys.readouterr().err and path.read_bytes() == before


@posix_only
def test_refresh_keeps_a_link_and_the_permissions(tmp_path):
    path = write_notebook(tmp_path / "a.ipynb", "6 * 7")
    path.chmod(0o600)
    (link := tmp_path / "link.ipynb").symlink_to(path)
    assert main(["refresh", str(link)]) == 0
    assert link.is_symlink() and '"42"' in path.read_text()
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("has_notebooks", [False, True])
def test_init_on_a_full_disk_leaves_nothing_half_written(tmp_path, has_notebooks):
    import resource

    if has_notebooks:  # so that it is a paper's folder which cannot be finished
        for path in NOTEBOOKS:
            (tmp_path / path.name).write_bytes(path.read_bytes())
    before = sorted(tmp_path.glob("*.ipynb"))
    result = subprocess.run(
        [sys.executable, "-B", "-m", "epi_helpers", "init", tmp_path],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
    )
    named = "liang2020" if has_notebooks else NOTEBOOKS[0].name
    assert result.returncode == 1 and f"{named}: File too large" in result.stderr
    assert sorted(tmp_path.glob("*.ipynb")) == before
    assert not list(tmp_path.rglob("*.part")) and not list(tmp_path.rglob("liang2020"))
    assert main(["init", str(tmp_path)]) == 0
    assert all((tmp_path / path.name).read_bytes() == path.read_bytes() for path in NOTEBOOKS)
    assert (tmp_path / "data/printed/liang2020/claims.csv").exists()


@posix_only
@pytest.mark.slow
def test_a_name_that_the_locale_cannot_spell(tmp_path):
    plain = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    result = run("init", tmp_path / "初始 b", **plain)
    assert result.returncode == 0 and "初始 b" in result.stdout
    path = write_notebook(tmp_path / "初始 b/笔记.ipynb", "print('湖北')")
    result = run("reproduce", path, "--out", tmp_path / "初始 b/out", **plain)
    assert result.returncode == 0, result.stderr
    assert "湖北" in (tmp_path / "初始 b/out/笔记.html").read_text()


def test_a_file_that_a_module_left_open_is_flushed(tmp_path):
    module = "LOG = open('log.txt', 'w')\ndef note(text):\n    print(text, file=LOG)\n"
    (tmp_path / "logbook.py").write_text(module)
    path = write_notebook(tmp_path / "a.ipynb", "import logbook\nlogbook.note('kept')")
    assert main(["reproduce", str(path), "--jobs", "1", "--out", str(tmp_path / "out")]) == 0
    assert (tmp_path / "log.txt").read_text() == "kept\n"


def test_there_is_a_kernel_for_each_core_that_we_may_use(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3}, raising=False)
    with Kernels() as by_default, Kernels(3) as chosen:
        assert (by_default.at_once, chosen.at_once) == (1, 3)
