import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from epi_helpers import fit_outbreak
from epi_helpers.cli import main
from epi_helpers.notebook import display, notice
from epi_helpers.own_data.outbreak.sentences import conclusions
from epi_helpers.reporting import differences

ROOT = Path(__file__).resolve().parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
FIRST_SIX = NOTEBOOKS[:6]  # a paper that someone adds need not be like them

BROWSER = os.environ.get("EPI_BROWSER") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
needs_browser = pytest.mark.skipif(
    not BROWSER, reason="no Chromium found; install it, or name it in EPI_BROWSER"
)


def run(*arguments, cwd=None, module="epi_helpers", **variables):
    """Run a command in a process of its own.

    In a copy of the project, `python -m` finds the copy.
    """
    command = [sys.executable, "-m", module, *map(str, arguments)]
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8")


def copy_project(target, notebooks=()):
    """The package and the data, with only some of the notebooks."""
    for folder in ("epi_helpers", "data"):
        shutil.copytree(ROOT / folder, target / folder)
    shutil.copytree(
        ROOT / "reports", target / "reports", ignore=shutil.ignore_patterns("*.html", "custom")
    )
    (target / "notebooks").mkdir()
    for path in NOTEBOOKS:
        if path.name.startswith(tuple(notebooks)):
            shutil.copy(path, target / "notebooks")
    return target


def write_notebook(path, *sources, parameters="x = 1"):
    cells = [nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]})]
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells + [nbformat.v4.new_code_cell(s) for s in sources]),
        path,
    )
    return path


def dated(values, start="2020-03-01", step=1):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=f"{step}D"))


def simulate(mean, seed, size=None, step=1):
    """Cumulative counts from the mean new cases, with Poisson or negative binomial noise."""
    rng, mean = np.random.default_rng(seed), np.asarray(mean, dtype=float)
    new = rng.poisson(mean) if size is None else rng.negative_binomial(size, size / (size + mean))
    return dated(new.cumsum(), step=step)


def increments(curve, days):
    return np.diff(curve(np.arange(days)), prepend=0)


def read_ledger(folder, name="claims.csv"):
    table = pd.read_csv(folder / name, dtype=str, keep_default_na=False)
    return table.set_index(
        [key for key in ("paper", "variant", "claim", "conclusion") if key in table]
    )


def saved_outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def ledger_differences(committed, fresh):
    """The claims that differ in any column, as `reproduce --check` compares them."""
    return list(differences.differences(committed, fresh))


def read_nist(path):
    """x, y, the certified parameters and the certified sum of squares of a NIST StRD file."""
    lines = path.read_text().splitlines()
    y, x = np.loadtxt(lines[60:]).T
    certified = [float(line.split()[4]) for line in lines[40:45] if line.strip().startswith("b")]
    return (
        x,
        y,
        certified,
        float(next(line for line in lines if line.startswith("Residual Sum")).split()[-1]),
    )


T = np.linspace(0, 60, 31)


def integrate(change, start):
    return solve_ivp(lambda _, y: change(*y), T[[0, -1]], start, t_eval=T, rtol=1e-11, atol=1e-12).y


def slope(function, x, step=1e-4):
    return (function(x + step) - function(x - step)) / (2 * step)


def medians(table):
    return list(table.value[table.output_type_id == 0.5])


def said(new, step=1, **options):
    row = fit_outbreak(dated(np.cumsum(new), step=step), **options)
    return row, " ".join(conclusions(row) + row.warnings)


CHINA = str(ROOT / "data/reported/covid_china_2020.csv")


AWKWARD = '=湖北 <script>alert("x")</script> $a$ {b} \'06101\\'


def save(path, counts, region="A"):
    counts.rename_axis("date").reset_index(name="confirmed").assign(region=region).to_csv(
        path, index=False
    )
    return str(path)


def _clean_table():
    days = np.arange(70)
    confirmed = dated(5000 / (1 + np.exp(-0.25 * (days - 20))), "2021-03-01").round()
    recovered = (4900 / (1 + np.exp(-0.2 * (days - 34)))).round()
    deaths = (0.02 * confirmed).round()
    return pd.DataFrame({"confirmed": confirmed, "recovered": recovered, "deaths": deaths})


CLEAN_TABLE = _clean_table()  # logistic counts without noise


def offered(message):
    """The arguments of each command that a message offers."""
    lines = [line.strip() for line in message.splitlines()]
    return [shlex.split(line)[1:] for line in lines if line.startswith("epi-helpers ")]


def last_rows_of_offers(message, capsys):
    """Run each offered command, which must work, and collect the last row that it prints."""
    rows = []
    for arguments in offered(message):
        assert main(arguments) == 0, arguments
        rows.append(capsys.readouterr().out.splitlines()[-1])
    return rows


def run_cells(path, edits=(), purpose=display.VARIANT, until=None):
    """Run a notebook's code in this process, after some edits. Give its variables and outputs.

    The run ends after the cell that holds the text `until`.
    """
    sources = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    for old, new in edits:
        assert any(old in source for source in sources), old
        sources = [source.replace(old, new) for source in sources]
    variables, outputs = {}, {}
    try:
        for source in sources:
            with display.collected(purpose) as outputs[source]:
                exec(source, variables)
            if until and until in source:
                break
    finally:
        notice._current.clear()  # or later tests would count as changed runs
    return variables, outputs


def gompertz(t, N0, r0, Nmax):
    return Nmax * (N0 / Nmax) ** np.exp(-r0 * t)


def logistic(t, N0, r0, Nmax):
    return Nmax / (1 + (Nmax / N0 - 1) * np.exp(-r0 * t))


def bell(t, top, day, width):
    return top * np.exp(-(((t - day) / width) ** 2) / 2)
