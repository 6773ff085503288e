"""read_cases against pandas.read_csv, on long tables; and on a wide table against its long form."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import missed, target, timed
from epi_helpers import read_cases

DAYS = 1000


def write(path: Path, rows: int, shuffled: bool) -> None:
    """In order: cumulative counts with ISO dates. Shuffled: new counts with the day first."""
    rng, regions = np.random.default_rng(0), rows // DAYS
    dates = pd.date_range("2020-01-01", periods=DAYS).strftime(
        "%d/%m/%Y" if shuffled else "%Y-%m-%d"
    )
    table = pd.DataFrame(
        {
            "date": np.tile(dates, regions),
            "region": np.repeat([f"Region {i}" for i in range(regions)], DAYS),
        }
    )
    for name, mean in (("cases", 200), ("recovered", 100), ("deaths", 3)):
        new = rng.poisson(mean, (regions, DAYS))
        table[name] = (new if shuffled else new.cumsum(axis=1)).ravel()
    (table.sample(frac=1, random_state=0) if shuffled else table).to_csv(path, index=False)


def peak_megabytes(path: Path) -> float:
    """The peak memory of a fresh process that reads the file, from Linux's /proc."""
    code = (
        "import sys, epi_helpers; epi_helpers.read_cases(sys.argv[1]); "
        "print(open('/proc/self/status').read())"
    )
    status = subprocess.run(
        [sys.executable, "-c", code, path], capture_output=True, text=True
    ).stdout
    return int(status.split("VmHWM:")[1].split()[0]) / 1024 if "VmHWM:" in status else np.nan


def first_reading(path: Path) -> float:
    """Time the reader in a fresh process, since it remembers the headers that it has seen."""
    code = (
        "import sys, time; from epi_helpers import read_cases; start = time.perf_counter(); "
        "read_cases(sys.argv[1]); print(time.perf_counter() - start)"
    )
    return float(subprocess.check_output([sys.executable, "-c", code, path]))


with tempfile.TemporaryDirectory() as folder:
    for shuffled in (False, True):
        for rows in (1_000_000, 10_000_000):
            path = Path(folder, "counts.csv")
            write(path, rows, shuffled)
            theirs = timed(partial(pd.read_csv, path), repeats=5)[0]
            ours = timed(partial(read_cases, path), repeats=5)[0]
            label = (
                f"{rows:,} rows {'shuffled' if shuffled else 'in order'} "
                f"({path.stat().st_size / 1e6:.0f} MB)"
            )
            target(
                f"{label}: {ours:.1f} s, {peak_megabytes(path):.0f} MB of memory; times read_csv",
                ours / theirs,
                high=4,
            )
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(
        rng.poisson(20, (28, 20_000)).cumsum(axis=0),
        pd.date_range("2020-01-01", periods=28, name="date"),
        pd.Index([f"Region {i}" for i in range(20_000)], name="region"),
    )
    wide.to_csv(wide_path := Path(folder, "wide.csv"))
    wide.stack().rename("confirmed").reset_index().to_csv(path, index=False)
    as_long = min(first_reading(path) for _ in range(5))
    as_wide = min(first_reading(wide_path) for _ in range(5))
    label = f"20,000 regions by 28 days: {as_wide:.1f} s with a column each; times the long form"
    target(label, as_wide / as_long, high=6)
sys.exit(bool(missed))
